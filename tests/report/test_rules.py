"""The rules beyond the paper's problem, in every output."""

import csv
from datetime import datetime
from math import fsum

import openpyxl
import pytest

import mipotc
from mipotc import Instance, Result
from mipotc.cli.display import print_result
from mipotc.report import analyse, gantt_by_order, html_report
from mipotc.report.gantt.layout import agent_lanes, order_lanes
from tests.helpers import instance, order
from tests.report.offices import office, one_after_another, result_of


def running_office():
    """A is away from 2 to 4 and has two fixed tasks that overlap. Order "loop" passes s1 twice, with a pause."""
    fixed = [{"stage": "s1", "agent": "A", "start": start, "end": end} for start, end in ((-1, 1), (0.5, 1.5))]
    problem = Instance(
        horizon=10,
        stages=[{"name": "s1", "processing_times": {"A": 1}}, {"name": "s2", "processing_times": {"B": 1}, "wait": 2}],
        absences={"A": [[2, 4]]},
        types={"twice": {"route": ["s1", "s2", "s1"]}},
        orders=[
            order("begun", -2, 9, fixed=fixed[:1], required=True),
            order("dropped", 0, 9, fixed=fixed[1:]),
            order("loop", 0, 7, type="twice", daily_penalty=5),
            order("away", -3, 9, fixed=[{"stage": "s1", "end": -2}, {"stage": "s2", "end": -0.5}]),
        ],
    )
    tasks = [("begun", "s2", "B", 1, 2), ("loop", "s1", "A", 1.5, 4.5), ("loop", "s2", "B", 5, 6)]
    return problem, result_of(problem, [*tasks, ("loop", "s1", "A", 8, 9)])


