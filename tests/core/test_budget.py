import pytest

from mipotc.core.budget import Budget


def test_the_steps_of_a_budget_in_moves_add_up_to_it():
    shares, moves = zip(*Budget(12_345).steps(), strict=True)
    assert (sum(moves), shares[0], list(shares)) == (12_345, 0, sorted(shares))


def test_a_part_and_what_is_left_make_the_whole():
    assert (Budget(100).part(0.3).moves, Budget(100).after(0.3).moves) == (30, 70)


def test_cooling_falls_geometrically():
    temperatures = [temperature for temperature, _ in Budget(1000).cooling(100, 1)]
    assert (temperatures[0], temperatures[len(temperatures) // 2]) == (100, pytest.approx(10))


def test_it_is_spent_when_told_to_stop_or_at_its_deadline():
    assert list(Budget(100, should_stop=lambda value: value > 5).steps(lambda: 6)) == []
    assert list(Budget.of(0).steps()) == []
