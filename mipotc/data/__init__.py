"""The problem, its schedules and results, and the checker. Nothing here imports a solver or the core."""
