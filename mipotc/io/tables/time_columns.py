"""A date and its time of day in two columns: finding the pairs."""

import re
from collections.abc import Mapping

from mipotc.io.tables.clocks import clock_of, is_day
from mipotc.io.tables.columns import Heading, bare, named

_OF_A_TIME = re.compile("time|zeit|heure|hora|uhr|zet$|tim$|tm$")
_FILLER = re.compile("timestamp|datum|date|day|uhrzeit|time|zeit|heure|hora|dat$|zet$|tim$|dt$|tm$|at$|on$")
_LENGTH = re.compile("duration|elapsed|spent|worked|hours|lead|cycle|processing|wait|total|handling|service|taken")
_MOSTLY = 0.8


def _stem(heading: Heading, index: int) -> str:
    """What the header says beside date or time: "start" for both Start Date and Start Time."""
    return _FILLER.sub("", bare(heading.header[index])).replace("event", "")


def holds_clocks(heading: Heading, index: int) -> bool:
    """Plain numbers, such as 090700, count only under a header that speaks of a time."""
    cells, key = heading.sample(index), bare(heading.header[index])
    if not cells or _LENGTH.search(key):
        return False
    evident = [cell for cell in cells if _OF_A_TIME.search(key) or re.search(r":|\d ?[ap]m", str(cell), re.I)]
    return sum(clock_of(cell) is not None for cell in evident) > _MOSTLY * len(cells)


def holds_days(heading: Heading, index: int) -> bool:
    cells = heading.sample(index)
    return sum(map(is_day, cells)) > _MOSTLY * len(cells)


def pair_clocks(heading: Heading, found: dict[str, list[int]], chosen: Mapping[str, str]) -> None:
    """For each field of times that has such a pair, leaves the date in `found`, and puts the time in `heading.clocks`.

    A time belongs to the date with the same header, or else to the plain Date, which two times may share.
    """
    fields = [name for name in heading.layout.times if name in found]
    if not fields:
        return
    taken = {*heading.indices.values(), *(i for name in found if name not in fields for i in found[name])}
    free = [index for index, cell in enumerate(heading.header) if cell != "" and index not in taken]
    clocks = [index for index in free if holds_clocks(heading, index)]
    days = [index for index in free if holds_days(heading, index)] if clocks else []
    for name in fields:
        day, plus, clock = chosen.get(name, "").partition("+")
        if plus and not found[name] and named(heading.header, day) and named(heading.header, clock):
            pair = named(heading.header, day)[:1], named(heading.header, clock)[:1]
        else:
            pair = _pair(heading, found[name], days, [index for index in clocks if index not in days])
        if len(pair[0]) == len(pair[1]) == 1:
            found[name], heading.clocks[name] = pair[0], pair[1][0]
    dated = {found[name][0] for name in heading.clocks}
    for name in fields:
        if name not in heading.clocks and name not in chosen:
            found[name] = [index for index in found[name] if index not in dated]


def _pair(heading: Heading, own: list[int], days: list[int], clocks: list[int]) -> tuple[list[int], list[int]]:
    """The candidates for one field's date, and for its time."""
    if not own or not days or not set(own) <= {*days, *clocks}:
        return [], []
    stems = {index: _stem(heading, index) for index in (*days, *clocks)}
    own_days, own_clocks = [i for i in own if i in days], [i for i in own if i in clocks]
    if len(own_clocks) == 1:
        alike = [index for index in days if stems[index] == stems[own_clocks[0]]]
        plain = [index for index in days if not stems[index]]
        return alike or plain or own_days or [index for index in days if index == own_clocks[0] - 1], own_clocks
    if len(own_days) != 1 or own_clocks:
        return [], []
    alike = [index for index in clocks if stems[index] == stems[own_days[0]]]
    return own_days, alike or [index for index in clocks if index == own_days[0] + 1 and not stems[index]]
