"""What the benchmarks share."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from mipotc.paper import paper_runs
from mipotc.paper.comparison import COUNTS


def paper_cases(keep=lambda run: True):
    """The paper's runs as parameters. Those that took it less than a second in case I are marked `quick`."""
    return [
        pytest.param(
            run,
            id=f"{run.instance.name}-{run.label.replace(' ', '-')}",
            marks=[pytest.mark.quick] * (run.instance.name == "case-1" and run.published.seconds < 0.5),
        )
        for run in paper_runs()
        if keep(run)
    ]


def note_paper(benchmark, run):
    benchmark.extra_info.update({f"paper_{name}": n for name, n in zip(COUNTS, run.published.size, strict=True)})
    benchmark.extra_info["paper_cpu_seconds"] = run.published.seconds


def in_fresh_process(function, *arguments):
    """The function's value, and the peak memory in MB of a process that did nothing else."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function, *arguments):
    value = function(*arguments)
    if sys.platform == "linux":  # ru_maxrss would start from the parent's peak.
        with open("/proc/self/status") as status:
            return value, next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
