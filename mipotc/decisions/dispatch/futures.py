"""The office as the event loop needs it, with sampled futures in which to play a choice out."""

from collections.abc import Sequence
from math import exp, inf, log
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import lateness_costs
from mipotc.core.problem import Problem, problem_of
from mipotc.core.timing import Departures
from mipotc.data.instance import TOLERANCE, FixedTask, Instance, Order
from mipotc.data.validation import FrozenDict
from mipotc.decisions.dispatch.demand import Demand, DemandLearner, draws_of, room_for, spread_of
from mipotc.decisions.dispatch.facts import Facts
from mipotc.decisions.dispatch.times import LearntStage
from mipotc.simulation.events import GIVEN, Arrivals, Course
from mipotc.simulation.margin import MarginRule
from mipotc.simulation.runs import Runner
from mipotc.simulation.world import Records, World, world_of

_FIRST_RUN = 2**44
"""It keeps these draws apart from those of any simulation in which the dispatcher is tried."""
_RAREST = 0.01
"""A task that has run longer than all but this share would is taken to be a larger task."""
_LEAST_OVERRUN = 0.1
"""Of the time that it has run, if nothing is expected to vary."""
_PROMISE = 10.0
"""A broken promise costs so many times the largest backlog penalty more."""
_CYCLE_TIME = 0.01
"""What a day of cycle time costs in a rollout, as a share of the usual stake. It decides between equal choices."""
_DAYS_OF_PRESENCE = 20.0
"""An agent's share of working time is taken over so many days."""

Starts = tuple[tuple[int, int], ...]
"""Each start's task and option."""


class OfficeFrame(NamedTuple):
    """The process, with its hours and departures far enough ahead. `problem`'s first order passes every stage."""

    process: Instance
    problem: Problem


def frame_of(process: Instance, until: float, booked: Sequence[tuple[str, str, float, float]] = ()) -> OfficeFrame:
    nothing = {"release": 0, "due": 0, "revenue": 0, "backlog_penalty": 0}
    fixed = (FixedTask(stage=stage, agent=agent, start=start, end=end) for stage, agent, start, end in booked)
    orders = [Order(id="all", **nothing)]
    orders += [Order(id=str(n), route=[task.stage], fixed=[task], **nothing) for n, task in enumerate(fixed)]
    process = process.model_copy(update={"horizon": until, "orders": tuple(orders), "now": 0.0})
    return OfficeFrame(process, problem_of(process))


class Expectation(NamedTuple):
    """What the dispatcher has learnt."""

    frame: OfficeFrame
    stages: Sequence[LearntStage]
    demand: Demand
    clock: DemandLearner
    seed: int


class Futures:
    """So many futures of `days` in which orders arrive. In each, all orders are then worked off.

    The problem has the open orders first, and then examples of those that may come.
    """

    def __init__(self, facts: Facts, expected: Expectation, days: float, count: int) -> None:
        self.facts, self.count, self.known, self._expected = facts, count, len(facts.orders), expected
        announced = sum(facts.now + TOLERANCE < own.order.release <= facts.now + days for own in facts.orders)
        self._coming = max(expected.demand.rate * days - announced, 0.0)
        self._days, examples = days, spread_of(expected.demand.examples, room_for(self._coming)) if self._coming else []
        self.stated = world = _world_of(facts, expected, examples)
        """Its problem has the orders' own penalties."""
        promised = [own.promised for own in facts.orders] + [False] * len(examples)
        raised = world.problem.penalty + _PROMISE * (1 + world.problem.penalty.max()) * np.array(promised, dtype=bool)
        self.world = world._replace(problem=world.problem._replace(penalty=raised))
        self.running = _running(facts, expected.frame.process, world)
        share = np.where(world.problem.order < self.known, world.open, self._coming / max(len(examples), 1))
        self.tasks = max(1.0, float(share @ world.visits))
        """In one future, on average."""
        presence = _presence(expected.frame.process, facts.now)
        self.rule = MarginRule(self.world.problem, share * world.visits, presence, self.known)
        draws = draws_of(expected.seed, count, len(examples))
        luck = np.exp(draws.luck / max(expected.demand.evidence, 1) ** 0.5)
        self._arrivals = self._with_known(draws.examples, draws.points * luck)

    def _with_known(self, examples: np.ndarray, points: Floats) -> Arrivals:
        """The examples come when so many are expected to have. One that comes too late has an infinite time."""
        now, demand, shape = self.facts.now, self._expected.demand, (len(points), self.known)
        times, width = points, int((points < self._coming).sum(axis=1).max(initial=0))
        if self._coming:
            times = self._expected.clock.times(demand, now, points[:, :width] * demand.rate * self._days / self._coming)
            times[points[:, :width] >= self._coming] = inf
        known = np.broadcast_to(self.world.problem.arrival[: self.known], shape)
        orders = np.hstack([np.broadcast_to(np.arange(self.known), shape), examples[:, :width] + self.known])
        by_time = np.argsort(times := np.hstack([known, times]), axis=1, kind="stable")
        return Arrivals(np.take_along_axis(orders, by_time, 1), np.take_along_axis(times, by_time, 1))

    def evenly(self) -> Arrivals:
        """One future in which the orders come at even intervals."""
        examples = draws_of(self._expected.seed, self.count, len(self.world.problem.due) - self.known).examples[:1]
        return self._with_known(examples, np.arange(0.5, examples.shape[1], dtype=float)[None])

    def fits(self, option: int) -> bool:
        """Whether its agent is here now, and would be done before its next fixed task."""
        process, problem, now = self._expected.frame.process, self.world.problem, self.facts.now
        return process._unavailable[process.agents[problem.agent[option]]].run(now, problem.duration[option])[0] <= now

    def given(self, starts: Starts) -> Records:
        problem = self.world.problem
        rows = [(task, problem.agent[option], problem.duration[option], 0.0, 1.0) for task, option in starts]
        return np.concatenate([self.running, np.array(rows, dtype=GIVEN)])

    def course(self, starts: Starts, runs: range, *, only: bool = True) -> Course:
        """These tasks begin now. With `only`, no other does until something happens."""
        arrivals = Arrivals(self._arrivals.orders[runs.start : runs.stop], self._arrivals.times[runs.start : runs.stop])
        return Course(self._expected.seed, _FIRST_RUN + runs.start, inf, self.given(starts), int(only), arrivals)

    def completions(self, runner: Runner, course: Course) -> Floats:
        """By future and order. An order that does not come has its due time."""
        completions = np.tile(self.world.problem.late_from, (len(course.arrivals.times), 1))
        runner.fill(course, completions)
        return completions

    def costs(self, runner: Runner, course: Course) -> Floats:
        """By future: what lateness and cycle time cost."""
        problem, (orders, times) = self.world.problem, course.arrivals
        done = np.take_along_axis(self.completions(runner, course), orders, 1)
        cycle = np.where(times < inf, done - times, 0.0)
        costs = lateness_costs(problem, problem.arrival[orders] + cycle, orders)
        return (costs + _CYCLE_TIME * self.rule.stake * cycle).sum(axis=1)


