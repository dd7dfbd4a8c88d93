"""The true optimum of a tiny instance by enumeration, and seeded tiny instances. Shares no code with the methods."""

import random
from fractions import Fraction
from math import inf

from mipotc import Instance
from tests.helpers import instance, order


def _worked_through(absences, start, work):
    for begin, end in absences:
        if begin - 1e-6 <= start < end:
            start = end
    finish = start + work
    for begin, end in absences:
        if start < begin < finish - 5e-7:
            finish += end - begin
    return finish


def _waits_for(problem, item):
    """By step: all earlier steps that it waits for."""
    names, upstream = [stage.name for stage in problem.stages], {}
    after = {stage.name: item.after.get(stage.name, stage.after) for stage in problem.stages}
    for n, name in enumerate(names):
        upstream[name] = {name}.union(
            *(upstream[other] for other in (names[:n] if after[name] is None else after[name]))
        )
    route, found = item.route or names, []
    for step, name in enumerate(route):
        direct = {n for n in range(step) if after[name] is None or route[n] in upstream[name]}
        found.append(direct.union(*(found[n] for n in direct)))
    return found


class _Steps:
    """One order's steps that are not fixed. Its state holds, for each of them, when it is over, or None."""

    def __init__(self, problem, item):
        stages, waits_for, fixed = {s.name: s for s in problem.stages}, _waits_for(problem, item), {}
        route = [stages[name] for name in item.route or stages]
        for task in item.fixed:
            fixed[next(n for n, stage in enumerate(route) if stage.name == task.stage and n not in fixed)] = task.end

        def over(steps):
            passed = set().union(*(waits_for[n] for n in steps))
            times = (fixed[n] if n in passed else problem.moves_on(route[n], fixed[n]) for n in steps)
            return max(times, default=-inf)

        left = [n for n in range(len(route)) if n not in fixed]
        self.stages, self.fixed_until = [route[n] for n in left], over(set(fixed))
        self.times = [item.processing_times.get(stage.name, stage.processing_times) for stage in self.stages]
        self.ready = [max(0, item.release, problem.now, over(waits_for[n] & set(fixed))) for n in left]
        self.before = [[left.index(m) for m in waits_for[n] if m in left] for n in left]

    def next(self, state):
        for n, before in enumerate(self.before):
            if state[n] is None and all(state[m] is not None for m in before):
                yield n, max([self.ready[n], *(state[m] for m in before)])

    def completion(self, state):
        return inf if None in state else max([self.fixed_until, *state])


def _completions(problem):
    """Appends any next task to any eligible agent, in every order: that reaches every left-shifted schedule."""
    orders, agents = [_Steps(problem, item) for item in problem.orders], problem.agents
    fixed = [[task for item in problem.orders for task in item.fixed if task.agent == agent] for agent in agents]
    ahead = [sorted((t.start, t.end) for t in own if problem.now < (t.start or 0) < t.end) for own in fixed]
    away = [problem.time_off(agent) for agent in agents]

    def end_of(a, start, work):
        for begin, end in ahead[a]:
            if start < end and (start > begin - 1e-6 or _worked_through(away[a], start, work) > begin + 5e-7):
                start = end
            elif _worked_through(away[a], start, 0) > begin - 1e-6:
                start = max(start, end)
        return _worked_through(away[a], start, work)

    free = tuple(max([0.0, *(t.end for t in own if (t.start or 0) <= problem.now)]) for own in fixed)
    seen = {(tuple((None,) * len(steps.stages) for steps in orders), free)}
    waiting = list(seen)
    while waiting:
        states, free = waiting.pop()
        for i, (steps, state) in enumerate(zip(orders, states, strict=True)):
            for n, ready in steps.next(state):
                for agent, work in steps.times[n].items():
                    end = end_of(a := agents.index(agent), max(ready, free[a]), work)
                    if (over := problem.moves_on(steps.stages[n], end)) <= problem.horizon + 1e-6:
                        own = (*state[:n], over, *state[n + 1 :])
                        after = (*states[:i], own, *states[i + 1 :]), (*free[:a], end, *free[a + 1 :])
                        if after not in seen:
                            seen.add(after)
                            waiting.append(after)
    return {tuple(map(_Steps.completion, orders, states)) for states in {states for states, _ in seen}}


def exact_profit(problem, completions):
    """As a fraction, which keeps a cent beside 1e15. An order that is not fulfilled has a completion of inf or None."""
    total = Fraction(0)
    for item, completion in zip(problem.orders, completions, strict=True):
        if completion is None or completion > problem.horizon + 1e-6:
            if item.required:
                return -inf
            total -= Fraction(item.backlog_penalty)
        else:
            total += Fraction(item.revenue)
            if (late := completion - item.due) > 1e-6:
                total -= Fraction(item.backlog_penalty) + Fraction(item.daily_penalty * late)
    return total


def exact_optimum(problem):
    """Minus infinity if the required orders cannot all fit."""
    return max(exact_profit(problem, completions) for completions in _completions(problem))


def optimum(problem):
    return float(exact_optimum(problem))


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


RULES = ("route", "wait", "absences", "hours", "fixed", "daily_penalty", "required")


