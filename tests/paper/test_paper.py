import csv
import json
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import mipotc
from mipotc import GeneralPrecedence, ModelSize, Result
from mipotc.paper import Row, Run, paper_runs, reproduce, runs_for
from mipotc.paper.runs import Measurement
from tests.helpers import instance, order

CASE_1 = mipotc.load("case-1")
QUICK = [Run(CASE_1, "discrete-stn", {"dt": 1}), Run(CASE_1, "discrete-rtn", {"dt": 1})]
NO_LIMIT = 3600


def dense_size(run):
    return tuple(dict(mipotc.formulate(run.instance, run.method, dense=True, **run.options).size()).values())


@pytest.mark.parametrize(
    "run",
    [
        pytest.param(
            run, id=f"{run.instance.name} {run.label}", marks=[pytest.mark.slow] * (run.published.size[0] > 150_000)
        )
        for run in paper_runs([1, 2])
    ],
)
def test_dense_sizes_match_tables_5_and_6(run):
    assert dense_size(run) == run.published.size


@pytest.mark.slow
def test_case_3_matches_three_cells_of_six():
    assert [dense_size(run) for run in paper_runs([3])] == [(557_300, 265_100, 1_050), (952_078, 465_000, 19_250)]


def test_the_paper_has_27_runs():
    assert [len(paper_runs([case])) for case in ("I", 2, "case-3")] == [15, 10, 2]


@pytest.mark.parametrize(
    ("index", "status", "objective", "bound", "extra_rows", "verdict", "reason"),
    [
        (0, "optimal", 3106, 3106, 0, "matched", ""),
        (0, "feasible", 3106, 3500, 0, "timed out", ""),
        (0, "no_solution", None, None, 0, "timed out", ""),
        (0, "optimal", 3000, 3000, 0, "different", "No reason is known for the difference in objective"),
        (0, "optimal", 3106, 3106, 1, "different", "No reason is known for the difference in constraints"),
        (3, "optimal", 2900, 2900, 0, "solved", ""),
        (14, "optimal", 3106, 3106, 0, "different", "order 10 fits"),
    ],
)
def test_verdicts(index, status, objective, bound, extra_rows, verdict, reason):
    run = paper_runs()[index]
    constraints, binaries, continuous = run.published.size
    size = ModelSize(constraints=constraints + extra_rows, binaries=binaries, continuous=continuous)
    result = Result(method=run.method, runtime=1, status=status, objective=objective, bound=bound)
    row = Row(run, Measurement(size=size, result=result, machine={}))
    assert row.verdict == verdict
    assert reason in row.reason


@pytest.mark.slow
def test_files_and_resuming(tmp_path):
    def interrupt(row, done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce(QUICK, out=tmp_path, time_limit=NO_LIMIT, callback=interrupt)
    [saved] = (tmp_path / "runs").iterdir()
    runtime = json.loads(saved.read_text())["result"]["runtime"]

    found = reproduce(QUICK, out=tmp_path, time_limit=NO_LIMIT, jobs=2)
    assert [row.verdict for row in found.rows] == ["matched"] * 2
    assert found.rows[0].ours["seconds"] == runtime
    assert "| discrete-stn dt=1 | matched | 885 (884) | 885 (884) |" in (tmp_path / "results.md").read_text()
    first = next(csv.DictReader((tmp_path / "results.csv").read_text("utf-8-sig").splitlines()))
    assert (first["constraints"], first["paper_constraints"], first["fifo_profit"]) == ("3949", "3949", "2710")
    assert "cbcbox" in json.loads((tmp_path / "results.json").read_text())["machines"][0]["cbc"]
    assert len(list(tmp_path.glob("case-1-*.png"))) == 4

    other = reproduce(QUICK[:1], out=tmp_path, time_limit=NO_LIMIT + 1)
    assert other.rows[0].ours["seconds"] != runtime


@pytest.mark.slow
def test_own_instances_and_methods_and_a_crash_among_them():
    class Broken(GeneralPrecedence):
        def _add_constraints(self):
            raise ZeroDivisionError("oops")

    own = instance([order("a")], name="case-1")  # The name alone does not make it the paper's.
    runs = [Run(own, Broken), *runs_for([own], ["general-precedence", "fifo"])]
    found = reproduce(runs, time_limit=NO_LIMIT, jobs=2)
    assert [(row.verdict, row.ours["profit"], row.paper) for row in found.rows] == [
        ("failed", None, {}),
        ("solved", 100, {}),
        ("solved", 100, {}),
    ]
    assert "oops" in found.to_markdown()


def test_a_lost_worker_fails_only_its_run():
    class Losing(ThreadPoolExecutor):
        def submit(self, job, *arguments):
            if job.args[0].method == "fifo":
                return super().submit(job, *arguments)
            lost = Future()
            lost.set_exception(ConnectionError("worker lost"))
            return lost

    with Losing() as executor:
        found = reproduce([QUICK[0], Run(CASE_1, "fifo")], executor=executor)
    assert [row.verdict for row in found.rows] == ["failed", "solved"]


@pytest.mark.slow
def test_a_process_pool():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        assert reproduce(QUICK[:1], executor=executor, time_limit=NO_LIMIT).rows[0].verdict == "matched"


@pytest.mark.slow
def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        found = reproduce(QUICK, scheduler=cluster.scheduler_address, time_limit=NO_LIMIT)
    assert [row.verdict for row in found.rows] == ["matched"] * 2
