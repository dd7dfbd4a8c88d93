"""Branches and departures are found where the simulated office has them, and nowhere else."""

import pytest

import mipotc
from mipotc.report.discovery_graph import ARRIVAL, END, moves_of, spots_of
from tests.mining.logs import incidents, model_of, random_office, rows, simulated_log, without_starts

FORK = {"C": {"after": ["A"]}}
CARRIER = {"B": {"departs": "Mon-Fri 15:00"}}


@pytest.mark.parametrize("seed", range(16))
def test_a_sequence_gives_neither(seed):
    log = simulated_log(random_office(seed), seed)
    for model in (model_of(log), model_of(without_starts(log))):
        assert (model.branches.after, model.departures) == ({}, {})


@pytest.mark.parametrize("seed", range(6))
def test_a_fork_is_found(seed):
    stages = model_of(simulated_log(random_office(seed, **FORK), seed)).stages()
    assert {stage.name: stage.after for stage in stages if stage.after is not None} == {"B": ("A",), "C": ("A",)}


def test_a_fork_is_found_from_both_orders_without_any_overlap():
    tasks = [
        (str(case), stage, stage, 24 * case + 9 + step, 24 * case + 9 + step)
        for case in range(30)
        for step, stage in enumerate("ABCD" if case % 3 else "ACBD")
    ]
    assert [stage.after for stage in model_of(rows(*tasks)).stages()] == [None, ("A",), ("A",), None]


@pytest.mark.parametrize("seed", [2, 3, 5, 7])
def test_a_carrier_is_found(seed):
    stages = model_of(simulated_log(random_office(seed, **CARRIER), seed)).stages()
    assert {stage.name: stage.departs for stage in stages if stage.departs} == {"B": "Mon-Fri 15:00"}


def test_both_reach_the_workbook_and_the_report(tmp_path):
    office = random_office(2, **FORK, D=CARRIER["B"])
    found = mipotc.discover(simulated_log(office), time_limit=0)
    workbook, _, report, *_ = mipotc.write_discovery(found, tmp_path)
    loaded = mipotc.load([{"id": "new", "release": "2026-03-02", "due": "2026-04-02", "revenue": 1}], workbook)
    assert loaded.predecessors(loaded.orders[0]) == office.predecessors(office.orders[0])
    assert [stage.departs for stage in loaded.stages] == [stage.departs for stage in office.stages]
    assert "run side by side" in report.read_text(encoding="utf-8")


def test_the_picture_forks_and_joins():
    model = model_of(simulated_log(random_office(2, B={"after": []}, C={"after": ["A"]}, D={"after": ["B"]})))
    names = dict(enumerate(model.tasks.stages)) | {ARRIVAL: "<", END: ">"}
    spots = {names[stage]: spot for stage, spot in spots_of(model.branches, model.branches.order).items()}
    assert [spots[name].row for name in "<ABCDE>"] == [0, 1, 1, 2, 2, 3, 4]
    assert spots["A"].lane == spots["C"].lane != spots["B"].lane == spots["D"].lane
    moves = {names[one] + names[other]: n for (one, other), n in moves_of(model, model.branches.order).items()}
    assert moves == dict.fromkeys(["<A", "<B", "AC", "BD", "CE", "DE", "E>"], 250)


def test_a_help_desk_of_closed_cases_with_end_times_only():
    found = mipotc.discover(incidents(600), time_limit=0)
    assert found.in_progress is None and found.fit.whole.share < 0.25
