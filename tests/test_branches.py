"""Format version 3: its files, and what an instance with branches or departures may not say."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import mipotc
from mipotc import InputError
from mipotc.cli.app import app

FORMATS = Path(__file__).parent / "formats"


def test_files_of_version_3_open_whole():
    problem, result = mipotc.load(FORMATS / "instance-3.json"), mipotc.load_result(FORMATS / "result-3.json")
    assert result.schedule.profit(problem) == result.profit
    assert {"after", "departs"} <= set(problem.rules_used()) and problem.now and result.promised
    for content, name in ((problem, "instance-3.json"), (result, "result-3.json")):
        assert content.format_version == 3
        assert json.loads((FORMATS / name).read_text()).items() <= content.to_dict().items()


def stage(number, **keys):
    return lambda content: content["stages"][number].update(keys)


def order(number, **keys):
    return lambda content: content["orders"][number].update(keys)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (stage(2, after=["Entri"]), r"stages\[2\].after: .*'Entri'"),
        (stage(2, after=["Ship"]), r"stages\[2\].after: 'Ship' does not stand before 'Pick, pack'"),
        (stage(1, after=["Credit"]), r"stages\[1\].after: 'Credit' does not stand before 'Credit'"),
        (order(2, after={"Bill": []}), r"orders\[2\].after.Bill: .*'Bill'"),
        (order(2, after={"Credit": ["Ship"]}), r"orders\[2\].after.Credit: 'Ship' does not stand before"),
        (lambda content: content["types"]["Stock"].update(after={"Entry": ["Ship"]}), r"types.*after.Entry: 'Ship'"),
        (order(2, fixed=[{"stage": "Credit", "end": 0}]), r"orders\[2\].fixed\[0\].*'Entry', is not fixed"),
        (lambda content: content.pop("calendar"), r"stages\[3\].departs: times of the week need a calendar"),
        (stage(3, departs="Sat,Sun 15:00"), r"stages\[3\].departs: .*no day on which anyone works"),
        (stage(3, departs="15:00"), r"stages\[3\].departs: .*no days are named"),
    ],
    ids=range(10),
)
def test_a_fault_is_named_with_its_file_and_place(tmp_path, change, message):
    change(content := json.loads((FORMATS / "instance-3.json").read_text()))
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"(?s)bad.json.*{message}"):
        mipotc.load(tmp_path / "bad.json")


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv"])
def test_generated_branches_and_departures_survive_every_format(tmp_path, suffix):
    path = tmp_path / f"made{suffix}"
    done = CliRunner().invoke(app, ["generate", "--orders", "5", "--branches", "--departures", "--out", str(path)])
    assert done.exit_code == 0
    assert mipotc.load(path) == mipotc.generate(5, branches=True, departures=True)
    assert {"after", "departs"} <= set(mipotc.load(path).rules_used())
