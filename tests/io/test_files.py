"""Writing files, with mocks for the refusals of Windows."""

import builtins
import errno
import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

import mipotc
from mipotc import InputError
from mipotc.cli.app import app
from mipotc.io.files import check_writable, replacing_all, write_text

NAMES = ("result.json", "new.csv", "schedule.xlsx", "report.html")
OLD = {name: "old" for name in NAMES if name != "new.csv"}


@pytest.fixture
def paths(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return [tmp_path / name for name in NAMES]


def content(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def deny(monkeypatch, owner, function, name, error=None):
    real = getattr(owner, function)

    def denying(*arguments, **options):
        if any(isinstance(item, str | Path) and Path(item).name == name for item in arguments):
            raise error or PermissionError(errno.EACCES, "Permission denied")
        return real(*arguments, **options)

    monkeypatch.setattr(owner, function, denying)


def write_all(paths):
    with replacing_all(paths) as drafts:
        for draft in drafts:
            write_text(draft, "new")


def test_a_set_of_files_is_replaced_and_nothing_else_is_left(paths, tmp_path):
    check_writable(paths)
    assert content(tmp_path) == OLD
    write_all(paths)
    assert content(tmp_path) == dict.fromkeys(NAMES, "new")


@pytest.mark.parametrize(("owner", "function"), [(builtins, "open"), (os, "rename")])
def test_a_locked_file_is_found_beforehand(paths, monkeypatch, owner, function):
    deny(monkeypatch, owner, function, "schedule.xlsx")
    with pytest.raises(InputError, match=r"schedule\.xlsx: .*open in another program.*close it"):
        check_writable(paths)


@pytest.mark.parametrize("name", OLD)
def test_a_file_that_is_locked_later_leaves_all_the_old_ones(paths, tmp_path, monkeypatch, name):
    deny(monkeypatch, os, "replace", name)
    with pytest.raises(InputError, match=f"{name}: .*close it"):
        write_all(paths)
    assert content(tmp_path) == OLD


def test_ctrl_c_among_the_renames_leaves_all_the_old_files(paths, tmp_path, monkeypatch):
    deny(monkeypatch, os, "replace", "report.html", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_all(paths)
    assert content(tmp_path) == OLD


def test_a_writers_error_names_the_real_file(paths, tmp_path):
    with pytest.raises(InputError, match=r"schedule\.xlsx: too many rows"), replacing_all(paths) as drafts:
        write_text(drafts[0], "new")
        raise InputError(f"{drafts[2]}: too many rows")
    assert content(tmp_path) == OLD


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def denying(path, *arguments, **options):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"a\.json: cannot write: Permission denied"):
        patch.setattr(os, "open", denying)
        check_writable([tmp_path / "plan" / "a.json"])
    assert [Path(path).parent for path in tries] == [tmp_path]


def test_a_due_date_beyond_the_calendar_is_planned_and_written(tmp_path):
    far = Path(__file__).parents[1] / "faults" / "claims" / "far-due.json"
    done = CliRunner().invoke(app, ["solve", str(far), "--method", "fifo", "--out", str(tmp_path)])
    assert done.exit_code == 0 and mipotc.load_result(tmp_path / "result.json").profit == 100
    assert mipotc.load(mipotc.save(mipotc.load(far), tmp_path / "far.xlsx")[0]) == mipotc.load(far)
