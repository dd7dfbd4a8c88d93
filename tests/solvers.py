"""Running a test on every solver. Gurobi's run is skipped, with the reason, if it is missing or has no licence."""

import pytest

from mipotc import InputError
from mipotc.backend.solvers import check_licence


def why_not_gurobi():
    try:
        check_licence("gurobi")
    except InputError as error:
        return str(error)
    return ""


_REASON = why_not_gurobi()
needs_gurobi = pytest.mark.skipif(bool(_REASON), reason=_REASON)
GUROBI = pytest.param("gurobi", marks=needs_gurobi)
solvers = pytest.mark.parametrize("solver", ["cbc", "highs", GUROBI])
