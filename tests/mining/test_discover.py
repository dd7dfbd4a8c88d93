import json
from pathlib import Path
from random import Random

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

import mipotc
from mipotc.cli.app import app
from mipotc.mining.fit import forecast
from mipotc.mining.replay import distance
from mipotc.report.discovery_workbook import duration
from tests.mining.logs import HEADER, at, office, read, rows, simulated_log

EXAMPLES = Path(__file__).parents[2] / "examples"
ORDER = {"id": "new", "release": "2026-03-02 09:00", "due": "2026-04-02", "revenue": 100}


@pytest.fixture(scope="module")
def log():
    return simulated_log(office())


@pytest.fixture(scope="module")
def found(log):
    return mipotc.discover(log, time_limit=0)


def test_a_simulated_log_gives_back_the_process_that_made_it(found):
    truth = office()
    assert found.history.calendar.replace(start=truth.calendar.start) == truth.calendar
    assert [stage.name for stage in found.stages] == [stage.name for stage in truth.stages]
    for stage, real in zip(found.stages, truth.stages, strict=True):
        assert stage.processing_times == approx(real.processing_times, rel=0.07)
        assert stage.variability == approx(real.variability or 0, abs=0.05)
        assert (stage.wait, stage.wait_variability) == approx((real.wait, real.wait_variability), rel=0.1, abs=0.005)
        assert (stage.rework and stage.rework.back_to) == (real.rework and real.rework.back_to)
    assert found.stages[3].rework.probability == approx(0.15, abs=0.03)
    assert found.routes == {truth.orders[1].route: 0.75, truth.orders[0].route: 0.25}
    assert found.fit.verdict == "good"
    assert found.fit.held_out.share < 0.2


def test_the_history_has_the_real_arrivals_and_routes_and_draws_no_rework(log, found):
    history = found.history
    assert not any(stage.rework for stage in history.stages)
    assert len(history.orders) == 600
    for order in history.orders[::25]:
        own = [row for row in log if row[0] == order.id]
        assert order.route == tuple(row[1] for row in own)
        assert history.calendar.to_datetime(order.release).isoformat() == own[0][3]


@pytest.mark.filterwarnings("error::mipotc.MipotcWarning")
def test_the_workbook_is_a_process_for_solve(found, tmp_path):
    workbook, history, _ = mipotc.write_discovery(found, tmp_path)
    assert mipotc.load(history) == found.history
    instance = mipotc.load([ORDER | {"type": ""}, ORDER | {"id": "typed", "type": "route 2"}], workbook)
    assert [tuple(stage.name for stage in instance.route_of(order)) for order in instance.orders] == list(found.routes)
    assert instance.calendar.replace(start=found.history.calendar.start) == found.history.calendar
    for stage, written in zip(instance.stages, found.stages, strict=True):
        assert stage.processing_times == approx(written.processing_times, rel=5e-3)
        assert stage.wait == approx(written.wait, rel=5e-3)
        assert (stage.variability, stage.wait_variability, stage.rework) == (
            written.variability,
            written.wait_variability,
            written.rework,
        )


@pytest.mark.parametrize("seconds", [1.125, 67.5, 4050 * 3600])
def test_the_workbooks_times_are_read_back(seconds):
    instance = mipotc.load([ORDER], [{"stage": "A", "agent": "X", "processing_time": duration(seconds)}])
    assert instance.stages[0].processing_times["X"] == approx(seconds / 86400, rel=5e-3)


def test_until_leaves_the_orders_in_progress_and_reads_nothing_later(log):
    now = "2026-04-15T11:00:00"
    found = mipotc.discover(log, until=now, time_limit=0)
    begun = [row for row in log[1:] if row[3] <= now]
    assert found.to_dict()["tasks"] == len(begun)
    book = found.in_progress
    assert {order.id for order in book.orders} == {row[0] for row in begun} & {
        row[0] for row in log[1:] if row[4] > now
    }
    assert book.calendar.start.isoformat() == now
    for order in book.orders:
        own = [row for row in begun if row[0] == order.id]
        assert [(step.stage, step.agent, step.end > 0) for step in order.fixed] == [(*r[1:3], r[4] > now) for r in own]
        assert order.route[-1] == "Ship"
    assert any(order.fixed[-1].end > 0 for order in book.orders)
    assert all(order.outcome != "unfulfilled" for order in mipotc.solve(book, "fifo").orders)
    other_future = [HEADER, *(row if row[3] <= now else [row[0], "Other", "Other", *row[3:]] for row in log[1:])]
    assert mipotc.discover(other_future, until=now, time_limit=0).in_progress == book


@pytest.mark.parametrize(("order", "until"), [("dmy", "04/03/26"), ("mdy", "03/04/26"), ("ymd", "26/03/04")])
def test_until_is_read_in_the_given_date_order(order, until):
    daily = rows(*((str(day), "A", "X", 24 * day, 24 * day + 1) for day in range(60)))
    assert len(read(daily, until=until, date_order=order)) == 3
    with pytest.raises(mipotc.InputError, match=r"--until.*--date-order says"):
        read(daily, until="03/31/2026" if order == "dmy" else "31/03/2026", date_order=order)


