"""One event loop, the policies that run in it, and what their runs add up to."""

ASSUMED_VARIABILITY = 0.25
"""How much times are taken to vary, where that matters and nothing is stated."""
