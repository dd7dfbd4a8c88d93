import pytest

import mipotc
from mipotc.engine.search.hastening import Hastener
from mipotc.simulation.rules import sample
from tests.helpers import instance, order
from tests.simulation.shapes import varied


@pytest.mark.parametrize("dear", ["a", "b"])
def test_the_order_that_a_delay_would_cost_more_goes_first(dear):
    """Both sequences earn the same by the tables, and have the same cycle times."""
    book = [order(name, due=2.1, backlog_penalty=90 if name == dear else 5) for name in "ab"]
    tasks = mipotc.solve(instance(book), iterations=20_000, threads=1).tasks
    assert min(tasks, key=lambda task: task.start).order == dear


def test_a_tight_order_goes_before_a_shorter_one_that_has_time():
    short = order("short", due=9, processing_times={"s1": {"A": 0.2}})
    tasks = mipotc.solve(instance([short, order("tight", due=1.25)]), iterations=20_000, threads=1).tasks
    assert min(tasks, key=lambda task: task.start).order == "tight"


def test_with_every_rule_no_profit_is_lost_and_plans_bear_more_variation(monkeypatch):
    gains = []
    for seed in range(4):
        office = mipotc.generate(30, 5, seed=seed, load=1, office=True, branches=seed > 0, departures=seed > 1)
        new = mipotc.solve(office, iterations=300_000, threads=1)
        with monkeypatch.context() as patch:
            patch.setattr(Hastener, "done", True)
            old = mipotc.solve(office, iterations=300_000, threads=1)
        assert new.profit >= old.profit
        after, before = (sample(varied(office), result.schedule, 400).profits.mean() for result in (new, old))
        gains.append(after / before - 1)
    assert min(gains) > -0.02 and sum(gains) > 0.04
