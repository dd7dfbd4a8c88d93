"""Rounds of the search: where to work, how and for how long, and how the results join the schedule."""

from functools import partial
from math import ceil, inf

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import best_worth
from mipotc.core.problem import has_pauses
from mipotc.core.solution import Solution, joined
from mipotc.engine.search.annealing_run import ROAMING, Style
from mipotc.engine.search.cutting import Cut
from mipotc.engine.search.jobs import Blend, Job, Method, Outcome, along, on_the_whole
from mipotc.engine.search.lineup_run import is_flow_line, line_up
from mipotc.engine.search.memetic import MemeticSearch
from mipotc.engine.search.negotiated_congestion_run import bargain, bargain_in_line
from mipotc.engine.search.requests import is_dense
from mipotc.engine.search.specialists import Specialist, longer
from mipotc.engine.search.strategy import STRATEGY
from mipotc.engine.search.stretch import stretches_of, whole_of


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
        self._rigid = bool(problem.table.size and np.diff(problem.first_option)[problem.table].mean() < STRATEGY.rigid)
        self._specialists = 0 < len(problem.table) <= STRATEGY.most_tasks_for_specialists and not problem.change_cost
        self._flow_line = self._specialists and is_flow_line(problem)
        self._lineup = Specialist(STRATEGY.lineup, self._flow_line)
        flexible = (self._flow_line or not self._rigid) and len(problem.table) in STRATEGY.tasks_to_negotiate
        rule, many = STRATEGY.negotiation, len(problem.table) > STRATEGY.many_tasks
        rule = rule._replace(first_moves=STRATEGY.moves_for_many) if many else rule
        self._negotiation = Specialist(rule, flexible and is_dense(problem) and not problem.branched)
        self._memetic_share = self._specialists * STRATEGY.memetic_shares[self._rigid]
        self._populations: list[MemeticSearch] = []
        self._moves_per_task, self._swept = 0.0, 1.0
        self._kind = "sweep"

    def offer(self, solution: Solution) -> None:
        if solution.rank > self.best.rank:
            self.best = self.current = self._leader = solution

    def plan(self, lanes: int, moves_left: float, moves_done: float, all_may_fit: bool) -> tuple[list[Job], float]:
        """A job for each lane, and the moves that each deserves. The arguments count moves for one lane."""
        if all_may_fit and moves_done and self._generator.random() < self._memetic_share:
            return self._evolving(lanes), max(STRATEGY.least_round_moves, moves_done / 10)
        prelude = STRATEGY.prelude * STRATEGY.negotiation.first_moves * (tasks := len(self._problem.table))
        ample = moves_done > prelude and moves_left > self._negotiation.rule.first_moves * tasks
        if ample and self._generator.random() < self._negotiation.share:
            return self._negotiating(lanes, moves_left, moves_done)
        if self._generator.random() < self._lineup.share:
            return self._lining_up(lanes, moves_left, moves_done)
        length, size = len(self.current.start), window_size(self.current)
        if length <= STRATEGY.whole_up_to * size:
            return self._on_the_whole(lanes, moves_left, moves_done)
        size //= STRATEGY.narrowing if has_pauses(self._problem) else 1
        return self._sweeping(min(lanes, length // size), size, moves_left, moves_done)

    def _whole_jobs(self, piece: Cut, methods: list[Method]) -> list[Job]:
        return [partial(on_the_whole, piece, method, self._generator.spawn(1)[0]) for method in methods]

    def _on_the_whole(self, lanes: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        if self._barren_moves > STRATEGY.patience:
            self.current = self._leader = self._first
            self._barren_moves = 0.0
        self._kind, tasks = "whole", max(len(self.current.start), 20)
        most = max(
            STRATEGY.longest_whole_run * max(tasks / STRATEGY.typical_tasks, 0.6) ** 1.5, moves_done / tasks / 40
        )
        self._moves_per_task = longer(self._moves_per_task, most, moves_left / tasks)
        self._barren_moves += self._moves_per_task * tasks
        piece = whole_of(self.current, self._burden, self._generator)
        methods = [self._blend(self._generator, small=tasks < 300) for _ in range(lanes)]
        return self._whole_jobs(piece, methods), self._moves_per_task * tasks

    def _lining_up(self, lanes: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        self._kind, draw, tasks = "lineup", self._generator, len(self._problem.table)
        most = max(STRATEGY.lineup_moves * len(self._worth) ** 2, moves_done / 10) / tasks
        piece = whole_of(self.current, self._burden, draw, everyone=True)
        methods: list[Method] = [
            Blend(Style(heat=STRATEGY.most_heat ** draw.random()), 0.0, line_up) for _ in range(lanes)
        ]
        return self._whole_jobs(piece, methods), self._lineup.next_run(most, moves_left / tasks) * tasks

    def _negotiating(self, lanes: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        self._kind, piece = "negotiation", whole_of(self.current, self._burden, self._generator, everyone=True)
        tasks = len(self._problem.table)
        moves = self._negotiation.next_run(max(STRATEGY.negotiation_moves, moves_done / tasks / 10), moves_left / tasks)
        return self._whole_jobs(piece, [bargain_in_line if self._flow_line else bargain] * lanes), moves * tasks

    def _evolving(self, lanes: int) -> list[Job]:
        self._kind, piece = "memetic", whole_of(self.current, self._burden, self._generator, everyone=True)
        self._populations += [MemeticSearch() for _ in range(lanes - len(self._populations))]
        return self._whole_jobs(piece, list(self._populations[:lanes]))

    def _sweeping(self, count: int, size: int, moves_left: float, moves_done: float) -> tuple[list[Job], float]:
        """Each lane has its own part of the schedule, and takes the next stretch of it."""
        self._kind, length = "sweep", len(self.current.start)
        part = length / count
        if self._swept > 1 - 1e-9:
            most = max(STRATEGY.longest_sweep, moves_done / part / 4)
            self._swept, self._moves_per_task = (
                0.0,
                longer(self._moves_per_task, most, moves_left / part, STRATEGY.last_sweep),
            )
        # A sweep that falls behind must still get to the end.
        self._moves_per_task = min(self._moves_per_task, max(moves_left / part / (1 - self._swept), 1.0))
        wanted = max(
            STRATEGY.round_moves_per_task * length, STRATEGY.least_round_moves, self._moves_per_task * size / 2
        )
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
        style = Style(draw.choice(STRATEGY.entries), 1.0 if small else 0.5, greedy, kicked=kicked)
        if draw.random() < STRATEGY.roaming_share:
            style = style._replace(curve=ROAMING, entry=draw.choice(STRATEGY.roaming_entries))
        return Blend(style, 1.0 if only_tabu else 0.6 if self._rigid else 0.3)

    def merge(self, outcomes: list[Outcome]) -> None:
        """Splice each stretch's best outcome into the schedule, and evaluate the whole anew."""
        merged, typical = spliced(self.current, outcomes), float(np.abs(self._worth).mean())
        drift = STRATEGY.drift * self._generator.exponential() * typical * (self._kind in ("whole", "negotiation"))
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
        elif self._generator.random() < STRATEGY.going_back:
            self.current = self._leader
        if merged.rank >= self.best.rank:
            self.best = merged


def window_size(solution: Solution) -> int:
    """Large enough that most orders lie wholly within some window."""
    task, first_task = solution.sequence.task, solution.problem.first_task
    if len(task) <= STRATEGY.least_window_tasks:
        return STRATEGY.least_window_tasks
    position = np.zeros(first_task[-1])
    position[task] = np.arange(len(task))
    span = np.median((position[first_task[1:] - 1] - position[first_task[:-1]])[solution.taken])
    return int(np.clip(STRATEGY.spans_in_a_window * span, STRATEGY.least_window_tasks, STRATEGY.most_window_tasks))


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
