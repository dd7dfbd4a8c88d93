"""All that the dispatcher is told. An office fills it from its journal, and a simulation from its run so far."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mipotc.data.instance import Order

Step = tuple[float, int, bool]
"""A step's `time`, `phase` and whether it is `cleared`, as `simulation/world.py` defines them. A step that may begin
is `QUEUED`. One that has `BEGUN` has the time at which its order is expected to move on, or inf while it is running."""


class OpenOrder(NamedTuple):
    order: Order
    """Without fixed steps. An assignment is a table that has only the assigned agent."""
    steps: Sequence[Step]
    running: Sequence[tuple[int, str, float]] = ()
    """The step, agent and start of each task whose end is not known."""
    promised: bool = False
    """Its due time was promised, which counts for more than its penalties."""
    assigned: frozenset[str] = frozenset()
    """The stages whose agent the planner chose."""


class Finished(NamedTuple):
    """A task that was reported as done. `days` is its table's time, or 0 if its start or its agent is not known."""

    end: float
    start: float
    stage: str
    agent: str
    days: float
    back_to: str | None


class Facts(NamedTuple):
    now: float
    orders: Sequence[OpenOrder]
    """By arrival. Some may be announced for a later release."""
    arrivals: Sequence[Order] = ()
    """The latest orders to be recorded, closed ones too."""
    since: float = 0.0
    """The first moment of recording. Of the orders released until then, only those that were still open are known."""
    finished: Sequence[Finished] = ()
    """The latest, in order of their ends."""
    busy: Mapping[str, float] = {}
    """Agents whose work has a known end, or belongs to no open order, and until when."""
    booked: tuple[tuple[str, str, float, float], ...] = ()
    """The stage, agent, start and end of each fixed task that lies ahead."""
