import mip
import pytest

import mipotc
from mipotc import ContinuousRTN, DiscreteRTN, DiscreteSTN, GeneralPrecedence, MipotcWarning, QueueSlot
from mipotc.backend.matrix import satisfies
from mipotc.data.options import FORMULATION_NAMES
from mipotc.formulations.plans import exact_schedule, plan_of
from tests.brute_force import optimum, tiny
from tests.helpers import instance, order

CASE_1 = mipotc.load("case-1")
SOLVERS = ["cbc", "highs"]
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def best_of_case_1():
    return mipotc.solve(CASE_1, time_limit=600)


@pytest.mark.parametrize("kind", [DiscreteRTN, DiscreteSTN])
@pytest.mark.parametrize(
    ("dt", "value"), [(1, 885), (0.5, 1647), (0.1, 2512), (0.05, 2512), pytest.param(0.01, 3106, marks=slow)]
)
def test_discrete_optima_of_case_1(kind, dt, value):
    model = kind(CASE_1, dt=dt)
    assert model.solve(relax=True).objective == pytest.approx(value)
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", value)
    assert result.profit >= value
    assert "say nothing of the true optimum" in str(result)


@slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("case", "method", "options", "value"),
    [
        ("case-1", "general-precedence", {}, 3106),
        ("case-1", "continuous-rtn", {"timepoints": 10}, 2359),
        ("case-2", "discrete-stn", {"dt": 1}, 8894),
        ("case-2", "discrete-stn", {"dt": 0.5}, 9324),
    ],
)
def test_slow_optima(case, method, options, value, solver):
    result = mipotc.solve(mipotc.load(case), method, solver=solver, **options)
    assert (result.status, result.objective) == ("optimal", value)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize(
    ("kind", "options", "value"),
    [
        (GeneralPrecedence, {}, 4346),
        (QueueSlot, {}, 4324),
        (ContinuousRTN, {"timepoints": 10}, 3163),
        (ContinuousRTN, {"timepoints": 13}, 4099.1),
        (ContinuousRTN, {"timepoints": 15}, 4277.1),
    ],
)
def test_relaxations_of_case_1(kind, options, value, dense):
    result = kind(CASE_1, dense=dense, solver="highs", **options).solve(relax=True)
    assert result.objective == pytest.approx(value, abs=0.05)
    assert (result.profit, result.tasks) == (None, ())


@pytest.mark.parametrize("seed", [*range(10), *(pytest.param(seed, marks=slow) for seed in range(10, 40))])
def test_against_brute_force(seed):
    problem = tiny(seed)
    best, solver = optimum(problem), SOLVERS[seed % 2]

    def value(kind, **options):
        sparse = kind(problem, solver=solver, **options)
        dense = kind(problem, solver=SOLVERS[1 - seed % 2], dense=True, **options)
        assert sparse.solve(relax=True).objective == pytest.approx(dense.solve(relax=True).objective, abs=1e-3)
        result = sparse.solve()
        assert result.status == "optimal"
        assert result.objective <= result.profit <= best
        assert dense.solve().objective == pytest.approx(result.objective)
        return result.objective

    assert value(GeneralPrecedence) == value(QueueSlot) == best
    assert value(DiscreteRTN, dt=0.25) == value(DiscreteSTN, dt=0.25)
    value(ContinuousRTN, timepoints=5)


@pytest.mark.parametrize("seed", range(10))
def test_enough_time_points_give_the_true_optimum(seed):
    problem = tiny(seed, orders=2)
    result = ContinuousRTN(problem, timepoints=8, solver=SOLVERS[seed % 2]).solve()
    assert result.objective == optimum(problem)


@pytest.mark.parametrize("seed", range(10))
def test_a_grid_that_holds_every_time_gives_the_true_optimum(seed):
    problem = tiny(seed, digits=1)
    assert DiscreteSTN(problem, dt=0.1).solve().objective == optimum(problem)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("method", FORMULATION_NAMES)
