"""What every request passes before it reaches a route: its host, its origin, its token and its size."""

import asyncio
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from ipaddress import ip_address
from urllib.parse import quote, urlencode, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mipotc.web.access import Visitor

MEGABYTE = 1_000_000
UPLOAD_PATH = "/import"
_COOKIE_SECONDS = 365 * 24 * 3600
_PATIENCE_SECONDS = 0.5
"""How long the rest of a refused body may pause. A sender that is cut off in mid-flow never sees the refusal."""

_HEADERS = {
    # The chart places its bars with style attributes. Scripts and style sheets come from this server alone.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "style-src-attr 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; form-action 'self'; "
    "frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class SizeLimits:
    """The largest request, in bytes."""

    upload: int = 50 * MEGABYTE
    other: int = 10 * MEGABYTE


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Hosts:
    """The names by which the server may be called. Another site's name that points here is not among them.

    On loopback they are loopback's own. On a network they are also any IP address, and this machine's name.
    """

    def __init__(self, listening: str, names: Iterable[str] = ()) -> None:
        self._on_a_network = not is_loopback(listening)
        machine = (listening, socket.gethostname(), f"{socket.gethostname()}.local") if self._on_a_network else ()
        self._names = {name.lower() for name in (*machine, *names)}

    def __contains__(self, header: str) -> bool:
        try:
            parts = urlsplit(f"//{header}")
            name, _ = parts.hostname or "", parts.port
            if parts.netloc != header or "@" in header:
                return False
            return is_loopback(name) or name in self._names or (self._on_a_network and bool(ip_address(name)))
        except ValueError:
            return False


class Guards:
    """Middleware. A request that passes has its Visitor in `request.state.visitor`."""

    def __init__(
        self, app: ASGIApp, hosts: Hosts, visitor_of: Callable[[str], Visitor | None], limits: SizeLimits
    ) -> None:
        self._app, self._hosts, self._visitor_of, self._limits = app, hosts, visitor_of, limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        if answer := self._turned_away(request):
            return await answer(scope, receive, with_headers)
        limit = self._limits.upload if scope["path"].startswith(UPLOAD_PATH) else self._limits.other
        if (body := await _body(request, receive, limit)) is None:
            answer = _refusal(request, 413, f"That is too large: the limit is {limit / MEGABYTE:g} MB.")
            return await answer(scope, receive, with_headers)
        unread = [body]

        async def replayed() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, replayed, with_headers)

    def _turned_away(self, request: Request) -> Response | None:
        if request.headers.get("host", "") not in self._hosts:
            return _refusal(request, 400, "This server is not known by that name. Start it with --name to allow one.")
        if _from_another_site(request):
            return _refusal(request, 403, "Requests from other sites are refused.")
        is_link = request.method == "GET" and "token" in request.query_params and not _wants_json(request)
        token = request.query_params["token"] if is_link else _token_of(request)
        if (visitor := self._visitor_of(token)) is None:
            cause = "The token is missing or wrong. Open the address that mipotc serve printed, or ask for a new link."
            return _refusal(request, 401, cause, {"WWW-Authenticate": "Bearer"})
        request.state.visitor = visitor
        return _into_a_cookie(request, token) if is_link else None


def _from_another_site(request: Request) -> bool:
    """Following a link from elsewhere is allowed: it changes nothing, and the browser keeps the cookie back."""
    headers = request.headers
    reads = request.method in ("GET", "HEAD")
    if (origin := headers.get("origin", None if reads else headers.get("referer"))) is not None:
        return origin.lower().split("/")[2:3] != [headers["host"].lower()]
    follows_link = reads and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and not follows_link


def _cookie_name(request: Request) -> str:
    """Cookies know no ports, so each office on a machine names its own."""
    return f"mipotc-{request.scope['server'][1]}"


def _token_of(request: Request) -> str:
    if "authorization" in request.headers:
        scheme, _, token = request.headers["authorization"].partition(" ")
        return token.strip() if scheme.lower() == "bearer" else ""
    return request.cookies.get(_cookie_name(request), "")


def _into_a_cookie(request: Request, token: str) -> Response:
    """Go on to the same address without the token.

    After a link on another site, such as a web mail, a browser would keep a strict cookie back from a redirect. It
    gets a page of ours that moves on instead. So does a browser that does not say where it comes from.
    """
    rest = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
    address = f"/{quote(request.scope['path'].lstrip('/'))}{'?' * bool(rest)}{rest}"
    unsaid = "cross-site" if "upgrade-insecure-requests" in request.headers else "none"
    answer: Response = RedirectResponse(address, 303)
    if request.headers.get("sec-fetch-site", unsaid) == "cross-site":
        answer = HTMLResponse(f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={escape(address)}">')
    secure = request.scope["scheme"] == "https"
    answer.set_cookie(_cookie_name(request), token, _COOKIE_SECONDS, httponly=True, samesite="strict", secure=secure)
    answer.headers["Referrer-Policy"] = "no-referrer"
    return answer


async def _body(request: Request, receive: Receive, limit: int) -> Message | None:
    """The whole body as one message; None if it is too large, whatever length it declares."""
    declared = request.headers.get("content-length", "0")
    chunks: list[bytes] = []
    size, more = 0, True
    while more and max(size, int(declared)) <= limit:
        if (message := await receive())["type"] != "http.request":
            return message
        chunks.append(message.get("body", b""))
        size, more = size + len(chunks[-1]), message.get("more_body", False)
    if max(size, int(declared)) <= limit:
        return {"type": "http.request", "body": b"".join(chunks)}
    with suppress(TimeoutError):
        while more and "expect" not in request.headers:
            more = (await asyncio.wait_for(receive(), _PATIENCE_SECONDS)).get("more_body", False)
    return None


def _wants_json(request: Request) -> bool:
    return bool(request.scope["path"].startswith(("/api/", "/openapi.json")))


def _refusal(request: Request, status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    """It needs no style sheet, which would need a token too."""
    if _wants_json(request) or "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"detail": cause}, status, headers)
    page = (
        '<!DOCTYPE html><html lang="en"><meta name="viewport" content="width=device-width"><title>mipotc</title>'
        '<body style="font:17px/1.5 system-ui,sans-serif;color:#1c2430;max-width:30em;margin:18vh auto;padding:24px">'
        f'<h1>That did not open</h1><p role="alert">{escape(cause)}</p><p><a href="/">Try the front page</a></p>'
    )
    return HTMLResponse(page, status, headers)
