"""Rounds of the search: where to work, how and for how long, and how the results join the schedule."""

from functools import partial
from math import ceil, inf

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import best_worth
from mipotc.core.solution import Solution, joined
from mipotc.engine.search.annealing_run import ROAMING, Style
from mipotc.engine.search.cutting import Cut
from mipotc.engine.search.jobs import Blend, Job, Method, Outcome, along, on_the_whole
from mipotc.engine.search.lineup_run import is_flow_line, line_up
from mipotc.engine.search.memetic import MemeticSearch
from mipotc.engine.search.negotiated_congestion_run import bargain, bargain_in_line
from mipotc.engine.search.requests import is_dense
from mipotc.engine.search.specialists import ShareRule, Specialist, longer
from mipotc.engine.search.stretch import stretches_of, whole_of

_LEAST_WINDOW_TASKS, _MOST_WINDOW_TASKS, _SPANS_IN_A_WINDOW = 440, 3000, 2.5
"""A larger window holds more orders wholly, and makes each move dearer."""
_WHOLE_UP_TO = 1.6
"""A schedule of this many windows is searched as one."""
_MOST_TASKS_FOR_SPECIALISTS = 5000
"""The lineup and the breeders work on the whole problem only."""
_LONGEST_SWEEP, _LONGEST_WHOLE_RUN, _TYPICAL_TASKS = 1500.0, 400.0, 200
"""Moves for each task at which growth slows down, since several tries then find more than a longer one."""
_LAST_SWEEP = 6.0
"""How far a sweep stretches to be the last. Each one starts hot, and so keeps little of the one before."""
_ROUND_MOVES_PER_TASK, _LEAST_ROUND_MOVES = 4, 200_000
"""Each round evaluates the whole schedule anew, so it must be long enough to be worth that."""
_ENTRIES, _ROAMING_ENTRIES, _ROAMING_SHARE = (0.0, 0.0, 0.2, 0.4), (0.0, 0.2, 0.4, 0.55), 0.65
"""Where runs on the whole problem enter each curve, and how many of them take the one that roams."""
_LINEUP_MOVES = 150
"""Times the square of the orders: the longest run of the lineup. It is judged only once its runs are that long."""
_LINEUP = ShareRule(first_share=0.7, shares=(0.05, 0.6), margin=0.002)
_NEGOTIATION = ShareRule(first_share=0.8, shares=(0.15, 0.85), margin=0.005, first_moves=1200.0)
_NEGOTIATION_MOVES = 4500.0
"""For each task, at which growth slows down. With less time than for the first, annealing does better."""
_PRELUDE = 0.15
"""The share of the first negotiation's moves that go to other methods before it. They finish an easy problem."""
_TASKS_TO_NEGOTIATE = range(20, 2001)
"""With fewer, many short runs of the annealing do better. Settling a longer sequence takes too long."""
_MEMETIC_SHARES = (0.15, 0.35, 0.8)
"""Of the rounds while every order may fit: in general, in a flow line, and where a task has one agent."""
_MOST_HEAT = 30.0
"""For a run of the lineup. Valleys that differ in which large jobs come late lie far apart."""
_DRIFT = 0.15
"""How far `current` typically may fall below `best`, as a share of an order's worth."""
_RETURN = 0.1
"""The chance that a round which finds nothing sends `current` back to `best`."""
_PATIENCE = 8e6
"""Moves on the whole problem without a gain, after which the search starts afresh. Drift leaves only shallow ruts."""
_RIGID = 1.2
"""With fewer agents than this for a typical task, as in a job shop, tabu search is the stronger method."""


