"""The search of a re-plan: nearly the best profit, with few tasks changing hands.

One short solve may change anything, and shows what profit there is. Two longer ones pay for each task that changes
hands, the second at a price that the first has corrected. Of all that is found, the steadiest near the best is taken.
"""

from collections.abc import Callable, Collection, Sequence
from math import inf
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.objective import last_useful
from mipotc.core.problem import Agents, problem_of
from mipotc.core.solution import Solution, solution_of
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result, relative_gap
from mipotc.data.schedule import Schedule, Task, planned_tasks, tasks_by_step
from mipotc.engine.auto import solve_auto
from mipotc.engine.compiling import load_kernels
from mipotc.engine.pacing import DEFAULT_SECONDS
from mipotc.engine.sample_average.auto import solve_robust
from mipotc.engine.search.insertion import Filling
from mipotc.errors import listed


class Steadiness(NamedTuple):
    change_cost: float = 0.07
    """What a task that changes hands costs the search, as a share of an average task's part in the revenue."""
    most_loss: float = 0.006
    """The most that this may give up, as a share of the best profit found."""
    free_share: float = 0.12
    tied_shares: tuple[float, ...] = (0.5, 0.38)
    """Of the effort: for the solve that may change anything, and for those that pay for changes."""
    few: float = 0.2
    many: float = 0.3
    """As shares of the tasks that change hands in the solve that may change anything."""
    cheaper: float = 0.4
    dearer: float = 1.6
    """These multiply the cost: if a solve gave up too much or changed few hands, or if it changed many."""


_ROUNDING = 1e-9
_SECONDS_A_TASK, _LEAST_SECONDS = 0.1, 2.0
"""Without a time limit. A search that pays for changes cannot tell when it is done, so a small one is kept short."""


def steady_search(
    instance: Instance,
    old: Sequence[Task],
    options: Options,
    *,
    change_cost: float | None = None,
    report: Callable[[Progress], None] | None = None,
) -> Result:
    """New lists from the instance's `now` on, in which few of the `old` tasks change hands. These need not fit.

    An order with a fixed step has begun, and is finished if that can be done. The bound also holds for schedules that
    drop it. A `change_cost` that is given holds whatever profit it gives up.
    """
    began = monotonic()
    result = _SteadySearch(instance, old, options, change_cost, report or (lambda progress: None), began).run()
    begun = {order.id for order in instance.orders if order.fixed and instance.open_steps(order)}
    notes = list(result.notes)
    if left := [order.id for order in result.orders if order.id in begun and order.completion is None]:
        notes += [f"Work on {listed('order', left)} has begun, and does not fit within the horizon; see --horizon."]
    known = {"gap": relative_gap(result.profit, result.bound), "now": instance.now, "runtime": monotonic() - began}
    return result.replace(bound_scope="problem", notes=notes, **known)


def _agents_of(instance: Instance, plan: Schedule) -> Agents:
    by_order = planned_tasks(instance, plan.tasks)
    return {
        (order.id, step): task.agent
        for order in instance.orders
        for step, task in tasks_by_step(instance, order, by_order.get(order.id, ())).items()
    }


def _hands(solution: Solution) -> int:
    usual = solution.problem.usual[solution.sequence.task]
    return int(((usual >= 0) & (usual != solution.agent)).sum())


