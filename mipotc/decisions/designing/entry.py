"""`mipotc.design`"""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from time import monotonic
from typing import Annotated, Any, Literal

from pydantic import Field

from mipotc.core.kernels import cores
from mipotc.core.parallel import check_workers, workers
from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress
from mipotc.data.validation import Frozen, Number
from mipotc.decisions.designing.answer import Design
from mipotc.decisions.designing.findings import findings
from mipotc.decisions.designing.search import SetSearch
from mipotc.decisions.designing.sets import MOST_NATURAL_CHOICES, Space, natural_choices
from mipotc.decisions.designing.trials import Bench
from mipotc.errors import InputError
from mipotc.io.tables.choices import read_choices


class _Request(Frozen):
    budget: Annotated[Number, Field(ge=0)] | None
    method: Literal["auto", "discrete-stn"]


def design(
    instance: Instance,
    choices: Any = None,
    *,
    budget: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int | None = None,
    iterations: int | None = None,
    dt: float | None = None,
    solver: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_note: Callable[[str], None] | None = None,
    callback: Callable[[Progress], None] | None = None,
) -> Design:
    """Pick the set of `choices` with the best profit net of cost, within the `budget`, and schedule its process.

    `choices` is a table as `mipotc.load` takes them, with choice, stage, agent, processing_time and cost. With none,
    the natural choices are valued, and none is made. `time_limit` is 30 seconds for `auto`; `iterations`, the moves of
    all solves together, makes a run repeatable. Sets are solved on `jobs` threads, on a Dask `scheduler` or on your
    `executor`. Ctrl-C returns the best so far.
    """
    began = monotonic()
    if not isinstance(instance, Instance):
        raise InputError(f"instance: should be an Instance, as mipotc.load returns (got {type(instance).__name__})")
    budget = _Request(budget=budget, method=method).budget
    options = Options(time_limit=time_limit, seed=seed, iterations=iterations, dt=dt, solver=solver)
    check_workers(jobs, scheduler, executor)
    of_auto = {"iterations": iterations, "jobs": jobs, "scheduler": scheduler, "executor": executor}
    if refused := [name for name, value in ({"dt": dt} if method == "auto" else of_auto).items() if value is not None]:
        raise InputError(f"{', '.join(refused)}: not an option of method {method}")
    if choices is None and (budget is not None or method != "auto"):
        raise InputError(f"{'method' if budget is None else 'budget'}: needs choices with costs; pass --choices FILE")
    note, report = on_note or logging.getLogger("mipotc").info, callback or (lambda progress: None)
    if choices is None:
        listed = natural_choices(instance)
        if len(listed) == MOST_NATURAL_CHOICES:
            note(f"Only {len(listed)} natural choices are valued: those for the stages with the most work.")
    else:
        listed = read_choices(instance, choices, columns=columns, decimal=decimal, encoding=encoding, on_note=note)
    if method != "auto":
        from mipotc.decisions.designing.exact import solve_exactly

        return _stamped(solve_exactly(instance, listed, budget, options, began, report), began)
    interrupted = False
    with workers(jobs or cores(), scheduler, executor) as pool:
        bench = Bench(Space(instance, listed, budget), options, pool, began, report)
        search = SetSearch(bench)
        try:
            bench.open()
            search.propose() if choices is None else search.choose()
        except KeyboardInterrupt:
            if not bench.best:
                raise
            interrupted = True
    return _stamped(findings(search, budget, proposed=choices is None), began, interrupted)


def _stamped(found: Design, began: float, interrupted: bool = False) -> Design:
    stamp = {"runtime": monotonic() - began, "interrupted": interrupted or found.result.interrupted}
    return found.model_copy(update={"result": found.result.model_copy(update=stamp)})
