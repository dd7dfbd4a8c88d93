"""Seeded instances in the paper's manner, tight job shops, and running offices."""

from heapq import heappop, heappush
from math import ceil
from random import Random
from typing import Annotated, Any

from pydantic import Field

from mipotc.core.problem import problem_of
from mipotc.data.instance import Instance
from mipotc.data.validation import Frozen, Number
from mipotc.errors import InputError
from mipotc.simulation.fifo import fifo_solution

_MOST_TIMES = 5_000_000
_START, _OFFICE_HOURS = "2026-03-02T00:00", "Mon-Fri 08:00-16:00"
_DEPARTURES = ("Mon-Fri 15:00", "Mon-Fri 11:00,15:30", "Mon,Wed,Fri 14:00", "daily 22:00")
_OWN_HOURS = ("Mon-Fri 10:00-18:00", "Mon-Thu 08:00-18:00", "Mon-Fri 08:00-13:00", "Mon-Fri 08:00-18:00")
_PRESENCE = 0.75
"""About the share of the clock's time in which an office's agent works. Dates are stretched by it."""
Table = dict[str, float]


class _Shape(Frozen):
    orders: Annotated[int, Field(ge=0)]
    stages: Annotated[int, Field(ge=1, le=1000)]
    agents: Annotated[int, Field(ge=1, le=100_000)] | None
    seed: Annotated[int, Field(ge=0)]
    load: Annotated[Number, Field(ge=0.001, le=1000)] | None
    slack: Annotated[Number, Field(ge=0, le=1000)] | None
    sharing: Annotated[Number, Field(ge=0, le=1)] | None
    variation: Annotated[Number, Field(ge=0, lt=1)] | None
    variability: Annotated[Number, Field(ge=0, le=100)] | None
    rework: Annotated[Number, Field(ge=0, le=0.99)] | None


def generate(
    orders: int = 50,
    stages: int = 10,
    agents: int | None = None,
    seed: int = 0,
    *,
    load: float | None = None,
    slack: float | None = None,
    sharing: float | None = None,
    variation: float | None = None,
    job_shop: bool = False,
    office: bool = False,
    variability: float | None = None,
    rework: float | None = None,
    branches: bool = False,
    departures: bool = False,
) -> Instance:
    """A random instance. Tasks take 0.5 to 1.5 days, revenues run up to 1000, and penalties are 30% of them.

    `agents` is the total (default: 2 a stage). `load` is the work that arrives over the work that can be done
    (default 1.3). `slack` is the mean time that an order may wait, as a share of its processing time (default 0.5).
    `sharing` is the share of agents that serve a second stage (default 0.4). `variation` gives each order its own
    times, within that share of the stage's (default 0).

    In a `job_shop`, every order has its own route through the agents (default: 1 a stage), is released at 0 and is
    due at the horizon. At the default load of 1 a schedule that fits all orders exists, and has hardly any slack.

    An `office` also has routes, waits, own hours, absences, started work, daily penalties and required orders.
    `variability` is every stage's, and `rework` the probability that every third stage sends an order one stage back.
    With `branches` the process forks and joins, and with `departures` every fourth stage has a weekly cut-off.
    """
    shape = _Shape(
        orders=orders,
        stages=stages,
        agents=agents,
        seed=seed,
        load=load,
        slack=slack,
        sharing=sharing,
        variation=variation,
        variability=variability,
        rework=rework,
    )
    unused = [name for name in ("slack", "sharing", "variation") if getattr(shape, name) is not None]
    if job_shop and (unused := unused + ["office"] * office):
        raise InputError(f"{', '.join(unused)}: not an option of a job shop")
    team = [f"Agent {n + 1}" for n in range(shape.agents or shape.stages * (1 if job_shop else 2))]
    if shape.orders * (max(len(team), shape.stages) if variation else shape.stages) > _MOST_TIMES:
        raise InputError(f"orders: the instance would have more than {_MOST_TIMES:,} tasks or processing times")
    rng = Random(shape.seed)
    horizon, tables, book = (_job_shop if job_shop else _flow_shop)(shape, team, rng)
    for number, order in enumerate(book, 1):
        revenue = rng.randint(10, 1000)
        order |= {"id": str(number), "revenue": revenue, "backlog_penalty": round(0.3 * revenue)}
    process: list[dict[str, Any]] = [
        {"name": name, "processing_times": table, "variability": shape.variability}
        for name, table in _named(tables).items()
    ]
    for number in range(min(2, shape.stages - 1), shape.stages, 3) if shape.rework else ():
        process[number]["rework"] = {"probability": shape.rework, "back_to": process[max(number - 1, 0)]["name"]}
    kind = "job-shop" if job_shop else "office" if office else "generated"
    name = f"{kind}-{shape.orders}x{shape.stages}-seed-{shape.seed}"
    data = {"name": name, "horizon": horizon, "agents": team, "stages": process, "orders": book}
    # These draw apart, so that the instance is otherwise the same with them and without.
    if branches:
        _fork(process, Random(f"branches {shape.seed}"))
    if departures:
        _add_departures(data, Random(f"departures {shape.seed}"))
    return _running_office(data, rng) if office else Instance.from_dict(data)


