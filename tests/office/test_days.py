"""Fourteen untidy days. Each comes out right by `replan`, and by `today` where it has an export."""

import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest

import mipotc
from tests.office.days import DAYS, TABLES, answer, command, left

QUICK = "--iterations 20000 --threads 1"


@pytest.fixture
def enter(tmp_path, monkeypatch):
    def enter(folder):
        monkeypatch.chdir(shutil.copytree(DAYS / folder, tmp_path / folder))

    return enter


def monday_plan():
    Path("monday.json").write_text(command(f"solve mon.csv {TABLES} {QUICK} --json"))


@pytest.fixture(params=["replan", "today"])
def tuesday(request, enter):
    def tuesday(folder, export="mon.csv", more="", now="2026-05-12"):
        enter(folder)
        for option, file in (("--actuals", "done.csv"), ("--staff", "staff.csv")):
            more += f" {option} {file}" * Path(file).exists()
        if request.param == "replan":
            monday_plan()
            return answer(f"replan {export} monday.json {TABLES} {QUICK} --now '{now}' {more}")
        command(f"today office.db mon.csv {TABLES} --now 2026-05-11")
        return answer(f"today office.db {export} --now '{now}' {more}")

    return tuesday


def test_an_order_that_awaits_shipping_is_shipped(tuesday):
    assert left(tuesday("next-stage-closing-time", "tue.csv", "--start 2026-05-12")) == [("A", "Ship", "Gus")]


@pytest.mark.parametrize(("export", "stages"), [("tue.csv", ["Pick", "Ship"]), ("back.csv", ["Entry", "Pick", "Ship"])])
def test_an_order_goes_on_from_its_next_stage(tuesday, export, stages):
    result = tuesday("next-stage-ignored", export, "--start 2026-05-12")
    assert [stage for order, stage, _ in left(result) if order == "B"] == stages


@pytest.mark.parametrize(
    ("export", "more", "profit"),
    [("tue.csv", "", 50700), ("moved.csv", "", 1500), ("same.csv", "--process hired.csv", 1500)],
)
def test_a_change_is_found_by_comparing_the_data(tuesday, export, more, profit):
    assert tuesday("nothing-changed", export, more).profit == profit


def test_a_colleague_takes_over_from_one_who_is_sick(tuesday):
    assert left(tuesday("sick-mid-task")) == [("B", "Pick", "Fay"), ("B", "Ship", "Gus")]


def test_the_work_of_one_who_has_left_stands(tuesday):
    result = tuesday("leaver", more="--process without-eli.csv")
    assert left(result) == [("A", "Ship", "Gus"), ("B", "Pick", "Hana"), ("B", "Ship", "Gus")]


def test_there_is_no_horizon_to_outgrow(tuesday):
    assert len(left(tuesday("serve-all-horizon", now="2026-05-13"))) == 3


def test_a_revised_instance_remembers_its_now(tuesday):
    tuesday("design-in-the-past", more="--horizon 10 --out revised", now="2026-05-13")
    solved = answer(f"solve revised/instance.json {QUICK}")
    designed = json.loads(command("design revised/instance.json --choices choices.csv --iterations 20000 --json"))
    assert min(task.start_at for task in solved.tasks if not task.fixed) == datetime(2026, 5, 13, 9)
    assert min(task["start"] for task in designed["tasks"] if not task.get("fixed")) == 2


def test_work_out_of_sequence_is_not_done_twice(tuesday):
    assert left(tuesday("out-of-order")) == [("A", "Ship", "Gus"), ("B", "Credit", "Cleo"), ("B", "Ship", "Gus")]


def test_real_times_are_kept_out_of_hours(tuesday):
    result = tuesday("out-of-hours", now="2026-05-12 09:00")
    shipped = next(step for step in (*result.tasks, *result.earlier) if step.stage == "Ship")
    assert (shipped.start_at, shipped.end_at) == (datetime(2026, 5, 12, 8, 30), datetime(2026, 5, 12, 8, 50))
    assert result.profit == pytest.approx(700)


def test_an_accepted_quote_keeps_its_date_in_a_replan(enter):
    enter("quote-accepted")
    monday_plan()
    quote = json.loads(command(f"quote mon.csv monday.json {TABLES} --release '2026-05-11 11:00' --out quoted --json"))
    result = answer(f"replan tue.csv quoted/result.json {TABLES} {QUICK} --now 2026-05-12 --quoted RUSH")
    assert result.orders[-1].completion <= quote["completion"] + 1e-6


def test_an_accepted_quote_keeps_its_date_in_the_office(enter):
    enter("quote-accepted")
    command(f"today office.db mon.csv {TABLES} --now 2026-05-11")
    with mipotc.Office.open("office.db") as office:
        office.accept(quote := office.quote("2026-05-11T11:00"), "RUSH", revenue=3000)
    result = answer("today office.db tue.csv --now '2026-05-11 11:00'")
    assert next(order for order in result.orders if order.id == "RUSH").completion <= quote.completion + 1e-6


def test_a_fixed_step_counts_once(enter):
    enter("invented-work")
    Path("plan.json").write_text(command(f"solve instance.json {QUICK} --json"))
    assert answer(f"replan instance.json plan.json {QUICK} --now 1").profit == -10


def test_a_begun_order_is_never_dropped(enter):
    enter("begun-order")
    Path("plan.json").write_text(command(f"solve instance.json {QUICK} --json"))
    assert left(answer(f"replan with-rush.json plan.json {QUICK} --now 0")) == [("begun", "t", "a")]
    quote = json.loads(command("quote instance.json plan.json --release 0 --due 3 --revenue 500 --json", 1))
    assert (quote["offer"]["pays"], quote["offer"]["pushed_out"]) == (False, [])


def test_idle_time_before_a_frozen_task_is_used(enter):
    enter("idle-before-frozen")
    assert answer(f"replan instance.json plan.json {QUICK} --now 0 --freeze 3.5").profit == 600


def test_an_overrun_past_the_horizon_is_a_result(enter):
    enter("overrun-past-horizon")
    result = answer(f"replan instance.json plan.json {QUICK} --now 2 --actuals done.csv")
    assert [(task.start, task.end) for task in result.tasks] == [(0, 4.5)]
    assert any("horizon" in note for note in result.notes)
