"""Each guard, on a server that the test starts."""

import re
import subprocess
import sys

import httpx
import pytest

from mipotc import Office
from mipotc.web import api, clerk, importing, planner, sales
from mipotc.web.guards import SizeLimits
from tests.office.offices import arrival, finish, office_of
from tests.web.conftest import PATIENCE, TOKEN

ROUTES = [
    (m, route.path)
    for part in (api, clerk, importing, planner, sales)
    for route in part.router.routes
    for m in route.methods
]
ROUTES += [("GET", "/openapi.json")]
EVENT = finish("b", "Entry", 1)


def statuses(client):
    return {route: client.request(*route).status_code for route in ROUTES}


@pytest.mark.parametrize("token", [None, "wrong", TOKEN[:-1], TOKEN + "x"])
def test_every_route_needs_the_token(served, token):
    with served.client(token) as client:
        assert {*statuses(client).values(), client.get("/assets/page.js").status_code} == {401}


@pytest.mark.parametrize(
    ("agent", "opens"),
    [("Eli", "/ /work /start /finish /away /back /undo"), ("", "/ /orders /order /quote /quote/accept")],
)
def test_a_link_opens_only_its_own_pages_until_it_is_revoked(served, planner, agent, opens):
    with served.client(served.token_of(agent)) as client:
        assert {path for (_, path), status in statuses(client).items() if status != 403} == set(opens.split())
        planner.post("/links", data={"agent": agent, "revoke": True})
        assert client.get("/").status_code == 401


def test_a_clerk_acts_only_in_their_own_name(served, planner):
    planner.post("/api/events", json=EVENT | {"id": "theirs"})
    with served.client(served.token_of("Eli")) as eli:
        answers = [
            eli.get("/work?agent=Fay"),
            eli.post("/start", data={"order": "a", "stage": "Pick", "agent": "Fay", "seen": 1}),
            eli.post("/undo", data={"event": "theirs", "seen": 1}),
        ]
    assert ([answer.status_code for answer in answers], served.site.office.version) == ([403] * 3, 1)


def test_the_token_leaves_the_address_for_a_strict_cookie(served):
    with served.client(None) as client:
        answer = client.get(served.link)
        assert (answer.status_code, answer.headers["location"]) == (303, "/")
        assert {"httponly", "samesite=strict"} <= set(answer.headers["set-cookie"].lower().split("; "))
        assert "default-src 'none'" in client.get("/").raise_for_status().headers["content-security-policy"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 400),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_another_host_or_site_is_refused(served, planner, headers, status):
    assert (planner.post("/api/events", json=EVENT, headers=headers).status_code, served.site.office.version) == (
        status,
        0,
    )


@pytest.mark.parametrize("path", ["/api/events", "/import"])
def test_too_large_a_body_is_refused_whatever_length_it_declares(serve, path):
    with serve(office_of(), limits=SizeLimits(1000, 1000)).client() as client:
        assert [client.post(path, content=body).status_code for body in (b"x" * 1001, iter([b"x" * 600] * 2))] == [
            413
        ] * 2


def test_names_stay_text_on_every_page(serve):
    name = '<img src=x>"{{7*7}}'
    stages = [{"name": name, "processing_times": {name: 1}}]
    served = serve(office_of(name, stages=stages, name=name))
    with served.client() as client:
        client.get("/api/next")
        for path in ("/", "/orders", "/order", "/work", "/people", "/assign", "/journal", "/quote"):
            query = {"id": name, "agent": name, "order": name, "stage": name}
            page = client.get(path, params=query, follow_redirects=True).raise_for_status().text
            assert ("<img" in page, "&lt;img src=x&gt;&#34;{{7*7}}" in page) == (False, True), path


def test_what_was_answered_survives_a_kill_and_no_log_has_the_token(tmp_path):
    office_of(path=tmp_path / "office.db").close()
    command = [sys.executable, "-m", "mipotc", "serve", tmp_path / "office.db", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            link = server.stdout.readline().strip()
            address, token = re.fullmatch(r"(http://127\.0\.0\.1:\d+)/\?token=(\S+)", link).groups()
            with httpx.Client(timeout=PATIENCE, trust_env=False) as client:
                client.get(link)
                for n in range(10):
                    client.post(f"{address}/api/events", json=arrival(str(n))).raise_for_status()
        finally:
            server.kill()
        assert token not in "".join(server.communicate())
    with Office.open(tmp_path / "office.db") as office:
        assert len(office.orders) == 10
