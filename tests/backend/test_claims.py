"""A bound or a proof is handed out only when it is known to be one, wherever the solver stops."""

import os
import random
import re
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import compress, product
from math import inf, ulp
from pathlib import Path

import mip
import pytest

import mipotc
from mipotc import GeneralPrecedence
from mipotc.backend.logs import LogFacts, parse_log
from mipotc.backend.optimize import optimize
from mipotc.backend.solvers import new_model
from mipotc.backend.tiers import exact, narrowed
from mipotc.data.options import Options
from mipotc.formulations import claims, results
from mipotc.formulations.claims import TOO_CLOSE
from tests.brute_force import optimum, tiny
from tests.helpers import instance, order
from tests.solvers import solvers

CASE_1 = mipotc.load("case-1")
OPTIMUM, RELAXATION = 3106, 4346
LOGS = {path.stem: path.read_text("utf-8") for path in Path(__file__).with_name("logs").iterdir()}
"""Of the general precedence model of case I, stopped by the clock."""
Status = mip.OptimizationStatus


def limit_of(log):
    return float(found[1]) if (found := re.search(r"seconds +1e\+08 → (\S+)", log)) else inf


def replayed(log, status, value, bound, constant=0.0, **options):
    """The answer of `optimize` when CBC prints this log and states these figures."""
    model = new_model("cbc")
    model.objective = 100 * model.add_var(var_type=mip.BINARY) + constant
    model.optimize()

    def replay(*_):
        os.write(1, log.encode())
        return status

    model.solver.optimize = replay
    model.solver.get_objective_value, model.solver.get_objective_bound = lambda: value, lambda: bound
    return optimize(model, Options(**{"time_limit": limit_of(log), **options}))


def times(problem, *factors):
    """With each order's amounts multiplied by its factor; the last holds for the rest."""
    factors = [*factors, *factors[-1:] * len(problem.orders)]
    return problem.replace(
        orders=[
            item.replace(revenue=item.revenue * factor, backlog_penalty=item.backlog_penalty * factor)
            for item, factor in zip(problem.orders, factors, strict=False)
        ]
    )


@pytest.mark.parametrize("name", LOGS)
def test_a_log_that_breaks_off_anywhere_gives_no_false_figure(name):
    log = LOGS[name]
    seen = [parse_log(log[:end], limit_of(log)) for end in [*range(0, len(log), 23), len(log)]]
    assert all(facts.bound is None or OPTIMUM <= facts.bound < RELAXATION + 1 for facts in seen)
    assert all(facts.best is None or facts.best <= OPTIMUM for facts in seen)
    assert seen[-1].bound is not None


def test_the_table_of_cuts_gives_bounds_and_no_profit():
    log = LOGS["cbc-time-in-cuts"]
    table = log[log.index("  Pass     Rows") : log.index("✔ Stopped")]
    first_two = parse_log("".join(table.splitlines(keepends=True)[:4]))
    assert (first_two.best, first_two.bound) == (None, pytest.approx(4339.6, abs=0.05))
    assert parse_log(table.partition("\n")[2]) == LogFacts()


@pytest.mark.parametrize("status", [Status.FEASIBLE, Status.OPTIMAL])
@pytest.mark.parametrize("stated", [612, 700])
@pytest.mark.parametrize("name", [name for name in LOGS if name.startswith("cbc")])
def test_what_cbc_states_after_its_clock_ran_out_is_not_believed(name, stated, status):
    answer = replayed(LOGS[name], status, 612, stated)
    assert (answer.objective, answer.proven) == (612, False)
    assert OPTIMUM <= answer.bound < RELAXATION + 1


def test_nor_is_infeasibility():
    assert not replayed(LOGS["cbc-time-in-cuts"], Status.INFEASIBLE, None, None).infeasible


@pytest.mark.parametrize("dropped", ["-0", "-833"])
def test_a_root_that_the_clock_dropped_gives_no_bound(dropped):
    log = LOGS["cbc-time-in-heuristics"].replace("Bound: 4346", f"Bound: {dropped}")
    assert replayed(log, Status.FEASIBLE, -833, float(dropped)).bound is None


