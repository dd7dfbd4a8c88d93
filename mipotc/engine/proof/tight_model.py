"""A tightened precedence model on python-mip, which proves small instances optimal.

It is a disjunctive model (Manne, "On the job-shop scheduling problem", 1960). Against the paper's general precedence
model it has a time window for each task, one binary for each unordered pair of tasks whose windows overlap, big-Ms from
those windows, rows that limit an agent's work within a window, and a row that carries the price bound into the
relaxation. Orders that cannot gain anything are left out.
"""

from collections import defaultdict
from itertools import combinations
from math import frexp, fsum, inf
from operator import mul
from typing import NamedTuple

import mip
import numpy as np

from mipotc.backend.optimize import optimize
from mipotc.backend.solvers import new_model
from mipotc.backend.worker import Send
from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.core.objective import DECLINED, LATE, ON_TIME, lateness_costs
from mipotc.core.problem import heads, option_uses, tails
from mipotc.data.options import Options
from mipotc.data.time_off import OVERTIME
from mipotc.data.validation import TOLERANCE
from mipotc.engine.bound.bounder import Prices
from mipotc.engine.bound.losses import Losses

_SCALE_BITS = 20
"""Money is scaled so that the most that counts is about 2 to this power. A solver's tolerances are absolute."""
_MARGIN = 5e-10
"""Of that most. It covers those tolerances."""
_STEEPEST = 1e4
"""A daily penalty counts as no more than this many times that most."""


class Timings(NamedTuple):
    """A schedule by task. Option -1 marks a declined order."""

    option: Ints
    start: Floats


def _candidates(losses: Losses) -> Flags:
    return losses.least[:, (LATE, ON_TIME)].min(axis=1) < losses.least[:, DECLINED]


def rival_pairs(losses: Losses) -> float:
    """A limit on the model's sequencing binaries. It is infinite if work can pause, which the model does not know."""
    problem, shifts = losses.problem, losses.problem.shifts
    if ((shifts.closes < problem.horizon) & (np.roll(shifts.opens, -1) > 0) & ~shifts.firm).any():
        return inf
    uses = option_uses(problem, _candidates(losses))
    return float((np.bincount(problem.agent, uses) ** 2).sum() / 2)


