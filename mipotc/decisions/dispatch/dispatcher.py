"""The dispatcher: rollouts (Bertsekas, Tsitsiklis and Wu, 1997) over the margin rule, in futures that it has learnt.

Its effort is counted in simulated tasks, and it keeps nothing but what it could work out again. So the same facts and
seed give the same answer.
"""

from collections.abc import Iterator, Sequence
from math import ceil, inf, log2
from statistics import fmean
from typing import NamedTuple

from mipotc.core.kernels import Floats
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.decisions.dispatch.choices import Choices, rule_starts
from mipotc.decisions.dispatch.demand import Demand, DemandLearner
from mipotc.decisions.dispatch.facts import Facts
from mipotc.decisions.dispatch.futures import Expectation, Futures, OfficeFrame, Starts, frame_of
from mipotc.decisions.dispatch.racing import FEWEST_FUTURES, race
from mipotc.decisions.dispatch.reasons import Ground, reason_for
from mipotc.decisions.dispatch.times import StageLearner, notes_on_times
from mipotc.decisions.dispatch.tuning import settled, tuned
from mipotc.simulation.margin import MarginSettings
from mipotc.simulation.runs import Runner
from mipotc.simulation.world import QUEUED


class Effort(NamedTuple):
    """How hard the dispatcher thinks. A step is one simulated task."""

    steps: int = 160_000
    """For the rollouts of one decision."""
    crowd: int = 100
    """From so many open orders on it has half of them, as laying the office out takes the rest of its time."""
    futures: int = 256
    """The most in which one choice is played out."""
    choices: int = 7
    """The most that are tried beside the base rule's."""
    caution: float = 1.0
    """The base rule's choice is left only for a gain of so many standard errors."""
    caution_by_the_day: float = 2.0
    """The same where no order has a backlog penalty. An index is then nearly the best, and most gains are flukes."""
    paths: float = 2.0
    arriving_steps: tuple[int, int] = (60, 400)
    """In a rollout, orders arrive for so many times an order's quickest path, if they bring so many steps."""
    tuning_steps: int = 900_000
    tuning_length: float = 3.0
    """A run of the tuning lasts so many times as long as a rollout, or until the most steps of one have arrived."""


USUAL = Effort()
_OVERTAKEN, _OVERTAKEN_FOR_EACH, _MOST_OVERTAKEN = 12, 2, 1500
"""A late order goes first once so many later ones are done, and so many more for each order that is open."""
_REACH = 128.0
"""Days. Hours and departures are worked out at least so far ahead."""
_TUNINGS_KEPT = 4


class Start(NamedTuple):
    order: str
    stage: str
    agent: str
    reason: str


class Decision(NamedTuple):
    starts: list[Start]
    chosen: Starts


