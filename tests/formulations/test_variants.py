"""The aggregated RTN, the models' options, and the rules that they lack."""

import random

import mip
import pytest

import mipotc
from mipotc import DiscreteRTN, DiscreteSTN, InputError, MipotcWarning, QueueSlot
from mipotc.backend.matrix import satisfies
from mipotc.data.options import FORMULATION_NAMES
from mipotc.formulations import AggregatedRTN
from mipotc.formulations.plans import plan_of
from mipotc.paper import Run, runs_for
from tests.brute_force import optimum, tiny
from tests.helpers import instance, order

TWO = [{"A": 1}, {"B": 1}]


def with_teams(seed):
    """Two teams, of which the first serves both stages. One order may set an agent apart."""
    rng = random.Random(seed)

    def team(name, size):
        return dict.fromkeys((f"{name}{n}" for n in range(size)), rng.choice([1, 1.5, 2]))

    size = rng.randint(2, 3)
    book = [order(str(n), r := rng.randint(0, 2), r + rng.randint(2, 4), rng.randint(1, 99)) for n in range(7)]
    if seed % 2:
        book[0]["processing_times"] = {"s1": {"A1": 0.5}}
    return instance(book, [team("A", size), team("A", size) | team("B", 2)], horizon=5)


@pytest.mark.parametrize("seed", range(8))
def test_the_aggregated_rtn_has_the_discrete_rtns_optimum_and_names_single_agents(seed):
    problem, solver = with_teams(seed), ["cbc", "highs"][seed // 2 % 2]
    single = DiscreteRTN(problem, dt=0.5, solver="highs")
    teams = AggregatedRTN(problem, dt=0.5, solver=solver, dense=seed > 5, integer_resources=seed % 3 == 0)
    expected, result = single.solve(), teams.solve()
    assert (result.status, result.objective) == ("optimal", expected.objective)
    assert result.profit == result.objective  # Every time is on the grid.
    assert result.schedule.violations(problem) == []
    assert len(teams.teams) == 2 + seed % 2
    assert satisfies(teams.model, teams._as_columns(plan_of(problem, expected.schedule)))


def test_the_aggregated_rtn_does_not_grow_with_its_teams():
    def size(kind, members):
        return kind(instance([order("a"), order("b")], [{f"A{n}": 2 for n in range(members)}])).model.num_cols

    assert size(AggregatedRTN, 9) == size(AggregatedRTN, 1) == size(DiscreteRTN, 1) < size(DiscreteRTN, 9)


def test_the_aggregated_rtn_is_reproduced_only_on_request():
    cases = [mipotc.load(f"case-{n}") for n in (1, 2, 3)]
    assert len(runs_for(cases)) == 27
    assert [run.label for run in runs_for(cases[1:2], ["aggregated-rtn"])] == [
        f"aggregated-rtn dt={dt}" for dt in (1, 0.5, 0.1)
    ]


@pytest.mark.parametrize("method", ["continuous-rtn", "discrete-rtn", "discrete-stn", "aggregated-rtn"])
def test_integer_resources_change_the_domains_and_not_the_optimum(method):
    options = {"timepoints": 4} if method == "continuous-rtn" else {"dt": 0.5}
    plain, whole = (mipotc.formulate(tiny(2), method, integer_resources=on, **options) for on in (False, True))
    for formulation, integer in ((plain, False), (whole, True)):
        resources = [*formulation.OR.values(), *getattr(formulation, "AR", {}).values()]
        assert {var.var_type != mip.CONTINUOUS for var in resources} == {integer}
    expected, result = plain.solve(), whole.solve()
    assert (result.status, result.objective) == ("optimal", expected.objective)
    assert (expected.options, result.options) == (options, options | {"integer_resources": True})


@pytest.mark.parametrize(("slots", "profit", "scope"), [(2, 170, "model"), (3, 300, "problem")])
def test_too_few_slots_bound_only_the_model(slots, profit, scope):
    result = mipotc.solve(instance([order(name) for name in "abc"]), "queue-slot", slots=slots)
    assert (result.status, result.profit, result.bound_scope) == ("optimal", profit, scope)
    assert result.options == {"slots": slots}
    assert any("number of queue slots" in note for note in result.notes) == (scope == "model")


def test_more_slots_earn_more_up_to_the_optimum():
    problem = tiny(3)
    values = [QueueSlot(problem, slots=n, dense=n == 2).solve().objective for n in (1, 2, 6)]
    assert values[0] < values[2] == optimum(problem)
    assert values == sorted(values)


def test_a_start_with_more_tasks_than_slots_says_so():
    problem = instance([order("a"), order("b")])
    with pytest.warns(MipotcWarning, match="agent 'A' more tasks than its number of slots"):
        assert QueueSlot(problem, slots=1).solve(warm_start=mipotc.solve(problem, "fifo")).profit == 70


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("queue-slot", {"slots": 0}, "slots: should be greater than or equal to 1"),
        ("discrete-stn", {"slots": 2}, "slots: not an option"),
        ("queue-slot", {"integer_resources": True}, "integer_resources: not an option"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(InputError, match=message):
        mipotc.solve(instance([order("a")]), method, **options)


def with_stage(**keys):
    plain = instance([order("a")], TWO)
    return plain.replace(stages=[plain.stages[0], plain.stages[1].replace(**keys)])


BEYOND = {
    r"route .* in order 'b'\.": instance([order("a", route=["s1", "s2"]), order("b", route=["s2"])], TWO),
    "fixed .* in order 'a'": instance([order("a", fixed=[{"stage": "s1", "end": 0}])], TWO),
    "daily_penalty .* in order 'a'": instance([order("a", daily_penalty=1)]),
    "required .* in orders '0', '1', '2' and 2 more": instance([order(str(n), required=True) for n in range(5)]),
    "zero_times .* in order 'a'": instance([order("a", processing_times={"s1": {"A": 0}})]),
    "wait .* in stage 's2'": with_stage(wait=1),
    "variability .* in stage 's2'": with_stage(variability=0.3),
    "rework .* in stage 's2'": with_stage(rework={"probability": 0.1, "back_to": "s1"}),
    "absences .* in agent 'B'": instance([order("a")], TWO, absences={"A": [], "B": [[1, 2]]}),
    "agent_hours .* in agent 'A'": instance(
        [order("a")], calendar={"start": "2026-03-02T09:00", "agent_hours": {"A": "Mon-Fri 09:00-13:00"}}
    ),
    r"after \(steps that run side by side\) in stage 's2'": with_stage(after=[]),
    "after .* in order 'b'": instance([order("a"), order("b", after={"s2": []})], TWO),
    "departs .* in stage 's2'": with_stage().replace(
        stages=[{"name": "s2", "processing_times": {"B": 1}, "departs": "Fri 15:00"}],
        calendar={"start": "2026-03-02", "hours": "Mon-Fri 9-17"},
    ),
    r"now \(a plan that begins after time 0\)": instance([order("a")], now=2),
    "rules .*: absences .*; required": instance([order("a", required=True)], absences={"A": [[1, 2]]}),
}


@pytest.mark.parametrize("message", BEYOND)
@pytest.mark.parametrize("method", [*FORMULATION_NAMES, type("Own", (DiscreteSTN,), {})])
def test_a_rule_that_the_paper_lacks_is_refused_by_name(method, message):
    for use in (mipotc.solve, mipotc.formulate, Run):
        with pytest.raises(InputError, match=f"{message}.* Use the method auto"):
            use(BEYOND[message], method)


def test_keys_that_change_no_rule_are_accepted():
    problem = instance([order("a", route=["s1", "s2"], type="rush")], TWO, types={"rush": {}}, absences={"A": []})
    assert DiscreteSTN(problem).solve().profit == 100


def test_a_subclass_may_add_a_rule():
    class WithRequired(DiscreteSTN):
        rules = ("required",)

        def _count_fulfilment(self):
            super()._count_fulfilment()
            self._require(*(self.F[item.id] == 1 for item in self.instance.orders if item.required))

    problem = instance([order("big"), order("small", revenue=10, required=True)], horizon=1)
    assert WithRequired(problem).solve().profit == -20