@pytest.mark.parametrize("seed", range(6))
def test_a_start_is_a_complete_solution_with_the_schedules_profit(seed, method, dense):
    problem = tiny(seed, digits=0)
    start = exact_schedule(problem, plan_of(problem, mipotc.solve(problem, "fifo").schedule))
    formulation = mipotc.formulate(problem, method, dense=dense, solver=SOLVERS[seed % 2])
    values = formulation._as_columns(plan_of(problem, start))
    assert satisfies(formulation.model, values)
    assert sum(var.obj * values[var.idx] for var in formulation.model.vars) == start.profit(problem)
    values[formulation.F["0"].idx] = 1 - values[formulation.F["0"].idx]
    assert not satisfies(formulation.model, values)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("kind", "options"), [(QueueSlot, {}), (ContinuousRTN, {"timepoints": 20})])
def test_case_1_accepts_its_optimum_as_a_start(best_of_case_1, kind, options, solver):
    result = kind(CASE_1, solver=solver, **options).solve(warm_start=best_of_case_1, time_limit=0.2)
    assert (result.objective, result.profit) == (3106, 3106)
    assert not any("warm start" in note for note in result.notes)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [(DiscreteSTN, {"dt": 1}, "does not fit this time grid"), (ContinuousRTN, {"timepoints": 5}, "5 time points")],
)
def test_a_start_that_does_not_fit_says_so(best_of_case_1, kind, options, message):
    with pytest.warns(MipotcWarning, match=message):
        result = kind(CASE_1, **options).solve(warm_start=best_of_case_1)
    assert result.status == "optimal"
    assert any(message in note for note in result.notes)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", FORMULATION_NAMES)
def test_add_a_constraint_and_solve_again(method, solver):
    problem = instance([order("big"), order("small", revenue=10)], horizon=1)
    formulation = mipotc.formulate(problem, method, solver=solver)
    first = formulation.solve(threads=2)
    assert first.profit == 70
    formulation.model.add_constr(formulation.F["small"] == 1)
    with pytest.warns(MipotcWarning, match="breaks one of the model's constraints"):
        assert formulation.solve(warm_start=first).profit == -20
    assert formulation.F["small"].x == pytest.approx(1)
    formulation.model.add_constr(formulation.F["big"] == 1)
    impossible = formulation.solve()
    assert (impossible.status, impossible.profit, impossible.tasks) == ("no_solution", None, ())


def test_a_constraint_on_times_survives_without_the_left_shift():
    formulation = GeneralPrecedence(instance([order("a")]))
    formulation.model.add_constr(formulation.Ts["a", 1] == 4)
    assert formulation.solve().tasks[0].start == 0
    assert formulation.solve(shift_left=False).tasks[0].start == 4


def test_a_subclass_replaces_one_family():
    class FulfilAll(GeneralPrecedence):
        def _assign_at_most_one_agent(self):
            for o, l in self.tasks:
                self._require(self._assigned(o, l) == 1)

    problem = instance([order("a", 0, 2, 1, 0), order("b", 1, 2, 100, 50), order("c", 0, 9, 0, 0)], [{"A": 1}])
    result = mipotc.solve(problem, FulfilAll)
    assert (len(result.tasks), result.profit, result.bound_scope) == (3, 101, "model")


def test_an_absent_variable_is_0_and_a_wrong_index_is_an_error():
    formulation = GeneralPrecedence(CASE_1)
    assert isinstance(formulation.W["4", 1, "CSR"], mip.Var)
    assert formulation.W["4", 1, "Logistics"] + 1 == 1
    with pytest.raises(KeyError, match="F has no index 4"):
        formulation.F[4]


@pytest.mark.parametrize("method", FORMULATION_NAMES)
def test_sparse_models_fix_nothing_to_0(method):
    assert all(var.ub > 0 for var in mipotc.formulate(CASE_1, method).model.vars)


@pytest.mark.parametrize(
    ("method", "options", "advice"),
    [
        ("discrete-stn", {"dt": 1e-9}, "a larger dt"),
        ("discrete-rtn", {"dt": 0.1, "dense": True}, "the sparse model"),
        ("continuous-rtn", {"timepoints": 10**6}, "fewer timepoints"),
    ],
)
def test_a_huge_model_is_refused(method, options, advice):
    with pytest.raises(mipotc.ModelTooLargeError, match=advice):
        mipotc.formulate(mipotc.load("case-3"), method, **options)


@pytest.mark.parametrize("kind", [GeneralPrecedence, QueueSlot])
def test_a_huge_order_book_is_refused(kind):
    with pytest.raises(mipotc.ModelTooLargeError, match="fewer orders or the method auto"):
        kind(instance([order(str(n)) for n in range(3000)]))
