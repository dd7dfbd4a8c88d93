"""A small office, and short ways to write its events."""

from mipotc import Instance, Office
from tests.helpers import order

STAGES = [
    {"name": "Entry", "processing_times": {"Ana": 0.25}},
    {"name": "Pick", "processing_times": {"Eli": 0.5, "Fay": 0.75}},
    {"name": "Ship", "processing_times": {"Gus": 0.25}},
]
CALENDAR = {"start": "2026-05-11T09:00", "hours": "Mon-Fri 09:00-17:00"}


def process(*orders, stages=STAGES, **more):
    return Instance(horizon=1, stages=stages, orders=[order(o) if isinstance(o, str) else o for o in orders], **more)


def office_of(*orders, path=None, **more):
    return Office(process(*orders, **more), path)


def arrival(name, at=0, **fields):
    return {"kind": "order", "at": at, "order": order(name, **{"release": at, "due": at + 10} | fields)}


def start(name, stage, agent, at, **more):
    return {"kind": "start", "at": at, "order": name, "stage": stage, "agent": agent, **more}


def finish(name, stage, at, **more):
    return {"kind": "finish", "at": at, "order": name, "stage": stage, **more}


def absence(agent, begin, end, at=0, **more):
    return {"kind": "absence", "at": at, "agent": agent, "from": begin, "to": end, **more}


def lists(office, at, **options):
    return office.plan(at, **{"iterations": 2000, "threads": 1} | options)