class TightModel:
    """Maximises what the orders save against declining them all.

    No amount counts as more than twice the `target`, the loss of a known schedule. That changes nothing for a better
    schedule, and keeps an amount that stands for "never" from drowning the others in the solver's tolerances.
    """

    def __init__(self, losses: Losses, solver: str, target: float = inf, prices: Prices | None = None) -> None:
        self.problem = problem = losses.problem
        self.model, candidates = new_model(solver), _candidates(losses)
        self.orders, self.tasks = (
            np.flatnonzero(candidates).tolist(),
            np.flatnonzero(candidates[problem.order]).tolist(),
        )
        self.fastest, (self.earliest, self.onward) = problem.fastest[problem.table], heads(problem)
        self.latest_end = problem.horizon - tails(problem) + self.fastest
        self._add_variables()
        self._link_tasks()
        self._sequence_rivals()
        self._avoid_fixed_tasks()
        self._limit_work()
        worst = fsum((problem.revenue + problem.penalty + lateness_costs(problem, problem.deadline)).tolist())
        self._most = 2 * min(target, worst) or 1.0
        self._scale = 2.0 ** (_SCALE_BITS - frexp(self._most)[1])
        declined = np.where(problem.required, 0.0, losses.least[:, DECLINED].clip(max=self._most))
        late, daily = problem.penalty.clip(max=self._most), problem.daily.clip(max=_STEEPEST * self._most)
        self._all_declined = fsum(declined.tolist())
        saved = mip.xsum((declined[o] - late[o]) * self.taken[o] + late[o] * self.on_time[o] for o in self.orders)
        saved -= mip.xsum(daily[o] * days for o, days in self.lateness.items())
        if prices:
            self._respect_prices(saved, prices)
        self.model.objective = self._scale * saved

    def least_loss(self, bound: float) -> float:
        """What follows from the solver's bound on the objective."""
        return min(self._all_declined - bound / self._scale, self._most) - _MARGIN * self._most

    def _add_variables(self) -> None:
        problem, add = self.problem, self.model.add_var
        self.taken = {o: add(var_type=mip.BINARY, lb=float(problem.required[o])) for o in self.orders}
        punctual = (problem.fixed_until <= problem.due).tolist()
        self.on_time = {o: add(var_type=mip.BINARY, ub=float(punctual[o])) for o in self.orders}
        self.lateness = {o: add() for o in self.orders if problem.daily[o]}
        self.start: dict[int, mip.Var] = {}
        self.assigned: dict[int, dict[int, mip.Var]] = {}
        self.catches: dict[int, dict[float, mip.Var]] = {}
        self.work_of: dict[int, dict[int, tuple[float, mip.Var]]] = defaultdict(dict)
        for task in self.tasks:
            table, earliest, order = problem.table[task], float(self.earliest[task]), problem.order[task]
            self.start[task] = add(lb=earliest, ub=max(earliest, self.latest_end[task] - self.fastest[task]))
            options = range(problem.first_option[table], problem.first_option[table + 1])
            self.assigned[task] = {
                option: self.taken[order] if len(options) == 1 else add(var_type=mip.BINARY) for option in options
            }
            for option, var in self.assigned[task].items():
                self.work_of[problem.agent[option]][task] = float(problem.duration[option]), var
            times = problem.departures.times[problem.departures.first[task] : problem.departures.stop[task]]
            times = times[(times >= earliest + self.fastest[task] - TOLERANCE) & (times <= problem.horizon)]
            self.catches[task] = {time: add(var_type=mip.BINARY) for time in times.tolist()}

    def _link_tasks(self) -> None:
        """A declined order still passes its stages, as fast as can be, but holds no agent."""
        problem, model, graph = self.problem, self.model, self.problem.graph
        for task, assigned in self.assigned.items():
            o, fastest, earliest = problem.order[task], float(self.fastest[task]), float(self.earliest[task])
            slower = mip.xsum(float(problem.duration[option] - fastest) * var for option, var in assigned.items())
            leaves = self.start[task] + slower + fastest
            if catches := self.catches[task]:
                model += mip.xsum(catches.values()) == 1
                model += leaves <= (departure := mip.xsum(map(mul, catches, catches.values()))) + TOLERANCE
                leaves = departure
            held = [max(float(problem.free[problem.agent[option]]) - earliest, 0.0) for option in assigned]
            if any(held):
                model += self.start[task] >= earliest + mip.xsum(map(mul, held, assigned.values()))
            if len(assigned) > 1:
                model += mip.xsum(assigned.values()) == self.taken[o]
            onward = leaves + float(problem.wait[task])
            followers = graph.after[graph.first_after[task] : graph.first_after[task + 1]].tolist()
            for follower in followers:
                model += onward <= self.start[follower]
            if not followers:
                self._complete(o, onward, float(self.onward[task]))
        for o in self.orders:
            model += self.on_time[o] <= self.taken[o]
        for o, days in self.lateness.items():
            model += days >= max(float(problem.fixed_until[o] - problem.due[o]), 0.0) * self.taken[o]

    def _complete(self, o: int, onward: mip.LinExpr, soonest: float) -> None:
        """The order is complete no sooner than this last task of a branch lets it move on."""
        horizon, due = self.problem.horizon, float(self.problem.due[o])
        self.model += onward <= horizon - (horizon - due) * self.on_time[o]
        if o in self.lateness:
            self.model += self.lateness[o] >= onward - due - max(soonest - due, 0.0) * (1 - self.taken[o])

    def _sequence_rivals(self) -> None:
        graph, earlier = self.problem.graph, dict[int, set[int]]()
        for task in self.tasks:
            before = graph.before[graph.first_before[task] : graph.first_before[task + 1]].tolist()
            earlier[task] = set(before).union(*map(earlier.__getitem__, before))
        self.before: dict[tuple[int, int], mip.Var] = {}
        for work in self.work_of.values():
            for one, other in combinations(work, 2):
                apart = self.latest_end[one] <= self.earliest[other] or self.latest_end[other] <= self.earliest[one]
                if one in earlier[other] or apart:
                    continue
                if (one, other) not in self.before:
                    self.before[one, other] = self.model.add_var(var_type=mip.BINARY)
                before, elsewhere = self.before[one, other], 2 - work[one][1] - work[other][1]
                for first, second, turned in ((one, other, 1 - before), (other, one, before)):
                    duration = work[first][0]
                    big = float(self.start[first].ub + duration - self.earliest[second])
                    self.model += self.start[first] + duration <= self.start[second] + big * (turned + elsewhere)

    def _avoid_fixed_tasks(self) -> None:
        """A task lies wholly before or after each fixed task that its agent has ahead."""
        shifts = self.problem.shifts
        self.behind: list[tuple[int, float, mip.Var]] = []
        for shift in np.flatnonzero(shifts.firm).tolist():
            begins, ends = float(shifts.closes[shift]) + OVERTIME, float(shifts.opens[shift + 1])
            for task, (duration, here) in self.work_of[int(shifts.first.searchsorted(shift, "right")) - 1].items():
                start, earliest = self.start[task], float(self.earliest[task])
                if earliest < ends and start.ub + duration > begins:
                    self.behind.append((task, ends, behind := self.model.add_var(var_type=mip.BINARY)))
                    self.model += start >= earliest + (ends - earliest) * (behind + here - 1)
                    self.model += start + duration <= begins + (start.ub + duration - begins) * (behind + 1 - here)

    def _limit_work(self) -> None:
        """An agent's tasks that cannot start before some time must fit between it and their latest end."""
        for work in self.work_of.values():
            for opens in {float(self.earliest[task]) for task in work}:
                tasks = [task for task in work if self.earliest[task] >= opens]
                room = float(self.latest_end[tasks].max()) - opens
                if sum(work[task][0] for task in tasks) > room:
                    self.model += mip.xsum(work[task][0] * work[task][1] for task in tasks) <= max(room, 0.0) + 1e-9

    def _respect_prices(self, saved: mip.LinExpr, prices: Prices) -> None:
        given_up = mip.xsum(
            row[DECLINED] * (1 - self.taken[o])
            + row[LATE] * (self.taken[o] - self.on_time[o])
            + row[ON_TIME] * self.on_time[o]
            for o, row in zip(self.orders, prices.regret[self.orders].clip(max=self._most).tolist(), strict=True)
        )
        # Lateness counts from the due time plus its tolerance here, and from the due time in the prices.
        slack = 1e-7 * self._most + 2 * TOLERANCE * float(self.problem.daily.sum())
        if prices.loss > -self._most and slack < self._most:
            scale = 1000 / (self._all_declined + self._most)
            self.model += scale * (saved + given_up) <= scale * (self._all_declined - prices.loss + slack)

    def columns(self, timings: Timings) -> list[float]:
        """A schedule as a complete start."""
        problem, values = self.problem, [0.0] * self.model.num_cols
        starts, completion = np.where(timings.option >= 0, timings.start, self.earliest), problem.fixed_until.copy()
        ends = starts + np.where(timings.option >= 0, problem.duration[timings.option], self.fastest)
        for task, start in self.start.items():
            o, option, leaves = problem.order[task], timings.option[task], ends[task]
            values[start.idx] = float(starts[task])
            if self.catches[task]:
                leaves = min(time for time in self.catches[task] if time >= leaves - TOLERANCE)
                values[self.catches[task][leaves].idx] = 1.0
            if option >= 0:
                completion[o] = max(completion[o], leaves + problem.wait[task])
                values[self.assigned[task][option].idx] = values[self.taken[o].idx] = 1.0
                values[self.on_time[o].idx] = float(completion[o] <= problem.due[o])
                if o in self.lateness:
                    values[self.lateness[o].idx] = max(float(completion[o] - problem.due[o]), 0.0)
        for (one, other), before in self.before.items():
            values[before.idx] = float(starts[one] + ends[one] < starts[other] + ends[other])
        for task, opens, behind in self.behind:
            values[behind.idx] = float(starts[task] >= opens)
        return values

    def timings(self, values: list[float]) -> Timings:
        option, start = np.full(self.problem.table.shape, -1, dtype=np.int64), np.zeros(self.problem.table.shape)
        for task, assigned in self.assigned.items():
            start[task] = values[self.start[task].idx]
            option[task] = next((option for option, var in assigned.items() if values[var.idx] > 0.5), -1)
        return Timings(option, start)


def prove(
    losses: Losses, start: Timings | None, target: float, prices: Prices | None, options: Options, send: Send
) -> None:
    """A worker's job. Sends Timings for each better schedule, and a float for each lower bound on the loss."""
    tight = TightModel(losses, options.solver or "highs", target, prices)
    answer = optimize(
        tight.model,
        options,
        start=start and tight.columns(start),
        on_log=lambda log: None if log.bound is None else send(tight.least_loss(log.bound)),
        on_solution=lambda saved, values: send(tight.timings(list(values))),
    )
    if answer.values is not None:
        send(tight.timings(list(answer.values)))
    if answer.bound is not None:
        send(tight.least_loss(float(answer.bound)))
