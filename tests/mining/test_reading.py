import gzip
from datetime import datetime

import pytest

from mipotc import InputError
from mipotc.io.sheet_writer import write_workbook
from mipotc.mining.reading import gathering, log_files, table_logs, xes, xml_files
from tests.mining.logs import HEADER, at, listed, read, rows

TASKS = [("007", "Prüfen", "Desk", 9, 9.5), ("007", "Ship", "Driver", 13, 14), ("8", "Prüfen", "Desk", 297, 298)]
CSV = "\n".join(",".join(row) for row in rows(*TASKS)) + "\n"


def xes_of(*traces, head=""):
    def event(activity, resource, transition, hours):
        return (
            f'<event><string key="concept:name" value="{activity}"/><string key="org:resource" value="{resource}">'
            '<string key="org:resource" value="nested, and no attribute of the event"/></string>'
            f'<string key="lifecycle:transition" value="{transition}"/>'
            f'<date key="time:timestamp" value="{at(hours).isoformat()}.000+01:00"/></event>\n'
        )

    body = "".join(
        f'<trace>{"".join(event(*e) for e in steps)}<string key="concept:name" value="{name}"/></trace>'
        for name, steps in traces
    )
    defaults = '<global scope="event"><string key="concept:name" value="name"/></global>'
    return f'<?xml version="1.0"?>{head}<log xmlns="http://www.xes-standard.org/">{defaults}{body}</log>'.encode()


XES = xes_of(
    *(
        (
            case,
            [
                (a, r, word, t)
                for c, a, r, *ts in TASKS
                if c == case
                for word, t in zip(("start", "COMPLETE"), ts, strict=True)
            ],
        )
        for case in ("007", "8")
    )
)


def written(tmp_path, content, name="log.csv"):
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def with_dates(pattern):
    lines = [[*task[:3], *(format(at(t), pattern) for t in task[3:])] for task in TASKS]
    return "\n".join(";".join(line) for line in [HEADER, *lines])


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        gzip.compress(CSV.encode()),
        CSV.replace("\n", "\r\n").encode("utf-16"),
        CSV.replace("\n", "\r"),
        CSV.replace(",", " ; ").encode("cp1252"),
        f"Export of Monday\n\n{CSV}\n,,,,\n{','.join(HEADER)}\n",
        CSV.replace(",".join(HEADER), "Order No,Step,Performed by,Started at,Completed at"),
        CSV.replace(",".join(HEADER), "case:concept:name,concept:name,org:resource,start_timestamp,time:timestamp"),
        with_dates("%d.%m.%Y %H:%M"),
        with_dates("%m/%d/%Y %I:%M:%S %p"),
        with_dates("%Y/%m/%d %H:%M:%S.000"),
        with_dates("%a, %d %b %Y %H:%M:%S +0100"),
        XES,
        gzip.compress(XES),
        XES.decode().encode("utf-16"),
    ],
    ids=range(15),
)
def test_every_form_gives_the_same_tasks(tmp_path, content):
    assert listed(read(written(tmp_path, content, "log.dat"))) == TASKS


def test_a_workbook_with_date_cells_and_other_sheets(tmp_path):
    cells = [[*task[:3], at(task[3]), at(task[4])] for task in TASKS]
    write_workbook({"About": [["Exported on Monday"]], "Data": [HEADER, *cells]}, path := tmp_path / "log.xlsx")
    assert listed(read(path)) == TASKS
    assert listed(read(written(tmp_path, gzip.compress(path.read_bytes()), "log.xlsx.gz"))) == TASKS


@pytest.mark.parametrize("cell", ["1772442000", "1772442000000", "46083.375"])
def test_numbers_that_can_only_be_dates(cell):
    notes = []
    assert listed(read([["case", "activity", "timestamp"], ["1", "A", cell]], notes)) == [("1", "A", "", 9, 9)]
    assert any("numbers are read as" in note for note in notes)


def test_columns_are_chosen_and_never_guessed_between():
    table = [["Ticket", "Task", "Step", "When"], ["1", "Call", "1", "2026-03-02 09:00"]]
    with pytest.raises(InputError, match="'Task' and 'Step' could each be the activity"):
        read(table)
    with pytest.raises(InputError, match="--column end=HEADER"):
        read(table, columns={"activity": "Task"})
    assert listed(read(table, columns={"activity": "Task", "end_time": "when"})) == [("1", "Call", "", 9, 9)]
    with pytest.raises(InputError, match="unknown field 'actor'"):
        read(table, columns={"actor": "Task"})


def test_day_and_month_are_never_guessed_between():
    table = [HEADER, ["1", "A", "Desk", "02/03/2026 09:00", "02/03/2026 10:00"]]
    with pytest.raises(InputError, match="--date-order"):
        read(table, skip_bad_rows=True)
    assert listed(read(table, date_order="dmy")) == [("1", "A", "Desk", 9, 10)]


def test_offsets_of_several_offices_are_put_on_one_clock():
    table = [
        HEADER,
        ["1", "A", "Berlin", "2026-03-02T09:00+01:00", "2026-03-02T10:00+01:00"],
        ["1", "B", "London", "2026-03-02T09:30Z", "2026-03-02T12:00+01:00"],
    ]
    assert [task[3:] for task in listed(read(table))] == [(9, 10), (10.5, 12)]
    assert [task[3:] for task in listed(read(table, timezone="America/New_York"))] == [(3, 4), (4.5, 6)]


def test_summer_time_keeps_the_offices_wall_clock():
    table = [
        HEADER,
        ["1", "A", "Desk", "2026-10-23T09:00+02:00", "2026-10-23T10:00+02:00"],
        ["2", "A", "Desk", "2026-10-25T02:40+02:00", "2026-10-25T02:10+01:00"],
        ["3", "A", "Desk", "2026-10-26T09:00+01:00", "2026-10-26T10:00+01:00"],
    ]
    (*_, friday, _), (*_, start, end), (*_, monday, _) = listed(read(table))
    assert (friday % 24, monday % 24, end - start) == (9, 9, pytest.approx(0.5))


