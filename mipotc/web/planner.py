"""The planner's pages: today, giving a task to someone, the people, the journal, the workbook and the clock."""

from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Form, Query
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from mipotc.errors import ConflictError, InputError, unknown
from mipotc.io.sheet_writer import write_workbook
from mipotc.office import live
from mipotc.office.events import Event
from mipotc.office.office import Office
from mipotc.office.taps import absences, undone
from mipotc.office.what_if import AssignmentCost, assignment_cost
from mipotc.report.contents import contents_of
from mipotc.report.work_lists import workbook_sheets
from mipotc.web.access import Visitor, new_token
from mipotc.web.answers import ByAnyone, ByPlanner, Seen, Text, address
from mipotc.web.charts import agents_chart

router = APIRouter()
_LATEST, _JOURNAL_PAGE = 6, 100
_MOST_COMPARED = 6
"""Each candidate for a task costs one outlook."""
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class JournalLine(NamedTuple):
    number: int
    event: Event
    undone: bool
    about: Event | None
    """What an undo undoes."""


def _lines(office: Office, last: int, count: int) -> Iterator[JournalLine]:
    """The newest first."""
    first = max(last - count, 0)
    for number, event in reversed(list(enumerate(office.events(first, last - first), first + 1))):
        about = office.event(event["event"]) if event["kind"] == "undo" else None
        yield JournalLine(number, event, undone(office, number), about)


@router.get("/")
def today(call: ByAnyone) -> Response:
    """Everyone's front page."""
    site, home = call.site, {"clerk": "/work", "sales": "/quote"}.get(call.visitor.role)
    if home or not site.is_set_up:
        return RedirectResponse(home or "/import", 303)
    snapshot = site.snapshot()

    def render() -> str:
        foresight, lines = snapshot.overview.foresight, list(_lines(site.office, snapshot.version, _LATEST))
        chart = foresight and site.shared("chart", foresight, lambda: agents_chart(foresight))
        return call.render("today.html", snapshot, chart=chart, lines=lines)

    return HTMLResponse(site.shared("today", snapshot, render))


@router.get("/assign")
def choose(call: ByPlanner, order: str, stage: str, agent: str | None = None, job: str = "") -> Response:
    site, snapshot = call.site, call.site.snapshot()
    state, found = snapshot.overview.state, snapshot.overview.open.get(order)
    if found is None or stage not in found.left:
        return call.page("problem.html", cause=f"{stage} of order {order} no longer waits for anyone.")
    team = list(found.order.times_at(state.process._stage_named[stage]))
    if agent is not None and agent not in team:
        raise InputError(f"{agent} does not do {stage}.")
    if costs := site.jobs.find("assign", job):
        return call.page("assign.html", snapshot, order=found, stage=stage, team=team, chosen=agent, job=costs)

    def compare(say: Callable[[str], None]) -> dict[str | None, AssignmentCost]:
        say("Playing out the days ahead as things stand")
        before, costs = live.outlook(state), {}
        candidates = list(dict.fromkeys([agent or team[0], *team]))[:_MOST_COMPARED]
        for name in [*candidates, *([None] if stage in found.assigned else [])]:
            say(f"Playing them out with {name or 'nobody chosen'}")
            costs[name] = assignment_cost(state, before, order, stage, name)
        return costs

    job = site.jobs.start("assign", None, compare).id
    return RedirectResponse(address("/assign", order=order, stage=stage, agent=agent, job=job), 303)


@router.post("/assign")
def assign(call: ByPlanner, order: Text, stage: Text, seen: Seen, agent: Text = "") -> Response:
    return call.record({"kind": "assign", "order": order, "stage": stage, "agent": agent or None}, seen, go="/")


@router.get("/people")
def people(call: ByPlanner) -> Response:
    snapshot = call.site.snapshot()
    return call.page("people.html", snapshot, absences=absences(call.site.office, snapshot.overview.state.now))


@router.post("/links")
def link(call: ByPlanner, agent: Text = "", revoke: Annotated[bool, Form()] = False) -> Response:
    """Without an agent it is the link of sales. A new link is shown once, and replaces the old."""
    office, visitor = call.site.office, Visitor("clerk", agent) if agent else Visitor("sales")
    if agent and not revoke and agent not in office.process.agents:
        raise InputError(unknown("person", agent, office.process.agents))
    token = None if revoke else new_token()
    call.site.keys.change(office.settings, visitor, token)
    call.site.changed()
    if token is None:
        return call.reply(f"The link of {visitor.name} no longer opens anything.")
    made = {
        "said": f"Send this link to {visitor.name}. It is shown only once.",
        "link": f"{call.request.base_url}?token={token}",
    }
    return JSONResponse(made) if call.wants_json else call.page("problem.html", cause=" ".join(made.values()))


@router.get("/journal")
def journal(call: ByPlanner, last: Annotated[int | None, Query(ge=0)] = None) -> Response:
    snapshot = call.site.snapshot()
    last = snapshot.version if last is None else min(last, snapshot.version)
    lines = list(_lines(call.site.office, last, _JOURNAL_PAGE))
    return call.page("journal.html", snapshot, lines=lines, older=last - _JOURNAL_PAGE)


@router.get("/schedule.xlsx")
def workbook(call: ByPlanner) -> Response:
    result = call.site.office.plan(call.site.present())
    assert result.revised_instance
    with TemporaryDirectory() as folder:
        write_workbook(workbook_sheets(contents_of(result.revised_instance, result)), path := Path(folder, "a.xlsx"))
        headers = {"Content-Disposition": 'attachment; filename="schedule.xlsx"'}
        return Response(path.read_bytes(), media_type=_WORKBOOK, headers=headers)


@router.post("/clock")
def move_on(call: ByPlanner, days: Annotated[float, Form(gt=0, le=5)], since: Annotated[float, Form()]) -> Response:
    """It moves on from the time that the page showed, so a double tap moves it once."""
    site = call.site
    if demo := site.demo:
        if not site.jobs.running("clock") and since + days > site.office.time(demo.now):
            site.jobs.start("clock", None, lambda say: demo.play(since + days, site.look))
    elif site.office.process.calendar is None:
        site.day = max(site.day, since + days)
    else:
        raise ConflictError("This office goes by the real time.")
    site.changed()
    return call.reply()
