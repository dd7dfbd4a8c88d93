"""What holds for every kind of table, and what order lists and actuals add."""

from datetime import UTC, date, datetime
from pathlib import Path

import pytest

from mipotc import InputError
from mipotc.errors import Caution
from mipotc.io.loading import order_list_facts
from mipotc.io.tables.actuals import read_actuals
from mipotc.io.tables.dates import readings
from mipotc.io.tables.ids import id_keys
from mipotc.io.tables.settings import Settings

FAULTS = Path(__file__).parents[1] / "faults" / "reading"
MOMENT = datetime(2026, 3, 19, 9, 7)


@pytest.mark.parametrize(
    "cell",
    [
        "20260319090700",
        20260319090700,
        "20260319090700.0000000",
        "20260319090700000",
        "202603190907",
        "20260319 090700",
        "20260319T090700Z",
        "20260319T100700+0100",
        "19-MAR-26 09.07.00.000000 AM",
        "19-MAR-26 10.07.00.000000000 AM +01:00",
        "19-MAR-2026 09.07.00 AM EUROPE/LONDON",
        "19.03.26 09:07:00,000000000",
        "19.03.2026 9.07 Uhr",
        "2026-03-19-09.07.00.000000",
        "19MAR2026:09:07:00",
        "19/Mar/2026:09:07:00 +0000",
        "Mar 19 2026  9:07:00:000AM",
        "Thu Mar 19 10:07:00 CET 2026",
        "2026-03-19T10:07+01:00[Europe/Berlin]",
        "/Date(1773911220000)/",
    ],
)
def test_other_systems_timestamps(cell):
    moment = readings(cell)["dmy"]
    assert moment == (MOMENT.replace(tzinfo=UTC) if moment.tzinfo else MOMENT)


def test_spellings_of_an_id():
    assert len(set(id_keys(["4701", "0000004701", "4701.0", "#4701", "4,701"]))) == 1
    assert len(set(id_keys(["SO-0012", "so12", "SO 012"]))) == 1
    different = ["1-11", "11-1", "1.1", "1.01", "1.10", "10", "100", "0", "SO12", "PO12"]
    assert len(set(id_keys(different))) == len(different)


@pytest.mark.parametrize(
    "header", ["Order approved at", "Purchase timestamp", "Date entered", "booked_on", "Order Placed At"]
)
def test_release_headers(read, header):
    assert read(f"id,{header},Shipped at,due,revenue\na,2,3,9,1\n").orders[0].release == 2


def test_an_orders_date_and_time_in_two_columns(read):
    table = "id,Order Date,Order Time,Due Date,Due Time,revenue\na,2026-03-02,12:00,2026-03-03,6:00 PM,1\n"
    assert [(order.release, order.due) for order in read(table).orders] == [(0.5, 1.75)]


def test_lines_without_an_id_stay_with_their_order(read):
    options = {"sum_lines": True, "lead_time": 5, "skip_bad_rows": True}
    assert [order.revenue for order in read(FAULTS / "lines-without-id.csv", **options).orders] == [600, 50]
    with pytest.raises(InputError, match="row 3 has no id, and another date"):
        read(
            (FAULTS / "lines-without-id.csv").read_text().replace(",2026-03-16 09:00,Ring", ",2026-03-18,Ring"),
            **options,
        )


def test_lines_with_null_or_another_spelling_as_their_id(read):
    loaded = read("id,release,due,Line Total\n4701,0,9,1\nNULL,NULL,NULL,2\n0004701,0,9,4\n", sum_lines=True)
    assert [(order.id, order.revenue) for order in loaded.orders] == [("4701", 7)]


@pytest.mark.parametrize(
    ("whole", "line"),
    [
        ("Grand Total", "Value (Lines)"),
        ("Grand Total", "Amount (Items)"),
        ("Grand Total", "Amount"),
        ("Total", "Line Total"),
        ("Invoice Total", "Price"),
        ("Rounded Total", "Amount (Items)"),
        ("Total incl. VAT", "Value"),
        ("Gesamtbetrag", "Betrag"),
    ],
)
def test_an_orders_amount_beside_a_lines_is_never_guessed(read, whole, line):
    table = (FAULTS / "items-export.csv").read_text().replace("Grand Total", whole).replace("Value (Lines)", line)
    with pytest.raises(InputError) as error:
        read(table)
    assert all(repr(header) in str(error.value) for header in (whole, line))
    assert [order.revenue for order in read(table, columns={"revenue": whole}).orders] == [90, 410]


def test_a_sum_of_something_else_is_no_rival_of_the_amount(read):
    table = "id,release,due,SKU,Amount,Total Tax,Total Weight\na,0,9,x,30,6,2\n"
    assert read(table).orders[0].revenue == 30


@pytest.mark.parametrize(("item", "revenues"), [("", [300, 50]), ("Ring", [600, 100])])
def test_a_bare_subtotal_is_no_line(read, item, revenues):
    table = f"id,release,due,Item,Amount\nS1,0,9,a,100\n,,,b,200\n,,,{item},300\nS2,0,9,c,50\n,,,{item},50\n"
    assert [order.revenue for order in read(table, sum_lines=True).orders] == revenues


