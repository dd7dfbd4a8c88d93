"""Small logs for tests."""

from datetime import datetime, timedelta
from random import Random

import numpy as np

import mipotc
from mipotc.io.tables.settings import Settings
from mipotc.mining.discovery import read_tasks
from mipotc.mining.model import estimate
from mipotc.mining.options import DiscoveryOptions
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
    settings = DiscoveryOptions(time_limit=0, seed=0, tables=Settings(**shared), **options)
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


def incidents(cases, seed=0):
    """A help desk shaped like the incidents of the BPI Challenge 2013, with one time for each event.

    The log holds the cases that were closed in three weeks, some of which are years old. A quarter are solved in the
    first call, a few are reopened, and the rest are closed by a nightly run a week after they are resolved.
    """
    random, table = Random(seed), [["case", "activity", "resource", "timestamp"]]
    people = max(cases // 6, 12)

    def on_duty(time, person):
        opens = (7, 8, 9, 14, 2)[person % 5]
        day, hour = divmod(time - opens, 24)
        if hour < 9 and day % 7 < 5:
            return time
        return 24 * (day + (1 if day % 7 < 4 else 7 - day % 7)) + opens + random.expovariate(0.7)

    def case():
        hard = random.lognormvariate(0, 1)
        time = random.uniform(0, 168)
        person, events = int(people * random.random() ** 3), []

        def step(activity, median=0.03, spread=1.5):
            nonlocal time
            time = on_duty(time + median * random.lognormvariate(0, spread), person)
            events.append((activity, f"Agent {person}", time))

        for _ in range(2):
            step("Accepted+In Progress")
        if hard < 0.5:
            step("Completed+In Call", 0.1)
            if random.random() < 0.93:
                return events
            step("Accepted+In Progress", 5 * hard, 2.5)
        while True:
            while random.random() < min(0.55 + 0.05 * hard, 0.85):
                step("Queued+Awaiting Assignment", *((hard**2, 2) if random.random() < 0.2 else ()))
                person = int(people * random.random() ** 3)
                step("Accepted+In Progress", 0.4 * hard, 2)
            if random.random() < 0.6:
                step(random.choice(["Accepted+Wait - User", "Accepted+Assigned", "Accepted+Wait"]))
            waits = events[-1][0] != "Accepted+In Progress"
            step("Completed+Resolved", *((24 * hard**1.5, 1.2) if waits else ()))
            time = (time // 24 + 8) * 24 + 1 + random.random() / 3
            events.append(("Completed+Closed", "System", time))
            if random.random() < 0.975:
                return events
            step("Accepted+In Progress", 30 * hard, 2)

    for number in range(cases):
        events = case()
        later = 168 * (300 - events[-1][2] // 168 + random.randrange(3))
        table += [[str(number), activity, who, at(time + later).isoformat()] for activity, who, time in events]
    return table


def random_office(seed, orders=250, **changes):
    """Five stages in sequence, with queues, part-timers, shared agents, waits, rework and a stage that some skip.

    `changes` gives some stages further keys.
    """
    random, names = Random(seed), "ABCDE"
    hours = random.choice(["Mon-Fri 09:00-17:00", "Mon-Fri 08:00-12:00,13:00-17:00", "Mon-Sat 07:45-16:15", None])
    load, rate, stages, own = random.uniform(0.3, 0.9), random.choice([2, 5, 10]), [], {}
    for name in names:
        team, share = [f"{name}{n}" for n in range(random.randint(1, 2))], 1
        if name not in changes and random.random() < 0.3:
            shifts = {"Mon-Fri 09:00-12:00": 0.3, "Mon-Fri 15:00-16:00": 0.1, "Tue,Thu 09:00-16:00": 0.25}
            own |= dict.fromkeys(team, shift := random.choice(list(shifts)))
            share = shifts[shift] / (1 if hours else 4)
        days = load * share * len(team) / rate * random.uniform(0.5, 1)
        stage = {"name": name, "processing_times": dict.fromkeys(team, days), "variability": random.choice([0, 0.3, 1])}
        if name not in changes and random.random() < 0.2:
            stage["processing_times"]["Helper"] = days
        if name not in changes and name != "E" and random.random() < 0.3:
            stage |= {"wait": random.choice([0.1, 0.5, 1]), "wait_variability": random.choice([0, 0, 0.5])}
        if not changes and random.random() < 0.2:
            stage["rework"] = {"probability": 0.15, "back_to": random.choice(names[: len(stages) + 1])}
        stages.append(stage | changes.get(name, {}))
    releases = np.cumsum([random.expovariate(rate) for _ in range(orders)]).tolist()
    book = [
        {"id": str(n), "release": at, "due": at + 3, "revenue": 100, "backlog_penalty": 30}
        | {"route": list("ACDE" if n % 5 == 0 and not changes else names)}
        for n, at in enumerate(releases)
    ]
    calendar = {"start": MONDAY, "hours": hours, "agent_hours": own}
    return mipotc.Instance(horizon=releases[-1] + 500, stages=stages, orders=book, calendar=calendar)


def without_starts(log):
    return [[*row[:3], row[4]] for row in log]
