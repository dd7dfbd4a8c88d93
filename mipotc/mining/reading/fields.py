"""The fields of a log, and which column holds each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mipotc.io.tables.amount_columns import with_other_levels
from mipotc.io.tables.columns import Heading, among, bare, named, plain
from mipotc.io.tables.filters import column_of
from mipotc.io.tables.front_end import Candidates, open_table
from mipotc.io.tables.layouts import ORDERS, TASK_FORMS, TASK_TIMES, TableKind
from mipotc.io.tables.life_cycles import Transition, transition_of
from mipotc.io.tables.table import Cell, Log, Table
from mipotc.io.tables.task_columns import check_times, refine_tasks
from mipotc.io.tables.unused import holds_times
from mipotc.mining.reading.object_types import PREFIX, choose_types

HEAD_ROWS = 2000
"""So many rows tell which column is which."""
_MOST_STATES = 5
_OF_A_STATE = re.compile("status|state|phase|type$|^event$|^action$")


def _of_a_case(headers: str) -> str:
    """Exports put `case:` before an attribute of the whole case."""
    return " ".join(f"{header} case{header}" for header in headers.split())


LOG = TableKind(
    "log",
    {
        "case": "case caseid caseno casenr casenumber casekey casename caseidentifier caseconceptname trace traceid "
        "order orderid orderno ordernr ordernumber salesorder ticket ticketid ticketno ticketnumber incidentid "
        "processinstance processinstanceid instanceid fallid",
        "activity": "activity activityname activityen conceptname task taskname event eventname step stepname "
        "processstep stage stagename operation action aktivität ocelactivity",
        "resource": "resource resourceid resourcename orgresource agent agentname user userid username employee "
        "employeeid worker workerid person performer performedby originator assignee assignedto operator machine "
        "who bearbeiter",
        **TASK_TIMES,
        "revenue": _of_a_case("revenue amount orderamount netamount totalamount ordervalue netvalue ordertotal"),
        "type": _of_a_case("type ordertype"),
        "due": _of_a_case("due duedate duetime deadline requireddate promiseddate"),
    },
    optional=("resource", "start", "end", "lifecycle", "revenue", "type", "due"),
    further={
        "case": ORDERS.headers["id"].replace(" id ", " ") + " orders orderids salesorders salesdocument vbeln auftrag",
        "activity": "eventtype activitytype vorgang schritt",
        "resource": "doneby completedby executedby handledby processedby changedby clerk staff usnam ernam",
        "revenue": _of_a_case("grandtotal netwr") + " caseprice casetotalprice casetotal casevalue casetotalvalue",
        "due": _of_a_case("requesteddeliverydate promiseddeliverydate"),
    },
    forms=TASK_FORMS,
    times=("start", "end", "due"),
    amounts="revenue",
    hints={
        "resource": "(ed|done)by$|(user|employee|operator|staff|agent)(name|code|no|login)|^(owner|handler)$",
        "revenue": "amount|revenue|^(price|total|value)$",
    },
)
STANDARD = {
    "case": "case:concept:name",
    "activity": "concept:name",
    "resource": "org:resource",
    "end": "time:timestamp",
    "lifecycle": "lifecycle:transition",
}
"""The XES standard's keys. Exports often hold a second copy under another name, and these outrank it."""


@dataclass(frozen=True)
class LogColumns:
    """Which column holds what."""

    heading: Heading
    name_parts: tuple[int, ...]
    """Further columns, whose cells are joined to the activity's name."""
    conditions: tuple[tuple[str, int], ...]
    """Each `--where`, with its column."""
    doubtful_life_cycle: bool
    """The life cycle's column is known only by its first cells."""
    classified_by_life_cycle: bool
    """If that column turns out to hold other words than a life cycle's, they are a part of the activity's name."""

    @property
    def needed(self) -> set[int]:
        own = (*self.heading.indices.values(), *self.heading.clocks.values())
        return {*own, *self.name_parts, *(index for _, index in self.conditions)}