def test_one_cause_is_one_message(read, notes):
    table = "id,release,due,revenue\nok,0,9,1\n" + "".join(f"o{n},0,9,x{n}\n" for n in range(120))
    with pytest.raises(InputError) as error:
        read(table)
    (line,) = [line for line in str(error.value).splitlines() if "orders.csv" in line]
    assert all(part in line for part in ("row 3, column 'revenue': 'x0' is not a number", "120 rows", "row 4 ('x1')"))
    assert order_list_facts(read(table, skip_bad_rows=True)).skipped == {f"o{n}" for n in range(120)}
    (left_out,) = [note for note in notes if note.startswith("left out")]
    assert all(f"'o{n}'" in left_out for n in range(120))


def test_a_word_for_missing_is_empty_unless_the_row_needs_a_name(read):
    process = "stage,agent,processing_time,wait,count\nPick,NA,1,NULL,\\N\nBill,Nan,1,n/a,NA\n"
    loaded = read("id,release,due,revenue,daily_penalty\nNA,0,9,1,NULL\n", process)
    assert (loaded.agents, loaded.orders[0].id, loaded.format_version) == (("NA", "Nan"), "NA", 1)


def test_a_column_of_the_process_that_may_matter(read, notes):
    read("id,release,due,revenue\na,0,9,1\n", "stage,agent,time,Depends on\nPick,A,1,\nBill,B,1,Pick\n")
    assert [note.advice[0].values for note in notes if isinstance(note, Caution)] == [("after=Depends on",)]


@pytest.fixture
def actuals(tmp_path, notes):
    def actuals(source, **options):
        if isinstance(source, str):
            (tmp_path / "done.csv").write_text(source)
            source = tmp_path / "done.csv"
        known = {"orders": ["A1", "A2"], "stages": ["Enter", "Pick"], "agents": ["Ann", "Bob"], "dated": True}
        return [row[1:] for row in read_actuals(source, **known, settings=Settings(**options), on_note=notes.append)]

    return actuals


def at(hour, day=16):
    return datetime(2026, 3, day, hour)


@pytest.mark.parametrize(
    "table",
    [
        "order,stage,agent,Start Time,Stop Time\nA1,Enter,Ann,2026-03-16 09:00,2026-03-16 10:00\n"
        "A1,Pick,Bob,2026-03-16 10:00,NULL\n",
        "Order No,Step,Done by,Date,From,To\na-01,enter,ann,16.03.2026,9:00,10:00\nA1,Pick,Bob,16.03.2026,10:00,\n",
        "order,stage,agent,start,end\n"
        + "A1,Enter,Ann,20260316090000,20260316100000\n" * 2
        + "A1,Pick,Bob,20260316100000,\n",
        "order,stage,agent,start,end\nA1,Enter,Ann,46097.375,46097.4166667\nA1,Pick,Bob,46097.4166667,\n",
        "order,stage,agent,timestamp,status\nA1,Enter,Ann,2026-03-16 08:00,assigned\n"
        "A1,Enter,Ann,2026-03-16 09:00,started\n"
        "A1,Enter,NA,2026-03-16 10:00,completed\nA1,Pick,Bob,2026-03-16 10:00,started\n",
        "order,stage,agent,start,end,State\nA1,Enter,Ann,2026-03-16 09:00,2026-03-16 10:00,Done\n"
        "A1,Pick,Bob,2026-03-16 10:00,,In progress\nA2,Enter,Ann,2026-03-16 10:00,2026-03-16 11:00,Planned\n",
    ],
    ids=range(6),
)
def test_actuals_in_many_forms(actuals, table):
    assert actuals(table) == [("A1", "Enter", "Ann", at(9), at(10)), ("A1", "Pick", "Bob", at(10), None)]


def test_actuals_say_which_columns_are_read(actuals, notes):
    assert [row[-1] for row in actuals(FAULTS / "actuals-stop-time.csv")] == [at(10), at(16), at(11)]
    assert "end = 'Stop Time'" in notes[0]


def test_actuals_over_midnight_and_by_the_day(actuals):
    assert actuals("order,stage,Date,Start,End\nA1,Pick,2026-03-16,22:00,02:00\n")[0][-2:] == (at(22), at(2, 17))
    assert actuals("order,stage,start,end\nA1,Pick,2026-03-16 09:00,2026-03-16\n")[0][-1] == date(2026, 3, 16)
    with pytest.raises(InputError, match=r"row 2, column 'end': .* is before the start"):
        actuals("order,stage,start,end\nA1,Pick,2026-03-16,2026-03-15\n")


@pytest.mark.parametrize("header", ["Fertig", "Unloaded", "Order finished"])
def test_actuals_stop_at_a_column_that_may_be_the_end(actuals, header):
    with pytest.raises(InputError, match=f"column '{header}' is not used, but could be the tasks' end"):
        actuals(f"order,stage,start,{header}\nA1,Pick,2026-03-16 09:00,2026-03-16 10:00\n")


@pytest.mark.parametrize(("header", "cell"), [("Status", "Done"), ("Done?", "yes")])
def test_a_task_that_is_said_to_be_done_is_not_left_running(actuals, header, cell):
    table = f"order,stage,start,{header}\nA1,Pick,2026-03-16 09:00,{cell}\n"
    with pytest.raises(InputError, match="said to be done there, and have no end"):
        actuals(table)
    assert actuals(table, columns={"end": "none"}) == [("A1", "Pick", None, at(9), None)]


def test_an_end_on_the_next_day_is_pointed_out(actuals, notes):
    actuals("order,stage,Date,From,To\nA1,Pick,2026-03-16,11:30,1:15\n")
    assert [note for note in notes if isinstance(note, Caution) and "row 2" in note and "next day" in note]
