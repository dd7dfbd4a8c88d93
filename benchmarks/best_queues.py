"""The dispatcher against the best policy in the queues of Middelhuis et al.: python -m benchmarks.best_queues

Simulated cycle times are noisy. With exponential times a queue is a Markov chain, so both means are computed: the best
by value iteration, and the dispatcher's by asking an office what it would do in each state. The queue `parallel` has
no such small chain.
"""

import sys
from functools import cache
from itertools import product

import numpy as np

from benchmarks.busy_offices import QUEUES, queue
from mipotc import Office

RATE, LONGEST, ASKED = 0.5, 60, 8
"""Arrivals a day; where a queue is cut off; and the longest queue about which the office is asked."""
IDLE = -1
POSTS = list(product((IDLE, 0, 1), repeat=2))
"""What each of the two resources is doing."""


def asker(name):
    """Gives what the resources do after a dispatch. A running task is as old as such tasks are on average."""
    history, means = queue(name, 0, 2000), QUEUES[name]
    office = Office(history.replace(orders=()), history=history)

    def events(number, activity, resource=None):
        name_of = f"Activity {activity}"
        order = {"id": str(number), "release": -20 + number / 2, "due": -20 + number / 2, "revenue": 0}
        order |= {"backlog_penalty": 0, "daily_penalty": 1, "route": [name_of] if name == "n_system" else None}
        yield {"kind": "order", "at": 0, "order": order}
        if activity and name != "n_system":
            yield {"kind": "finish", "at": -8, "order": order["id"], "stage": "Activity 0"}
        if resource is not None:
            task = {"order": order["id"], "stage": name_of, "agent": f"Resource {resource}"}
            yield {"kind": "start", "at": -0.7 * means[activity][resource], **task}

    @cache
    def ask(first, second, posts):
        work = [*((a, r) for r, a in enumerate(posts) if a != IDLE), *[(1,)] * second, *[(0,)] * first]
        with office.transaction(keep=False):
            office.record(event for number, own in enumerate(work) for event in events(number, *own))
            begun = {int(start.agent[-1]): int(start.stage[-1]) for start in office.dispatch(0)}
        return tuple(begun.get(resource, activity) for resource, activity in enumerate(posts))

    def asked(first, second, posts):
        able = all(activity == IDLE or means[activity][resource] for resource, activity in enumerate(posts))
        scale = min(1, ASKED / max(first, second, 1))
        shrunk = (max(round(length * scale), min(length, 2)) for length in (first, second))
        return ask(*shrunk, posts) if IDLE in posts and able else posts

    return asked


def mean_cycle_time(name, ask=None):
    """By relative value iteration and Little's law. Without `ask`, under the best policy."""
    means, chain = QUEUES[name], name != "n_system"
    states = [(*lengths, posts) for lengths in product(range(LONGEST + 1), repeat=2) for posts in POSTS]
    number = {state: n for n, state in enumerate(states)}

    def choices(first, second, posts):
        for new in [ask(first, second, posts)] if ask else POSTS:
            begun = [(a, r) for r, (a, old) in enumerate(zip(new, posts, strict=True)) if a != old]
            left = (first - sum(a == 0 for a, _ in begun), second - sum(a == 1 for a, _ in begun))
            if min(left) >= 0 and all(posts[r] == IDLE and means[a][r] for a, r in begun):
                yield number[*left, new]

    def moves(first, second, posts):
        yield RATE / (2 - chain), (first + 1, second, posts)
        yield RATE / 2 * (not chain), (first, second + 1, posts)
        for r, a in enumerate(posts):
            freed = tuple(IDLE if n == r else own for n, own in enumerate(posts))
            yield 1 / means[a][r] if a != IDLE and means[a][r] else 0, (first, second + (chain and a == 0), freed)

    options = np.array([np.resize(list(choices(*state)), len(POSTS)) for state in states])
    rates = np.array([[rate for rate, _ in moves(*state)] for state in states]) / 2.5
    targets = np.array([[number[min(a, LONGEST), min(b, LONGEST), p] for _, (a, b, p) in moves(*s)] for s in states])
    present = np.array([first + second + sum(a != IDLE for a in posts) for first, second, posts in states])
    value, stays = np.zeros(len(states)), 1 - rates.sum(axis=1)
    for _ in range(4000):
        chosen = value[options].min(axis=1)
        value = present + stays * value + (rates * chosen[targets]).sum(axis=1)
        value -= (mean := value[0])
    return mean / RATE


if __name__ == "__main__":
    for name in sys.argv[1:] or [name for name in QUEUES if name != "parallel"]:
        best, ours = mean_cycle_time(name), mean_cycle_time(name, asker(name))
        print(f"{name:12} best {best:5.2f}  dispatch {ours:5.2f}  {ours / best - 1:+.1%}", flush=True)
