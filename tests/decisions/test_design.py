"""`design` against the optimum of every set by enumeration, and what it may claim."""

import json
from concurrent.futures import ProcessPoolExecutor
from math import inf
from multiprocessing import get_context

import pytest
from typer.testing import CliRunner

import mipotc
from mipotc import InputError
from mipotc.cli.app import app
from mipotc.data.choices import designed
from mipotc.decisions.designing.sets import MOST_NATURAL_CHOICES, natural_choices
from mipotc.formulations.design_stn import DesignSTN
from mipotc.io.tables.choices import read_choices
from mipotc.report.design_page import design_report
from tests.brute_force import optimum, tiny, tiny_office
from tests.decisions.choices import HEADER, every_set, random_choices, with_choices
from tests.helpers import instance, order

MOVES = {"iterations": 40_000}
RUSH = instance([order(str(n), due=2, backlog_penalty=0) for n in range(4)], [{"A": 1}], horizon=2)
"""A does two of these four orders, and so would each further agent."""
HIRES = [HEADER, ["dear", "s1", "B", 1, 150], ["slow", "s1", "C", 2, 20], ["idle", "s1", "D", 50, 0]]


def best_net(problem, table, budget=None):
    return max(optimum(changed) - cost for _, changed, cost in every_set(problem, table, budget))


@pytest.mark.parametrize("seed", range(6))
def test_every_rule_at_once_against_enumeration(seed):
    problem, budget = tiny_office(seed), [None, 15][seed % 2]
    table = random_choices(problem, 3, seed, dearest=30)
    in_hours = [
        HEADER,
        *([*row[:3], row[3] and f"{row[3] * problem.calendar.hours_per_day}h", row[4]] for row in table[1:]),
    ]
    found, best = mipotc.design(problem, in_hours, budget=budget, **MOVES), best_net(problem, table, budget)
    if best == -inf:
        assert (found.status, found.tasks) == ("no_solution", ())
        return
    changed, cost = with_choices(problem, table, found.chosen)
    assert found.schedule.profit(found.instance) == found.result.profit
    assert found.schedule.profit(changed) - cost == pytest.approx(best) == found.net_profit
    assert found.bound >= best - 1e-6
    assert (found.status == "optimal") == (found.bound == found.net_profit)


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_model_against_enumeration(seed):
    problem, budget = tiny(seed, digits=0), [None, 10][seed % 2]
    table = random_choices(problem, 4, seed, dearest=40, digits=0)
    result = DesignSTN(problem, read_choices(problem, table), budget).solve()
    changed, cost = with_choices(problem, table, result.options["chosen"])
    assert result.status == "optimal"
    assert result.objective == result.schedule.profit(changed) - cost == best_net(problem, table, budget)


def test_the_exact_method_speaks_of_its_grid_and_refuses_other_rules():
    found = mipotc.design(RUSH, HIRES[:3], method="discrete-stn")
    assert (found.chosen, found.net_profit, found.status) == (("slow",), 280, "optimal")
    assert found.to_dict()["bound_scope"] == "model"
    with pytest.raises(InputError, match=r"lacks a rule .* absences"):
        mipotc.design(RUSH.replace(absences={"A": [[0, 1]]}), HIRES, method="discrete-stn")


def test_worths_and_saved_orders():
    found = mipotc.design(RUSH, HIRES, **MOVES)
    assert (found.chosen, found.cost, found.net_profit, found.status) == (("slow",), 20, 280, "optimal")
    assert (found.gain, found.noise) == (80, 0)
    worths = [(worth.gain, worth.verdict, len(worth.saves) - len(worth.loses)) for worth in found.choices]
    assert worths == [(100, "does not pay", 1), (100, "pays", 1), (0, "does not pay", 0)]


@pytest.mark.parametrize(("budget", "chosen"), [(0, ()), (50, ("dear", "let go")), (150, ("dear", "let go"))])
def test_a_saving_pays_for_a_hire(budget, chosen):
    problem = RUSH.replace(stages=[{"name": "s1", "processing_times": {"A": 1, "E": 9}}], agents=())
    table = [*HIRES[:2], ["let go", "s1", "E", None, -100]]
    assert set(mipotc.design(problem, table, budget=budget, **MOVES).chosen) == {*chosen, "let go"}


