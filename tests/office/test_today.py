"""The daily round."""

from pathlib import Path

import pytest

from mipotc import InputError, Office
from tests.office.days import answer, command, left

HOURS = '--process process.csv --hours "Mon-Fri 09:00-17:00"'


def export(*names, revenue=1000):
    rows = (f"{name},2026-05-11,2026-05-12,{revenue}\n" for name in names)
    Path("export.csv").write_text("id,release,due,revenue\n" + "".join(rows))


def statuses():
    with Office.open("office.db") as office:
        return {name: state.status for name, state in office.orders.items()}


def journal():
    with Office.open("office.db") as office:
        return office.events()


@pytest.fixture(autouse=True)
def monday(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("process.csv").write_text("stage,agent,processing_time\nEntry,Ana,1h\nPick,Eli,3h\n")
    export(*"ABC")
    command(f"today office.db export.csv {HOURS} --now 2026-05-11")


def test_running_it_twice_changes_nothing():
    Path("done.csv").write_text("order,stage,agent,start,end\nA,Entry,Ana,2026-05-11 09:00,2026-05-11 10:00\n")
    line = "today office.db export.csv --actuals done.csv --now 2026-05-12"
    first, events = answer(line), journal()
    assert (answer(line).tasks, journal()) == (first.tasks, events)
    assert command(line).startswith("Nothing has changed.")


def test_it_says_what_changed_and_what_is_at_risk():
    export(*"ABCD", revenue=5)
    said = command("today office.db export.csv --now 2026-05-12")
    assert "New: order 'D'" in said
    assert "Changed (revenue" in said
    assert "At risk" in said


def test_an_order_that_leaves_the_export_is_closed_and_comes_back():
    export(*"AB")
    assert {order for order, _, _ in left(answer("today office.db export.csv --now 2026-05-12"))} == {"A", "B"}
    export(*"ABC")
    command("today office.db export.csv --now 2026-05-13")
    assert statuses() == dict.fromkeys("ABC", "open")


def test_an_export_that_would_close_most_orders_needs_a_flag():
    export("A")
    with pytest.raises(InputError, match="--close-missing"):
        command("today office.db export.csv --now 2026-05-12")
    assert statuses() == dict.fromkeys("ABC", "open")
    command("today office.db export.csv --now 2026-05-12 --close-missing")
    assert list(statuses().values()) == ["open", "cancelled", "cancelled"]


def test_a_dry_run_records_nothing():
    export(*"ABCD")
    before = Path("office.db").read_bytes()
    assert "Would record 1 event" in command("today office.db export.csv --now 2026-05-12 --dry-run")
    assert Path("office.db").read_bytes() == before


def test_work_counts_as_planned_only_on_the_users_word():
    assert len(left(answer("today office.db export.csv --now '2026-05-11 13:00' --rest-as-planned"))) == 2


def test_the_office_goes_on_when_its_process_table_is_gone():
    Path("process.csv").unlink()
    export(*"ABCD")
    assert len(left(answer("today office.db export.csv --now 2026-05-12"))) == 8


def test_leave_in_the_staff_table_is_recorded_and_taken_back():
    for leave, day in (("2026-05-12..2026-05-13", 14), ("", 12)):
        Path("staff.csv").write_text(f"agent,absences\nAna,{leave}\n")
        assert answer("today office.db --staff staff.csv --now 2026-05-12").tasks[0].start_at.day == day
