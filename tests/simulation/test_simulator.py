from collections import Counter
from math import factorial, inf

import numpy as np
import pytest

import mipotc
from mipotc import InputError, Instance, Schedule
from mipotc.simulation.atc import SETTINGS, atc_policy
from mipotc.simulation.rework import repeated_steps
from mipotc.simulation.rules import RULES, best_simple_rule, policy_of, rule_policy, rule_profits, rule_schedule, sample
from mipotc.simulation.runs import mean_and_error, run_policy, trace_policy
from mipotc.simulation.world import world_of
from tests.helpers import instance, order
from tests.simulation.shapes import check_run, mixed_instance, varied, with_branches


def trace(problem, policy, seed=0, **more):
    world = world_of(problem)
    return world, trace_policy(world, policy_of(problem, world, policy), seed, **more)


def with_rework(problem, **loops):
    rework = {name: {"probability": chance, "back_to": back} for name, (chance, back) in loops.items()}
    return problem.replace(stages=[stage.replace(rework=rework.get(stage.name)) for stage in problem.stages])


def plan(*rows):
    return Schedule(tasks=[dict(zip(("order", "stage", "agent", "start", "end"), row, strict=True)) for row in rows])


@pytest.mark.parametrize(("rule", "sequence"), list(zip(RULES[:3], ["xabc", "xbca", "xcab"], strict=True)))
def test_each_rule_takes_its_first(rule, sequence):
    book = [order("x"), order("a", 0.1, 9, 20), order("b", 0.2, 5, 10), order("c", 0.3, 7, 30)]
    schedule, _ = rule_schedule(instance(book), rule)
    assert "".join(task.order for task in sorted(schedule.tasks, key=lambda task: task.start)) == sequence


def test_a_rule_gives_up_an_order_that_cannot_reach_the_horizon():
    book = [order("large", 1.5, revenue=900, required=True), order("small", 1.5, route=["s1"])]
    problem = instance(book, [{"A": 1}, {"B": 1}], horizon=3)
    schedule, missed = rule_schedule(problem, "largest-first")
    assert ([task.order for task in schedule.tasks], missed) == (["small"], ["large"])
    assert best_simple_rule(problem, None) is None


def test_atc_is_the_best_rule_on_case_3():
    assert rule_profits(case := mipotc.load("case-3"))["largest-first"] == 15561
    assert best_simple_rule(case, 10480) == ("atc", 15788)


@pytest.mark.parametrize("seed", range(25))
def test_rules_pass_the_checker_and_following_their_plans_repeats_them(seed):
    problem = mixed_instance(seed, chance=True, horizon=40 if seed % 2 else 7)
    problem = problem if seed % 3 else with_branches(problem, seed)
    exact = with_rework(varied(problem, 0, wait_variability=0))
    for rule, profit in rule_profits(problem).items():
        schedule, _ = rule_schedule(problem, rule)
        assert schedule.profit(problem) == profit == sample(exact, rule, 1).profits[0]
        followed, outcomes = sample(exact, schedule, 1), schedule.outcomes(problem)
        assert [time < inf for time in followed.completions[0]] == [o.outcome != "unfulfilled" for o in outcomes]
        # Orders that were given up leave idle time in the schedule, which following it closes.
        assert followed.profits[0] == profit if followed.completions.max() < inf else followed.profits[0] >= profit


def test_a_plan_waits_for_the_next_order_on_the_list_but_not_for_its_planned_time():
    problem = instance([order("a"), order("b", 2, due=4), order("declined")])
    found = sample(problem, plan(("b", "s1", "A", 5, 6), ("a", "s1", "A", 7, 8)), 1)
    assert found.completions.tolist() == [[4, 3, inf]]
    assert found.profits[0] == 170
    assert sample(problem, plan(("a", "s1", "A", 7, 8)), 1, now=2.5).completions[0, 0] == 3.5


@pytest.mark.parametrize("seed", range(24))
def test_runs_under_chance_keep_every_rule(seed):
    problem = mixed_instance(seed, chance=True, horizon=400)
    problem = with_branches(problem, seed) if seed % 2 else problem
    schedule, _ = rule_schedule(problem, "earliest-due")
    for policy in (*RULES, schedule):
        assert max(check_run(problem, *trace(problem, policy, seed))) < inf


def forked(**loops):
    """s2 and s3 both come after s1, and s4 after both."""
    problem = instance([order("a")], [{"A": 1}, {"B": 1}, {"C": 1}, {"D": 1}], horizon=99)
    stages = [stage.replace(after=["s1"]) if stage.name == "s3" else stage for stage in problem.stages]
    return with_rework(problem.replace(stages=stages), **loops)


def run_with_one_return(problem, policy="fifo"):
    run = next(run for seed in range(99) if (run := trace(problem, policy, seed)[1]).fails.sum() == 1)
    return sorted(zip(run.start.tolist(), (run.step + 1).tolist(), strict=True))