def test_two_savings_never_empty_a_stage_and_fixed_work_stays():
    running = order("x", revenue=0, backlog_penalty=0, fixed=[{"stage": "s1", "agent": "B", "start": 0, "end": 1}])
    table = [HEADER, ["no A", "s1", "A", None, -10], ["no B", "s1", "B", None, -20]]
    found = mipotc.design(instance([running], [{"A": 1, "B": 1}]), table, **MOVES)
    assert (found.chosen, found.choices[0].verdict) == (("no B",), "unstaffed")
    assert [(task.agent, task.fixed) for task in found.tasks] == [("B", True)]
    idle = instance([order("x", revenue=0, backlog_penalty=0)], [{"A": 1, "B": 1}])
    assert DesignSTN(idle, read_choices(idle, table)).solve().options["chosen"] == ["no B"]


def test_required_orders_can_call_for_a_choice_that_does_not_pay():
    problem = RUSH.replace(orders=[item.replace(required=True) for item in RUSH.orders])
    table = [HEADER, ["dear", "s1", "B", 1, 900]]
    found = mipotc.design(problem, table, **MOVES)
    assert (found.chosen, found.net_profit, found.gain, found.choices[0].verdict) == (("dear",), -500, None, "needed")
    assert mipotc.design(problem, table, budget=899, **MOVES).status == "no_solution"


def test_natural_choices_copy_own_times_and_are_only_valued():
    book = [order(str(n), due=3, backlog_penalty=0, processing_times={"s1": {"A": 2}}) for n in range(3)]
    found = mipotc.design(instance(book, [{"A": 0.1}, {"B": 1, "C": 1}], horizon=3), **MOVES)
    gains = {worth.choice: worth.gain for worth in found.choices}
    assert gains == {"One more A": 100, "Train B for s1": 100, "One more B": 0, "Train A for s2": 0}
    assert (found.chosen, found.net_profit) == ((), 100)


def test_among_many_sets_it_finds_the_two_that_pay_only_together():
    book = [order(str(n), due=12, backlog_penalty=0) for n in range(30)]
    useless = [[f"idle {n}", "s1", f"X{n}", 50, 30] for n in range(8)]
    table = [HEADER, *useless, ["first", "s1", "C", 1, 100], ["second", "s2", "D", 1, 100]]
    found = mipotc.design(instance(book, [{"A": 1}, {"B": 1}], horizon=12), table, iterations=400_000)
    assert (found.chosen, found.net_profit) == (("first", "second"), 2000)


def test_a_gain_within_the_noise_is_no_finding():
    """These hires are too slow for any order, though their solves differ from today's by luck."""
    problem = mipotc.load("case-3")
    table = [HEADER, *([f"slow {n}", f"Stage {n}", f"X{n}", 29, 1] for n in (1, 2))]
    found = mipotc.design(problem, table, iterations=500_000)
    assert (found.chosen, found.status) == ((), "feasible")
    assert "pays" not in {worth.verdict for worth in found.choices}


def test_under_chance_a_choice_is_valued_by_expected_profit():
    """At the table's times the order is just in time, and the quicker agent is worth nothing."""
    problem = instance([order("x", due=1, backlog_penalty=100)], [{"A": 1}])
    table = [HEADER, ["quicker", "s1", "A", 0.3, 10]]
    assert mipotc.design(problem, table, **MOVES).chosen == ()
    found = mipotc.design(problem.replace(stages=[problem.stages[0].replace(variability=0.3)]), table, iterations=5000)
    assert (found.chosen, found.status, found.bound, found.saves) == (("quicker",), "feasible", None, ("x",))
    assert found.gain == pytest.approx(44.2 - 10, abs=2)  # A lognormal factor with this spread is above 1 in 44.2%.
    assert found.expected_net_profit == pytest.approx(90, abs=0.1)


def test_ctrl_c_returns_the_best_so_far():
    def interrupt(progress):
        if progress.profit and progress.profit > 200:
            raise KeyboardInterrupt

    found = mipotc.design(RUSH, HIRES, callback=interrupt, time_limit=3600)
    assert found.result.interrupted
    assert found.schedule.profit(found.instance) - found.cost == found.net_profit > 200