def test_the_forecast_is_told_only_arrivals_and_routes(log):
    short = [row for row in log[1:] if row[0] < "0100"]
    slowed = [
        row if row[0] < "0080" or row[1] == "Entry" else [*row[:2], "Other", *(f"2027{t[4:]}" for t in row[3:])]
        for row in short
    ]
    first, second = (forecast(read([HEADER, *table]), np.ones(100, bool), 0) for table in (short, slowed))
    assert np.array_equal(first.simulated, second.simulated)
    assert second.distance > 8000 > 50 > first.distance


def test_the_distance_is_wassersteins():
    assert distance(np.array([0.0, 1, 3]), np.array([5.0, 6, 8])) == approx(5)
    assert distance(np.array([0.0, 4]), np.array([[1.0, 1], [1, 1]])) == approx(2)


def test_waits_that_make_up_for_each_other_are_adjusted():
    random, tasks = Random(0), []
    for n in range(200):
        start, middle = 7.3 * n, random.uniform(2, 98)
        tasks += [(str(n), s, s, start + t, start + t + 0.1) for s, t in (("A", 0), ("B", middle), ("C", 100))]
    found = mipotc.discover(rows(*tasks), time_limit=0)
    assert any("waits are adjusted" in note for note in found.notes)
    assert found.fit.whole.share < 0.1


def test_a_poor_fit_is_said_first_and_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", "$\\frac$"]
    # One case in five is slow all along, which no independent waits reproduce.
    paces = [(n, 300 if n % 5 == 0 else 1) for n in range(100)]
    uneven = [
        (str(n), name, name, (t := 7.3 * n + k * pace), t + 0.1) for n, pace in paces for k, name in enumerate(names)
    ]
    workbook, _, report = mipotc.write_discovery(mipotc.discover(rows(*uneven), time_limit=0), tmp_path)
    page = report.read_text(encoding="utf-8")
    assert page.index("fits this log poorly") < page.index('class="headline"')
    assert names[0] not in page
    assert [stage.name for stage in mipotc.load([ORDER], workbook).stages] == names


def test_the_gain_is_over_the_simulated_present_practice():
    """Each morning three small orders come just before a large one, and only the first two can be on time."""
    tasks = [
        [
            f"{day}-{n}",
            "Work",
            "X",
            at(24 * day + 9 + n),
            at(24 * day + 10 + n),
            "",
            1000 if n == 3 else 10,
            at(24 * day + 11.5),
        ]
        for day in range(10)
        for n in range(4)
    ]
    arrivals = [
        [task[0], "Work", "X", "", task[3].replace(hour=9, second=n % 4), "schedule", "", ""]
        for n, task in enumerate(tasks)
    ]
    found = mipotc.discover([[*HEADER, "lifecycle", "amount", "due"], *tasks, *arrivals], time_limit=0)
    assert not found.assumed_terms
    assert found.gain.practices[0].mean_profit == approx(10 * (1030 - 3 - 300))
    assert (found.gain.best.name, found.gain.best.gain) == ("largest-first", approx(10 * (300 - 3)))


@pytest.mark.parametrize("seed", range(12))
def test_any_small_untidy_log_gives_instances_that_can_be_solved(seed):
    random, tasks = Random(seed), []
    scale, grain = random.choice([0.01, 1, 100]), random.choice([1e-3, 1, 24])
    for case in range(random.choice([1, 2, 8, 25])):
        now = random.uniform(0, 50 * scale)
        for _ in range(random.randint(1, 7)):
            now += random.choice([0, 0, scale * random.expovariate(1)])
            start, end = (t // grain * grain for t in (now, now + random.choice([0, scale * random.expovariate(1)])))
            times = random.choice([(start, end)] * 4 + [(None, end), (start, None)]) if seed % 3 else (None, end)
            tasks.append((str(case), random.choice("ABCDE"), random.choice(["X", "Y", "A team", ""]), *times))
    found = mipotc.discover(rows(*tasks), time_limit=0)
    assert sum(len(order.route) for order in found.history.orders) == len(set(tasks))
    assert {stage for route in found.routes for stage in route} == {task[1] for task in tasks}
    json.dumps(found.to_dict(), allow_nan=False)
    for instance in filter(None, (found.history, found.in_progress)):
        assert all(order.outcome != "unfulfilled" for order in mipotc.solve(instance, "fifo").orders)


def test_the_command_on_the_example(tmp_path):
    arguments = ["discover", str(EXAMPLES / "log.csv"), "--out", str(tmp_path), "--json", "--time-limit", "0.3"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    summary = json.loads(done.stdout)
    lines = [line.split(",") for line in (EXAMPLES / "log.csv").read_text().splitlines()[1:]]
    counts = [len(lines), *(len({line[column] for line in lines}) for column in range(3))]
    assert [summary[key] for key in ("tasks", "cases", "stages", "agents")] == counts
    assert [policy["name"] for policy in summary["gain"]["policies"]] == [
        "fifo",
        "earliest-due",
        "largest-first",
        "atc",
        "dispatch",
        "plan",
    ]
    assert "columns read" in done.stderr
    instance = mipotc.load(EXAMPLES / "orders.csv", tmp_path / "process.xlsx")
    assert instance.types["Prepaid"].route == ("Order entry", "Picking", "Shipping")
    assert mipotc.solve(instance, "fifo").tasks


def test_the_log_is_never_overwritten(tmp_path):
    (path := tmp_path / "process.xlsx").write_text("case,activity,time\n1,A,2026-03-02\n")
    with pytest.raises(mipotc.InputError, match="would be overwritten"):
        CliRunner().invoke(app, ["discover", str(path), "--out", str(tmp_path)], catch_exceptions=False)