def _fork(process: list[dict[str, Any]], rng: Random) -> None:
    """Lay runs of stages side by side, in blocks that join again. The last block may stay open."""
    names, first = [stage["name"] for stage in process], rng.randrange(2) if len(process) > 2 else 0
    while first + 1 < len(process):
        second = min(first + rng.randint(1, 2), len(process) - 1)
        process[second]["after"] = names[max(first - 1, 0) : first]
        stop = second + rng.randint(1, 2)
        for number in range(second + 1, min(stop, len(process))):
            process[number]["after"] = [names[number - 1]]
        first = stop + 1
    for stage in process:
        if "after" in stage and "rework" in stage:
            stage["rework"]["back_to"] = (stage["after"] or [stage["name"]])[0]


def _add_departures(data: dict[str, Any], rng: Random) -> None:
    """Due dates and the horizon allow a day more for each."""
    data["calendar"] = {"start": _START, "hours": _OFFICE_HOURS}
    for stage in (leaving := data["stages"][::-4]):
        stage["departs"] = rng.choice(_DEPARTURES)
    data["horizon"] += len(leaving)
    for order in data["orders"]:
        order["due"] = min(round(order["due"] + len(leaving), 4), data["horizon"])


def _running_office(data: dict[str, Any], rng: Random) -> Instance:
    """Adds every rule of version 2. Only orders that FIFO fulfils are required, so a schedule exists."""
    team, process = data["agents"], data["stages"]
    for stage in process:
        stage["wait"] = round(rng.uniform(0.2, 1.5), 2) if rng.random() < 0.3 else 0.0
    waits = sum(stage["wait"] for stage in process)
    data["horizon"] = horizon = ceil(data["horizon"] / _PRESENCE + waits)
    own_hours = {agent: rng.choice(_OWN_HOURS) for agent in team if rng.random() < 0.5} | {team[0]: _OWN_HOURS[-1]}
    data["calendar"] = {"start": _START, "hours": _OFFICE_HOURS, "agent_hours": own_hours}
    leaves = {agent: [rng.randrange(horizon) for _ in range(int(horizon / 60 + rng.random()))] for agent in team}
    data["absences"] = {
        agent: [[day, day + rng.randint(1, 5)] for day in days] for agent, days in leaves.items() if days
    }
    routes = [process, [stage for stage in process if rng.random() < 0.7] or process[:1]]
    again = rng.randrange(len(process))
    routes.append([*process[: again + 1], *process[max(again - 1, 0) :]])
    idle = set(team)
    for order in data["orders"]:
        route = rng.choices(routes, (5, 3, 2))[0]
        order["route"] = None if route is process else [stage["name"] for stage in route]
        order["due"] = round(min(order["due"] / _PRESENCE + waits, horizon), 4)
        order["release"] = round(order["release"] / _PRESENCE, 4)
        order["daily_penalty"] = round(order["revenue"] * rng.choice([0, 0.01, 0.03]))
        if order["release"] < 3 and rng.random() < 0.6:
            done = route[: rng.randint(1, len(route))]
            order["release"] = round(order["release"] - 3 - len(done), 4)
            order["fixed"] = [{"stage": stage["name"], "end": n + 1 - len(done)} for n, stage in enumerate(done)]
            if (agent := rng.choice(list(done[-1]["processing_times"]))) in idle:
                idle.remove(agent)
                order["fixed"][-1] |= {"agent": agent, "start": -0.5, "end": round(rng.uniform(0.05, 0.8), 2)}
    office = Instance.from_dict(data)
    problem = problem_of(office)
    for index in problem.source[fifo_solution(office, problem).taken].tolist():
        data["orders"][index]["required"] = rng.random() < 0.15
    return Instance.from_dict(data)


