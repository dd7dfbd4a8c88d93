"""The planner, a clerk and sales, each in a real browser."""

from contextlib import closing
from pathlib import Path

import pytest

from mipotc.web.demo import Demo
from tests.helpers import order
from tests.office.offices import office_of
from tests.web.conftest import PATIENCE, eventually

DESK, PHONE = {"width": 1360, "height": 900}, {"width": 375, "height": 740}
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def visit(browser):
    """Each visit is another person's. A fault in the script, or a request to another server, fails the test."""
    faults, contexts = [], []

    def visit(served, token=None, size=DESK):
        contexts.append(browser.new_context(viewport=size))
        page = contexts[-1].new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: served.address in request.url or faults.append(request.url))
        page.goto(f"{served.address}/?token={token}" if token else served.link)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []


def press(page, name):
    """By keyboard alone."""
    target = page.locator(f":is(a, button:enabled, summary):text-is('{name}')").first
    target.wait_for()
    for _ in range(200):
        if target.evaluate("element => element === document.activeElement"):
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    pytest.fail(f"the keyboard does not reach {name}")


def kinds(served):
    return [event["kind"] for event in served.site.office.events()]


def table(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


@pytest.mark.parametrize("size", [DESK, PHONE], ids=["desk", "phone"])
def test_a_clerk_starts_finishes_and_leaves_and_the_planner_sees_it(served, visit, size):
    planner, eli = visit(served), visit(served, served.token_of("Eli"), size)
    assert "token" not in eli.url
    eli.get_by_text("Why this one?").wait_for()
    eli.get_by_role("button", name="Start").dblclick()
    planner.locator("[data-agent=Eli]", has_text="Pick").locator(".stage").wait_for()
    press(eli, "Send back")
    press(eli, "To Entry")
    eventually(lambda: served.site.office.orders["a"].left == ("Entry", "Pick", "Ship"))
    press(eli, "Undo")
    press(eli, "Done")
    eli.get_by_text("Nothing to start now").wait_for()
    press(eli, "I am away")
    press(eli, "For the rest of today")
    planner.get_by_text("Away until").wait_for()
    assert kinds(served) == ["start", "finish", "undo", "finish", "absence"]
    assert eli.evaluate("document.documentElement.scrollWidth") <= size["width"]


def test_the_planner_gives_a_task_away_by_dragging_and_takes_it_back_by_keyboard(served, visit):
    page = visit(served)
    page.locator("#chart").wait_for()
    page.get_by_label("Give Pick of order a").drag_to(page.locator("[data-agent=Fay]"))
    page.locator(".chosen .cost b").wait_for()
    press(page, "Give to Fay")
    press(page, "a → Fay")
    press(page, "Take it back")
    page.get_by_text("was left to the dispatcher").first.wait_for()
    assert [event["agent"] for event in served.site.office.events()] == ["Fay", None]
    with page.expect_download() as download:
        page.get_by_role("link", name="Workbook").click()
    assert download.value.suggested_filename == "schedule.xlsx"


def test_bad_input_gets_its_cause_and_loses_nothing(served, visit):
    page = visit(served, size=PHONE)
    page.get_by_role("link", name="People").click()
    page.get_by_label("From").fill("5")
    page.get_by_label("Until").fill("2")
    press(page, "Mark as away")
    page.get_by_text("should be after").wait_for()
    assert (page.get_by_label("From").input_value(), kinds(served)) == ("5", [])


def test_a_new_office_is_read_shown_and_only_then_kept(serve, visit):
    page = visit(served := serve())
    page.get_by_label("Order export").set_input_files(table("today.csv", "id,release,due,Fee\nA1,0,3,250\n"))
    page.get_by_label("Process table").set_input_files(table("p.csv", "stage,agent,processing_time\nPick,Eli,1\n"))
    press(page, "Read the files")
    assert "today.csv" in page.locator("#refused .notice").inner_text()
    page.locator(".advice", has_text="Fee").get_by_role("button").click()
    page.locator("#preview td", has_text="250").wait_for()
    assert not served.site.path.exists()
    press(page, "Accept")
    page.locator("#chart").wait_for()
    assert served.site.office.orders["A1"].order.revenue == 250


def test_a_new_office_from_an_event_log(serve, visit):
    page = visit(served := serve())
    page.get_by_label("event log").set_input_files(EXAMPLES / "log.csv")
    press(page, "Read the files")
    press(page, "Accept")
    page.locator("#team").wait_for()
    assert len(served.site.office.history.orders) > 100


@pytest.mark.parametrize("size", [DESK, PHONE], ids=["desk", "phone"])
def test_sales_quotes_accepts_and_finds_out_why_an_order_is_late(serve, visit, size):
    served = serve(office_of(order("big", due=1, revenue=900, backlog_penalty=300), order("late", due=0.5)))
    page = visit(served, served.token_of(""), size)
    page.get_by_label("Amount").fill("1200")
    page.keyboard.press("Enter")
    page.get_by_label("Order number").fill("new-1")
    page.keyboard.press("Enter")
    page.get_by_text("Promised for", exact=True).wait_for()
    assert served.site.office.orders["new-1"].order.revenue == 1200
    press(page, "Orders")
    page.get_by_label("Order number").fill("late")
    page.keyboard.press("Enter")
    page.locator("#why", has_text="Why it is late").get_by_text("In the queue for Entry").wait_for()
    assert "What would help most" in page.locator("#help").inner_text()


def test_the_demo_moves_on(serve, visit, tmp_path):
    with closing((demo := Demo.begin(tmp_path / "demo.db")).office):
        page, (before, events) = visit(serve(demo.office, demo)), (demo.now, demo.office.version)
        press(page, "+ 1 hour")
        eventually(lambda: (demo.now - before).total_seconds() == 3600)
        page.locator("header time", has_text=f"{demo.now:%H:%M}").wait_for()
        assert demo.office.version > events
