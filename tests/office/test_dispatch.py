"""What should begin now."""

from random import Random

import numpy as np
import pytest

import mipotc
from mipotc import Office
from mipotc.decisions.dispatch.dispatcher import Effort
from mipotc.decisions.dispatch.simulated import DispatchPolicy
from mipotc.office import live
from mipotc.simulation.world import world_of
from tests.helpers import instance, order
from tests.office.offices import CALENDAR, absence, arrival, finish, lists, office_of, process, start

ONE_STAGE = [{"name": "Pick", "processing_times": {"Eli": 1}}]


def begun(office, at):
    return sorted(start[:3] for start in office.dispatch(at))


def stream(count, rate, seed=0, lead=4):
    draw, time = Random(seed), 0
    times = [time := time + draw.expovariate(rate) for _ in range(count)]
    return [order(f"{seed}-{n}", at, at + lead, daily_penalty=2) for n, at in enumerate(times)]


def test_it_records_nothing_and_gives_a_reason():
    office = office_of("a")
    [first] = office.dispatch(0)
    assert (first[:3], first.reason.endswith("."), office.events()) == (("a", "Entry", "Ana"), True, [])


def test_an_order_that_can_still_be_on_time_goes_before_a_lost_and_a_relaxed_one():
    office = office_of(order("lost", due=0.2), order("relaxed", due=9), order("tight", due=1.5), stages=ONE_STAGE)
    assert begun(office, 0) == [("tight", "Pick", "Eli")]


def test_a_slow_agent_stays_idle_for_a_quick_one_who_is_nearly_done():
    office = office_of("a", order("b", due=3), stages=[{"name": "Pick", "processing_times": {"Eli": 1, "Slow": 9}}])
    office.record(start("a", "Pick", "Eli", 0))
    assert begun(office, 0.9) == []


def test_it_never_stalls_even_for_an_urgent_order_that_is_announced():
    office = office_of("a", order("urgent", 0.1, 1.2, backlog_penalty=1000), stages=ONE_STAGE)
    assert begun(office, 0) == [("a", "Pick", "Eli")]


def test_a_late_order_is_not_starved():
    office = office_of(order("late", due=0, revenue=1, backlog_penalty=0), stages=ONE_STAGE)
    for day in range(40):
        office.record(arrival(str(day), day, due=day + 1.1, backlog_penalty=500))
        [chosen] = office.dispatch(day)
        office.record([start(chosen.order, "Pick", "Eli", day), finish(chosen.order, "Pick", day + 1)])
    assert office.orders["late"].status == "complete"


def test_it_keeps_to_absences_waits_and_branches():
    stages = [*ONE_STAGE, {"name": "Credit", "processing_times": {"Cleo": 1}, "after": [], "wait": 1}]
    office = office_of("a", stages=[*stages, {"name": "Ship", "processing_times": {"Gus": 1}}])
    assert [stage for _, stage, _ in begun(office, 0)] == ["Credit", "Pick"]
    office.record([finish("a", "Pick", 1), finish("a", "Credit", 1), absence("Gus", 2.5, 3)])
    assert [len(begun(office, at)) for at in (1.5, 2, 2.7, 3)] == [0, 1, 0, 1]


def test_nothing_begins_out_of_hours():
    office = office_of("a", calendar=CALENDAR)
    assert [len(office.dispatch(at)) for at in ("2026-05-11T16:00", "2026-05-11T20:00", "2026-05-12T09:00")] == [
        1,
        0,
        1,
    ]


def test_it_learns_that_a_table_has_drifted_and_says_so():
    stages = [{"name": "Pick", "processing_times": {"Eli": 0.5, "Fay": 0.6}}]
    office = office_of(*map(str, range(12)), order("next", 30, 31), stages=stages)
    assert "assumed to vary by 25%" in live.outlook(office.state(0)).notes[0]
    for n in range(12):
        agent, days = [("Eli", 2), ("Fay", 0.6)][n % 2]
        office.record([start(str(n), "Pick", agent, 2 * n), finish(str(n), "Pick", 2 * n + days)])
    assert begun(office, 30) == [("next", "Pick", "Fay")]
    assert any("Eli takes" in note for note in live.outlook(office.state(30)).notes)