def test_rework_on_a_branch_holds_back_the_join_and_lets_the_other_branch_go_on():
    problem = forked(s2=(0.4, "s1")).replace(absences={"C": [(0, 2.5)]})
    expected = [(0, 1), (1, 2), (2, 1), (2.5, 3), (3, 2), (4, 4)]
    assert run_with_one_return(problem) == run_with_one_return(problem, rule_schedule(problem, "fifo")[0]) == expected


def test_rework_after_a_join_repeats_only_the_steps_from_its_target():
    assert run_with_one_return(forked(s4=(0.4, "s2")))[4:] == [(3, 2), (4, 4)]
    assert run_with_one_return(forked(s4=(0.4, "s1")))[4:] == [(3, 1), (4, 2), (4, 3), (5, 4)]


@pytest.mark.parametrize(("days", "completion"), [(2, 2), (3.5, 7.5)])
def test_idle_time_before_a_fixed_task_is_used_if_the_task_fits(days, completion):
    frozen = order("frozen", fixed=[{"stage": "s1", "agent": "A", "start": 3, "end": 4}])
    problem = instance([order("a"), frozen], [{"A": days}])
    for policy in (*RULES, rule_schedule(problem, "fifo")[0]):
        assert sample(problem, policy, 1).completions.tolist() == [[completion, 4]]


def test_nothing_starts_before_the_instances_now():
    assert sample(instance([order("a")]).replace(now=2), "fifo", 1).completions[0, 0] == 3


def test_atc_serves_the_order_that_can_still_be_saved():
    book = [order("lost", 0, 0.5, 900), order("loose", 0, 9, 500), order("tight", 0, 1.2, 10)]
    schedule, _ = rule_schedule(instance(book), "atc")
    assert [task.order for task in sorted(schedule.tasks, key=lambda task: task.start)] == ["tight", "loose", "lost"]


def test_atc_is_the_best_of_its_settings():
    world = world_of(problem := mipotc.generate(60, 4, seed=3, load=1))
    profits = [run_policy(world, atc_policy(world, own), 0, range(1)).profits[0] for own in SETTINGS]
    assert rule_profits(problem)["atc"] == max(profits) > min(profits)


def test_seeded_draws_are_the_released_ones():
    found = sample(mipotc.generate(30, 4, seed=1, office=True, variability=0.3, rework=0.2), "fifo", 3, seed=7)
    assert found.profits.tolist() == pytest.approx([1109.466, 5145.228, 4925.939])


def test_draws_are_common_to_policies_and_to_instances_that_share_an_order():
    problem = with_rework(varied(mipotc.generate(6, 3).replace(horizon=500)), **{"Stage 3": (0.4, "Stage 2")})
    other = problem.replace(orders=problem.orders[:1:-1], agents=["spare", *problem.agents])

    def factors(problem, policy):
        (world, run), visits, found = trace(problem, policy, 5), Counter(), {}
        for step, agent, days in zip(run.step, run.agent, run.end - run.start, strict=True):
            who, stage = problem.orders[world.problem.order[step]], problem.stages[world.problem.stage[step]]
            visits[step] += 1
            found[who.id, stage.name, visits[step]] = days / who.times_at(stage)[problem.agents[agent]]
        return found

    first = factors(problem, "fifo")
    assert len(set(first.values())) == len(first) > 18
    assert factors(problem, rule_schedule(problem, "largest-first")[0]) == pytest.approx(first)
    assert factors(other, "earliest-due") == pytest.approx({k: v for k, v in first.items() if k[0] not in "12"})


@pytest.mark.parametrize("seed", range(10))
def test_the_short_cut_for_plans_without_rework_agrees_with_the_event_loop(seed):
    problem = with_rework(mixed_instance(seed, chance=True, horizon=8))
    problem = with_branches(problem, seed) if seed % 2 else problem
    schedule, _ = rule_schedule(problem, "largest-first")
    logged = [trace(problem, schedule, seed, run=run)[1].completions for run in range(3, 8)]
    assert sample(problem, schedule, 5, seed, first=3).completions == pytest.approx(np.array(logged))


def test_a_run_can_be_stopped_and_taken_up_again():
    world, whole = trace(problem := mixed_instance(3, chance=True), "largest-first")
    _, early = trace(problem, "largest-first", until=3.3)
    late = trace_policy(world, rule_policy(world, "largest-first"), 0, start=early.state)
    assert len(early.step) and len(late.step)
    assert [*early.end, *late.end] == whole.end.tolist()


def test_rework_under_a_plan_goes_to_the_same_agent_before_the_rest_of_the_list():
    problem = instance([order(name) for name in "abc"], [{"A": 1, "quick": 0.1}, {"B": 0.5}], horizon=99)
    rows = [
        (o, s, a, n + t, n + t + d)
        for n, o in enumerate("abc")
        for s, a, t, d in [("s1", "A", 0, 1), ("s2", "B", 1, 0.5)]
    ]
    runs = (trace(with_rework(problem, s2=(0.3, "s1")), plan(*rows), seed)[1] for seed in range(99))
    run = next(run for run in runs if np.bincount(run.step).tolist() == [2, 2, 1, 1, 1, 1])
    assert run.step[run.agent == 0].tolist() == [0, 2, 0, 4]


