"""Cutting a window out of a plan, and reading the search's result back."""

from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Floats, Ints
from mipotc.core.problem import ranges
from mipotc.engine.sample_average.plans import Plan, Setting
from mipotc.engine.sample_average.prices import Prices, prices_of
from mipotc.engine.sample_average.scenarios import draw
from mipotc.engine.sample_average.window import LAST_KEY, LENGTH, MOVABLE, NODE, OPTION, ORDER, Records, Window
from mipotc.simulation.policies import Lists
from mipotc.simulation.shop import offsets

_RAMP = 0.8
"""The width of the ramps at due time and horizon, in standard deviations of the order's own time. A wider one
smooths the sample's noise, and makes the search more timid than the truth."""
_MISFIT = 0.1
"""The share of its revenue that an order costs while it misses the horizon without chance, so that it is declined."""
_ROUNDING = 2e-5


class Frontier(NamedTuple):
    """When each order and each agent is free of the work before a window, by scenario."""

    ready: Floats
    free: Floats


class Cutter:
    """Cuts one plan into windows, from first to last, and carries the scenarios' times from each to the next."""

    def __init__(self, setting: Setting, plan: Plan, scenarios: int, rng: np.random.Generator) -> None:
        shop, trace = setting.shop, plan.trace
        self._setting, self._shop, self._scenarios, self._rng = setting, shop, scenarios, rng
        self._days = setting.world.problem.duration[plan.policy.option]
        self._tail = np.zeros(len(self._days))
        self._tail[trace.step] = trace.completions[shop.order_of[trace.step]] - trace.ready
        stages, stage = shop.stages, shop.routes.stage
        variance = (self._days * stages.sigma[stage]) ** 2 + (stages.wait * stages.wait_sigma)[stage] ** 2
        variance += 0.1 * self._days**2 * stages.rework[stage]
        variance *= np.arange(len(stage)) >= shop.start.step[shop.order_of]
        self._slope = 1 / (_RAMP * np.sqrt(np.bincount(shop.order_of, variance)) + 10 * _ROUNDING)
        self._forfeit = 10 * (shop.revenue + shop.backlog_penalty + shop.daily_penalty * shop.horizon).sum() + 1
        self._plan = plan
        self._prices: Prices | None = None
        self.frontier = Frontier(*(np.repeat(t[:, None], scenarios, 1) for t in (shop.start.ready, shop.start.free)))

    def cut(self, lists: Lists, movable: int, declined: Ints) -> tuple[Window, Ints]:
        """A window, and its tasks' steps. The lists' first `movable` can be moved, and `declined` orders be added."""
        shop = self._shop
        begins = shop.start.step[declined]
        steps = np.sort(np.concatenate([lists.steps, ranges(begins, shop.routes.first[declined + 1] - begins)]))
        owners, firsts, order = np.unique(shop.order_of[steps], return_index=True, return_inverse=True)
        count, agents, sequence = len(steps), len(shop.start.free), np.searchsorted(steps, lists.steps)
        nodes = np.zeros(count + len(owners) + agents, NODE)
        tasks, heads = nodes[:count], nodes[count:]
        tasks["order"], tasks["stage"], tasks["before"], tasks["movable"] = order, shop.routes.stage[steps], -1, 1
        tasks["movable"][sequence[movable:]], tasks["key"][sequence[movable:]] = 0, LAST_KEY
        tasks["previous"] = np.arange(count) - 1
        tasks["previous"][firsts] = count + np.arange(len(owners))
        options = self._options(tasks, steps, sequence, lists.agents)

        scenarios = draw(shop, steps, self._days, self._scenarios, self._rng)
        lags = [np.zeros((1, self._scenarios), np.float32)]
        for name, rows in (("agent_lag", scenarios.agent_lags), ("order_lag", scenarios.order_lags)):
            if rows is not None:
                tasks[name] = np.where(rows.any(axis=1), sum(map(len, lags)) + np.arange(count), 0)
                lags.append(rows)
        if scenarios.order_lags is not None:
            tasks["wait"] = scenarios.order_lags.mean(axis=1)

        ready, free = self.frontier.ready[owners], self.frontier.free
        origin = float(np.maximum(ready[order[sequence[:1]], 0], free[lists.agents[:1], 0]).sum())
        ends = np.zeros((2 * len(nodes) + 1, self._scenarios), np.float32)
        ends[count : len(nodes)] = np.concatenate([ready, free]) - origin
        heads["end"], heads["key"] = ends[count : len(nodes)].mean(axis=1), -LAST_KEY
        orders = self._orders(tasks, steps, owners, firsts, origin)
        if 0 < movable < len(sequence):
            self._price(tasks, steps, sequence[movable:], orders["last"])
        numbers, counts = np.zeros((4, count + 1), np.int64), np.zeros(5, np.int64)
        numbers[0, : len(sequence)], counts[LENGTH] = sequence, len(sequence)
        now, trial, edits, touched = numbers
        scratch = (trial, edits, touched, np.zeros(agents, np.int64), counts)
        drawn = (scenarios.factors, np.concatenate(lags))
        return Window(nodes, orders, options, ends, *drawn, now, *scratch, shop.shifts, origin), steps

    def _price(self, tasks: Records, steps: Ints, ahead: Ints, lasts: Ints) -> None:
        """Each agent's and each order's last task in the window hands its delay on."""
        self._prices = self._prices or prices_of(self._shop, self._plan, self._days, self._slope, self._rng)
        latest = ahead[::-1][np.unique(tasks["agent"][ahead[::-1]], return_index=True)[1]]
        tasks["price"][latest] = self._prices.agent[steps[latest]]
        cut_off = lasts[steps[lasts] + 1 < self._shop.routes.first[self._shop.order_of[steps[lasts]] + 1]]
        tasks["price"][cut_off] += self._prices.order[steps[cut_off]]

    def _options(self, tasks: Records, steps: Ints, sequence: Ints, agents: Ints) -> Records:
        """Each task's own, and one more at the end, which stands for none."""
        tables, table = self._shop.tables, self._shop.tables.of_step[steps]
        sizes = tables.first[table + 1] - tables.first[table]
        rows, first = ranges(tables.first[table], sizes), offsets(sizes)
        options, agent = np.zeros(len(rows) + 1, OPTION), np.full(len(steps), -1)
        usual, agent[sequence] = np.repeat(self._setting.usual[steps], sizes), agents
        options["agent"][:-1], options["days"][:-1] = tables.agent[rows], tables.days[rows]
        options["fee"][:-1] = self._setting.change_cost * ((usual >= 0) & (usual != tables.agent[rows]))
        tasks["first_option"], tasks["stop_option"], tasks["option"], tasks["agent"] = first[:-1], first[1:], -1, agent
        tasks["option"][agent >= 0] = np.flatnonzero(tables.agent[rows] == np.repeat(agent, sizes))
        tasks["old_option"] = tasks["option"]
        return options

    def _orders(self, tasks: Records, steps: Ints, owners: Ints, firsts: Ints, origin: float) -> Records:
        """An order that goes on after the window is valued as if the rest took as long as it does in the plan."""
        shop, orders = self._shop, np.zeros(len(owners), ORDER)
        last = np.append(firsts[1:], len(steps))[: len(firsts)] - 1
        movable = np.bincount(tasks["order"], tasks["movable"], len(owners))
        orders["first"], orders["stop"], orders["last"] = firsts, firsts + movable, last
        whole = movable == shop.routes.first[owners + 1] - shop.start.step[owners]
        orders["optional"] = whole & ~shop.required[owners]
        shift = origin + self._tail[steps[last]]
        orders["due"], orders["horizon"] = shop.due[owners] - shift, shop.horizon - shift
        orders["limit"] = orders["horizon"] + _ROUNDING
        orders["revenue"], orders["penalty"] = shop.revenue[owners], shop.backlog_penalty[owners]
        orders["daily"], orders["slope"] = shop.daily_penalty[owners], self._slope[owners]
        orders["forfeit"] = np.where(shop.required[owners], self._forfeit, _MISFIT * shop.revenue[owners])
        return orders

    def advance(self, window: Window, steps: Ints, count: int) -> None:
        """Move the frontier past the first `count` tasks of a window that has been timed."""
        done = window.sequence[:count][::-1]
        sides = (self._shop.order_of[steps[done]], window.nodes["agent"][done])
        for times, whose, lag in zip(self.frontier, sides, ("order_lag", "agent_lag"), strict=True):
            who, latest = np.unique(whose, return_index=True)
            rows = window.ends[done[latest]] + window.lags[window.nodes[lag][done[latest]]]
            times[who] = rows.astype(float) + window.origin


def movable_lists(window: Window, steps: Ints) -> Lists:
    tasks = window.sequence[: window.counts[MOVABLE]]
    return Lists(steps[tasks], window.nodes["agent"][tasks].astype(np.int64))
