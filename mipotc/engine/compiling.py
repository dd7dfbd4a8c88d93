"""Compiling the kernels ahead of a solve, so that the time limit applies to the search alone."""

import gc
import logging
from collections.abc import Callable
from contextlib import ExitStack, suppress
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
from mipotc.engine.search.dispatching import Rule, dispatch
from mipotc.engine.search.insertion import Setting, construct
from mipotc.engine.search.lineup_run import line_up
from mipotc.engine.search.negotiation_run import bargain
from mipotc.engine.search.queueing import queue_up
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


def _run_one_half() -> None:
    window, generator = _toy_window(), np.random.default_rng(0)
    cool(window, _NOTHING, Style(), _ONE_MOVE, generator)
    press(window, _NOTHING, _ONE_MOVE, generator)
    line_up(window, _NOTHING, Style(), _ONE_MOVE, generator)
    bargain(window, _NOTHING, _ONE_MOVE, generator)


def _run_the_other() -> None:
    toy = Instance.from_dict(TOY)
    knapsack = Knapsack(problem := problem_of(toy))
    Bounder(problem, knapsack).spend(1e5, -1.0)
    dispatch(problem, knapsack, Rule())
    Stretch(construct(problem, knapsack, Setting(1.0, 1.0)), knapsack.burden, 0, 1, 1, False)
    rule_profits(toy)
    queue_up(_toy_window(), np.ones(2), _ONE_MOVE, np.random.default_rng(0))


def _compile_the_other(send: Send) -> None:
    gc.disable()
    _run_the_other()


def load_kernels(announce: Callable[[], None]) -> float:
    """Run every kernel on a toy. Returns the seconds spent if they had to be compiled, and otherwise 0.

    A second process compiles half of them into the cache meanwhile.
    """
    if _loaded.is_set():
        return 0.0
    began = monotonic()
    helpers: list[Worker] = []
    with ExitStack() as stack:

        def prepare() -> None:
            logging.getLogger("mipotc").warning(_ANNOUNCEMENT)
            stack.enter_context(without_garbage_collection())
            if cores() > 1:
                helpers.append(stack.enter_context(Worker(_compile_the_other)))
            announce()

        listener = stack.enter_context(on_first_compilation(prepare))
        _run_one_half()
        with suppress(MipotcError):
            while helpers and not helpers[0].finished:
                helpers[0].receive(0.1)
        _run_the_other()
    _loaded.set()
    return monotonic() - began if listener.happened else 0.0
