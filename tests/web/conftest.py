"""Servers that the tests start on loopback, and the system's Chromium."""

import os
import shutil
import time
from contextlib import ExitStack, closing
from threading import Thread

import httpx
import pytest

from mipotc.web.server import listen, server_of
from mipotc.web.site import Site
from tests.helpers import order
from tests.office.offices import office_of

TOKEN = "a-token-for-the-tests-only"
PATIENCE = 240
"""Seconds. The first dispatch on a machine compiles."""


class Served:
    def __init__(self, site, port):
        self.site, self.address = site, f"http://127.0.0.1:{port}"
        self.link = f"{self.address}/?token={TOKEN}"

    def client(self, token=TOKEN):
        headers = {"Accept": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        return httpx.Client(base_url=self.address, headers=headers, timeout=PATIENCE, trust_env=False)

    def token_of(self, agent):
        """A new link's. Without an agent it is that of sales."""
        with self.client() as planner:
            return planner.post("/links", data={"agent": agent}).json()["link"].partition("token=")[2]


def eventually(look):
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def serve(tmp_path):
    def serve(office=None, demo=None, limits=None):
        site = stack.enter_context(closing(Site(tmp_path / "office.db", TOKEN, office, demo)))
        listener = stack.enter_context(closing(listen("127.0.0.1", 0)))
        server = server_of(site, "127.0.0.1", limits=limits)
        (thread := Thread(target=server.run, args=([listener],), daemon=True)).start()
        stack.callback(thread.join)
        stack.callback(setattr, server, "should_exit", True)
        return Served(site, listener.getsockname()[1])

    with ExitStack() as stack:
        yield serve


@pytest.fixture
def served(serve, tmp_path):
    """Order a waits for Pick, and b for Entry."""
    picked_next = order("a", fixed=[{"stage": "Entry", "end": 0}])
    return serve(office_of(picked_next, "b", path=tmp_path / "office.db"))


@pytest.fixture
def planner(served):
    with served.client() as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=program)) as found:
        yield found
