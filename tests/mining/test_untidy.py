"""Each kind of untidiness, and its treatment."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from pytest import approx

import mipotc
from mipotc.mining.model import estimate
from mipotc.mining.routes import routes_of
from tests.mining.logs import at, hours_by_stage, listed, model_of, read, rows


def events(*items):
    return [["case", "activity", "resource", "lifecycle", "timestamp"], *([*item[:4], at(item[4])] for item in items)]


def test_a_completion_is_paired_with_the_same_persons_start():
    log = events(
        ("1", "A", "X", "schedule", 8),
        ("1", "A", "X", "start", 9),
        ("1", "A", "Y", "start", 10),
        ("1", "A", "Y", "complete", 11),
        ("1", "A", "X", "complete", 12),
        ("1", "A", "X", "start", 12),
        ("1", "A", "", "complete", 13),
        ("1", "B", "X", "complete", 14),
    )
    tasks = read(log)
    assert [task[1:] for task in listed(tasks)] == [
        ("A", "X", 9, 12),
        ("A", "Y", 10, 11),
        ("A", "X", 12, 13),
        ("B", "X", 14, 14),
    ]
    assert tasks.start[0] - tasks.cases.arrival[0] == 3600


def test_dummy_events_go_and_real_work_of_that_name_stays():
    dummies = rows(("1", "Start", "", 8, 8), ("1", "A", "X", 9, 10), ("1", "END", "END", 10, 10))
    assert read(dummies).stages == ["A"]
    work = rows(("1", "Start", "X", 8, 9), ("1", "A", "X", 9, 10), ("1", "Finish", "X", 10, 11))
    assert read(work).stages == ["Start", "A", "Finish"]


def test_shuffled_rows_give_the_same_tasks_even_where_times_tie():
    tasks = [(str(n), s, "X", 9 * n + t, 9 * n + t) for n in range(9) for s, t in (("B", 0), ("A", n % 2), ("C", 2))]
    assert listed(read(rows(*Random(0).sample(tasks, len(tasks))))) == tasks


def test_tasks_of_no_length_stay_and_take_a_second():
    assert hours_by_stage(model_of(rows(("1", "A", "X", 9, 9))))["A"] == ({"X": approx(1 / 3600)}, 0)


def test_tasks_that_one_person_has_open_together_share_the_time():
    model = model_of(
        rows(("1", "A", "X", 9, 12), ("2", "B", "X", 10, 12), ("1", "C", "Y", 12, 13), ("2", "C", "Z", 12, 13))
    )
    found = hours_by_stage(model)
    assert (found["A"], found["B"]) == (({"X": approx(2)}, approx(1)), ({"X": approx(1)}, approx(1)))


def test_a_suspension_is_a_wait_and_takes_no_share_from_other_work():
    tasks = read(rows(("2", "B", "X", 10, 12), ("1", "A", "X", 9, 13), ("1", "C", "Y", 13, 14)))
    paused = replace(tasks, pauses=np.array([[0, tasks.start[0] + 3600, tasks.end[0] - 3600]]))
    found = hours_by_stage(estimate(paused))
    assert (found["A"], found["B"]) == (({"X": approx(2)}, approx(2)), ({"X": approx(2)}, 0))
    assert paused.select(np.array([2, 0])).pauses[:, 0].tolist() == [1]


def test_parallel_tasks_keep_their_times_and_use_up_the_wait():
    found = hours_by_stage(
        model_of(
            rows(("1", "A", "X", 9, 10), ("1", "B", "Y", 9.5, 11), ("2", "A", "X", 33, 34), ("2", "B", "Y", 36, 37.5))
        )
    )
    assert found["A"] == ({"X": approx(1)}, approx((2 - 0.5) / 2, rel=0.01))
    assert found["B"] == ({"Y": approx(1.5)}, 0)


def test_a_queue_is_no_wait_and_an_idle_agent_shows_one():
    queueing = [
        task for n in range(6) for task in ((str(n), "A", "X", n, n + 1), (str(n), "B", "Y", 1 + 2 * n, 3 + 2 * n))
    ]
    assert hours_by_stage(model_of(rows(*queueing)))["A"][1] == 0
    waiting = [task for n in range(6) for task in ((str(n), "A", "X", n, n + 1), (str(n), "B", "Y", n + 4, n + 4.5))]
    assert hours_by_stage(model_of(rows(*waiting)))["A"][1] == approx(3)


def test_with_only_end_times_a_task_begins_when_case_and_agent_are_free():
    ends = [task for n in range(9) for task in ((str(n), "A", "X", None, n), (str(n), "B", "Y", None, 2 * n + 2))]
    notes = []
    assert hours_by_stage(model_of(rows(*ends), notes))["B"] == ({"Y": approx(2)}, 0)
    assert any("upper estimate" in note for note in notes)


def test_with_no_resources_each_stage_gets_a_team_that_is_large_enough():
    model = model_of(rows(*((str(n), "A", "", n, n + 3) for n in range(20))))
    assert model.stages()[0].processing_times == {f"A team {n}": 3 / 24 for n in (1, 2, 3)}


def test_a_name_that_always_has_many_tasks_open_is_a_team():
    assert model_of(rows(*((str(n), "A", "Carrier", n, n + 5) for n in range(40)))).sizes.tolist() == [5]


def test_an_agent_seen_once_is_drawn_towards_the_others():
    random = Random(0)
    times = [("Quick", random.uniform(0.5, 1.5)) for _ in range(60)] + [
        ("Slow", random.uniform(0.6, 1.8)) for _ in range(60)
    ]
    log = rows(*((str(n), "A", who, 5 * n, 5 * n + hours) for n, (who, hours) in enumerate([*times, ("New", 2.0)])))
    found = hours_by_stage(model_of(log))["A"][0]
    assert (found["Quick"], found["Slow"]) == (approx(1, rel=0.1), approx(1.2, rel=0.1))
    assert 1.1 < found["New"] < 1.5


def test_a_task_left_open_for_days_does_not_make_its_agent_slow():
    usual = [(str(n), "A", "X", 3 * n, 3 * n + 0.5 + n % 3 / 2) for n in range(120)]
    assert hours_by_stage(model_of(rows(*usual, ("open", "A", "X", 360, 482))))["A"] == ({"X": approx(1)}, 0)


def test_dates_with_no_time_of_day_give_whole_working_days():
    days = [24 * (7 * week + day) for week in range(20) for day in range(4)]
    assert str(model_of(rows(*((str(t), "A", "X", t, t + 24) for t in days))).office) == "Mon-Fri 00:00-24:00"


def test_hundreds_of_rare_names_are_pooled():
    common = [(str(n), "A", "X", n, n + 0.5) for n in range(300)]
    rare = [(str(n), f"Note {n}", f"Guest {n}", n + 0.5, n + 0.75) for n in range(300)]
    model = model_of(rows(*common, *rare))
    assert (model.tasks.stages, model.tasks.agents) == (["A", "Other activities"], ["X", "Other activities team"])
    assert len(model.tasks) == 600


@pytest.mark.parametrize(
    ("days", "shifts", "hours"),
    [
        (range(5), [(8, 12), (13, 17)], "Mon-Fri 08:00-12:00,13:00-17:00"),
        (range(5), [(22, 30)], "Mon 22:00-24:00; Tue-Fri 00:00-06:00,22:00-24:00; Sat 00:00-06:00"),
        ((1, 3), [(9, 13.5)], "Tue 09:00-13:30; Thu 09:00-13:30"),
        (range(7), [(0, 24)], "daily 00:00-24:00"),
    ],
)
def test_an_agents_own_hours(days, shifts, hours):
    random = Random(1)

    def work(who, days, shifts, count):
        for n in range(count):
            opens, closes = random.choice(shifts)
            start = 168 * random.randrange(12) + 24 * random.choice(days) + random.uniform(opens, closes - 0.2)
            yield f"{who} {n}", "A", who, start, start + 0.2

    others = [task for who in "ABC" for task in work(who, range(5), [(9, 17)], 300)]
    model = model_of(rows(*others, *work("X", days, shifts, 300), *work("Seldom", range(5), [(9, 17)], 4)))
    weeks = dict(zip(model.tasks.agents, map(str, model.weeks), strict=True))
    assert weeks["X"] == hours
    assert weeks["A"] == weeks["Seldom"] == str(model.office) == "Mon-Fri 09:00-17:00"


def test_an_agent_that_has_left_gets_no_new_orders_unless_nobody_else_could():
    gone = [
        (f"g{n}", stage, who, 24 * n, 24 * n + 1) for n in range(5) for stage, who in (("A", "Gone"), ("B", "Only"))
    ]
    found = mipotc.discover(rows(*gone, *((str(n), "A", "X", 24 * n, 24 * n + 1) for n in range(100))), time_limit=0)
    assert {stage.name: list(stage.processing_times) for stage in found.stages} == {"A": ["X"], "B": ["Only"]}
    assert "Gone" in found.history.agents


def test_agents_have_not_left_when_their_stage_has_no_more_work():
    entered = [(str(n), "Enter", "XY"[n % 2], 5 * n, 5 * n + 1) for n in range(20)]
    assert not model_of(rows(*entered, *((str(n), "Pay", "Z", 2400 + n, 2401 + n) for n in range(20)))).leavers


@pytest.mark.parametrize(("start", "is_open"), [(0, False), (1900, True)])
def test_a_task_with_no_end_does_not_shorten_its_agents_others(start, is_open):
    model = model_of(rows(("lost", "A", "X", start, None), *((str(n), "A", "X", 7 * n, 7 * n + 2) for n in range(300))))
    assert hours_by_stage(model)["A"][0] == {"X": approx(2)}
    assert model.is_open.sum() == is_open


def test_open_cases_are_those_that_stand_where_none_ends():
    done = [(str(n), stage, "X", 10 * n + t, 10 * n + t + 1) for n in range(100) for stage, t in (("A", 0), ("B", 3))]
    rest = [("abandoned", "A", "Y", 5, 6), ("waiting", "A", "Y", 991, 992), ("running", "B", "Y", 993, None)]
    tasks = read(rows(*done, *rest))
    assert np.array(tasks.cases.names)[estimate(tasks).is_open].tolist() == ["waiting", "running"]


def test_waits_that_are_not_over_yet_count():
    """Half of the replies take an hour, and half take a hundred. At the cut, most slow ones are still out."""
    asked = [(str(n), "Ask", "X", 0.73 * n, 0.73 * n + 0.1) for n in range(206)]
    replies = [
        (case, "File", "Y", end + (wait := (1, 100)[int(case) % 2]), end + wait + 0.1) for case, *_, end in asked
    ]
    model = estimate(read(rows(*asked, *replies), until=at(150)))
    assert hours_by_stage(model)["Ask"][1] == approx(50.5, rel=0.05)


def test_rework_is_told_from_routes_and_from_detours():
    logged = [(0, 1, 2)] * 60 + [(0, 1, 0, 1, 2)] * 20 + [(0, 1, 2, 3, 2)] * 20
    found = routes_of(logged, [""] * 80 + ["Export"] * 20, [(4,)])
    assert found.types == {"Export": (0, 1, 2)}
    assert found.rework == {1: (0.17, 0), 2: (0.17, 2)}
    assert (found.detours, list(found.shares)) == ([3], [(0, 1, 2), (0, 1, 2, 3, 2), (4,)])
