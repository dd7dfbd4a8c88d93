"""Where independent pieces of work run: local threads, a Dask cluster, or the caller's own executor."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from mipotc.errors import InputError


def check_workers(jobs: int | None, scheduler: str | None, executor: Executor | None) -> None:
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError("jobs, scheduler, executor: give only one of them")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: should be at least 1 (got {jobs})")


@contextmanager
def workers(jobs: int, scheduler: str | None, executor: Executor | None) -> Iterator[Executor]:
    """The caller's executor, which stays open; or else the scheduler's; or else this many threads."""
    if executor:
        yield executor
    else:
        with _dask_executor(scheduler) if scheduler else ThreadPoolExecutor(jobs) as own:
            yield own


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: Dask is not installed; install mipotc with its dask extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
