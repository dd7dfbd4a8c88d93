"""A tightened precedence model on python-mip, which proves small instances optimal.

Against the paper's general precedence model it has a time window for each task, one binary for each unordered pair
of tasks whose windows overlap, big-Ms from those windows, rows that limit an agent's work within a window, and a row
that carries the price bound into the relaxation. Orders that cannot gain anything are left out.
"""

from collections import defaultdict
from itertools import combinations
from operator import mul
from typing import NamedTuple

import mip
import numpy as np

from mipotc.backend.optimize import optimize
from mipotc.backend.solvers import new_model
from mipotc.backend.worker import Send
from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.core.objective import DECLINED, LATE, ON_TIME, best_worth
from mipotc.core.problem import Problem, option_uses
from mipotc.data.options import Options


class Tables(NamedTuple):
    """A schedule by task. Option -1 marks a declined order."""

    option: Ints
    start: Floats


class Prices(NamedTuple):
    """No schedule is worth more than `worth`, less what each order's outcome gives up of its best net gain."""

    worth: float
    gains: Floats


def _candidates(problem: Problem) -> Flags:
    return (best_worth(problem) > 0) | problem.required


def rival_pairs(problem: Problem) -> float:
    """A limit on the model's sequencing binaries."""
    uses = option_uses(problem, _candidates(problem))
    return float((np.bincount(problem.agent, uses) ** 2).sum() / 2)