class _SteadySearch:
    settings = Steadiness()

    def __init__(
        self,
        instance: Instance,
        old: Sequence[Task],
        options: Options,
        change_cost: float | None,
        report: Callable[[Progress], None],
        began: float,
    ) -> None:
        self._instance, self._options, self._report, self._began = instance, options, report, began
        known = {order.id for order in instance.orders}
        self._old = Schedule(tasks=[task for task in old if not task.fixed and task.order in known])
        self._keep = _agents_of(instance, self._old)
        problem = problem_of(instance, keep=self._keep)
        self._required, orders = problem.required, [instance.orders[index] for index in problem.source]
        can_end = [bool(o.fixed) and instance.earliest_completion(o) <= instance.horizon + TOLERANCE for o in orders]
        self._problem = problem._replace(required=problem.required | np.array(can_end, dtype=bool))
        """In it, the orders that have begun are required too."""
        worth = sum(order.revenue or order.backlog_penalty or order.daily_penalty for order in orders)
        usual_cost = self.settings.change_cost * worth / max(1, len(problem.table))
        self._cost = usual_cost if change_cost is None else change_cost
        self._most_loss = self.settings.most_loss if change_cost is None else inf
        seconds = min(DEFAULT_SECONDS, max(_LEAST_SECONDS, _SECONDS_A_TASK * len(problem.table)))
        self._budget = Budget.of(options.time_limit or (seconds if options.iterations is None else None), None, began)
        self._share_left = 1.0
        self._found: list[Solution] = []
        self._solves: list[Result] = []
        self._interrupted = False

    def run(self) -> Result:
        try:
            self._budget = self._budget.later(load_kernels(lambda: self._show(Progress(0.0, "compiling"))))
            self._take(self._old.tasks)
            if self._instance.uncertain:
                return self._under_chance()
            self._search()
        except KeyboardInterrupt:
            self._interrupted = True
        if not self._solves:  # Even so there is an answer: what fits of the old lists, or else FIFO's.
            self._budget = Budget.of(0.0)
            self._take(self._solve((), self._share_left, 0.0, self._old).tasks)
        return self._solves[0] if (best := self._best()) is None else self._result(best, self._solves[0])

    def _under_chance(self) -> Result:
        """One solve: the estimates are too coarse to choose between several short ones."""
        if self._found[0].missing:
            self._take(self._solve(self._firm(None), self.settings.free_share, self._cost, self._old).tasks)
        start = max(self._found, key=self._rank)
        firm = self._firm(start) if self._rank(start)[0] else set()
        result = self._solve(firm, self._share_left, self._cost, start.schedule(self._instance))
        return result.replace(bound=None) if firm else result

    def _search(self) -> None:
        free = self._solve((), self.settings.free_share, 0.0, self._old)
        free_hands = None if free.profit is None else _hands(self._take(free.tasks))
        for number, share in enumerate(self.settings.tied_shares):
            start = max(self._found, key=self._rank)
            proven = free.bound is not None and start.exact_profit() >= free.bound - _ROUNDING
            if self._interrupted or (proven and not start.missing and not _hands(start)):
                return
            # Begun orders that cannot all fit leave a solve with no schedule, so only the first insists on them all.
            tied = self._solve(self._firm(start if number else None), share, self._cost, start.schedule(self._instance))
            if tied.profit is not None:
                self._correct_the_cost(self._take(tied.tasks), free_hands)

    def _correct_the_cost(self, tied: Solution, free_hands: int | None) -> None:
        if free_hands is None or self._most_loss == inf:
            return
        if tied.profit < self._floor(self._found) or _hands(tied) < self.settings.few * free_hands:
            self._cost *= self.settings.cheaper
        elif _hands(tied) > self.settings.many * free_hands:
            self._cost *= self.settings.dearer

    def _firm(self, within: Solution | None) -> set[str]:
        """The begun orders that can be finished, or those of them that this solution has."""
        begun = self._problem.required & ~self._required & (True if within is None else within.taken)
        return {self._instance.orders[index].id for index in self._problem.source[begun]}

    def _take(self, tasks: Sequence[Task]) -> Solution:
        """Keep what fits of these tasks, with the begun orders that they lack.

        Those go into the gaps. Failing that, the orders that may be declined make way, and then take what is left.
        """
        problem = self._problem
        found = [first := solution_of(self._instance, problem, tasks)]
        for staying in (first.taken, first.taken & problem.required, first.taken & self._required):
            if not found[-1].missing:
                break
            plan, toll = Filling(problem, first, staying), np.zeros(len(problem.agent))
            turn = np.lexsort((problem.due, ~problem.required, ~self._required))
            plan.insert(turn[(problem.required | first.taken)[turn]], last_useful(problem), toll)
            found.append(plan.solution())
        self._found.append(max(found, key=self._rank))
        return self._found[-1]

    def _rank(self, solution: Solution) -> tuple[bool, int, float]:
        valid = bool(solution.taken[self._required].all())
        return valid, -solution.missing, solution.profit - self._cost * _hands(solution)

    def _floor(self, solutions: list[Solution]) -> float:
        most = max(solutions, key=lambda solution: (-solution.missing, solution.profit)).profit
        return most - self._most_loss * max(abs(most), TOLERANCE)

    def _best(self) -> Solution | None:
        """Of equals it is the first, which is nearest to the old plan."""
        valid = [solution for solution in self._found if self._rank(solution)[0]]
        floor = self._floor(valid) if valid else 0.0
        return max((solution for solution in valid if solution.profit >= floor), key=self._rank, default=None)

    def _show(self, progress: Progress) -> None:
        self._report(progress._replace(elapsed=monotonic() - self._began))

    def _solve(self, firm: Collection[str], share: float, cost: float, start: Schedule) -> Result:
        """The `firm` orders are required. Time that one solve leaves over goes to those after it."""
        instance, moves = self._instance, self._options.iterations
        if firm:
            orders = [order.replace(required=True) if order.id in firm else order for order in instance.orders]
            instance = instance.replace(orders=orders)
        seconds = max(1e-3, self._budget.seconds_left * share / max(self._share_left, share))
        self._share_left -= share
        limit = seconds if seconds < inf else None
        options = self._options.replace(time_limit=limit, iterations=moves and int(moves * share))
        solve = solve_robust if instance.uncertain else solve_auto
        keep = self._keep if cost else None
        self._solves.append(solve(instance, options, start, monotonic(), self._show, keep=keep, change_cost=cost))
        self._interrupted |= self._solves[-1].interrupted
        return self._solves[-1]

    def _result(self, best: Solution, free: Result) -> Result:
        """If the old lists still fit and nothing beats them, they keep their very times."""
        instance, schedule, profit = self._instance, best.schedule(self._instance), best.exact_profit()
        same = best is self._found[0] and len(schedule.tasks) == len(self._old.tasks)
        if same and not self._old.violations(instance) and self._old.profit(instance) >= profit:
            schedule = self._old
        notes = dict.fromkeys(note for solve in self._solves if solve.profit is not None for note in solve.notes)
        optimal = free.bound is not None and profit >= free.bound - _ROUNDING
        fields: dict[str, Any] = {"method": "auto", "runtime": 0.0, "notes": tuple(notes)}
        fields |= {"fifo_profit": free.fifo_profit, "interrupted": self._interrupted}
        result = Result._checked(instance, schedule, status="optimal" if optimal else "feasible", **fields)
        return result.replace(bound=result.profit if optimal else free.bound)
