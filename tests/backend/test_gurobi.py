"""What is particular to Gurobi. The tests that take `solvers` run on it too."""

import subprocess
import sys

import mip
import pytest

import mipotc
from mipotc import GeneralPrecedence, InputError, ModelTooLargeError, SolverError
from mipotc.backend.optimize import optimize
from mipotc.backend.solvers import new_model
from mipotc.data.options import Options
from tests.brute_force import tiny
from tests.solvers import needs_gurobi, why_not_gurobi

gurobipy = pytest.importorskip("gurobipy")
CASE_1 = mipotc.load("case-1")


@pytest.fixture
def solves(monkeypatch):
    """The parameters and the start that each solve was given."""
    seen, real = [], gurobipy.Model

    class Watched(real):
        def optimize(self, callback):
            given = self.Params
            seen.append((given.TimeLimit, given.MIPGap, given.Threads, given.Seed, self.Start))
            super().optimize(callback)

    monkeypatch.setattr(gurobipy, "Model", Watched)
    return seen


def failing(monkeypatch, name, number, message):
    def fail(*arguments, **keywords):
        raise gurobipy.GurobiError(number, message)

    monkeypatch.setattr(gurobipy, name, fail)


@needs_gurobi
@pytest.mark.parametrize(("method", "objective"), [("general-precedence", 3106), ("discrete-stn", 885)])
def test_case_1(method, objective):
    result = mipotc.formulate(CASE_1, method, solver="gurobi").solve()
    assert (result.solver, result.status, result.objective) == ("gurobi", "optimal", objective)


@needs_gurobi
def test_the_options_and_the_start_reach_it(solves):
    formulation = GeneralPrecedence(CASE_1, solver="gurobi")
    result = formulation.solve(time_limit=500, gap=10, threads=2, seed=7, warm_start=mipotc.solve(CASE_1, "fifo"))
    [(limit, *others, start)] = solves
    assert (limit <= 500, others) == (True, [10, 2, 7])
    assert sum(var.obj * value for var, value in zip(formulation.model.vars, start, strict=True)) == 2710
    assert 2710 <= result.profit <= 3106 <= result.bound


@needs_gurobi
def test_the_relaxation_leaves_the_model_integer():
    formulation = GeneralPrecedence(CASE_1, solver="gurobi")
    assert formulation.solve(relax=True).objective == 4346
    assert formulation.size().binaries == 330


@needs_gurobi
@pytest.mark.parametrize("feasible", [False, True])
def test_infeasible_is_told_from_unbounded(feasible):
    model = new_model("gurobi")
    x, y, z = (model.add_var(var_type=mip.INTEGER) for _ in range(3))
    model.add_constr(y + z >= 3)
    model.add_constr(y + 2 * z <= 2 + 4 * feasible)
    model.objective = x + y
    if feasible:
        with pytest.raises(SolverError, match="status unbounded"):
            optimize(model, Options())
    else:
        assert optimize(model, Options()).infeasible


@needs_gurobi
def test_a_researchers_own_additions_hold():
    model = new_model("gurobi")
    x, y, z = (model.add_var(ub=1) for _ in range(3))
    model.objective = 3 * x + 2 * y + z
    model.add_sos([(x, 1), (y, 2)], 1)
    model.add_lazy_constr(z <= 0.5)
    assert (model.optimize(), x.x, y.x, z.x) == (mip.OptimizationStatus.OPTIMAL, 1, 0, 0.5)
    model.lazy_constrs_generator = mip.ConstrsGenerator()
    with pytest.raises(InputError, match="no generator"):
        model.optimize()


@needs_gurobi
def test_ctrl_c_in_a_callback_is_not_swallowed():
    def press(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize(GeneralPrecedence(tiny(1), solver="gurobi").model, Options(), on_solution=press)


@needs_gurobi
def test_a_model_beyond_the_licence_says_just_that():
    model = new_model("gurobi")
    model.objective = mip.xsum(model.add_vars(2001, ub=1))
    try:
        assert optimize(model, Options()).objective == 2001
    except ModelTooLargeError as error:
        assert str(error) == "the model is larger than this Gurobi licence allows; use cbc or highs"
    else:
        pytest.skip("this licence has no limit on size")


def test_an_expired_licence_is_named_and_skips_the_tests(monkeypatch):
    failing(monkeypatch, "Env", gurobipy.GRB.Error.NO_LICENSE, "License expired\n2020-01-01")
    assert "no valid licence (License expired 2020-01-01)" in why_not_gurobi()
    with pytest.raises(InputError, match="License expired"):
        mipotc.solve(CASE_1, solver="gurobi")


@needs_gurobi
def test_another_error_is_not_blamed_on_the_licence(monkeypatch):
    failing(monkeypatch, "Model", gurobipy.GRB.Error.OUT_OF_MEMORY, "Out of memory")
    with pytest.raises(SolverError, match=r"^gurobi failed with error 10001: Out of memory$"):
        GeneralPrecedence(tiny(1), solver="gurobi").solve()


def test_without_gurobipy_the_extra_is_named():
    code = "import sys, mipotc; sys.modules['gurobipy'] = None;"
    code += "mipotc.DiscreteSTN(mipotc.load('case-1'), solver='gurobi')"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "InputError: solver: gurobi needs the package gurobipy" in ended.stderr
