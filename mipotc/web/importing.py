"""Taking in today's files, and the first ones of a new office: drop them in, see what they change, accept or not."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Form
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from starlette.datastructures import UploadFile

from mipotc.errors import Advice, ConflictError, InputError, counted
from mipotc.office.office import Office
from mipotc.web.answers import ByPlanner, Call, Text, address
from mipotc.web.guards import MEGABYTE, UPLOAD_PATH
from mipotc.web.jobs import Job
from mipotc.web.site import Site
from mipotc.web.uploads import Delivery, LogError, Upload, can_follow

router = APIRouter(prefix=UPLOAD_PATH)
_ROLES = ("export", "process", "log", "staff", "actuals")


def _target(site: Site) -> tuple[Office | Path, datetime | float | None]:
    return (site.office, site.present()) if site.is_set_up else (site.path, None)


def _advice_of(job: Job | None) -> list[Advice]:
    """The choices that its error, or else its warnings, offer."""
    causes = [] if job is None or not job.done else [job.error] if job.error else job.answer.warnings
    return list(dict.fromkeys(own for cause in causes for own in getattr(cause, "advice", ()) if can_follow(own)))


def _look_at(call: Call, delivery: Delivery, said: str = "") -> Response:
    job = call.site.jobs.start("import", delivery, lambda say: delivery.preview(*_target(call.site), say))
    return call.reply(said, go=address(UPLOAD_PATH, job=job.id))


@router.get("")
def show(call: ByPlanner, job: str = "") -> Response:
    found, limit = call.site.jobs.find("import", job), call.request.app.state.limits.upload / MEGABYTE
    return call.page("import.html", job=found, advice=_advice_of(found), limit=limit)


@router.post("")
async def drop_in(call: ByPlanner) -> Response:
    """With a `job`, its files stay unless they are replaced."""
    async with call.request.form(max_files=len(_ROLES)) as form:
        earlier = call.site.jobs.find("import", str(form.get("job", "")))
        delivery = earlier.asked if earlier else Delivery()
        sent = {role: file for role in _ROLES if isinstance(file := form.get(role), UploadFile) and file.filename}
        files = {
            role: await run_in_threadpool(Upload.of, role, file.filename or "", await file.read())
            for role, file in sent.items()
        }
        options = dict(delivery.options) | ({"hours": str(form["hours"]).strip() or None} if "hours" in form else {})
    if not (files := {**delivery.files, **files}):
        raise InputError("Please choose a file.")
    if not call.site.is_set_up and not files.keys() & {"export", "process", "log"}:
        raise InputError("A new office needs its process: add a process table or an event log.")
    return _look_at(call, replace(delivery, files=files, options=options))


@router.post("/choose")
def choose(call: ByPlanner, job: Text, number: Annotated[int, Form(ge=0)], value: Text = "") -> Response:
    found = call.site.jobs.find("import", job)
    if found is None or number >= len(advice := _advice_of(found)):
        raise InputError("These files are no longer at hand. Please drop them in again.")
    chosen, value = advice[number], value.strip()
    if (chosen.values and value not in chosen.values) or (chosen.blank and not value):
        raise InputError("Please choose a value.")
    if "=" in chosen.blank and chosen.option == "--column" and not chosen.values:
        value = f"{chosen.blank.partition('=')[0]}={value}"
    return _look_at(call, found.asked.following(chosen, value or None, for_the_log=isinstance(found.error, LogError)))


@router.post("/accept")
def accept(call: ByPlanner, job: Text, close_missing: Annotated[bool, Form()] = False) -> Response:
    site, found = call.site, call.site.jobs.finished("import", job)
    with found.lock:
        if found.used is None:
            if found.answer.intake.closes_most and not close_missing:
                raise InputError("This would close most open orders. Tick the box if that is what you mean.")
            try:
                intake = found.answer.source.accept(*_target(site), found.answer.intake, close_missing)
            except ConflictError as error:
                return _look_at(call, found.asked, str(error))
            found.used = f"{counted(len(intake.events), 'event')} recorded."
            site.open()
    site.recorded()
    return call.reply(found.used, go="/")
