"""What all routes are made of: who may come in, a page, and the answer to a form."""

import json
from collections.abc import Callable, Coroutine
from hashlib import sha256
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Form, HTTPException, Request
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from mipotc.data.schedule import outcome_of
from mipotc.office.events import Event
from mipotc.office.overview import SAFE, on_time
from mipotc.office.taps import tap
from mipotc.report.rendering import environment
from mipotc.web.access import Role, Visitor
from mipotc.web.site import Site, Snapshot
from mipotc.web.words import Words

Text = Annotated[str, Form()]
Seen = Annotated[int, Form()]
"""The length of the journal in the view from which a form was sent."""


class Call:
    """One request, by a visitor whose token is known."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.site: Site = request.app.state.site
        self.visitor: Visitor = request.state.visitor
        self._stamp = self.site.stamp

    @property
    def is_api(self) -> bool:
        return self.request.url.path.startswith("/api/")

    @property
    def wants_json(self) -> bool:
        return self.is_api or "application/json" in self.request.headers.get("accept", "")

    def words(self) -> Words:
        return Words(self.site.office.process, self.site.present())

    def render_bare(self, template: str, **values: Any) -> str:
        """A page that needs nothing of the office."""
        common = {"site": self.site, "visitor": self.visitor, "path": self.request.url.path, "address": address}
        common |= {"safe": SAFE, "on_time": on_time, "outcome_of": outcome_of}
        blank = {"stamp": "", "instance": None, "words": None}
        return environment("mipotc.web").get_template(template).render(common | blank | values)

    def render(self, template: str, snapshot: Snapshot | None = None, **values: Any) -> str:
        """A page that keeps itself fresh."""
        if snapshot := snapshot or (self.site.snapshot() if self.site.is_set_up else None):
            overview, process = snapshot.overview, snapshot.overview.state.process
            values |= {"instance": process, "words": Words(process, snapshot.at), "seen": snapshot.version}
            values |= {"overview": overview, "now": overview.state.now}
        return self.render_bare(template, stamp=self._stamp, **values)

    def page(self, template: str, snapshot: Snapshot | None = None, **values: Any) -> Response:
        return HTMLResponse(self.render(template, snapshot, **values))

    def reply(self, said: str = "", *, go: str | None = None, undo: str | None = None) -> Response:
        """The script shows `said`, with a button to `undo` an event. Without the script, the page is loaded again."""
        if not self.wants_json:
            back = "/" + self.request.headers.get("referer", "").split("/", 3)[-1].lstrip("/\\")
            return RedirectResponse(go or back, 303)
        return JSONResponse({"said": said, "go": go, "undo": undo, "seen": self.site.office.version if undo else None})

    def record(self, event: Event, seen: int, *, same: object = None, go: str | None = None) -> Response:
        """The same form from the same view gets the same id. `same` stands for an event that depends on the time."""
        content = json.dumps([self.visitor, seen, event if same is None else same]).encode()
        name = f"page-{sha256(content).hexdigest()[:20]}"
        receipt = tap(self.site.office, {**event, "at": self.site.present(), "id": name, "by": self.visitor.name}, seen)
        self.site.recorded()
        if event["kind"] == "undo":
            return self.reply("That is undone.", go=go)
        return self.reply(self.words().event(self.site.office.event(receipt.ids[0]) or event), go=go, undo=name)


def address(path: str, **query: object) -> str:
    """Names go into the query, where any text is safe."""
    return f"{path}?{urlencode({key: value for key, value in query.items() if value is not None})}".rstrip("?")


def time_in(text: str) -> float | str:
    """Days, or a date as it was written."""
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _open_to(*roles: Role) -> Callable[[Request], Coroutine[Any, Any, Call]]:
    async def admit(request: Request) -> Call:
        call = Call(request)
        if call.visitor.role not in roles:
            raise HTTPException(403, "Your link does not open this.")
        if request.method == "GET" and request.headers.get("if-none-match") == call.site.stamp:
            raise HTTPException(304)
        return call

    return admit


ByPlanner = Annotated[Call, Depends(_open_to("planner"))]
BySales = Annotated[Call, Depends(_open_to("planner", "sales"))]
ByClerk = Annotated[Call, Depends(_open_to("planner", "clerk"))]
ByAnyone = Annotated[Call, Depends(_open_to("planner", "sales", "clerk"))]
