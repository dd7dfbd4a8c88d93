"""The words "optimal" and "bound" are true, under every rule and for every amount, by brute force."""

from fractions import Fraction
from math import inf
from pathlib import Path

import pytest

import mipotc
from mipotc.core.problem import problem_of
from mipotc.core.solution import solution_from_starts
from mipotc.data.options import Options
from mipotc.engine.bound import Bounder
from mipotc.engine.bound.grids import Grid
from mipotc.engine.incumbent import FalseBoundWarning
from mipotc.engine.proof.tight_model import Timings, prove, rival_pairs
from mipotc.engine.scarcity import Knapsack
from tests.brute_force import exact_optimum, exact_profit, tiny, tiny_branched, tiny_office, with_wild_amounts
from tests.helpers import instance, order

CLAIMS = Path(__file__).parent.parent / "faults" / "claims"
PROVABLE = ("route", "wait", "fixed", "daily_penalty", "required", "after", "departs", "now", "ahead")


def wild(seed):
    return with_wild_amounts([tiny, tiny_office, tiny_branched][seed % 3](seed, digits=[0, 2, 7, 1][seed % 4]), seed)


def settled(office, profit=-inf):
    bounder = Bounder(problem := problem_of(office), Knapsack(problem))
    bounder.spend(2e7, profit)
    return bounder


def assert_true_claims(office, seed):
    """Returns whether the optimum was reached."""
    best, result = exact_optimum(office), mipotc.solve(office, iterations=30_000, seed=seed, threads=1)
    if best == -inf or result.profit is None:
        assert (best, result.status) == (-inf, "no_solution")
        return True
    earned = exact_profit(office, [outcome.completion for outcome in result.orders])
    by_the_tolerance = Fraction(1e-9) * sum(Fraction(own.daily_penalty) for own in office.orders)
    assert min(result.bound, settled(office).bound) >= float(best - by_the_tolerance)
    assert result.status == "feasible" or earned >= best - by_the_tolerance
    return earned >= best - by_the_tolerance - Fraction(1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_with_every_rule_mixed_the_optimum_is_found_and_the_bound_holds(seed):
    assert assert_true_claims(tiny_branched(seed, digits=[0, 1, 2, 7][seed % 4]), seed)


@pytest.mark.parametrize("seed", range(90))
def test_amounts_from_a_billionth_to_a_quadrillion(seed):
    assert_true_claims(wild(seed), seed)


@pytest.mark.filterwarnings("ignore::mipotc.engine.incumbent.FalseBoundWarning")
def test_a_bound_that_is_slightly_too_low_is_caught(monkeypatch):
    appraise = Grid.appraise

    def too_sure(grid, buying=False):
        loss, error = appraise(grid, buying)
        return loss + 0.02, error

    monkeypatch.setattr(Grid, "appraise", too_sure)
    with pytest.raises(AssertionError):
        for seed in range(90):
            assert_true_claims(wild(seed), seed)


def test_a_bound_below_a_checked_profit_is_dropped_with_a_warning(monkeypatch):
    monkeypatch.setattr(Bounder, "loss", 1000.0)
    with pytest.warns(FalseBoundWarning):
        result = mipotc.solve(instance([order("a", 9), order("b", 9, revenue=50)]), iterations=1000)
    assert (result.status, result.profit, result.bound) == ("feasible", 70, 150)


@pytest.mark.parametrize("seed", range(48))
def test_the_tight_model_finds_and_proves_the_optimum(seed):
    digits, messages = [1, 6][seed % 2], []
    office = tiny(seed, orders=4, digits=digits) if seed < 12 else tiny_branched(seed, PROVABLE, digits=digits)
    best, bounder = float(exact_optimum(office)), settled(office)
    assert rival_pairs(bounder.losses) < inf
    prices, solver = bounder.prices if seed % 3 else None, ["highs", "cbc"][seed % 5 == 0]
    prove(bounder.losses, None, inf, prices, Options(solver=solver), messages.append)
    found = [message for message in messages if isinstance(message, Timings)]
    if best == -inf or not found:
        assert best == -inf or not bounder.losses.problem.table.size
        return
    assert solution_from_starts(problem_of(office), *found[-1]).profit == pytest.approx(best, abs=1e-3)
    assert bounder.losses.ceiling - messages[-1] == pytest.approx(best, abs=1e-2)


@pytest.mark.parametrize(("name", "best"), [("huge-penalty", 500), ("absence-after-horizon", 1236)])
def test_the_reported_faults(name, best):
    office = mipotc.load(CLAIMS / f"{name}.json")
    assert mipotc.load_schedule(CLAIMS / f"{name}.better.json").profit(office) == best
    result = mipotc.solve(office, iterations=50_000, threads=1)
    assert min(result.bound, settled(office).bound) >= best
    assert result.status == "feasible" or result.profit >= best


def test_the_order_of_a_task_list_never_matters():
    office = mipotc.load(CLAIMS / "repeated-stage-in-no-time.json")
    result = mipotc.solve(office, "earliest-due")
    assert mipotc.Schedule(tasks=result.tasks[::-1]).profit(office) == result.profit


def test_a_copy_of_an_instance_has_its_own_time_off():
    plan = mipotc.solve(office := instance([order("a")]), "fifo").schedule
    assert plan.violations(office.model_copy(update={"absences": {"A": ((0, 5),)}}))
