"""The wait for `--out`, each time in a new process, so that imports count.

MIPOTC_DATA names a folder with northwind-orders.csv. MIPOTC_RELEASE names an unpacked earlier release, which is then
timed on the same files. The last benchmark says why the pictures have a painter of their own.
"""

import os
import subprocess
import sys
from pathlib import Path
from time import process_time

import pytest

import mipotc
from mipotc.report import gantt_by_agent, gantt_by_order
from mipotc.report.gantt.layout import agent_lanes, order_lanes
from mipotc.report.gantt.panels import chart_by_agent, chart_by_order
from mipotc.report.gantt.png import write_png

_PROCESS = [
    {"stage": "Check", "agent": "Office", "processing_time": "1h"},
    {"stage": "Pick", "agent": "Warehouse 1", "processing_time": "10h"},
    {"stage": "Pick", "agent": "Warehouse 2", "processing_time": "12h"},
    {"stage": "Ship", "agent": "Dock", "processing_time": "2h"},
]
"""Too slow for some of the orders, so that the report has a bottleneck to look for."""
_TIMED = """
import sys, time, mipotc
folder, method = sys.argv[1:]
instance, result = mipotc.load(f"{folder}/instance.json"), mipotc.load_result(f"{folder}/result.json")
mipotc.solve(mipotc.load("case-1"), method, **({"iterations": 1} if method == "auto" else {}))
began = time.perf_counter()
mipotc.write_outputs(instance, result, f"{folder}/out")
print(time.perf_counter() - began)
"""


def northwind():
    if "MIPOTC_DATA" not in os.environ:
        pytest.skip("set MIPOTC_DATA")
    path = Path(os.environ["MIPOTC_DATA"], "northwind-orders.csv")
    return mipotc.load(path, _PROCESS, hours="Mon-Fri 09:00-17:00", columns={"revenue": "freight"})


def generated():
    return mipotc.generate(5000, 10)


def office():
    return mipotc.generate(5000, 10, 50, office=True)


def seconds(source, folder, method):
    """After a solve by `auto`, numba is loaded already; after one by `fifo`, the report has to load it."""
    command, environment = [sys.executable, "-c", _TIMED, str(folder), method], os.environ | {"PYTHONPATH": str(source)}
    return round(float(subprocess.check_output(command, cwd=source, env=environment)), 2)


@pytest.mark.parametrize("make", [northwind, generated, office])
def test_write_outputs(benchmark, tmp_path, make):
    instance = make()
    result = mipotc.solve(instance, time_limit=10)
    mipotc.save(instance, tmp_path / "instance.json")
    mipotc.save(result, tmp_path / "result.json")
    benchmark.pedantic(mipotc.write_outputs, (instance, result, tmp_path / "out"))  # It compiles, if need be.
    source = Path(mipotc.__file__).parents[1]
    benchmark.extra_info["tasks"] = len(result.tasks)
    for method in ("auto", "fifo"):
        benchmark.extra_info[f"seconds_after_{method}"] = seconds(source, tmp_path, method)
    if (release := os.environ.get("MIPOTC_RELEASE")) and result.format_version == instance.format_version == 1:
        benchmark.extra_info["seconds_of_release"] = seconds(Path(release).resolve(), tmp_path, "fifo")
    assert mipotc.load_result(tmp_path / "out" / "result.json").profit == result.profit


@pytest.mark.parametrize(("orders", "stages"), [(50, 10), (800, 3), (5000, 10)])
def test_the_painter_against_matplotlib(benchmark, tmp_path, orders, stages):
    """Both pictures with their layout, and without the second that importing matplotlib takes."""
    instance = mipotc.generate(orders, stages)
    result = mipotc.solve(instance, "fifo")

    def paint():
        for chart, lanes in ((chart_by_order, order_lanes), (chart_by_agent, agent_lanes)):
            write_png(chart(instance, result, lanes(instance, result)), tmp_path / "painted.png")

    gantt_by_order(case := mipotc.load("case-1"), mipotc.solve(case, "fifo"))
    began = process_time()
    benchmark.pedantic(paint)
    painted = process_time()
    for figure in (gantt_by_order, gantt_by_agent):
        figure(instance, result).savefig(tmp_path / "drawn.png", dpi=100)
    ours, theirs = painted - began, process_time() - painted
    benchmark.extra_info.update(painter=round(ours, 2), matplotlib=round(theirs, 2))
    assert 2 * ours < theirs
