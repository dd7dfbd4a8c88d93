"""`auto` under variability or rework: the plan that earns the most on average when it is followed."""
