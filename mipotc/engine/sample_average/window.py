"""What the compiled search works on: a stretch of the work lists, timed in many scenarios at once.

A window's nodes are its tasks, order by order; then a head for each order, and one for each agent, which say when
these become free of earlier work. Times are single precision, from the window's `origin`. Scenario 0 is the one
without chance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mipotc.core.kernels import Ints
from mipotc.core.timing import Shifts

Records = NDArray[np.void]
Rows = NDArray[np.float32]
"""A row holds one value for each scenario."""


def _record(whole: str, real: str) -> np.dtype:
    return np.dtype([*((name, "f8") for name in real.split()), *((name, "i4") for name in whole.split())], align=True)


NODE = _record(
    "option agent before after previous changed edited old_option place "
    "order stage first_option stop_option agent_lag order_lag movable",
    "key old_key start end new_start new_end wait price",
)
"""`option` is -1 while the order is declined. `before` and `after` are neighbours on the agent's list, and `previous`
is on the route. `key` sorts the sequence. `start`, `end` and `wait` are means. The lags are rows of `Window.lags`.
`price` is what each day of its end costs the work after the window."""
ORDER = _record("first stop last optional", "value new_value due horizon limit revenue penalty daily slope forfeit")
"""Tasks from `first` to `stop` can be moved, and the `last` decides the value, which is counted from that of declining.
If that ends after `limit` without chance, the plan would not pass the checker, and the value is minus `forfeit`."""
OPTION = _record("agent", "days fee")
LENGTH, EDITS, TOUCHED, TRIAL_LENGTH, MOVABLE = range(5)
"""The entries of `Window.counts`."""
LAST_KEY = 1e30
"""The key of tasks that cannot be moved. They follow the others, and show what a move does to later work."""


class Window(NamedTuple):
    nodes: Records
    orders: Records
    options: Records
    ends: Rows
    """By node; then the same for a trial; then one spare row."""
    factors: Rows
    lags: Rows
    """What passes after a task before its agent, or its order, is free: waits and rework. Row 0 is nothing."""
    sequence: Ints
    trial: Ints
    """The accepted orders' tasks, in an order that keeps every route and every list."""
    edits: Ints
    touched: Ints
    last: Ints
    """By agent: scratch for the latest node on its list."""
    counts: Ints
    shifts: Shifts
    origin: float
