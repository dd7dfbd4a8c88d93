"""Adding up the facts about one order. No other code decides what is done and what is left."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import inf
from typing import Any

from mipotc.data.instance import TOLERANCE, Instance, Order
from mipotc.office.events import BEGINNING, Fact
from mipotc.office.order_state import OrderState, OrderStatus, Visit
from mipotc.simulation.rework import later_steps, repeated_steps


def order_state(process: Instance, facts: Iterable[Fact]) -> OrderState | None:
    """Facts count in the order of their times, however late they were recorded. None if none states the order."""
    in_turn = sorted(_without_overruled_plans(list(facts)), key=lambda fact: (fact.at.turn, fact.number))
    stated = [fact for fact in in_turn if fact.order]
    return _Tally(process, stated, in_turn).state() if stated else None


def _without_overruled_plans(facts: list[Fact]) -> list[Fact]:
    """What was only taken to have gone as planned gives way to a later report of that stage."""
    if not any(fact.as_planned for fact in facts):
        return facts
    reported = {fact.stage: fact.number for fact in facts if fact.kind in ("start", "finish") and not fact.as_planned}
    return [fact for fact in facts if not fact.as_planned or reported.get(fact.stage, -inf) <= fact.number]


def fitted(order: Order, process: Instance) -> Order:
    """The order in today's process, without the stages, agents and type that this no longer has."""
    if not (order.type or order.route or order.processing_times or order.after or order.fixed):
        return order
    stages, place = process._stage_named, {stage.name: number for number, stage in enumerate(process.stages)}
    tables = {
        stage: {agent: days for agent, days in table.items() if agent in process.agents}
        for stage, table in order.processing_times.items()
        if stage in stages
    }
    after = {
        stage: [name for name in before if place.get(name, inf) < place[stage]]
        for stage, before in order.after.items()
        if stage in stages
    }
    order = order.replace(
        type=order.type if order.type in process.types else None,
        route=[stage for stage in order.route or () if stage in stages] or None,
        processing_times={stage: table for stage, table in tables.items() if table},
        after=after,
        fixed=(),
    )
    return process._with_its_type(order)


@lru_cache(maxsize=1024)
def _ancestors(predecessors: tuple[tuple[int, ...], ...]) -> tuple[tuple[int, ...], ...]:
    """By step: all that it waits for, directly or not, the nearest first."""
    found: list[tuple[int, ...]] = []
    for before in predecessors:
        found.append(tuple(sorted({*before, *(step for earlier in before for step in found[earlier])}, reverse=True)))
    return tuple(found)


