"""What lateness costs under `dispatch`, against the best of nine simple rules on the same draws.

python -m benchmarks.against_rules plain --offices 100 110 --seeds 2
python -m benchmarks.against_rules untidy steady wild rate-low rate-high --offices 100 103
python -m benchmarks.against_rules queues --days 2000
python -m benchmarks.against_rules found/history.json

The rule is chosen for each office afterwards. Offices below 100 were used to tune the dispatcher.
"""

from argparse import ArgumentParser
from itertools import count, pairwise
from math import sqrt
from unittest.mock import patch

import numpy as np

import mipotc
from benchmarks.busy_offices import KINDS, QUEUES, busy_office, queue
from mipotc.decisions.dispatch.dispatcher import Dispatcher
from mipotc.decisions.dispatch.prospects import Forecast
from mipotc.decisions.dispatch.simulated import DispatchPolicy
from mipotc.simulation.atc import SETTINGS, atc_policy
from mipotc.simulation.rules import rule_policy
from mipotc.simulation.runs import run_policy
from mipotc.simulation.world import world_of

PLAIN_RULES = ("fifo", "earliest-due", "largest-first")
NAMES = (*PLAIN_RULES, *(f"atc {own.look_ahead:g}/{own.lead:g}" for own in SETTINGS))
MOST_ORDERS_OF_A_HISTORY = 60
FORECASTS = []
"""The chance of being on time that an open order was given, and whether it was. Every 40th decision adds to them."""


def costs(instance, history, seed):
    """Of one run: under each of the rules, and last under the dispatcher."""
    world = world_of(instance)
    rules = [*(rule_policy(world, name) for name in PLAIN_RULES), *(atc_policy(world, own) for own in SETTINGS)]
    completions = [run_policy(world, rule, seed, range(1)).completions[0] for rule in rules]
    starts, turns, said = Dispatcher.starts, count(), []

    def and_forecast(dispatcher, facts):
        if facts.orders and next(turns) % 40 == 39:
            said.extend(Forecast(dispatcher, facts).prospects().items())
        return starts(dispatcher, facts)

    with patch.object(Dispatcher, "starts", and_forecast):
        completions.append(DispatchPolicy(instance, history, True).run(world, seed, 0).completions)
    punctual = dict(zip((order.id for order in instance.orders), completions[-1] <= world.problem.due, strict=True))
    FORECASTS.extend((prospect.on_time_probability, punctual[name]) for name, prospect in said)
    return world.problem.revenue.sum() - world.profits(np.array(completions))


def compare(name, runs):
    """Prints a row, and returns the share that the dispatcher saves."""
    runs = np.array(runs)
    best = runs[:, :-1].mean(axis=0).argmin()
    rule, saved = runs[:, best].mean(), runs[:, best] - runs[:, -1]
    share = saved.mean() / rule if rule else -float(saved.any())
    error = f" ± {saved.std(ddof=1) / sqrt(len(runs)) / rule:.0%}" if len(runs) > 1 and rule else ""
    means = "  ".join(f"{mean:9.1f}" for mean in (runs[:, 0].mean(), rule, runs[:, -1].mean()))
    print(f"{name:16} {NAMES[best]:14} {means}  {share:5.0%}{error}", flush=True)
    return share


def main():
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("what", nargs="+", help=f"among {', '.join(KINDS)} and queues; or instance files")
    parser.add_argument("--offices", nargs=2, type=int, default=[100, 110], metavar=("FIRST", "STOP"))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--days", type=int, default=5000, help="of a queue's run")
    given = parser.parse_args()
    seeds = range(given.seeds)
    print(f"{'':16} {'Best rule':14} {'FIFO':>9}  {'That rule':>9}  {'Dispatch':>9}  Saved")
    for what in given.what:
        if what in KINDS:
            shares = [
                compare(f"{what} {number}", [costs(*busy_office(number, seed, what), seed) for seed in seeds])
                for number in range(*given.offices)
            ]
            error = f" ± {np.std(shares, ddof=1) / sqrt(len(shares)):.1%}" if len(shares) > 1 else ""
            print(f"{what}: {np.mean(shares):.1%}{error} saved", flush=True)
        elif what == "queues":
            for name in QUEUES:
                books = [queue(name, seed, given.days) for seed in seeds]
                compare(name, [costs(book, None, seed) / len(book.orders) for seed, book in enumerate(books)])
        else:
            whole = mipotc.load(what)
            orders = sorted(whole.orders, key=lambda order: order.release)
            book = whole.replace(orders=orders[-MOST_ORDERS_OF_A_HISTORY:])
            history = whole.replace(orders=orders[:-MOST_ORDERS_OF_A_HISTORY])
            compare(what[-16:], [costs(book, history, seed) for seed in seeds])
    chance, came = np.array(FORECASTS).reshape(-1, 2).T
    for low, high in pairwise([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01]):
        if (own := (low <= chance) & (chance < high)).any():
            print(f"Of {own.sum()} forecasts of about {chance[own].mean():.0%}, {came[own].mean():.0%} were on time")


if __name__ == "__main__":
    main()
