"""The routes behind their guards, and what a refusal looks like."""

import re
from collections.abc import Iterable

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from mipotc._version import __version__
from mipotc.errors import ConflictError, InputError, MipotcError
from mipotc.report.rendering import environment
from mipotc.web import api, clerk, importing, planner, sales
from mipotc.web.answers import ByPlanner, Call
from mipotc.web.guards import Guards, Hosts, SizeLimits
from mipotc.web.jobs import fault_in_words
from mipotc.web.site import Site

_ASSETS = {"page.css": "text/css", "page.js": "text/javascript"}


def create_app(site: Site, host: str, names: Iterable[str] = (), limits: SizeLimits | None = None) -> ASGIApp:
    """`host` is where it listens, and `names` are further ones by which it may be called."""
    # FastAPI's own documentation pages fetch their scripts from the network.
    app = FastAPI(title="mipotc", version=__version__, openapi_url=None, redirect_slashes=False)
    app.state.site, app.state.limits, app.state.decisions = site, limits or SizeLimits(), {}
    app.include_router(api.router)
    for pages in (planner, clerk, sales, importing):
        app.include_router(pages.router, include_in_schema=False)
    assets = {name: environment("mipotc.web").get_template(name).render() for name in _ASSETS}

    @app.get("/openapi.json", include_in_schema=False)
    def description(call: ByPlanner) -> Response:
        return JSONResponse(app.openapi())

    @app.get("/assets/{name}", include_in_schema=False)
    async def asset(name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        return Response(assets[name], media_type=_ASSETS[name], headers={"Cache-Control": "private, max-age=3600"})

    for kind in (MipotcError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _refusal)
    return Guards(app, Hosts(host, names), site.keys.visitor_of, app.state.limits)


def _refusal(request: Request, error: Exception) -> Response:
    status, cause = _status_and_cause(error)
    if status == 304:
        return Response(status_code=304)
    call = Call(request)
    if call.wants_json:
        return JSONResponse({"detail": cause if call.is_api else re.sub(r"(?m)^event: ", "", cause)}, status)
    return HTMLResponse(call.render_bare("problem.html", cause=cause), status)


def _status_and_cause(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, "There is no such page." if error.status_code == 404 else error.detail
    if isinstance(error, RequestValidationError):
        return 422, "\n".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
    if not isinstance(error, MipotcError):
        return 500, fault_in_words(error)
    status = 409 if isinstance(error, ConflictError) else 422 if isinstance(error, InputError) else 503
    return status, str(error).encode(errors="backslashreplace").decode()
