import json
from datetime import date, datetime

import pytest

import mipotc
from mipotc import InputError, Result, Schedule
from mipotc.decisions.comparison import simulate
from mipotc.office import replanning
from tests.brute_force import optimum, tiny_office
from tests.decisions.plans import command, fifo, planned, task
from tests.helpers import instance, order

TWO_STAGES = [{"A": 1, "C": 1.5}, {"B": 1}]
HOURS = "Mon-Fri 09:00-17:00"
HEADER = ["order", "stage", "agent", "start", "end"]


def replan(*arguments, **options):
    return replanning.replan(*arguments, **{"iterations": 4000, "threads": 1} | options)


def office(*more, **keys):
    return instance([order("a"), order("b"), order("c"), *more], TWO_STAGES, **keys)


def in_turn(problem):
    """A does a, b and c from day 0, and B follows a day behind."""
    steps = [(name, n + s, None, f"s{s + 1}", "AB"[s]) for n, name in enumerate("abc") for s in range(2)]
    return planned(problem, *(task(*step) for step in steps))


def times(tasks, order=None):
    return sorted(
        (t.order, t.stage, t.agent, round(t.start, 6), round(t.end, 6)) for t in tasks if order in (None, t.order)
    )


def kinds(result):
    return sorted((change.agent, change.kind, change.order) for change in result.changes if change.kind != "moved")


def said(result, text):
    return any(text in note for note in result.notes)


def assert_kept(plan, result, now, freeze=0):
    kept = [t for t in plan.tasks if t.start < now + freeze]
    assert set(times(kept)) <= set(times(result.tasks))
    assert all(start >= now - 1e-6 for *_, start, _ in set(times(result.tasks)) - set(times(kept)))


@pytest.mark.parametrize("now", [0, 1.5, 4, 50])
def test_if_nothing_has_changed_nothing_moves_though_the_plan_is_poor(now):
    problem = instance([order("a"), order("b", due=1), order("declined")])
    plan = planned(problem, task("a", 0.5), task("b", 3))
    result = replan(problem, plan, now, freeze=0.25)
    assert (times(result.tasks), result.changes, result.profit) == (times(plan.tasks), (), plan.profit)
    assert replan(problem, result, now + 1).changes == ()


def test_improve_searches_all_the_same():
    problem = instance([order("a"), order("b", due=1)])
    assert replan(problem, planned(problem, task("a", 0), task("b", 1)), 0, improve=True).profit == 200


def test_a_new_agent_is_a_change_though_the_plan_still_fits():
    before = instance([order("a", due=1), order("b", due=1)])
    result = replan(instance(before.orders, [{"A": 1, "B": 1}]), fifo(before), 0)
    assert result.profit == 200
    assert [kind for _, kind, _ in kinds(result)] == ["handed_over", "taken_over"]


def test_a_rush_order_goes_first_after_the_frozen_work():
    plan, today = in_turn(office()), office(order("rush", 0.5, 4, backlog_penalty=500))
    result = replan(today, plan, 0.5, freeze=1)
    assert_kept(plan, result, 0.5, 1)
    assert result.schedule.profit(today) == result.profit == 400
    assert [kind for _, kind, name in kinds(result) if name == "rush"] == ["new", "new"]
    assert len(kinds(result)) == 2
    assert Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


def test_an_absence_hands_over_only_what_must_be():
    today = office(absences={"A": [[2, 9.5]]})
    result = replan(today, in_turn(office()), 1)
    assert result.schedule.profit(today) == 300
    assert [(agent, kind) for agent, kind, _ in kinds(result)] == [("A", "handed_over"), ("C", "taken_over")]


def test_an_absence_over_frozen_work_is_pointed_out():
    plan = in_turn(office())
    result = replan(office(absences={"A": [[0.5, 2]]}), plan, 0.5, freeze=1)
    assert_kept(plan, result, 0.5, 1)
    assert said(result, "orders 'a', 'b' falls in its agent's time off")


