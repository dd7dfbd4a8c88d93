"""Parallel branches and departures in tables."""

from pathlib import Path

import pytest

import mipotc
from mipotc import InputError
from mipotc.errors import Caution
from mipotc.io.horizon import horizon_for_all
from mipotc.io.loading import order_list_facts

EXAMPLES = Path(__file__).parents[2] / "examples"
HOURS = "Mon-Fri 09:00-17:00"
HEAD, ORDER = "id,release,due,revenue", "a,2026-03-02,2026-03-13,100"


def process(pick="Entry", ship="", departs="Mon-Fri 15:00", more=""):
    return (
        "stage,agent,processing_time,after,departs,type,order\nEntry,Ann,1h,,,,\nCredit,Bob,2h,,,,\n"
        f'Pick and pack,Cy,4h,"{pick}",,,\nShip,Dee,1h,"{ship}","{departs}",,\n{more}'
    )


@pytest.mark.parametrize(
    ("cell", "after"),
    [
        ("", None),
        ("none", ()),
        ("-", ()),
        ("pick and pack", ("Pick and pack",)),
        ("Credit; Pick and pack", ("Credit", "Pick and pack")),
        ("Credit, Pick and pack", ("Credit", "Pick and pack")),
        ("Entry and Credit", ("Entry", "Credit")),
    ],
)
def test_after_lists_stages(read, cell, after):
    assert read(f"{HEAD}\n{ORDER}\n", process(ship=cell), hours=HOURS).stages[3].after == after


def test_types_and_orders_have_their_own_after(read):
    more = "Entry,,,,,Stock,\nPick and pack,,,none,,Stock,\nShip,,,Credit,,,b\n"
    loaded = read(f"{HEAD},type\n{ORDER},Stock\nb{ORDER[1:]},\n", process(more=more), hours=HOURS)
    assert [loaded.predecessors(order) for order in loaded.orders] == [((), ()), ((), (0,), (0,), (1,))]


def test_a_small_hour_departs_in_the_afternoon(read, notes):
    assert read(f"{HEAD}\n{ORDER}\n", process(departs="Mon-Fri 3:30"), hours=HOURS).stages[3].departs == "Mon-Fri 15:30"
    assert any(isinstance(note, Caution) and "afternoon" in note for note in notes)


@pytest.mark.parametrize(
    ("order", "table", "message"),
    [
        (ORDER, process(pick="Entri"), "row 4, column 'after': 'Entri' has an unknown stage"),
        (ORDER, process(pick="Ship"), "row 4, column 'after': .*'Ship' does not stand before 'Pick and pack'"),
        (ORDER, process(more="Pick and pack,Eli,4h,Credit,,,\n"), "row 6, column 'after': 'Credit' differs"),
        (ORDER, process(departs="15:00"), "row 5, column 'departs': .*no days are named"),
        (ORDER, process(departs="Sun 15:00"), "row 5, column 'departs': .*no day on which anyone works"),
        ("a,0,9,100", process(), "row 5, column 'departs': .*needs real dates.*--start"),
    ],
)
def test_a_wrong_branch_or_departure_is_named(read, order, table, message):
    with pytest.raises(InputError, match=f"process.csv: {message}"):
        read(f"{HEAD}\n{order}\n", table, hours=HOURS if order == ORDER else None)


@pytest.mark.parametrize(
    ("columns", "cells", "done", "warned"),
    [
        ("next_stage", "Pick and pack", ["Entry"], True),
        ("next_stage", "Credit; Pick and pack", ["Entry"], False),
        ("next_stage", "Ship", ["Entry", "Credit", "Pick and pack"], False),
        ("next_stage,done", "Credit,Pick and pack", ["Entry", "Pick and pack"], False),
        ("done", "Pick and pack", ["Entry", "Pick and pack"], False),
        ("Status", "Pick and pack", [], True),
        ("Entry,Credit", "x,x", [], True),
    ],
)
def test_progress_on_branches_skips_nothing_unsaid(read, notes, columns, cells, done, warned):
    loaded = read(f"{HEAD},{columns}\n{ORDER},{cells}\n", process(), hours=HOURS)
    assert [task.stage for task in loaded.orders[0].fixed] == done
    assert any(isinstance(note, Caution) for note in notes) == warned
    assert order_list_facts(loaded).fields.isdisjoint({"next_stage", "done"}) == (not done)


def test_a_stage_cannot_be_both_next_and_done(read):
    with pytest.raises(InputError, match="row 2, column 'next_stage': 'Credit; Ship' cannot come next: 'Credit'"):
        read(f"{HEAD},next_stage\n{ORDER},Credit; Ship\n", process(), hours=HOURS)


def test_an_order_past_a_departure_has_left(read):
    loaded = read(
        f"{HEAD},next_stage\n{ORDER},Bill\n", process(departs="Fri 15:00", more="Bill,Bob,1h,,,,\n"), hours=HOURS
    )
    assert loaded.resumes_at(loaded.orders[0]) == 0


def test_a_fixed_step_that_skips_its_predecessor_is_named(tmp_path):
    fixed = mipotc.save(mipotc.load(Path(__file__).parent / "converted" / "instance-3.json"), tmp_path / "a.csv")[-1]
    fixed.write_text(fixed.read_text().replace("A,Entry", "A,Credit"))
    with pytest.raises(InputError, match=r"a.fixed.csv: row 2, column 'stage': 'Credit' .*no row for 'Entry'"):
        mipotc.load(tmp_path / "a.csv")


@pytest.mark.parametrize("seed", range(6))
def test_the_horizon_of_serve_all_holds_every_order(seed):
    office = mipotc.generate(12, 5, seed=seed, office=True, branches=True, departures=True)
    office = office.replace(orders=[order.replace(required=True) for order in office.orders], now=seed / 2)
    result = mipotc.solve(office.replace(horizon=horizon_for_all(office)), "fifo")
    assert result.orders and all(order.completion is not None for order in result.orders)


def test_the_branching_example():
    files = [EXAMPLES / f"{name}.csv" for name in ("branching-orders", "branching-process", "staff")]
    loaded = mipotc.load(*files[:2], staff=files[2], hours=HOURS, start="2026-03-02", serve_all=True)
    assert loaded.branched and {"after", "departs"} <= set(loaded.rules_used())
    assert all(order.completion is not None for order in mipotc.solve(loaded, "earliest-due").orders)
