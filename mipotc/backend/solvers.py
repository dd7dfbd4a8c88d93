"""Choosing a solver and creating a model on it."""

from importlib.metadata import PackageNotFoundError, version

import mip

from mipotc.backend.output import captured_output
from mipotc.data.options import Options
from mipotc.errors import SolverError

_MIP_NAMES = {"cbc": mip.CBC, "highs": mip.HIGHS, "gurobi": mip.GUROBI}
_PACKAGES = {"cbc": "cbcbox", "highs": "highsbox", "gurobi": "gurobipy"}


def new_model(solver: str) -> mip.Model:
    """An empty model that maximises."""
    name = Options(solver=solver).solver or ""
    check_licence(name)
    try:
        with captured_output():
            # Gurobi's model is held by CBC's data structures, and solved through gurobipy.
            model = mip.Model("mipotc", sense=mip.MAXIMIZE, solver_name=mip.HIGHS if name == "highs" else mip.CBC)
            if name == "gurobi":
                from mipotc.backend.gurobi import GurobiSolver

                model.solver, model.solver_name = GurobiSolver(model), mip.GUROBI
            model.verbose = 0
    except Exception as error:
        raise SolverError(f"solver {name} could not be loaded: {error}") from None
    return model


def check_licence(solver: str | None) -> None:
    """Raise now, before any long work, if the solver is Gurobi and it is not installed or has no licence."""
    if solver == "gurobi":
        from mipotc.backend.gurobi import licensed

        with licensed():
            pass


def solver_of(model: mip.Model) -> str:
    return next(ours for ours, theirs in _MIP_NAMES.items() if theirs == model.solver_name)


def solver_version(solver: str) -> str:
    """The package that carries the solver, and its version."""
    try:
        return f"{_PACKAGES[solver]} {version(_PACKAGES[solver])}"
    except PackageNotFoundError:
        return f"no {_PACKAGES[solver]}"
