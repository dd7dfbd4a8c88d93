"""Everything that knows a solver's quirks: selection, limits, the worker process, logs and export."""
