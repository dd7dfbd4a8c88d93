"""Each of the search's methods and starts switched off in turn: python -m benchmarks.ablation [PART ...]

A part is tried on instances on which it can come into play, with the same seeds and time. The figures are the profit
that is lost without it, and the seconds that a solve takes with it and without. "nothing" shows the noise. Names with a
hyphen are published instances, which need MIPOTC_DATA as in test_gap.py.
"""

import os
from argparse import ArgumentParser
from functools import cache
from math import sqrt
from pathlib import Path
from unittest.mock import patch

import numpy as np

import mipotc
from mipotc.engine.search import jobs, planning, starts
from mipotc.engine.search.strategy import STRATEGY

SHAPES = {
    "case 3": lambda seed: mipotc.load("case-3"),
    "small": lambda seed: mipotc.generate(30, 5, seed=seed, load=2),
    "shared": lambda seed: mipotc.generate(50, 10, seed=seed),
    "own times": lambda seed: mipotc.generate(80, 6, seed=seed, variation=0.4),
    "line": lambda seed: mipotc.generate(100, 5, 5, seed=seed, sharing=0, variation=0.6),
    "job shop": lambda seed: mipotc.generate(20, 10, seed=seed, job_shop=True, load=1.2),
    "office": lambda seed: mipotc.generate(2000, 6, seed=seed, office=True, branches=True),
    "large": lambda seed: mipotc.generate(3000, 8, seed=seed),
}


def _strategy(**changes):
    return patch.object(planning, "STRATEGY", STRATEGY._replace(**changes))


PARTS = {
    "nothing": (_strategy(), ["shared", "line", "large"]),
    "negotiation": (_strategy(tasks_to_negotiate=range(0)), ["shared", "own times"]),
    "tabu": (patch.object(jobs, "press", lambda window, sequence, *_: sequence), ["job shop"]),
    "lineup": (
        _strategy(lineup=STRATEGY.lineup._replace(first_share=0.0)),
        ["line", "tardiness-100-42", "acceptance-100x10"],
    ),
    "memetic": (_strategy(memetic_shares=(0, 0)), ["job-shop-mt10c1", "job-shop-mt10xyz"]),
    "roaming": (_strategy(roaming_share=0.0), ["case 3", "small"]),
    "dispatching": (patch.object(starts, "_coordinate_search", lambda _: iter(())), ["office", "large"]),
}


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--seeds", type=int, default=3)
    given, data = parser.parse_args(), os.environ.get("MIPOTC_DATA")
    mipotc.solve(mipotc.generate(3, 2), iterations=1)

    def runs(shape):
        make = SHAPES.get(shape) or (lambda seed: mipotc.load(Path(data, "published", f"{shape}.json")))
        results = (mipotc.solve(make(500 + n), time_limit=given.seconds, threads=2, seed=n) for n in range(given.seeds))
        return np.array([(result.profit, result.runtime) for result in results]).T

    whole = cache(runs)
    for part in given.parts:
        switch, shapes = PARTS[part]
        for shape in (shape for shape in shapes if data or shape in SHAPES):
            profits, seconds = whole(shape)
            with switch:
                without, longer = runs(shape)
            lost = 100 * (profits - without) / abs(profits)
            loss = f"{lost.mean():6.2f}% ± {lost.std(ddof=1) / sqrt(len(lost)):.2f}"
            print(f"{part:12}{shape:20}{loss}  {seconds.mean():.1f} s, {longer.mean():.1f} s", flush=True)


if __name__ == "__main__":
    main()
