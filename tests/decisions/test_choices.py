"""Reading the table of choices, and making them."""

from pathlib import Path

import pytest

import mipotc
from mipotc import InputError
from mipotc.data.choices import designed
from mipotc.io.tables.choices import read_choices
from tests.helpers import instance, order

EXAMPLES = Path(__file__).parents[2] / "examples"
OFFICE = instance(
    [order("plain"), order("quick", type="rush"), order("own", processing_times={"s2": {"Picker 1": 5}})],
    [{"Sales": 1}, {"Picker 1": 2, "Picker 2": 2}],
    types={"rush": {"processing_times": {"s1": {"Sales": 0.5}}}},
    calendar={"start": "2026-03-02T09:00", "hours": "Mon-Fri 09:00-17:00"},
)


def read(tmp_path, *rows, more="", notes=None):
    path = tmp_path / "choices.csv"
    path.write_text("\n".join([f"choice,stage,agent,processing_time,cost{more}", *rows]))
    return read_choices(OFFICE, path, on_note=([] if notes is None else notes).append)


def times(changed, stage):
    return [dict(item.times_at(changed.stages[stage])) for item in changed.orders]


def test_rows_go_together_and_costs_add_up(tmp_path):
    notes = []
    (choice,) = read(tmp_path, "Robot,S1,Robot,2h,900", "robot,s1,sales,,-250.50", notes=notes)
    assert choice.cost == 649.5
    assert times(designed(OFFICE, [choice]), 0) == [{"Robot": 0.25}] * 3
    assert "new agents: 'Robot'" in notes[-2]
    assert "also holds for those with times of their own (type 'rush')" in notes[-1]


def test_a_row_may_be_for_one_type_or_for_a_team(tmp_path):
    choices = read(tmp_path, "a,s2,Picker,1,5,", "a,s2,Picker,0.5,,rush", "b,s1,Temp,3,1,rush", more=",type")
    changed = designed(OFFICE, choices)
    assert times(changed, 1) == [dict.fromkeys(("Picker 1", "Picker 2"), days) for days in (1, 0.5, 1)]
    assert times(changed, 0) == [{"Sales": 1}, {"Sales": 0.5, "Temp": 3}, {"Sales": 1}]


def test_a_hire_keeps_its_hours(tmp_path):
    changed = designed(OFFICE, read(tmp_path, "a,s1,Temp,1,5,Mon-Fri 09:00-13:00", more=",weekly_hours"))
    assert changed.time_off("Temp")[:2] == [(0.5, 1), (1.5, 2)]
    assert changed.time_off("Sales") == []


def test_a_german_spreadsheet(tmp_path):
    (path := tmp_path / "wahl.csv").write_bytes("Choice;Stage;Agent;Minutes;Cost\r\nBüro;s1;B;120;1.200,50 €".encode())
    (choice,) = read_choices(OFFICE, path)
    assert (choice.name, choice.cost, choice.changes[0].days) == ("Büro", 1200.5, 0.25)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["a,s1,B,1,5,", "b,s9,B,1,5,"], "row 3, column 'stage': 's9' is an unknown stage"),
        (["a,s1,Sales,,-5,"], "row 2, column 'choice': 'a' leaves stage 's1' with no agent;"),
        (["a,s2,Picker 1,,-5,"], "row 2, .* leaves stage 's2' with no agent for order 'own'"),
        (["a,s2,Picker 2,1,5,", "b,s2,Picker 2,,-5,"], "row 3, column 'choice': 'b' contradicts 'a' in row 2"),
        (["a,s1,B,1,5,", "b,s1,B,2,5,"], "row 3, .* contradicts 'a' in row 2: 'B' has different times"),
        (["a,s1,B,1,5,", "a,s1,B,1,5,"], "row 3, .* lists 'B' for stage 's1' twice"),
        (["a,s1,Picker 1,,5,"], "row 2, column 'agent': .* but only Sales may do it"),
        (["a,s1,B,0,5,"], "row 2, column 'processing_time': '0' should be more than 0"),
        (["a,s1,B,1,much,"], "row 2, column 'cost': 'much' is not a number"),
        ([",s1,B,1,5,"], "row 2, column 'choice': the cell is empty"),
        (["a,s1,B,1,5,Sat 09:00-12:00"], "row 2, .* has hours in which nobody works today"),
        (["a,s2,Sales,1,5,Mon 09:00-12:00"], "row 2, .* is only for a new agent"),
        ([], "has 0 choices"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"choices.csv: {message}"):
        read(tmp_path, *rows, more=",weekly_hours")


def test_the_example_fits_the_example_office():
    office = mipotc.load(EXAMPLES / "orders.csv", process=EXAMPLES / "process.csv", hours="Mon-Fri 09:00-17:00")
    choices = read_choices(office, EXAMPLES / "choices.csv")
    assert "Credit controller" not in designed(office, choices).stages[1].processing_times
