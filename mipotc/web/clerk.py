"""A person's own list and actions. The planner may open anyone's."""

from datetime import datetime, time, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Form, HTTPException
from fastapi.responses import Response

from mipotc.errors import InputError, unknown
from mipotc.office.taps import absences, come_back, earlier_stages
from mipotc.web.answers import ByClerk, Call, Seen, Text, time_in

router = APIRouter()
_LIKELY_AFTER = 5


def _own(call: Call, agent: str | None) -> str:
    if call.visitor.role == "clerk" and agent not in (None, call.visitor.agent):
        raise HTTPException(403, "Your link opens only your own list.")
    if (name := agent or call.visitor.agent or "") not in call.site.office.process.agents:
        gone = call.visitor.role == "clerk"
        raise InputError(
            f"{name} is no longer on the staff." if gone else unknown("person", name, call.site.office.process.agents)
        )
    return name


@router.get("/work")
def work(call: ByClerk, agent: str | None = None) -> Response:
    agent, snapshot = _own(call, agent), call.site.snapshot()
    overview = snapshot.overview
    away = [row for row in absences(call.site.office, overview.state.now) if row.agent == agent]
    return call.page(
        "work.html",
        snapshot,
        agent=agent,
        start=overview.next_start(agent),
        after=overview.likely_after(agent, _LIKELY_AFTER),
        can_return=any(row.begin <= overview.state.now and row.entry for row in away),
        earlier_stages=earlier_stages,
    )


@router.post("/start")
def start(call: ByClerk, order: Text, stage: Text, agent: Text, seen: Seen) -> Response:
    return call.record({"kind": "start", "order": order, "stage": stage, "agent": _own(call, agent)}, seen)


@router.post("/finish")
def finish(call: ByClerk, order: Text, stage: Text, agent: Text, seen: Seen, back_to: Text = "") -> Response:
    event = {"kind": "finish", "order": order, "stage": stage, "agent": _own(call, agent)}
    return call.record(event | ({"back_to": back_to} if back_to else {}), seen)


@router.post("/away")
def away(
    call: ByClerk,
    agent: Text,
    seen: Seen,
    begin: Text = "",
    end: Text = "",
    length: Annotated[Literal["", "hour", "today"], Form()] = "",
) -> Response:
    """From `begin` or from now, for a `length` or until `end`."""
    now = call.site.present()
    if not length and not end:
        raise InputError("Please say until when.")
    until = time_in(end) if not length else _after(now, length)
    event = {"kind": "absence", "agent": _own(call, agent), "from": time_in(begin) if begin else now, "to": until}
    return call.record(event, seen, same=[agent, begin, end, length])


def _after(now: datetime | float, length: str) -> datetime | float:
    if isinstance(now, datetime):
        return now + timedelta(hours=1) if length == "hour" else datetime.combine(now + timedelta(days=1), time())
    return now // 1 + 1


@router.post("/back")
def back(call: ByClerk, agent: Text) -> Response:
    come_back(call.site.office, _own(call, agent), call.site.present(), call.visitor.name)
    call.site.recorded()
    return call.reply(f"{agent} is back.")


@router.post("/undo")
def undo(call: ByClerk, event: Text, seen: Seen) -> Response:
    stated = call.site.office.event(event) or {}
    if call.visitor.role == "clerk" and not call.visitor.agent == stated.get("by") == stated.get("agent"):
        raise HTTPException(403, "Your link undoes only what you have reported yourself.")
    return call.record({"kind": "undo", "event": event}, seen)