class Search:
    """Windows sweep along the `current` schedule, and each sweep works longer than the last.

    When one window holds everything, `current` may fall a little below `best`, to get out of a rut.
    """

    def __init__(self, first: Solution, burden: Floats, seed: int) -> None:
        self.best = self.current = self._first = self._leader = first
        """The leader is the best since the search last started afresh."""
        self._barren_moves = 0.0
        self._problem = problem = first.problem
        self._burden, self._generator = burden, np.random.default_rng(seed)
        self._worth = best_worth(problem)
        self._rigid = bool(problem.table.size and np.diff(problem.first_option)[problem.table].mean() < _RIGID)
        self._specialists = 0 < len(problem.table) <= _MOST_TASKS_FOR_SPECIALISTS and not problem.change_cost
        self._flow_line = self._specialists and is_flow_line(problem)
        self._lineup = Specialist(_LINEUP, self._flow_line)
        flexible = (self._flow_line or not self._rigid) and len(problem.table) in _TASKS_TO_NEGOTIATE
        self._negotiation = Specialist(_NEGOTIATION, flexible and is_dense(problem) and not problem.branched)
        self._memetic_share = self._specialists * _MEMETIC_SHARES[2 if self._rigid else self._flow_line]
        self._populations: list[MemeticSearch] = []
        self._moves_per_task, self._swept = 0.0, 1.0
        self._kind = "sweep"

    def offer(self, solution: Solution) -> None:
        if solution.rank > self.best.rank:
            self.best = self.current = self._leader = solution

    def plan(self, lanes: int, moves_left: float, moves_done: float, all_may_fit: bool) -> tuple[list[Job], float]:
        """A job for each lane, and the moves that each deserves. The arguments count moves for one lane."""
        if all_may_fit and moves_done and self._generator.random() < self._memetic_share:
            return self._evolving(lanes), max(_LEAST_ROUND_MOVES, moves_done / 10)
        least = _NEGOTIATION.first_moves * len(self._problem.table)
        ample = moves_done > _PRELUDE * least and moves_left > least
        if ample and self._generator.random() < self._negotiation.share:
            return self._negotiating(lanes, moves_left, moves_done)
        if self._generator.random() < self._lineup.share:
            return self._lining_up(lanes, moves_left, moves_done)
        length, size = len(self.current.start), window_size(self.current)
        if length <= _WHOLE_UP_TO * size:
            return self._on_the_whole(lanes, moves_left, moves_done)
        return self._sweeping(min(lanes, length // size), size, moves_left, moves_done)

    def _whole_jobs(self, piece: Cut, methods: list[Method]) -> list[Job]:
        return [partial(on_the_whole, piece, method, self._generator.spawn(1)[0]) for method in methods]

    def _on_the_whole(self, lanes: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        if self._barren_moves > _PATIENCE:
            self.current = self._leader = self._first
            self._barren_moves = 0.0
        self._kind, tasks = "whole", max(len(self.current.start), 20)
        most = max(_LONGEST_WHOLE_RUN * max(tasks / _TYPICAL_TASKS, 0.6) ** 1.5, moves_done / tasks / 40)
        self._moves_per_task = longer(self._moves_per_task, most, moves_left / tasks)
        self._barren_moves += self._moves_per_task * tasks
        piece = whole_of(self.current, self._burden, self._generator)
        methods = [self._blend(self._generator, small=tasks < 300) for _ in range(lanes)]
        return self._whole_jobs(piece, methods), self._moves_per_task * tasks

    def _lining_up(self, lanes: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        self._kind, draw, tasks = "lineup", self._generator, len(self._problem.table)
        most = max(_LINEUP_MOVES * len(self._worth) ** 2, moves_done / 10) / tasks
        piece = whole_of(self.current, self._burden, draw, everyone=True)
        methods: list[Method] = [Blend(Style(heat=_MOST_HEAT ** draw.random()), 0.0, line_up) for _ in range(lanes)]
        return self._whole_jobs(piece, methods), self._lineup.next_run(most, moves_left / tasks) * tasks

    def _negotiating(self, lanes: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        self._kind, piece = "negotiation", whole_of(self.current, self._burden, self._generator, everyone=True)
        tasks = len(self._problem.table)
        moves = self._negotiation.next_run(max(_NEGOTIATION_MOVES, moves_done / tasks / 10), moves_left / tasks)
        return self._whole_jobs(piece, [bargain_in_line if self._flow_line else bargain] * lanes), moves * tasks

    def _evolving(self, lanes: int) -> list[Job]:
        self._kind, piece = "memetic", whole_of(self.current, self._burden, self._generator, everyone=True)
        self._populations += [MemeticSearch(self._flow_line) for _ in range(lanes - len(self._populations))]
        return self._whole_jobs(piece, list(self._populations[:lanes]))

    def _sweeping(self, count: int, size: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        """Each lane has its own part of the schedule, and takes the next stretch of it."""
        self._kind, length = "sweep", len(self.current.start)
        part = length / count
        if self._swept > 1 - 1e-9:
            most = max(_LONGEST_SWEEP, moves_done / part / 4)
            self._swept, self._moves_per_task = 0.0, longer(self._moves_per_task, most, moves_left / part, _LAST_SWEEP)
        # A sweep that falls behind must still get to the end.
        self._moves_per_task = min(self._moves_per_task, max(moves_left / part / (1 - self._swept), 1.0))
        wanted = max(_ROUND_MOVES_PER_TASK * length, _LEAST_ROUND_MOVES, self._moves_per_task * size / 2)
        share = 1 / ceil(self._moves_per_task * part / wanted)
        spans = spans_of(length, count, self._swept + self._generator.uniform(-0.25, 0.25) * size / part, share, size)
        self._swept += share
        jobs: list[Job] = [
            partial(along, stretch, size, self._blend, self._generator.spawn(1)[0])
            for stretch in stretches_of(self.current, self._burden, spans, self._generator)
        ]
        return jobs, self._moves_per_task * part * share

    def _blend(self, draw: np.random.Generator, small: bool = False) -> Method:
        """A small problem gets many runs, and can afford to have most of them fail."""
        if self._kind == "sweep":
            return Blend(Style(0.0 if self._moves_per_task >= 30 else 0.4, 0.2), 0.6 * self._rigid)
        only_tabu = draw.random() < (0.6 if self._rigid else 0.1)
        greedy, kicked = draw.random() < 0.35, draw.random() < 0.25 * small
        style = Style(draw.choice(_ENTRIES), 1.0 if small else 0.5, greedy, kicked=kicked)
        if draw.random() < _ROAMING_SHARE:
            style = style._replace(curve=ROAMING, entry=draw.choice(_ROAMING_ENTRIES))
        return Blend(style, 1.0 if only_tabu else 0.6 if self._rigid else 0.3)

    def merge(self, outcomes: list[Outcome]) -> None:
        """Splice each stretch's best outcome into the schedule, and evaluate the whole anew."""
        merged, typical = spliced(self.current, outcomes), float(np.abs(self._worth).mean())
        drift = _DRIFT * self._generator.exponential() * typical * (self._kind in ("whole", "negotiation"))
        for kind, specialist in (("lineup", self._lineup), ("negotiation", self._negotiation)):
            if kind == self._kind:
                specialist.judge(-inf if merged.missing > self.best.missing else merged.value)
            elif merged.rank > self.best.rank or specialist.rival == -inf:
                specialist.rival = merged.value
        if merged.rank >= min(self.current.rank, (-self._leader.missing, self._leader.value - drift)):
            self.current = merged
        if merged.rank > self._leader.rank:
            self._barren_moves = 0.0
        if merged.rank >= self._leader.rank:
            self._leader = merged
        elif self._generator.random() < _RETURN:
            self.current = self._leader
        if merged.rank >= self.best.rank:
            self.best = merged


def window_size(solution: Solution) -> int:
    """Large enough that most orders lie wholly within some window."""
    task, first_task = solution.sequence.task, solution.problem.first_task
    if len(task) <= _LEAST_WINDOW_TASKS:
        return _LEAST_WINDOW_TASKS
    position = np.zeros(first_task[-1])
    position[task] = np.arange(len(task))
    span = np.median((position[first_task[1:] - 1] - position[first_task[:-1]])[solution.taken])
    return int(np.clip(_SPANS_IN_A_WINDOW * span, _LEAST_WINDOW_TASKS, _MOST_WINDOW_TASKS))


def spans_of(length: int, count: int, along: float, share: float, size: int) -> list[tuple[int, int]]:
    """In each of `count` equal parts of the positions, this share from `along` on, and a quarter window either side."""
    part, span = length / count, min(share * length / count + size / 2, length)
    begins = [int(np.clip((lane + along) * part - size / 4, 0, length - span)) for lane in range(count)]
    return [(begin, min(ceil(begin + span), limit)) for begin, limit in zip(begins, [*begins[1:], length], strict=True)]


def spliced(solution: Solution, outcomes: list[Outcome]) -> Solution:
    """Of outcomes for the same positions, the best is taken."""
    chosen = {(outcome.begin, outcome.end): outcome.tasks for outcome in sorted(outcomes, key=lambda o: o.gain)}
    parts, done = [], 0
    for begin, end in sorted(chosen):
        parts += [solution.sequence.take(slice(done, begin)), chosen[begin, end]]
        done = end
    return Solution(solution.problem, joined([*parts, solution.sequence.take(slice(done, None))]))
