"""The search of a re-plan: nearly the best profit, with few tasks changing hands."""

from collections.abc import Callable, Sequence
from math import inf
from time import monotonic

from mipotc.core.problem import Agents, problem_of
from mipotc.core.solution import Solution, solution_of
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result, relative_gap
from mipotc.data.schedule import Schedule, Task, planned_tasks
from mipotc.decisions.assignments import holding
from mipotc.decisions.history import matched
from mipotc.decisions.mending import mend
from mipotc.engine.auto import solve_auto
from mipotc.engine.sample_average.auto import solve_robust
from mipotc.engine.timetable import DEFAULT_SECONDS

CHANGE_COST = 0.07
"""What a task that changes hands costs the search, as a share of an average task's part in the revenue.

More keeps more tasks where they are, and gives up more profit for that.
"""
MOST_LOSS = 0.006
"""The most that this may give up, as a share of the best profit found."""
_UNTIED, _TIED, _MENDING = 0.12, (0.44, 0.32), 0.03
"""Shares of the effort: for a solve that may change anything, for those that pay for changes, and for each mending."""
_CHEAPER, _DEARER = 0.4, 1.6
"""Multiply the cost after the first of those solves: if it gave up too much or changed few hands, or changed many."""
_FEW, _MANY = 0.2, 0.3
"""As shares of the tasks that change hands in the solve that may change anything."""
_SECONDS_A_TASK, _LEAST_SECONDS = 0.1, 2.0
"""Without a time limit. A search that pays for changes cannot tell when it is done, so a small one is kept short."""

Report = Callable[[Progress], None]


def steady_search(
    instance: Instance,
    old: Sequence[Task],
    options: Options,
    *,
    assigned: Agents | None = None,
    change_cost: float | None = None,
    report: Report | None = None,
) -> Result:
    """New lists from the instance's `now` on, in which few of the `old` tasks change hands."""
    began, now = monotonic(), getattr(instance, "now", None) or 0.0
    instance, known = holding(instance, assigned or {}), {order.id for order in instance.orders}
    plan = Schedule(tasks=[task for task in old if not task.fixed and task.order in known])
    begun = {order.id for order in instance.orders if order.fixed}
    result = SteadySearch(instance, plan, now, begun, options, report or (lambda _: None)).run(change_cost, began)
    gap = relative_gap(result.profit, result.bound)
    return result.replace(bound_scope="problem", gap=gap, now=now, runtime=monotonic() - began)


def revise(
    instance: Instance,
    plan: Schedule,
    now: float,
    options: Options,
    change_cost: float | None = None,
    report: Report = lambda progress: None,
    start: Schedule | None = None,
) -> Result:
    """One solve. The past is among the instance's fixed steps, and `plan` has what was left to do."""
    cost = usual_change_cost(instance) if change_cost is None else change_cost
    solve, first = solve_robust if instance.uncertain else solve_auto, plan if start is None else start
    keep = agents_of(instance, plan) if cost else None
    return solve(instance, options, first, monotonic(), report, now=now, keep=keep, change_cost=cost)


def usual_change_cost(instance: Instance) -> float:
    left = [(order, len(order.route or instance.stages) - len(order.fixed)) for order in instance.orders]
    worth = sum(order.revenue or order.backlog_penalty or order.daily_penalty for order, steps in left if steps)
    return CHANGE_COST * worth / max(1, sum(steps for _, steps in left))


def agents_of(instance: Instance, plan: Schedule) -> Agents:
    by_order = planned_tasks(instance, plan.tasks)
    agents: dict[tuple[str, int], str] = {}
    for order in instance.orders:
        stages = [stage.name for stage in instance.route_of(order)[len(order.fixed) :]]
        tasks = matched(stages, sorted(by_order.get(order.id, ()), key=lambda task: task.start))[0]
        agents |= {(order.id, step): task.agent for step, task in enumerate(tasks, len(order.fixed)) if task}
    return agents


def with_bound(result: Result, bound: float | None) -> Result:
    if bound is None or result.profit is None:
        return result if result.profit is None else result.replace(status="feasible", bound=None)
    closed = result.profit >= bound - TOLERANCE and result.expected_profit is None
    return result.replace(status="optimal" if closed else "feasible", bound=max(bound, result.profit))