def test_a_row_from_the_last_moments_gives_no_bound():
    rows = " ★  16  12  12  2204 B&B  3708.3367  22.88%  1.59\n     20   1   3  2204      2204   0.00%  2.00\n"
    assert parse_log(rows, time_limit=2).bound == pytest.approx(3708.3367, abs=1e-3)


def test_a_constant_that_cbc_does_not_log_is_added_to_its_bound():
    answer = replayed(LOGS["cbc-time-in-heuristics"], Status.FEASIBLE, 9167, 14346, constant=1e4)
    assert (answer.log.best, answer.bound) == (9167, pytest.approx(RELAXATION + 1e4))


@solvers
@pytest.mark.parametrize("limit", [{"max_nodes": 0}, {"max_nodes": 3}, {"max_solutions": 1}, {"max_solutions": 2}])
def test_stops_on_counted_limits(solver, limit):
    model = GeneralPrecedence(times(CASE_1.replace(orders=CASE_1.orders[:6]), 1e-9), solver=solver).model
    model.cut_passes = 2
    model.optimize = partial(model.optimize, **limit)
    logs, found = [], []
    answer = optimize(model, Options(), on_log=logs.append, on_solution=lambda value, _: found.append(value))
    best = 2600e-9
    assert all(best * (1 - 1e-9) <= bound < 2 * best for bound in filter(None, [x.bound for x in (answer, *logs)]))
    assert all(abs(value) <= best * (1 + 1e-6) for value in [*found, answer.objective or 0])
    assert not answer.proven or answer.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
@solvers
@pytest.mark.parametrize("seconds", [0.002 * 1.4**n for n in range(23)])
def test_stops_on_the_clock(solver, seconds):
    result = GeneralPrecedence(CASE_1, solver=solver).solve(time_limit=seconds)
    assert result.bound is None or result.bound >= OPTIMUM
    assert result.status != "optimal" or result.profit == OPTIMUM


@solvers
@pytest.mark.parametrize("factors", [[1e-18], [1e-9], [1e-5], [1e13], [1, 1e-9], [1e9, 1], [1e-9, 1]], ids=str)
def test_the_optimum_whatever_the_size_of_the_amounts(solver, factors):
    for seed in (1, 2):
        problem = times(tiny(seed), *factors)
        result = GeneralPrecedence(problem, solver=solver).solve()
        assert result.status == "optimal"
        assert result.bound == result.profit == pytest.approx(optimum(problem), rel=1e-14, abs=0)


@solvers
def test_amounts_too_far_apart_for_a_solver_give_a_bound_and_no_proof(solver):
    book = [order(str(revenue), revenue=revenue, backlog_penalty=0) for revenue in (5e14 - 3, 5e14, 1, 2)]
    result = GeneralPrecedence(instance(book, horizon=3), solver=solver).solve()
    assert (result.status, result.notes) == ("feasible", (TOO_CLOSE,))
    assert 1e15 - 3 <= result.profit <= 1e15 - 1 <= result.bound <= 1.00001e15


def with_wide_amounts(seed):
    """Three digits at any size, any digits in a range, near ties, or round millions beside cents."""
    rng, problem = random.Random(seed), tiny(seed, orders=4, digits=0)
    least, base = rng.uniform(-9, 6), 10 ** rng.uniform(-3, 14)
    amount = [
        lambda: float(f"{10 ** rng.uniform(-9, 15):.3g}"),
        lambda: 10 ** rng.uniform(least, least + 9),
        lambda: base * (1 + rng.randint(0, 9) * 10.0 ** -rng.randint(4, 13)),
        lambda: 10.0 ** rng.randint(7, 15) if rng.random() < 0.3 else rng.randint(1, 500) / 100,
    ][seed % 4]
    return problem.replace(orders=[item.replace(revenue=amount(), backlog_penalty=amount()) for item in problem.orders])


def check_claims(seed, method, solver):
    problem = with_wide_amounts(seed)
    best, result = optimum(problem), mipotc.formulate(problem, method, solver=solver).solve()
    rounding = 4 * ulp(max(abs(best), *(item.revenue for item in problem.orders)))
    assert result.profit <= best + rounding
    assert result.bound >= best - rounding
    assert result.status == "feasible" or result.profit >= best - rounding
    relaxed = mipotc.formulate(problem, method, solver=solver).solve(relax=True)
    assert relaxed.bound >= best - rounding


