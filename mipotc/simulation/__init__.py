"""One event loop, the policies that run in it, and what their runs add up to."""
