"""Event logs: reading them, and finding the process that made them."""
