"""Running many runs on any executor, and saving each as it ends."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from pathlib import Path

from mipotc.core.parallel import check_workers, run_jobs, workers
from mipotc.data.options import Options
from mipotc.errors import InputError
from mipotc.io.files import PathLike, check_writable
from mipotc.io.json_files import read_json, write_json
from mipotc.paper.comparison import Row
from mipotc.paper.reproduction import Reproduction
from mipotc.paper.runs import Measurement, Protocol, Run, file_name, machine, measure, paper_runs


def reproduce(
    runs: Iterable[Run] | None = None,
    *,
    solver: str = "cbc",
    time_limit: float = 60.0,
    dense: bool = False,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    callback: Callable[[Row, int, int], None] | None = None,
    inputs: Iterable[PathLike] = (),
) -> Reproduction:
    """Measure `runs`, by default the paper's 27, with one thread each, no warm start and a zero gap.

    Sizes are always the dense models'; the sparse ones are solved unless `dense`. Runs go to `jobs` local workers,
    a Dask `scheduler`, or any `executor`. With `out`, each run is saved as it ends and reused by a later call with
    the same settings, and the tables and figures are written there, though never over one of `inputs`.
    `callback(row, done, total)` hears of each run.
    """
    todo = paper_runs() if runs is None else list(runs)
    protocol = Protocol(
        solver=Options(solver=solver, time_limit=time_limit).solver or "cbc", time_limit=time_limit, dense=dense
    )
    if not todo:
        raise InputError("there is nothing to run: the paper has no run of those methods on those cases")
    check_workers(jobs, scheduler, executor)
    if not (scheduler or executor):
        from mipotc.backend.solvers import check_licence

        check_licence(protocol.solver)  # One line about it, instead of one for each run.
    paths = [Path(out, "runs", file_name(run, protocol)) if out else None for run in todo]
    if out:
        check_writable([*Reproduction.table_paths(out), *filter(None, paths)], inputs)
    rows: dict[int, Row] = {}

    def finish(index: int, measurement: Measurement) -> None:
        rows[index] = Row(todo[index], measurement)
        if callback:
            callback(rows[index], len(rows), len(todo))

    for index, path in enumerate(paths):
        if path and (saved := _saved(todo[index], path)):
            finish(index, saved)
    left = [index for index in range(len(todo)) if index not in rows]

    def keep(number: int, measurement: Measurement) -> None:
        if (path := paths[left[number]]) and not measurement.error:
            write_json(measurement.model_dump(mode="json"), path)
        finish(left[number], measurement)

    # Local workers are threads, as every solve has a process of its own.
    with workers(jobs or 1, scheduler, executor) as pool:
        run_jobs(pool, (partial(measure, todo[index], protocol) for index in left), keep, if_failed=_lost)
    reproduction = Reproduction(tuple(rows[index] for index in range(len(todo))), protocol)
    if out:
        reproduction.write(out)
    return reproduction


def _saved(run: Run, path: Path) -> Measurement | None:
    """A file that is missing or damaged, or whose schedule fails the checker, means that the run is made again."""
    with suppress(InputError):
        saved = Measurement.from_dict(read_json(path))
        if saved.result and not saved.result.schedule.violations(run.instance):
            return saved
    return None


def _lost(error: Exception) -> Measurement:
    """A lost worker must not stop the other runs."""
    return Measurement(error=f"{type(error).__name__}: {error}", machine=machine())
