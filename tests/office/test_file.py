"""The office's file is whole whatever happens, and any other file is left alone."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from mipotc import InputError, Office
from mipotc.errors import StorageError
from tests.office.offices import arrival, finish, lists, office_of

RECORDER = """
import sys
from mipotc import Office

office = Office.open(sys.argv[1])
for n in range(int(sys.argv[3])):
    order = dict(id=f"{sys.argv[2]}{n}", release=0, due=1, revenue=1, backlog_penalty=0)
    office.record([dict(kind="order", at=0, order=order), dict(kind="finish", at=1, order=order["id"], stage="Entry")])
    print(order["id"], flush=True)
"""


@pytest.fixture
def path(tmp_path):
    office_of("a", path=tmp_path / "office.db").close()
    return tmp_path / "office.db"


def recorder(path, prefix, count):
    return subprocess.Popen(
        [sys.executable, "-c", RECORDER, path, prefix, str(count)], stdout=subprocess.PIPE, text=True
    )


def test_what_was_recorded_survives_a_kill(path):
    with recorder(path, "x", 10**6) as child:
        answered = [child.stdout.readline().strip() for _ in range(25)]
        child.kill()
    with Office.open(path) as office:
        assert all(office.orders[name].left == ("Pick", "Ship") for name in answered)
        assert len(office.events()) == 2 * (len(office.orders) - 1)


def test_several_processes_record_and_copy_at_once(path, tmp_path):
    with Office.open(path) as office, recorder(path, "x", 30) as one, recorder(path, "y", 30) as other:
        one.stdout.readline()
        office.copy(tmp_path / "copy.db")
        assert (one.wait(), other.wait(), len(office.orders)) == (0, 0, 61)
        with Office.open(tmp_path / "copy.db") as copy:
            assert 0 < copy.version == 2 * (len(copy.orders) - 1)
            assert copy.events() == office.events()[: copy.version]


def test_a_full_disk_leaves_the_file_and_the_state_as_they_were(path):
    with Office.open(path) as office:
        office._journal._run("PRAGMA max_page_count = 20")
        with pytest.raises(StorageError, match="full"):
            office.record([finish("a", "Entry", 1), *(arrival(str(n)) for n in range(2000))])
        assert (list(office.orders), office.orders["a"].left) == (["a"], ("Entry", "Pick", "Ship"))
        office.record(finish("a", "Entry", 1))
    with Office.open(path) as office:
        assert len(office.events()) == 1


@pytest.mark.parametrize(
    ("statement", "message"),
    [("PRAGMA user_version = 99", "upgrade"), ("PRAGMA application_id = 0", "not an office"), (None, "not an office")],
)
def test_a_newer_or_foreign_file_is_refused_unharmed(path, statement, message):
    if statement:
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)
    else:
        path.write_text("id,due\n" * 50)
    before = path.read_bytes()
    for attempt in (Office.open, lambda path: office_of(path=path)):
        with pytest.raises(InputError, match=message):
            attempt(path)
    assert path.read_bytes() == before


def test_a_new_office_does_not_replace_an_old_one(path):
    with pytest.raises(InputError, match="exists already"):
        office_of(path=path)


def test_a_file_of_schema_version_1_opens_whole(tmp_path):
    stored = Path(__file__).parent.parent / "formats" / "office-1.db"
    with Office.open(shutil.copy(stored, tmp_path)) as office:
        assert {name: (state.status, state.left) for name, state in office.orders.items()} == {
            "a": ("open", ("Pick", "Ship")),
            "b": ("cancelled", ()),
            "c": ("open", ("Entry", "Pick", "Ship")),
        }
        assert (len(office.events()), office.seed, len(office.history.orders)) == (10, 7, 2)
        assert (office.orders["c"].assigned, office.settings["options"]) == ({"Pick": "Fay"}, {"date_order": "dmy"})
        assert lists(office, 1).changes == ()
