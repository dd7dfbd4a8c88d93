"""Columns that are not read, though their header or their cells suggest that they matter."""

import re
from collections.abc import Mapping

from mipotc.errors import Advice
from mipotc.io.tables import dates
from mipotc.io.tables.columns import NO_COLUMN, Heading, bare
from mipotc.io.tables.table import Log
from mipotc.io.tables.time_columns import holds_clocks

_CELLS_JUDGED = 20


def holds_times(heading: Heading, index: int) -> bool:
    """Dates, or times of day."""
    cells = heading.sample(index)[:_CELLS_JUDGED]
    return 2 * sum(bool(dates.readings(cell)) for cell in cells) > len(cells) or holds_clocks(heading, index)


def lacking(heading: Heading, name: str, chosen: Mapping[str, str]) -> bool:
    """Whether the field has no column, and the user has not said that it should have none."""
    return name not in heading.indices and chosen.get(name) != NO_COLUMN


def warn_of_unused(heading: Heading, chosen: Mapping[str, str], log: Log) -> None:
    """By the layout's `hints`: a header that speaks of a field which the table lacks."""
    free = heading.unused()
    for name, pattern in heading.layout.hints.items():
        if lacking(heading, name, chosen):
            hinted = [i for i in free if re.search(pattern, bare(heading.header[i])) and heading.sample(i)]
            free = [index for index in free if index not in hinted]
            if hinted:
                warn_of(heading, hinted, f"could be the {name}", log, heading.suggestion(name, hinted))


def warn_of(heading: Heading, indices: list[int], suspicion: str, log: Log, *advice: Advice) -> None:
    log.warn(f"{heading.table.source}: {heading.shown(indices)} not used, but {suspicion}", *advice)
