"""The dispatcher as a policy of the simulator. At every event it is told what an office's journal would hold."""

from bisect import bisect_right
from collections.abc import Callable
from math import inf

import numpy as np

from mipotc.data.instance import TOLERANCE, Instance
from mipotc.decisions.dispatch.dispatcher import USUAL, Dispatcher, Effort
from mipotc.decisions.dispatch.facts import Facts, Finished, OpenOrder
from mipotc.simulation.events import GIVEN, SAME_MOMENT
from mipotc.simulation.margin import MarginRule, MarginSettings
from mipotc.simulation.policies import Policy, shared_queues
from mipotc.simulation.runs import NONE_GIVEN, Runner, Trace, trace_policy
from mipotc.simulation.world import PASSED, QUEUED, Records, RunState, World

_ALWAYS = 2**62
_KEPT = 2000
"""Arrivals and finished tasks. The dispatcher reads no more."""


class DispatchPolicy:
    """With `unannounced`, an order is recorded at its release, and otherwise known from the start."""

    def __init__(self, instance: Instance, history: Instance | None, unannounced: bool, effort: Effort = USUAL) -> None:
        self._instance, self._history, self._unannounced, self._effort = instance, history, unannounced, effort

    def run(self, world: World, seed: int, run: int, stop: Callable[[], bool] = bool) -> Trace:
        instance, problem = self._instance, world.problem
        dispatcher = Dispatcher(instance.model_copy(update={"orders": ()}), self._history, seed, self._effort)
        journal, runner = _Journal(instance, world, self._unannounced), Runner(world, shared_queues(problem))
        course, state, parts = runner.course(seed, run)._replace(held=_ALWAYS), world.start, list[Trace]()

        def advance(given: Records, to: float) -> RunState:
            trace = runner.trace(course._replace(given=given, until=np.nextafter(to + SAME_MOMENT, inf)), state)
            if len(given):
                parts.append(trace._replace(completions=trace.end, state=world.start))
                journal.begin(trace)
            return trace.state._replace(now=to)

        now = state.now
        while now <= problem.horizon and not stop():
            state = advance(NONE_GIVEN, now)
            if starts := dispatcher.starts(journal.facts(state)):
                state = advance(journal.given(state, [start[:3] for start in starts]), now)
            now = journal.next_moment(state)
        rest = trace_policy(world, base_rule(world), seed, run, state)
        return Trace.joined([*parts, rest])


class _Journal:
    """The only place where the dispatcher's policy reads the run."""

    def __init__(self, instance: Instance, world: World, unannounced: bool) -> None:
        self._instance, self._problem, self._since = instance, world.problem, world.start.now
        self._orders = [order.model_copy(update={"fixed": ()}) if order.fixed else order for order in instance.orders]
        self._number = {order.id: n for n, order in enumerate(instance.orders)}
        self._known_from = np.where(unannounced & (world.problem.arrival > self._since), world.problem.arrival, -inf)
        self._by_arrival = np.argsort(self._known_from, kind="stable")
        self._arrivals = [self._orders[n] for n in self._by_arrival if self._known_from[n] > -inf]
        self._fixed = [
            task for order in instance.orders for task in order.fixed if task.agent and task.end > self._since
        ]
        self._begun: dict[int, tuple[str, float, float, float, bool]] = {}
        """By task that is not over: its agent, start, end, moving on, and whether it fails."""
        self._finished: list[Finished] = []
        self._opens = np.unique(world.problem.shifts.opens).tolist()

    def given(self, state: RunState, starts: list[tuple[str, ...]]) -> Records:
        instance, problem, rows = self._instance, self._problem, []
        for name, stage, agent in starts:
            order, first = self._orders[self._number[name]], problem.first_task[self._number[name]]
            route = enumerate(instance.route_of(order), first)
            task, own = next((n, s) for n, s in route if s.name == stage and state.tasks["phase"][n] == QUEUED)
            rows.append((task, instance.agents.index(agent), order.times_at(own)[agent], 0.0, 1.0))
        return np.array(rows, dtype=GIVEN)

    def begin(self, trace: Trace) -> None:
        for task, agent, *times in zip(*(column.tolist() for column in trace[:6]), strict=True):
            self._begun[task] = (self._instance.agents[agent], *times)

    def next_moment(self, state: RunState) -> float:
        """When something next happens; or this moment again, after a task of no length."""
        tasks, now = state.tasks, state.now
        if any(ready <= now + SAME_MOMENT for *_, ready, _ in self._begun.values()):
            return now
        times = np.concatenate([tasks["time"], state.agents["free"]])
        soonest = float(times[times > now + SAME_MOMENT].min(initial=inf))
        waiting, shift = (tasks["phase"] == QUEUED).any(), bisect_right(self._opens, now + SAME_MOMENT)
        return min([soonest, *self._opens[shift : shift + waiting]])

    def facts(self, state: RunState) -> Facts:
        """Whether a task sends its order back shows when its wait is over."""
        problem, now, soon = self._problem, state.now, state.now + SAME_MOMENT
        self._close(soon)
        tasks, running = state.tasks.copy(), dict[int, list[tuple[int, str, float]]]()
        unfinished = np.bincount(problem.order, tasks["phase"] != PASSED, len(problem.due)) > 0
        tasks["time"] = np.where(tasks["time"] <= soon, np.minimum(tasks["time"], now), tasks["time"])
        for task, (agent, start, end, *_) in self._begun.items():
            stage = self._instance.stages[problem.stage[task]]
            tasks["time"][task] = inf if end > soon else max(self._instance.moves_on(stage, end), now + 2 * TOLERANCE)
            if end > soon:
                running.setdefault(int(problem.order[task]), []).append((int(problem.step[task]), agent, start))
        first, steps, orders = problem.first_task, tasks[["time", "phase", "cleared"]], []
        for n in self._by_arrival[(unfinished & (self._known_from <= soon))[self._by_arrival]].tolist():
            orders.append(OpenOrder(self._orders[n], steps[first[n] : first[n + 1]].tolist(), running.get(n, ())))
        arrived = bisect_right(self._arrivals, soon, key=lambda order: order.release)
        fixed = [
            (task.stage, task.agent or "", task.start or -inf, task.end) for task in self._fixed if task.end > soon
        ]
        busy = {agent: end for _, agent, start, end in sorted(fixed, key=lambda row: row[3]) if start <= soon}
        return Facts(
            now,
            orders,
            self._arrivals[max(arrived - _KEPT, 0) : arrived],
            self._arrivals[0].release if arrived else now,
            self._finished[-_KEPT:],
            busy,
            tuple(row for row in fixed if row[2] > soon),
        )

    def _close(self, until: float) -> None:
        """Tasks that are over become finished ones."""
        over = sorted((own[2], task) for task, own in self._begun.items() if own[3] <= until)
        for end, task in over:
            agent, start, _, _, fails = self._begun.pop(task)
            stage, order = self._instance.stages[self._problem.stage[task]], self._orders[self._problem.order[task]]
            back_to = stage.rework.back_to if fails and stage.rework else None
            self._finished.append(Finished(end, start, stage.name, agent, order.times_at(stage)[agent], back_to))


def base_rule(world: World) -> Policy:
    """The dispatcher without its tuning and its rollouts. A run of it takes no longer than one of any rule."""
    problem = world.problem
    if not len(problem.due):
        return shared_queues(problem)
    rule = MarginRule(problem, world.visits * world.open, np.ones(problem.agents), len(problem.due))
    return rule.policy(MarginSettings())
