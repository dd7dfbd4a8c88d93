"""What every model shares: the paper's sets and parameters, the objective, and how variables and rows are added."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from time import monotonic
from typing import Any, ClassVar, NamedTuple

import mip

from mipotc.backend.solvers import new_model, solver_of
from mipotc.data.instance import Instance
from mipotc.errors import ModelTooLargeError
from mipotc.formulations.plans import Plan, TaskKey
from mipotc.formulations.rules import refuse_other_rules
from mipotc.formulations.variables import Family

Values = Iterator[tuple[Any, float]]
"""Pairs of a variable, or the constant 0 that stands for an absent one, and its value."""
Reader = Callable[[mip.Var], float]


class DoesNotFit(Exception):
    """The model has no way to express a schedule; the message says why."""


class SizeEstimate(NamedTuple):
    variables: float
    rows: float
    nonzeros: float


SIZE_LIMIT = SizeEstimate(variables=3e6, rows=3e6, nonzeros=30e6)
_REMEDIES = {"dt": "a larger dt", "timepoints": "fewer timepoints", "slots": "fewer slots"}


class Algebra(ABC):
    """The mathematics of a formulation. Models derive from `Formulation`, which adds the ways to use it."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]] = ()
    """The options of `mipotc.solve` that the constructor takes, besides `solver` and `dense`."""
    rules: ClassVar[tuple[str, ...]] = ()
    """The keys of `Instance.rules_used()` that a subclass has added to the model. Any other is refused."""
    time_model: str | None = None
    """What restricts the model's times, so that its optimum may lie below the true one."""
    epsilon: ClassVar[float] = 1e-5
    """Turns strict inequalities into weak ones. The paper's example, 0.001, would cut off real schedules."""

    F: Family
    B: Family

    def __init__(self, instance: Instance, *, solver: str = "cbc", dense: bool = False) -> None:
        began = monotonic()
        refuse_other_rules(instance, self.name, self.rules)
        self.instance = instance
        self.dense = dense
        self._read_parameters()
        self._refuse_if_too_large()
        self.model = new_model(solver)
        self.solver = solver_of(self.model)
        self._families: list[Family] = []
        self._add_variables()
        self._add_constraints()
        self._maximise_profit()
        self._build_seconds = monotonic() - began

    def _read_parameters(self) -> None:
        instance = self.instance
        self.h = instance.horizon
        self.orders = dict.fromkeys(order.id for order in instance.orders).keys()
        self.stages = range(1, len(instance.stages) + 1)
        self.last = len(instance.stages)
        # Dates outside the horizon act like its ends, and would make the paper's big-Ms negative.
        self.release = {order.id: min(order.ready, self.h) for order in instance.orders}
        self.due = {order.id: min(max(order.due, 0.0), self.h) for order in instance.orders}
        self.tau = {
            (order.id, l): order.times_at(stage)
            for order in instance.orders
            for l, stage in enumerate(instance.stages, 1)
        }
        """tau[o, l][a]. The keys of tau[o, l] are the eligible agents, the paper's A_l."""
        self.tasks = self.tau.keys()
        self.tasks_of: dict[str, list[TaskKey]] = {a: [] for a in instance.agents}
        for task, times in self.tau.items():
            for a in times:
                self.tasks_of[a].append(task)
        self.all_agents: Collection[str] = instance.agents
        """The index set A. `agents` are those of them that get variables and rows."""
        self.agents = {a: None for a, tasks in self.tasks_of.items() if tasks or self.dense}.keys()

    def _refuse_if_too_large(self) -> None:
        for what, count, limit in zip(SizeEstimate._fields, self._estimate(), SIZE_LIMIT, strict=True):
            if count > limit:
                remedies = [_REMEDIES[name] for name in self.parameters if name in _REMEDIES]
                remedies += ["the sparse model"] * self.dense + ["fewer orders"]
                raise ModelTooLargeError(
                    f"the {self.name} model is too large: about {count:,.0f} {what}, and the limit is "
                    f"{limit:,.0f}; use {', '.join(remedies)} or the method auto"
                )

    @abstractmethod
    def _estimate(self) -> SizeEstimate:
        """The model's rough size, found without building it."""

    @abstractmethod
    def _add_variables(self) -> None: ...

    @abstractmethod
    def _add_constraints(self) -> None: ...

    @abstractmethod
    def _read_plan(self, value: Reader) -> Plan:
        """The tasks of a solution, with the model's own times."""

    @abstractmethod
    def _start_values(self, plan: Plan) -> Values:
        """The non-zero values that express a feasible plan. Raises DoesNotFit if the model cannot."""

    def _maximise_profit(self) -> None:
        """(20)"""
        if self.orders:
            self.model.objective = mip.xsum(
                order.revenue * self.F[order.id] - order.backlog_penalty * self.B[order.id]
                for order in self.instance.orders
            )

    def _family(self, symbol: str, *index_sets: Collection[Any]) -> Family:
        """A symbol over these index sets, without variables yet."""
        self._families.append(Family(self.model, symbol, index_sets))
        return self._families[-1]

    def _declare(
        self,
        symbol: str,
        *index_sets: Collection[Any],
        needed: Iterable[Any] | None = None,
        upper: float = 1,
        binary: bool = False,
        integer: bool = False,
    ) -> Family:
        """Variables in [0, upper] for the `needed` keys, by default all. A dense model fixes the rest to 0."""
        family = self._family(symbol, *index_sets)
        family.add(family.every_key() if needed is None else needed, upper=upper, binary=binary, integer=integer)
        if self.dense and needed is not None:
            family.add(family.every_key(), upper=0, binary=binary, integer=integer)
        return family

    def _require(self, *rows: mip.LinExpr | bool) -> None:
        """Add rows. A sparse model skips those whose variables are all absent and that hold anyway."""
        for row in rows:
            if row is True or not self.model.num_cols:
                continue
            if isinstance(row, bool) or row.expr or row.const or self.dense:
                self.model.add_constr(row)

    def _settings(self) -> dict[str, Any]:
        """The options that the model was built with."""
        return {name: getattr(self, name) for name in (*self.parameters, "dense")}

    def _caveats(self) -> list[str]:
        scope = f"Status, objective, bound and gap hold for this {self.time_model} only"
        return [f"{scope}, and say nothing of the true optimum."] if self.time_model else []

    def _margin(self, room: float) -> float:
        """Epsilon, or less where a date lies closer than that to an end of the horizon."""
        return min(self.epsilon, room) if room > 0 else self.epsilon

    def _as_columns(self, plan: Plan) -> Sequence[float]:
        columns = [0.0] * self.model.num_cols
        for var, value in self._start_values(plan):
            if isinstance(var, mip.Var):
                columns[var.idx] = float(value)
        return columns
