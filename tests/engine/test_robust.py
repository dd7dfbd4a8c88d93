from time import monotonic

import numpy as np
import pytest

import mipotc
from mipotc import InputError
from mipotc.core.kernels import new_random
from mipotc.core.objective import worth_at
from mipotc.data.options import Options
from mipotc.engine.sample_average.annealing import anneal
from mipotc.engine.sample_average.auto import solve_robust
from mipotc.engine.sample_average.cutting import Cutter, movable_lists
from mipotc.engine.sample_average.padding import padded
from mipotc.engine.sample_average.plans import Planner
from mipotc.engine.sample_average.prices import delay_prices
from mipotc.engine.sample_average.scenarios import places_in
from mipotc.engine.sample_average.sweeps import Framing, joined, sweep
from mipotc.simulation.policies import Lists, list_policy
from mipotc.simulation.rules import rule_schedule, sample
from mipotc.simulation.runs import mean_and_error, trace_policy
from tests.brute_force import tiny_branched
from tests.helpers import instance, order
from tests.simulation.shapes import mixed_instance, varied, with_branches


def solve(problem, iterations=100_000, start=None, report=lambda progress: None, threads=1, **more):
    return solve_robust(problem, Options(iterations=iterations, threads=threads), start, monotonic(), report, **more)


def tiny(seed, **more):
    """Some seeds give a departure on days when nobody works, which is refused."""
    try:
        return tiny_branched(seed, **more)
    except InputError:
        return tiny(seed + 1000, **more)


def started(problem):
    planner = Planner(problem)
    return planner, planner.plan_of(rule_schedule(problem, "earliest-due")[0])


def test_a_tight_fit_gives_way_to_a_safe_one():
    """With exact times the small order just fits before the large one, which is then late half of the time."""
    book = [order("small", due=1, revenue=10, backlog_penalty=5), order("large", due=2, backlog_penalty=100)]
    exact = instance(book)
    result = solve(varied(exact))
    assert mipotc.solve(exact, iterations=1000).profit == 110
    assert [task.order for task in sorted(result.tasks, key=lambda task: task.start)] == ["large", "small"]
    assert (result.status, result.profit, result.bound) == ("feasible", 105, 110)
    assert result.expected_profit == pytest.approx(104.85, abs=0.5)


@pytest.mark.parametrize("seed", range(8))
def test_every_rule_at_once(seed):
    problem = mixed_instance(seed, chance=True, horizon=8)
    fulfilled = {task.order for task in rule_schedule(problem, "largest-first", 0.5)[0].tasks}
    problem = problem.replace(orders=[o.replace(required=o.id in fulfilled & {"o1", "o2"}) for o in problem.orders])
    result = solve(problem, now=0.5)
    assert result.profit == result.schedule.profit(problem) <= result.bound
    assert all(task.fixed or task.start >= 0.5 for task in result.tasks)
    mean, error = mean_and_error(sample(problem, result.schedule, 2000, now=0.5).profits)
    assert result.expected_profit == pytest.approx(mean, abs=0.5 + 4 * (error + result.expected_profit_error))


