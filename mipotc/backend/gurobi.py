"""Solving a python-mip model with Gurobi, through gurobipy's public API.

python-mip's own interface finds no recent Gurobi without a separate installation, and may not use the licence that
comes with gurobipy. So CBC's data structures hold the model, and each solve hands a copy of it to gurobipy.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import mip
from mip.cbc import SolverCbc

from mipotc.backend.logs import LogFacts, known
from mipotc.backend.matrix import rows_of
from mipotc.errors import InputError, ModelTooLargeError, SolverError

try:
    import gurobipy
    from gurobipy import GRB
except ImportError:
    raise InputError("solver: gurobi needs the package gurobipy; install mipotc with its gurobi extra") from None

_Status = mip.OptimizationStatus
_ENDINGS = {GRB.OPTIMAL: _Status.OPTIMAL, GRB.INFEASIBLE: _Status.INFEASIBLE, GRB.UNBOUNDED: _Status.UNBOUNDED}
_LIMITS = (GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT, GRB.ITERATION_LIMIT, GRB.WORK_LIMIT, GRB.MEM_LIMIT)


@contextmanager
def licensed() -> Iterator[Any]:
    """A silent environment, which holds the licence only for the block. Gurobi's errors become ours."""
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment:
            yield environment
    except gurobipy.GurobiError as error:
        message = " ".join(str(error).split())
        if error.errno == GRB.Error.NO_LICENSE:
            raise InputError(f"solver: gurobi has no valid licence ({message}); use cbc or highs") from None
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise ModelTooLargeError("the model is larger than this Gurobi licence allows; use cbc or highs") from None
        raise SolverError(f"gurobi failed with error {error.errno}: {message}") from None


@dataclass
class _Figures:
    """Of the last solve. Lists are by column or by row, and empty where the solve gave none."""

    status: mip.OptimizationStatus = _Status.LOADED
    objective: float | None = None
    bound: float | None = None
    values: Sequence[float] = field(default_factory=list)
    slacks: Sequence[float] = field(default_factory=list)
    reduced_costs: Sequence[float] = field(default_factory=list)
    duals: Sequence[float] = field(default_factory=list)