def test_a_cancelled_order_leaves_the_lists_but_its_running_task_takes_its_time():
    today = instance([order("b", due=1.6), order("c")], [{"A": 1}, {"B": 0.1}])
    plan = fifo(instance([order("a"), order("b"), order("c")], [{"A": 1}, {"B": 0.1}]))
    result = replan(today, plan, 0.25)
    assert min(t.start for t in result.tasks) == 1
    assert kinds(result) == [("B", "cancelled", "a")]
    result.schedule.check(today)


def test_a_begun_order_is_finished_though_dropping_it_would_pay():
    before = instance([order("a", revenue=1)], [{"A": 1}, {"A": 1}], horizon=3)
    today = before.replace(orders=[*before.orders, order("big", revenue=1000)])
    result = replan(today, fifo(before), 0.5)
    assert [o.outcome for o in result.schedule.outcomes(today)] == ["on_time", "unfulfilled"]
    assert (result.status, result.bound) == ("feasible", pytest.approx(970))


def test_a_begun_order_that_cannot_be_finished_is_named():
    result = replan(office(absences={"B": [[2, 20]]}), in_turn(office()), 1.5)
    assert said(result, "order 'b' has begun")


def test_a_changed_route_is_planned_from_where_the_order_stands():
    today = office().replace(orders=[order("a"), order("b", route=["s1", "s2", "s1"]), order("c", route=["s2"])])
    result = replan(today, in_turn(office()), 1.5)
    assert result.schedule.profit(today) == 300
    assert [change[1:] for change in sorted(kinds(result), key=lambda c: c[2])] == [("new", "b"), ("cancelled", "c")]


def test_an_agent_who_has_left_hands_over():
    result = replan(instance(office().orders, [{"C": 1.5}, {"B": 1}]), in_turn(office()), 2)
    assert (result.profit, kinds(result)) == (300, [("A", "handed_over", "c"), ("C", "taken_over", "c")])


def test_a_required_order_that_no_longer_fits_is_named():
    result = replan(office(order("must", required=True)), in_turn(office()), 9)
    assert (result.status, result.tasks, said(result, "'must'")) == ("no_solution", (), True)


@pytest.mark.parametrize("seed", range(12))
def test_with_every_rule_the_past_stays_and_the_bound_holds(seed):
    whole = tiny_office(seed, orders=4)
    whole = whole.replace(orders=[item.replace(required=False) for item in whole.orders])
    today = whole.replace(orders=[*whole.orders[:3], whole.orders[3].replace(fixed=())])
    plan, now = fifo(today.replace(orders=today.orders[:3])), 0.5 + seed % 4
    result = replan(today, plan, now, freeze=seed % 2)
    assert_kept(plan, result, now, seed % 2)
    assert result.schedule.profit(today) == pytest.approx(result.profit)
    revised = result.revised_instance
    closed = {agent: [*revised.absences.get(agent, ()), (-1, now)] for agent in revised.agents}
    assert result.profit - 1e-6 <= optimum(revised.replace(absences=closed)) <= result.bound + 1e-6


def test_under_variability_there_is_an_expected_profit():
    def varied(problem):
        return problem.replace(stages=[stage.replace(variability=0.3) for stage in problem.stages])

    plan = in_turn(varied(office()))
    assert replan(varied(office()), plan, 1).expected_profit == pytest.approx(300, abs=1)
    result = replan(varied(office(order("d"))), plan, 1.5)
    assert_kept(plan, result, 1.5)
    assert result.expected_profit == pytest.approx(400, abs=5)


def export(start, stages=None, hours=HOURS, wait=0):
    rows = [
        {"id": name, "release": "2026-03-02", "due": "2026-03-13", "revenue": 100}
        | ({"next_stage": stages[n]} if stages else {})
        for n, name in enumerate("abc")
    ]
    process = [["stage", "agent", "processing_time", "wait"], ["s1", "A", "7.7777h", wait], ["s2", "B", "8h", 0]]
    return mipotc.load(rows, process, start=start, hours=hours, on_note=lambda note: None)


