"""Section 3.4.2: the time grid, and everything that the discrete RTN and STN have in common."""

from abc import abstractmethod
from math import ceil, floor

from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.formulations.algebra import Reader, SizeEstimate, Values
from mipotc.formulations.network import NetworkFormulation, Spans
from mipotc.formulations.plans import Plan, Slot, shift_left

Key = tuple[str, int, str, int]


def _steps(time: float, dt: float) -> float:
    """time / dt, snapped to a near whole number: 1.11 / 0.01 is 111.00000000000001 in floating point."""
    steps = min(max(time / dt, -1e15), 1e15)
    return round(steps) if abs(steps - round(steps)) * dt < 1e-9 + 1e-15 * abs(time) else steps


class DiscreteFormulation(NetworkFormulation):
    """W[o, l, a, t] starts a task at point t, which is time (t - 1) dt. Every rounding is against the schedule."""

    parameters = ("dt", "integer_resources")
    time_model = "time grid"

    def __init__(
        self,
        instance: Instance,
        *,
        dt: float = 1.0,
        integer_resources: bool = False,
        solver: str = "cbc",
        dense: bool = False,
    ) -> None:
        self.dt = Options(dt=dt).dt or 1.0
        self.integer_resources = Options(integer_resources=integer_resources).integer_resources
        super().__init__(instance, solver=solver, dense=dense)

    def _add_constraints(self) -> None:
        self._limit_agents()
        self._balance_orders()
        self._deliver_at_once()
        self._count_fulfilment()
        self._count_backlog()

    @abstractmethod
    def _limit_agents(self) -> None:
        """The one constraint in which the RTN and the STN differ."""

    def _read_parameters(self) -> None:
        super()._read_parameters()
        dt, orders = self.dt, self.instance.orders
        self.points = range(1, floor(_steps(self.h, dt)) + 2)
        self.release_point = {order.id: ceil(_steps(order.ready, dt)) + 1 for order in orders}
        self.due_point = {order.id: floor(_steps(order.due, dt)) + 1 for order in orders}
        self.steps = {
            task: {a: max(1, ceil(_steps(tau, dt))) for a, tau in times.items()} for task, times in self.tau.items()
        }
        """The paper's tau'."""
        self._arrival: dict[tuple[str, int], int] = {}
        for o in self.orders:
            self._arrival[o, 0] = self.release_point[o]
            for l in self.stages:
                self._arrival[o, l] = self._arrival[o, l - 1] + min(self.steps[o, l].values())

    def _start_points(self, o: str, l: int, a: str) -> range:
        """From the release on. In a sparse model, only where the order can have arrived and can still finish."""
        if self.dense:
            return range(self.release_point[o], self.points.stop)
        tail = self._arrival[o, self.last] - self._arrival[o, l]
        return range(self._arrival[o, l - 1], self.points.stop - tail - self.steps[o, l][a])

    def _waiting_points(self, o: str, l: int) -> range:
        """When the order can be present after stage l."""
        if self.dense or l == 0:
            return range(self.release_point[o], self.points.stop)
        return range(self._arrival[o, l], self.points.stop if self._arrival[o, self.last] in self.points else 0)

    def _add_variables(self) -> None:
        """(61)-(64)"""
        O, T = self.orders, self.points
        starts = ((o, l, a, t) for o, l in self.tasks for a in self.tau[o, l] for t in self._start_points(o, l, a))
        waits = ((o, l, t) for o in O for l in range(self.last + self.dense) for t in self._waiting_points(o, l))
        self.W = self._declare("W", O, self.stages, self.all_agents, T, needed=starts, binary=True)
        self._add_order_resources(waits)
        self.D = self._declare("D", O, T, needed=((o, t) for o in O for t in self._waiting_points(o, self.last)))
        self.F = self._declare("F", O)
        self.B = self._declare("B", O)

    def _starting(self, o: str, l: int, a: str, t: int) -> tuple[Key]:
        return ((o, l, a, t),)

    def _ending(self, o: str, l: int, a: str, t: int) -> tuple[Key]:
        return ((o, l, a, t - self.steps[o, l][a]),)

    def _entry(self, o: str, t: int) -> int:
        return int(t == self.release_point[o])

    def _count_backlog(self) -> None:
        """(59)"""
        for o in self.orders:
            on_time = self.D.sum((o, t) for t in self.points if t <= self.due_point[o])
            self._require(self.B[o] == 1 - on_time)

    def _nonzeros_per_start(self, steps: int) -> int:
        return 4

    def _estimate(self) -> SizeEstimate:
        starts = nonzeros = 0
        for (o, l), steps in self.steps.items():
            for a in self.tau[o, l]:
                count = len(self._start_points(o, l, a))
                starts += count
                nonzeros += count * self._nonzeros_per_start(steps[a])
        balances = (len(self.orders) * (self.last + 2) + len(self.agents)) * len(self.points)
        binaries = len(self.tasks) * len(self.agents) * len(self.points) if self.dense else starts
        return SizeEstimate(binaries + balances, balances, nonzeros + 2 * balances)

    def _read_plan(self, value: Reader) -> Plan:
        return {
            (o, l): Slot(a, (t - 1) * self.dt, (t - 1 + self.steps[o, l][a]) * self.dt)
            for (o, l, a, t), W in self.W.items()
            if value(W) > 0.5
        }

    def _on_grid(self, plan: Plan) -> Spans:
        """Keeps the agents and sequences; an order that rounding pushes past the horizon is dropped."""
        rounded = shift_left(
            plan,
            self.last,
            earliest=lambda task: self.release_point[task[0]],
            duration=lambda task, a: self.steps[task][a],
            horizon=self.points[-1],
        )
        return {task: (a, int(start), int(end)) for task, (a, start, end) in rounded.items()}

    def _start_values(self, plan: Plan) -> Values:
        spans = self._on_grid(plan)
        yield from ((self.W[o, l, a, t], 1) for (o, l), (a, t, _) in spans.items())
        yield from self._resource_values(spans, self.release_point)
        for o in self.orders:
            yield self.B[o], (o, self.last) not in spans or spans[o, self.last][2] > self.due_point[o]