def repeated(**where):
    problem = mipotc.generate(orders=8, stages=2, seed=1, load=2)
    found = mipotc.design(problem, random_choices(problem, 3, 1, dearest=300), iterations=100_000, **where)
    return found.chosen, found.tasks, found.choices


def test_a_counted_run_is_the_same_on_any_number_of_threads():
    assert repeated(jobs=1) == repeated(jobs=3)


@pytest.mark.slow
def test_it_is_the_same_in_other_processes_and_on_dask():
    distributed, expected = pytest.importorskip("distributed"), repeated(jobs=1)
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        assert repeated(executor=pool) == expected
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None) as cluster:
        assert repeated(scheduler=cluster.scheduler_address) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 5}, "budget: needs choices"),
        ({"choices": HIRES, "budget": -1}, "budget: should be greater than or equal to 0"),
        ({"choices": HIRES, "dt": 1}, "dt: not an option of method auto"),
        ({"choices": HIRES, "method": "fifo"}, "method: should be 'auto' or 'discrete-stn'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        mipotc.design(RUSH, **options)


def test_names_stay_text_on_the_page():
    found = mipotc.design(RUSH, [HEADER, ["<script>$x$", "s1", "<b>", 1, 5]], **MOVES)
    for page in (design_report(found), found._repr_html_()):
        assert "&lt;script&gt;" in page
        assert "<script>$" not in page


def test_the_command_writes_a_plan_that_fits_the_designed_instance(tmp_path):
    mipotc.save(RUSH, tmp_path / "rush.json")
    (tmp_path / "choices.csv").write_text("\n".join(",".join(map(str, row)) for row in HIRES))
    arguments = [tmp_path / "rush.json", "--choices", tmp_path / "choices.csv", "--iterations", 100_000, "--json"]
    done = CliRunner().invoke(app, ["design", *map(str, arguments), "--out", str(tmp_path / "out")])
    printed = json.loads(done.stdout)
    assert (printed["chosen"], printed["cost"], printed["net_profit"]) == (["slow"], 20, 280)
    changed = mipotc.load(tmp_path / "out" / "designed-instance.json")
    for name in ("design.json", "result.json"):
        assert mipotc.load_schedule(tmp_path / "out" / name).profit(changed) == 300
    assert "Profit against spending" in (tmp_path / "out" / "design.html").read_text()


def test_it_plans_nothing_before_now_and_values_choices_from_then_on():
    late = RUSH.replace(now=1)
    found = mipotc.design(late, HIRES, **MOVES)
    assert (found.chosen, found.net_profit, found.instance.now) == ((), 100, 1)
    assert [task.start for task in found.tasks] == [1]


@pytest.mark.parametrize("seed", range(2))
def test_branches_and_departures_against_solving_every_set(seed):
    problem = mipotc.generate(5, 4, seed=seed, load=2, office=True, branches=True, departures=True)
    table = [HEADER, *([f"hire {n}", stage.name, f"X{n}", "2h", 20] for n, stage in enumerate(problem.stages[:2]))]
    found, choices = mipotc.design(problem, table, iterations=100_000), read_choices(problem, table)
    sets = ([], choices[:1], choices[1:], choices)
    nets = [mipotc.solve(designed(problem, made), threads=1, **MOVES).profit - 20 * len(made) for made in sets]
    assert found.schedule.profit(found.instance) - found.cost == pytest.approx(max(nets))


def test_agents_are_trained_for_the_stages_next_to_theirs_on_a_branch():
    line = instance([order("x")], [{"A": 1}, {"B": 1}, {"C": 1}])
    fork = line.replace(stages=[*line.stages[:2], line.stages[2].replace(after=["s1"])])
    trained = {choice.name for choice in natural_choices(fork) if choice.name.startswith("Train")}
    assert trained == {"Train A for s2", "Train A for s3", "Train B for s1", "Train C for s1"}


def test_of_very_many_natural_choices_those_of_the_busiest_stages_are_valued():
    problem = instance([order("x")], [{f"A{n}": 1 + n} for n in range(300)])
    names = [choice.name for choice in natural_choices(problem)]
    assert (len(names), names[0]) == (MOST_NATURAL_CHOICES, "One more A299")