def find_columns(
    head: Table, given: Mapping[str, str], where: Sequence[str], log: Log, classifier: Sequence[str] = ()
) -> LogColumns:
    """`head` holds the table's first rows. `classifier` has the keys that an XES file says make an activity."""
    parts: list[int] = []
    guessed: list[int] = []
    classifier = () if "activity" in given else classifier
    keys = [key for key in classifier if key != STANDARD["lifecycle"]]
    chosen = dict(given)

    def refine(heading: Heading, found: Candidates, _: Mapping[str, str], log: Log) -> None:
        header = heading.header
        names = keys or ([] if found["activity"] else chosen.get("activity", "").split("+"))
        if names and all(named(header, name) for name in names):
            first, *parts[:] = (named(header, name)[0] for name in names)
            chosen["activity"] = str(header[first])
        if types := [str(cell).removeprefix(PREFIX) for cell in header if str(cell).startswith(PREFIX)]:
            others = {field for field in ("case", "resource") if found[field]}
            picked = choose_types(types, chosen, head.source, log, others)
            chosen.update({field: PREFIX + name for field, name in picked.items()})
        for field, key in STANDARD.items():
            if key in header and key not in chosen.values() and header.index(key) not in parts:
                chosen.setdefault(field, key)
        found.update(heading.candidates(chosen))
        found["lifecycle"] = [index for index in found["lifecycle"] if index not in parts]
        heading.joined = parts
        by_header = found["lifecycle"]
        _refine_by_cells(heading, found, chosen, log)
        guessed.extend(index for index in found["lifecycle"] if index not in by_header)

    if heading := open_table(head, LOG, chosen, log, refine):
        check_times(heading, chosen, log)
    columns = [(condition, column_of(heading, condition, log)) for condition in where] if heading else []
    log.raise_faults()
    assert heading
    conditions = tuple((condition, index) for condition, index in columns if index is not None)
    return LogColumns(heading, tuple(parts), conditions, bool(guessed), len(keys) < len(classifier))


def _refine_by_cells(heading: Heading, found: Candidates, chosen: Mapping[str, str], log: Log) -> None:
    def all_states(index: int) -> bool:
        kinds = set(map(transition_of, set(heading.sample(index))))
        return bool(kinds) and Transition.UNKNOWN not in kinds

    if len(found["activity"]) > 1:  # An Event or Action that says start and complete names no activity.
        found["activity"] = [index for index in found["activity"] if not all_states(index)] or found["activity"]
    for field in ("revenue", "type", "due"):
        found[field] = [i for i in found[field] if plain(heading.header[i]).startswith("case")] or found[field]
    if "type" not in chosen:
        found["type"] = [index for index in found["type"] if not all_states(index)]
        found["type"] = [index for index in found["type"] if not _alternates(heading, index, found)]
    if "revenue" not in chosen:
        found["revenue"] = with_other_levels(heading, found["revenue"], itemised=False)
    refine_tasks(heading, found, chosen, log)
    if not found["lifecycle"] and "lifecycle" not in chosen:  # The starts may all come first, and fill these rows.
        taken = {index for indices in found.values() for index in indices}
        keys = {i: bare(heading.header[i]) for i in heading.unused() if i not in taken}
        found["lifecycle"] = [
            index
            for index, key in keys.items()
            if _OF_A_STATE.search(key) and not key.startswith(("case", "order")) and all_states(index)
        ][:1] or [index for index in keys if _alternates(heading, index, found)][:1]


def _alternates(heading: Heading, index: int, found: Candidates) -> bool:
    """Whether most activities come again in their case, at another time, with another of a few words in this column."""
    times = found["start"] + found["end"]
    if not 1 < len(set(heading.sample(index))) <= _MOST_STATES or len(times) != 1 or holds_times(heading, index):
        return False
    rows: dict[object, list[tuple[Cell, Cell]]] = {}
    steps = zip(*(heading.cells(own) for own in (*found["case"][:1], *found["activity"][:1])), strict=True)
    for step, word, time in zip(steps, heading.cells(index), heading.cells(times[0]), strict=False):
        rows.setdefault(step, []).append((word, time))
    changing = sum(all(len(set(values)) > 1 for values in zip(*own, strict=True)) for own in rows.values())
    return 2 * changing > len(rows) > 1


def is_amount(key: str) -> bool:
    return bool(among([bare(key)], f"{LOG.headers['revenue']} {LOG.further['revenue']}"))
