"""Money as the bound counts it: as a *loss* against what each order could earn at best.

A loss is a sum of amounts that are not negative, and leaves out what no schedule can have. So a huge revenue or penalty
costs precision only if a good schedule has to give it up. In a sum of profits it would always drown the small amounts.
"""

from fractions import Fraction
from math import ceil, fsum, gcd, inf, lcm

import numpy as np

from mipotc.core.kernels import Floats
from mipotc.core.objective import DECLINED, LATE, ON_TIME, lateness_costs
from mipotc.core.problem import Problem, heads, most_by_order
from mipotc.data.validation import TOLERANCE

EPSILON = float(np.finfo(float).eps)
_TIME_NOISE = 64 * EPSILON
"""The relative error of a time that is a sum of a few others."""


def common_unit(values: Floats, denominators: tuple[int, ...], noise: float) -> Fraction:
    """The largest unit of which all values are multiples, but for this relative noise; 0 if these give none."""
    for denominator in denominators:
        scaled = (values * denominator).round()
        if np.abs(scaled).max(initial=0) < 2**53 and np.allclose(scaled / denominator, values, rtol=noise, atol=0):
            return Fraction(int(np.gcd.reduce(scaled.astype(np.int64), initial=0)), denominator)
    return Fraction(0)


def time_unit(*times: Floats) -> Fraction:
    return common_unit(np.concatenate(times), (1, 100, 1440, 10_000), _TIME_NOISE)


def rhythms(problem: Problem) -> Floats:
    """All durations, waits, breaks and departures."""
    edges = np.concatenate([problem.shifts.opens, problem.shifts.closes, problem.free, problem.departures.times])
    return np.concatenate([problem.duration, np.unique(problem.wait), edges[(edges > 0) & (edges < problem.horizon)]])


class Losses:
    """The profit of a schedule is `ceiling` less its loss."""

    def __init__(self, problem: Problem) -> None:
        soonest = np.maximum(most_by_order(problem, heads(problem)[1]), problem.fixed_until)
        possible, punctual = soonest <= problem.deadline, soonest <= problem.due
        tardy = possible & (problem.due < problem.deadline)
        self.problem = problem._replace(
            revenue=problem.revenue * possible, penalty=problem.penalty * punctual, daily=problem.daily * tardy
        )
        """With only the amounts that are at stake."""
        self.ceiling = fsum([problem.settled, *problem.revenue[possible], *-problem.penalty[~punctual]])
        self.all_punctual = bool(punctual.all())
        self.late_from = np.maximum(soonest, np.nextafter(problem.due, inf))
        """By order: its first completion that is late."""
        self.least = np.empty((len(soonest), 3))
        """By order and outcome; infinite for an outcome that it cannot have."""
        self.least[:, DECLINED] = np.where(problem.required, inf, self.problem.revenue + self.problem.penalty)
        self.least[:, LATE] = np.where(tardy, lateness_costs(self.problem, self.late_from), inf)
        self.least[:, ON_TIME] = np.where(punctual, 0.0, inf)
        amounts = np.concatenate([self.problem.revenue, self.problem.penalty, self.problem.daily])
        self._smallest = float(amounts[amounts > 0].min(initial=1.0))
        self._by_the_day = float(self.problem.daily.sum())
        self._unit, self._noise = _unit_of(self.problem)
        every = np.concatenate([[problem.settled], problem.revenue, problem.penalty])
        self._size = abs(problem.settled) + float(problem.revenue.sum() + problem.penalty.sum())
        self._whole = not (self._by_the_day or (every % 1).any()) and self._size < 2**53

    def of(self, completion: Floats) -> float:
        """The loss if the orders are complete at these times. One that is declined has infinity."""
        late = lateness_costs(self.problem, np.minimum(completion, self.problem.deadline))
        return fsum(np.where(completion < inf, late, self.least[:, DECLINED]).tolist())

    def _step(self, loss: float) -> float:
        """Losses of about this size are multiples of this; 0 if they are not, or if floating point cannot tell."""
        return self._unit if self._noise * loss < self._unit / 8 else 0.0

    def rounded(self, loss: float) -> float:
        """A lower bound on the loss, raised to the next that the amounts of money allow."""
        step = self._step(loss)
        return ceil(loss * (1 - self._noise) / step) * step if step else loss

    def _forgiven(self, loss: float) -> float:
        return min(2e-9 * loss + 2 * TOLERANCE * self._by_the_day, 1e-4 * self._smallest)

    def noise(self, loss: float) -> float:
        """A difference from this loss that only rounding, or the tolerance of times, can make."""
        return max(self._forgiven(loss), 4 * (self._noise if self._step(loss) else EPSILON) * loss)

    def cutoff(self, loss: float) -> float:
        """A lower bound that reaches this shows that no schedule improves on this loss.

        Where losses come in no steps, a gain is forgiven only if it is far below the smallest amount.
        """
        if loss == inf:
            return inf
        if step := self._step(loss):
            return loss - step + 4 * self._noise * loss + 1e-9 * step
        return loss - self._forgiven(loss)

    def blur(self, loss: float) -> float:
        """How far rounding can move a profit from `ceiling` less this loss."""
        return 0.0 if self._whole else 4 * EPSILON * self._size + self._noise * loss * bool(self._step(loss))

    def profit(self, loss: float) -> float:
        """The upper bound on the profit that follows from a lower bound on the loss."""
        return -inf if loss == inf else self.ceiling - (loss := self.rounded(loss)) + self.blur(loss)


def _unit_of(problem: Problem) -> tuple[float, float]:
    """The loss of a schedule without needless waiting is a multiple of this, with this relative error; or 0."""
    cents = (1, 100, 10_000)
    amounts, paying = np.concatenate([problem.revenue, problem.penalty]), problem.daily > 0
    unit, noise = common_unit(amounts, cents, 2 * EPSILON), 8 * EPSILON
    if paying.any():
        tick = time_unit(rhythms(problem), problem.ready, problem.late_from[paying], problem.fixed_until.clip(min=0))
        by_the_tick = common_unit(problem.daily, cents, 2 * EPSILON) * tick
        if not by_the_tick or (amounts.any() and not unit):
            return 0.0, noise
        below = lcm(unit.denominator, by_the_tick.denominator)
        unit = Fraction(gcd(int(unit * below), int(by_the_tick * below)), below)
        noise += _TIME_NOISE * (problem.horizon + float(abs(problem.late_from[paying]).max())) / tick
    return float(unit), noise
