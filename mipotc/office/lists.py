"""New lists from the old ones. The revised instance goes down to the search once, and its result comes up once."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import isclose
from time import monotonic
from typing import Any

from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.data.options import Options
from mipotc.data.result import EarlierStep, Progress, Result, format_money, relative_gap
from mipotc.data.schedule import Schedule, Task
from mipotc.decisions.steady_search import steady_search
from mipotc.errors import counted, listed
from mipotc.office.changes import changes_of, still_to_do
from mipotc.office.order_state import OrderState
from mipotc.office.state import OVERRUN, State
from mipotc.simulation.rules import sample
from mipotc.simulation.runs import mean_and_error

WORTH_MOVING = 0.01
"""Lists that still fit stay as they are, unless new ones earn this share more."""
_TASKS_SIMULATED = 2_000_000
_STANDS = "The lists still fit, and none were found that earn {:.0%} more, so nothing moves; --improve takes any gain."
_ROOM = "The lists leave room for {} that may still come, so they are a forecast. Dispatch says what to do."
_CHOSEN = "The lists of the method {} still fit and earn the same, so nothing moves. --improve would gain {}."


@dataclass(frozen=True)
class Revision:
    """`instance` has the work of the `orders` as fixed steps, and `old` the lists that were last handed out."""

    instance: Instance
    orders: Sequence[OrderState]
    old: Sequence[Task]
    finished: Collection[str] = ()
    """Orders on the old lists that the instance lacks because they are complete."""
    chosen: Result | None = None
    """The old lists' result, if a rule or the user made them for these very orders, and not a search for profit."""
    coming: Sequence[Order] = ()
    """Stand-ins for orders that are expected. The search leaves room for them, and the lists do not show them."""

    def pending(self) -> Schedule:
        """What is left of the old lists. It need not be feasible."""
        tasks = still_to_do(self.instance, self.old)[0].values()
        return Schedule(tasks=[task.replace(fixed=False) if task.fixed else task for task in tasks])

    def as_it_stands(self, seed: int | None = None, **fields: Any) -> Result | None:
        """None if the old lists no longer fit."""
        instance, rest = self.instance, self.pending()
        if rest.violations(instance):
            return None
        if instance.uncertain:
            runs = max(20, min(2000, _TASKS_SIMULATED // max(1, len(rest.tasks))))
            profits = sample(instance, rest, runs, seed or 0, now=instance.now or 0.0).profits
            fields["expected_profit"], fields["expected_profit_error"] = mean_and_error(profits)
        return Result._checked(instance, rest, method="auto", runtime=0.0, status="feasible", **fields)

    def search(
        self,
        options: Options,
        *,
        improve: bool = False,
        change_cost: float | None = None,
        report: Callable[[Progress], None] | None = None,
    ) -> Result:
        instance, rest = self.instance, self.pending()
        search = partial(steady_search, old=rest.tasks, options=options, change_cost=change_cost, report=report)
        found = self._with_room(search, instance, options.seed)
        if firm := self._with_firm_promises(found):
            kept = self._with_room(search, firm, options.seed)
            if len(self._broken(kept)) < len(self._broken(found)):
                return self._instead_of(found, Revision(instance, (), kept.tasks).as_it_stands(options.seed)) or found
        if improve or found.profit is None or not changes_of(instance, rest.tasks, found.tasks):
            return found
        old = self.as_it_stands(options.seed, notes=[_STANDS.format(WORTH_MOVING)])
        if old is None or old.profit is None or len(self._broken(old)) > len(self._broken(found)):
            return found
        if _worth_moving(old, found):
            if self.chosen is None or not isclose(self.chosen.profit or 0.0, old.profit, abs_tol=TOLERANCE):
                return found
            note = _CHOSEN.format(self.chosen.method, format_money(found.profit - old.profit))
            old = old.replace(method=self.chosen.method, notes=[note])
        return self._instead_of(found, old) or found

    def _with_room(self, search: Callable[[Instance], Result], instance: Instance, seed: int | None) -> Result:
        """With orders to come there is no bound: the search's would speak of them too."""
        if not self.coming:
            return search(instance)
        names, mark = {order.id for order in instance.orders}, "expected "
        while any(name.startswith(mark) for name in names):
            mark += "'"
        coming = [order.replace(id=f"{mark}{n}") for n, order in enumerate(self.coming)]
        found = search(instance.replace(orders=[*instance.orders, *coming]))
        note = _ROOM.format(counted(len(coming), "order"))
        own = Revision(instance, (), [task for task in found.tasks if task.order in names and not task.fixed])
        return own.as_it_stands(seed, notes=[note], interrupted=found.interrupted) or search(instance)

    @staticmethod
    def _instead_of(found: Result, other: Result | None) -> Result | None:
        """The other lists, with what the search has learnt of the problem."""
        if other is None or other.profit is None:
            return None
        bound = None if found.bound is None else max(found.bound, other.profit)
        equal = found.status == "optimal" and found.profit is not None and other.profit >= found.profit
        known = {"bound": bound, "fifo_profit": found.fifo_profit, "interrupted": found.interrupted}
        return other.replace(status="optimal" if equal else "feasible", **known)

    def promises(self) -> dict[str, float]:
        """Those of orders with work that has not ended."""
        instance = self.instance
        at_work = {o.id for o in instance.orders if instance.open_steps(o) or instance.fixed_until(o) > instance.now}
        return {s.id: s.promised for s in self.orders if s.promised is not None and s.id in at_work}

    def _broken(self, result: Result) -> list[str]:
        promised, done = self.promises(), {order.id: order.completion for order in result.orders}
        return [name for name, time in promised.items() if (end := done.get(name)) is None or end > time + TOLERANCE]

    def _with_firm_promises(self, found: Result) -> Instance | None:
        """If the lists break a promise that can be kept: the instance in which that costs more than all else."""
        instance, promised, now = self.instance, self.promises(), self.instance.now or 0.0
        possible = {
            order.id
            for order in instance.orders
            if order.id in promised and instance.earliest_completion(order, now) <= promised[order.id] + TOLERANCE
        }
        if possible.isdisjoint(self._broken(found)):
            return None
        left = instance.horizon - now
        everything = 1 + sum(
            order.revenue + order.backlog_penalty + left * order.daily_penalty for order in instance.orders
        )
        firm = {"backlog_penalty": min(everything, 1e15)}
        orders = [o.replace(due=promised[o.id], **firm) if o.id in possible else o for o in instance.orders]
        return instance.replace(orders=orders)

    def finish(self, result: Result, notes: Iterable[str], began: float, earlier: Callable[[Task], bool]) -> Result:
        """With the changes and the real dates. The fixed tasks that are `earlier` leave the lists."""
        instance, planned = self.instance, result.profit is not None
        notes = list(notes)
        if planned and (broken := self._broken(result)):
            notes.append(f"No way was found to keep the date that was promised for {listed('order', broken)}.")
        tasks, past = self._split(result, earlier) if planned else ([], [])
        finished = result.replace(
            tasks=tasks,
            earlier=past,
            bound_scope="problem",
            gap=relative_gap(result.profit, result.bound),
            now=instance.now or 0.0,
            changes=changes_of(instance, self.old, result.tasks, self.finished) if planned else (),
            promised=self.promises(),
            notes=(*notes, *result.notes),
            runtime=monotonic() - began,
        )
        finished.__dict__["_revised"] = instance
        return finished

    def _split(self, result: Result, earlier: Callable[[Task], bool]) -> tuple[list[Task], list[EarlierStep]]:
        calendar, tasks, past = self.instance.calendar, [], []
        visits = {state.id: state.visits for state in self.orders}
        for order in self.instance.orders:
            for number, step in zip(self.instance.fixed_steps(order), order.fixed, strict=True):
                fields = {"order": order.id, **dict(step)}
                if calendar:
                    same = (v for v in visits.get(order.id, ()) if v.stage == step.stage and v.start == step.start)
                    real = next((v for v in same if v.end in (None, step.end)), None)
                    start = None if step.start is None else calendar.to_datetime(step.start)
                    fields["start_at"] = (real and real.start_at) or start
                    end = (real and real.end_at) or calendar.to_datetime(step.end, end=True)
                    fields["end_at"] = max(end, fields["start_at"] or end)
                # A kept task of no time at 0 is listed too: to the user's instance it is an ordinary task.
                own = visits.get(order.id, ())
                timed = step.start is not None or any(v.basis == "given" and v.end == step.end for v in own)
                on_a_list = step.agent is not None and timed and (step.end > 0 or step.start == 0)
                if on_a_list and not earlier(task := Task(**fields | {"start": step.start or 0.0}, fixed=True)):
                    tasks.append(task)
                else:
                    past.append(EarlierStep(**fields, step=number))
        return [*tasks, *(task for task in result.tasks if not task.fixed)], past


def _worth_moving(old: Result, new: Result) -> bool:
    served = [sum(order.completion is not None for order in result.orders) for result in (old, new)]
    before, after = (r.profit if r.expected_profit is None else r.expected_profit for r in (old, new))
    assert before is not None
    assert after is not None
    return after > before + (WORTH_MOVING * abs(before) if served[1] <= served[0] else -TOLERANCE)


def notes_on(state: State) -> list[str]:
    """About running tasks whose end had to be judged."""
    running = [
        (order, visit) for own in state.running().values() for order, visit in own if order.status != "cancelled"
    ]
    stranded = [order.id for order, visit in running if state.stranded(order, visit)]
    overrun = [order.id for order, visit in running if state.overruns(order, visit) and order.id not in stranded]
    texts: Mapping[str, list[str]] = {
        "Work on {} was begun by someone who is away or has left, so it is planned afresh.": stranded,
        f"Work on {{}} is running over its time, and is expected to take {OVERRUN:.0%} of that time more. "
        "An end in the actuals says otherwise.": overrun,
    }
    return [text.format(listed("order", names)) for text, names in texts.items() if names]