def test_nobody_waits_for_an_order_that_was_sent_back():
    problem = with_rework(instance([order("a"), order("b", route=["s2"])], [{"A": 1}, {"B": 0.5}]), s1=(0.5, "s1"))
    lists = plan(("a", "s1", "A", 0, 1), ("a", "s2", "B", 1, 1.5), ("b", "s2", "B", 1.5, 2))
    assert {tuple(run) for run in sample(problem, lists, 50).completions if run[0] < 3} == {(1.5, 2), (2.5, 1.5)}


@pytest.mark.parametrize(
    ("route", "back"), [("1232", 1), ("12324", 3), ("134", 1), ("14", 1), ("3134", 2), ("4", 0)], ids=str
)
def test_where_rework_leads_on_an_own_route(route, back):
    problem = instance([order("a", route=[f"s{n}" for n in route])], [{"A": 1}] * 4)
    step = 2 if route == "1232" else len(route) - 1
    (own,) = problem.orders
    found = repeated_steps(["s1", "s2", "s3", "s4"], own.route, problem.predecessors(own), step, "s2")
    assert found == list(range(back, step + 1))


def test_rework_is_geometric():
    problem = instance([order("a")], [{"A": 1}, {"A": 2}, {"A": 4}], horizon=1e6)
    problem = varied(with_rework(problem, s2=(0.5, "s2"), s3=(0.2, "s2")))
    mean, error = mean_and_error(sample(problem, "fifo", 40_000).completions[:, 0])
    assert mean == pytest.approx(1 + (2 / 0.5 + 4) / 0.8, abs=4 * error) and error < 0.05


def test_times_and_waits_have_the_stated_mean_and_spread():
    problem = varied(instance([order("a")], [{"A": 2}], horizon=1e6), 0.5, wait=3, wait_variability=0.2)
    days = sample(problem, "fifo", 1_000_000).completions[:, 0]
    assert (days.mean(), days.var()) == pytest.approx((5, 1 + 0.36), rel=0.01)


def test_a_loop_that_cannot_end_is_refused():
    problem = instance([order("a")], [{"A": 1}] * 3)
    with pytest.raises(InputError, match="probability"):
        with_rework(problem, s1=(1, "s1"))
    with pytest.raises(InputError, match=r"stages\[1\].rework: .* 10,000 times"):
        sample(with_rework(problem, s2=(0.99, "s1"), s3=(0.99, "s1")), "fifo", 1)
    assert sample(with_rework(problem, s2=(0.99, "s2"), s3=(0.99, "s3")), "fifo", 1).profits[0] == -30


def mean_wait(rate, servers, variability, orders=20_000):
    releases = np.random.default_rng(1).exponential(1 / rate, orders).cumsum()
    stage = {"name": "s", "processing_times": {f"A{n}": 1 for n in range(servers)}, "variability": variability}
    book = [order(n, time, time) for n, time in enumerate(releases.tolist())]
    problem = Instance(horizon=2 * releases[-1], stages=[stage], orders=book)
    return (sample(problem, "fifo", 20).completions - releases).mean() - 1


def test_one_agent_agrees_with_pollaczek_khinchine():
    assert mean_wait(0.6, 1, 0.5) == pytest.approx(0.6 * (1 + 0.5**2) / (2 * (1 - 0.6)), rel=0.05)


def test_a_team_agrees_with_erlang_c():
    """Many short visits with a geometric count add up to an exponential time, as Erlang's formula needs.

    With such times the number of orders in the system does not depend on whose turn it is.
    """
    rate, servers, visits = 2.0, 3, 25
    releases = np.random.default_rng(1).exponential(1 / rate, 20_000).cumsum()
    book = [order(n, time, time) for n, time in enumerate(releases.tolist())]
    problem = instance(book, [{f"A{n}": 1 / visits for n in range(servers)}], horizon=2 * releases[-1])
    problem = with_rework(varied(problem, 1.0), s1=(1 - 1 / visits, "s1"))
    queued = rate**servers / factorial(servers) / (1 - rate / servers)
    erlang_c = queued / (queued + sum(rate**n / factorial(n) for n in range(servers)))
    wait = (sample(problem, "earliest-due", 4).completions - releases).mean() - 1
    assert wait == pytest.approx(erlang_c / (servers - rate), rel=0.08)


def test_an_empty_book_earns_nothing():
    assert sample(varied(instance([])), Schedule(), 2).profits.tolist() == [0, 0]
    assert rule_profits(instance([])) == {"earliest-due": 0, "largest-first": 0, "atc": 0}