def tiny_office(seed, rules=RULES, orders=3, digits=3):
    """A tiny instance that uses these rules of version 2."""
    rng, plain = random.Random(-seed - 1), tiny(seed, orders, 2, digits)
    data, agents = plain.to_dict(), plain.agents
    data["horizon"] += 3

    def days(least, most):
        return round(rng.uniform(least, most), digits)

    for stage in data["stages"] if "wait" in rules else ():
        stage["wait"] = days(0, 1.5)
    if "absences" in rules:
        begins = {agent: [days(-1, 7) for _ in range(rng.randint(0, 3))] for agent in agents}
        data["absences"] = {agent: [[at, at + days(0.6, 2)] for at in own] for agent, own in begins.items()}
    if "hours" in rules:
        weeks = ["Mon-Fri 09:00-13:00", "Mon,Wed,Fri 09:00-17:00", "daily 00:00-24:00", "Mon-Fri 22:00-06:00"]
        own = {rng.choice(agents): rng.choice(weeks)}
        data["calendar"] = {"start": "2026-03-03T00:00", "hours": "Mon-Sat 06:00-22:00", "agent_hours": own}
    for item in data["orders"]:
        if "route" in rules and rng.random() < 0.7:
            item["route"] = rng.choices(["s1", "s2"], k=rng.randint(1, 3))
        if "fixed" in rules and rng.random() < 0.6:
            steps = item.get("route", ["s1", "s2"])[: rng.choice([1, 1, 2])]
            ends = [days(-1, 2) for _ in steps]
            item["fixed"] = [
                {"stage": step, "agent": rng.choice([*agents, None]), "start": rng.choice([end - 1, None]), "end": end}
                for step, end in zip(steps, ends, strict=True)
            ]
        if "route" in rules and rng.random() < 0.2:
            item["processing_times"] = {"s1": {rng.choice(agents): 0}}
        if "daily_penalty" in rules:
            item["daily_penalty"] = rng.choice([0, 3, 20, 70])
        if "required" in rules:
            item["required"] = rng.random() < 0.5
    return type(plain)(**data)


LATER_RULES = ("after", "departs", "now", "ahead")
_SHAPES = (
    {"s2": [], "s3": ["s1", "s2"]},
    {"s2": ["s1"], "s3": ["s1"]},
    {"s2": [], "s3": ["s2"]},
    {"s2": [], "s3": []},
    {"s3": ["s1"], "s4": ["s2", "s3"]},
    {"s2": [], "s3": ["s1", "s2"], "s4": ["s2"]},
)


def tiny_branched(seed, rules=RULES + LATER_RULES, orders=3, digits=3):
    """A tiny office that also uses these rules of version 3. "ahead" is a fixed step that has not begun."""
    rng = random.Random(f"branched {seed}")
    shape = rng.choice(_SHAPES) if "after" in rules else {}
    data = tiny_office(seed, [rule for rule in rules if rule != "fixed"], orders, digits).to_dict()
    del data["format_version"]
    agents, names = data["agents"], ["s1", "s2", "s3", "s4"][: 3 + ("s4" in shape)]

    def days(least, most):
        return round(rng.uniform(least, most), digits)

    for name in names[2:]:
        wait = days(0, 1) * ("wait" in rules)
        data["stages"].append({"name": name, "processing_times": {rng.choice(agents): days(0.6, 1.6)}, "wait": wait})
    for stage in data["stages"]:
        stage["after"] = shape.get(stage["name"])
    if "departs" in rules:
        data.setdefault("calendar", {"start": "2026-03-03T00:00", "hours": "Mon-Sat 06:00-22:00"})
        for stage in rng.sample(data["stages"], rng.randint(1, 2)):
            stage["departs"] = rng.choice(["Mon-Fri 14:00", "Tue,Fri 23:00", "Mon-Sat 06:00; Mon-Sat 10:10"])
    data["now"], data["horizon"] = days(0, 2) * ("now" in rules), data["horizon"] + rng.choice([0, 2])
    for n, item in enumerate(data["orders"]):
        if n > 1 or (n and len(names) > 3):  # Keeps the enumeration short.
            item["route"] = sorted(rng.sample(names, 2 if n < 3 else 1))
        elif "route" in item:
            item["route"] = rng.choice([names, rng.choices(names, k=3)])
        if "after" in rules and rng.random() < 0.2:
            item["after"] = {"s3": rng.choice([[], ["s1"], ["s2"]])}
    office = Instance.from_dict(data)
    for item, given in zip(data["orders"], office.orders, strict=True):
        first = [step for step, before in enumerate(_waits_for(office, given)) if not before]
        kinds = [rule for rule in ("fixed", "ahead") if rule in rules]
        if kinds and rng.random() < 0.5:
            end = days(-1, 2) if rng.choice(kinds) == "fixed" else days(3, 6)
            stage = (given.route or names)[rng.choice(first)]
            item["fixed"] = [{"stage": stage, "agent": rng.choice(agents), "start": end - 1, "end": end}]
    return Instance.from_dict(data)


def with_wild_amounts(problem, seed):
    """The same with amounts from 1e-9 to 1e15, tasks of no length, and dates and absences at the horizon."""
    rng, data, horizon = random.Random(f"wild {seed}"), problem.to_dict(), problem.horizon
    del data["format_version"]

    def amount(usual):
        extreme = rng.choice([1e-9, 0.01, 1e7, 1e9, 1e12, 1e15, 10 ** rng.uniform(-9, 15)])
        return rng.choice([usual, usual, usual + 0.01, extreme, extreme, 0])

    for item in data["orders"]:
        item |= {key: amount(item.get(key, 0)) for key in ("revenue", "backlog_penalty", "daily_penalty")}
        if rng.random() < 0.25:
            instant = {rng.choice(problem.agents): 0}
            item["processing_times"] = {stage.name: instant for stage in problem.stages if rng.random() < 0.8}
            if rng.random() < 0.6 and not item.get("fixed"):
                item["release"] = item["due"] = horizon
        elif rng.random() < 0.2:
            item["due"] = max(horizon, item["release"])
    for agent in rng.sample(problem.agents, rng.randint(0, len(problem.agents))):
        begins = horizon + rng.choice([0, 1e-5, 0.01, -1])
        data.setdefault("absences", {}).setdefault(agent, []).append([begins, begins + 1])
    return Instance.from_dict(data)
