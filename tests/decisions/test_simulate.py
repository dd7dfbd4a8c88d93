import csv
import json
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from math import log, log1p, sqrt
from multiprocessing import get_context
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from typer.testing import CliRunner

import mipotc
from mipotc import InputError, Schedule
from mipotc.cli.app import app
from mipotc.decisions import comparison, replan_policy
from mipotc.decisions.comparison import simulate
from mipotc.decisions.replan_policy import Replanner, known_at
from mipotc.simulation.rules import RULES, rule_policy, rule_schedule
from mipotc.simulation.runs import trace_policy
from mipotc.simulation.world import BEGUN, world_of
from tests.helpers import instance, order
from tests.simulation.shapes import check_run, mixed_instance, varied, with_branches

CASE = varied(mipotc.load("case-1"))
PLAN = rule_schedule(CASE, "largest-first")[0]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(comparison, "_RUNS_IN_A_BATCH", 500)
    monkeypatch.setattr(replan_policy, "_ITERATIONS", 10_000)


def test_one_task_has_the_figures_of_its_distribution():
    problem, sigma = varied(instance([order("a", 1, 3.5)], [{"A": 2}], horizon=4)), sqrt(log1p(0.25**2))
    factor = NormalDist(-(sigma**2) / 2, sigma)
    on_time, fulfilled = factor.cdf(log(1.25)), factor.cdf(log(1.5))
    found = simulate(problem, policies="fifo", runs=20_000)["fifo"]
    (own,) = found.orders
    assert (own.on_time_probability, own.fulfilled_probability) == pytest.approx((on_time, fulfilled), abs=0.01)
    assert found.mean_profit == pytest.approx(100 * fulfilled - 30 * (1 - on_time), abs=4 * found.standard_error)
    assert own.likely_completion == pytest.approx(1 + 2 * np.exp(factor.mean), abs=0.02)
    assert found.mean_cycle_time == pytest.approx(2 * factor.cdf(log(1.5) - sigma**2) / fulfilled, abs=0.02)
    assert found.standard_error == pytest.approx(np.std(found.profits) / sqrt(20_000), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_without_chance_a_plan_earns_the_checkers_profit(seed):
    problem = mixed_instance(seed, horizon=7)
    result = mipotc.solve(problem, iterations=20_000, threads=1)
    found = simulate(problem, result, policies=["plan"])
    assert (found["plan"].mean_profit, found["plan"].standard_error) == (result.profit, 0)
    assert "Nothing varies" in found.notes[0]


def test_the_answer_depends_on_the_seed_alone():
    def answer(**more):
        return simulate(CASE, PLAN, runs=1200, **more).to_dict()

    assert answer(jobs=1) == answer(jobs=3)
    assert answer()["policies"] != answer(seed=1)["policies"]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert answer(executor=pool) == answer()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_answer():
    distributed = pytest.importorskip("distributed")
    asked = {"policies": ["plan", "fifo", "replan"], "runs": 2}
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        found = simulate(CASE, PLAN, scheduler=cluster.scheduler_address, **asked)
    assert found.to_dict() == simulate(CASE, PLAN, **asked).to_dict()


def test_a_time_limit_reports_the_runs_that_ended():
    found = simulate(CASE, policies="fifo", runs=2_000_000, time_limit=1e-6, jobs=1)
    assert "stopped early" in found.notes[0]
    assert found["fifo"].profits == simulate(CASE, policies="fifo", runs=found["fifo"].runs)["fifo"].profits


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": ["fastest"]}, "unknown policy 'fastest'"),
        ({"runs": 0}, "runs: should be greater than or equal to 1"),
        ({"seed": -1}, "seed"),
        ({"jobs": 0}, "jobs"),
        ({"plan": "plan.json"}, "plan: should be a Result or a Schedule"),
        ({"plan": Schedule(tasks=PLAN.tasks[1:])}, "the plan is not feasible"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        simulate(CASE, **options)


def test_a_required_order_at_risk_is_named():
    found = simulate(varied(instance([order("a", required=True)], [{"A": 10}])), policies="fifo")
    assert "required order 'a' misses the horizon" in found.notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_the_replanner_sees_nothing_of_the_future(seed):
    problem = mixed_instance(seed, chance=True)
    world = world_of(problem)
    past = trace_policy(world, rule_policy(world, "fifo"), seed, until=3)
    running, waiting = past.end > 3, past.ready > 3
    assert waiting.any()
    state = past.state.twin()
    begun = state.tasks["phase"] == BEGUN
    state.tasks["time"] += begun
    state.tasks["fails"] ^= begun
    other = past._replace(end=past.end + running, ready=past.ready + waiting, fails=past.fails ^ waiting, state=state)
    assert known_at(problem, world, past, 3).instance == known_at(problem, world, other, 3).instance


@pytest.mark.parametrize("seed", range(4))
def test_replanned_runs_keep_the_rules_and_repeat(seed):
    problem = mixed_instance(seed, chance=True, horizon=40, orders=5)
    problem = problem.replace(orders=[o.replace(release=o.release / 5, daily_penalty=0) for o in problem.orders])
    problem = with_branches(problem, seed) if seed % 2 else problem
    world, replanner = world_of(problem), Replanner(problem, rule_schedule(problem, "fifo")[0])
    run = replanner.run(world, seed, 0)
    assert min(check_run(problem, world, run)) < 40
    assert run.end.tolist() == replanner.run(world, seed, 0).end.tolist()


def test_replanning_takes_in_an_order_that_the_plan_declined():
    found = simulate(varied(instance([order("a", 3)])), Schedule(), policies=["plan", "replan"], runs=2)
    assert [policy.mean_profit for policy in found.policies] == [-30, 100]
    assert found.best.name == "replan"


def test_a_long_wait_is_not_revised_all_through(monkeypatch):
    folder, revisions = Path(__file__).parents[1] / "faults" / "claims", []
    monkeypatch.setattr(replan_policy, "_revised", lambda known, rest, seed: revisions.append(known) or rest)
    problem, plan = mipotc.load(folder / "long-wait.json"), mipotc.load_schedule(folder / "long-wait.plan.json")
    assert simulate(problem, plan, policies="replan", runs=1)["replan"].mean_profit == 100
    assert len(revisions) <= 3


def test_a_first_run_that_outlasts_the_time_limit_goes_on_without_revisions():
    found = simulate(CASE, PLAN, policies=["plan", "replan"], runs=3, time_limit=1e-6, jobs=1)
    assert found["replan"].profits == pytest.approx(found["plan"].profits[:1])
    assert any("first run of replan" in note for note in found.notes)


def test_unannounced_orders_wait_for_the_next_revision_and_refuse_a_plan():
    problem = instance([order("a"), order("b", 2.25)])
    assert (
        simulate(problem, policies="replan", unannounced=True, time_limit=60)["replan"].orders[1].likely_completion == 4
    )
    with pytest.raises(InputError, match="would know of order 'b'"):
        simulate(problem, policies="plan", unannounced=True)


def test_a_re_plan_is_simulated_from_its_moment():
    problem = instance([order("a"), order("b")])
    first = Schedule(tasks=[{"order": "a", "stage": "s1", "agent": "A", "start": 0, "end": 1}])
    revised = mipotc.replan(problem, first, 4, improve=True, iterations=100)
    found = simulate(revised.revised_instance, revised, policies=["plan", "fifo"])
    assert [policy.orders[1].likely_completion for policy in found.policies] == [5, 5]


def test_the_command_writes_figures_a_log_and_a_page(tmp_path):
    name = "<b>=$x$"
    problem = varied(instance([order(name), order("b", 1, 2.5)], [{"A": 1}, {"B": 0.5}]))
    problem = problem.replace(calendar={"start": "2026-03-06T09:00", "hours": "Mon-Fri 09:00-17:00"})
    mipotc.save(problem, tmp_path / "instance.json")
    (tmp_path / "plan.json").write_text(json.dumps(mipotc.solve(problem, "fifo").to_dict()))
    files = [tmp_path / "instance.json", "--plan", tmp_path / "plan.json", "--log-out", tmp_path / "log.csv"]
    done = CliRunner().invoke(app, ["simulate", *map(str, files), "--json", "--runs", "50", "--out", str(tmp_path)])
    figures = json.loads(done.stdout)
    assert figures == json.loads((tmp_path / "simulation.json").read_text())
    assert [policy["name"] for policy in figures["policies"]] == ["plan", *RULES]
    assert {"mean_profit", "standard_error", "mean_cycle_time"} <= figures["policies"][0].keys()
    assert figures["policies"][0]["orders"][0].items() >= {"id": name, "on_time_probability": 1}.items()
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert list(rows[0].values())[:4] == [name, "s1", "A", "2026-03-06T09:00:00"]
    moments = [datetime.fromisoformat(row[key]) for row in rows for key in ("start_time", "end_time")]
    assert len(rows) == 4 and all(moment.weekday() < 5 and 9 <= moment.hour <= 17 for moment in moments)
    page = (tmp_path / "simulation.html").read_text(encoding="utf-8")
    assert name not in page and "&lt;b&gt;=$x$" in page and page.count("data:image/png") == 2
    assert "Mean profit" in CliRunner().invoke(app, ["simulate", *map(str, files[:3])]).stdout


def test_the_log_never_overwrites_an_input(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text('{"tasks": []}')
    done = CliRunner().invoke(app, ["simulate", "case-1", "--plan", str(plan), "--log-out", str(plan)])
    assert "input file" in str(done.exception) and plan.read_text() == '{"tasks": []}'
