"""An instance and a schedule as flat arrays, and what all compiled code shares."""
