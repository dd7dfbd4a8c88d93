"""Whether a column of states is a life cycle. Some systems put their own statuses there, such as "Wait - User"."""

from dataclasses import replace

import numpy as np

from mipotc.errors import Advice
from mipotc.io.tables.life_cycles import BEGINNING, Transition, transition_of
from mipotc.io.tables.table import Log, some
from mipotc.mining.reading.events import Events, Named, no_names
from mipotc.mining.reading.fields import LogColumns

_ENDING = (Transition.COMPLETE, Transition.ABORT)
_FEW = 0.1
"""So small a share of the events says nothing of the column. They may be the tasks that are still running."""
_MOSTLY, _NEARLY_ALL = 0.5, 0.75


def transitions_of(events: Events) -> np.ndarray:
    """An event with no state is a completion."""
    return np.array([*map(transition_of, events.lifecycle.names), Transition.COMPLETE])[events.lifecycle.codes]


def with_life_cycle_judged(events: Events, found: LogColumns, log: Log) -> Events:
    """With no life cycle, unless the column is one. An XES classifier may make its words a part of the activities."""
    codes, words = events.lifecycle
    if not words:
        return events
    heading, kind, without = found.heading, transitions_of(events), replace(events, lifecycle=no_names(len(codes)))
    place = f"{events.source}: column {heading.title('lifecycle')!r}"
    if found.doubtful_life_cycle and len(np.unique(events.case.codes * (len(words) + 1) + codes)) == len(
        np.unique(events.case.codes)
    ):
        log.note(f"{place}: is the same within each case, so it is no life cycle, and is not used after all")
        return without
    if len(words) == 2 and (kind == Transition.UNKNOWN).any() and (first := _opening_word(events)) is not None:
        found_words = f"{words[first]!r} is taken to start a task and {words[1 - first]!r} to complete it"
        advice = Advice("--column", "makes each row a task", ("lifecycle=none",))
        log.warn(f"{place}: {found_words}, as they come in that order", advice)
        return replace(events, lifecycle=Named(codes, ["start", "complete"][:: 1 - 2 * first]))
    strange = some(repr(words[code]) for code in np.unique(codes[kind == Transition.UNKNOWN]))
    if _is_life_cycle(events, kind):
        if strange:
            log.warn(f"{place}: {strange}: not known, and taken to complete a task that nothing else completes")
        return events
    if found.classified_by_life_cycle:
        activity = events.activity.joined(events.lifecycle)
        log.note(
            f"{place}: is a part of the activity, as the log's classifier says: {some(map(repr, activity.names), 3)}"
        )
        return replace(without, activity=activity)
    both = f"activity={heading.title('activity')}+{heading.title('lifecycle')}"
    advice = Advice("--column", "makes them a part of the activity's name", (both,))
    log.warn(f"{place}: {some(map(repr, words), 5)} do not start and complete tasks, so each row is a task", advice)
    return without


def _opening_word(events: Events) -> int | None:
    """Of two words, the one with which nearly every activity begins in its case, and after which the other comes."""
    order = np.lexsort((np.fmin(events.start, events.end), events.steps))
    codes, edges = events.lifecycle.codes[order], np.flatnonzero(np.diff(events.steps[order], prepend=-1, append=-1))
    first, last = codes[edges[:-1]], codes[edges[1:] - 1]
    usual = [code for code in (0, 1) if ((first == code) & (last == 1 - code)).mean() > _NEARLY_ALL]
    return usual[0] if usual and not (events.end > events.start).any() else None


def _is_life_cycle(events: Events, kind: np.ndarray) -> bool:
    """In a life cycle, what is assigned, begun or paused mostly ends too, in the same case and activity."""
    ending = np.isin(kind, _ENDING) | (events.end > events.start)
    unknown = kind == Transition.UNKNOWN
    if not ending.any() and len(np.unique(events.lifecycle.codes[unknown])) == 1 and (kind == Transition.START).any():
        ending = unknown  # After Started, the one strange word may be how a task ends.
    if not ending.any():
        return not unknown.any() and len(np.unique(kind)) == 1
    if (~ending).mean() < _FEW and unknown.mean() < _FEW:
        return True
    steps = events.steps
    unfinished = np.unique(steps[~ending])
    finished = np.isin(unfinished, steps[ending]).mean() if len(unfinished) else 0.0
    # A short log may end in the middle of most tasks. Then the words must leave no doubt.
    plain = np.isin(kind, (Transition.START, Transition.COMPLETE)).all()
    return bool(plain or (finished >= _MOSTLY and (np.isin(kind, BEGINNING).any() or unknown.mean() < _MOSTLY)))
