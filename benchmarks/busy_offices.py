"""Offices to which orders come unannounced, for the dispatcher's benchmarks."""

from functools import cache
from random import Random

import mip

from mipotc import Instance

DAYS = 60
KINDS = ("plain", "untidy", "steady", "wild", "rate-low", "rate-high")
"""Beside the plain: with a calendar, rework and branches; 0% and 60% variation; a history whose rate is 30% off."""
QUEUES = {
    "low": ((1.6, 1.4), (1.4, 1.6)),
    "high": ((2.0, 1.8), (1.8, 2.0)),
    "slow_server": ((1.4, 1.8), (1.6, 3.0)),
    "down_stream": ((1.6, 1.6), (1.8, 1.8)),
    "n_system": ((None, 2.4), (3.0, 2.0)),
    "parallel": ((1.8, 1.8), (1.6, 1.6)),
}
"""The two resources' mean times at the two activities, in the scenarios of Middelhuis et al."""


@cache
def _capacity(process):
    """The most orders a day, if the agents' time is shared out in the best way."""
    posts = [(stage, agent) for stage in process.stages for agent in stage.processing_times]
    presence = {a: 1 - process._time_off[a].within(0, DAYS) / DAYS for a in process.agents}
    again = {stage.name: 1.0 for stage in process.stages}
    for stage in (stage for stage in process.stages if stage.rework):
        again |= dict.fromkeys((stage.name, stage.rework.back_to), 1 / (1 - stage.rework.probability))
    model = mip.Model(sense=mip.MAXIMIZE, solver_name=mip.HIGHS)
    model.verbose, rate, tasks = 0, model.add_var(), {post: model.add_var() for post in posts}
    for stage in process.stages:
        model += mip.xsum(tasks[stage, agent] for agent in stage.processing_times) == again[stage.name] * rate
    for agent, share in presence.items():
        model += mip.xsum(s.processing_times[a] * tasks[s, a] for s, a in posts if a == agent) <= share
    model.objective = rate
    model.optimize()
    return rate.x


def _process(draw, kind):
    count = draw.randint(4, 10)
    agents = [f"Agent {n}" for n in range(draw.randint(max(6, count), min(20, 2 * count + 2)))]
    teams = [agents[n::count] for n in range(count)]
    for team in teams:
        team += draw.sample([agent for agent in agents if agent not in team], max(draw.randint(2, 3) - len(team), 0))
    variability = {"steady": 0.0, "wild": 0.6}.get(kind, 0.25)
    stages = [
        {"name": f"Stage {n}", "processing_times": {agent: round(draw.uniform(0.5, 1.5), 2) for agent in team}}
        | {"variability": variability}
        for n, team in enumerate(teams)
    ]
    more = {}
    if kind == "untidy":
        stages[2]["after"] = ["Stage 0"]
        stages[-1]["rework"] = {"probability": 0.1, "back_to": stages[-2]["name"]}
        stages[-1]["departs"] = "Mon-Fri 15:00"
        hours = dict.fromkeys(draw.sample(agents, 2), "Mon-Thu 08:00-14:00")
        more["calendar"] = {"start": "2026-03-02T08:00", "hours": "Mon-Fri 08:00-16:00", "agent_hours": hours}
        more["absences"] = {agent: [[day := draw.randrange(DAYS), day + 3]] for agent in draw.sample(agents, 3)}
    return Instance(horizon=6 * DAYS, stages=stages, orders=(), **more)


def _book(process, draw, rate, days):
    blank = process.replace(orders=[{"id": "x", "release": 0, "due": 0, "revenue": 0, "backlog_penalty": 0}])
    path, orders, time = blank.earliest_completion(blank.orders[0]), [], 0.0
    while (time := time + draw.expovariate(rate)) < days:
        revenue = draw.randint(10, 1000)
        money = {"revenue": revenue, "backlog_penalty": 0.3 * revenue, "daily_penalty": 0.02 * revenue}
        orders.append({"id": str(len(orders)), "release": time, "due": time + draw.uniform(1.2, 3) * path} | money)
    return process.replace(orders=orders)


def busy_office(number, seed, kind="plain"):
    """Sixty days of orders, and the sixty before them as a history. `number` fixes the process and its load."""
    draw = Random(f"office {number}")
    process, load = _process(draw, kind), Random(f"load {number}").uniform(0.85, 1.15)
    rate, draw = load * _capacity(process), Random(f"orders {number} {seed}")
    believed = {"rate-low": 0.7, "rate-high": 1.3}.get(kind, 1.0)
    return _book(process, draw, rate, DAYS), _book(process, draw, believed * rate, DAYS)


def queue(name, seed, days=5000):
    """Orders that are due on arrival and cost 1 a day, so that lateness is cycle time. Times vary by 100%."""
    draw, orders, time = Random(f"{name} {seed}"), [], 0.0
    stages = [
        {"name": f"Activity {n}", "variability": 1.0}
        | {"processing_times": {f"Resource {r}": mean for r, mean in enumerate(means) if mean}}
        for n, means in enumerate(QUEUES[name])
    ]
    stages[1] |= {"after": []} if name == "parallel" else {}
    while (time := time + draw.expovariate(0.5)) < days:
        route = [draw.choice(stages)["name"]] if name == "n_system" else None
        money = {"revenue": 0, "backlog_penalty": 0, "daily_penalty": 1}
        orders.append({"id": str(len(orders)), "release": time, "due": time, "route": route} | money)
    return Instance(horizon=3 * days, stages=stages, orders=orders)
