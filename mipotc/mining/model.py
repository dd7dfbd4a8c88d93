"""The process that a log shows, and instances made of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from mipotc.data.calendar import Calendar
from mipotc.data.instance import Instance, Order, Stage
from mipotc.data.office_hours import WEEK
from mipotc.mining.branches import Branches, branches_of
from mipotc.mining.cleaning import unused
from mipotc.mining.departures import WeeklyDepartures, departures_of
from mipotc.mining.effort import TaskEffort, effort_of
from mipotc.mining.flow import Flow, flow_of
from mipotc.mining.hours import common_hours, has_times_of_day, working_hours
from mipotc.mining.open_cases import still_open
from mipotc.mining.parameters import DEPARTURES
from mipotc.mining.reading.timestamps import moment_of
from mipotc.mining.task_times import StageTimes, task_times
from mipotc.mining.tasks import Tasks, means
from mipotc.mining.teams import leavers, with_teams
from mipotc.mining.waits import Waits, waits_of
from mipotc.mining.weeks import Week, Weeks

_ROOM = 4.0
"""The horizon lies this many times the longest case beyond the last arrival, so that it cuts off no order."""
_MOST_BREAKS = 1_000_000
"""Half of what an instance may have."""


@dataclass(frozen=True)
class Model:
    """Stages and agents are numbered as in `tasks`, in which every task has an agent. An agent may be a team."""

    tasks: Tasks
    branches: Branches
    flow: Flow
    effort: TaskEffort
    sizes: np.ndarray
    office: Week
    weeks: list[Week]
    clock: Week
    """Runs while anyone works."""
    times: list[StageTimes]
    departures: dict[int, WeeklyDepartures]
    waits: Waits
    leavers: frozenset[int]
    """The agents that have plainly left."""
    is_open: np.ndarray
    """By case."""

    @cached_property
    def people(self) -> list[list[str]]:
        """Each agent's name or, for a team, those of its members."""
        taken = set(self.tasks.agents)
        return [
            [name] if size == 1 else [unused(f"{name} {number}", taken) for number in range(1, size + 1)]
            for name, size in zip(self.tasks.agents, self.sizes.tolist(), strict=True)
        ]

    def days(self, moments: np.ndarray, start: float) -> np.ndarray:
        """On the clock of an instance that begins at `start`."""
        return (self.clock.worked(moments) - self.clock.worked(np.array([start]))) / self.clock.day

    def moments(self, days: np.ndarray, start: float) -> np.ndarray:
        return self.clock.moment(days * self.clock.day + self.clock.worked(np.array([start])))

    def stages(self, without: frozenset[int] = frozenset()) -> list[Stage]:
        """With no rework, and none of the agents in `without`."""
        day, names, after = self.clock.day, self.tasks.stages, self.branches.after
        return [
            Stage(
                name=names[stage],
                after=tuple(names[other] for other in after[stage]) if stage in after else None,
                departs=str(self.departures[stage]) if stage in self.departures else None,
                processing_times={
                    name: seconds / day
                    for agent, seconds in self.times[stage].seconds.items()
                    if agent not in without
                    for name in self.people[agent]
                },
                variability=round(self.times[stage].variability, 2),
                wait=round(self.waits.mean[stage]) / day,
                wait_variability=round(self.waits.variability[stage], 2) if round(self.waits.mean[stage]) else 0.0,
            )
            for stage in self.branches.order
        ]

    def calendar(self, start: datetime, without: frozenset[int] = frozenset()) -> Calendar:
        own = {
            name: str(week)
            for agent, week in enumerate(self.weeks)
            if week is not self.office and agent not in without
            for name in self.people[agent]
        }
        return Calendar(start=start, hours=None if self.office.slots.all() else str(self.office), agent_hours=own)

    def horizon(self, orders: Sequence[Order]) -> float:
        """Long after the last of these orders should be complete."""
        tasks = self.tasks
        lasted = self.clock.worked(tasks.reached[tasks.last]) - self.clock.worked(tasks.cases.arrival)
        usual = np.array([max(stage.seconds.values()) for stage in self.times]) + self.waits.mean
        longest = max(lasted.max(), np.bincount(tasks.case, usual[tasks.stage]).max())
        last = max([0.0, *(order.release for order in orders)])
        return float(np.ceil(last + (_ROOM * longest + self.clock.seconds) / self.clock.day))

    def instance(self, orders: Sequence[Order], start: float, without: frozenset[int] = frozenset()) -> Instance:
        stages, calendar = tuple(self.stages(without)), self.calendar(moment_of(start), without)
        return Instance(horizon=self.horizon(orders), stages=stages, orders=tuple(orders), calendar=calendar)


