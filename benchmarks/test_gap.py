"""The auto method on hard books and on published instances. Run it on two cores, with nothing else running.

MIPOTC_DATA names a folder with northwind-orders.csv, sparse-skills-1000.json and published/, whose best.csv has each
instance's best known profit. Without it those entries are skipped.
"""

import csv
import os
from pathlib import Path
from statistics import fmean

import pytest

import mipotc
from benchmarks import books
from benchmarks.common import in_fresh_process

DATA = Path(os.environ["MIPOTC_DATA"]) if "MIPOTC_DATA" in os.environ else None
needs_data = pytest.mark.skipif(DATA is None, reason="set MIPOTC_DATA")


@pytest.fixture(scope="module", autouse=True)
def compiled():
    mipotc.solve(mipotc.generate(3, 2, sharing=0), iterations=1)


def _figures(result):
    gap = None if result.gap is None else round(100 * result.gap, 2)
    figures = {"profit": round(result.profit, 1), "bound": round(result.bound, 1), "gap": gap}
    return figures | {"fifo": result.fifo_profit, "seconds": round(result.runtime, 1)}


def _sparse(times):
    return books.repeated(mipotc.load(DATA / "sparse-skills-1000.json"), times)


BOOKS = {
    "sparse-5000": (lambda: _sparse(5), 60),
    "sparse-50000": (lambda: _sparse(50), 60),
    "at-once-5000": (lambda: books.released_at_once(5000), 10),
    "at-once-and-urgent-5000": (lambda: books.released_at_once(5000, urgent=True), 10),
    "office-5000": (lambda: mipotc.generate(5000, 10, 50, seed=2, office=True), 60),
    "office-200": (lambda: mipotc.generate(200, 6, seed=100, office=True), 10),
    "office-500": (lambda: mipotc.generate(500, 6, seed=100, office=True), 10),
    "branched-200": (lambda: mipotc.generate(200, 6, seed=100, office=True, branches=True), 10),
    "branched-500": (lambda: mipotc.generate(500, 6, seed=100, office=True, branches=True), 10),
    "case-3": (lambda: mipotc.load("case-3"), 60),
}


def _solve_book(name):
    make, seconds = BOOKS[name]
    return _figures(mipotc.solve(make(), time_limit=seconds, threads=2))


@pytest.mark.parametrize("name", [pytest.param(name, marks=[needs_data] * ("sparse" in name)) for name in BOOKS])
def test_book(benchmark, name):
    figures, megabytes = benchmark.pedantic(in_fresh_process, (_solve_book, name), rounds=1)
    benchmark.extra_info.update(figures, peak_mb=round(megabytes))
    assert figures["fifo"] <= figures["profit"] <= figures["bound"]


def _best_known():
    return list(csv.reader((DATA / "published" / "best.csv").read_text().splitlines()))[1:] if DATA else []


@pytest.mark.parametrize(("name", "best"), _best_known())
def test_published(benchmark, name, best):
    instance, seconds = (
        mipotc.load(DATA / "published" / f"{name}.json"),
        30 if "shop" in name or "branching" in name else 10,
    )
    result = benchmark.pedantic(mipotc.solve, (instance,), {"time_limit": seconds, "threads": 2}, rounds=1)
    benchmark.extra_info.update(_figures(result), best_known=float(best))
    # A shop's figure is a goal, that all orders fit, and not the profit of a known schedule.
    assert "shop" in name or result.bound >= float(best) - 1e-6


@needs_data
@pytest.mark.parametrize("days", [(0.25, 1, 1.25, 0.5), (0.375, 0.5, 0.75, 0.25)], ids=["overloaded", "busy"])
def test_northwind(benchmark, days):
    posts = [("Check", "Office"), ("Pick", "Warehouse 1"), ("Pick", "Warehouse 2"), ("Ship", "Dock")]
    process = [{"stage": s, "agent": a, "processing_time": d} for (s, a), d in zip(posts, days, strict=True)]
    options = {"hours": "Mon-Fri 09:00-17:00", "columns": {"revenue": "freight"}, "serve_all": True}
    instance = mipotc.load(DATA / "northwind-orders.csv", process, **options)
    result = benchmark.pedantic(mipotc.solve, (instance,), {"time_limit": 10, "threads": 2}, rounds=1)
    for name, plan in (("cycle", result), ("fifo_cycle", mipotc.solve(instance, "fifo"))):
        cycles = (row.completion - order.release for order, row in zip(instance.orders, plan.orders, strict=True))
        benchmark.extra_info[name] = round(fmean(cycles), 3)
    benchmark.extra_info.update(_figures(result))
    assert result.profit >= result.fifo_profit