@solvers
@pytest.mark.parametrize("seed", [*range(12), *(pytest.param(n, marks=pytest.mark.slow) for n in range(12, 200))])
def test_claims_hold_for_amounts_from_a_billionth_to_1e15(seed, solver):
    # All times are whole days, so the grid holds every schedule.
    check_claims(seed, ["general-precedence", "discrete-stn", "discrete-rtn"][seed % 3], solver)


def test_that_check_finds_a_solver_that_is_taken_at_its_word(monkeypatch):
    monkeypatch.setattr(claims, "some_sum_between", lambda *_: False)
    with pytest.raises(AssertionError):
        for seed in range(2, 200, 4):
            check_claims(seed, "discrete-stn", "cbc")


@solvers
def test_a_penalty_that_means_never_late_is_solved_and_proven(solver):
    problem = tiny(5, orders=4)
    first, *others = problem.orders
    cents = [item.replace(revenue=item.revenue + 0.01 * n) for n, item in enumerate(others)]
    problem = problem.replace(orders=[first.replace(backlog_penalty=1e12), *cents])
    formulation = GeneralPrecedence(problem, solver=solver)
    result = formulation.solve()
    assert (result.status, result.profit) == ("optimal", pytest.approx(optimum(problem), rel=1e-15))
    assert formulation.B[first.id].obj == -1e12
    assert formulation.model.objective_value == pytest.approx(result.profit, abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_narrowed_amounts_rank_alike_and_give_back_the_true_sums(seed):
    rng = random.Random(seed)
    amounts = [rng.choice([-7, -1, 2, 3]) * 10.0 ** rng.choice([-9, -2, 0, 6, 14]) for _ in range(6)]
    seen, tiers = narrowed(amounts)
    assert max(map(abs, seen)) < max(map(abs, amounts)) or not tiers
    for picks in product([0, 1], repeat=6):
        total = sum(map(exact, compress(seen, picks)))
        for tier in tiers:
            total += tier.hidden(total)
        assert total == sum(map(exact, compress(amounts, picks)))


@pytest.mark.parametrize(("low", "high", "found"), [(10, 10.9, False), (10, 11, True), (11, 100, False), (0, 1, True)])
def test_sums_between(low, high, found):
    terms = [[Fraction(0), Fraction(10)], [Fraction(0), Fraction(1)]]
    assert claims.some_sum_between(terms, Fraction(low), Fraction(high)) == found


def test_a_bound_below_the_profit_is_dropped_with_a_warning(monkeypatch):
    monkeypatch.setattr(results, "optimize", lambda *a, **k: replace(optimize(*a, **k), bound=99.0))
    with pytest.warns(mipotc.MipotcWarning, match="discarded"):
        result = GeneralPrecedence(instance([order("a")])).solve()
    assert (result.status, result.profit, result.bound) == ("feasible", 100, None)


@solvers
def test_scaling_leaves_the_model_as_it_was(solver):
    model = new_model(solver)
    x, y = model.add_var(ub=1), model.add_var(ub=1)
    row = model.add_constr(x + y <= 1.5)
    model.objective = 3e-9 * x + 1e-9 * y + 2e-9
    close = partial(pytest.approx, rel=1e-9, abs=0)
    for _ in range(2):
        assert optimize(model, Options()).objective == close(5.5e-9)
        assert (x.obj, y.obj, model.objective_const, model.sense) == (3e-9, 1e-9, 2e-9, mip.MAXIMIZE)
        assert (x.x, y.x, model.objective_value, abs(row.pi)) == (1, 0.5, close(5.5e-9), close(1e-9))
        assert (model.verbose, model.max_mip_gap) == (0, 1e-4)
    model.objective = 4 * x
    model.optimize()
    assert model.objective_value == 4


@solvers
def test_a_model_that_minimises_improves_on_its_start(solver):
    problem = instance([order("a")])
    formulation = GeneralPrecedence(problem, solver=solver)
    formulation.model.objective = mip.minimize(5 * formulation.F["a"] + 1)
    result = formulation.solve(warm_start=mipotc.solve(problem, "fifo"))
    assert (result.status, result.objective, result.profit) == ("optimal", 1, -30)
