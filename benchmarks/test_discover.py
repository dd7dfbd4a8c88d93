"""Discovery: its fit to public logs, and its time and memory on a million events.

    MIPOTC_LOGS=FOLDER pytest benchmarks/test_discover.py

The folder holds event logs, such as the five of docs/discovery.md. Without it only the generated logs are run.
"""

import os
import time
from pathlib import Path

import numpy as np
import pytest

import mipotc
from benchmarks.common import in_fresh_process
from mipotc.mining.fit import POOR

FOLDER = os.environ.get("MIPOTC_LOGS")
LOGS = sorted(path for path in Path(FOLDER).iterdir() if {".csv", ".xes"} & set(path.suffixes)) if FOLDER else []
PUBLISHED = {"LoanApp": (2.7, 20.4), "PurchasingExample": (558, 677), "Production": (24.7, 89.2)}
"""The cycle time distances in hours of AgentSimulator and of Simod, from Kirchdorfer et al. (2024)."""


@pytest.mark.parametrize("path", LOGS, ids=lambda path: path.name)
def test_fit(benchmark, path):
    fit = benchmark.pedantic(mipotc.discover, (path,), {"time_limit": 0}, rounds=1).fit
    later = fit.held_out
    benchmark.extra_info.update(
        mean_hours=round(fit.whole.logged.mean(), 1),
        whole_share=round(fit.whole.share, 3),
        held_out_hours=round(later.distance, 1),
        within_log_hours=round(later.distance_within_log, 1),
        naive_hours=round(later.naive_distance, 1),
    )
    if published := PUBLISHED.get(path.name.partition(".")[0]):
        benchmark.extra_info.update(agent_simulator_hours=published[0], simod_hours=published[1])
    assert fit.whole.share <= (0.15 if path.name.startswith("LoanApp") else POOR)


@pytest.mark.parametrize("path", LOGS, ids=lambda path: path.name)
def test_fit_with_end_times_only(benchmark, path):
    """The target is 25%. PurchasingExample misses it, with its start times as without them."""
    tasks = mipotc.discover(path, time_limit=0).model.tasks
    if not tasks.timed.any():
        pytest.skip("the log has no start times to drop")
    options = {"where": "lifecycle:transition=complete"} if ".xes" in path.suffixes else {"columns": {"start": "none"}}
    found = benchmark.pedantic(mipotc.discover, (path,), {"time_limit": 0, **options}, rounds=1)
    benchmark.extra_info.update(whole_share=round(share := found.fit.whole.share, 3))
    assert not found.model.tasks.timed.any()
    if share > 0.25 and path.name.startswith("PurchasingExample"):
        pytest.xfail(f"{share:.0%}: one case in seven takes six times as long, which independent waits cannot give")
    assert share <= 0.25


def write_log(path, events):
    """Ten stages with five agents each, at a steady rate of arrivals, and tasks that sometimes overlap."""
    random, cases = np.random.default_rng(0), events // 10
    lengths = random.lognormal(5.5, 0.5, (cases, 10))
    ends = np.cumsum(random.exponential(200, cases))[:, None] + np.cumsum(
        lengths + random.exponential(3600, (cases, 10)), axis=1
    )
    stamps = [
        (np.datetime64("2025-01-06") + (1000 * t.ravel()).astype("m8[ms]")).astype(str) for t in (ends - lengths, ends)
    ]
    rows = zip(range(events), random.integers(5, size=events).tolist(), *(s.tolist() for s in stamps), strict=True)
    with open(path, "w") as file:
        if path.suffix == ".csv":
            file.write("case_id,activity,resource,start_time,end_time\n")
            file.writelines(f"C{n // 10},Stage {n % 10},Agent {n % 10}-{who},{a},{b}\n" for n, who, a, b in rows)
            return
        file.write("<log>\n")
        for n, who, start, end in rows:
            file.write(f'<trace><string key="concept:name" value="C{n // 10}"/>\n' * (n % 10 == 0))
            file.write(
                f'<event><string key="concept:name" value="Stage {n % 10}"/>'
                f'<string key="org:resource" value="Agent {n % 10}-{who}"/>'
                f'<date key="start_timestamp" value="{start}+01:00"/>'
                f'<date key="time:timestamp" value="{end}+01:00"/></event>\n'
            )
            file.write("</trace>\n" * (n % 10 == 9))
        file.write("</log>\n")


def whole_command(log, out):
    """All that `mipotc discover LOG --out DIR` does, the default three seconds of planning included."""
    began = time.perf_counter()
    found = mipotc.discover(log)
    mipotc.write_discovery(found, out)
    return time.perf_counter() - began, found.to_dict()["tasks"]


@pytest.mark.parametrize(
    ("events", "suffix"), [(250_000, ".csv"), (500_000, ".csv"), (1_000_000, ".csv"), (1_000_000, ".xes")]
)
def test_size(benchmark, tmp_path, events, suffix):
    write_log(log := tmp_path / f"log{suffix}", events)
    (seconds, tasks), megabytes = benchmark.pedantic(in_fresh_process, (whole_command, log, tmp_path), rounds=1)
    benchmark.extra_info.update(seconds=round(seconds, 1), peak_mb=round(megabytes))
    assert tasks == events