class _Tally:
    """A visit is referred to by its index in `_visits`."""

    def __init__(self, process: Instance, stated: list[Fact], facts: list[Fact]) -> None:
        last = stated[-1].order
        assert last
        self._last_stated = last
        self._process, self._stated, self._facts, self._order = process, stated, facts, fitted(last, process)
        gone = last.route and not self._order.route
        self._route = () if gone else tuple(stage.name for stage in process.route_of(self._order))
        self._before = () if gone else tuple(map(tuple, process.predecessors(self._order)))
        self._ancestors = _ancestors(self._before)
        self._visits: list[Visit] = []
        self._current: dict[int, int] = {}
        """By step: the visit that is running there, or has done it."""
        self._passed: dict[int, int] = {}
        """By step: the last visit that ended without sending the order back."""
        self._sent_back: dict[int, int] = {}
        """By step to do again: the visit that sent the order back."""
        self._running: dict[str, int] = {}
        self._last: dict[str, int] = {}
        """By stage."""
        self._assigned: dict[str, str] = {}
        self._cancelled: Fact | None = None
        self._exported_done: tuple[str, ...] = ()
        self._impossible: list[tuple[int, str]] = []
        for task in last.fixed:
            step = self._open_step(task.stage)
            self._add(Visit(task.stage, task.agent, task.start, task.end, step=step, basis="given"))

    def state(self) -> OrderState:
        for fact in self._in_turn():
            _EFFECTS[fact.kind](self, fact)
        order, visits, steps = self._order, self._visits, range(len(self._route))
        first = min(self._stated, key=lambda fact: fact.number)
        promises = [fact.order.due for fact in self._stated if fact.promised and fact.order]
        if promises and order.release <= promises[-1] < order.due:
            order = order.replace(due=promises[-1])
        status: OrderStatus = "cancelled" if self._cancelled else "complete" if self._finished() else "open"
        completion = max(map(self._over, self._current.values()), default=order.release) if self._finished() else None
        ends = [visit.end for visit in visits if visit.end is not None]
        return OrderState(
            order=order,
            stated=self._last_stated,
            status=status,
            route=self._route,
            predecessors=self._before,
            visits=tuple(visits),
            current=tuple(visits[self._current[step]] if step in self._current else None for step in steps),
            passed=frozenset(self._passed),
            ready=tuple(None if step in self._current else self._ready(step) for step in steps),
            completion=completion if status == "complete" else None,
            assigned=self._assigned,
            promised=promises[-1] if promises else None,
            exported=any(fact.exported or fact.at is BEGINNING for fact in self._stated),
            left_the_export=bool(self._cancelled and self._cancelled.exported),
            exported_done=self._exported_done,
            arrived=None if first.at is BEGINNING else first.at.time,
            number=first.number,
            latest=max([self._facts[-1].at.time, *ends]),
            impossible=tuple(self._impossible),
        )

    def _in_turn(self) -> Iterator[Fact]:
        """Of facts at one moment, a repeated report is left out, and a task ends before the same begins again."""
        seen: set[Fact] = set()
        waiting: dict[str, Fact] = {}
        for index, fact in enumerate(self._facts):
            if fact.kind not in ("start", "finish"):
                yield fact
            elif (content := fact._replace(number=0)) not in seen:
                seen = {content} if fact.back_to else seen | {content}
                if fact.kind == "start" and self._ends_now(index):
                    waiting[fact.stage] = fact
                    continue
                yield fact
                if fact.kind == "finish" and fact.stage in waiting:
                    yield waiting.pop(fact.stage)
        yield from waiting.values()

    def _ends_now(self, index: int) -> bool:
        start = self._facts[index]
        if start.stage not in self._running or self._visits[self._running[start.stage]].agent != start.agent:
            return False
        return any(f.kind == "finish" and f.at == start.at and f.stage == start.stage for f in self._facts[index:])

    def _restate(self, fact: Fact) -> None:
        if fact is not self._stated[0]:
            self._cancelled = None

    def _cancel(self, fact: Fact) -> None:
        if not self._finished():
            self._cancelled = fact
        for stage in list(self._running):
            self._break_off(stage, fact)

    def _assign(self, fact: Fact) -> None:
        self._assigned.pop(fact.stage, None)
        if fact.agent in self._process.agents:
            self._assigned[fact.stage] = fact.agent

    def _start(self, fact: Fact) -> None:
        time, stage = fact.at.time, fact.stage
        visit = Visit(stage, fact.agent, time, None, fact.at.date, until=fact.until, entry=fact.number)
        visit = visit._replace(basis="planned") if fact.as_planned else visit
        index, step = self._last.get(stage, -1), self._open_step(stage)
        last = self._visits[index] if index >= 0 else None
        counts = last is not None and self._current.get(-1 if last.step is None else last.step) == index
        if last and last.end is None:
            if fact.agent in (last.agent, None) or last.agent is None:
                self._visits[index] = last._replace(agent=last.agent or fact.agent, until=fact.until or last.until)
                return
            self._break_off(stage, fact)
            step = last.step
        elif last and counts and last.basis == "given" and self._is_estimate(last, time, step, starting=True):
            assert last.step is not None
            del self._passed[last.step]
            same = last.agent == fact.agent and last.start is not None and last.start < time
            self._visits[index] = visit._replace(step=last.step, start=last.start if same else time)
            self._running[stage] = index
            return
        elif last and step is None and (last.start, (last.end, last.end_at), last.basis) == (None, fact.at, "reported"):
            self._visits[index] = last._replace(agent=fact.agent, start=time, start_at=fact.at.date)
            return
        if step is None and last and counts and last.step is not None:
            if last.start is None and last.basis == "reported" and last.entry > fact.number:
                self._impossible.append((last.entry, f"stage {stage!r} would end before its start"))
            self._reopen(step := last.step)
            visit = visit._replace(again=True)
        self._add(visit._replace(step=step, too_early=self._not_over(step)))

    def _finish(self, fact: Fact) -> None:
        time, stage = fact.at.time, fact.stage
        index, step = self._last.get(stage, -1), self._open_step(stage)
        last = self._visits[index] if index >= 0 else None
        ending: dict[str, Any] = {"end": time, "end_at": fact.at.date, "back_to": fact.back_to, "entry": fact.number}
        ending |= {"basis": "planned"} if fact.as_planned else {}
        if last and (last.end is None or (last.broken_off and self._cancelled)):
            self._running.pop(stage, None)
            visit = last._replace(agent=fact.agent or last.agent, broken_off=False, **ending)
        elif last and last.basis in ("given", "exported") and self._is_estimate(last, time, step, starting=False):
            start = last.start if last.start is not None and last.start <= time else None
            visit = last._replace(agent=fact.agent or last.agent, start=start, **{"basis": "reported", **ending})
        elif last and step is None and (last.step is not None or last.end == time):
            if not fact.back_to:
                return  # It was reported twice.
            visit = last._replace(back_to=fact.back_to)
        else:
            index = len(self._visits)
            visit = Visit(stage, fact.agent, None, None, step=step, too_early=self._not_over(step))._replace(**ending)
        self._add(visit, index)
        if fact.back_to and visit.step is not None:
            self._send_back(visit.step, fact.back_to, index)

    def _progress(self, fact: Fact) -> None:
        """An export says which steps are done. It takes back only what it said itself, or what was merely planned."""
        before, self._exported_done = self._steps_of(self._exported_done), fact.done
        done = self._steps_of(fact.done)
        for step in range(len(self._route)):
            visit = self._visits[self._current[step]] if step in self._current else None
            if step not in done and visit and visit.end is not None:
                if step in before or (visit.basis == "planned" and visit.end <= fact.at.time + TOLERANCE):
                    self._reopen(step, forget=visit.basis != "reported")
            elif step in done and not (step in before and step in self._sent_back):
                if visit and visit.end is not None and visit.end <= fact.at.time + TOLERANCE:
                    continue
                self._pass_over(step, fact, len(done) == len(self._route))

    def _pass_over(self, step: int, fact: Fact, complete: bool) -> None:
        """Nobody knows when it ended: early enough to have moved on by now, and if all is done, by the due time."""
        stage, name = self._process._stage_named[self._route[step]], self._route[step]
        over = min(fact.at.time, self._order.due) if complete else fact.at.time
        end = over - stage.wait
        while self._process.moves_on(stage, end) > over + TOLERANCE:
            end -= 1
        index = self._current.get(step, len(self._visits))
        visit = self._visits[index] if step in self._current else Visit(name, None, None, None, step=step)
        known = (v.start if v.end is None else v.end for v in self._visits if v.basis == "reported")
        end = max([end, *(time for time in known if time is not None and time <= fact.at.time)])
        self._running.pop(name, None)
        self._add(Visit(name, None, None, end, step=visit.step, basis="exported", entry=fact.number), index)

    def _steps_of(self, stages: Iterable[str]) -> set[int]:
        """Each stage stands for its first visit that is not yet named."""
        found: set[int] = set()
        for stage in stages:
            found.update([n for n, name in enumerate(self._route) if name == stage and n not in found][:1])
        return found

    def _is_estimate(self, given: Visit, time: float, step: int | None, *, starting: bool) -> bool:
        """Whether a report at this time is about a visit whose end was only stated ahead or roughly."""
        assert given.end is not None
        if given.step is None or given.step not in self._current:
            return False
        ahead = given.basis == "given" and given.end > 0
        if step is None:
            return time < given.end or ahead
        return ahead and (time < given.end if starting else time <= given.end)

    def _add(self, visit: Visit, index: int | None = None) -> None:
        """With an `index` that is taken, it replaces that visit."""
        index = len(self._visits) if index is None else index
        self._visits[index : index + 1] = [visit]
        self._last[visit.stage] = index
        if visit.end is None:
            self._running[visit.stage] = index
        if visit.step is not None:
            self._current[visit.step] = index
            if visit.end is not None and not visit.back_to:
                self._passed[visit.step] = index
                self._sent_back.pop(visit.step, None)

    def _break_off(self, stage: str, fact: Fact) -> None:
        index = self._running.pop(stage)
        visit = self._visits[index] = self._visits[index]._replace(
            end=fact.at.time, end_at=fact.at.date, broken_off=True
        )
        if visit.step is not None:
            del self._current[visit.step]

    def _send_back(self, step: int, back_to: str, sender: int) -> None:
        names = [stage.name for stage in self._process.stages]
        self._passed.pop(step, None)
        for again in repeated_steps(names, self._route, self._before, step, back_to) if back_to in names else [step]:
            self._sent_back[again] = sender
            if again in self._current and self._visits[self._current[again]].end is not None:
                del self._current[again]

    def _reopen(self, step: int, *, forget: bool = False) -> None:
        """The order goes on from this step. To `forget` is to say that the work was never done."""
        for again in (step, *later_steps(self._before, step)):
            self._passed.pop(again, None)
            if (index := self._current.get(again)) is not None and (visit := self._visits[index]).end is not None:
                del self._current[again]
                if forget and visit.basis != "reported":
                    self._visits[index] = visit._replace(broken_off=True)

    def _open_step(self, stage: str) -> int | None:
        return next((n for n, name in enumerate(self._route) if name == stage and n not in self._current), None)

    def _finished(self) -> bool:
        return len(self._current) == len(self._route) and all(
            self._visits[n].step is None for n in self._running.values()
        )

    def _over(self, index: int | None) -> float:
        """When a visit lets the order move on: never, if there is none or it has not ended."""
        if index is None or (visit := self._visits[index]).end is None:
            return inf
        return self._process.moves_on(self._process._stage_named[visit.stage], visit.end)

    def _counting(self, step: int) -> dict[int, int]:
        """The visits that a step waits for. Only one that is done again waits for others that are."""
        return self._current if step in self._sent_back else self._passed

    def _not_over(self, step: int | None) -> tuple[str, ...]:
        if step is None:
            return ()
        visits = [(self._route[n], self._counting(step).get(n)) for n in self._ancestors[step]]
        return tuple(stage for stage, index in visits if index is None or self._visits[index].end is None)

    def _ready(self, step: int) -> float | None:
        ready, visits = self._order.release, self._counting(step)
        for earlier in self._ancestors[step]:
            if (ready := max(ready, self._over(visits.get(earlier)))) == inf:
                return None
        return max(ready, self._over(self._sent_back[step])) if step in self._sent_back else ready


_EFFECTS = {
    "order": _Tally._restate,
    "cancel": _Tally._cancel,
    "assign": _Tally._assign,
    "start": _Tally._start,
    "finish": _Tally._finish,
    "progress": _Tally._progress,
}
