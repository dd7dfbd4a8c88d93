"""The one way to run independent jobs side by side: on local threads, a Dask cluster, or the caller's executor."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from math import inf
from threading import Event
from time import monotonic
from typing import TypeVar

from mipotc.core.kernels import cores
from mipotc.errors import InputError

_T = TypeVar("_T")
Stopped = Callable[[], bool]
"""What a job asks to learn that it should end now. In another process the answer is always no."""

_SECONDS_BETWEEN_LOOKS = 0.1
_SECONDS_TO_CONNECT = 10.0
_SECONDS_WITHOUT_WORKERS = 5.0
"""Long enough for a worker that was started with its scheduler, or that restarts, to join."""


def check_workers(jobs: int | None, scheduler: str | None, executor: Executor | None) -> None:
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError("jobs, scheduler, executor: give only one of them")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: should be at least 1 (got {jobs})")


@contextmanager
def workers(jobs: int, scheduler: str | None = None, executor: Executor | None = None) -> Iterator[Executor]:
    """The caller's executor, which stays open; or else the scheduler's; or else this many threads."""
    if executor:
        yield executor
    else:
        with _dask_executor(scheduler) if scheduler else ThreadPoolExecutor(jobs) as own:
            yield own


def width_of(pool: Executor) -> int:
    """How many jobs it runs at once. The interface does not say, so this asks the kinds that are known."""
    client = getattr(pool, "_client", None)
    if not hasattr(client, "wait_for_workers"):
        return getattr(pool, "_max_workers", None) or cores()
    assert client
    try:
        client.wait_for_workers(1, timeout=_SECONDS_WITHOUT_WORKERS)
    except TimeoutError:
        address = client.scheduler.address
        raise InputError(f"scheduler: {address} has no workers; start one with: dask worker {address}") from None
    return sum(client.nthreads().values()) or 1


def run_jobs(
    pool: Executor,
    jobs: Iterable[Callable[[Stopped], _T]],
    keep: Callable[[int, _T], object],
    *,
    deadline: float = inf,
    at_least: int = 0,
    grace: float = 0.0,
    tick: Callable[[], object] = bool,
    stop: Event | None = None,
    if_failed: Callable[[Exception], _T] | None = None,
) -> None:
    """Run each `job(stopped)`, and call `keep(number, answer)` in this thread as it ends. Numbers count from 0.

    A job is drawn from `jobs` only when a worker is free, so they may be endless, or be made at the last moment.
    `tick()` is called ten times a second or more, to show progress.

    The run ends early on any exception, Ctrl-C included, and at the `deadline` (by `time.monotonic`) once the first
    `at_least` jobs have ended. Then `stop` is set, which is what `stopped()` reads, and the answers that come within
    `grace` seconds are still kept. A job's own exception ends the run unless `if_failed` turns it into an answer.
    """
    stop = stop or Event()
    stopped = stop.is_set if isinstance(pool, ThreadPoolExecutor) else bool
    waiting, width, awaited = enumerate(jobs), width_of(pool), at_least
    running: dict[Future[_T], int] = {}
    try:
        while awaited or monotonic() < deadline:
            for number, job in islice(waiting, max(0, width - len(running))):
                running[pool.submit(job, stopped)] = number
            if not running:
                return
            ended = wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
            for future in sorted(ended, key=running.__getitem__):
                number, error = running.pop(future), future.exception()
                awaited -= number < at_least
                keep(number, if_failed(error) if if_failed and isinstance(error, Exception) else future.result())
            width = width if ended else width_of(pool)  # A cluster gains and loses workers.
            tick()
    finally:
        if running:
            stop.set()
            _wind_down(running, keep, grace)


def _wind_down(running: dict[Future[_T], int], keep: Callable[[int, _T], object], grace: float) -> None:
    until = monotonic() + grace
    try:
        # In short waits, because on Windows a second Ctrl-C cannot break a long one.
        while monotonic() < until and wait(running, _SECONDS_BETWEEN_LOOKS).not_done:
            pass
    finally:
        for future, number in running.items():
            if not future.done():
                future.cancel()
            elif not future.cancelled() and not future.exception():
                keep(number, future.result())


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: Dask is not installed; install mipotc with its dask extra") from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
    with client:
        pool = client.get_executor(pure=False)
        width_of(pool)  # With no workers, say so before any other work is done.
        yield pool