class TightModel:
    """Maximises the worth of the orders taken, which is what they add to the profit of declining all."""

    def __init__(self, problem: Problem, solver: str, prices: Prices | None = None) -> None:
        self.problem, self.model = problem, new_model(solver)
        self.orders = np.flatnonzero(_candidates(problem)).tolist()
        self.tasks = np.flatnonzero(_candidates(problem)[problem.order]).tolist()
        self.fastest = problem.fastest[problem.table]
        lasts = self.fastest + problem.wait
        through = np.concatenate([[0.0], lasts.cumsum()])
        self.earliest = through[:-1] + (problem.release - through[problem.first_task[:-1]])[problem.order]
        self.tail = through[problem.first_task[1:]][problem.order] - through[1:] + problem.wait
        self._add_variables()
        self._link_stages()
        self._sequence_rivals()
        self._limit_work()
        worth = mip.xsum(problem.revenue[o] * self.taken[o] + problem.penalty[o] * self.on_time[o] for o in self.orders)
        worth -= mip.xsum(problem.daily[o] * days for o, days in self.lateness.items())
        if prices:
            self._cap_worth(worth, prices)
        self.model.objective = worth

    def _latest_end(self, task: int) -> float:
        return float(self.problem.horizon - self.tail[task])

    def _add_variables(self) -> None:
        problem, add = self.problem, self.model.add_var
        self.taken = {o: add(var_type=mip.BINARY, lb=float(problem.required[o])) for o in self.orders}
        self.on_time = {o: add(var_type=mip.BINARY) for o in self.orders}
        self.lateness = {o: add() for o in self.orders if problem.daily[o]}
        self.start: dict[int, mip.Var] = {}
        self.assigned: dict[int, dict[int, mip.Var]] = {}
        self.work_of: dict[int, dict[int, tuple[float, mip.Var]]] = defaultdict(dict)
        for task in self.tasks:
            table, earliest, order = problem.table[task], float(self.earliest[task]), problem.order[task]
            self.start[task] = add(lb=earliest, ub=max(earliest, self._latest_end(task) - problem.fastest[table]))
            options = range(problem.first_option[table], problem.first_option[table + 1])
            self.assigned[task] = {
                option: self.taken[order] if len(options) == 1 else add(var_type=mip.BINARY) for option in options
            }
            for option, var in self.assigned[task].items():
                self.work_of[problem.agent[option]][task] = float(problem.duration[option]), var

    def _link_stages(self) -> None:
        """A declined order still passes its stages, as fast as can be, but holds no agent."""
        problem, model = self.problem, self.model
        for task, assigned in self.assigned.items():
            o, fastest, earliest = problem.order[task], float(self.fastest[task]), float(self.earliest[task])
            slower = mip.xsum(float(problem.duration[option] - fastest) * var for option, var in assigned.items())
            end = self.start[task] + slower + fastest + float(problem.wait[task])
            held = [max(float(problem.free[problem.agent[option]]) - earliest, 0.0) for option in assigned]
            if any(held):
                model += self.start[task] >= earliest + mip.xsum(map(mul, held, assigned.values()))
            if len(assigned) > 1:
                model += mip.xsum(assigned.values()) == self.taken[o]
            if task + 1 < problem.first_task[o + 1]:
                model += end <= self.start[task + 1]
                continue
            model += end <= problem.horizon - float(problem.horizon - problem.due[o]) * self.on_time[o]
            model += self.on_time[o] <= self.taken[o]
            if o in self.lateness:
                unavoidable = max(earliest + fastest + problem.wait[task] - problem.due[o], 0.0)
                model += self.lateness[o] >= end - float(problem.due[o]) - float(unavoidable) * (1 - self.taken[o])

    def _sequence_rivals(self) -> None:
        self.before: dict[tuple[int, int], mip.Var] = {}
        for work in self.work_of.values():
            for one, other in combinations(work, 2):
                apart = self._latest_end(one) <= self.earliest[other] or self._latest_end(other) <= self.earliest[one]
                if self.problem.order[one] == self.problem.order[other] or apart:
                    continue
                if (one, other) not in self.before:
                    self.before[one, other] = self.model.add_var(var_type=mip.BINARY)
                before, elsewhere = self.before[one, other], 2 - work[one][1] - work[other][1]
                for first, second, turned in ((one, other, 1 - before), (other, one, before)):
                    duration = work[first][0]
                    latest_start = self._latest_end(first) - self.fastest[first]
                    big = float(max(latest_start, self.earliest[first]) + duration - self.earliest[second])
                    self.model += self.start[first] + duration <= self.start[second] + big * (turned + elsewhere)

    def _limit_work(self) -> None:
        """An agent's tasks that cannot start before some time must fit between it and their latest end."""
        for work in self.work_of.values():
            for opens in {float(self.earliest[task]) for task in work}:
                tasks = [task for task in work if self.earliest[task] >= opens]
                room = max(map(self._latest_end, tasks)) - opens
                if sum(work[task][0] for task in tasks) > room:
                    self.model += mip.xsum(work[task][0] * work[task][1] for task in tasks) <= max(room, 0.0) + 1e-9

    def _cap_worth(self, worth: mip.LinExpr, prices: Prices) -> None:
        gains = prices.gains[self.orders]
        regret = (gains.max(axis=1, keepdims=True) - gains).clip(max=2 * self._most_worth() + abs(prices.worth))
        given_up = mip.xsum(
            row[DECLINED] * (1 - self.taken[o])
            + row[LATE] * (self.taken[o] - self.on_time[o])
            + row[ON_TIME] * self.on_time[o]
            for o, row in zip(self.orders, regret.tolist(), strict=True)
        )
        scale = 1000 / (self._most_worth() or 1.0)  # A solver's tolerance on a row is absolute.
        self.model += scale * (worth + given_up) <= scale * (prices.worth + 1e-7 * abs(prices.worth))

    def _most_worth(self) -> float:
        """In size, of any schedule. It stands in for the infinite regret of an impossible outcome."""
        problem = self.problem
        return float((problem.revenue + problem.penalty + problem.daily * (problem.horizon - problem.due)).sum())

    def columns(self, tables: Tables) -> list[float]:
        """A schedule as a complete start."""
        problem, values = self.problem, [0.0] * self.model.num_cols
        for task, start in self.start.items():
            o, option = problem.order[task], tables.option[task]
            values[start.idx] = float(tables.start[task] if option >= 0 else self.earliest[task])
            if option >= 0:
                late = float(values[start.idx] + problem.duration[option] + problem.wait[task] - problem.due[o])
                values[self.assigned[task][option].idx] = values[self.taken[o].idx] = 1.0
                values[self.on_time[o].idx] = float(late <= 0)
                if o in self.lateness:
                    values[self.lateness[o].idx] = max(late, 0.0)
        middle = tables.start + problem.duration[tables.option] / 2
        for (one, other), before in self.before.items():
            values[before.idx] = float(middle[one] < middle[other])
        return values

    def tables(self, values: list[float]) -> Tables:
        option, start = np.full(self.problem.table.shape, -1, dtype=np.int64), np.zeros(self.problem.table.shape)
        for task, assigned in self.assigned.items():
            start[task] = values[self.start[task].idx]
            option[task] = next((option for option, var in assigned.items() if values[var.idx] > 0.5), -1)
        return Tables(option, start)


def prove(problem: Problem, start: Tables | None, prices: Prices | None, options: Options, send: Send) -> None:
    """A worker's job. Sends Tables for each better schedule, and a float for each bound on the orders' worth."""
    tight = TightModel(problem, options.solver or "highs", prices)
    answer = optimize(
        tight.model,
        options,
        start=start and tight.columns(start),
        on_log=lambda log: None if log.bound is None else send(log.bound),
        on_solution=lambda worth, values: send(tight.tables(list(values))),
    )
    if answer.values is not None:
        send(tight.tables(list(answer.values)))
    if answer.bound is not None:
        send(float(answer.bound))
