"""The report's word on simple rules, varying times and the bottleneck."""

import re
from math import log, sqrt
from statistics import NormalDist

import openpyxl
import pytest

import mipotc
from mipotc.report import analyse, html_report
from mipotc.report.contents import contents_of
from mipotc.report.outlook import outlook_of
from tests.helpers import instance, order
from tests.report.offices import one_after_another, result_of


def text_of(problem, result):
    return " ".join(re.sub("<[^>]*>", "", html_report(problem, result).split("</head>")[1]).split())


def with_stages(problem, **changes):
    return problem.replace(stages=[stage.replace(**changes) for stage in problem.stages])


def test_the_gain_is_stated_over_the_best_rule_and_not_over_fifo():
    problem = instance([order("small", 0, 1, 10, 5), order("large", 0, 1, 100, 50)])
    result = result_of(problem, [("small", "s1", "A", 0, 1), ("large", "s1", "A", 1, 2)], fifo_profit=60)
    assert "earns 60, which is 45 (42.9%) less than the best simple rule, largest order first." in text_of(
        problem, result
    )


def test_varying_times_cost_what_the_lognormal_law_says():
    problem = instance([order("a", 0, 1)])
    result = one_after_another(problem)
    on_time = NormalDist().cdf(sqrt(log(1 + 0.25**2)) / 2)
    outlook = outlook_of(problem, result)
    assert outlook.plan.mean == pytest.approx(70 + 30 * on_time, abs=3 * outlook.plan.error)
    assert outlook.plan.error == pytest.approx(30 * sqrt(on_time * (1 - on_time) / outlook.runs), rel=0.05)
    text = text_of(problem, result)
    assert "cannot tell apart" in text
    assert "--variability 0.25" in text


def test_a_plan_that_a_rule_would_beat_is_told_so():
    problem = instance([order("a"), order("declined")])
    text = text_of(problem, result_of(problem, [("a", "s1", "A", 0, 1)]))
    assert "the rule would do better than this plan, by about 130." in text


def test_under_chance_the_expected_profit_comes_first_and_the_proof_is_qualified(tmp_path):
    problem = with_stages(instance([order("a", 0, 1)]), rework={"probability": 0.2, "back_to": "s1"})
    gain = "Gain over the best simple rule: +0.5 in other runs"
    figures = {"expected_profit": 94.25, "expected_profit_error": 0.12, "bound": 100, "bound_scope": "problem"}
    result = result_of(problem, [("a", "s1", "A", 0, 1)], status="optimal", notes=[gain], **figures)
    text = text_of(problem, result)
    assert text.index("expected to earn 94.25 ± 0.12") < text.index("this schedule would earn 100")
    assert "no schedule earns more with those times" in text
    assert "--variability" not in text
    assert "in other runs" not in text
    mipotc.write_outputs(problem, result, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert [cell.value for cell in book["Summary"][2]] == ["Expected profit", 94.25]
    assert [cell.value for cell in book["A"][2]][-2:] == ["A takes the rework, ahead of the list", "may go back to s1"]


def test_rework_that_hardly_ends_costs_the_estimate_and_not_the_report():
    problem = with_stages(instance([order("a")], [{"A": 1}] * 3), rework={"probability": 0.99, "back_to": "s1"})
    assert "There is no estimate" in text_of(problem, one_after_another(problem))


def test_the_bottleneck_is_the_agent_whose_time_earns_and_not_the_busiest():
    """A is busy all the time and needs no more. B has 5 days for 10 orders of a day, each worth 130."""
    steady = [order(f"a{n}", n, n + 1, route=["s1"]) for n in range(10)]
    rush = [order(f"b{n}", 5, 10, route=["s2"]) for n in range(10)]
    problem = instance([*steady, *rush], [{"A": 0.9}, {"B": 1}])
    result = one_after_another(problem)
    contents = contents_of(problem, result)
    assert (analyse(problem, result).busiest_agent.name, contents.bottleneck) == ("A", "B")
    assert contents.prices == pytest.approx({"A": 0, "B": 130 / 2}, rel=0.15, abs=2)  # Half of B's horizon is wanted.
    assert "The bottleneck is B: another day" in text_of(problem, result)


def test_a_far_due_date_does_not_hide_the_bottleneck():
    problem = instance([*(order(f"a{n}", 0, 5) for n in range(10)), order("far", 0, 2e6)], horizon=2e6)
    assert contents_of(problem, one_after_another(problem)).prices["A"] > 5


@pytest.mark.parametrize("due", [0.5, 5])
def test_there_is_no_bottleneck_where_more_time_would_not_help(due):
    problem = instance([order("a", 0, due)])
    assert "No agent is a bottleneck" in text_of(problem, one_after_another(problem))


def test_tasks_of_no_length_are_reported(tmp_path):
    problem = instance([order(name, processing_times={"s1": {"A": 0}}) for name in "ab"])
    mipotc.write_outputs(problem, one_after_another(problem), tmp_path)
    assert (tmp_path / "report.html").read_text().count("s1, A: 0.00 to 0.00") == 4
