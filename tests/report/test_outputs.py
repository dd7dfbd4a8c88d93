"""The files of `--out`: their formats, and how they are put in place."""

from datetime import date, datetime
from html import unescape

import numpy as np
import openpyxl
import pytest
from PIL import Image

import mipotc
from mipotc import InputError
from mipotc.io.sheet_writer import write_workbook
from mipotc.report import html_report, outputs
from mipotc.report.gantt.layout import LATE_COLOUR, TIME_OFF_COLOUR, stage_colours
from tests.helpers import instance, order
from tests.report.offices import one_after_another


def test_cells_read_back_as_written(tmp_path):
    moment = datetime(2026, 3, 2, 16, 59, 59)
    row = [1, 1.0, True, 0.1 + 0.2, 1e-300, np.float64(2.5), np.int64(7), moment, None, "007", "=A1", "#N/A"]
    row += [" a\nb ", "<&>\"'", "\u53d7\u6ce8 \U0001f600", *range(20)]
    write_workbook(
        {'a<&"': [[f"c{n}" for n in range(len(row))], row], "b": [["x"], [date(2026, 3, 2)]]}, tmp_path / "a.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = book['a<&"'][2]
    assert [cell.value for cell in cells] == row
    assert "".join(cell.data_type for cell in cells[:15]) == "nnbnnnndnssssss"
    assert (book["b"]["A2"].value, book["b"]["A2"].number_format) == (datetime(2026, 3, 2), "yyyy-mm-dd")
    assert (book["b"].freeze_panes, book["b"]["A1"].font.b) == ("A2", True)


def test_what_a_workbook_cannot_hold_becomes_text(tmp_path):
    write_workbook({"a": [["x"], [date(1850, 1, 2)], [float("inf")], ["bell\x07"]]}, tmp_path / "a.xlsx")
    values = [cell.value for cell in openpyxl.load_workbook(tmp_path / "a.xlsx")["a"]["A"]]
    assert values == ["x", "1850-01-02", "inf", "bell_x0007_"]


def test_every_note_reaches_the_page_and_the_workbook(tmp_path):
    problem = instance([order("a")], [{"Notes": 1}])
    notes = [f"=row {n} <left out>" for n in range(3000)]
    mipotc.write_outputs(problem, one_after_another(problem), tmp_path, notes=iter(notes))
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert [cell.value for cell in book["Notes"]["A"]][1:] == notes
    assert book.sheetnames[-1] == "Notes (2)"
    assert (tmp_path / "report.html").read_text().count("&lt;left out&gt;</li>") == len(notes)


def test_rows_that_load_left_out_are_reported_unasked(tmp_path):
    (tmp_path / "orders.csv").write_text("id,release,due,revenue,status\na,0,5,10,open\nb,0,5,10,shipped\n")
    process, notes = [{"stage": "s", "agent": "A", "processing_time": 1}], []
    problem = mipotc.load(tmp_path / "orders.csv", process, where=["status=open"], on_note=notes.append)
    note = next(note for note in notes if "--where" in note)
    assert note in unescape(html_report(problem, one_after_another(problem)))


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_run_that_fails_at_the_last_file_leaves_all_the_old_ones(tmp_path, monkeypatch, failure):
    old, new = instance([order("old")]), instance([order("new")])
    mipotc.write_outputs(old, one_after_another(old), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def fail(sheets, path):
        raise failure

    monkeypatch.setattr(outputs, "write_workbook", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        mipotc.write_outputs(new, one_after_another(new), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_picture_is_to_scale(tmp_path):
    problem = instance([order("a", due=1)], [{"A": 1}, {"B": 4}], absences={"B": [[0, 3]]})
    steps = []
    mipotc.write_outputs(problem, one_after_another(problem), tmp_path, on_progress=steps.append)
    pixels = np.asarray(Image.open(tmp_path / "gantt-agents.png").convert("RGB"))

    def width(colour):
        return (pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).sum(axis=1).max()

    first, second = map(width, stage_colours(problem).values())
    assert (second / first, width(TIME_OFF_COLOUR) / first) == pytest.approx((4, 3), rel=0.04)
    assert width(LATE_COLOUR) > second
    assert "drawing the charts" in steps
