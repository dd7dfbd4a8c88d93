"""The office's journal, its daily round, and one decision of its dispatcher."""

import subprocess
import sys
from itertools import count
from statistics import median
from time import perf_counter

import pytest

import mipotc
from benchmarks.busy_offices import busy_office
from mipotc import Office

PROCESS, HISTORY = (book := busy_office(100, 0))[0].replace(orders=()), book[1]


def arrival(name, at, lead=20):
    order = {"id": name, "release": at, "due": at + lead, "revenue": 100, "backlog_penalty": 30, "daily_penalty": 2}
    return {"kind": "order", "at": at, "order": order}


def whole_life(name, at):
    yield arrival(name, at)
    for number, stage in enumerate(PROCESS.stages):
        task = {"order": name, "stage": stage.name, "agent": next(iter(stage.processing_times))}
        yield {"kind": "start", "at": at + number / 100, **task}
        yield {"kind": "finish", "at": at + (number + 1) / 100, **task}


def office_with(events, open_orders, path=None):
    """Closed orders with about so many events, and then the open ones."""
    office, closed = Office(PROCESS, path, HISTORY), events // (1 + 2 * len(PROCESS.stages))
    for first in range(0, closed, 1000):
        office.record(e for n in range(first, min(first + 1000, closed)) for e in whole_life(f"old {n}", n / 8))
    now = closed / 8 + 1
    office.record(arrival(f"open {n}", now, 5 + n / 2) for n in range(open_orders))
    return office, now


@pytest.mark.parametrize("events", [1000, 100_000])
@pytest.mark.parametrize(("place", "most"), [("memory", 0.001), ("disk", 0.01)])
def test_recording_one_event(benchmark, tmp_path, place, most, events):
    office, now = office_with(events, 100, tmp_path / "office.db" if place == "disk" else None)
    coming = (event for n in count() for event in whole_life(f"new {n}", now + n))
    benchmark.pedantic(lambda: office.record(next(coming)), rounds=500)
    benchmark.extra_info["ms"] = round(1000 * benchmark.stats["median"], 2)
    assert benchmark.stats["median"] < most


def test_opening_a_million_events(benchmark, tmp_path):
    office_with(1_000_000, 5000, tmp_path / "office.db")[0].close()
    office = benchmark.pedantic(Office.open, [tmp_path / "office.db"], rounds=3)
    began = perf_counter()
    assert len(office.state().orders) == 5000
    benchmark.extra_info.update(opening=round(benchmark.stats["median"], 2), state=round(perf_counter() - began, 2))
    assert benchmark.stats["median"] < 2


def test_a_days_round_on_500_orders(benchmark, tmp_path):
    """The second day, as a whole command. Tasks take a quarter of an hour, and 50 orders have come and gone."""
    quick = [
        s.replace(processing_times={a: days / 32 for a, days in s.processing_times.items()}) for s in PROCESS.stages
    ]
    mipotc.save(
        PROCESS.replace(stages=[stage.replace(variability=None) for stage in quick[:6]]), tmp_path / "process.xlsx"
    )

    def today(first, now, *options):
        rows = (f"{n},2026-05-{11 + n // 500},2026-05-{13 + n % 15},{10 + n}\n" for n in range(first, first + 500))
        (tmp_path / "export.csv").write_text("id,release,due,revenue\n" + "".join(rows))
        command = [sys.executable, "-m", "mipotc", "today", "office.db", "export.csv", "--now", now, *options]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    today(0, "2026-05-11", "--process", "process.xlsx", "--hours", "Mon-Fri 09:00-17:00")
    benchmark.pedantic(today, [50, "2026-05-12"], rounds=1)
    benchmark.extra_info["seconds"] = round(benchmark.stats["median"], 1)
    assert benchmark.stats["median"] < 5


@pytest.mark.parametrize(("orders", "most"), [(100, 0.05), (5000, 1.0)])
def test_one_decision(benchmark, orders, most):
    """Each follows the end of a task, in an office that has done what the decisions before it said."""
    (office, now), running, seconds = office_with(5000, orders), [], []

    def decide():
        nonlocal now
        if running:
            running.sort(reverse=True)
            now, name, stage = running.pop()
            office.record({"kind": "finish", "at": now, "order": name, "stage": stage})
        began = perf_counter()
        starts = office.dispatch(now)
        seconds.append(perf_counter() - began)
        for name, stage, agent, _ in starts:
            office.record({"kind": "start", "at": now, "order": name, "stage": stage, "agent": agent})
            running.append((now + PROCESS._stage_named[stage].processing_times[agent], name, stage))

    benchmark.pedantic(decide, rounds=60 if orders < 1000 else 20)
    benchmark.extra_info.update(median_ms=round(1000 * median(seconds)), longest_ms=round(1000 * max(seconds[1:])))
    assert median(seconds) < most
