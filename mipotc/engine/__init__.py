"""The `fifo` baseline and the `auto` method."""
