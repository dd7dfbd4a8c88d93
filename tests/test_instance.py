import copy
import json
import pickle

import pytest

import mipotc
from mipotc import InputError, Instance
from tests.helpers import instance, order

VALID = {"horizon": 10, "stages": [{"name": "s", "processing_times": {"A": 1}}], "orders": [order("a"), order("b")]}


def changed(path, value):
    data = target = copy.deepcopy(VALID)
    for key in path[:-1]:
        target = target[key]
    target[path[-1]] = value
    return data


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("orders", 1, "id"), "a", "orders[1].id: duplicate 'a'"),
        (("orders", 1, "id"), " ", "orders[1].id: should not be blank"),
        (("stages",), VALID["stages"] * 2, "stages[1].name: duplicate 's'"),
        (("stages",), [], "stages: the process needs at least one stage"),
        (("agents",), ["A", "A"], "agents[1]: duplicate 'A'"),
        (("agents",), ["B"], "stages[0].processing_times: agent 'A' is not in agents"),
        (("orders", 0, "processing_times"), {"t": {"A": 1}}, "orders[0].processing_times: unknown stage 't'"),
        (("orders", 0, "processing_times"), {"s": {}}, "orders[0].processing_times.s: a stage needs at least one"),
        (("orders", 0, "colour"), "red", "orders[0].colour: unknown key"),
        (("stages", 0, "processing_times"), {}, "stages[0].processing_times: a stage needs at least one agent"),
        (("stages", 0, "processing_times", "A"), 0, "stages[0].processing_times.A: should be greater than 0"),
        (("orders", 0, "revenue"), -1, "orders[0].revenue: should be greater than or equal to 0"),
        (("orders", 0, "backlog_penalty"), -1, "orders[0].backlog_penalty: should be greater than or equal to 0"),
        (("orders", 0, "revenue"), True, "orders[0].revenue: should be a number"),
        (("orders", 0, "due"), float("nan"), "orders[0].due: should be a finite number"),
        (("horizon",), float("inf"), "horizon: should be a finite number"),
        (("orders", 0, "release"), 11, "orders[0]: due (10) is before release (11)"),
        (("format_version",), 4, "format_version: this mipotc reads format versions up to 3"),
    ],
)
def test_bad_data_names_the_file_and_field(tmp_path, path, value, message):
    data = changed(path, value)
    with pytest.raises(InputError) as direct:
        Instance(**data)
    assert message in str(direct.value)
    file = tmp_path / "bad.json"
    file.write_text(json.dumps(data))
    with pytest.raises(InputError) as loaded:
        mipotc.load(file)
    assert f"{file}: {message}" in str(loaded.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"horizon": 1,\n "horizon": 2}', "duplicate key 'horizon'"),
        (b'{"horizon": 1,\n oops}', "line 2, column 2"),
        (b'{"name":\n"caf\xe9"}', "line 2: not UTF-8"),
        (b"[]", "should be an object"),
        (b"", "not valid JSON"),
    ],
)
def test_broken_json(tmp_path, content, message):
    (tmp_path / "x.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        mipotc.load(tmp_path / "x.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_round_trip(tmp_path, encoding):
    original = instance([order("é", processing_times={"s1": {"B": 2}})], name="ünï")
    (tmp_path / "x.json").write_text(json.dumps(original.to_dict(), ensure_ascii=False), encoding)
    assert mipotc.load(tmp_path / "x.json") == original


def test_agents_default_to_those_named_by_stages_and_orders():
    assert instance([order("a", processing_times={"s1": {"B": 2}})]).agents == ("A", "B")


def test_instances_are_frozen_all_the_way_down():
    case = mipotc.load("case-1")
    with pytest.raises(ValueError, match="frozen"):
        case.horizon = 3
    with pytest.raises(TypeError, match="read-only"):
        case.stages[0].processing_times["CSR"] = -1
    assert hash(pickle.loads(pickle.dumps(case))) == hash(case)
    assert case.replace(horizon=12).horizon == 12
    with pytest.raises(InputError, match="horizon"):
        case.replace(horizon=0)


def test_bundled_cases():
    assert [len(mipotc.load(f"case-{n}").orders) for n in (1, 2, 3)] == [10, 20, 50]
