"""What one lane does in one round. A job's `budget.should_stop` is told its gain over the present solution."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from mipotc.core.budget import Budget
from mipotc.core.kernels import Indices
from mipotc.core.solution import Sequence
from mipotc.engine.search.annealing_run import Style, cool
from mipotc.engine.search.cutting import Cut
from mipotc.engine.search.stretch import Stretch
from mipotc.engine.search.tabu_run import press
from mipotc.engine.search.window import Window, value_of, within_deadlines

Method = Callable[[Window, Indices, Budget, np.random.Generator], Indices]
"""Makes another sequence of a window from one that is within its deadlines."""


class Outcome(NamedTuple):
    """The tasks that are to stand for the positions from `begin` up to `end`."""

    begin: int
    end: int
    tasks: Sequence
    gain: float


Job = Callable[[Budget], Outcome]


@dataclass(frozen=True)
class Blend:
    """The method of most jobs: anneal in some style, then give the share `tabu` to the tabu search."""

    style: Style
    tabu: float
    anneal: Callable[[Window, Indices, Style, Budget, np.random.Generator], Indices] = cool

    def __call__(self, window: Window, sequence: Indices, budget: Budget, generator: np.random.Generator) -> Indices:
        if self.tabu < 1:
            annealed = self.anneal(window, sequence, self.style, budget.part(1 - self.tabu), generator)
            sequence = within_deadlines(window, annealed)
        if self.tabu > 0:
            sequence = press(window, sequence, budget.after(1 - self.tabu), generator)
        return sequence


def _apply(
    piece: Cut, method: Method, budget: Budget, generator: np.random.Generator, gained: float = 0.0
) -> tuple[Indices, float]:
    window = piece.window._replace(shift=piece.window.shift.copy())
    if not len(window.stage):
        return piece.present, 0.0
    before = value_of(window, piece.present)
    own = budget._replace(should_stop=lambda value: budget.should_stop(gained + value - before))
    sequence = method(window, piece.present, own, generator)
    return sequence, value_of(window, sequence) - before


def on_the_whole(piece: Cut, method: Method, generator: np.random.Generator, budget: Budget) -> Outcome:
    """The outcome may be worse than the present solution."""
    sequence, gain = _apply(piece, method, budget, generator)
    return Outcome(0, len(piece.present), piece.tasks.take(sequence), gain)


def along(
    stretch: Stretch,
    size: int,
    choose: Callable[[np.random.Generator], Method],
    generator: np.random.Generator,
    budget: Budget,
) -> Outcome:
    """Move a window of this size along the stretch by half its length at a time, and keep what is no worse."""
    gained, moves = 0.0, budget.moves
    while stretch.tasks_to_come and not budget.spent(-1, gained):
        piece = stretch.next_window(size, generator)
        own = budget._replace(moves=moves).part(1 / (1 + ceil(stretch.tasks_to_come / (size / 2) - 0.4)))
        sequence, gain = _apply(piece, choose(generator), own, generator, gained)
        if gain > -1e-9:
            stretch.accept(piece, sequence)
            gained += gain
        moves -= own.moves if stretch.tasks_to_come and moves < np.inf else 0
    return Outcome(stretch.begin, stretch.end, stretch.tasks(), gained)