def rows_of(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_analysis_counts_work_and_not_time_off():
    analysis = analyse(*running_office())
    assert [(row.name, row.tasks, row.busy, row.available, row.utilisation) for row in analysis.agents] == [
        ("A", 4, 3.5, 8, 3.5 / 8),
        ("B", 2, 2, 10, 0.2),
    ]
    assert [(row.busy, row.mean_wait) for row in analysis.stages] == [(3.5, 0.75), (2, 0.25)]
    assert [(row.order.id, row.cost, row.lateness) for row in analysis.missed] == [
        ("dropped", 130, None),
        ("loop", 40, 2),
    ]
    assert analysis.mean_cycle_time == (6 + 9 + 4.5) / 3


def test_the_charts_show_time_off_waits_and_fixed_work():
    problem, result = running_office()
    by_order = {lane.label: [mark[:3] for mark in lane.marks] for lane in order_lanes(problem, result)}
    assert by_order == {
        "away": [("wait", 0, 1.5)],
        "begun": [("work", 0, 1), ("work", 1, 2), ("wait", 2, 4)],
        "dropped": [("work", 0.5, 1.5)],
        "loop": [("work", 1.5, 2), ("pause", 2, 4), ("work", 4, 4.5), ("work", 5, 6), ("wait", 6, 8), ("work", 8, 9)],
    }
    first, overlapping, _ = agent_lanes(problem, result)
    assert (first.label, overlapping.label) == ("A", "A")
    assert [mark[:3] for mark in overlapping.marks] == [("off", 2, 4), ("work", 0.5, 1.5)]
    page = html_report(problem, result)
    assert page.count("begun, s1, A (fixed): -1.00 to 1.00") == 2
    assert "Wait after s2: 6.00 to 8.00" in page
    legend = [text.get_text() for text in gantt_by_order(problem, result).legends[0].get_texts()]
    assert legend[-3:] == ["Paused for time off", "Wait after a stage", "Fixed work"]


def test_the_lists_mark_fixed_work_pauses_and_return_visits(tmp_path, capsys):
    problem, result = running_office()
    mipotc.write_outputs(problem, result, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    remarks = ["fixed", "fixed", "pauses for 2.00 d of time off", "visit 2 to this stage"]
    assert [row["Remark"] for row in rows_of(book["A"])] == remarks
    begun, _, loop, away = rows_of(book["Orders"])
    assert (begun["Required"], away["Fixed up to"], away["Done"]) == ("yes", "s2", 1.5)
    assert [loop[key] for key in ("Type", "Route", "Days late", "Lost")] == ["twice", "s1 > s2 > s1", 2, 40]
    tasks = csv.DictReader((tmp_path / "tasks.csv").read_text().splitlines())
    assert [(row["order"], row["start"]) for row in tasks if row["fixed"] == "True"] == [
        ("begun", "-1"),
        ("dropped", "0.5"),
    ]
    print_result(problem, result)
    shown = capsys.readouterr().out
    assert "1.50 A; 8.00 A" in shown
    assert "A until 1.00 (fixed)" in shown


@pytest.mark.parametrize("seed", range(12))
def test_the_figures_add_up_in_offices_with_every_rule(seed):
    problem = office(seed, 20, dated=seed % 2)
    result = one_after_another(problem)
    analysis = analyse(problem, result)
    assert fsum(row.order.revenue - row.cost for row in analysis.orders) == pytest.approx(result.profit)
    assert all(0 <= row.utilisation <= 1 for row in (*analysis.stages, *analysis.agents))
    orders, stages = {item.id: item for item in problem.orders}, {stage.name: stage for stage in problem.stages}
    needed = fsum(orders[t.order].times_at(stages[t.stage])[t.agent] for t in result.tasks if not t.fixed)
    for lanes in (order_lanes(problem, result), agent_lanes(problem, result)):
        work = [mark for lane in lanes for mark in lane.marks if mark.kind == "work" and not mark.task.fixed]
        assert fsum(mark.end - mark.begin for mark in work) == pytest.approx(needed)


def test_no_schedule_is_reported_with_its_reason_and_no_outcomes(tmp_path):
    problem = instance([order("must", 0, 1, required=True)], [{"A": 20}])
    result = Result._checked(problem, None, method="auto", runtime=0, status="no_solution", notes=["must does not fit"])
    mipotc.write_outputs(problem, result, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "produced no schedule" in page
    assert "must does not fit" in page
    (row,) = rows_of(openpyxl.load_workbook(tmp_path / "schedule.xlsx")["Orders"])
    assert (row["Outcome"], row["Lost"]) == ("no schedule", None)


@pytest.mark.parametrize("count", [2, 130])
def test_a_far_due_date_does_not_dwarf_the_work(count):
    calendar = mipotc.Calendar(start=datetime(2026, 3, 2))
    far = calendar.to_time(datetime(9999, 12, 31))
    problem = instance(
        [order(f"o{n}", n, n + 3 if n % 50 else far) for n in range(count)], horizon=far, calendar=calendar
    )
    result = one_after_another(problem)
    panels = gantt_by_order(problem, result).axes
    assert max(axes.get_xlim()[1] for axes in panels) < count + 6
    assert [text.get_text() for text in panels[0].texts] == ["due 9999-12-31 00:00 \u2192"]
    assert "width:0.0000%" not in html_report(problem, result)


def test_a_revised_plan_lists_each_agents_changes_and_rules_start_no_sooner_than_it(tmp_path):
    problem = instance([order("a", due=2)], [{"A": 1, "<B>": 1}])
    moved = {"order": "a", "stage": "s1", "start": 3, "previous_start": 1}
    changes = [
        {"agent": "<B>", "kind": "taken_over", "colleague": "A", **moved},
        {"agent": "A", "kind": "handed_over", "colleague": "<B>", **moved},
    ]
    mipotc.write_outputs(problem, result_of(problem, [("a", "s1", "<B>", 3, 4)], now=3, changes=changes), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert list(book["Changes"].values)[1:] == [
        ("<B>", "a", "s1", "from A", 1, 3),
        ("A", "a", "s1", "goes to <B>", 1, 3),
    ]
    assert rows_of(book["<B>"])[0]["Remark"] == "from A"
    page = (tmp_path / "report.html").read_text()
    assert "<b>&lt;B&gt;</b>: 1 taken over" in page
    assert "as much as the best simple rule" in page


@pytest.mark.parametrize("count", [1, 70])
def test_a_date_beyond_the_calendar_overflows_nowhere(tmp_path, count):
    """A due date, and the wait after a fixed step. Seventy orders make panels that are fitted to their own rows."""
    stages = [{"name": "s1", "processing_times": {"A": 1}, "wait": 1e7}, {"name": "s2", "processing_times": {"A": 1}}]
    orders = [order(f"w{n}", -1, 9, fixed=[{"stage": "s1", "agent": "A", "end": -1}]) for n in range(count)]
    orders.append(order("x", 0, 9999999, route=["s2"]))
    problem = Instance(horizon=10, stages=stages, orders=orders, calendar={"start": datetime(2026, 3, 2)})
    mipotc.write_outputs(problem, one_after_another(problem), tmp_path)
    assert rows_of(openpyxl.load_workbook(tmp_path / "schedule.xlsx")["Orders"])[-1]["Due"] == "after 9999"
    assert "x, due after 9999: on time" in (tmp_path / "report.html").read_text()


def branching_office():
    """Credit runs beside Pick, and Ship waits for both. The carrier leaves at 15:00, which is 0.75 days."""
    stages = [
        {"name": "Credit", "processing_times": {"A": 0.5}},
        {"name": "Pick", "processing_times": {"B": 0.25}, "after": []},
        {"name": "Ship", "processing_times": {"C": 0.125}, "departs": "Mon-Fri 15:00", "wait": 1},
    ]
    calendar = {"start": datetime(2026, 3, 2, 9), "hours": "Mon-Fri 09:00-17:00"}
    problem = Instance(horizon=5, stages=stages, orders=[order("x")], calendar=calendar)
    tasks = [("x", "Credit", "A", 0, 0.5), ("x", "Pick", "B", 0.125, 0.375), ("x", "Ship", "C", 0.75, 0.875)]
    return problem, result_of(problem, tasks)


def test_an_orders_chart_shows_its_parallel_tasks_and_the_stay_until_a_departure():
    first, further = order_lanes(*branching_office())
    ship = [("work", 0.75, 0.875), ("stay", 0.875, 1.75), ("wait", 1.75, 2.75)]
    assert [mark[:3] for mark in first.marks] == [("work", 0, 0.5), *ship]
    assert ([mark[:3] for mark in further.marks], further.further) == ([("work", 0.125, 0.375)], True)
    assert "Until it departs from Ship: 2026-03-02 16:00 to 2026-03-03 15:00" in html_report(*branching_office())


def test_a_task_waits_from_the_end_of_its_own_predecessors():
    assert [row.mean_wait for row in analyse(*branching_office()).stages] == [0, 0.125, 0.25]


def test_a_work_list_names_the_departure(tmp_path):
    mipotc.write_outputs(*branching_office(), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert [rows_of(book[agent])[0]["Departs"] for agent in "AC"] == [None, datetime(2026, 3, 3, 15)]


def test_a_revised_plan_counts_and_lists_from_its_moment(tmp_path):
    done = {"stage": "s1", "agent": "A", "start": 1, "end": 2}
    problem = instance([order("old", fixed=[done]), order("new", due=100)], [{"A": 1}], horizon=100)
    result = result_of(problem, [("new", "s1", "A", 96, 97)], now=96)
    assert [(row.tasks, row.utilisation) for row in analyse(problem, result).agents] == [(1, 0.25)]
    assert gantt_by_order(problem, result).axes[0].get_xlim() == (94, 100)
    mipotc.write_outputs(problem, result, tmp_path)
    assert [row["Order"] for row in rows_of(openpyxl.load_workbook(tmp_path / "schedule.xlsx")["A"])] == ["new"]
