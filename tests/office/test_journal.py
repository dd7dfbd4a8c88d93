"""Events, and the state that they add up to."""

from datetime import datetime

import pytest

import mipotc
from mipotc import InputError
from mipotc.office.events import process_data
from tests.helpers import order
from tests.office.offices import CALENDAR, STAGES, absence, arrival, finish, lists, office_of, process, start


def test_an_order_is_open_until_its_last_step_ends():
    office = office_of("a")
    office.record([finish("a", "Entry", 1), finish("a", "Pick", 2), start("a", "Ship", "Gus", 2)])
    assert (office.orders["a"].status, office.orders["a"].left) == ("open", ())
    office.record(finish("a", "Ship", 2.5))
    assert (office.orders["a"].status, office.orders["a"].completion) == ("complete", 2.5)


def test_the_journal_keeps_events_as_they_were_given():
    office, events = office_of("a", calendar=CALENDAR), [finish("a", "Entry", "2026-05-11T20:15"), arrival("b", 0.5)]
    office.record(events)
    assert office.events() == events


def test_an_event_with_a_known_id_counts_once_and_must_be_the_same():
    office, event = office_of("a"), finish("a", "Entry", 1, id="scan")
    assert [office.record(event).skipped for _ in range(2)] == [0, 1]
    with pytest.raises(InputError, match="other content"):
        office.record(event | {"at": 2})
    assert office.events() == [event]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (finish("z", "Entry", 1), "unknown order 'z'"),
        (finish("a", "Weld", 1), "unknown stage 'Weld'"),
        (start("a", "Entry", "Zoe", 1), "unknown agent 'Zoe'"),
        (finish("a", "Entry", 1, back_to="Ship"), "does not come before"),
        (finish("a", "Pick", 2), "before its start"),
        (finish("a", "Entry", float("nan")), "finite"),
        (finish("a", "Entry", "2026-05-11"), "no calendar"),
        (absence("Eli", 2, 1), "should be after"),
        ({"kind": "undo", "at": 1, "event": "none"}, "no recorded event"),
        ({"kind": "nap", "at": 1}, "unknown kind"),
        ({"kind": "cancel", "order": "a"}, "at"),
    ],
)
def test_what_cannot_be_true_is_refused_with_all_that_came_with_it(event, message):
    office = office_of("a")
    office.record(start("a", "Pick", "Eli", 3))
    with pytest.raises(InputError, match=rf"events\[1\].*{message}"):
        office.record([arrival("b"), event])
    assert (list(office.orders), len(office.events())) == (["a"], 1)


@pytest.mark.parametrize(
    ("events", "remark"),
    [
        ([start("a", "Pick", "Eli", 0.1)], "out of sequence"),
        ([start("a", "Entry", "Gus", 0.1)], "not among its agents"),
        ([start("a", "Entry", "Ana", "2026-05-11T22:00")], "out of hours"),
        ([start("a", "Entry", "Ana", 0.1), start("b", "Entry", "Ana", 0.2)], "two tasks at once"),
    ],
)
def test_what_is_irregular_is_recorded_and_pointed_out(events, remark):
    office = office_of("a", "b", calendar=CALENDAR)
    assert remark in " ".join(office.record(events).remarks)
    assert office.events() == events
    assert lists(office, 1.5).profit == 200


def test_an_undone_event_stays_in_the_journal_and_no_longer_counts():
    office = office_of("a")
    office.record([{"kind": "cancel", "at": 1, "order": "a", "id": "slip"}, {"kind": "undo", "at": 2, "event": "slip"}])
    assert (office.orders["a"].status, len(office.events())) == ("open", 2)


def test_an_order_that_is_sent_back_repeats_only_the_branch_that_leads_there():
    credit = {"name": "Credit", "processing_times": {"Cleo": 1}, "after": ["Entry"]}
    pack = {"name": "Pack", "processing_times": {"Fay": 1}, "after": ["Pick"]}
    office = office_of("a", stages=[STAGES[0], credit, STAGES[1] | {"after": ["Entry"]}, pack, STAGES[2]])
    office.record([finish("a", stage, n) for n, stage in enumerate(["Entry", "Credit", "Pick"])])
    office.record(finish("a", "Pack", 3, back_to="Pick"))
    assert office.orders["a"].left == ("Pick", "Pack", "Ship")


def test_nothing_is_done_because_it_was_planned():
    office = office_of("a")
    lists(office, 0)
    assert [(task.stage, task.start) for task in lists(office, 5).tasks][:1] == [("Entry", 5)]


def test_lists_that_still_fit_do_not_move():
    office = office_of(*"abcd")
    first = lists(office, 0)
    office.record(arrival("e", release=3))
    assert {change.order for change in lists(office, 0).changes} == {"e"}
    assert set(first.tasks) <= set(lists(office, 0).tasks)


def test_an_assignment_holds_until_it_is_taken_back():
    office, choice = office_of("a"), {"kind": "assign", "at": 0, "order": "a", "stage": "Pick"}
    office.record([finish("a", "Entry", 0), choice | {"agent": "Fay"}])
    assert (lists(office, 0).tasks[0].agent, office.dispatch(0)[0].agent) == ("Fay", "Fay")
    office.record(choice | {"agent": None})
    assert office.dispatch(0)[0].agent == "Eli"


def test_people_join_and_leave_and_the_past_stands():
    office = office_of("a", "b")
    office.record([finish("a", "Entry", 0.25), start("a", "Pick", "Eli", 0.25), finish("a", "Pick", 0.75)])
    later = process(stages=[STAGES[0], {"name": "Pick", "processing_times": {"Hana": 1}}, STAGES[2]])
    office.record({"kind": "process", "at": 1, "process": process_data(later)})
    assert office.orders["a"].visits[1].agent == "Eli"
    assert {task.agent for task in lists(office, 1).tasks} == {"Ana", "Hana", "Gus"}


def test_an_accepted_quote_holds_against_a_richer_order():
    office = office_of("a")
    office.accept(quote := office.quote(0), "promised", revenue=1)
    office.record([arrival(str(n), due=1.5, revenue=1000) for n in range(3)])
    done = {outcome.id: outcome.completion for outcome in lists(office, 0, iterations=20_000).orders}
    assert done["promised"] <= quote.completion + 1e-6


def test_the_journal_is_a_log_for_discover_and_an_instance_for_simulate():
    office = office_of(*(order(str(n), n, n + 5) for n in range(12)), calendar=CALENDAR)
    for n in range(11):
        for stage, agent, begin, end in [
            ("Entry", "Ana", 0, 0.25),
            ("Pick", "Eli", 0.25, 0.75),
            ("Ship", "Gus", 0.75, 1),
        ]:
            office.record([start(str(n), stage, agent, n + begin), finish(str(n), stage, n + end)])
    found = mipotc.discover(office.event_log(), time_limit=0, on_note=lambda note: None)
    assert [stage.name for stage in found.history.stages] == ["Entry", "Pick", "Ship"]
    assert office.event_log()[1][3:5] == [datetime(2026, 5, 11, 9), datetime(2026, 5, 11, 11)]
    assert mipotc.simulate(office.instance(11), policies="fifo")["fifo"].mean_profit == 100
