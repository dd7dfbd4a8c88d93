"""Reading a built model back: its rows, its size, and whether given values satisfy it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import mip

from mipotc.backend import highs
from mipotc.backend.logs import known
from mipotc.data.result import ModelSize


class MatrixRow(NamedTuple):
    columns: list[int]
    coefficients: list[float]
    sense: str
    rhs: float


def rows_of(model: mip.Model) -> Iterator[MatrixRow]:
    if model.solver_name == mip.HIGHS:
        yield from map(MatrixRow._make, highs.read_rows(model))
        return
    for constraint in model.constrs:
        try:
            row = constraint.expr
        except mip.ParameterNotAvailable:  # CBC, when no row has any entry.
            continue
        yield MatrixRow([var.idx for var in row.expr], list(row.expr.values()), row.sense, -row.const)


def jump_size(model: mip.Model) -> ModelSize:
    """Count any `mip.Model` as JuMP does, where integrality, fixings and bounds are constraints too.

    A binary adds one constraint, and one more if it is fixed. A continuous variable adds one if it is fixed, and
    otherwise one for each finite bound. A general integer adds one for integrality to those, and is in neither
    count of variables.
    """
    constraints, binaries, continuous = model.num_rows, 0, 0
    for var in model.vars:
        lower, upper, integer = var.lb, var.ub, var.var_type != mip.CONTINUOUS
        if integer and lower >= 0 and upper <= 1:
            binaries += 1
            constraints += 1 + (lower == upper)
        else:
            continuous += not integer
            bounds = 1 if lower == upper else (known(lower) is not None) + (known(upper) is not None)
            constraints += integer + bounds
    return ModelSize(constraints=constraints, binaries=binaries, continuous=continuous)


def satisfies(model: mip.Model, values: Sequence[float], tolerance: float = 2e-6) -> bool:
    """Whether `values`, by column, meet every bound and row. Solvers drop a bad start without a word."""
    if any(
        not var.lb - tolerance <= value <= var.ub + tolerance for var, value in zip(model.vars, values, strict=True)
    ):
        return False
    for columns, coefficients, sense, rhs in rows_of(model):
        excess = sum(values[column] * factor for column, factor in zip(columns, coefficients, strict=True)) - rhs
        if (sense != ">" and excess > tolerance) or (sense != "<" and excess < -tolerance):
            return False
    return True
