"""Cutting a frame out of a plan, and reading the search's result back."""

from functools import cached_property

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.problem import by_order, links_of, offsets, ranges, tails_of
from mipotc.core.timing import Departures, all_move_on
from mipotc.engine.sample_average.frame import LAST_KEY, LENGTH, MOVABLE, NODE, OPTION, ORDER, Frame, Records, Rows
from mipotc.engine.sample_average.plans import Plan, Planner
from mipotc.engine.sample_average.prices import delay_prices
from mipotc.engine.sample_average.scenarios import Scenarios, draw, places_in
from mipotc.simulation.policies import Lists

_RAMP = 0.8
"""The width of the ramps at due time and horizon, in standard deviations of the order's own time. A wider one
smooths the sample's noise, and makes the search more timid than the truth."""
_MISFIT = 0.1
"""The share of its revenue that an order costs while it misses the horizon without chance, so that it is declined."""
_ROUNDING = 2e-5


def _linked(first: Ints, linked: Ints, tasks: Ints) -> tuple[Ints, Ints]:
    """For each link of these tasks: the place of its task among them, and the task at its other end."""
    count = first[tasks + 1] - first[tasks]
    return np.repeat(np.arange(len(tasks)), count), linked[ranges(first[tasks], count)]


class Cutter:
    """Cuts one plan into frames, from first to last, and carries the scenarios' times from each to the next."""

    def __init__(self, planner: Planner, plan: Plan, scenarios: int, rng: np.random.Generator) -> None:
        problem, chance, stage = planner.problem, planner.world.chance, planner.problem.stage
        self._planner, self._problem, self._scenarios, self._rng = planner, problem, scenarios, rng
        self._days = problem.duration[plan.policy.option]
        onward, ready, (earlier, later) = np.full(len(stage), -np.inf), problem.ready.copy(), links_of(problem.graph)
        onward[plan.trace.step] = plan.trace.ready
        np.maximum.at(ready, later, onward[earlier])
        self._tails = tails_of(problem.first_task, problem.graph, (onward - ready).clip(min=0))
        """By task: from its being ready to the completion, with the waiting that the plan has."""
        variance = (self._days * chance.sigma[stage]) ** 2 + (problem.wait * chance.wait_sigma[stage]) ** 2
        variance += 0.1 * self._days**2 * chance.rework[stage]
        self._slope = 1 / (_RAMP * np.sqrt(by_order(problem, variance * ~problem.fixed)) + 10 * _ROUNDING)
        self._forfeit = 10 * (problem.revenue + problem.penalty + problem.daily * problem.horizon).sum() + 1
        self._ready = np.concatenate([problem.ready, np.maximum(problem.fixed_until, problem.arrival)])
        self._handed: dict[int, Floats] = {}
        """These two are by task, and then by order for its completion: what the facts allow, and the work so far."""
        self._free = np.repeat(problem.free[:, None], scenarios, 1)
        self._lists = plan.lists

    def cut(self, lists: Lists, movable: int, declined: Ints) -> tuple[Frame, Ints]:
        """A frame, and its tasks' steps. The lists' first `movable` can be moved, and `declined` orders be added."""
        problem = self._problem
        added = ranges(problem.first_task[declined], problem.first_task[declined + 1] - problem.first_task[declined])
        steps = np.concatenate([lists.steps[:movable], added[~problem.fixed[added]], lists.steps[movable:]])
        held = np.arange(len(steps)) >= len(steps) - len(lists.steps[movable:])
        turn = np.lexsort((steps, held, problem.order[steps]))
        steps, held = steps[turn], held[turn]
        owners, order = np.unique(problem.order[steps], return_inverse=True)
        tasks, orders, sequence = (
            np.zeros(len(steps), NODE),
            np.zeros(len(owners), ORDER),
            places_in(steps, lists.steps),
        )
        tasks["order"], tasks["stage"], tasks["before"], tasks["movable"] = order, problem.stage[steps], -1, ~held
        tasks["key"] = held * LAST_KEY
        options = self._options(tasks, steps, sequence, lists.agents)
        departures = Departures(
            problem.departures.first[steps], problem.departures.stop[steps], problem.departures.times
        )
        tasks["departs"] = departures.first < departures.stop
        links, awaited = self._link(tasks, orders, steps, owners)
        scenarios = draw(self._planner.world, steps, self._days, self._scenarios, self._rng)
        lags = self._lags(tasks, orders, scenarios)
        origin = float(np.maximum(problem.ready[lists.steps[:1]], self._free[lists.agents[:1], 0]).sum())
        self._value(tasks, orders, owners, origin)
        if 0 < movable < len(sequence):
            self._price(tasks, steps, sequence[movable:])

        heads = np.concatenate([np.repeat(self._ready[awaited, None], self._scenarios, 1), self._free])
        for head, key in enumerate(awaited.tolist()):
            if key in self._handed:
                heads[head] = np.maximum(heads[head], self._handed[key])
        nodes = np.zeros(len(tasks) + len(heads), NODE)
        ends = np.zeros((2 * len(nodes) + 2, self._scenarios), np.float32)
        nodes[: len(tasks)], ends[len(tasks) : len(nodes)] = tasks, heads - origin
        nodes["end"][len(tasks) :], nodes["key"][len(tasks) :] = heads.mean(axis=1) - origin, -LAST_KEY
        (now, trial, edits, touched), counts = np.zeros((4, len(tasks) + 1), np.int64), np.zeros(5, np.int64)
        now[: len(sequence)], counts[LENGTH] = sequence, len(sequence)
        times = (ends, scenarios.factors, lags)
        scratch = (trial, edits, touched, np.zeros(problem.agents, np.int64), counts)
        return Frame(nodes, orders, options, links, *times, now, *scratch, problem.shifts, departures, origin), steps

    def _link(self, tasks: Records, orders: Records, steps: Ints, owners: Ints) -> tuple[Ints, Ints]:
        """The links of the tasks and then of the orders; and what each head is for, as an index of `_ready`."""
        problem, graph, count = self._problem, self._problem.graph, len(steps)
        waiting, earlier = _linked(graph.first_before, graph.before, steps)
        earlier = places_in(steps, earlier)
        headed = np.bincount(waiting, minlength=count) == 0
        headed[waiting[earlier < 0]] = True
        waiting, earlier = waiting[earlier >= 0], earlier[earlier >= 0]
        handing, later = _linked(graph.first_after, graph.after, steps)
        beyond = places_in(steps, later) < 0
        tasks["last"] = np.bincount(handing, minlength=count) == 0
        tasks["last"][handing[beyond]] = 1
        np.maximum.at(tasks["tail"], handing[beyond], self._tails[later[beyond]])
        # Without branches, an order's last task comes after all its earlier work.
        joined, last = np.arange(len(owners) * problem.branched), np.flatnonzero(tasks["last"])
        awaited = np.concatenate([steps[headed], len(problem.order) + owners[joined]])
        waiting = np.concatenate([np.flatnonzero(headed), count + joined, waiting, count + tasks["order"][last]])
        links = np.concatenate([count + np.arange(len(awaited)), earlier, last])[np.argsort(waiting, kind="stable")]
        first = offsets(np.bincount(waiting, minlength=count + len(owners)))
        tasks["first_link"], tasks["stop_link"] = first[:count], first[1 : count + 1]
        orders["first_link"], orders["stop_link"] = first[count:-1], first[count + 1 :]
        only = links[first[:count]]
        departs = np.append(tasks["departs"], np.zeros(len(awaited)))[only] > 0
        tasks["previous"] = np.where((np.diff(first)[:count] > 1) | departs, -1, only)
        return links, awaited

    def _lags(self, tasks: Records, orders: Records, scenarios: Scenarios) -> Rows:
        lags, delays = [np.zeros((1, self._scenarios), np.float32)], scenarios.delays
        if delays is not None:
            delays = np.add.reduceat(delays, offsets(np.bincount(tasks["order"]))[:-1])
        columns = (tasks["agent_lag"], tasks["order_lag"], orders["lag"])
        for column, rows in zip(columns, (scenarios.agent_lags, scenarios.order_lags, delays), strict=True):
            if rows is not None:
                column[:] = np.where(rows.any(axis=1), sum(map(len, lags)) + np.arange(len(rows)), 0)
                lags.append(rows)
        if scenarios.order_lags is not None:
            tasks["wait"] = scenarios.order_lags.mean(axis=1)
        return np.concatenate(lags)

    @cached_property
    def _prices(self) -> Floats:
        return delay_prices(self._planner.world, self._lists, self._days, self._slope, self._rng)

    def _price(self, tasks: Records, steps: Ints, ahead: Ints) -> None:
        """Each agent's last task in the frame hands its delay on, and so does one whose order goes on after it."""
        latest = ahead[::-1][np.unique(tasks["agent"][ahead[::-1]], return_index=True)[1]]
        tasks["price"][latest] = self._prices[0, steps[latest]]
        tasks["price"] += self._prices[1, steps] * (tasks["tail"] > 0)

    def _options(self, tasks: Records, steps: Ints, sequence: Ints, agents: Ints) -> Records:
        """Each task's own, and one more at the end, which stands for none."""
        problem, table = self._problem, self._problem.table[steps]
        sizes = problem.first_option[table + 1] - problem.first_option[table]
        rows, first = ranges(problem.first_option[table], sizes), offsets(sizes)
        options, agent = np.zeros(len(rows) + 1, OPTION), np.full(len(steps), -1)
        usual, agent[sequence] = np.repeat(problem.usual[steps], sizes), agents
        options["agent"][:-1], options["days"][:-1] = problem.agent[rows], problem.duration[rows]
        options["fee"][:-1] = problem.change_cost * ((usual >= 0) & (usual != problem.agent[rows]))
        tasks["first_option"], tasks["stop_option"], tasks["option"], tasks["agent"] = first[:-1], first[1:], -1, agent
        tasks["option"][agent >= 0] = np.flatnonzero(problem.agent[rows] == np.repeat(agent, sizes))
        tasks["old_option"] = tasks["option"]
        return options

    def _value(self, tasks: Records, orders: Records, owners: Ints, origin: float) -> None:
        problem, movable = self._problem, np.bincount(tasks["order"], tasks["movable"], len(owners))
        orders["first"] = offsets(np.bincount(tasks["order"]))[:-1]
        orders["stop"] = orders["first"] + movable
        orders["optional"] = (movable == self._planner.open_tasks[owners]) & ~problem.required[owners]
        orders["due"], orders["horizon"] = problem.late_from[owners] - origin, problem.horizon - origin
        orders["limit"] = orders["horizon"] + _ROUNDING
        orders["revenue"], orders["penalty"] = problem.revenue[owners], problem.penalty[owners]
        orders["daily"], orders["slope"] = problem.daily[owners], self._slope[owners]
        orders["forfeit"] = np.where(problem.required[owners], self._forfeit, _MISFIT * problem.revenue[owners])

    def advance(self, frame: Frame, steps: Ints, count: int) -> None:
        """Leave the first `count` tasks of a frame that has been timed behind."""
        problem, done = self._problem, frame.sequence[:count][::-1]
        agents, latest = np.unique(frame.nodes["agent"][done], return_index=True)
        self._free[agents] = frame.ends[done[latest]] + frame.lags[frame.nodes["agent_lag"][done[latest]]]
        self._free[agents] += frame.origin
        handing, later = _linked(problem.graph.first_after, problem.graph.after, steps[done])
        final = done[(np.bincount(handing, minlength=count) == 0) & problem.branched]
        beyond = places_in(steps[done], later) < 0
        nodes = np.concatenate([done[handing[beyond]], final])
        keys = np.concatenate([later[beyond], len(problem.order) + problem.order[steps[final]]])
        ends = frame.ends[nodes].astype(float) + frame.origin
        waits = frame.lags[frame.nodes["order_lag"][nodes]]
        onward = all_move_on(frame.departures, np.repeat(nodes, self._scenarios), ends.ravel(), waits.ravel())
        for key, row in zip(keys.tolist(), onward.reshape(ends.shape), strict=True):
            self._handed[key] = np.maximum(row, self._handed.get(key, row))
        for key in steps[done].tolist():
            self._handed.pop(key, None)


def movable_lists(frame: Frame, steps: Ints) -> Lists:
    tasks = frame.sequence[: frame.counts[MOVABLE]]
    return Lists(steps[tasks], frame.nodes["agent"][tasks].astype(np.int64))
