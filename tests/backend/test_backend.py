"""The solvers' quirks, and the worker process that contains them."""

import os
import signal
import stat
import subprocess
import sys
import time

import mip
import psutil
import pytest

import mipotc
from mipotc import GeneralPrecedence, ModelSize, SolverError
from mipotc.backend.logs import known, parse_log
from mipotc.backend.matrix import jump_size
from mipotc.backend.optimize import optimize
from mipotc.backend.solvers import new_model
from mipotc.backend.worker import Worker
from mipotc.data.options import FORMULATION_NAMES, Options
from tests.brute_force import optimum, tiny
from tests.helpers import instance, order
from tests.solvers import GUROBI, solvers

CASE_1 = mipotc.load("case-1")
BUSY = CASE_1.replace(
    orders=[*CASE_1.orders, *(item.replace(id=f"{item.id}b", backlog_penalty=0) for item in CASE_1.orders[:4])]
)
"""It takes every solver a good while, and fits the licence that comes with gurobipy. Case I's best still fits."""


def workers():
    return [child for child in psutil.Process().children() if "_serve" in " ".join(child.cmdline())]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(("writer", "reader"), [("cbc", mip.HIGHS), ("highs", mip.CBC), ("cbc", mip.CBC)])
@pytest.mark.parametrize("method", FORMULATION_NAMES)
def test_an_exported_model_reads_back_to_the_same_optimum(tmp_path, method, writer, reader, suffix):
    awkward = "=a b\n" + "x" * 600
    problem = instance(
        [order(awkward, 0, 3), order("b", 1, 3, 70), order("c", 0, 2)], [{awkward: 2}], 5, agents=[awkward, "I"]
    )
    options = {"timepoints": 4} if method == "continuous-rtn" else {}
    formulation = mipotc.formulate(problem, method, solver=writer, dense=writer == reader.lower(), **options)
    path = tmp_path / "new folder" / f"model{suffix}"
    formulation.export(path)
    assert os.listdir(path.parent) == [path.name]
    assert "xxx" not in path.read_text()
    model = mip.Model(solver_name=reader)
    model.verbose = 0
    model.read(str(path))
    model.optimize()
    assert model.objective_value == pytest.approx(formulation.solve().objective)


@solvers
def test_jump_size_of_any_model(solver):
    model = new_model(solver)
    free = model.add_var(lb=-mip.INF)
    model.add_var()  # One bound.
    model.add_var(ub=3)  # Two bounds.
    model.add_var(lb=2, ub=2)  # Fixed.
    binary = model.add_var(var_type=mip.BINARY)
    model.add_var(ub=0, var_type=mip.BINARY)  # Binary and fixed.
    model.add_constr(free + binary <= 1)
    assert jump_size(model) == ModelSize(constraints=1 + (0 + 1 + 2 + 1) + (1 + 2), binaries=2, continuous=4)


@solvers
def test_the_log_gives_nodes_and_presolved_sizes_and_is_not_shown(solver, capfd):
    formulation = GeneralPrecedence(CASE_1.replace(orders=CASE_1.orders[:5]), solver=solver)
    formulation.solve(relax=True)
    stats = formulation.solve().stats
    assert stats.nodes is not None
    assert 0 < stats.presolved.binaries <= formulation.size().binaries
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    "line",
    [
        " L     12k      46       621  78.42%   3400.5   3106          0.53%     1351     15   9130     20118     4.0s",
        " ★     998       17     18     3106.0000 Previous solutio     3400.5000    0.68%      1.39",
    ],
)
def test_progress_lines(line):
    facts = parse_log(f"header\n{line}\n")
    assert facts.best == 3106
    assert 3400.5 < facts.bound < 3400.501


def test_huge_bounds_are_unknown():
    assert [known(value) for value in (-1.8e308, float("inf"), 5.0)] == [None, None, 5.0]


@solvers
def test_a_loose_gap_is_not_called_optimal(solver):
    result = GeneralPrecedence(CASE_1.replace(orders=CASE_1.orders[:6]), solver=solver).solve(gap=0.5)
    assert result.status == "feasible"
    assert result.profit <= 2600 <= result.bound
    assert result.gap <= 0.5 + 1e-9


