"""The backlog logic that the queue slot and general precedence models share."""

import mip

from mipotc.data.instance import TOLERANCE
from mipotc.formulations.algebra import Values
from mipotc.formulations.base import Formulation
from mipotc.formulations.plans import Plan
from mipotc.formulations.variables import Family


class CompletionTimeFormulation(Formulation):
    """A model that has each order's completion time as an expression."""

    B_prime: Family

    def _add_outcome_variables(self) -> None:
        """(16) and (18), or (30) and (32). An order due at the horizon cannot be late."""
        can_be_late = (o for o in self.orders if self.dense or self.due[o] < self.h)
        self.F = self._declare("F", self.orders)
        self.B = self._declare("B", self.orders, binary=True)
        self.B_prime = self._declare("Bp", self.orders, needed=can_be_late, binary=True)

    def _backlog_rows(self, o: str, completion: mip.LinExpr, earliest: float) -> None:
        """(15) and (29), which differ only in the least value that `completion` can take."""
        F, B, B_prime, due = self.F[o], self.B[o], self.B_prime[o], self.due[o]
        overdue = due + self._margin(self.h - due)
        M0, M1 = overdue - earliest, self.h - due
        self._require(
            -M0 * (1 - B_prime) + overdue <= completion,
            completion <= due + M1 * B_prime,
            1 - F <= B,
            B_prime <= B,
            B <= B_prime + (1 - F),
        )

    def _outcome_values(self, plan: Plan) -> Values:
        for o in self.orders:
            last = plan.get((o, self.last))
            late = last is not None and last.end > self.due[o] + TOLERANCE
            yield from ((self.F[o], last is not None), (self.B_prime[o], late), (self.B[o], late or not last))