def dates(tasks):
    return {(t.order, t.stage, t.agent, t.start_at, t.end_at) for t in tasks}


def test_plans_line_up_by_date_day_after_day():
    plan = first = fifo(export("2026-03-02", wait=2))
    for day in ("2026-03-03", "2026-03-04", "2026-03-05", "2026-03-09", "2026-03-10"):
        plan = Result.from_dict(replan(export(day, wait=2), plan, day).to_dict())
        assert (plan.changes, plan.profit, plan.now) == ((), 300, 0)
        assert dates(plan.tasks) == dates(t for t in first.tasks if t.end_at > datetime.fromisoformat(day))


def test_a_plan_for_other_hours_lines_up_by_date():
    plan = fifo(export("2026-03-02"))
    result = replan(export("2026-03-02", hours="Mon-Fri 08:00-18:00"), plan, datetime(2026, 3, 3, 12))
    begun = [t for t in plan.tasks if t.start_at < datetime(2026, 3, 3, 12)]
    assert dates(t for t in result.tasks if t.fixed) == dates(begun)
    assert result.profit == 300


def test_a_next_stage_that_agrees_with_the_plan_moves_nothing():
    today = export("2026-03-02", ["done", "s2", "s1"])
    result = replan(today, fifo(export("2026-03-02")), date(2026, 3, 4))
    assert (result.changes, result.schedule.profit(today)) == ((), 300)


def test_a_next_stage_overrules_the_plan():
    today = export("2026-03-02", ["s2", "s1", "done"])
    result = replan(today, fifo(export("2026-03-02")), "2026-03-04 10:00")
    assert {(t.order, t.stage) for t in result.tasks} == {("a", "s2"), ("b", "s1"), ("b", "s2")}
    assert min(t.start_at for t in result.tasks) == datetime(2026, 3, 4, 10)
    assert said(result, "orders 'a', 'b' to be behind")
    result.schedule.check(today)


def test_a_next_stage_that_the_plan_was_made_from_is_old_news():
    problem = export("2026-03-02", ["s2", "s1", "s1"])
    for plan in (fifo(problem), fifo(problem).schedule):
        assert replan(problem, plan, 2.5).changes == ()


def test_actuals_that_agree_with_the_plan_move_nothing():
    rows = [HEADER, ["a", "s1", "A", 0, 1], ["a", "s2", "B", 1, ""], ["b", "s1", "A", 1, ""]]
    result = replan(office(), in_turn(office()), 1.5, freeze=1, actuals=rows)
    assert (result.changes, sum(t.fixed for t in result.tasks)) == ((), 5)


def test_a_task_that_overran_holds_up_its_order_and_thaws_what_follows():
    result = replan(office(), in_turn(office()), 2, freeze=1, actuals=[HEADER, ["a", "s1", "A", 0, ""]])
    first, second = times(result.tasks, "a")
    assert (first[3:], second[3] >= 2.25) == ((0, 2.25), True)
    assert all(said(result, text) for text in ("running over", "not begun", "Frozen work"))


def test_work_by_someone_else_and_rework():
    rows = [HEADER, ["a", "s1", "C", 0, 0.5], ["a", "s2", "B", 0.5, 1], ["a", "S1", "A", 1, 2]]
    result = replan(office(), in_turn(office()), 2, actuals=rows)
    revised = result.revised_instance.orders[0]
    assert (revised.route, [step.agent for step in revised.fixed]) == (("s1", "s2", "s1", "s2"), ["C", "B", "A"])
    assert ("B", "new", "a") in kinds(result)
    for actuals in (None, rows):
        assert replan(office(), result, 2, actuals=actuals).changes == ()


def test_actuals_may_list_only_the_differences():
    rows = [HEADER, ["b", "s2", "B", 2, 5]]
    result = replan(office(), in_turn(office()), 2.5, actuals=rows, rest_as_planned=True)
    assert times(t for t in result.tasks if not t.fixed) == [("c", "s2", "B", 5, 6)]
    assert sum(t.fixed for t in result.tasks) == 5


