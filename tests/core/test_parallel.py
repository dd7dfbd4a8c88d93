from functools import partial
from itertools import count
from threading import Event
from time import monotonic, sleep

import pytest

from mipotc import InputError
from mipotc.core import parallel
from mipotc.core.parallel import run_jobs, workers


def square(number, stopped):
    return number**2


def until_stopped(stopped):
    while not stopped():
        sleep(0.001)
    return "cut short"


def broken(stopped):
    raise ZeroDivisionError("oops")


def answers(jobs, width=2, **options):
    kept = {}
    with workers(width) as pool:
        run_jobs(pool, jobs, kept.__setitem__, **options)
    return kept


def test_every_answer_is_kept_under_its_number():
    stop = Event()
    assert answers([partial(square, n) for n in range(5)], stop=stop) == {0: 0, 1: 1, 2: 4, 3: 9, 4: 16}
    assert not stop.is_set()


def test_endless_jobs_end_at_the_deadline_but_not_before_the_first_ones():
    endless = (partial(square, n) for n in count())
    assert answers(endless, width=1, deadline=monotonic(), at_least=3) == {0: 0, 1: 1, 2: 4}


def test_a_job_that_is_running_at_the_deadline_is_stopped_and_heard():
    jobs = [partial(square, 3), until_stopped, until_stopped]
    assert answers(jobs, deadline=monotonic(), at_least=1, grace=60) == {0: 9, 1: "cut short"}


def test_ctrl_c_keeps_what_was_reached_and_starts_nothing_more():
    def press():
        raise KeyboardInterrupt

    kept = {}
    with workers(2) as pool, pytest.raises(KeyboardInterrupt):
        run_jobs(pool, [until_stopped] * 5, kept.__setitem__, tick=press, grace=60)
    assert kept == {0: "cut short", 1: "cut short"}


def test_a_failure_ends_the_run_unless_it_is_turned_into_an_answer():
    with pytest.raises(ZeroDivisionError):
        answers([until_stopped, broken])
    assert answers([broken, partial(square, 2)], if_failed=str) == {0: "oops", 1: 4}


@pytest.mark.slow
def test_a_dask_scheduler_without_workers_is_named(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_SECONDS_WITHOUT_WORKERS", 0.1)
    local = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **local) as cluster:
        with pytest.raises(InputError, match="has no workers"), workers(1, cluster.scheduler_address):
            pass
        with distributed.Client(cluster) as client, pytest.raises(InputError, match="has no workers"):
            run_jobs(client.get_executor(), [partial(square, 2)], print)
