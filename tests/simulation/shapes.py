"""Small random instances that use every rule at once."""

from math import inf
from random import Random

from mipotc import Instance
from mipotc.simulation.rework import repeated_steps


def varied(instance, variability=0.25, **more):
    return instance.replace(stages=[stage.replace(variability=variability, **more) for stage in instance.stages])


def mixed_instance(seed, chance=False, orders=8, horizon=14):
    rng = Random(seed)
    agents, names = list("ABCD"), ["s1", "s2", "s3"]

    def table():
        return {agent: rng.choice([0.5, 1, rng.uniform(0.2, 1.5)]) for agent in rng.sample(agents, rng.randint(1, 3))}

    stages = [{"name": name, "processing_times": table(), "wait": rng.choice([0, 0, 0.7])} for name in names]
    for n, stage in enumerate(stages if chance else ()):
        stage |= {"variability": rng.choice([0.1, 0.4]), "wait_variability": 0.5}
        stage["rework"] = {"probability": rng.choice([0, 0.2]), "back_to": rng.choice(names[: n + 1])}
    book = []
    for n in range(orders):
        release = rng.choice([0, rng.uniform(-2, horizon / 2)])
        route = rng.choices(names, k=rng.randint(1, 4)) if rng.random() < 0.5 else names
        ends = sorted(rng.uniform(-2, 2) for _ in range(rng.choice([0, 0, 0, 1, 2])))
        book.append(
            {
                "id": f"o{n}",
                "release": release,
                "due": release + rng.uniform(1, 7),
                "revenue": rng.randint(10, 100),
                "backlog_penalty": rng.randint(0, 30),
                "daily_penalty": rng.choice([0, rng.uniform(0, 5)]),
                "route": route,
                "processing_times": rng.choice([{}, {}, {}, {"s2": table()}, {"s1": {"A": 0}}]),
                "fixed": [
                    {"stage": stage, "agent": rng.choice([None, *agents]), "start": end - 0.5, "end": end}
                    for stage, end in zip(route, ends, strict=False)
                ],
            }
        )
    begins = {agent: [rng.uniform(0, horizon) for _ in range(rng.randint(0, 2))] for agent in agents}
    absences = {agent: [(begin, begin + rng.uniform(0.2, 2)) for begin in own] for agent, own in begins.items()}
    return Instance(horizon=horizon, agents=agents, stages=stages, orders=book, absences=absences)


def with_branches(instance, seed):
    """s2 runs beside s1 or s3 beside s2, and s2's orders leave twice a week."""
    rng = Random(seed)
    after = rng.choice([{"s2": []}, {"s3": ["s1"]}, {"s2": [], "s3": ["s2"]}])
    stages = [stage.replace(after=after.get(stage.name)) for stage in instance.stages]
    stages[1] = stages[1].replace(departs=rng.choice([None, "Tue,Fri 12:00"]))
    return instance.replace(stages=stages, calendar={"start": "2026-03-02T00:00", "hours": "Mon-Fri 09:00-17:00"})


def check_run(instance, world, run):
    """Replays a run by the rules as the manual states them, and says when each order is complete."""
    names, problem = [stage.name for stage in instance.stages], world.problem
    free = dict(instance._free_from)
    for agent, start, end in zip(run.agent, run.start, run.end, strict=True):
        name = instance.agents[agent]
        assert start >= max(free[name], instance.now) and not instance._unavailable[name].at(start)
        free[name] = end
    completions = []
    for number, order in enumerate(instance.orders):
        route, before = instance.route_of(order), instance.predecessors(order)
        own = [n for n, task in enumerate(run.step) if problem.order[task] == number]
        events = sorted([(run.start[n], n, 0) for n in own] + [(run.ready[n], n, 1) for n in own])
        done = set(instance.fixed_steps(order))
        passed, begun = set(done), set(done)
        for _, n, is_over in events:
            step = int(problem.step[run.step[n]])
            if not is_over:
                assert step not in done and instance.agents[run.agent[n]] in order.times_at(route[step])
                assert run.start[n] >= instance.ready_at(order, step) or step in begun
                assert passed >= set(before[step]) and run.ready[n] >= instance.departure(route[step], run.end[n])
                assert instance.branched or done >= set(before[step])
                begun.add(step)
            elif run.fails[n]:
                done -= set(repeated_steps(names, [s.name for s in route], before, step, route[step].rework.back_to))
            else:
                done.add(step), passed.add(step)
        last = max([instance.fixed_until(order), *run.ready[own]])
        completions.append(last if len(done) == len(route) else inf)
    assert run.completions.tolist() == completions
    return completions
