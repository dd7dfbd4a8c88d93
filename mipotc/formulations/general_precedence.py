"""Section 3.3: the general precedence model."""

from collections.abc import Iterator
from itertools import permutations

import mip

from mipotc.formulations.algebra import Reader, SizeEstimate, Values
from mipotc.formulations.continuous import CompletionTimeFormulation
from mipotc.formulations.plans import Plan, Slot, TaskKey


class GeneralPrecedence(CompletionTimeFormulation):
    """W[o, l, a] assigns a task, which runs from Ts[o, l] to Tf[o, l]; X[o, l, o', l'] puts it before another."""

    name = "general-precedence"

    def _add_constraints(self) -> None:
        self._link_start_and_finish()
        self._keep_stages_in_order()
        self._sequence_shared_agents()
        self._require_previous_stage()
        self._assign_at_most_one_agent()
        self._count_fulfilment()
        self._count_backlog()

    def _add_variables(self) -> None:
        """(30)-(34)"""
        O, L = self.orders, self.stages
        eligible = ((o, l, a) for o, l in self.tasks for a in self.tau[o, l])
        rivals = None if self.dense else dict.fromkeys(one + other for _, one, other in self._rivals())
        self.W = self._declare("W", O, L, self.all_agents, needed=eligible, binary=True)
        self.X = self._declare("X", O, L, O, L, needed=rivals, binary=True)
        self.Ts, self.Tf = self._family("Ts", O, L), self._family("Tf", O, L)
        for o in O:
            for T in (self.Ts, self.Tf):
                T.add(((o, l) for l in L), self.release[o], self.h)
        self._add_outcome_variables()

    def _rivals(self) -> Iterator[tuple[str, TaskKey, TaskKey]]:
        """Each agent with each ordered pair of tasks, of different orders, that it may do."""
        for a in self.agents:
            yield from ((a, one, other) for one, other in permutations(self.tasks_of[a], 2) if one[0] != other[0])

    def _assigned(self, o: str, l: int) -> mip.LinExpr:
        return self.W.sum((o, l, a) for a in self.tau[o, l])

    def _link_start_and_finish(self) -> None:
        """(21)"""
        for o, l in self.tasks:
            duration = self.W.dot((tau, (o, l, a)) for a, tau in self.tau[o, l].items())
            self._require(self.Tf[o, l] == self.Ts[o, l] + duration)

    def _keep_stages_in_order(self) -> None:
        """(22)"""
        for o, l in self.tasks:
            if l > 1:
                self._require(self.Tf[o, l - 1] <= self.Ts[o, l])

    def _sequence_shared_agents(self) -> None:
        """(24): two tasks with the same agent do not overlap. A 2 stands for the paper's prime."""
        W, Ts, Tf = self.W, self.Ts, self.Tf
        for a, (o, l), (o2, l2) in self._rivals():
            X, apart = self.X[o, l, o2, l2], 2 - W[o, l, a] - W[o2, l2, a]
            M, M2 = self.h - self.release[o], self.h - self.release[o2]
            self._require(
                -M2 * (1 - X + apart) + Tf[o, l] <= Ts[o2, l2],
                -M * (X + apart) + Tf[o2, l2] <= Ts[o, l],
            )

    def _require_previous_stage(self) -> None:
        """(25)"""
        for o, l in self.tasks:
            if l < self.last:
                self._require(self._assigned(o, l + 1) <= self._assigned(o, l))

    def _assign_at_most_one_agent(self) -> None:
        """(26): an inequality, because an unfulfilled order gets no agent."""
        for o, l in self.tasks:
            self._require(self._assigned(o, l) <= 1)

    def _count_fulfilment(self) -> None:
        """(27)"""
        for o in self.orders:
            self._require(self.F[o] == self._assigned(o, self.last))

    def _count_backlog(self) -> None:
        """(29), with the tight big-M due + epsilon - release, where the paper prints a plus."""
        for o in self.orders:
            self._backlog_rows(o, self.Tf[o, self.last], earliest=self.release[o])

    def _estimate(self) -> SizeEstimate:
        pairs = sum(len(tasks) ** 2 for tasks in self.tasks_of.values())
        tasks = len(self.tasks)
        binaries = tasks * (tasks + len(self.agents)) if self.dense else min(pairs, tasks**2)
        return SizeEstimate(binaries + 2 * tasks, 2 * pairs + 4 * tasks, 10 * pairs)

    def _read_plan(self, value: Reader) -> Plan:
        return {
            (o, l): Slot(a, value(self.Ts[o, l]), value(self.Tf[o, l]))
            for (o, l, a), W in self.W.items()
            if value(W) > 0.5
        }

    def _start_values(self, plan: Plan) -> Values:
        yield from self._outcome_values(plan)
        for o, l in self.tasks:
            agent, start, end = plan.get((o, l), (None, self.release[o], self.release[o]))
            yield from ((self.W.get((o, l, agent)), 1), (self.Ts[o, l], start), (self.Tf[o, l], end))
        for _, one, other in self._rivals():
            yield self.X[one + other], one in plan and other in plan and plan[one].start < plan[other].start
