"""CP-SAT on the same problem, as a peer. It runs in its own process, because OR-Tools and CBC cannot share one.

It is hinted with the whole schedule of the best simple rule, and building its model is not charged to its time limit.
"""

import json
import subprocess
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

import mipotc
from mipotc.core.objective import base_profit
from mipotc.core.problem import heads, problem_of, tails
from mipotc.core.solution import Solution, solution_from_starts, solution_of
from mipotc.data.options import RULES

TICKS = 10_000
"""In a day. Generated instances lie exactly on this grid."""
CENTS = 100


@cache
def _process():
    command = [sys.executable, str(Path(__file__).with_name("cpsat_model.py"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def run_peer(instance, seconds, workers, seed=0):
    """Returns profit (from mipotc's checker), bound, seconds, optimal, and the trace of (seconds, profit)."""
    problem, results = problem_of(instance), (mipotc.solve(instance, rule) for rule in RULES)
    best = max(results, key=lambda result: -np.inf if result.profit is None else result.profit)
    hint = solution_of(instance, problem, best.tasks)
    request = _request(problem, hint) | {"seconds": seconds, "workers": workers, "seed": seed}
    print(json.dumps(request), file=_process().stdin, flush=True)
    answer, base = json.loads(_process().stdout.readline()), base_profit(problem)
    found, bound = hint, None  # If it finds nothing, it is credited with its hint.
    if "tasks" in answer:
        option, start = np.full(len(problem.table), -1), np.zeros(len(problem.table))
        for task, chosen, tick in answer["tasks"]:
            option[task], start[task] = chosen, tick / TICKS
        found, bound = solution_from_starts(problem, option, start), answer["worth_bound"] / CENTS + base
    return {
        "profit": found.schedule(instance).profit(instance),
        "bound": bound,
        "seconds": answer["seconds"],
        "optimal": answer["optimal"],
        "trace": [(time, worth / CENTS + base) for time, worth in answer["trace"]],
    }


def _request(problem, hint):
    def up(days):
        return np.ceil(days * TICKS - 0.02)

    def down(days):
        return np.floor(days * TICKS + 1e-6)

    shifts, horizon = problem.shifts, int(down(problem.horizon))
    shifts = shifts._replace(opens=up(shifts.opens), closes=down(shifts.closes))
    lengths = {name: up(getattr(problem, name)) for name in ("release", "ready", "duration", "fastest", "wait", "free")}
    leaving = problem.departures._replace(times=down(problem.departures.times))
    lengths |= {"departures": leaving, "fixed_until": up(problem.fixed_until.clip(min=0))}
    ticks = problem._replace(**lengths, shifts=shifts, due=down(problem.due), deadline=down(problem.deadline))
    hint = Solution(ticks, hint.sequence)
    head, tail, graph = heads(ticks)[0], tails(ticks), problem.graph
    tasks = [
        {"task": task, "fastest": int(ticks.fastest[table]), "wait": int(ticks.wait[task])}
        | {"head": int(head[task]), "tail": int(tail[task])}
        | {"before": graph.before[slice(*graph.first_before[task:][:2])].tolist()}
        | {"departures": leaving.times[leaving.first[task] : leaving.stop[task]].astype(int).tolist()}
        | {
            "options": [
                (o, int(ticks.agent[o]), int(ticks.duration[o])) for o in range(*ticks.first_option[table:][:2])
            ]
        }
        for task, table in enumerate(ticks.table)
    ]
    for task, option, start, end, onward in zip(*hint.sequence, hint.start, hint.end, hint.onward, strict=True):
        tasks[task] |= {"option": int(option), "start": int(start), "end": int(end), "onward": int(onward)}
    orders = [
        {"tasks": tasks[first:stop], "required": bool(ticks.required[n])}
        | {name: int(getattr(ticks, name)[n]) for name in ("fixed_until", "due")}
        | {name: round(CENTS * getattr(ticks, name)[n]) for name in ("revenue", "penalty", "daily")}
        for n, (first, stop) in enumerate(pairwise(ticks.first_task))
    ]
    edges = np.stack([shifts.opens, shifts.closes], axis=1)
    working = [
        [span for span in edges[first:stop].clip(free, 10**12).astype(np.int64).tolist() if span[0] < span[1]]
        for (first, stop), free in zip(pairwise(shifts.first), ticks.free, strict=True)
    ]
    return {"horizon": horizon, "ticks": TICKS, "orders": orders, "shifts": working}
