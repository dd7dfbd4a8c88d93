"""Section 3.4.1: the continuous-time resource-task network."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import combinations

import mip

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.formulations.algebra import Reader, SizeEstimate, Values
from mipotc.formulations.network import NetworkFormulation
from mipotc.formulations.plans import Plan, Slot
from mipotc.formulations.time_points import fit_time_points

Key = tuple[str, int, str, int, int]


class ContinuousRTN(NetworkFormulation):
    """W[o, l, a, t, t'] runs a task between the time points T[t] and T[t'], which all agents share."""

    name = "continuous-rtn"
    parameters = ("timepoints", "integer_resources")
    time_model = "set of time points"

    def __init__(
        self,
        instance: Instance,
        *,
        timepoints: int | None = None,
        integer_resources: bool = False,
        solver: str = "cbc",
        dense: bool = False,
    ) -> None:
        """By default there are five time points more than stages, and at least 10."""
        self.timepoints = Options(timepoints=timepoints).timepoints or max(10, len(instance.stages) + 5)
        self.points = range(1, self.timepoints + 1)
        self.integer_resources = Options(integer_resources=integer_resources).integer_resources
        super().__init__(instance, solver=solver, dense=dense)

    def _add_constraints(self) -> None:
        self._space_time_points()
        self._balance_agents()
        self._balance_orders()
        self._enter_at_first_point()
        self._enter_at_later_points()
        self._deliver_at_once()
        self._count_fulfilment()
        self._count_backlog()

    def _add_variables(self) -> None:
        """(47)-(54). The first point is fixed at 0 and the last at the horizon, as Table 5 implies.

        B is continuous, as that table counts it, where (52) says binary. (46) makes it whole.
        """
        O, L, TP, dense = self.orders, self.stages, self.points, self.dense
        self.W = self._family("W", O, L, self.all_agents, TP, TP)
        self.W.add(
            ((o, l, a, *span) for o, l in self.tasks for a in self.tau[o, l] for span in self._spans(o, l)),
            binary=True,
        )
        if dense:
            every = ((o, l, a, *span) for o, l in self.tasks for a in self.agents for span in self._spans(o, l))
            self.W.add(every, upper=0, binary=True)
        self.T = self._family("T", TP)
        self.T.add([1] if dense else [], 0, 0)
        self.T.add(TP[1:-1], 0, self.h)
        self.T.add([TP[-1]], self.h, self.h)
        self._add_agent_resources(idle_until=0)
        waits = ((o, l, t) for o in O for l in range(self.last + dense) for t in self._present(o, l))
        self._add_order_resources(waits)
        self.D = self._declare("D", O, TP, needed=((o, t) for o in O for t in self._present(o, self.last)))
        self.F = self._declare("F", O)
        self.B = self._declare("B", O)
        overdue = ((o, t) for o in O for t in TP if dense or (t > 1 and self.due[o] < self.h))
        self.B_prime = self._declare("Bp", O, TP, needed=overdue, binary=True)
        self._add_entry_variables()

    def _add_entry_variables(self) -> None:
        O, TP = self.orders, self.points
        later = [(o, t) for o in O for t in TP[1:] if self.dense or self.release[o] > 0]
        self.E = self._family("E", O, TP)
        self.E.add(((o, 1) for o in O if self.release[o] <= 0), 1, 1, binary=True)
        self.E.add(later, binary=True)
        if self.dense:
            self.E.add(self.E.every_key(), upper=0, binary=True)
        self.E_prime = self._declare("Ep", O, TP, needed=later, binary=True)

    def _present(self, o: str, l: int) -> range:
        """The points at which the order can have passed stage l: each stage takes at least one interval."""
        first = 1 + (self.release[o] > 0)
        if self.dense:
            return self.points
        return range(first + l, self.points.stop if l == 0 or first + self.last in self.points else 0)

    def _spans(self, o: str, l: int) -> Iterator[tuple[int, int]]:
        """Every t < t'. In a sparse model, those that leave points for the stages before and after."""
        arrived = self._present(o, l - 1)
        return combinations(range(arrived.start, arrived.stop - (0 if self.dense else self.last - l)), 2)

    def _starting(self, o: str, l: int, a: str, t: int) -> Iterator[Key]:
        return ((o, l, a, t, later) for later in range(t + 1, self.points.stop))

    def _ending(self, o: str, l: int, a: str, t: int) -> Iterator[Key]:
        return ((o, l, a, earlier, t) for earlier in range(1, t))

    def _entry(self, o: str, t: int) -> mip.Var | int:
        return self.E[o, t]

    def _space_time_points(self) -> None:
        """(36)"""
        for a in self.agents:
            for t, later in combinations(self.points, 2):
                work = self.W.dot((self.tau[o, l][a], (o, l, a, t, later)) for o, l in self.tasks_of[a])
                self._require(self.T[later] - self.T[t] >= work)

    def _enter_at_first_point(self) -> None:
        """(41), turned round to agree with (39): E[o, 1] is 1 exactly when the release is not after 0."""
        for o, release in self.release.items():
            E, epsilon = self.E[o, 1], self._margin(release)
            M3, M4 = epsilon, self.h
            self._require(-M3 * E + epsilon <= release, release <= M4 * (1 - E))

    def _enter_at_later_points(self) -> None:
        """(42): an order enters at the first point that is not before its release."""
        T = self.T
        for o, release in self.release.items():
            before = release - self._margin(release)
            M5, M6 = release, self.h - before
            for t in self.points[1:]:
                E, E_prime = self.E[o, t], self.E_prime[o, t]
                self._require(
                    -M5 * (E + E_prime) + release <= T[t - 1],
                    T[t - 1] <= before + M6 * (1 - E),
                    -M5 * (1 - E) + release <= T[t],
                    T[t] <= before + M6 * (1 - E_prime + E),
                )

    def _count_backlog(self) -> None:
        """(46), three of whose four lines hold for every t."""
        for o, due in self.due.items():
            overdue = due + self._margin(self.h - due)
            M7, M8, B = overdue, self.h - due, self.B[o]
            self._require(self.D.sum((o, t) for t in self.points) + B >= 1)
            for t in self.points:
                B_prime, D = self.B_prime[o, t], self.D[o, t]
                self._require(
                    -M7 * (1 - B_prime) + overdue <= self.T[t],
                    self.T[t] <= due + M8 * B_prime,
                    B <= B_prime + (1 - D),
                    B_prime + D - 1 <= B,
                )

    def _estimate(self) -> SizeEstimate:
        spans = self.timepoints * (self.timepoints - 1) // 2
        eligible = sum(map(len, self.tasks_of.values()))
        rows = len(self.agents) * spans + len(self.orders) * self.timepoints * (self.last + 10)
        binaries = spans * (len(self.tasks) * len(self.agents) if self.dense else eligible)
        return SizeEstimate(binaries + self.timepoints * (1 + len(self.tasks)), rows, 5 * spans * eligible + 3 * rows)

    def _read_plan(self, value: Reader) -> Plan:
        time = {1: 0.0} | {t: value(T) for t, T in self.T.items()}
        return {
            (o, l): Slot(a, time[t], time[t] + self.tau[o, l][a])
            for (o, l, a, t, _), W in self.W.items()
            if value(W) > 0.5
        }

    def _start_values(self, plan: Plan) -> Values:
        times, spans = fit_time_points(self.instance, plan, self.timepoints)
        entry = {o: bisect_left(times, release) + 1 for o, release in self.release.items()}
        yield from ((self.T[t], time) for t, time in enumerate(times, 1))
        yield from ((self.W[task + span], 1) for task, span in spans.items())
        yield from self._resource_values(spans, entry)
        for o, due in self.due.items():
            overdue = bisect_left(times, due + TOLERANCE) + 1
            yield self.E[o, entry[o]], 1
            yield from ((self.E_prime[o, t], 1) for t in range(2, entry[o]))
            yield from ((self.B_prime[o, t], 1) for t in range(overdue, self.points.stop))
            yield self.B[o], (o, self.last) not in spans or spans[o, self.last][2] >= overdue
