"""Small logs for tests."""

from datetime import datetime, timedelta
from random import Random

import mipotc
from mipotc.io.tables.settings import Settings
from mipotc.mining.discovery import read_tasks
from mipotc.mining.model import estimate
from mipotc.mining.options import Options
from mipotc.mining.reading.timestamps import moment_of

HEADER = ["case_id", "activity", "resource", "start_time", "end_time"]
MONDAY = datetime(2026, 3, 2)


def at(hours):
    return MONDAY + timedelta(hours=hours)


def rows(*tasks):
    """From (case, activity, resource, start, end), with times in hours from Monday 00:00."""
    return [HEADER, *([*task[:3], *("" if t is None else at(t).isoformat() for t in task[3:])] for task in tasks)]


def read(source, notes=None, **options):
    shared = {name: options.pop(name) for name in ("date_order", "timezone", "encoding", "where") if name in options}
    settings = Options(time_limit=0, seed=0, tables=Settings(**shared), **options)
    return read_tasks(source, settings, ([] if notes is None else notes).append)


def listed(tasks):
    """The inverse of `rows`."""

    def hours(seconds):
        return (moment_of(seconds) - MONDAY) / timedelta(hours=1)

    return [
        (tasks.cases.names[c], tasks.stages[s], tasks.agents[a] if a >= 0 else "", hours(start), hours(end))
        for c, s, a, start, end in zip(tasks.case, tasks.stage, tasks.agent, tasks.start, tasks.end, strict=True)
    ]


def model_of(source, notes=None):
    notes = [] if notes is None else notes
    return estimate(read(source, notes), notes.append)


def hours_by_stage(model):
    """Each stage's times by agent, and its wait."""
    return {
        name: ({model.tasks.agents[agent]: seconds / 3600 for agent, seconds in times.seconds.items()}, wait / 3600)
        for name, times, wait in zip(model.tasks.stages, model.times, model.waits.mean, strict=True)
    }


def office(orders=600, seed=0):
    """A process with all that a log can show. A day has eight hours."""
    random, now, book = Random(seed), 0.0, []
    for number in range(orders):
        now += random.expovariate(5)
        route = ["Entry", "Pick", "Check", "Ship"] if number % 4 == 0 else ["Entry", "Credit", "Pick", "Check", "Ship"]
        book.append(
            {
                "id": f"{number:04d}",
                "release": now,
                "due": now + 4,
                "revenue": 100,
                "backlog_penalty": 30,
                "route": route,
            }
        )
    stages = [
        {"name": "Entry", "processing_times": {"Desk": 0.06}, "variability": 0.3},
        {
            "name": "Credit",
            "processing_times": {"Finance": 0.08},
            "variability": 0.5,
            "wait": 1.5,
            "wait_variability": 0.6,
        },
        {"name": "Pick", "processing_times": {"Picker 1": 0.15, "Picker 2": 0.25}, "variability": 0.3},
        {"name": "Check", "processing_times": {"Desk": 0.03}, "rework": {"probability": 0.15, "back_to": "Pick"}},
        {"name": "Ship", "processing_times": {"Driver": 0.1}, "variability": 0.2},
    ]
    calendar = {"start": MONDAY, "hours": "Mon-Fri 09:00-17:00", "agent_hours": {"Finance": "Mon-Fri 09:00-13:00"}}
    return mipotc.Instance(horizon=now + 100, stages=stages, orders=book, calendar=calendar)


def simulated_log(instance, seed=0):
    return mipotc.simulate(instance, policies="fifo", runs=1, seed=seed).event_log()