class SteadySearch:
    """Orders that are `begun` are finished, if that can be done. The bound also holds for schedules that drop them."""

    def __init__(
        self, instance: Instance, plan: Schedule, now: float, begun: set[str], options: Options, report: Report
    ) -> None:
        self._instance, self._plan, self._now, self._options, self._report = instance, plan, now, options, report
        self._firm = {
            order.id
            for order in instance.orders
            if order.id in begun
            and not order.required
            and instance.earliest_completion(order, now) <= instance.horizon + TOLERANCE
        }
        self._found: list[Solution] = []
        self._notes: dict[str, None] = {}
        self._interrupted = False

    def run(self, change_cost: float | None, began: float) -> Result:
        """A `change_cost` that is given holds whatever profit it gives up."""
        instance = self._instance
        tasks = sum(len(order.route or instance.stages) - len(order.fixed) for order in instance.orders)
        seconds = self._options.time_limit or min(DEFAULT_SECONDS, max(_LEAST_SECONDS, _SECONDS_A_TASK * tasks))
        self._began, self._deadline, self._share_left = began, began + seconds, 1.0
        self._cost = usual_change_cost(instance) if change_cost is None else change_cost
        self._most_loss = MOST_LOSS if change_cost is None else inf
        if instance.uncertain:
            return self._under_chance(seconds)
        self._strict = self._requiring(self._firm)
        self._problem = problem_of(self._strict, self._now, agents_of(instance, self._plan), self._cost)
        untied = self._solve(instance, _UNTIED, 0.0)
        try:
            self._improve(untied)
        except KeyboardInterrupt:
            self._interrupted = True
        if (best := self._best()) is None:
            return untied
        fields = {"method": "auto", "runtime": 0.0, "status": "feasible", "interrupted": self._interrupted}
        result = Result._checked(instance, best.schedule(instance), notes=tuple(self._notes), **fields)
        return with_bound(result, untied.bound)

    def _under_chance(self, seconds: float) -> Result:
        """One solve: the estimates are too coarse to choose between several short ones."""
        result = self._solve(self._requiring(self._firm), 1.0, self._cost)
        if self._firm and result.profit is None and not result.interrupted:
            self._deadline, self._share_left = max(self._deadline, monotonic() + _UNTIED * seconds), _UNTIED
            return self._solve(self._instance, _UNTIED, self._cost)
        return with_bound(result, None) if self._firm else result

    def _improve(self, untied: Result) -> None:
        old = solution_of(self._strict, self._problem, self._plan.tasks)
        fresh = None if untied.profit is None else self._take(untied)
        if self._interrupted:
            return
        before = monotonic()
        mend(old, 1, inf, 0)
        self._deadline += monotonic() - before  # The first call may compile.
        self._mend(old, first=True)
        if fresh is not None:
            self._mend(fresh)
        for share in _TIED:
            start = max(self._found, key=self._rank)
            if self._interrupted or self._is_ideal(start, untied.bound):
                return
            # A begun order for which no mending found room would leave the engine with no schedule at all.
            taken = {self._instance.orders[index].id for index in self._problem.source[start.taken]}
            instance = self._strict if self._firm <= taken else self._requiring(self._firm & taken)
            result = self._solve(instance, share, self._cost, start.schedule(instance))
            if result.profit is not None:
                tied = self._take(result)
                tied = tied if self._interrupted else self._mend(tied)
                if share == _TIED[0] and fresh is not None and self._most_loss < inf:
                    self._adapt(tied, _hands(fresh))

    def _adapt(self, tied: Solution, untied_hands: int) -> None:
        if tied.profit < self._floor(self._found) or _hands(tied) < _FEW * untied_hands:
            self._cost *= _CHEAPER
        elif _hands(tied) > _MANY * untied_hands:
            self._cost *= _DEARER

    def _rank(self, solution: Solution) -> tuple[int, float]:
        return -solution.missing, solution.profit - self._cost * _hands(solution)

    def _is_ideal(self, solution: Solution, bound: float | None) -> bool:
        closed = bound is not None and solution.profit >= bound - TOLERANCE
        return closed and not solution.missing and not _hands(solution)

    def _requiring(self, names: set[str]) -> Instance:
        orders = [order.replace(required=True) if order.id in names else order for order in self._instance.orders]
        return self._instance.replace(orders=orders) if names else self._instance

    def _floor(self, solutions: list[Solution]) -> float:
        most = max(solutions, key=lambda solution: (-solution.missing, solution.profit)).profit
        return most - self._most_loss * max(abs(most), TOLERANCE)

    def _best(self) -> Solution | None:
        """Of equals it is the first, which is nearest to the old plan."""
        required = [self._instance.orders[index].required for index in self._problem.source]
        valid = [solution for solution in self._found if solution.taken[required].all()]
        floor = self._floor(valid) if valid else 0.0
        return max((s for s in valid if s.profit >= floor), key=self._rank, default=None)

    def _take(self, result: Result) -> Solution:
        self._notes |= dict.fromkeys(result.notes)
        self._found.append(solution_of(self._strict, self._problem, result.tasks))
        return self._found[-1]

    def _effort(self, share: float) -> tuple[float | None, int | None]:
        """The seconds and the moves of the next phase. Time that one leaves over goes to those after it."""
        options, left = self._options, self._share_left
        seconds, self._share_left = max(1e-3, (self._deadline - monotonic()) * share / max(left, share)), left - share
        moves = None if options.iterations is None else int(options.iterations * share)
        return seconds if moves is None or options.time_limit else None, moves

    def _mend(self, solution: Solution, first: bool = False) -> Solution:
        seconds, moves = self._effort(_MENDING)
        self._report(Progress(monotonic() - self._began, "mending", solution.profit))
        deadline = inf if seconds is None else monotonic() + seconds
        mended = mend(solution, inf if moves is None else moves, deadline, self._options.seed or 0)
        self._found.insert(0 if first else len(self._found), mended)
        return mended

    def _solve(self, instance: Instance, share: float, cost: float, start: Schedule | None = None) -> Result:
        (seconds, moves), began = self._effort(share), monotonic()
        options = self._options.replace(time_limit=seconds, iterations=moves)

        def report(progress: Progress) -> None:
            self._report(progress._replace(elapsed=monotonic() - self._began))

        result = revise(instance, self._plan, self._now, options, cost, report, start)
        if seconds and any("compiling" in note for note in result.notes):
            self._deadline += max(0.0, monotonic() - began - seconds)
        self._interrupted |= result.interrupted
        return result


def _hands(solution: Solution) -> int:
    usual = solution.problem.usual[solution.sequence.task]
    return int(((usual >= 0) & (usual != solution.agent)).sum())
