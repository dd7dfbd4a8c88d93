"""What the compiled search works on: a stretch of the work lists, timed in many scenarios at once.

A frame's nodes are its tasks, order by order; then *heads*, which say when earlier work lets a task start or an order
be complete; then a head for each agent. Times are single precision, from the frame's `origin`. Scenario 0 is the one
without chance.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mipotc.core.kernels import Ints
from mipotc.core.timing import Departures, Shifts

Records = NDArray[np.void]
Rows = NDArray[np.float32]
"""A row holds one value for each scenario."""


def _record(whole: str, real: str) -> np.dtype:
    return np.dtype([*((name, "f8") for name in real.split()), *((name, "i4") for name in whole.split())], align=True)


NODE = _record(
    "option agent before after first_link stop_link previous changed edited old_option place "
    "order stage first_option stop_option agent_lag order_lag movable departs last",
    "key old_key start end new_start new_end wait tail price",
)
"""`option` is -1 while the order is declined. `before` and `after` are neighbours on the agent's list. A task waits for
the nodes in its `links`; `previous` is the only one, or -1 if there are several or it `departs`. `key` sorts the
sequence. `start`, `end` and `wait` are means. The lags are rows of `Frame.lags`. A task is a `last` one if its order
ends, or goes on after the frame, with it: that takes `tail` more. `price` is what each day of its end costs the work
after the frame."""
ORDER = _record(
    "first stop first_link stop_link lag optional changed",
    "value new_value due horizon limit revenue penalty daily slope forfeit",
)
"""Tasks from `first` to `stop` can be moved. Its `links` decide its value, which is counted from that of declining.
If it ends after `limit` without chance, the plan would not pass the checker, and the value is minus `forfeit`."""
OPTION = _record("agent", "days fee")
LENGTH, EDITS, TOUCHED, TRIAL_LENGTH, MOVABLE = range(5)
"""The entries of `Frame.counts`."""
LAST_KEY = 1e30
"""The key of tasks that cannot be moved. They follow the others, and show what a move does to later work."""


class Frame(NamedTuple):
    nodes: Records
    orders: Records
    options: Records
    links: Ints
    ends: Rows
    """By node; then the same for a trial; then two spare rows."""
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
    departures: Departures
    """By task of the frame."""
    origin: float
