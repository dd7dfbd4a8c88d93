"""How the open orders are likely to end, with the orders still to come."""

from math import inf
from random import Random
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import lateness_costs
from mipotc.core.problem import least_time
from mipotc.data.instance import TOLERANCE, Order
from mipotc.data.schedule import Schedule, Task
from mipotc.decisions.dispatch.demand import spread_of
from mipotc.decisions.dispatch.dispatcher import Dispatcher
from mipotc.decisions.dispatch.facts import Facts, OpenOrder
from mipotc.decisions.dispatch.futures import Futures, Starts
from mipotc.simulation.draws import rest_of_factor
from mipotc.simulation.runs import Runner
from mipotc.simulation.world import NEW, QUEUED

_STEPS = 400_000
_FEWEST_FUTURES, _MOST_FUTURES = 24, 400
_WINDOWS = 2.0
"""Orders arrive for so many times as long as in a rollout, or until as many have come as are open."""
_BETTER_ODDS, _QUEUEING, _CROWD = 0.4, 0.25, 100
"""Measured: the odds of being on time are better by this share for an order that queues for so much of its time."""
_ROUNDS_OF_A_DATE = 6
_MOST_STAND_INS = 100
"""More would take the search's time, for a part of the lists that will be revised before anyone gets there."""
ENOUGH_ARRIVALS = 10
"""Plans and quotes allow for the orders to come once the rate rests on so many."""


class Prospect(NamedTuple):
    likely_completion: float
    """The order is complete by then in half of the futures."""
    on_time_probability: float
    expected_cost: float = 0.0
    """Of lateness."""


class Forecast:
    """The office is played out by the base rule, after the `first` starts."""

    def __init__(self, dispatcher: Dispatcher, facts: Facts, first: Starts | None = None) -> None:
        self._process, facts = dispatcher.process, dispatcher.on_the_dot(facts)
        expected, steps = dispatcher.expectation(facts), sum(len(own.steps) for own in facts.orders)
        days = _WINDOWS * dispatcher.window(expected.demand)
        days = max(days, len(facts.orders) / expected.demand.rate) if days else 0.0
        count = min(max(_STEPS // (2 * steps + 400), _FEWEST_FUTURES), _MOST_FUTURES)
        self._futures = futures = Futures(facts, expected, days, count)
        self._runner = Runner(futures.world, futures.rule.policy(dispatcher.settings(facts)))
        self._course = futures.course(first or (), range(count), only=first is not None)

    def completions(self) -> Floats:
        """By future and open order."""
        return self._futures.completions(self._runner, self._course)[:, : self._futures.known]

    def prospects(self) -> dict[str, Prospect]:
        futures, done = self._futures, self.completions()
        problem, known = futures.stated.problem, slice(futures.known)
        columns = (
            np.median(done, axis=0),
            self._credited((done <= problem.due[known]).mean(axis=0), done),
            lateness_costs(problem, done, known).mean(axis=0),
        )
        rows = zip(futures.facts.orders, *(column.tolist() for column in columns), strict=True)
        return {own.order.id: Prospect(*figures) for own, *figures in rows}

    def _credited(self, chance: Floats, done: Floats) -> Floats:
        """Rollouts save orders that the base rule loses, where queues leave a choice and the effort allows them."""
        problem, facts, known = self._futures.stated.problem, self._futures.facts, slice(self._futures.known)
        if len(facts.orders) < 2:
            return chance
        left = np.maximum(done.mean(axis=0) - np.maximum(problem.release[known], facts.now), TOLERANCE)
        queueing = (1 - least_time(problem)[known] / left).clip(0, _QUEUEING) / _QUEUEING
        odds = 1 + _BETTER_ODDS * queueing * min(1.0, _CROWD / len(facts.orders))
        credited: Floats = chance * odds / (1 + chance * (odds - 1))
        return credited

    def likely_tasks(self) -> tuple[Task, ...]:
        """The open orders' running and coming tasks, with mean times, no rework, and arrivals at even intervals."""
        futures, process, given = self._futures, self._process, self._course.given.copy()
        problem, facts = futures.world.problem, futures.facts
        for row in given[: len(futures.running)]:
            sigma = futures.world.chance.sigma[problem.stage[row["task"]]]
            row["days"] = row["worked"] + row["days"] * rest_of_factor(sigma, row["worked"] / (row["days"] or inf))
        runner = Runner(futures.world.without_chance(), self._runner.policy)
        trace = runner.trace(self._course._replace(given=given, arrivals=futures.evenly()))
        trace.start[: len(futures.running)] = [start for own in facts.orders for *_, start in own.running]
        columns = (problem.order[trace.step], problem.stage[trace.step], trace.agent, trace.start, trace.end)
        orders, stages, agents = facts.orders, process.stages, process.agents
        rows = [
            {
                "order": orders[order].order.id,
                "stage": stages[stage].name,
                "agent": agents[agent],
                "start": start,
                "end": end,
            }
            for order, stage, agent, start, end in zip(*(column.tolist() for column in columns), strict=True)
            if order < futures.known
        ]
        return Schedule.from_dict({"tasks": rows}).tasks


def completions_of(dispatcher: Dispatcher, facts: Facts, order: Order, due: float) -> Floats:
    """By future: when a new order is complete. With the usual penalties it displaces nobody who matters more."""
    examples = dispatcher.expectation(facts).demand.examples
    penalties = ("backlog_penalty", "daily_penalty")
    usual = {name: float(np.median([getattr(own, name) for own in examples])) for name in penalties}
    steps = [(order.release, NEW if own else QUEUED, False) for own in dispatcher.process.predecessors(order)]
    new = OpenOrder(order.model_copy(update=usual | {"due": due}), steps)
    return Forecast(dispatcher, facts._replace(orders=[*facts.orders, new])).completions()[:, -1]


def date_to_promise(dispatcher: Dispatcher, facts: Facts, order: Order, earliest: float, confidence: float) -> float:
    """The first time from `earliest` by which a new order that is due then is complete with this confidence."""
    date = earliest
    for _ in range(_ROUNDS_OF_A_DATE):
        done = completions_of(dispatcher, facts, order, date)
        if (needed := float(np.quantile(done, confidence, method="inverted_cdf"))) <= date:
            break
        date = needed
    return date


def orders_to_come(dispatcher: Dispatcher, facts: Facts) -> list[Order]:
    """Stand-ins for the orders that are expected while the open ones are worked off, at even intervals."""
    expected = dispatcher.expectation(facts)
    demand, now = expected.demand, facts.now
    if demand.evidence < ENOUGH_ARRIVALS or not facts.orders:
        return []
    days = max(np.median(Forecast(dispatcher, facts).completions(), axis=0)) - now
    announced = sum(now < own.order.release <= now + days for own in facts.orders)
    most = min(max(len(facts.orders), ENOUGH_ARRIVALS), _MOST_STAND_INS)
    if (count := min(round(demand.rate * days) - announced, most)) <= 0:
        return []
    examples = spread_of(demand.examples, count)
    Random(dispatcher.seed).shuffle(examples)
    spacing = demand.rate * days / (demand.rate * days - announced)
    times = expected.clock.times(demand, now, spacing * (np.arange(count) + 0.5)).tolist()
    return [
        order.model_copy(update={"release": time, "due": time + order.due - order.release, "required": True})
        for order, time in zip(examples, times, strict=True)
    ]
