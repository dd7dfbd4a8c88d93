"""Starting and stopping the server."""

import os
import socket
import ssl
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from mipotc.errors import InputError
from mipotc.io.files import check_writable
from mipotc.office.office import Office
from mipotc.web.access import new_token
from mipotc.web.app import create_app
from mipotc.web.demo import Demo
from mipotc.web.guards import SizeLimits, is_loopback
from mipotc.web.site import Site

TOKEN_VARIABLE = "MIPOTC_TOKEN"
USUAL_PORT = 8040
_SHORTEST_TOKEN = 20
_SWITCH_SECONDS = 0.001
"""How long the dispatcher's thread may keep a request waiting for the interpreter. Python's own value is 0.005."""


def serve(
    path: Path | None,
    *,
    demo: bool = False,
    host: str = "127.0.0.1",
    port: int | None = None,
    names: Sequence[str] = (),
    certificate: Path | None = None,
    key: Path | None = None,
    on_ready: Callable[[str], None],
    on_warning: Callable[[str], None],
) -> None:
    """Run until Ctrl-C. `on_ready` is told the address to open, once that can be called."""
    token = os.environ.get(TOKEN_VARIABLE) or new_token()
    if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.replace("-", "").replace("_", "").isalnum()):
        raise InputError(f"{TOKEN_VARIABLE}: should have {_SHORTEST_TOKEN} or more letters, digits, - and _")
    _check_certificate(certificate, key)
    with closing(listen(host, port)) as listener, _site(path, demo, token) as site:
        server = server_of(site, host, names, certificate=certificate, key=key)
        if not is_loopback(host) and certificate is None:
            on_warning("plain HTTP can be overheard on the network, tokens too; pass --certificate and --key for HTTPS")
        scheme = "https" if certificate else "http"
        on_ready(f"{scheme}://{_shown(host, names)}:{listener.getsockname()[1]}/?token={token}")
        sys.setswitchinterval(_SWITCH_SECONDS)
        with suppress(KeyboardInterrupt):
            server.run([listener])


def server_of(
    site: Site,
    host: str,
    names: Sequence[str] = (),
    limits: SizeLimits | None = None,
    certificate: Path | None = None,
    key: Path | None = None,
) -> uvicorn.Server:
    """It keeps no log of requests, as a link holds its token."""
    config = uvicorn.Config(
        create_app(site, host, names, limits),
        access_log=False,
        log_level="warning",
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=3,
        ssl_certfile=certificate,
        ssl_keyfile=key,
    )
    return uvicorn.Server(config)


def listen(host: str, port: int | None) -> socket.socket:
    """Without a port: the usual one, or a free one if that is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, USUAL_PORT if port is None else port), family=family, backlog=512)
    except (OSError, UnicodeError) as error:
        if port is None:
            return listen(host, 0)
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; see --host and --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _shown(host: str, names: Sequence[str]) -> str:
    with suppress(ValueError):
        if ip_address(host).is_unspecified:
            host = "::1" if ":" in host else "127.0.0.1"
    return names[0] if names else f"[{host}]" if ":" in host else host


def _check_certificate(certificate: Path | None, key: Path | None) -> None:
    if key and not certificate:
        raise InputError("--key: needs --certificate")
    try:
        if certificate:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = (
            "is not a certificate with its unencrypted key, in PEM"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise InputError(f"--certificate: {' with '.join(str(p) for p in (certificate, key) if p)}: {cause}") from None


@contextmanager
def _site(path: Path | None, demo: bool, token: str) -> Iterator[Site]:
    with ExitStack() as stack:
        if demo and path is None:
            path = Path(
                stack.enter_context(TemporaryDirectory(prefix="mipotc-", ignore_cleanup_errors=True)), "demo.db"
            )
        path = path or Path("office.db")
        exists = path.exists() and (path.is_dir() or path.stat().st_size > 0)
        if not exists:
            check_writable([path])
        if demo:
            played = Demo.resume(path) if exists else Demo.begin(path)
            site = Site(path, token, played.office, played)
        else:
            site = Site(path, token, Office.open(path) if exists else None)
        with closing(site):
            yield site
