"""Rosters and lists of leave, as people keep them. Day 0 is Monday 16 March 2026."""

from datetime import date, datetime, time
from pathlib import Path

import pytest

from mipotc import InputError
from mipotc.errors import Caution
from mipotc.io.tables.clocks import with_afternoons

FAULTS = Path(__file__).parents[1] / "faults" / "reading"


@pytest.fixture
def staff(read):
    tables = FAULTS / "orders.csv", FAULTS / "process.csv"
    return lambda table, **options: read(*tables, table, hours="Mon-Fri 09:00-17:00", start="2026-03-16", **options)


def cautions(notes):
    return "\n".join(note for note in notes if isinstance(note, Caution))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("Mon-Fri 9-12, 1-5", "Mon-Fri 9-12, 13:00-17:00"),
        ("Mon 8:30-12:30 & 1:30-5; Tue 2-6", "Mon 8:30-12:30 & 13:30-17:00; Tue 14:00-18:00"),
        ("Mon-Fri 9-5", "Mon-Fri 09:00-17:00"),
        ("Mon 8-1, 6-9; Tue 6-9", "Mon 08:00-13:00, 18:00-21:00; Tue 6-9"),
        *((hours, hours) for hours in ("Mon 01:00-05:00", "Mon 22-6", "Mon 4-12", "Mon 1am-5am", "Mon 0-8,9-17")),
    ],
)
def test_afternoons(written, meant):
    assert with_afternoons(written) == meant


@pytest.mark.parametrize(
    "table",
    [
        FAULTS / "staff-afternoon.csv",
        'Name,Days,Hours\nBob,Mon-Fri,"9-12, 1-5"\n',
        "Name,Days,Start,End\nBob,Mon-Fri,9:00,12:00\nBob,Mon-Fri,1:00,5:00\n",
        "Employee;Mon;Tue;Wed;Thu;Fri;Sat;Hours\nBob" + ";9-12, 1-5" * 5 + ";off;35\n",
        "Name,Hours\nBob,M-F 9-12 and 1-5\n",
    ],
    ids=range(5),
)
def test_a_roster_with_a_lunch_break(staff, notes, table):
    loaded = staff(table)
    assert loaded.calendar.hours_per_day == 8
    assert loaded.time_off("Bob")[:2] == [(0.375, 0.5), (1.375, 1.5)]
    assert "afternoon" in cautions(notes)


@pytest.mark.parametrize(
    "table",
    [
        FAULTS / "staff-vacation.csv",
        "Employee,From,To\nBob,2026-03-16,2026-03-18\n",
        "Employee,Leave,First day,Last day,Days\nBob,Vacation,16.03.2026,18.03.2026,3\n",
        "Name,Leave Type,Start Date,End Date\nBob,Sick,3/16/2026,3/16/2026\nbob,Annual,3/17/2026,3/18/2026\n",
        "Employee,Hours,Leave start,Leave end\nBob,Mon-Fri 9-17,2026-03-16 00:00:00,2026-03-18 00:00:00\n"
        "Ann,,NULL,NULL\n",
        "Employee,Away from,Back on\nBob,2026-03-16,2026-03-19\n",
        "Employee,From,To\nBob,46097,46099\n",
        "Employee,From,To\nBob,20260316,20260318\n",
        "Employee,Date,Reason\nBob,2026-03-16,Flu\nBob,2026-03-17,Flu\nBob,2026-03-18,Flu\n",
        "Employee,Vacation,Sick leave\nBob,2026-03-16..2026-03-17,2026-03-18\nAnn,n/a,-\n",
        "Employee,From,To,Status\nBob,2026-03-16,2026-03-18,Approved\nBob,2026-03-23,2026-03-24,Rejected\n",
        [["Employee", "From", "Until"], ["Bob", datetime(2026, 3, 16), datetime(2026, 3, 18)]],
        "Name,Out,Back\nBob,2026-03-16,2026-03-19\n",
        "Employee,BEGDA,ENDDA\nBob,20260316,20260318\n",
    ],
    ids=range(14),
)
def test_three_days_of_leave(staff, table):
    loaded = staff(table)
    assert (loaded.time_off("Bob"), loaded.time_off("Ann")) == ([(0, 3)], [])


