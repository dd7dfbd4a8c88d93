"""The pages of sales: a date to promise, and where any order stands."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Form, Query
from fastapi.responses import RedirectResponse, Response

from mipotc.decisions.quotes import Quote
from mipotc.errors import InputError
from mipotc.office.lateness import Lateness
from mipotc.web.answers import ByPlanner, BySales, Seen, Text, address, time_in
from mipotc.web.charts import order_chart

router = APIRouter()
_ORDERS_PAGE = 50


@router.get("/orders")
def orders(
    call: BySales, q: str = "", show: str = "open", stage: str | None = None, skip: Annotated[int, Query(ge=0)] = 0
) -> Response:
    """`q` is part of an id, among all orders. A `stage` gives its queue. Otherwise `show` is open, risk or closed."""
    snapshot, known = call.site.snapshot(), call.site.office.orders
    overview, q = snapshot.overview, q.strip()
    if q and q in known:
        return RedirectResponse(address("/order", id=q), 303)
    if q:
        names = [name for name in known if q.casefold() in name.casefold()][::-1]
    elif stage:
        names = [task.order.id for queue in overview.queues if queue.stage == stage for task in queue.tasks]
    elif show == "risk":
        names = [risk.order.id for risk in overview.at_risk]
    elif show == "closed":
        names = [order.id for order in reversed(overview.state.recent) if order.status != "open"]
    else:
        names = sorted(overview.open, key=lambda name: overview.open[name].order.due)
    rows = [overview.open.get(name) or known[name] for name in names[skip : skip + _ORDERS_PAGE]]
    values = {"q": q, "show": show, "stage": stage, "skip": skip, "total": len(names), "size": _ORDERS_PAGE}
    return call.page("orders.html", snapshot, rows=rows, **values)


@router.get("/order")
def order(call: BySales, id: str) -> Response:
    snapshot = call.site.snapshot()
    overview = snapshot.overview
    if (found := overview.open.get(id) or call.site.office.orders.get(id)) is None:
        raise InputError(f"There is no order {id}.")
    lateness = Lateness(found, overview.state, overview.foresight)
    return call.page("order.html", snapshot, order=found, lateness=lateness, chart=order_chart(lateness))


@router.post("/cancel")
def cancel(call: ByPlanner, order: Text, seen: Seen) -> Response:
    return call.record({"kind": "cancel", "order": order}, seen)


@router.get("/quote")
def enquiry(call: BySales, job: str = "") -> Response:
    found = call.site.jobs.find("quote", job)
    return call.page("quote.html", job=found, asked=found.asked if found else {"confidence": "0.9"})


@router.post("/quote")
def quote(call: BySales, revenue: Text = "", type: Text = "", due: Text = "", confidence: Text = "0.9") -> Response:
    site, asked = call.site, {"revenue": revenue, "type": type, "due": due, "confidence": confidence}
    options: dict[str, Any] = {
        "revenue": _number("The amount", revenue),
        "confidence": _number("The confidence", confidence),
    }
    options |= {"type": type or None, "due": time_in(due) if due else None}
    office = site.office

    def search(say: Callable[[str], None]) -> Quote:
        say("Looking for the earliest date that makes no other order late")
        return office.quote(site.present(), **options)

    return call.reply(go=address("/quote", job=site.jobs.start("quote", asked, search).id))


def _number(name: str, text: str) -> float:
    if isinstance(number := time_in(text), str) or not 0 <= number < 1e15:
        raise InputError(f"{name} should be a number, 0 or more, such as 1250.50.")
    return number


@router.post("/quote/accept")
def accept(call: BySales, job: Text, id: Annotated[str, Form()] = "") -> Response:
    site, found, id = call.site, call.site.jobs.finished("quote", job), id.strip()
    if not id:
        raise InputError("Please give the order's number.")
    with found.lock:
        if found.used not in (None, id):
            raise InputError(f"This quote has become order {found.used}. Another order needs its own.")
        if found.used is None:
            site.office.accept(found.answer, id, at=site.present(), by=call.visitor.name)
            found.used = id
    site.recorded()
    return call.reply(f"Order {id} is promised.", go=address("/order", id=id))
