"""The JSON routes, and the forms without a browser."""

from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import openpyxl
import pytest

from tests.office.offices import finish
from tests.web.conftest import eventually

PICK = {"order": "a", "stage": "Pick", "seen": 0}
PROCESS = "stage,agent,processing_time\nEntry,Ana,1h\nPick,Eli,3h\n"


def test_events_go_in_and_come_out(planner):
    events = [finish("b", "Entry", 1, id="scan"), {"kind": "cancel", "order": "a", "id": "call"}]
    assert [planner.post("/api/events", json=events).json()["skipped"] for _ in range(2)] == [0, 2]
    assert planner.get("/api/events").json() == {"events": [events[0], events[1] | {"at": 0}]}
    assert planner.get("/api/events?since=1&limit=5").json()["events"][0]["id"] == "call"


@pytest.mark.parametrize(
    ("body", "cause"), [(b"{", "not JSON"), (b"[1]", "should be an object"), (b'{"kind":"cancel","order":"z"}', "'z'")]
)
def test_a_bad_event_gets_its_cause(planner, body, cause):
    answer = planner.post("/api/events", content=body)
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


def test_orders_and_next_are_the_librarys(served, planner):
    starts = planner.get("/api/next?at=0.5").json()["starts"]
    assert starts == [start._asdict() for start in served.site.office.dispatch(0.5)] != []
    planner.post("/api/events", json={"kind": "cancel", "at": 0, "order": "b"})
    first, second = planner.get("/api/orders?at=0").json()["orders"]
    assert (first["on_time_probability"], first["likely_completion"]) == (1, pytest.approx(0.75, abs=0.1))
    assert second == {"id": "b", "status": "cancelled"}
    assert planner.get("/api/next?at=soon").status_code == 422
    assert set(planner.get("/openapi.json").json()["paths"]) == {"/api/events", "/api/orders", "/api/next"}


def test_a_double_tap_counts_once(served, planner):
    assert [planner.post("/start", data=PICK | {"agent": "Eli"}).status_code for _ in range(2)] == [200, 200]
    assert served.site.office.version == 1


def test_two_clerks_never_get_the_same_task(served, planner):
    with ThreadPoolExecutor() as pool:
        answers = pool.map(lambda agent: planner.post("/start", data=PICK | {"agent": agent}), ["Eli", "Fay"])
    assert (sorted(answer.status_code for answer in answers), served.site.office.version) == ([200, 409], 1)


def test_a_stale_page_does_not_overwrite_a_newer_choice(served, planner):
    assert [planner.post("/assign", data=PICK | {"agent": agent}).status_code for agent in ("Fay", "Eli")] == [200, 409]
    assert served.site.office.orders["a"].assigned == {"Pick": "Fay"}


def test_the_workbook_has_the_lists(planner):
    book = openpyxl.load_workbook(BytesIO(planner.get("/schedule.xlsx").content))
    assert any("Gus" in row for sheet in book for row in sheet.values)


def dropped_in(served, client, **files):
    """The job that has read them."""
    name = client.post("/import", files=files).json()["go"].partition("job=")[2]
    return eventually(lambda: (job := served.site.jobs.find("import", name)).done and job)


def test_an_upload_chooses_no_path_and_keeps_nothing_until_it_is_accepted(serve, tmp_path):
    served, export = serve(), (f"../..{tmp_path}/orders.csv", "id,release,due,revenue\nA,0,3,100\n")
    with served.client() as client:
        job = dropped_in(served, client, export=export, process=("my-process.csv", PROCESS))
        assert list(tmp_path.iterdir()) == []
        assert [client.post("/import/accept", data={"job": job.id}).status_code for _ in range(2)] == [200, 200]
    assert (list(served.site.office.orders), list(tmp_path.iterdir())) == (["A"], [tmp_path / "office.db"])
    assert (served.site.office.settings["options"], served.site.office.process.name) == ({}, "Office")
    assert "my-process.csv: columns read" in " ".join(map(job.asked.in_users_words, job.answer.notes))


def test_an_export_is_shown_again_if_it_has_come_to_mean_something_else(served, planner):
    job = dropped_in(served, planner, export=("orders.csv", "id,release,due,revenue\na,0,10,100\nb,0,10,7\n"))
    planner.post("/api/events", json={"kind": "cancel", "order": "b"})
    assert planner.post("/import/accept", data={"job": job.id}).json()["go"].startswith("/import?job=")
    assert served.site.office.version == 1
