"""A simulated office ignores its lists, falls ill, cancels, sends back, and reports late, twice and out of order."""

from collections import Counter
from random import Random

import pytest

from mipotc import Office
from tests.office.offices import CALENDAR, absence, arrival, finish, lists, office_of, start

TEAMS = {"Entry": ["Ana"], "Credit": ["Cleo", "Ana"], "Pick": ["Eli", "Fay"], "Ship": ["Gus", "Fay"]}
IN_LINE = {"Entry": [], "Credit": ["Entry"], "Pick": ["Credit"], "Ship": ["Pick"]}
FORKED = IN_LINE | {"Pick": ["Entry"], "Ship": ["Credit", "Pick"]}


class Truth:
    """What really happens. Its reports wait in the outbox."""

    def __init__(self, draw, after):
        self.draw, self.after, self.now, self.sent = draw, after, 0.0, 0
        self.left, self.running, self.outbox, self.count = {}, {}, [], 0

    def report(self, event):
        self.count += 1
        self.outbox.append(event | {"id": f"e{self.count}"})

    def step(self):
        self.now += self.draw.uniform(0.01, 0.2)
        acts = [self.arrive, self.begin, self.end, self.cancel, self.fall_ill]
        self.draw.choices(acts, [2, 6, 5, 0.3, 0.5])[0]()

    def arrive(self):
        self.left[name := f"o{self.count}"] = set(TEAMS)
        self.report(arrival(name, self.now, due=self.now + self.draw.uniform(1, 4)))

    def begin(self):
        busy = set(self.running.values())
        possible = [
            (name, stage, agent)
            for name, left in self.left.items()
            for stage in sorted(left)
            for agent in TEAMS[stage]
            if left.isdisjoint(self.after[stage]) and (name, stage) not in self.running and agent not in busy
        ]
        if possible:
            name, stage, agent = self.draw.choice(possible)
            self.running[name, stage] = agent
            if self.draw.random() < 0.8:
                self.report(start(name, stage, agent, self.now))

    def end(self):
        if self.running:
            name, stage = self.draw.choice(list(self.running))
            agent, fails = self.running.pop((name, stage)), stage == "Ship" and self.draw.random() < 0.4
            self.left[name] = {"Pick", "Ship"} if fails else self.left[name] - {stage}
            self.report(finish(name, stage, self.now, agent=agent, **{"back_to": "Pick"} if fails else {}))

    def cancel(self):
        if open_orders := [name for name, left in self.left.items() if left]:
            self.left[name := self.draw.choice(open_orders)] = set()
            self.running = {task: agent for task, agent in self.running.items() if task[0] != name}
            self.report({"kind": "cancel", "at": self.now, "order": name})

    def fall_ill(self):
        agent = self.draw.choice(["Ana", "Eli", "Fay", "Gus"])
        self.report(absence(agent, self.now, self.now + self.draw.choice([0.5, 10]), self.now))

    def deliver(self, office):
        """An order is announced before anything is said of it. The rest comes in any order, and some of it twice."""
        self.draw.shuffle(self.outbox)
        self.outbox.sort(key=lambda event: event["kind"] != "order")
        for event in [event for event in self.outbox if event["kind"] == "order" or self.draw.random() < 0.6]:
            self.outbox.remove(event)
            for _ in range(self.draw.choice([1, 1, 2])):
                office.record(event)


@pytest.mark.parametrize("seed", range(8))
def test_each_open_order_is_on_the_lists_with_exactly_its_work(seed, tmp_path):
    after, path = [IN_LINE, FORKED][seed % 2], tmp_path / "office.db"
    stages = [{"name": s, "processing_times": dict.fromkeys(team, 0.3), "after": after[s]} for s, team in TEAMS.items()]
    stages[-1] |= {"departs": "Mon-Fri 15:00", "wait": 0.1} if seed >= 4 else {}
    truth, office = Truth(Random(seed), after), office_of(stages=stages, calendar=CALENDAR, path=path)
    for _ in range(70):
        truth.step()
        truth.deliver(office)
        result, unsaid = lists(office, truth.now, iterations=500), {event.get("order") for event in truth.outbox}
        listed = Counter((task.order, task.stage) for task in result.tasks if task.order not in unsaid)
        assert listed == Counter((name, s) for name, left in truth.left.items() if name not in unsaid for s in left)
        assert all(task.start >= truth.now - 1e-6 for task in result.tasks if not task.fixed)
        with Office.open(path) as reopened:
            assert dict(reopened.orders) == dict(office.orders)
    assert len(truth.left) > 3
    office.close()
