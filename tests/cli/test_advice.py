"""Every piece of advice works when it is followed as printed, and warnings come first."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import mipotc
from mipotc import InputError
from mipotc.cli import app as commands
from mipotc.cli import main
from mipotc.cli.display import release_notes

FAULTS = Path(__file__).parents[1] / "faults" / "reading"
OFFICE = '--process process.csv --hours "Mon-Fri 09:00-17:00" --start 2026-03-16'
ORDERS, PROCESS = "convert t.csv out.json --process process.csv", "convert orders.csv out.json --process t.csv"
STAFF = f"convert orders.csv out.json {OFFICE} --staff t.csv"
ACTUALS = 'plan.json --now "2026-03-17 09:00" --iterations 50 --threads 1 --actuals t.csv'
REPLAN, REPLAN_JSON = f"replan orders.csv {ACTUALS} {OFFICE}", f"replan office.json {ACTUALS}"
DESIGN = f"design orders.csv {OFFICE} --choices t.csv --iterations 200 --jobs 1"
DISCOVER = "discover t.csv --time-limit 0"
HEAD, LOG = "id,release,due,revenue", "case,activity,start,end"
TYPED = {
    "DAYS": "5",
    "AMOUNT": "100",
    "DATE": "2026-03-16",
    "ZONE": "Europe/Berlin",
    "NAME": "cp1251",
    "DAYS|DATE": "9",
}
TYPED |= {"FILE": "process.csv"}

FAULTY = [
    (ORDERS, "Ref,release,due,revenue\na,0,9,1\n"),
    (ORDERS, "id,release,Wanted,Hoped,revenue\na,0,9,8,1\n"),
    (ORDERS, "id,release,due,Qty,Unit Price\na,0,9,2,5\n"),
    (ORDERS, f"{HEAD}\na,0,9,1\nb,0,NULL,1\n"),
    (ORDERS, f"{HEAD}\na,0,9,1\na,0,9,2\n"),
    (ORDERS, f"{HEAD}\na,03/04/2026,05/06/2026,1\n"),
    (ORDERS, f"{HEAD}\na,46097,46100,1\n"),
    (ORDERS, f'{HEAD}\na,0,9,"1,234"\n'),
    (ORDERS, f"{HEAD}\na,2026-03-16T09:00+01:00,2026-04-16T09:00+02:00,1\n"),
    (ORDERS, f"{HEAD}\na,-9,-5,1\n"),
    (ORDERS, f"{HEAD},Currency\na,0,9,1,EUR\nb,0,9,1,JPY\n"),
    (ORDERS, f"{HEAD}\nжизнь,0,9,1\n".encode("cp1251")),
    (ORDERS, FAULTS / "items-export.csv"),
    (f"{ORDERS} --sum-lines", "id,release,due,Total\na,0,9,5\na,0,9,5\n"),
    (f"{ORDERS} --start 2026-03-16", "id,due,revenue\na,2026-03-20,1\n"),
    ("convert t.csv out.json", f"{HEAD}\na,0,9,1\n"),
    (PROCESS, "Station,agent,time\nPick,Bob,1\n"),
    ("convert days.csv out.json --process t.csv", "stage,agent,time,departs\nPick,Bob,1,Mon 15:00\n"),
    (STAFF, "Colleague,hours\nBob,Mon-Fri 9-13\n"),
    (STAFF, "agent,Date,Start,End\nBob,2026-03-17,09:00,13:00\n"),
    (STAFF, "agent,absences\nBob,03/04/2026\n"),
    ("convert office.json out.json --staff t.csv", "Colleague,absences\nBob,2026-03-17\n"),
    (REPLAN, "Ref,stage,start\nA1,Enter,2026-03-16 09:00\n"),
    (REPLAN, "order,Station,start\nA1,Enter,2026-03-16 09:00\n"),
    (REPLAN, "order,stage,start,Fertig\nA1,Enter,2026-03-16 09:00,2026-03-16 10:00\n"),
    (REPLAN_JSON, "order,Station,end\nA1,Enter,2026-03-16 10:00\n"),
    (REPLAN_JSON, "order,stage,start,end\nA1,Enter,2026-03-16T08:00Z,2026-03-16T11:00+01:00\n"),
    (DESIGN, "Idea,stage,agent,processing_time,cost\nHire,Pick,Cy,4h,10\n"),
    (DESIGN, "choice,stage,Colleague,processing_time,cost\nHire,Pick,Cy,4h,10\n"),
    (DESIGN, 'choice,stage,agent,processing_time,cost\nHire,Pick,Cy,4h,"1,234"\n'),
    (DISCOVER, "Ref,activity,end\n1,A,2026-03-16 09:00\n"),
    (DISCOVER, "case,Task,Step,end\n1,A,B,2026-03-16 09:00\n"),
    (DISCOVER, f"{LOG}\n1,A,03/04/2026 09:00,03/04/2026 10:00\n"),
    (DISCOVER, f"{LOG}\n1,A,2026-03-16 09:00,2026-03-16 10:00\n2,A,soon,\n"),
    (DISCOVER, FAULTS / "log-currencies.csv"),
]


@pytest.fixture
def table(tmp_path, monkeypatch):
    """Writes t.csv in a folder with an office and its plan."""
    monkeypatch.chdir(tmp_path)
    for name in ("orders.csv", "process.csv"):
        shutil.copy(FAULTS / name, name)
    Path("days.csv").write_text(f"{HEAD}\na,0,9,1\n")
    office = mipotc.load("orders.csv", "process.csv", hours="Mon-Fri 09:00-17:00", start="2026-03-16")
    mipotc.save(office, "office.json")
    mipotc.save(mipotc.solve(office, "fifo"), "plan.json")

    def table(content):
        content = content.read_bytes() if isinstance(content, Path) else content
        Path("t.csv").write_bytes(content.encode() if isinstance(content, str) else content)

    yield table
    release_notes()


def run(command):
    assert not commands.app(shlex.split(command), standalone_mode=False)


@pytest.mark.parametrize(("command", "content"), FAULTY, ids=range(len(FAULTY)))
def test_every_piece_of_advice_works(table, command, content):
    table(content)
    with pytest.raises(InputError) as error:
        run(command)
    assert error.value.advice
    for advice in error.value.advice:
        assert advice.option in str(error.value)
        if len(advice.values) <= 1 and not advice.blank:
            ways = [str(advice)]
        else:
            ways = [f'{advice.option} "{value}"' for value in advice.values or [TYPED[advice.blank]]]
        for way in ways:
            run(f"{command} {way}")


def test_advice_can_be_applied_to_the_keywords_of_load(table):
    table("Ref,release,due,revenue\na,0,9,NULL\na,0,9,\n")
    options = {}
    with pytest.raises(InputError) as error:
        mipotc.load("t.csv", "process.csv")
    for advice in error.value.advice:
        options = advice.applied(options, None if advice.values else "7")
    assert options == {"columns": {"id": "Ref"}, "revenue": 7}
    assert mipotc.load("t.csv", "process.csv", sum_lines=True, on_note=print, **options).orders[0].revenue == 7


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (REPLAN, "actuals-day-numbers.csv"),
        (f"{REPLAN_JSON} --number-dates excel", "actuals-day-numbers.csv"),
        (DESIGN, "choices-other-header.csv"),
        (f"{DESIGN} --column choice=Proposal", "choices-other-header.csv"),
    ],
    ids=range(4),
)
def test_a_commands_own_table_says_which_columns_are_read(table, capsys, command, name):
    table(FAULTS / name)
    run(command)
    assert "t.csv: columns read" in capsys.readouterr().err


def test_a_column_for_a_table_that_is_not_given_is_refused(table):
    with pytest.raises(InputError, match="--column end: is for a table of actuals"):
        run("convert orders.csv out.json --process process.csv --column end=Stop")


@pytest.mark.parametrize(
    ("command", "content"),
    [
        (STAFF, FAULTS / "staff-afternoon.csv"),
        (REPLAN, "order,stage,end,Duration\nA1,Enter,2026-03-16 10:00,1h\n"),
        (DISCOVER, FAULTS / "log-doubled.csv"),
    ],
    ids=range(3),
)
def test_warnings_come_first_and_look_different(table, capsys, monkeypatch, command, content):
    table(content)
    monkeypatch.setattr(sys, "argv", ["mipotc", *shlex.split(command)])
    with pytest.raises(SystemExit):
        main()
    kinds = "".join("w" if line.startswith("warning: ") else "n" for line in capsys.readouterr().err.splitlines())
    assert re.fullmatch("w+n+", kinds)