def test_what_has_not_yet_happened_changes_no_decision():
    book = mipotc.generate(14, 3, seed=4, variability=0.3)
    now = sorted(order.release for order in book.orders)[8]
    later = [
        o.replace(revenue=9999, backlog_penalty=9999, due=o.release) if o.release > now else o for o in book.orders
    ]
    traces = [
        DispatchPolicy(b, None, True, Effort(steps=8000)).run(world_of(b), 0, 0)
        for b in (book, book.replace(orders=later))
    ]
    early = [[column[trace.start <= now].tolist() for column in trace[:3]] for trace in traces]
    assert early[0] == early[1] != [[], [], []]
    assert traces[0].step.tolist() != traces[1].step.tolist()


def test_the_simulators_policy_decides_as_the_office_does():
    book = mipotc.generate(8, 3, seed=1, variability=0.3, branches=True).replace(horizon=99)
    world, office = world_of(book), Office(book.replace(orders=()))
    trace, problem = DispatchPolicy(book, None, True).run(world, 0, 0), world.problem
    tasks = [
        (book.orders[problem.order[step]].id, book.stages[problem.stage[step]].name, book.agents[agent], begin, end)
        for step, agent, begin, end in zip(*(column.tolist() for column in trace[:4]), strict=True)
    ]
    for now in sorted({*(own.release for own in book.orders), *(task[4] for task in tasks)}):
        office.record({"kind": "order", "at": now, "order": own} for own in book.orders if own.release == now)
        office.record(finish(name, stage, now) for name, stage, *_, end in tasks if end == now)
        expected = sorted(task[:3] for task in tasks if task[3] == now)
        assert begun(office, now) == expected
        office.record(start(*task, now) for task in expected)


def test_the_same_journal_and_seed_give_the_same_answer(tmp_path):
    book = mipotc.generate(30, 4, seed=2, variability=0.3)
    with Office(book, tmp_path / "office.db", history=book, seed=5) as office, Office.open(office.path) as again:
        office.dispatch(1)
        assert office.dispatch(4) == again.dispatch(4) != []


def test_the_chance_of_being_on_time_is_calibrated():
    """Three tasks in a row, with nothing else to wait for."""
    stages = [{"name": name, "processing_times": {name: 1}, "variability": 0.4} for name in "xyz"]
    book = process(order("a", due=3.55), stages=stages).replace(horizon=99)
    said = live.outlook(Office(book).state(0)).orders["a"].on_time_probability
    real = mipotc.simulate(book, policies="fifo", runs=4000)["fifo"].orders[0].on_time_probability
    assert (said, real) == (pytest.approx(real, abs=0.06), pytest.approx(0.8, abs=0.05))


def test_quotes_and_plans_allow_for_the_orders_to_come():
    waiting = [order(str(n), due=40) for n in range(8)]
    history = process(*stream(60, 0.8, lead=2), stages=ONE_STAGE)
    quiet, busy = (Office(process(*waiting, stages=ONE_STAGE), history=past) for past in (None, history))
    ends = [max(task.end for task in lists(office, 0, iterations=20_000).tasks) for office in (quiet, busy)]
    assert ends[0] == 8 < ends[1]
    assert quiet.quote(0).completion < busy.quote(0).completion


def test_it_loses_less_than_the_rules_on_the_same_draws():
    draw = Random(0)
    orders = [own | {"backlog_penalty": draw.randint(5, 300)} for own in stream(60, 1.6, lead=5)]
    book = instance(orders, [{"A": 1, "B": 3}, {"B": 0.6, "C": 1.4}], horizon=200)
    found = mipotc.simulate(
        book, policies=["fifo", "earliest-due", "largest-first", "atc", "dispatch"], unannounced=True
    )
    assert np.argmax([policy.mean_profit for policy in found.policies]) == 4
