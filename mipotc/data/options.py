"""The options of a solve, validated in one place for the library and the command."""

from typing import Annotated

from pydantic import AfterValidator, Field

from mipotc.data.validation import Duration, Frozen, Number
from mipotc.errors import unknown

FORMULATION_NAMES = (
    "general-precedence",
    "queue-slot",
    "continuous-rtn",
    "discrete-rtn",
    "discrete-stn",
    "aggregated-rtn",
)
RULES = ("fifo", "earliest-due", "largest-first", "atc")
"""The dispatching rules: methods that answer at once, with no search and no solver."""
METHODS_WITHOUT_MODEL = ("auto", *RULES)
METHODS = (*METHODS_WITHOUT_MODEL, *FORMULATION_NAMES)
SOLVERS = ("cbc", "highs", "gurobi")


def _known_solver(name: str) -> str:
    # python-mip would answer a misspelt name with whichever solver it finds.
    if name.lower() not in SOLVERS:
        raise ValueError(unknown("solver", name, SOLVERS))
    return name.lower()


class Options(Frozen):
    """None, or False, means that the option was not given."""

    solver: Annotated[str, AfterValidator(_known_solver)] | None = None
    time_limit: Duration | None = None
    gap: Annotated[Number, Field(ge=0)] | None = None
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**31)] | None = None
    iterations: Annotated[int, Field(ge=0, lt=2**60)] | None = None
    dt: Duration | None = None
    timepoints: Annotated[int, Field(ge=2)] | None = None
    slots: Annotated[int, Field(ge=1)] | None = None
    integer_resources: bool = False
    dense: bool = False
    relax: bool = False

    def given(self) -> list[str]:
        return [name for name, value in self if value is not None and value is not False]
