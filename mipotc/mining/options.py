"""The options of `discover`."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field, InstanceOf

from mipotc.data.validation import Duration, Flag, Frozen, Money, Number
from mipotc.errors import unknown
from mipotc.io.tables.settings import Settings
from mipotc.mining.reading.fields import LOG

_OTHER_NAMES = {
    "case_id": "case",
    "id": "case",
    "order": "case",
    "stage": "activity",
    "agent": "resource",
    "start_time": "start",
    "end_time": "end",
    "timestamp": "end",
}
"""The log that `simulate` writes, and the order and process tables, call the same fields so."""


def _known_fields(columns: Mapping[str, str]) -> dict[str, str]:
    found = {_OTHER_NAMES.get(field, field): header for field, header in columns.items()}
    for field in found:
        if field not in LOG.fields:
            raise ValueError(unknown("field", field, LOG.fields))
    if len(found) < len(columns):
        raise ValueError("names one field twice")
    return found


class DiscoveryOptions(Frozen):
    """docs/discovery.md and docs/logs.md describe each."""

    until: InstanceOf[date] | str | None = None
    columns: Annotated[Mapping[str, str], AfterValidator(_known_fields)] = Field(default_factory=dict)
    revenue: Money | None = None
    lead_time: Duration | None = None
    skip_bad_rows: Flag = False
    time_limit: Annotated[Number, Field(ge=0)]
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    tables: Settings
    """The options that a log shares with an order list."""
