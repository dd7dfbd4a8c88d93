"""Where one order stands: its work so far, and its steps that are left."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from mipotc.data.instance import Order
from mipotc.simulation.rework import Predecessors

OrderStatus = Literal["open", "complete", "cancelled"]
Basis = Literal["reported", "given", "planned", "exported"]


class Visit(NamedTuple):
    """One piece of work on an order. Without an `end` it is running. The dates are the real ones, if known."""

    stage: str
    agent: str | None
    start: float | None
    end: float | None
    start_at: datetime | None = None
    end_at: datetime | None = None
    step: int | None = None
    """Its place on the route, from 0. None if the route lacks the stage."""
    basis: Basis = "reported"
    """Or: a fixed step of the order, taken to have gone as planned, or known only from an export's next stage."""
    back_to: str | None = None
    broken_off: bool = False
    """It was handed over, or its order was cancelled, so it did not finish the step."""
    until: float | None = None
    """The end that was expected when it began."""
    again: bool = False
    """The step was done already, and nobody had sent the order back."""
    too_early: tuple[str, ...] = ()
    """The stages that it should have waited for."""
    entry: int = 0
    """The number of the last journal entry about it."""


class StepState(NamedTuple):
    """A step is `ready` once all that it waits for is over, which is at `ready_at` if that is known."""

    stage: str
    status: Literal["done", "running", "ready", "waiting"]
    agent: str | None
    start: float | None
    end: float | None
    assigned: str | None
    ready_at: float | None


@dataclass(frozen=True, eq=True, repr=False)
class OrderState:
    order: Order
    """In today's process, due no later than was promised, and without fixed steps: these are among the `visits`."""
    stated: Order
    """As its last event has it."""
    status: OrderStatus
    route: tuple[str, ...]
    predecessors: Predecessors
    visits: tuple[Visit, ...]
    """All work on it, in turn."""
    current: tuple[Visit | None, ...]
    """By step: the visit that is running there or has done it, or None if the step is still to do."""
    passed: frozenset[int]
    """The steps that were finished at least once without sending the order back."""
    ready: tuple[float | None, ...]
    """By step that has not begun: when it may, or None while it waits for a step that has not ended."""
    completion: float | None
    assigned: Mapping[str, str]
    """By stage."""
    promised: float | None
    exported: bool
    """Whether an export has listed it, and so closes it by leaving it out."""
    left_the_export: bool
    """Whether that is why it is cancelled. It may as well have been finished."""
    exported_done: tuple[str, ...]
    """The stages that the last export showed to be done."""
    arrived: float | None
    """The time of its first event. None for an order that the office was made with."""
    number: int
    latest: float
    """The last moment that a fact about it speaks of."""
    impossible: tuple[tuple[int, str], ...]
    """Entries that cannot be true, and why."""

    @property
    def id(self) -> str:
        return self.order.id

    @property
    def running(self) -> tuple[Visit, ...]:
        return tuple(visit for visit in self.visits if visit.end is None)

    @property
    def left(self) -> tuple[str, ...]:
        """The stages of the steps that have not begun."""
        if self.status != "open":
            return ()
        return tuple(stage for stage, visit in zip(self.route, self.current, strict=True) if visit is None)

    def steps(self, now: float) -> list[StepState]:
        found = []
        for stage, visit, ready in zip(self.route, self.current, self.ready, strict=True):
            if visit:
                status = "running" if visit.end is None or visit.end > now else "done"
            else:
                status = "ready" if ready is not None and ready <= now and self.status == "open" else "waiting"
            work = (visit.agent, visit.start, visit.end) if visit else (None, None, None)
            found.append(StepState(stage, status, *work, self.assigned.get(stage), ready))  # type: ignore[arg-type]
        return found

    def __repr__(self) -> str:
        return f"<Order {self.id!r}: {self.status}{''.join(f', {stage}' for stage in self.left)}>"
