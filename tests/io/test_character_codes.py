"""A workbook writes a character by its number as _x0041_, and users' text may look just like that."""

import random
from pathlib import Path
from zipfile import ZipFile

import pytest

import mipotc
from mipotc.io.sheet_writer import write_workbook
from mipotc.io.tables.workbook_reader import read_workbook


def column(path, title):
    return [cells[0] for _, cells in read_workbook(path)[title].rows]


def test_text_that_looks_like_a_code_is_escaped_in_cells_and_titles(tmp_path):
    write_workbook({"K_x0041_9": [["K_x0041_9"]]}, tmp_path / "a.xlsx")
    with ZipFile(tmp_path / "a.xlsx") as archive:
        for part in ("xl/workbook.xml", "xl/worksheets/sheet1.xml"):
            assert b"K_x005F_x0041_9" in archive.read(part)
    assert column(tmp_path / "a.xlsx", "K_x0041_9") == ["K_x0041_9"]


def test_any_text_comes_back(tmp_path):
    rng, pieces = random.Random(0), ["_", "x", "_x0041", "_x005F_", "_x00e9", "x000D_", "\x07", "\r", "é", "😀"]
    texts = [f"<{''.join(rng.choices(pieces, k=5))}>" for _ in range(2000)]
    write_workbook({"a": [[text] for text in texts]}, tmp_path / "a.xlsx")
    assert column(tmp_path / "a.xlsx", "a") == texts


def test_another_programs_codes_are_read(workbook):
    path = workbook(a=[["K_x0041_9"], ["caf_x00e9_"], ["_xD83D__xDE00_"], ["half_xD83D_"], ["_x41_"]])
    assert column(path, "a") == ["KA9", "café", "😀", "half\ufffd", "_x41_"]


@pytest.mark.parametrize("release", ["6c2dc27", "eb6a8ad"])
def test_a_release_that_did_not_escape_is_read_as_it_meant(release):
    found = mipotc.load(Path(__file__).with_name("converted") / f"codes-{release}.xlsx")
    assert [order.id for order in found.orders] == ["K_x0041_9", "bell\x07!"]
    assert (found.stages[0].name, found.agents) == ("s_x0042_", ("A_x0043_",))
