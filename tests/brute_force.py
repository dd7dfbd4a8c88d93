"""The true optimum of a tiny instance by enumeration, and seeded tiny instances. Shares no code with the methods."""

import random
from functools import cache

from tests.helpers import instance, order


def optimum(problem):
    """Appends any next task to any eligible agent, in every order: that reaches every left-shifted schedule."""
    orders, stages, agents = problem.orders, problem.stages, problem.agents

    @cache
    def best(progress, free):
        value = 0.0
        for item, (done, time) in zip(orders, progress, strict=True):
            finished = done == len(stages)
            value += item.revenue * finished - item.backlog_penalty * (not finished or time > item.due + 1e-6)
        for i, (done, time) in enumerate(progress):
            if done == len(stages):
                continue
            table = orders[i].processing_times.get(stages[done].name, stages[done].processing_times)
            for agent, duration in table.items():
                a = agents.index(agent)
                end = max(time, free[a]) + duration
                if end <= problem.horizon + 1e-6:
                    after = (*progress[:i], (done + 1, end), *progress[i + 1 :])
                    value = max(value, best(after, (*free[:a], end, *free[a + 1 :])))
        return value

    return best(tuple((0, max(item.release, 0.0)) for item in orders), (0.0,) * len(agents))


def tiny(seed, orders=3, stages=2, digits=3):
    """Agents serve several stages, and some orders have their own times. `digits=0` puts all times on a grid."""
    rng = random.Random(seed)
    agents = ["A", "B", "C"][: rng.randint(2, 3)]

    def table():
        return {a: round(rng.uniform(0.6, 2.6), digits) for a in rng.sample(agents, rng.randint(1, 2))}

    book = []
    for n in range(orders):
        release = round(rng.uniform(-0.5, 2.5), digits)
        own = {f"s{rng.randint(1, stages)}": table()} if rng.random() < 0.4 else {}
        due = release + round(rng.uniform(1, 2.8) * stages, digits)
        book.append(order(str(n), release, due, rng.randint(0, 100), rng.randint(0, 60), processing_times=own))
    return instance(book, [table() for _ in range(stages)], horizon=round(rng.uniform(2.2, 3.8) * stages, digits))