@pytest.mark.parametrize(
    "table",
    [
        "agent,absences\nBob,2026-03-17 1-5\n",
        "agent,absences\nBob,17.03.2026 1:00-5:00\n",
        "agent,Date,From,To,Reason\nBob,2026-03-17,1:00,5:00,Dentist\n",
        "agent,From,To\nBob,2026-03-17 13:00,2026-03-17 17:00\n",
        "agent,Leave start date,Leave start time,Leave end date,Leave end time\n"
        "Bob,2026-03-17,13:00,2026-03-17,17:00\n",
        [["agent", "Date", "From", "To", "Reason"], ["Bob", date(2026, 3, 17), time(13), time(17), "Dentist"]],
    ],
    ids=range(6),
)
def test_an_afternoon_off(staff, table):
    assert staff(table).time_off("Bob") == [(1.5, 2)]


def test_office_hours_and_holidays_have_afternoons_too(read):
    calendar = read(FAULTS / "orders.csv", hours="Mon-Fri 9-12, 1-5", holidays="2026-03-17 1-5").calendar
    assert calendar.closures == ((datetime(2026, 3, 17, 13), datetime(2026, 3, 17, 17)),)
    assert calendar.to_time(datetime(2026, 3, 16, 13)) == 3 / 7


def test_a_workbook_with_a_roster_and_a_sheet_of_leave(staff, workbook):
    leave = [["Employee", "From", "To"], ["Ann", date(2026, 3, 16), date(2026, 3, 18)]]
    loaded = staff(workbook(Roster=[["Employee", "Hours"], ["Bob", "Mon-Fri 9-13"]], Leave=leave))
    assert (loaded.calendar.agent_hours, loaded.time_off("Ann")) == ({"Bob": "Mon-Fri 9-13"}, [(0, 3)])


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("agent,hours,Kur\nBob,Mon-Fri 9-17,2026-03-16..2026-03-18\n", '--column "absences=Kur"'),
        ("agent,absences,Last\nBob,2026-03-16,2026-03-18\n", "'Last'"),
        ("agent,absences,Dienst\nBob,2026-03-16,Mon-Fri 9-13\n", '--column "hours=Dienst"'),
        ("agent,From,To,Half day\nBob,2026-03-16,2026-03-16,yes\n", "'Half day' is not used"),
        ("agent,Date,Days,Reason\nBob,2026-03-16,3,Flu\n", "'Days' is not used"),
        ("agent,From,To\nBob,2026-03-16,\n", "no end"),
        ("agent,hours,Start,End\nBob,Mon-Fri 9-17,2026-01-01,2026-12-31\n", "read as absences"),
        ("agent,hours,2026-03-16\nBob,Mon-Fri 9-17,V\n", "who is away on that day"),
        ("agent,absences\nBob,2026-03-17 01:00-05:00\n", "changes nothing"),
        ("agent,hours\nBob,Mon-Fri 5-9\n", "early morning"),
        ('agent,hours\nBob,"Mon-Fri 09:00-12:00, 01:00-05:00"\n', "early morning"),
    ],
    ids=range(11),
)
def test_what_may_matter_gets_a_warning(staff, notes, table, said):
    staff(table)
    assert said in cautions(notes)


def test_a_hiring_date_is_no_absence(staff, notes):
    assert not staff("agent,hours,Hire date,Vacation days\nBob,Mon-Fri 9-17,2020-01-01,25\n").absences
    assert not cautions(notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("agent,Date,Start,End\nBob,2026-03-17,09:00,13:00\n", "could be those of shifts or of absences"),
        ("agent,From,To\nBob,2026-03-18,2026-03-16\n", "row 2, column 'From..To': .*does not end after it begins"),
        ("agent,From,To\nBob,,2026-03-16\n", "row 2, column 'From': the cell is empty"),
        ("agent,Start,End\nBob,09:00,13:00\n", "row 2, column 'Start\\+End': .*no days are named"),
        ("agent,Date,From,To,Reason\nBob,2026-03-17,1,5,Dentist\n", "'From' and 'To' could hold hours or days"),
        ("agent,Ab,Einschl\nBob,2026-03-16,2026-03-18\n", "name them First day and Last day"),
    ],
    ids=range(6),
)
def test_what_is_unclear_stops(staff, table, message):
    with pytest.raises(InputError, match=message):
        staff(table)
