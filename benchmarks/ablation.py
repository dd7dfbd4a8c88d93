"""Each of the search's methods and starts switched off in turn: python -m benchmarks.ablation

A part is tried on the instances on which it can come into play. The figure is the profit that is lost without it, with
the same seed and time, as a share of the revenue at stake. "nothing" shows the noise.
"""

from argparse import ArgumentParser
from functools import cache
from math import sqrt
from unittest.mock import patch

import numpy as np

import mipotc
from mipotc.engine.search import jobs, memetic, planning, starts
from mipotc.engine.search.strategy import STRATEGY


def _flow_line(seed):
    """All orders are there at once, and only just fit."""
    book = mipotc.generate(40, 5, 15, seed=seed, sharing=0, variation=0.8)
    orders = [order.replace(release=0, due=99) for order in book.orders]
    horizon = 0.93 * max(task.end for task in mipotc.solve(book.replace(orders=orders, horizon=99), "atc").tasks)
    return book.replace(orders=[order.replace(due=0.85 * horizon) for order in orders], horizon=0.85 * horizon)


SHAPES = {
    "shared": lambda seed: mipotc.generate(50, 10, seed=seed),
    "own times": lambda seed: mipotc.generate(80, 6, seed=seed, variation=0.4),
    "line": lambda seed: mipotc.generate(100, 5, 5, seed=seed, sharing=0, variation=0.6),
    "tight line": _flow_line,
    "job shop": lambda seed: mipotc.generate(15, 15, seed=seed, job_shop=True),
    "full job shop": lambda seed: mipotc.generate(20, 10, seed=seed, job_shop=True, load=1.2),
    "office": lambda seed: mipotc.generate(2000, 6, seed=seed, office=True, branches=True),
    "large": lambda seed: mipotc.generate(3000, 8, seed=seed),
}


def _strategy(**changes):
    return patch.object(planning, "STRATEGY", STRATEGY._replace(**changes))


PARTS = {
    "nothing": (_strategy(), ["shared", "line", "job shop", "large"]),
    "negotiated congestion": (_strategy(tasks_to_negotiate=range(0)), ["shared", "own times"]),
    "tabu search": (patch.object(jobs, "press", lambda window, sequence, *_: sequence), ["job shop", "full job shop"]),
    "lineup": (_strategy(lineup=STRATEGY.lineup._replace(first_share=0.0)), ["line", "tight line"]),
    "memetic search": (_strategy(memetic_shares=(0, 0, 0)), ["job shop", "tight line"]),
    "its queueing start": (patch.object(memetic, "_FOUNDING_MOVES", 0), ["tight line"]),
    "the roaming curve": (_strategy(roaming_share=0.0), ["shared", "full job shop"]),
    "the inserting start": (patch.object(starts, "_SETTINGS", ()), ["shared", "job shop", "office", "large"]),
    "the dispatching start": (patch.object(starts, "_coordinate_search", lambda _: iter(())), ["office", "large"]),
}


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    mipotc.solve(mipotc.generate(3, 2), iterations=1)

    def profit(shape, seed):
        instance = SHAPES[shape](500 + seed)
        return mipotc.solve(instance, time_limit=given.seconds, threads=2, seed=seed).profit / sum(
            o.revenue for o in instance.orders
        )

    whole = cache(profit)
    for part in given.parts:
        switch, shapes = PARTS[part]
        for shape in shapes:
            usual = np.array([whole(shape, seed) for seed in range(given.seeds)])
            with switch:
                lost = 100 * (usual - [profit(shape, seed) for seed in range(given.seeds)])
            print(f"{part:24}{shape:16}{lost.mean():6.2f}% ± {lost.std(ddof=1) / sqrt(len(lost)):.2f}", flush=True)


if __name__ == "__main__":
    main()
