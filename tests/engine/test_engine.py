"""The auto method. Runs are measured in moves, or end when the gap closes, so no test depends on speed."""

import os
import time
from math import inf

import numpy as np
import pytest

import mipotc
from mipotc.core.kernels import new_random
from mipotc.core.problem import problem_of
from mipotc.core.solution import Solution, joined
from mipotc.engine import auto
from mipotc.engine.bound import Bounder, ladder
from mipotc.engine.proof import prover as proving
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.annealing import Climate, Tally, anneal
from mipotc.engine.search.dispatching import Dispatching, Recipe
from mipotc.engine.search.state import new_state
from mipotc.engine.search.stretch import stretches_of
from mipotc.engine.search.window import times_of, value_of, within_deadlines
from mipotc.simulation.fifo import fifo_solution
from tests.brute_force import optimum, tiny
from tests.helpers import instance, order

CASE_3 = mipotc.load("case-3")
NO_LIMIT = 3600


def converged(problem, profit):
    bounder = Bounder(problem, Knapsack(problem))
    bounder.spend(3e7, profit)
    return bounder


@pytest.mark.parametrize("seed", range(60))
def test_profit_optimum_and_bound_against_brute_force(seed):
    problem = tiny(seed, orders=4 - seed % 2, stages=2 + seed % 2, digits=[0, 1, 2, 7][seed // 2 % 4])
    best = optimum(problem)
    result = mipotc.solve(problem, iterations=[0, 300, 20_000][seed % 3], seed=seed, threads=1)
    assert result.fifo_profit <= result.profit <= best <= result.bound
    assert (result.status == "optimal") == (result.bound == result.profit)
    assert converged(problem_of(problem), result.fifo_profit).bound >= best


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_when_late_orders_share_optimistic_tables(seed, monkeypatch):
    monkeypatch.setattr(ladder, "LIMITS", ladder.LIMITS._replace(step_effort=10))
    problem = tiny(seed, orders=4, digits=5)
    assert converged(problem_of(problem), -100).bound >= optimum(problem)


@pytest.mark.parametrize("seed", range(8))
def test_incremental_evaluation_equals_full_evaluation(seed):
    generated = mipotc.generate(60, 6, seed=seed, variation=0.3 * (seed % 2), load=1.8, sharing=0.8)
    knapsack = Knapsack(problem := problem_of(generated))
    solution = Dispatching(problem, knapsack).solution(Recipe())
    length = len(solution.start)
    begin, end = (0, length) if seed < 4 else (length // 4, 3 * length // 4)
    (stretch,) = stretches_of(solution, knapsack.burden, [(begin, end)], np.random.default_rng(seed))
    piece = stretch.next_window(end - begin, np.random.default_rng(seed))
    window, state = piece.window, new_state(piece.window, piece.present)
    climate = Climate(30.0, 300.0, 1.0, 0.1, 1.0, 0, np.cumsum([0.2, 0.2, 0.15, 0.25, 0.1, 0.1]))
    tally, random = Tally(len(piece.present), 0, -inf), new_random(np.random.default_rng(seed))
    for _ in range(30):
        tally = Tally(*anneal(window, state, tally, climate, 333, True, random))
        sequence = state.sequence[: tally.length]
        starts, clock = times_of(window, sequence)
        assert np.array_equal(state.marks[-1], clock)
        assert np.array_equal(state.end[window.task[sequence]], starts + window.duration[sequence])
        assert np.array_equal(state.position[window.task[sequence]], np.arange(tally.length))
        assert (state.position >= 0).sum() == tally.length
    assert not np.array_equal(sequence, piece.present)

    # What the window gains, the whole schedule gains too, by the checker's count.
    kept = within_deadlines(window, state.best[: tally.best_length])
    gain = value_of(window, kept) - value_of(window, piece.present)
    parts = [solution.sequence.take(slice(begin)), piece.tasks.take(kept), solution.sequence.take(slice(end, None))]
    spliced = Solution(solution.problem, joined(parts))
    assert spliced.schedule(generated).profit(generated) == spliced.profit >= solution.profit + gain >= solution.profit


@pytest.mark.parametrize(("case", "best"), [("case-1", 3106), ("case-2", 11664)])
def test_the_small_cases_are_proven(case, best):
    result = mipotc.solve(mipotc.load(case), time_limit=NO_LIMIT)
    assert (result.status, result.profit, result.bound, result.bound_scope) == ("optimal", best, best, "problem")


def test_case_3_beats_the_grid_and_has_a_useful_bound():
    result = mipotc.solve(CASE_3, iterations=600_000, threads=2)
    assert 19_000 < result.profit < result.bound < 23_000


def test_a_tight_job_shop_is_solved_whole():
    shop = mipotc.generate(15, 10, seed=3, job_shop=True)
    result = mipotc.solve(shop, iterations=2_000_000, threads=2)
    assert result.fifo_profit <= result.profit == sum(item.revenue for item in shop.orders)


@pytest.mark.parametrize("threads", [1, 3])
def test_windows_improve_on_the_construction_and_repeat_exactly(threads):
    large = mipotc.generate(400, 6, seed=2)
    first, again, other = (mipotc.solve(large, iterations=150_000, threads=threads, seed=seed) for seed in (5, 5, 6))
    assert first.tasks == again.tasks != other.tasks
    assert first.fifo_profit < mipotc.solve(large, iterations=0).profit < first.profit <= first.bound


def test_never_below_the_warm_start():
    good = mipotc.solve(CASE_3, iterations=500_000, threads=1)
    assert mipotc.solve(CASE_3, iterations=0).profit < good.profit
    assert mipotc.solve(CASE_3, iterations=10, warm_start=good).profit >= good.profit
    with pytest.raises(mipotc.InputError, match="warm start is not feasible"):
        mipotc.solve(mipotc.load("case-1"), warm_start=good)


def test_a_gap_ends_the_solve_without_a_claim_of_optimality():
    result = mipotc.solve(CASE_3, gap=0.3, time_limit=NO_LIMIT)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.3


def test_ctrl_c_returns_the_best_so_far_and_progress_only_improves():
    seen = []

    def press_ctrl_c(progress):
        seen.append(progress)
        if progress.phase == "searching" and progress.profit > 18_000:
            raise KeyboardInterrupt

    result = mipotc.solve(CASE_3, time_limit=NO_LIMIT, callback=press_ctrl_c)
    assert result.interrupted
    assert result.profit >= seen[-1].profit
    assert [p.profit for p in seen] == sorted(p.profit for p in seen)
    assert [p.bound for p in seen] == sorted((p.bound for p in seen), reverse=True)


@pytest.mark.parametrize("phase", ["constructing", "searching"])
def test_after_ctrl_c_the_result_is_no_worse_than_the_best_rule(phase, monkeypatch):
    def press_ctrl_c(progress):
        if progress.phase == phase:
            raise KeyboardInterrupt

    monkeypatch.setattr(auto, "constructions", lambda problem, knapsack: [fifo_solution(CASE_3, problem)])
    result = mipotc.solve(CASE_3, iterations=100, threads=1, callback=press_ctrl_c)
    assert result.interrupted
    assert result.profit >= mipotc.solve(CASE_3, "largest-first").profit


def crash(*_):
    os._exit(9)


def overrun(*_):
    time.sleep(NO_LIMIT)


@pytest.mark.parametrize("job", [crash, overrun])
def test_a_failing_solver_costs_only_the_proof(job, monkeypatch):
    monkeypatch.setattr(proving, "prove", job)
    monkeypatch.setattr(Bounder, "_ascend", lambda self: iter(()))  # So that only the solver could close the gap.
    start = proving.Prover.start
    monkeypatch.setattr(proving.Prover, "start", lambda self, seconds: start(self, 0.1 if job is overrun else 600))
    phases = []

    def stop_after_the_proof(progress):
        phases.append(progress.phase)
        if "proving" in phases and progress.phase == "searching":
            raise KeyboardInterrupt

    two_for_one_place = instance([order("a", 9), order("b", 9, revenue=50)])
    result = mipotc.solve(two_for_one_place, time_limit=NO_LIMIT, callback=stop_after_the_proof)
    assert (result.status, result.profit, result.bound) == ("feasible", 70, 150)
    assert job is overrun or any("crashed" in note for note in result.notes)


def test_the_solver_proves_what_the_prices_cannot(monkeypatch):
    monkeypatch.setattr(Bounder, "_ascend", lambda self: iter(()))
    result = mipotc.solve(instance([order("a", 9), order("b", 9, revenue=50)]), time_limit=NO_LIMIT)
    assert (result.status, result.profit, result.solver) == ("optimal", 70, "highs")


def test_generate_is_seeded_and_follows_its_controls():
    plain = mipotc.generate(30, 4, 8, seed=1, sharing=0)
    assert plain == mipotc.generate(30, 4, 8, seed=1, sharing=0) != mipotc.generate(30, 4, 8, seed=2, sharing=0)
    assert (len(plain.orders), len(plain.agents)) == (30, 8)
    assert [len(stage.processing_times) for stage in plain.stages] == [2] * 4
    assert sum(len(s.processing_times) for s in mipotc.generate(30, 4, 8, sharing=1).stages) == 16
    assert mipotc.generate(30, 4, 8, seed=1, sharing=0, load=3).horizon < plain.horizon
    assert len({round(o.due - o.release, 2) for o in mipotc.generate(30, 4, slack=0).orders}) <= 2
    assert all(len(o.processing_times) == 4 for o in mipotc.generate(5, 4, variation=0.2).orders)
    for bad in ({"stages": 0}, {"load": 0}, {"orders": 10**9}, {"job_shop": True, "slack": 1}):
        with pytest.raises(mipotc.InputError, match=list(bad)[-1]):
            mipotc.generate(**bad)
