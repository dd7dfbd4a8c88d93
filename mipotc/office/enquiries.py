"""What a customer asks for, as an order to quote."""

from typing import NamedTuple

from mipotc.data.instance import Instance, Order
from mipotc.errors import InputError, unknown
from mipotc.io.moments import When, amount, moment, time_of
from mipotc.io.tables.names import spelled_as

NEW_ORDER = "quote"
"""The id of a quoted order, until it is accepted."""
_CONFIDENCE = 0.9


class Enquiry(NamedTuple):
    order: Order
    due: float | None
    confidence: float
    notes: list[str]


def enquiry_of(
    instance: Instance,
    name: str,
    release: When,
    kind: str | None,
    due: When | None,
    revenue: float | None,
    confidence: float | None,
    date_order: str | None = None,
) -> Enquiry:
    if due is not None and revenue is None:
        raise InputError("--due: needs --revenue, to tell whether that date pays")
    if confidence is not None and not 0 < amount("--confidence", confidence) < 1:
        raise InputError(f"--confidence: should lie between 0 and 1, such as 0.9 for 90% (got {confidence:g})")
    time, notes = time_of(instance, "--release", release, date_order=date_order), list[str]()
    asked = None if due is None else time_of(instance, "--due", due, end=True, date_order=date_order)
    if asked is not None and asked < time:
        raise InputError(f"--due: {due} is before the release, {moment(instance, time)}")
    known, route = None if kind is None else spelled_as(kind, instance.types), None
    if kind is not None and known is None:
        cause = unknown("type", kind, instance.types) if instance.types else "the instance has no types"
        raise InputError(f"--type: {cause}")
    if kind is None and instance.types:
        usual = {order.route for order in instance.orders if order.type is None}
        route = usual.pop() if len(usual) == 1 else None
        way = "takes the usual route" if route else "passes every stage"
        notes.append(f"With no --type the order {way}. The types are {', '.join(instance.types)}.")
    if confidence is not None and not instance.uncertain:
        notes.append("No time varies in this instance, so --confidence changes nothing; see --variability.")
    worth = amount("--revenue", revenue or 0.0)
    order = Order(id=name, release=time, due=time, revenue=worth, backlog_penalty=0, type=known, route=route)
    return Enquiry(order, asked, confidence or _CONFIDENCE, notes)
