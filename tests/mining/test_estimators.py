import numpy as np
from pytest import approx

from mipotc.mining.estimators import agent_means, rework_of, variability_of


def test_variability_is_measured_around_each_agents_own_mean():
    agent = np.repeat([0, 1], 2000)
    lengths = np.random.default_rng(0).normal(1, 0.2, 4000) * (1 + 4 * agent)
    assert variability_of(agent, lengths, 0.9) == approx(0.2, abs=0.01)


def test_few_tasks_leave_the_expected_variability_and_steady_ones_overrule_it():
    assert variability_of(np.array([0]), np.array([2.0]), 0.3) == approx(0.3)
    assert variability_of(np.zeros(0, int), np.zeros(0), 0.3) == approx(0.3)
    assert variability_of(np.zeros(9, int), np.full(9, 2.0), 0.3) == 0


def test_a_stated_time_gives_way_as_tasks_add_up():
    found = [agent_means(np.zeros(count, int), np.full(count, 2.0), 0.3, expected=1)[0] for count in (1, 300)]
    assert found == approx([1.25, 1.99], abs=0.001)


def test_rework_goes_to_the_commonest_target_and_starts_from_the_stated_chance():
    assert rework_of(100, {"Entry": 5, "Pick": 15}) == (0.2, ["Pick", "Entry"])
    assert rework_of(0, {}, expected=0.1) == (approx(0.1), [])
    assert rework_of(980, {"Pick": 298}, expected=0.1)[0] == approx(0.3)