@pytest.mark.parametrize("seed", range(24))
def test_tiny_offices_with_every_rule_earn_the_exact_optimum_when_chance_is_slight(seed):
    exact = tiny(seed)
    best, result = mipotc.solve(exact, iterations=20_000, threads=1), solve(varied(exact, 1e-7), 30_000)
    assert (result.profit is None) == (best.profit is None)
    if best.profit is not None:
        result.schedule.check(exact)
        assert all(task.fixed or task.start >= exact.now for task in result.tasks)
        assert result.profit == pytest.approx(best.profit, abs=0.01)
        assert result.expected_profit == pytest.approx(best.profit, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_an_office_with_branches_departures_and_rework_gains_on_its_exact_plan(seed):
    shape = {"office": True, "branches": True, "departures": True, "seed": seed}
    problem = mipotc.generate(25, 6, variability=0.25, rework=0.1, **shape)
    exact = mipotc.solve(padded(problem, 0), iterations=50_000, threads=1).schedule
    result = solve(problem, 300_000)
    ours = sample(problem, result.schedule, 1000).profits
    gain, error = mean_and_error(ours - sample(problem, exact, 1000).profits)
    assert gain > 2 * error
    assert result.expected_profit == pytest.approx(ours.mean(), abs=4 * (error + result.expected_profit_error))


@pytest.mark.parametrize("seed", range(45))
def test_the_search_times_and_values_its_moves_as_the_core_does(seed):
    """Without chance, all scenarios are the plan itself. A frame that is cut after others must not differ either."""
    problem = mixed_instance(seed, horizon=9)
    if seed % 3:
        problem = tiny(seed, orders=6) if seed % 3 == 1 else with_branches(problem, seed)
    problem = problem.replace(orders=[own.replace(required=False) for own in problem.orders])
    (planner, plan), rng = started(varied(problem, 1e-9)), np.random.default_rng(seed)
    cutter, half, declined = (
        Cutter(planner, plan, 8, rng),
        seed % 2 * len(plan.lists.steps) // 2,
        planner.declined(plan),
    )
    past, rest = (Lists(*(column[part] for column in plan.lists)) for part in (slice(half), slice(half, None)))
    frame, steps = cutter.cut(past, 0, declined[:0])
    anneal(frame, 0, 0.0, new_random(rng))
    cutter.advance(frame, steps, half)
    frame, steps = cutter.cut(rest, len(rest.steps), declined)
    anneal(frame, 2000, 3.0, new_random(rng))
    lists = movable_lists(frame, steps)
    found = trace_policy(planner.world, list_policy(planner.world, joined(past, lists), planner.done), None)
    own = np.isin(found.step, lists.steps)
    ends = frame.ends[places_in(steps, found.step[own])] + frame.origin
    assert np.abs(ends - found.end[own, None]).max(initial=0) < 0.02
    owners = np.unique(planner.problem.order[steps])
    done = found.completions[owners]
    clear = (done < problem.horizon - 0.01) & (np.abs(done - planner.problem.due[owners]) > 0.01)
    assert frame.orders["value"][clear] == pytest.approx(worth_at(planner.problem, done[clear], owners[clear]), abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_a_sweep_of_many_frames_keeps_orders_whole_and_gains(seed):
    problem = varied(mipotc.generate(60, 4, seed=seed, branches=seed > 1, departures=seed > 2))
    (planner, plan), rng = started(problem), np.random.default_rng(seed)
    declined, stretch = planner.declined(plan), range(len(plan.lists.steps))
    lists = sweep(planner, plan, Framing(60, 20, 6), stretch, declined, 32, rng, lambda: (1500, 1.0))
    assert len(set(lists.steps)) == len(lists.steps) and set(np.bincount(lists.steps // 4)) <= {0, 4}
    before, after = (planner.profits(own, 0, range(200)).mean() for own in (plan, planner.plan(lists)))
    assert after > before


def test_a_delay_is_priced_by_all_that_it_holds_up():
    book = [
        order(n, release, release, daily_penalty=rate) for n, (release, rate) in enumerate([(0, 1), (0, 2), (9, 4)])
    ]
    planner, plan = started(varied(instance(book, horizon=99), 0.01))
    prices = delay_prices(planner.world, plan.lists, np.ones(3), np.full(3, 50.0), np.random.default_rng(0))
    assert prices == pytest.approx(np.array([[2, 0, 0], [1, 2, 4]]))


def test_it_beats_padding_and_the_simple_rules():
    problem = varied(mipotc.generate(20, 4, seed=3))
    rivals = [mipotc.solve(padded(problem, z), iterations=50_000, threads=1).schedule for z in (0, 0.4, 0.8)]
    ours = sample(problem, solve(problem, 1_000_000).schedule, 2000).profits
    for rival in (*rivals, "largest-first"):
        gain, error = mean_and_error(ours - sample(problem, rival, 2000).profits)
        assert gain > 2 * error


def test_iterations_repeat_on_two_threads():
    problem = varied(mipotc.generate(350, 4, seed=1))
    first, second = (solve(problem, 50_000, threads=2) for _ in range(2))
    assert (first.tasks, first.expected_profit) == (second.tasks, second.expected_profit)


def test_it_says_when_a_simple_rule_earns_more():
    """Two agents who share a queue beat any two lists, when times vary this much."""
    problem = varied(instance([order(n, due=0, daily_penalty=5) for n in range(12)], [{"A": 1, "B": 1}], 999), 2)
    assert any("simple rule" in note and "expected to earn more" in note for note in solve(problem).notes)


def test_required_orders_that_cannot_fit_are_named():
    result = solve(varied(instance([order("a", required=True)], [{"A": 11}])))
    assert (result.status, result.expected_profit) == ("no_solution", None)
    assert "'a'" in " ".join(result.notes)


def test_a_change_cost_keeps_tasks_with_their_agents():
    problem = varied(instance([order("a", due=1.1)], [{"slow": 1, "quick": 0.5}]))
    agents = [solve(problem, keep={("a", 0): "slow"}, change_cost=cost).tasks[0].agent for cost in (1, 20)]
    assert agents == ["quick", "slow"]


@pytest.mark.parametrize("phase", ["constructing", "searching", "done"])
def test_ctrl_c_gives_the_best_plan_so_far(phase):
    def interrupt(progress):
        if progress.phase == phase:
            raise KeyboardInterrupt

    result = solve(varied(mipotc.load("case-1")), report=interrupt)
    assert result.interrupted and result.status == "feasible" and result.expected_profit > 0


def test_empty_books_and_endless_loops():
    assert solve(varied(instance([]))).expected_profit == 0
    assert solve(varied(instance([order("a")], [{"A": 11}]))).expected_profit == -30
    loop = varied(instance([order("a")], [{"A": 1}] * 2), rework={"probability": 0.99, "back_to": "s1"})
    with pytest.raises(InputError, match="hardly ever ends"):
        solve(loop)