def _named(tables: list[Table]) -> dict[str, Table]:
    return {f"Stage {number}": table for number, table in enumerate(tables, 1)}


def _flow_shop(shape: _Shape, team: list[str], rng: Random) -> tuple[float, list[Table], list[dict[str, Any]]]:
    tables: list[Table] = [{} for _ in range(shape.stages)]
    for post in range(max(len(team), shape.stages)):
        tables[post % shape.stages][team[post % len(team)]] = round(rng.uniform(0.5, 1.5), 2)
    for agent in rng.sample(team, round(len(team) * (0.4 if shape.sharing is None else shape.sharing))):
        if others := [table for table in tables if agent not in table]:
            rng.choice(others)[agent] = round(rng.uniform(0.5, 1.5), 2)
    # Capacity is the slowest stage's rate or, if less, that of all agents working at their stages' mean speed.
    rates = [sum(1 / days for days in table.values()) for table in tables]
    flow_time = sum(len(table) / rate for table, rate in zip(tables, rates, strict=True))
    arrivals = shape.orders / (min(*rates, len(team) / flow_time) * (shape.load or 1.3))
    horizon = ceil(arrivals + flow_time)
    slack, spread = 0.5 if shape.slack is None else shape.slack, shape.variation or 0.0
    book: list[dict[str, Any]] = []
    for _ in range(shape.orders):
        release = rng.uniform(0, arrivals)
        due = min(release + flow_time * (1 + rng.uniform(0, 2 * slack)), horizon)
        book.append({"release": round(release, 4), "due": round(due, 4)})
        if spread:
            own = [
                {agent: max(0.01, round(days * rng.uniform(1 - spread, 1 + spread), 2)) for agent, days in t.items()}
                for t in tables
            ]
            book[-1]["processing_times"] = _named(own)
    return horizon, tables, book


def _job_shop(shape: _Shape, team: list[str], rng: Random) -> tuple[float, list[Table], list[dict[str, Any]]]:
    """Dispatch random tasks, then stretch each into the idle time after it. Times are in hundredths of a day."""
    laps = ceil(shape.stages / len(team))
    routes = [
        [a for _ in range(laps) for a in rng.sample(team, min(len(team), shape.stages))] for _ in range(shape.orders)
    ]
    free, waiting = dict.fromkeys(team, 0), [(0, order, 0) for order in range(shape.orders)]
    started = []
    while waiting:
        ready, order, stage = heappop(waiting)
        agent = routes[order][stage]
        start = max(ready, free[agent])
        free[agent] = start + rng.randint(10, 150)
        started.append((order, stage, agent, start))
        if stage + 1 < shape.stages:
            heappush(waiting, (free[agent], order, stage + 1))
    makespan = max(1, *free.values())
    order_next, agent_next = [makespan] * shape.orders, dict.fromkeys(team, makespan)
    own: list[list[Table]] = [[{}] * shape.stages for _ in routes]
    for order, stage, agent, start in reversed(started):
        own[order][stage] = {agent: min(min(order_next[order], agent_next[agent]) - start, 200) / 100}
        order_next[order] = agent_next[agent] = start
    horizon = max(0.01, round(makespan / (shape.load or 1)) / 100)
    tables = [{team[stage % len(team)]: 1.0} for stage in range(shape.stages)]
    return horizon, tables, [{"release": 0, "due": horizon, "processing_times": _named(route)} for route in own]