def test_a_running_task_pauses_for_a_new_absence_in_the_actuals():
    result = replan(
        office(absences={"A": [[0.5, 3]]}), in_turn(office()), 0.5, actuals=[HEADER, ["a", "s1", "A", 0, ""]]
    )
    assert times(result.tasks, "a")[0][3:] == (0, 3.5)


def test_actuals_find_an_order_whose_zeros_a_spreadsheet_dropped():
    problem = instance([order("007")])
    result = replan(problem, fifo(problem), 3, actuals=[HEADER, [7, "s1", "A", 1, 2]])
    assert times(result.tasks) == [("007", "s1", "A", 1, 2)]


def test_actuals_may_begin_where_the_last_ones_ended():
    monday = replan(office(), in_turn(office()), 1.5, actuals=[HEADER, ["a", "s1", "A", 0, 1.25]])
    tuesday = replan(office(), monday, 3, actuals=[HEADER, ["b", "s1", "A", 1.5, 3]])
    assert times(t for t in tuesday.tasks if t.fixed) == [("a", "s1", "A", 0, 1.25), ("b", "s1", "A", 1.5, 3)]


def test_actuals_with_only_the_day_on_which_a_step_was_done():
    rows = [["Order", "Activity", "Finished"], ["b", "s2", "03.03.2026"], ["b", "s1", "03.03.2026"]]
    result = replan(export("2026-03-02"), fifo(export("2026-03-02")), "2026-03-03 12:00", actuals=rows)
    assert ({t.order for t in result.tasks}, result.profit) == ({"a", "c"}, 300)


@pytest.mark.parametrize("problem", [export("2026-03-02"), mipotc.generate(6, 3, seed=2)], ids=["dates", "days"])
def test_a_simulated_log_serves_as_actuals(problem):
    plan = fifo(problem)
    result = replan(problem, plan, 1.5, actuals=simulate(problem, plan=plan, policies=["plan"], runs=1).event_log())
    assert (result.changes, times(result.tasks)) == ((), times(plan.tasks))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"now": -1}, "before the instance's start"),
        ({"now": "2026-03-03"}, "the instance has none"),
        ({"now": ""}, "days or a date"),
        ({"freeze": -1}, "--freeze"),
        ({"rest_as_planned": True}, "needs --actuals"),
        ({"plan": Schedule(tasks=[task("a", 0, stage="weld")])}, "another process"),
        ({"plan": Result(method="auto", runtime=0, status="no_solution")}, "no schedule"),
        ({"actuals": [HEADER, ["a", "s9", "A", 0, 1]]}, "row 1, column 'stage'.*s9"),
        ({"actuals": [HEADER, ["a", "s1", "Z", 0, 1]]}, "row 1, column 'agent'.*Z"),
        ({"actuals": [HEADER, ["a", "s1", "A", 2, 1]]}, "row 1, column 'end'.*before the start"),
        ({"actuals": [HEADER, ["a", "s1", "A", "", ""]]}, "neither a start nor an end"),
        ({"actuals": [HEADER, ["a", "s1", "A", "2026-03-03", ""]]}, "the instance has none"),
        ({"actuals": [["order", "stage"], ["a", "s1"]]}, "need a column"),
        ({"actuals": [["order", "start", "end"], ["a", 0, 1]]}, "no stage column.*rename"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        replan(office(), **{"plan": in_turn(office()), "now": 3} | options)


def test_the_command_lists_the_changes_and_writes_the_revised_instance(tmp_path):
    today, plan, out = tmp_path / "today.json", tmp_path / "plan.json", tmp_path / "out"
    mipotc.save(office(absences={"A": [[2, 9.5]]}), today)
    plan.write_text(json.dumps(in_turn(office()).to_dict()))
    assert "goes to C" in command("replan", today, plan, "--now", 1, "--iterations", 4000, "--out", out)
    for source in (today, out / "instance.json"):
        assert command("check", source, out / "result.json") == "Feasible. Profit 300\n"
    assert "goes to C" in (out / "report.html").read_text(encoding="utf-8")
