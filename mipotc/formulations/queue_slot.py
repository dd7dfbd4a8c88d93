"""Section 3.2: the queue slot model."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import mip

from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.formulations.algebra import DoesNotFit, Reader, SizeEstimate, Values
from mipotc.formulations.continuous import CompletionTimeFormulation
from mipotc.formulations.plans import Plan, Slot, in_sequence
from mipotc.formulations.variables import Family

Key = tuple[str, int, str, int]


class QueueSlot(CompletionTimeFormulation):
    """W[o, l, a, p] puts a task in slot p of agent a's queue, from Ts[o, l, a, p] to Tf[o, l, a, p]."""

    name = "queue-slot"
    parameters = ("slots",)

    def __init__(
        self, instance: Instance, *, slots: int | None = None, solver: str = "cbc", dense: bool = False
    ) -> None:
        """`slots` is the most that any agent's queue has. By default each has enough for every schedule."""
        self._most_slots = Options(slots=slots).slots
        super().__init__(instance, solver=solver, dense=dense)

    def _add_constraints(self) -> None:
        self._bound_times()
        self._assign_at_most_one_slot()
        self._fill_slot_at_most_once()
        self._fill_slots_in_order()
        self._sequence_slots()
        self._require_previous_stage()
        self._keep_stages_in_order()
        self._count_fulfilment()
        self._count_backlog()

    def _read_parameters(self) -> None:
        """An agent needs at most a slot for each task that it may do, which is the paper's |O||L_a|."""
        super()._read_parameters()
        self.slots = {a: range(1, len(tasks) + 1)[: self._most_slots] for a, tasks in self.tasks_of.items()}
        if any(len(self.slots[a]) < len(tasks) for a, tasks in self.tasks_of.items()):
            self.time_model = "number of queue slots"

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"slots": self._most_slots}

    def _add_variables(self) -> None:
        """(16)-(19)"""
        self.W = self._slot_family("W", 1, binary=True)
        self.Ts = self._slot_family("Ts", self.h)
        self.Tf = self._slot_family("Tf", self.h)
        self._add_outcome_variables()

    def _slot_family(self, symbol: str, upper: float, binary: bool = False) -> Family:
        longest = max(self.slots.values(), key=len)
        family = self._family(symbol, self.orders, self.stages, self.all_agents, longest)
        family.add((key for o, l in self.tasks for key in self._places(o, l)), upper=upper, binary=binary)
        if self.dense:
            every = ((o, l, a, p) for o, l in self.tasks for a in self.agents for p in self.slots[a])
            family.add(every, upper=0, binary=binary)
        return family

    def _places(self, o: str, l: int) -> Iterator[Key]:
        return ((o, l, a, p) for a in self.tau[o, l] for p in self.slots[a])

    def _of_task(self, family: Family, o: str, l: int) -> mip.LinExpr:
        """The sum over a and p."""
        return family.sum(self._places(o, l))

    def _in_slot(self, family: Family, a: str, p: int) -> mip.LinExpr:
        """The sum over o and l."""
        return family.sum((o, l, a, p) for o, l in self.tasks_of[a])

    def _bound_times(self) -> None:
        """(2): the times of a slot that a task does not use are 0."""
        for o, l in self.tasks:
            for key in self._places(o, l):
                W, Ts, Tf, tau = self.W[key], self.Ts[key], self.Tf[key], self.tau[o, l][key[2]]
                self._require(W * self.release[o] <= Ts, Tf == Ts + tau * W, Ts <= self.h * W, Tf <= self.h * W)

    def _assign_at_most_one_slot(self) -> None:
        """(3)"""
        for o, l in self.tasks:
            self._require(self._of_task(self.W, o, l) <= 1)

    def _fill_slot_at_most_once(self) -> None:
        """(4)"""
        for a in self.agents:
            for p in self.slots[a]:
                self._require(self._in_slot(self.W, a, p) <= 1)

    def _fill_slots_in_order(self) -> None:
        """(6)"""
        for a in self.agents:
            for p in self.slots[a][:-1]:
                self._require(self._in_slot(self.W, a, p + 1) <= self._in_slot(self.W, a, p))

    def _sequence_slots(self) -> None:
        """(8)"""
        for a in self.agents:
            for p in self.slots[a][:-1]:
                empty = 1 - self._in_slot(self.W, a, p + 1)
                self._require(self._in_slot(self.Tf, a, p) <= self._in_slot(self.Ts, a, p + 1) + self.h * empty)

    def _require_previous_stage(self) -> None:
        """(10)"""
        for o, l in self.tasks:
            if l < self.last:
                self._require(self._of_task(self.W, o, l + 1) <= self._of_task(self.W, o, l))

    def _keep_stages_in_order(self) -> None:
        """(12)"""
        for o, l in self.tasks:
            if l < self.last:
                skipped = 1 - self._of_task(self.W, o, l + 1)
                self._require(self._of_task(self.Tf, o, l) <= self._of_task(self.Ts, o, l + 1) + self.h * skipped)

    def _count_fulfilment(self) -> None:
        """(13)"""
        for o in self.orders:
            self._require(self.F[o] == self._of_task(self.W, o, self.last))

    def _count_backlog(self) -> None:
        """(15)"""
        for o in self.orders:
            self._backlog_rows(o, self._of_task(self.Tf, o, self.last), earliest=0)

    def _estimate(self) -> SizeEstimate:
        eligible = sum(len(tasks) * len(self.slots[a]) for a, tasks in self.tasks_of.items())
        slots = sum(map(len, self.slots.values()))
        return SizeEstimate(3 * (len(self.tasks) * slots if self.dense else eligible), 4 * eligible, 21 * eligible)

    def _read_plan(self, value: Reader) -> Plan:
        return {
            key[:2]: Slot(key[2], value(self.Ts[key]), value(self.Tf[key]))
            for key, W in self.W.items()
            if value(W) > 0.5
        }

    def _start_values(self, plan: Plan) -> Values:
        yield from self._outcome_values(plan)
        used: Counter[str] = Counter()
        for task in in_sequence(plan, self.last):
            a, start, end = plan[task]
            used[a] += 1
            if used[a] not in self.slots[a]:
                raise DoesNotFit(f"it gives agent {a!r} more tasks than its number of slots")
            key = (*task, a, used[a])
            yield from ((self.W[key], 1), (self.Ts[key], start), (self.Tf[key], end))
