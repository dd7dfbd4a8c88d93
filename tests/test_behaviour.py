"""One suite for every method and every solver, on instances whose answer is evident."""

import pytest

import mipotc
from mipotc import InputError
from mipotc.data.options import FORMULATION_NAMES
from tests.helpers import instance, order
from tests.solvers import solvers

TWO = [{"A": 1}, {"B": 1}]
# Name: the instance, its optimum, and what FIFO earns.
SCENARIOS = {
    "no orders": (instance([]), 0, 0),
    "release at 0": (instance([order("a", 0, 1)]), 100, 100),
    "released before the start": (instance([order("a", -3, 1), order("b", -2, -1)]), 170, 170),
    "release after the horizon": (instance([order("a", 12, 15), order("b")]), 70, 70),
    "nothing can be done": (instance([order("a", 12, 15)]), -30, -30),
    "due after the horizon": (instance([order("a", 9, 50)]), 100, 100),
    "due cannot be met": (instance([order("a", 1, 2)], TWO), 70, 70),
    "due at release": (instance([order("a", 0, 0)]), 70, 70),
    "done exactly at due": (instance([order("a", 1, 3)], TWO), 100, 100),
    "done exactly at the horizon": (instance([order("a", 8, 10)], TWO), 100, 100),
    "barely late at the horizon": (instance([order("a", 9, 9.9995)]), 70, 70),
    "zero revenue": (instance([order("a", revenue=0), order("b", revenue=0, backlog_penalty=0)]), 0, 0),
    "idle agent": (instance([order("a")], agents=["Idle", "A"]), 100, 100),
    "horizon off the grid": (instance([order("a", 1, 9), order("b", 2, 9)], horizon=2.5), 70, 70),
    "thousands": (instance([order("a", 1000, 3000), order("b", 1000, 3000)], [{"A": 1500}], 4000), 170, 170),
    "one agent for both stages": (instance([order("a"), order("b", revenue=50)], [{"A": 1}] * 2, 3), 70, 70),
    "waiting pays": (instance([order("a", 0, 9), order("b", 1, 3)], [{"A": 2}]), 200, 170),
    "own agents": (
        instance([order("a", due=2), order("b", due=2, processing_times={"s1": {"B": 2}})], [{"A": 2}]),
        200,
        200,
    ),
    "own table replaces": (instance([order("a", due=2, processing_times={"s1": {"B": 3}})]), 70, 70),
}
scenarios = pytest.mark.parametrize("name", SCENARIOS)


@scenarios
@pytest.mark.parametrize("dense", [False, True])
@solvers
@pytest.mark.parametrize("method", FORMULATION_NAMES)
def test_formulations(name, method, solver, dense):
    problem, best, _ = SCENARIOS[name]
    options = {"timepoints": 6} if method == "continuous-rtn" else {}
    if method.startswith(("discrete", "aggregated")) and name == "thousands":
        options = {"dt": 100}
    result = mipotc.formulate(problem, method, solver=solver, dense=dense, **options).solve()
    assert (result.status, result.objective, result.profit) == ("optimal", best, best)
    assert result.schedule.violations(problem) == []


@scenarios
def test_fifo(name):
    problem, _, profit = SCENARIOS[name]
    assert mipotc.solve(problem, "fifo").profit == profit


@scenarios
def test_auto(name):
    problem, best, _ = SCENARIOS[name]
    result = mipotc.solve(problem, time_limit=600)
    assert (result.status, result.profit, result.bound, result.gap) == ("optimal", best, best, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "simplex"}, "unknown method 'simplex'"),
        ({"method": "queue-slot", "solver": "cplex"}, "unknown solver 'cplex'"),
        ({"method": "queue-slot", "solver": ""}, "unknown solver ''"),
        ({"method": "discrete-stn", "dt": 0}, "dt: should be greater than 0"),
        ({"method": "discrete-stn", "dt": float("nan")}, "dt: should be a finite number"),
        ({"method": "continuous-rtn", "timepoints": 1}, "timepoints: should be greater than or equal to 2"),
        ({"method": "general-precedence", "dt": 1}, "dt: not an option of method general-precedence"),
        ({"method": "discrete-rtn", "timepoints": 5}, "timepoints: not an option"),
        ({"method": "fifo", "solver": "cbc"}, "solver: not an option of method fifo"),
        ({"relax": True}, "relax: not an option of method auto"),
        ({"timelimit": 3}, "timelimit: not an option"),
        ({"time_limit": -1}, "time_limit: should be greater than 0"),
        ({"threads": 0}, "threads"),
        ({"warm_start": "result.json"}, "warm_start: should be a Result or a Schedule"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        mipotc.solve(instance([order("a")]), **options)
