"""Live dispatch: which tasks should begin now, and by whom. `dispatcher.py` is the entry."""
