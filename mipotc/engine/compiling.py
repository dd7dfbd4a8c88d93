"""Compiling the kernels ahead of a solve, so that the time limit applies to the search alone."""

import gc
import logging
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from math import inf
from threading import Event
from time import monotonic
from typing import Any

import numpy as np

from mipotc.backend.worker import Send, Worker
from mipotc.core.budget import Budget
from mipotc.core.kernels import cores, on_first_compilation, without_garbage_collection
from mipotc.core.problem import problem_of
from mipotc.core.solution import Sequence
from mipotc.data.instance import Instance
from mipotc.engine.bound import Bounder
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.annealing_run import Style, cool
from mipotc.engine.search.cutting import Surroundings, Times, cut
from mipotc.engine.search.dispatching import Dispatching, Recipe
from mipotc.engine.search.insertion import Filling
from mipotc.engine.search.lineup_run import line_up
from mipotc.engine.search.negotiated_congestion_run import bargain
from mipotc.engine.search.stretch import Stretch
from mipotc.engine.search.tabu_run import press
from mipotc.engine.search.window import Window
from mipotc.errors import MipotcError
from mipotc.simulation.rules import rule_profits

_ANNOUNCEMENT = "Compiling mipotc's search. This happens once, and does not count against the time limit."
_ONE_MOVE = Budget(1, inf, lambda value: False)
TOY: dict[str, Any] = {
    "horizon": 2,
    "stages": [{"name": "stage", "processing_times": {"agent": 1}}],
    "orders": [{"id": "order", "release": 0, "due": 2, "revenue": 1, "backlog_penalty": 1}],
}
_NOTHING = np.zeros(0, dtype=np.uint32)
_loaded = Event()


def _toy_window() -> Window:
    problem, none = problem_of(Instance.from_dict(TOY)), np.zeros(0, dtype=np.int64)
    free, by = Times(problem.ready, problem.release, problem.free), Times(problem.due, problem.due, problem.due)
    around = Surroundings(free, by, problem.required, problem.due)
    return cut(problem, problem.duration, Sequence(none, none), np.zeros(1, dtype=np.int64), around).window


def _annealing() -> None:
    cool(_toy_window(), _NOTHING, Style(), _ONE_MOVE, np.random.default_rng(0))


def _rules() -> None:
    rule_profits(toy := Instance.from_dict(TOY))
    Dispatching(problem := problem_of(toy), Knapsack(problem)).solution(Recipe())


def _specialists() -> None:
    window, generator = _toy_window(), np.random.default_rng(0)
    press(window, _NOTHING, _ONE_MOVE, generator)
    line_up(window, _NOTHING, Style(), _ONE_MOVE, generator)
    bargain(window, _NOTHING, _ONE_MOVE, generator)


def _bound_and_starts() -> None:
    knapsack = Knapsack(problem := problem_of(Instance.from_dict(TOY)))
    Bounder(problem, knapsack).spend(1e5, -1.0)
    (plan := Filling(problem)).insert(problem.source, problem.due, knapsack.burden)
    Stretch(plan.solution(), knapsack.burden, 0, 1, 1, False)


_PARTS = (_annealing, _rules, _specialists, _bound_and_starts)
"""They take about equally long to compile."""


def _compile(first: int, processes: int, send: Send) -> None:
    gc.disable()
    for part in _PARTS[first::processes]:
        part()


def load_kernels(announce: Callable[[], object]) -> float:
    """Run every kernel on a toy. Returns the seconds spent if they had to be compiled, and otherwise 0.

    Further processes compile their parts into the cache meanwhile.
    """
    if _loaded.is_set():
        return 0.0
    began, processes = monotonic(), 4 if cores() >= 4 else min(cores(), 2)
    helpers: list[Worker] = []
    with ExitStack() as stack:

        def prepare() -> None:
            logging.getLogger("mipotc").warning(_ANNOUNCEMENT)
            stack.enter_context(without_garbage_collection())
            helpers.extend(stack.enter_context(Worker(partial(_compile, n, processes))) for n in range(1, processes))
            announce()

        listener = stack.enter_context(on_first_compilation(prepare))
        for part in _PARTS[::processes]:
            part()
        for helper in helpers:
            with suppress(MipotcError):
                while not helper.finished:
                    helper.receive(0.1)
        for part in _PARTS:
            part()
    _loaded.set()
    return monotonic() - began if listener.happened else 0.0
