"""The JSON routes, for other systems. /openapi.json describes them."""

import asyncio
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Query, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from mipotc.errors import InputError
from mipotc.office import live
from mipotc.office.events import Event
from mipotc.office.office import When
from mipotc.office.order_state import OrderStatus
from mipotc.office.overview import statuses
from mipotc.office.recording import Receipt
from mipotc.report.times import date_of
from mipotc.web.answers import ByPlanner, Call, time_in
from mipotc.web.site import Site

_T = TypeVar("_T")
_At = Annotated[str | None, Query(description="Days on the office's clock, or a date and time. Default: the present.")]
_EVENT = {
    "type": "object",
    "required": ["kind"],
    "properties": {
        "kind": {"enum": ["order", "cancel", "start", "finish", "absence", "assign", "undo", "progress", "process"]},
        "at": {"type": ["number", "string"], "description": "Days, or a date and time. Default: the present."},
        "id": {"type": "string", "description": "With an id, an event that is sent again counts once."},
        "order": {"type": ["string", "object"], "description": "An order's id; for the kind order, the order itself."},
        "stage": {"type": "string"},
        "agent": {"type": ["string", "null"]},
        "back_to": {"type": "string", "description": "Of a finish: the stage to which it sends the order back."},
        "from": {"type": ["number", "string"], "description": "Of an absence."},
        "to": {"type": ["number", "string"], "description": "Of an absence."},
        "event": {"type": "string", "description": "Of an undo: the id of the event that was a mistake."},
    },
    "examples": [{"kind": "finish", "id": "scan-881", "order": "1041", "stage": "Picking"}],
}
_BODY = {
    "required": True,
    "content": {"application/json": {"schema": {"oneOf": [_EVENT, {"type": "array", "items": _EVENT}]}}},
}


class Refusal(BaseModel):
    detail: str = Field(description="The cause.")


class RecordedEvents(BaseModel):
    ids: list[str] = Field(description="For each event its id, or else its place in the journal, as #12.")
    remarks: list[str] = Field(description="What is irregular about them. They are recorded all the same.")
    skipped: int = Field(description="How many were recorded already.")


class EventList(BaseModel):
    events: list[dict[str, Any]]


class OrderNews(BaseModel):
    id: str
    status: OrderStatus
    likely_completion: float | None = Field(default=None, description="Of an open order, in days on the clock.")
    likely_completion_at: datetime | None = Field(default=None, description="The same as a date, with a calendar.")
    on_time_probability: float | None = None


class OrderList(BaseModel):
    orders: list[OrderNews]


class NextTask(BaseModel):
    order: str
    stage: str
    agent: str
    reason: str


class NextTasks(BaseModel):
    starts: list[NextTask]


_CAUSES = {
    401: "The token is missing or wrong.",
    413: "The body is too large.",
    422: "An event or a parameter is wrong.",
}
router = APIRouter(
    prefix="/api",
    dependencies=[Security(HTTPBearer(auto_error=False, description="The planner's token."))],
    responses={status: {"model": Refusal, "description": cause} for status, cause in _CAUSES.items()},
)


@router.post("/events", openapi_extra={"requestBody": _BODY})
async def record_events(call: ByPlanner) -> RecordedEvents:
    """Record an event or a list of them: all or none. The answer comes once they are safe on disk."""
    receipt = await run_in_threadpool(_record, call.site, await call.request.body())
    return RecordedEvents(**receipt._asdict())


def _record(site: Site, body: bytes) -> Receipt:
    try:
        data = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {error}") from None
    with site.office.transaction() as office:
        now = site.present()

        def timed(event: Event) -> Event:
            """An event that is sent again without a time has the time that it got at first."""
            if not isinstance(event, dict) or event.get("at") is not None:
                return event
            first = office.event(str(name)) if isinstance(name := event.get("id"), str | int) else None
            return event | {"at": first["at"] if first else now}

        receipt = office.record([timed(event) for event in data] if isinstance(data, list) else timed(data))
    site.look()
    return receipt


@router.get("/events")
def list_events(
    call: ByPlanner,
    since: Annotated[int, Query(ge=0, lt=2**60, description="Leave out so many events at the beginning.")] = 0,
    limit: Annotated[int | None, Query(ge=0, lt=2**60, description="Give at most so many. Default: all.")] = None,
) -> EventList:
    """The journal, in the order of recording."""
    return EventList.model_construct(events=call.site.office.events(since, limit))


@router.get("/orders", response_model_exclude_none=True)
async def list_orders(call: ByPlanner, at: _At = None, status: Literal["open"] | None = None) -> OrderList:
    """Every order, or only the open ones. An open one has its likely completion and its chance of being on time."""
    site = call.site

    def answer(when: When) -> OrderList:
        state = site.office.state(when)
        prospects, calendar, rows = live.outlook(state).orders, state.process.calendar, []
        for name, found in statuses(site.office, state, closed=status is None).items():
            rows.append(row := OrderNews(id=name, status=found))
            if found == "open" and (prospect := prospects.get(name)):
                row.likely_completion = time = prospect.likely_completion
                row.likely_completion_at = date_of(calendar, time, end=True) if calendar else None
                row.on_time_probability = prospect.on_time_probability
        return OrderList(orders=rows)

    return await _decided(call, f"orders {status}", at, answer)


@router.get("/next")
async def next_tasks(call: ByPlanner, at: _At = None) -> NextTasks:
    """The tasks that should begin now, and by whom. It records nothing."""
    starts = await _decided(call, "next", at, call.site.office.dispatch)
    return NextTasks(starts=[NextTask.model_validate(start, from_attributes=True) for start in starts])


@dataclass
class _Decision:
    """The last answer of one route, and how many changes the site had noticed when it was begun."""

    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    at: str | None = None
    noticed: int = -1
    answer: Any = None


async def _decided(call: Call, name: str, at: str | None, decide: Callable[[When], _T]) -> _T:
    """Callers queue without holding a thread, and those who ask while one answer is being made share the next."""
    site, last = call.site, call.request.app.state.decisions.setdefault(name, _Decision())
    await run_in_threadpool(site.look)
    noticed = site.noticed
    async with last.turn:
        if last.at != at or last.noticed < noticed:
            noticed = site.noticed
            answer = await run_in_threadpool(decide, time_in(at) if at else site.present())
            last.at, last.noticed, last.answer = at, noticed, answer
        return last.answer