class GurobiSolver(SolverCbc):
    """python-mip's solver object. Everything that builds or reads the model is CBC's, and the solve is Gurobi's."""

    def __init__(self, model: mip.Model) -> None:
        super().__init__(model, model.name, mip.MAXIMIZE)
        self.progress = LogFacts()
        """Of the running solve. Gurobi's log has a line only every five seconds."""
        self._report: Callable[[float, Sequence[float]], None] | None = None
        self._figures = _Figures()
        self._limits: dict[str, float] = {}
        self._ordered_sets: list[tuple[int, list[tuple[mip.Var, float]]]] = []

    @contextmanager
    def reporting_solutions(self, report: Callable[[float, Sequence[float]], None]) -> Iterator[None]:
        """Call `report(objective, values)` for each better solution, so that a killed solve loses none."""
        self._report = report
        try:
            yield
        finally:
            self._report = None

    def optimize(self, relax: bool = False, lp_preprocess: bool = False) -> mip.OptimizationStatus:
        if self.model.lazy_constrs_generator or self.model.cuts_generator:
            raise InputError("solver: gurobi takes no generator of cuts or lazy constraints here; use cbc")
        self.progress, self._figures = LogFacts(), _Figures()
        with licensed() as environment, gurobipy.Model(env=environment) as copy:
            self._fill(copy, relax)
            self._configure(copy)
            self._run(copy)
            if copy.Status == GRB.INF_OR_UNBD:  # Presolve's dual reductions cannot tell which.
                copy.Params.DualReductions, copy.Params.TimeLimit = 0, max(copy.Params.TimeLimit - copy.Runtime, 0)
                self._run(copy)
            self._figures = _figures_of(copy)
        return self._figures.status

    def _fill(self, copy: Any, relax: bool) -> None:
        model = self.model
        columns = [
            copy.addVar(var.lb, var.ub, var.obj, GRB.CONTINUOUS if relax else var.var_type) for var in model.vars
        ]
        for row in rows_of(model):
            copy.addLConstr(gurobipy.LinExpr(row.coefficients, [columns[n] for n in row.columns]), row.sense, row.rhs)
        copy.ModelSense = GRB.MAXIMIZE if model.sense == mip.MAXIMIZE else GRB.MINIMIZE
        copy.ObjCon = model.objective_const
        if not relax:
            for kind, members in self._ordered_sets:
                copy.addSOS(kind, [columns[var.idx] for var, _ in members], [weight for _, weight in members])
            for var, value in model.start or ():
                columns[var.idx].Start = value
        copy.update()

    def _configure(self, copy: Any) -> None:
        model = self.model
        settings = {"MIPGap": model.max_mip_gap, "MIPGapAbs": model.max_mip_gap_abs, "Seed": model.seed % GRB.MAXINT}
        settings |= {"Threads": max(model.threads, 0), "LogToConsole": 0, "OutputFlag": min(model.verbose, 1)}
        for name, value in (self._limits | settings).items():
            copy.setParam(name, value)

    def _run(self, copy: Any) -> None:
        """gurobipy prints and drops what a callback raises, so it is raised here."""
        columns, raised = copy.getVars(), list[BaseException]()

        def callback(_: Any, where: int) -> None:
            try:
                self._follow(copy, columns, where)
            except BaseException as error:
                raised.append(error)
                copy.terminate()

        copy.optimize(callback)
        if raised:
            raise raised[0]
        if copy.Status == GRB.INTERRUPTED:  # gurobipy takes Ctrl-C for itself.
            raise KeyboardInterrupt

    def _follow(self, copy: Any, columns: list[Any], where: int) -> None:
        what = GRB.Callback
        if where == what.MESSAGE:
            os.write(1, copy.cbGet(what.MSG_STRING).encode())  # Where the other solvers write.
        elif where == what.MIP:
            self.progress = LogFacts(known(copy.cbGet(what.MIP_OBJBST)), known(copy.cbGet(what.MIP_OBJBND)))
        elif where == what.MIPSOL and self._report:
            objective = copy.cbGet(what.MIPSOL_OBJ)
            if copy.ModelSense * (objective - copy.cbGet(what.MIPSOL_OBJBST)) <= 0:  # It also reports worse ones.
                self._report(objective, copy.cbGetSolution(columns))

    def set_processing_limits(self, seconds: float, nodes: int, solutions: int, *_: float) -> None:
        self._limits = {"TimeLimit": seconds, "NodeLimit": nodes, "SolutionLimit": min(solutions, GRB.MAXINT)}

    def set_start(self, start: object) -> None:
        """The model keeps it."""

    def add_sos(self, sos: list[tuple[mip.Var, float]], sos_type: int) -> None:
        self._ordered_sets.append((sos_type, sos))

    def add_lazy_constr(self, lin_expr: mip.LinExpr) -> None:
        self.model.add_constr(lin_expr)

    add_cut = add_lazy_constr

    def get_status(self) -> mip.OptimizationStatus:
        return self._figures.status

    def get_num_solutions(self) -> int:
        return int(self._figures.objective is not None)

    def get_objective_value(self) -> float | None:
        return self._figures.objective

    def get_objective_value_i(self, i: int) -> float | None:
        return self._figures.objective

    def get_objective_bound(self) -> float | None:
        return self._figures.bound

    def var_get_x(self, var: mip.Var) -> float | None:
        return _at(self._figures.values, var.idx)

    def var_get_xi(self, var: mip.Var, i: int) -> float | None:
        return self.var_get_x(var)

    def var_get_rc(self, var: mip.Var) -> float | None:
        return _at(self._figures.reduced_costs, var.idx)

    def constr_get_pi(self, constr: mip.Constr) -> float | None:
        return _at(self._figures.duals, constr.idx)

    def constr_get_slack(self, constr: mip.Constr) -> float | None:
        return _at(self._figures.slacks, constr.idx)


def _at(figures: Sequence[float], index: int) -> float | None:
    return figures[index] if index < len(figures) else None


def _figures_of(copy: Any) -> _Figures:
    if copy.Status in _LIMITS:
        status = _Status.FEASIBLE if copy.SolCount and copy.IsMIP else _Status.NO_SOLUTION_FOUND
    elif (status := _ENDINGS.get(copy.Status)) is None:
        name = next((name for name in dir(GRB.Status) if getattr(GRB.Status, name) == copy.Status), copy.Status)
        raise SolverError(f"gurobi ended with status {name}; try cbc or highs")
    figures = _Figures(status, bound=copy.ObjBound if copy.IsMIP else None)
    if status in (_Status.OPTIMAL, _Status.FEASIBLE):
        figures.objective, figures.values, figures.slacks = copy.ObjVal, copy.X, copy.Slack
        if not copy.IsMIP:
            figures.bound, figures.reduced_costs, figures.duals = copy.ObjVal, copy.RC, copy.Pi
    return figures
