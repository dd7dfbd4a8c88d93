"""Seeded instances in the paper's manner, and tight job shops."""

from heapq import heappop, heappush
from math import ceil
from random import Random
from typing import Annotated, Any

from pydantic import Field

from mipotc._validation import Frozen, Number
from mipotc.errors import InputError
from mipotc.instance import Instance

_MOST_TIMES = 5_000_000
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
) -> Instance:
    """A random instance. Tasks take 0.5 to 1.5 days, revenues run up to 1000, and penalties are 30% of them.

    `agents` is the total (default: 2 a stage). `load` is the work that arrives over the work that can be done
    (default 1.3). `slack` is the mean time that an order may wait, as a share of its processing time (default 0.5).
    `sharing` is the share of agents that serve a second stage (default 0.4). `variation` gives each order its own
    times, within that share of the stage's (default 0).

    In a `job_shop`, every order has its own route through the agents (default: 1 a stage), is released at 0 and is
    due at the horizon. At the default load of 1 a schedule that fits all orders exists, and has hardly any slack.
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
    )
    if job_shop and (
        unused := [name for name in ("slack", "sharing", "variation") if getattr(shape, name) is not None]
    ):
        raise InputError(f"{', '.join(unused)}: not an option of a job shop")
    team = [f"Agent {n + 1}" for n in range(shape.agents or shape.stages * (1 if job_shop else 2))]
    if shape.orders * (max(len(team), shape.stages) if variation else shape.stages) > _MOST_TIMES:
        raise InputError(f"orders: the instance would have more than {_MOST_TIMES:,} tasks or processing times")
    rng = Random(shape.seed)
    horizon, tables, book = (_job_shop if job_shop else _flow_shop)(shape, team, rng)
    for number, order in enumerate(book, 1):
        revenue = rng.randint(10, 1000)
        order |= {"id": str(number), "revenue": revenue, "backlog_penalty": round(0.3 * revenue)}
    return Instance.from_dict(
        {
            "name": f"{'job-shop' if job_shop else 'generated'}-{shape.orders}x{shape.stages}-seed-{shape.seed}",
            "horizon": horizon,
            "agents": team,
            "stages": [{"name": name, "processing_times": table} for name, table in _named(tables).items()],
            "orders": book,
        }
    )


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