@solvers
def test_a_limit_does_not_persist_into_the_next_solve(solver):
    problem = tiny(3)
    formulation = mipotc.QueueSlot(problem, solver=solver)
    optimize(formulation.model, Options(time_limit=1e-6))
    assert formulation.solve().objective == optimum(problem)


def test_a_crash_is_a_clear_error():
    class Crashing(GeneralPrecedence):
        def _add_constraints(self):
            psutil.Process().kill()

    with pytest.raises(SolverError, match="crashed"):
        mipotc.solve(CASE_1, Crashing)
    assert workers() == []


def test_the_limit_covers_model_building_and_keeps_the_warm_start():
    class NeverBuilt(GeneralPrecedence):
        def _add_constraints(self):
            time.sleep(3600)

    assert mipotc.solve(CASE_1, NeverBuilt, time_limit=0.1).status == "no_solution"
    result = mipotc.solve(CASE_1, NeverBuilt, time_limit=0.1, warm_start=mipotc.solve(CASE_1, "fifo"))
    assert (result.status, result.profit) == ("feasible", 2710)
    assert workers() == []


@pytest.mark.parametrize("solver", ["highs", GUROBI])
def test_ctrl_c_keeps_the_schedule_and_bound_that_were_reached(solver):
    seen = []

    def press_ctrl_c(progress):
        seen.append(progress)
        if progress.bound is not None and (progress.profit or 0) > 0:
            raise KeyboardInterrupt

    result = mipotc.solve(BUSY, "general-precedence", solver=solver, callback=press_ctrl_c)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert seen[-1].profit - 1e-3 <= result.profit < result.bound
    assert result.bound >= 3106
    assert workers() == []


def test_the_worker_leaves_standard_input_free_for_a_solver_that_is_loading():
    """On Windows, a library that touched a pipe with a pending read would wait for ever."""
    with Worker(lambda send: send((stat.S_ISFIFO(os.fstat(0).st_mode), os.read(0, 1)))) as worker:
        assert worker.receive(600) == (False, b"")


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(("writer", "reader"), [("cbc", mip.HIGHS), ("highs", mip.CBC)])
def test_an_exported_model_keeps_a_constant_in_its_objective(tmp_path, writer, reader, suffix):
    formulation = GeneralPrecedence(instance([order("a")]), solver=writer)
    formulation.model.objective += -12.5
    formulation.export(tmp_path / f"model{suffix}")
    model = mip.Model(solver_name=reader)
    model.verbose = 0
    model.read(str(tmp_path / f"model{suffix}"))
    model.optimize()
    result = formulation.solve()
    assert (model.objective_value, result.objective, result.profit, result.status) == (87.5, 87.5, 100, "optimal")


@solvers
def test_verbose_shows_the_log_and_still_reads_it(solver, capfd):
    ending = {"cbc": "Enumerated nodes", "highs": "Solving report", "gurobi": "Explored"}[solver]
    result = GeneralPrecedence(tiny(1), solver=solver).solve(verbose=True)
    assert result.stats.nodes is not None
    assert capfd.readouterr().out.count(ending) == 1


def test_an_unguarded_script_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import mipotc\nprint(mipotc.solve(mipotc.load('case-1'), 'discrete-stn').objective)\n")
    assert subprocess.check_output([sys.executable, script], text=True) == "885.0\n"


@pytest.mark.parametrize("killed", [False, True])
def test_no_worker_outlives_its_parent(killed):
    if not killed and sys.platform == "win32":
        pytest.skip("on Windows, Ctrl-C goes to a whole console and cannot be sent to one process")
    code = (
        "import mipotc, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "mipotc.solve(mipotc.load('case-1'), 'queue-slot', callback=lambda p: print(p.phase, flush=True))"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as parent:
        assert "solving\n" in iter(parent.stdout.readline, "")
        [worker] = psutil.Process(parent.pid).children()
        parent.kill() if killed else parent.send_signal(signal.SIGINT)
        parent.communicate(timeout=120)
    for _ in range(1200):
        try:
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.1)
    pytest.fail("the worker is still running")
