"""What the tables of tasks share, the actuals and event logs: a start, an end, and perhaps a life cycle."""

import re
from collections.abc import Mapping

from mipotc.io.tables.columns import Heading, bare
from mipotc.io.tables.front_end import Candidates
from mipotc.io.tables.layouts import TASK_FORMS
from mipotc.io.tables.life_cycles import Transition, tells_life_cycle, transition_of
from mipotc.io.tables.names import flag_of
from mipotc.io.tables.table import Log
from mipotc.io.tables.unused import holds_times, lacking, warn_of

_OF_THE_CASE = re.compile(
    "^case|order(?!.*(finish|complet|stop|done|end))|due|deadline|promis|requi|request|plan|sched|expect|estimat|"
    "target|export|extract|^load(date|time|ts)|birth|document"
)
"""A time under such a header is not that of the row's task."""
_OF_A_TASK = re.compile("start|begin|end|stop|finish|complet|clos|until|^to$|^from$|^out$|^in$|timeout|timein")
_LENGTH = re.compile(
    "duration|elapsed|timespent|timetaken|processingtime|handlingtime|worktime|^(minutes|hours|dauer)$"
)
_OF_A_STATE = re.compile("stat(us|e)|result|progress")
_ANY_TIME = re.compile("(event)?(time|date|datetime|timestamp)|zeitstempel")


def refine_tasks(heading: Heading, found: Candidates, chosen: Mapping[str, str], log: Log) -> None:
    """A life cycle is known by its words, whatever its header. An End outranks a plain Timestamp."""
    if "end" not in chosen and found["start"]:
        keys = {index: bare(heading.header[index]) for index in heading.unused() if index not in found["start"]}
        named = [index for index in keys if not _ANY_TIME.fullmatch(keys[index])]
        ends = [index for index in found["end"] if index in named]
        found["end"] = ends or [i for i in named if re.fullmatch(TASK_FORMS["end"], keys[i])] or found["end"]
    if "end" not in chosen:  # A column Done that says yes or no holds no time.
        found["end"] = [index for index in found["end"] if not _holds_flags(heading, index)]
    if not found["lifecycle"] and "lifecycle" not in chosen:
        taken = {index for indices in found.values() for index in indices}
        free = [index for index in heading.unused() if index not in taken]
        found["lifecycle"] = [index for index in free if _changes_like_life_cycle(heading, index, found)][:1]


def _holds_flags(heading: Heading, index: int) -> bool:
    cells = heading.sample(index)
    return bool(cells) and all(isinstance(cell, str) and cell.isalpha() and flag_of(cell) is not None for cell in cells)


def _saying_done(heading: Heading) -> list[int]:
    """The unused columns such as a Status with Done in it, or a Done with yes."""

    def says_done(index: int) -> bool:
        header, cells = heading.header[index], set(heading.sample(index))
        if _holds_flags(heading, index):
            return transition_of(header) == Transition.COMPLETE and any(map(flag_of, cells))
        return bool(_OF_A_STATE.search(bare(header))) and Transition.COMPLETE in map(transition_of, cells)

    return list(filter(says_done, heading.unused()))


def _changes_like_life_cycle(heading: Heading, index: int, found: Candidates) -> bool:
    """An order's own status, such as In Progress or Completed, is the same in all of its rows."""
    if str(heading.header[index]).startswith("case:") or not tells_life_cycle(
        [cell for cell in heading.cells(index) if cell != ""]
    ):
        return False
    owners = found.get("case") or found.get("order")
    if not owners:
        return False
    pairs = set(zip(heading.cells(owners[0]), heading.cells(index), strict=True))
    rows, cases = len(heading.rows), len({case for case, _ in pairs})
    return len(pairs) > cases or rows == cases


def check_times(heading: Heading, chosen: Mapping[str, str], log: Log, strict: bool = False) -> None:
    """A task needs a time. Where it has only one, another column of times is likely to be the other.

    That gets a warning or, if `strict`, stops the run.
    """
    source, free = heading.table.source, heading.unused()
    missing = [name for name in ("end", "start") if name not in heading.indices]
    times = [index for index in free if missing and holds_times(heading, index)]
    if len(missing) == 2:
        cause = f"the tasks need a column of times, a start or an end, and there is none among {heading.present}"
        log.fault(source, f"{heading.place}: {cause}")
        if free:
            log.offer(heading.advice("end", times or free))
    elif missing and lacking(heading, name := missing[0], chosen):
        keys = {index: bare(heading.header[index]) for index in free}
        times = [index for index in times if not _OF_THE_CASE.search(keys[index])]
        if "lifecycle" in heading.indices:
            times = [index for index in times if _OF_A_TASK.search(keys[index])]
        if times and strict:
            log.fault(source, f"{heading.place}: {heading.shown(times)} not used, but could be the tasks' {name}")
            log.offer(heading.suggestion(name, times))
            log.advise("--column", f"goes on with no {name}", f"{name}=none")
        elif times:
            warn_of(heading, times, f"could be the tasks' {name}", log, heading.suggestion(name, times))
        elif strict and name == "end" and "lifecycle" not in heading.indices and (done := _saying_done(heading)):
            cause = "not used, but tasks are said to be done there, and have no end; add a column with their ends"
            log.fault(source, f"{heading.place}: {heading.shown(done)} {cause}")
            log.advise("--column", "takes every task as still running", "end=none")
        elif lengths := [index for index in free if _LENGTH.search(keys[index]) and heading.sample(index)]:
            warn_of(
                heading, lengths, f"could be the tasks' length; add a column {name} that is worked out from it", log
            )