BAD_ROWS = {
    "9,Ship,Driver,soon,2026-03-02T10:00": "row 5, column 'start_time': 'soon' is not a date",
    "9,Ship,Driver,2026-02-30T09:00,2026-03-02T10:00": "row 5, column 'start_time': '2026-02-30' is not a date",
    "9,Ship,Driver,2026-03-02T11:00,2026-03-02T10:00": "row 5: the task ends before it starts",
    "9,Ship,Driver,2026-03-02T11:00,9999-12-31T00:00": "row 5, column 'end_time': is more than 50 years",
    "9,Ship,Driver,,": "row 5: the event has no time",
    ",Ship,Driver,2026-03-02T09:00,2026-03-02T10:00": "row 5, column 'case_id': the cell is empty",
    "9,Pick, pack,Driver,2026-03-02T09:00,2026-03-02T10:00": "row 5: .* has 6 cells where the header has 5",
    "9,Ship,Driver,2026-03-0": "row 5: .* has 4 cells",
}


@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_bad_row_is_named_and_can_be_skipped(tmp_path, row):
    path, notes = written(tmp_path, CSV + row), []
    with pytest.raises(InputError, match=f"log.csv: {BAD_ROWS[row]}"):
        read(path)
    assert listed(read(path, notes, skip_bad_rows=True)) == TASKS
    assert any(note.startswith("left out") and "row 5" in note for note in notes)


ENTITIES = '<!DOCTYPE log [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (",".join(HEADER), "has no events"),
        (bytes(range(256)) * 4, "not a text file"),
        (CSV.replace("Ship", '"Ship'), "row 3: a quotation mark"),
        (CSV.replace("Ship", '"Ship').replace("8,Prüfen", '8,Prüfen"'), "row 3: a quotation mark"),
        (gzip.compress(CSV.encode())[:-20], "damaged or cut short"),
        (gzip.compress(CSV.encode())[:-8] + bytes(8), "damaged or cut short"),
        (gzip.compress(b"1,A,2026-03-02\n" * 3_000_000), "limit of 300 times its size"),
        (CSV.replace("007", "1.23457E+15"), "row 2, column 'case_id': .* has lost digits"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx"),
        (XES[:-40], "damaged or cut short.*line 7, column"),
        (xes_of(("&b;", [("A", "Desk", "complete", 9)]), head=ENTITIES), "XML entities"),
        (xes_of(("&b;", [("A", "Desk", "complete", 9)])), "undefined entity"),
        (xes_of(), "has no events"),
        (b"<log>" + b"<a>" * 100_000, "damaged or cut short"),
        (b"<log><trace>" + b" " * 17 * 2**20, "limit of 16 MB"),
        (b"<html><body/></html>", "not an XES log"),
        (xes_of(("1", [("A", "Desk", "schedule", 9)])), "has no tasks"),
    ],
    ids=range(18),
)
def test_a_damaged_log_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"log.csv: .*{cause}"):
        read(written(tmp_path, content))


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (log_files, "MAX_BYTES", CSV * 3),
        (log_files, "MAX_BYTES", gzip.compress(CSV.encode() * 3)),
        (table_logs, "MAX_EVENTS", CSV * 200),
        (gathering, "MAX_EVENTS", CSV * 200),
        (xes, "MAX_EVENTS", XES * 100),
        (xml_files, "MAX_ELEMENTS", XES * 100),
    ],
    ids=range(6),
)
def test_an_oversized_log_is_refused(tmp_path, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 400)
    with pytest.raises(InputError, match="than the limit of"):
        read(written(tmp_path, content))


def test_rows_are_read_alike_across_pieces(tmp_path, monkeypatch):
    for module, name, size in ((table_logs, "_ROWS", 2), (table_logs, "_PIECE", 10), (xml_files, "_PIECE", 300)):
        monkeypatch.setattr(module, name, size)
    mixed = CSV.replace("2026-03-14T09:00:00", "14 March 2026 9:00").replace("Ship", '"Sh\nip"')
    assert [task[3:] for task in listed(read(written(tmp_path, mixed)))] == [task[3:] for task in TASKS]
    assert listed(read(written(tmp_path, XES))) == TASKS
    with pytest.raises(InputError, match="row 6, column 'activity'"):
        read(written(tmp_path, f"{mixed}9,,Desk,2026-03-02,2026-03-02"))


def test_traces_with_one_name_stay_apart(tmp_path):
    trace = ("1", [("A", "Desk", "complete", 9)])
    assert read(written(tmp_path, xes_of(trace, trace))).cases.names == ["1", "1 (2)"]


def test_amounts_and_due_dates_belong_to_the_case():
    table = [
        [*HEADER, "case:Amount", "Due date"],
        ["1", "A", "Desk", at(9), at(10), "1.234,50 €", "2026-03-04"],
        ["1", "B", "Desk", at(10), at(11), "n/a", "NULL"],
    ]
    cases = read(table).cases
    assert cases.revenue.tolist() == [1234.5]
    assert cases.due.tolist() == [(datetime(2026, 3, 4) - datetime.min).total_seconds()]


@pytest.mark.parametrize(("second", "kind"), [("", "Export"), ("Export", "Export"), ("Phone call", "")])
def test_a_type_is_one_that_holds_for_the_whole_case(second, kind):
    table = [["case", "activity", "time", "Type"], ["1", "A", at(9), "Export"], ["1", "B", at(10), second]]
    assert read(table).cases.types == [kind]