def _world_of(facts: Facts, expected: Expectation, examples: list[Order]) -> World:
    """The calendar's part is the frame's, which is worked out only once."""
    frame, orders = expected.frame, (*(own.order for own in facts.orders), *examples)
    stages = tuple(own.stage for own in expected.stages)
    plain = {"orders": orders, "stages": stages, "calendar": None, "absences": FrozenDict(), "horizon": inf}
    world = world_of(frame.process.model_copy(update=plain))
    problem, chance, (_, tasks, agents) = world.problem, world.chance, world.start
    number = {agent: n for n, agent in enumerate(frame.process.agents)}
    factors, stage = np.ones((len(expected.stages), problem.agents)), np.zeros(len(problem.fastest), dtype=np.int64)
    for row, own in zip(factors, expected.stages, strict=True):
        row[[number[agent] for agent in own.factors]] = list(own.factors.values())
    stage[problem.table] = problem.stage
    duration = problem.duration * factors[np.repeat(stage, np.diff(problem.first_option)), problem.agent]
    first, stop, times = frame.problem.departures
    problem = problem._replace(
        duration=duration,
        fastest=np.minimum.reduceat(duration, problem.first_option[:-1]),
        shifts=frame.problem.shifts,
        departures=Departures(first[problem.stage], stop[problem.stage], times),
    )
    steps = np.array([step for own in facts.orders for step in own.steps], dtype=float).reshape(-1, 3)
    tasks["time"] = -inf
    for name, column in zip(("time", "phase", "cleared"), steps.T, strict=True):
        tasks[name][: len(steps)] = column
    agents["free"] = agents["expected"] = [facts.busy.get(agent, facts.now) for agent in number]
    chance.key[len(facts.orders) :] = np.arange(len(examples))
    if world.endless:
        chance = chance._replace(rework=np.zeros_like(chance.rework))
    return World(problem, chance, world.start._replace(now=float(facts.now)), world.visits, True, "")


def _running(facts: Facts, process: Instance, world: World) -> Records:
    """Each running task is drawn from among those that last longer than it has so far."""
    problem, rows, normal = world.problem, [], NormalDist()
    for first, own in zip(problem.first_task.tolist(), facts.orders, strict=False):
        for step, name, start in own.running:
            task, agent = first + step, process.agents.index(name)
            options = slice(*problem.first_option[problem.table[task] :][:2])
            table = dict(zip(problem.agent[options].tolist(), problem.duration[options].tolist(), strict=True))
            days, sigma = table.get(agent, max(table.values())), float(world.chance.sigma[problem.stage[task]])
            worked, share = facts.now - start - process._time_off[name].within(start, facts.now), 1.0
            if sigma > TOLERANCE and worked > 0:
                days = max(days, worked / exp(sigma * (normal.inv_cdf(1 - _RAREST) - sigma / 2)))
                share = normal.cdf(-log(worked / days) / sigma - sigma / 2)
            elif worked > days + TOLERANCE:
                days = worked * (1 + _LEAST_OVERRUN)
            rows.append((task, agent, days, worked, share))
    return np.array(rows, dtype=GIVEN)


def _presence(process: Instance, now: float) -> Floats:
    off = [process._time_off[agent].within(now, now + _DAYS_OF_PRESENCE) for agent in process.agents]
    return (1 - np.array(off) / _DAYS_OF_PRESENCE).clip(min=0.05)
