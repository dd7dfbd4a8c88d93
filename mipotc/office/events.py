"""The kinds of event: what each may hold, and how an entry of the journal is read as a fact."""

import json
from collections.abc import Mapping
from datetime import date
from math import inf
from numbers import Integral, Real
from typing import Any, NamedTuple

from pydantic import Field

from mipotc.data.instance import Instance, Order
from mipotc.data.validation import Flag, Frozen, Name
from mipotc.errors import InputError, unknown
from mipotc.office.clock import OfficeClock, Stamp

Event = dict[str, Any]
BEGINNING = Stamp(-inf)
"""The time of what the office was made with."""
_ANY_HORIZON = 1.0


class _Entry(Frozen):
    kind: str
    at: Any
    id: Name | None = None
    by: str | None = None
    note: str | None = None


class _OrderEntry(_Entry):
    order: dict[str, Any]
    promised: Flag = False
    """The due time was quoted, and holds until a later one is promised."""
    exported: Flag = False


class _CancelEntry(_Entry):
    order: Name
    exported: Flag = False
    """It left the export, so it may as well have been finished."""


class _StepEntry(_Entry):
    order: Name
    stage: Name


class _StartEntry(_StepEntry):
    agent: Name | None
    until: Any = None
    as_planned: Flag = False


class _FinishEntry(_StepEntry):
    agent: Name | None = None
    back_to: Name | None = None
    as_planned: Flag = False


class _AssignEntry(_StepEntry):
    agent: Name | None


class _ProgressEntry(_Entry):
    order: Name
    done: tuple[Name, ...]


class _AbsenceEntry(_Entry):
    agent: Name
    begin: Any = Field(alias="from")
    to: Any
    exported: Flag = False


class _ProcessEntry(_Entry):
    process: dict[str, Any]


class _UndoEntry(_Entry):
    event: Name


_KINDS: dict[str, type[_Entry]] = {
    "order": _OrderEntry,
    "cancel": _CancelEntry,
    "start": _StartEntry,
    "finish": _FinishEntry,
    "absence": _AbsenceEntry,
    "assign": _AssignEntry,
    "undo": _UndoEntry,
    "progress": _ProgressEntry,
    "process": _ProcessEntry,
}


class Fact(NamedTuple):
    """An event about one order, with its times on today's clock. `number` is its place in the journal."""

    kind: str
    at: Stamp
    number: int = 0
    stage: str = ""
    agent: str | None = None
    back_to: str | None = None
    until: float | None = None
    as_planned: bool = False
    order: Order | None = None
    promised: bool = False
    exported: bool = False
    done: tuple[str, ...] = ()
    id: str | None = None


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Frozen):
        return value.model_dump(mode="json", exclude_defaults=True)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} cannot be kept in the journal")


_ENCODER = json.JSONEncoder(default=_plain, allow_nan=False, separators=(",", ":"), ensure_ascii=False)


def text_of(data: Any) -> str:
    return _ENCODER.encode(data)


def checked(event: Any) -> tuple[Event, str]:
    """The event as plain data and as text, if it has the keys of its kind."""
    if not isinstance(event, Mapping):
        raise InputError(f"should be an object with kind and at (got {type(event).__name__})")
    try:
        text = text_of(event)
        text.encode()
        data = json.loads(text)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"should hold only text, finite numbers and dates: {error}") from None
    if not isinstance(kind := data.get("kind"), str) or kind not in _KINDS:
        raise InputError(f"kind: {unknown('kind', kind, _KINDS) if 'kind' in data else 'is required'}")
    _KINDS[kind].from_dict(data)
    return data, text


def name_in(event: Event, key: str) -> str | None:
    """A whole number may stand for a name."""
    return None if (value := event.get(key)) is None else str(value)


def stamp_in(data: Mapping[str, Any], key: str, clock: OfficeClock, *, end: bool = False) -> Stamp:
    try:
        return clock.stamp(data[key], end=end)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def fact_of(number: int, event: Event, clock: OfficeClock) -> Fact:
    kind = event["kind"]
    at = BEGINNING if number <= 0 else stamp_in(event, "at", clock, end=kind == "finish")
    if kind == "order":
        flags = {key: event.get(key, False) for key in ("promised", "exported")}
        return Fact(kind, at, number, order=order_of(event["order"], clock), **flags)
    return Fact(
        kind,
        at,
        number,
        str(event.get("stage", "")),
        name_in(event, "agent"),
        name_in(event, "back_to"),
        None if event.get("until") is None else stamp_in(event, "until", clock, end=True).time,
        event.get("as_planned", False),
        exported=event.get("exported", False),
        done=tuple(map(str, event.get("done", ()))),
        id=event.get("id"),
    )


def order_of(data: Mapping[str, Any], clock: OfficeClock) -> Order:
    """As in an instance file, but any time may be a date."""

    def on_the_clock(item: Any, first: str, last: str) -> Any:
        if not isinstance(item, Mapping):
            return item
        moved = str if clock.then is clock.now else str | int | float
        keys = [key for key in (first, last) if isinstance(item.get(key), moved)]
        return {**item, **{key: stamp_in(item, key, clock, end=key == last).time for key in keys}}

    data = on_the_clock(data, "release", "due")
    if isinstance(data.get("fixed"), list):
        data = {**data, "fixed": [on_the_clock(task, "start", "end") for task in data["fixed"]]}
    order = Order.from_dict(data, "order")
    if (scale := clock.scale) != 1 and order.processing_times:
        tables = order.processing_times.items()
        return order.replace(processing_times={s: {a: scale * t for a, t in own.items()} for s, own in tables})
    return order


def span_of(event: Event, clock: OfficeClock) -> tuple[Stamp, Stamp]:
    """An absence."""
    return stamp_in(event, "from", clock), stamp_in(event, "to", clock, end=True)


def order_data(order: Order, process: Instance) -> dict[str, Any]:
    """What an `order` event holds. It leaves out what the order's type gives, so that it follows a change of that."""
    if kind := process.types.get(order.type or ""):
        times = {stage: own for stage, own in order.processing_times.items() if own != kind.processing_times.get(stage)}
        after = {stage: own for stage, own in order.after.items() if own != kind.after.get(stage)}
        order = order.replace(
            route=None if order.route == kind.route else order.route, processing_times=times, after=after
        )
    return order.model_dump(mode="json", exclude_defaults=True)


def process_data(instance: Instance) -> dict[str, Any]:
    """What a `process` event holds of an instance."""
    data = instance.model_copy(update={"orders": ()}).to_dict()
    return {key: data[key] for key in ("name", "agents", "stages", "types", "calendar") if key in data}


def process_of(data: Mapping[str, Any], before: Instance | None) -> Instance:
    """An instance with no orders. Without a name or a calendar of its own, it keeps those from `before`."""
    for key, kind in (("orders", "order"), ("absences", "absence")):
        if data.get(key):
            raise InputError(f"process.{key}: record each as an event of the kind {kind!r}")
    old = before.calendar if before else None
    kept = {"calendar": old.replace(agent_hours={})} if old else {}
    process = Instance.from_dict({**kept, **data, "horizon": _ANY_HORIZON, "orders": ()}, "process")
    if before is None:
        return process
    calendar = process.calendar
    if old and not data.get("calendar"):
        calendar = old.replace(agent_hours={a: hours for a, hours in old.agent_hours.items() if a in process.agents})
    if calendar and (old is None or calendar.start != old.start):
        zero = f"starts on {old.start}" if old else "has no dates"
        raise InputError(f"process.calendar: the office's clock {zero}, and that cannot change")
    return process.replace(name=process.name or before.name, calendar=old if calendar == old else calendar)
