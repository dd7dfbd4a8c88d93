"""Choosing a solver and creating a model on it."""

from importlib.metadata import PackageNotFoundError, version

import mip

from mipotc.backend.output import captured_output
from mipotc.data.options import Options
from mipotc.errors import InputError, SolverError

_MIP_NAMES = {"cbc": mip.CBC, "highs": mip.HIGHS, "gurobi": mip.GUROBI}
_PACKAGES = {"cbc": "cbcbox", "highs": "highsbox", "gurobi": "gurobipy"}


def new_model(solver: str) -> mip.Model:
    """An empty model that maximises."""
    name = Options(solver=solver).solver or ""
    try:
        with captured_output():
            model = mip.Model("mipotc", sense=mip.MAXIMIZE, solver_name=_MIP_NAMES[name])
            model.verbose = 0
    except Exception as error:
        if name == "gurobi":
            raise InputError(
                "solver gurobi needs Gurobi installed with a full licence, and none was found "
                "(the pip wheel's licence does not work through python-mip); use cbc or highs"
            ) from None
        raise SolverError(f"solver {name} could not be loaded: {error}") from None
    return model


def check_licence(solver: str | None) -> None:
    """Raise now, before any long work, if the solver needs a licence and has none."""
    if solver == "gurobi":
        new_model(solver)


def solver_of(model: mip.Model) -> str:
    return next(ours for ours, theirs in _MIP_NAMES.items() if theirs == model.solver_name)


def solver_version(solver: str) -> str:
    """The package that carries the solver, and its version."""
    try:
        return f"{_PACKAGES[solver]} {version(_PACKAGES[solver])}"
    except PackageNotFoundError:
        return "unknown"