class Dispatcher:
    """It serves one process, with its staff and calendar. Several threads may use it at once."""

    def __init__(
        self, process: Instance, history: Instance | None = None, seed: int = 0, effort: Effort = USUAL
    ) -> None:
        self.process, self.history, self.seed, self.effort = process, history, seed, effort
        self._stages, self._demand = StageLearner(), DemandLearner(process, history)
        self._frame: tuple[object, OfficeFrame] | None = None
        self._tunings: list[tuple[object, MarginSettings]] = []

    def starts(self, facts: Facts) -> list[Start]:
        """The tasks that should begin now."""
        return self.decide(facts).starts

    def decide(self, facts: Facts) -> Decision:
        facts, effort = self.on_the_dot(facts), self.effort
        free = self._free(facts)
        if not any(not free.isdisjoint(table) for table in _ready_tables(self.process, facts)):
            return Decision([], ())
        expected, settings = self.expectation(facts), self.settings(facts)
        futures = Futures(facts, expected, self.window(expected.demand), effort.futures)
        runner = Runner(futures.world, futures.rule.policy(settings))
        choices = Choices(futures, runner, {n for n, agent in enumerate(self.process.agents) if agent in free})
        first = _starved(facts, futures, choices)
        usual, must = rule_starts(futures, runner, choices, first), not self._at_work(facts)
        if must and not usual:
            eager = Runner(futures.world, futures.rule.policy(settings._replace(patience=0.0)))
            usual = rule_starts(futures, eager, choices) or choices.most_urgent()
        rollouts = int(effort.steps / (1 + min(len(facts.orders) / effort.crowd, 1)) / futures.tasks)
        room = min(effort.choices, rollouts // (3 * FEWEST_FUTURES) - 1)
        tried = [
            usual,
            *[own for own in (choices.around(usual, len(first)) if room > 0 else ()) if own or not must][:room],
        ]

        def costs(number: int, runs: range) -> Floats:
            return futures.costs(runner, futures.course(tried[number], runs))

        caution = effort.caution if futures.world.problem.penalty.any() else effort.caution_by_the_day
        chosen = tried[race(len(tried), costs, rollouts, futures.count, caution).number]
        grounds = dict.fromkeys(set(chosen) - set(usual), Ground.PLAYED_OUT) | dict.fromkeys(first, Ground.STARVED)
        grounds = dict.fromkeys(choices.without_rival(chosen), Ground.ALONE) | grounds
        return Decision([self._start(futures, runner, *start, grounds.get(start)) for start in chosen], chosen)

    def _start(self, futures: Futures, runner: Runner, task: int, option: int, ground: Ground | None) -> Start:
        problem, process, curve, now = (
            futures.world.problem,
            self.process,
            runner.policy.urgency.curves[task],
            futures.facts.now,
        )
        own, agent = futures.facts.orders[problem.order[task]], process.agents[problem.agent[option]]
        stage, tight = process.stages[problem.stage[task]].name, (curve["start_by"] - now) * curve["rise"] < 1
        return Start(own.order.id, stage, agent, reason_for(process, own, stage, agent, now, tight, ground))

    def on_the_dot(self, facts: Facts) -> Facts:
        """A moment that lies within the tolerance before someone's return is that return."""
        off = self._frame_for(facts).process._time_off.values()
        returns = (own.run(facts.now, 0.0)[0] for own in off if own)
        return facts._replace(now=max((t for t in returns if t <= facts.now + TOLERANCE), default=facts.now))

    def _free(self, facts: Facts) -> set[str]:
        """The agents who are here, and have nothing in hand."""
        working = {agent for own in facts.orders for _, agent, _ in own.running}.union(facts.busy)
        off = self._frame_for(facts).process._unavailable
        return {agent for agent, own in off.items() if agent not in working and own.run(facts.now, 0.0)[0] <= facts.now}

    def _at_work(self, facts: Facts) -> bool:
        """Whether a task is running, and has not paused. Its end is then soon a reason to ask again."""
        off = self._frame_for(facts).process._time_off
        return any(not off[agent].at(facts.now) for own in facts.orders for _, agent, _ in own.running)

    def _frame_for(self, facts: Facts) -> OfficeFrame:
        slowest = max(
            min(stage.processing_times.values()) / len(stage.processing_times) for stage in self.process.stages
        )
        reach = 2.0 ** ceil(log2(max(_REACH, min(2 * slowest * len(facts.orders), 64 * _REACH))))
        key = ((max(facts.now, 0.0) // reach + 2) * reach, facts.booked)
        if (known := self._frame) is None or known[0] != key:
            known = self._frame = key, frame_of(self.process, *key)
        return known[1]

    def expectation(self, facts: Facts) -> Expectation:
        frame, demand = self._frame_for(facts), self._demand.learn(facts.arrivals, facts.since, facts.now)
        return Expectation(frame, self._stages.learn(frame.process, facts.finished), demand, self._demand, self.seed)

    def window(self, demand: Demand, *, tuning: bool = False) -> float:
        """The days for which orders arrive in a rollout, or in a run of the tuning."""
        if not demand.rate:
            return 0.0
        effort, few = self.effort, demand.examples[:: ceil(len(demand.examples) / 16)]
        routes = [(order, self.process.route_of(order)) for order in few]
        path = fmean(sum(min(order.times_at(stage).values()) + stage.wait for stage in own) for order, own in routes)
        fewest, most = (steps / fmean(len(route) for _, route in routes) for steps in effort.arriving_steps)
        arrivals = min(max(effort.paths * path * demand.rate, fewest), most)
        return (max(effort.tuning_length * arrivals, most) if tuning else arrivals) / demand.rate

    def settings(self, facts: Facts) -> MarginSettings:
        """The base rule's, tuned on the stated process if there is a demand to tune them on."""
        arrivals, effort = settled(facts.arrivals), self.effort
        demand = self._demand.learn(arrivals, facts.since, max((o.release for o in arrivals[-1:]), default=-inf))
        if not demand.rate or not effort.tuning_steps:
            return MarginSettings()
        key = (demand.examples, demand.rate)
        if (found := next((settings for own, settings in self._tunings if own == key), None)) is None:
            frame = frame_of(self.process.model_copy(update={"absences": {}}), _REACH)
            expected = Expectation(frame, StageLearner().learn(frame.process, ()), demand, self._demand, self.seed)
            futures = Futures(Facts(0.0, []), expected, self.window(demand, tuning=True), effort.futures)
            found = tuned(futures, effort.tuning_steps)
            self._tunings = [(key, found), *self._tunings][:_TUNINGS_KEPT]
        return found

    def notes(self, facts: Facts) -> list[str]:
        """What it has assumed, and where the journal contradicts the process."""
        return list(notes_on_times(self.process, self.expectation(facts).stages))


def _ready_tables(process: Instance, facts: Facts) -> Iterator[Sequence[str]]:
    """For each task that may begin now, the agents who can do it."""
    for own in facts.orders:
        for step, (time, phase, _) in enumerate(own.steps):
            if phase == QUEUED and time <= facts.now:
                yield list(own.order.times_at(process.route_of(own.order)[step]))


def _starved(facts: Facts, futures: Futures, choices: Choices) -> Starts:
    """The start, if any, of an order that has been late for too long."""
    owner = futures.world.problem.order.tolist()
    if (task := min(choices.tasks, key=lambda task: facts.orders[owner[task]].order.due, default=None)) is None:
        return ()
    due, still_open = facts.orders[owner[task]].order.due, {own.order.id for own in facts.orders}
    overtaken = sum(order.release > due and order.id not in still_open for order in facts.arrivals)
    limit = min(_OVERTAKEN + _OVERTAKEN_FOR_EACH * len(facts.orders), _MOST_OVERTAKEN)
    return (choices.quickest(task),) if due < facts.now and overtaken >= limit else ()