def estimate(
    tasks: Tasks, note: Callable[[str], None] = lambda note: None, *, own_hours: bool = True, share: float = 1.0
) -> Model:
    """Without `own_hours`, every agent works whenever anyone was seen to. `share` is that of `effort_of`."""
    branches = branches_of(tasks)
    tasks, sizes, named = with_teams(tasks, note)
    office, weeks = working_hours(tasks) if own_hours else common_hours(tasks)
    if not own_hours:
        note("the agents' own hours fit the log badly, so all get the hours in which anyone was seen to work")
    gone, is_open, flow = leavers(tasks), still_open(tasks, branches), flow_of(tasks, branches.beside)
    present = {week for agent, week in enumerate(weeks) if agent not in gone}
    # The clock is the same with those who have left and without them.
    clock = Week(np.any([week.slots for week in {office, *present}], axis=0))
    weeks = [office if (week.slots & ~clock.slots).any() else week for week in weeks]
    if _breaks(tasks, weeks, sizes, clock) > _MOST_BREAKS:
        note("the log is too long to keep so many agents' own hours, so all get the hours in which anyone works")
        office, weeks = clock, [clock] * len(weeks)
    effort = effort_of(tasks, flow, Weeks(weeks), sizes, named, share, note)
    departures = departures_of(tasks, effort, flow, weeks, clock) if has_times_of_day(tasks) else {}
    if departures:
        weeks = _widened(tasks, flow, list(departures), office, weeks)
        effort = effort_of(tasks, flow, Weeks(weeks), sizes, named, share)
    times, waits = task_times(tasks, effort), waits_of(tasks, effort, flow, departures, clock, is_open)
    return Model(tasks, branches, flow, effort, sizes, office, weeks, clock, times, departures, waits, gone, is_open)


def _widened(tasks: Tasks, flow: Flow, departing: list[int], office: Week, weeks: list[Week]) -> list[Week]:
    """Whoever gets work from departures is seen only after them, so it also gets the hours of those before it."""
    leaves = np.isin(tasks.stage, departing)
    usual = np.mean([weeks[agent].slots for agent in np.unique(tasks.agent[leaves])], axis=0) >= 0.5
    fed = means(tasks.agent, leaves[flow.previous] & (flow.previous >= 0), len(weeks)) >= DEPARTURES.fed
    known = {week.slots.tobytes(): week for week in (*weeks, office)}
    wider = (week.slots | (office.slots | usual) & is_fed for week, is_fed in zip(weeks, fed, strict=True))
    return [known.setdefault(slots.tobytes(), Week(slots)) for slots in wider]


def _breaks(tasks: Tasks, weeks: list[Week], sizes: np.ndarray, clock: Week) -> float:
    """About how often, up to the history's horizon, an agent stops while the clock runs on."""
    weekly = [np.diff(clock.slots & ~week.slots, prepend=False).sum() / 2 for week in weeks]
    longest = (tasks.reached[tasks.last] - tasks.cases.arrival).max()
    return float(sizes @ weekly * (tasks.now - tasks.start.min() + _ROOM * longest) / WEEK)
