"""One negotiation on one window, from no bookings to a sequence in which the annealing has settled the overlaps."""

from functools import partial
from math import ceil

import numpy as np

from mipotc.core.budget import Budget, between
from mipotc.core.kernels import Flags, Indices, new_random
from mipotc.engine.search.annealing import Tally, anneal
from mipotc.engine.search.annealing_run import REPAIRING, Style, climates, cool, move_mix
from mipotc.engine.search.lineup_run import line_up
from mipotc.engine.search.negotiated_congestion import negotiate
from mipotc.engine.search.requests import booked_plan, bucket_width, no_bookings, requests_of
from mipotc.engine.search.state import new_state
from mipotc.engine.search.window import Window, times_of, typical_time, typical_worth, value_of, within_deadlines

_CHARGES, _RATES = (0.03, 0.35), (0.58, 0.038)
"""At the start and the end: a task's worth of overlap costs this share of a job of ten tasks, and prices move by this
share of that. A high charge leaves less overlap, and fewer jobs."""
_VARIETY = 0.3
"""The spread of the last charge's logarithm from run to run."""
_SHORT_ROUTES = 0.6
"""The power by which the charge grows as routes get shorter, and each task so decides more."""
_NEGOTIATING, _SETTLING = 0.55, 0.6
"""The negotiation's share of the budget, and the settling's of the rest."""
_CELLS_PER_MOVE = 1500
"""Converts the negotiation's effort into the annealing's."""
_LINING_UP = 0.12
"""The lineup's share, in a flow line."""
_COLD, _COLD_LINEUP = Style(variety=0.0, curve=REPAIRING), Style(entry=0.6, variety=0.0)


def bargain(window: Window, sequence: Indices, budget: Budget, generator: np.random.Generator) -> Indices:
    """It starts afresh, and may end worse than the given sequence."""
    found, on_time = _negotiated(window, budget.part(_NEGOTIATING), generator)
    rest = budget.after(_NEGOTIATING)
    found = _settled(window, found, on_time, rest.part(_SETTLING), generator)
    return within_deadlines(window, cool(window, found, _COLD, rest.after(_SETTLING), generator))


def bargain_in_line(window: Window, sequence: Indices, budget: Budget, generator: np.random.Generator) -> Indices:
    """For a flow line, where moves of whole jobs put the last touches sooner."""
    found = bargain(window, sequence, budget.part(1 - _LINING_UP), generator)
    lined_up = line_up(window, found, _COLD_LINEUP, budget.after(1 - _LINING_UP), generator)
    return max(found, within_deadlines(window, lined_up), key=partial(value_of, window))


def _negotiated(window: Window, budget: Budget, generator: np.random.Generator) -> tuple[Indices, Flags]:
    """Jobs pass through each other while the charge is low, so it stays low for long."""
    width, random = bucket_width(window), new_random(generator)
    book = no_bookings(asks := requests_of(window, width))
    tasks, last = len(asks.wait), _CHARGES[1] * np.exp(generator.normal(0, _VARIETY))
    unit = typical_worth(window) * width / typical_time(window) * (10 * len(asks.worth) / tasks) ** _SHORT_ROUTES
    # The rough cost of a pass: its corridors, which pauses make dearer, then its bookings and prices along the grid.
    searched = (1 + 4 * asks.pauses[asks.agent]).sum() * book.exact.shape[1] / 2
    cells = searched + (tasks / 5 + 3 * len(asks.opens)) * asks.worked.shape[1]
    for share, moves in budget.steps(lambda: -np.inf):
        charge = unit * between(_CHARGES[0], last, share * share)
        negotiate(asks, book, ceil(moves * _CELLS_PER_MOVE / cells), charge, charge * between(*_RATES, share), random)
    return booked_plan(asks, book)


def _settled(
    window: Window, sequence: Indices, on_time: Flags, budget: Budget, generator: np.random.Generator
) -> Indices:
    """The same jobs, as near to their booked outcomes as the annealing gets them.

    The overlaps have become delays, which add up. Giving up a job for them now would be rash.
    """
    deadline, nothing, promised = window.deadline.copy(), np.zeros(len(window.deadline)), np.flatnonzero(on_time)
    deadline[promised] = np.minimum(window.due, deadline)[promised]
    held = window._replace(deadline=deadline, revenue=nothing, penalty=nothing)
    state, random, mix = new_state(window, sequence), new_random(generator), move_mix(window, 0.0)
    climate_at, found = climates(window, 0, _COLD, generator), state.sequence[: len(sequence)]
    for share, moves in budget.steps(lambda: -np.inf):
        if (times_of(window, found)[1] <= deadline).all():
            break
        anneal(held, state, Tally(len(found), 0, 0.0), climate_at(share / 2)._replace(mix=mix), moves, False, random)
    return found
