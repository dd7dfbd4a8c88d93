"""Logs as other systems export them."""

import csv
import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest

import mipotc
from mipotc import InputError
from mipotc.errors import Caution
from mipotc.mining.reading import xml_files
from mipotc.report.discovery_page import fit_warning
from tests.mining.logs import HEADER, at, listed, read, rows

FAULTS = Path(__file__).parents[1] / "faults" / "reading"
TASKS = [("1", "Enter", "Ann", 9, 10), ("1", "Pick", "Bob", 11, 13), ("2", "Enter", "Ann", 10, 11)]
ENDS = [(*task[:3], task[4], task[4]) for task in TASKS]


def cautions(notes):
    return "\n".join(note for note in notes if isinstance(note, Caution))


def minutes_of_work(tasks):
    task, start, end = tasks.spells
    return np.bincount(task, end - start) / 60


@pytest.mark.parametrize(
    "name", ["status.csv", "doubled.csv", "id-spellings.csv", "na.csv", "sap-times.csv", "suspended.xes"]
)
def test_twenty_cases_of_three_tasks(name):
    tasks = read(FAULTS / f"log-{name}")
    assert tasks.routes == [(0, 1, 2)] * 20 and "NA" not in tasks.agents
    assert minutes_of_work(tasks).tolist() == [20, 60, 15] * 20


@pytest.mark.parametrize("name", ["date-and-time.csv", "order-lists.csv"])
def test_twenty_cases_with_end_times(name):
    tasks = read(FAULTS / f"log-{name}")
    assert tasks.routes == [(0, 1, 2)] * 20
    assert (tasks.end[1] - tasks.end[0]) / 60 == 90


def test_an_attribute_that_comes_late(monkeypatch):
    monkeypatch.setattr(xml_files, "_PIECE", 20_000)
    notes = []
    assert (~np.isnan(read(FAULTS / "log-late-attribute.xes.gz", notes).cases.revenue)).sum() == 50
    assert "50 of the 300 cases have amounts" in notes and sum("columns read" in note for note in notes) == 1


def test_currencies_are_not_mixed():
    with pytest.raises(InputError, match=r"mixed currencies, EUR \(30 rows\), JPY \(30 rows\)"):
        read(FAULTS / "log-currencies.csv")
    assert read(FAULTS / "log-currencies.csv", where="currency=EUR").cases.revenue.tolist() == list(
        range(100, 2000, 200)
    )


def by_state(words, header="status"):
    """Each task as a row for each word, the last at its end and the others up to its start."""
    events = [
        [*task[:3], at(task[4] if word == words[-1] else task[3] - 0.5 * (n == 0 and len(words) > 2)), word]
        for task in TASKS
        for n, word in enumerate(words)
    ]
    return [["case", "activity", "resource", "timestamp", header], *events]


@pytest.mark.parametrize(
    "table",
    [
        by_state(["assigned", "started", "completed"]),
        by_state(["BEGIN", "END"], "Event"),
        by_state(["Queued", "In Progress", "Done"], "X"),
        by_state(["TASK_CREATED", "TASK_STARTED", "in progress", "TASK_FINISHED"], "Event Type"),
        by_state(["start", "complete"], "Type"),
        by_state(["S", "C"], "Flag"),
        by_state(["alku", "complete"], "lifecycle"),
        [[*HEADER, "Product"], *([*row, item] for row in rows(*TASKS)[1:] for item in "ab")],
        [
            [*HEADER, "Status"],
            *([*row, word] for row, word in zip(rows(*TASKS)[1:], ["Open", "Closed", "Open"], strict=True)),
        ],
        rows(("1", "Enter", "Ann", 9, 10), ("001.0", "Pick", "Bob", 11, 13), ("2", "ENTER ", "ann", 10, 11)),
        [
            ["case", "activity", "user", "Date", "Start Time", "End Time"],
            *([*t[:3], "2 Mar 2026", f"{t[3]}:00", f"{t[4]}:00"] for t in TASKS),
        ],
        [
            ["case", "activity", "user", "START_DATE", "START_TIME", "END_DATE", "END_TIME"],
            *([*t[:3], 20260302, t[3] * 10_000, "20260302", f"{t[4]:02}0000"] for t in TASKS),
        ],
        [HEADER, *([*t[:3], *(f"{at(h):%d-%b-%y %I.%M.%S.000000 %p}".upper() for h in t[3:])] for t in TASKS)],
        by_state(["S", "C"], "Type"),
        by_state(["1 - Assigned", "2 - Started", "3 - Completed"]),
        by_state(["Offered", "Started", "Approved"], "lifecycle"),
        *(rows(TASKS[0], (name, *TASKS[1][1:]), TASKS[2]) for name in ("SO-1", '="1"', "1\u200b")),
    ],
    ids=range(19),
)
def test_many_forms_give_the_same_tasks(table):
    assert listed(read(table)) == TASKS


@pytest.mark.parametrize(
    ("names", "cases"),
    [(["1", "1,001", "1,002"], ["1", "1,001", "1,002"]), (["A", "A;B", "C;D"], list("ABCD")), (["7;10"], ["7;10"])],
)
def test_what_is_a_list_of_orders(names, cases):
    log = rows(*((name, "Enter", "Ann", hour, hour + 1) for hour, name in enumerate(names)))
    assert sorted(read(log).cases.names) == cases


def test_starts_that_all_come_before_the_completions(monkeypatch):
    monkeypatch.setattr("mipotc.mining.reading.table_logs.HEAD_ROWS", 3)
    header, *events = by_state(["start", "complete"])
    assert listed(read([header, *events[::2], *events[1::2]])) == TASKS


def test_an_orders_own_status_is_no_life_cycle():
    table = [[*task[:3], at(task[4]), "Completed" if task[0] == "1" else "Cancelled"] for task in TASKS]
    assert listed(read([["case", "activity", "resource", "timestamp", "status"], *table])) == ENDS


def test_ids_that_only_look_alike_stay_apart():
    notes = []
    assert read(rows(("a1B", "Enter", "Ann", 9, 10), ("a1b", "Enter", "Ann", 10, 11)), notes).cases.names == [
        "a1B",
        "a1b",
    ]
    assert "'a1B' and 'a1b' look alike" in cautions(notes)


def test_pauses_of_finished_aborted_and_running_tasks():
    stories = {
        "1": "start 9 suspend 10 resume 12 suspend 13 start 14 complete 15",
        "2": "start 9 suspend 10 ate_abort 12",
        "3": "start 12 suspend 14",
    }
    steps = {case: story.split() for case, story in stories.items()}
    table = [
        [case, "A", word, at(int(h))]
        for case, own in steps.items()
        for word, h in zip(own[::2], own[1::2], strict=True)
    ]
    tasks = read([["case", "activity", "lifecycle", "time"], *table])
    assert (minutes_of_work(tasks).tolist(), tasks.running.tolist()) == ([180, 60, 120], [False, False, True])


@pytest.mark.parametrize(("header", "cell"), [("Aufgenommen", at(8)), ("Duration", 20), ("Picked by", "Ann")])
def test_a_column_that_may_matter_gets_a_warning(header, cell):
    notes = []
    read([["case", "activity", "end", header, "Order date"], ["1", "A", at(9), cell, at(0)]], notes)
    assert f"column {header!r} is not used" in cautions(notes) and "Order date" not in cautions(notes)


def test_one_cause_is_one_message():
    table = [HEADER, *([str(n), "A", "Ann", "soon", f"later {n}"] for n in range(60))]
    with pytest.raises(
        InputError, match=r"row 1, column 'start_time': 'soon' is not a date.* 60 rows \(120 cells\)"
    ) as error:
        read(table)
    assert "\n" not in str(error.value)


def xes(classifier, *traces):
    def event(number, values):
        values = {"time:timestamp": at(9 + number).isoformat(), **values}
        return (
            f"<event>{''.join(f'<string key={quoteattr(k)} value={quoteattr(v)}/>' for k, v in values.items())}</event>"
        )

    body = "".join(f"<trace>{''.join(event(*pair) for pair in enumerate(trace))}</trace>" for trace in traces)
    head = f'<classifier name="Resource" keys="org:resource"/><classifier name="Name" keys="{classifier}"/>'
    return f"<log>{head}{body}</log>"


def states(*pairs):
    return [dict(zip(("concept:name", "lifecycle:transition"), pair.split("+"), strict=True)) for pair in pairs]


INCIDENT = [
    "Accepted+In Progress",
    "Queued+Awaiting Assignment",
    "Accepted+Assigned",
    "Completed+Resolved",
    "Completed+Closed",
]


@pytest.mark.parametrize(
    ("keys", "trace", "stages"),
    [
        ("concept:name lifecycle:transition", states(*INCIDENT), INCIDENT),
        ("concept:name lifecycle:transition", states(INCIDENT[0], INCIDENT[-1]), [INCIDENT[0], INCIDENT[-1]]),
        ("concept:name lifecycle:transition", states("A+start", "A+complete", "B+complete"), ["A", "B"]),
        ("concept:name", states(*INCIDENT), ["Accepted", "Queued", "Completed"]),
        ("'Work step' level", [{"concept:name": "e1", "Work step": "Check", "level": "2"}], ["Check+2"]),
        ("Work step", [{"concept:name": "e1", "Work step": "Check"}], ["Check"]),
        ("absent", [{"concept:name": "A"}], ["A"]),
    ],
)
def test_classifiers(tmp_path, keys, trace, stages):
    (tmp_path / "log.xes").write_text(xes(keys, trace, trace))
    tasks = read(tmp_path / "log.xes")
    assert tasks.stages == stages and not tasks.running.any()


OBJECTS = {"o1": "orders", "o2": "orders", "i1": "items", "Ann": "employees"}
PRICES = {"o1": 100.0, "o2": 250.5}
EVENTS = [
    ("Place order", 9, ["o1", "i1", "Ann"]),
    ("Place order", 10, ["o2"]),
    ("Pick item", 11, ["i1"]),
    ("Invoice", 12, ["o1", "o2", "o2", "Ann"]),
]


def as_json(path, objects):
    def prices(name):
        changes = [("2026-01-01T00:00:00Z", PRICES[name]), ("1970-01-01T00:00:00Z", 1)] if name in PRICES else []
        return [{"name": "price", "time": time, "value": value} for time, value in changes]

    events = [
        {
            "id": f"e{n}",
            "type": kind,
            "time": f"{at(h).isoformat()}Z",
            "relationships": [{"objectId": o, "qualifier": ""} for o in own],
        }
        for n, (kind, h, own) in enumerate(EVENTS)
    ]
    things = [{"id": name, "type": kind, "attributes": prices(name)} for name, kind in objects.items()]
    path.write_text(json.dumps({"objectTypes": [], "eventTypes": [], "objects": things, "events": events}))


def as_xml(path, objects):
    price = '<attribute name="price" time="1970-01-01T00:00:00Z">{}</attribute>'
    things = "".join(
        f'<object id="{name}" type="{kind}"><attributes>{price.format(PRICES.get(name, ""))}</attributes></object>'
        for name, kind in objects.items()
    )
    link = '<relationship object-id="{}" qualifier=""/>'
    events = "".join(
        f'<event id="e{n}" type="{kind}" time="{at(h).isoformat()}"><attributes/>'
        f"<objects>{''.join(map(link.format, own))}</objects></event>"
        for n, (kind, h, own) in enumerate(EVENTS)
    )
    path.write_text(f"<log><object-types/><event-types/><objects>{things}</objects><events>{events}</events></log>")


def as_sqlite(path, objects):
    kinds = {kind: kind.title().replace(" ", "") for kind, *_ in EVENTS}
    tables = {
        "event(ocel_id, ocel_type)": [(f"e{n}", kind) for n, (kind, *_) in enumerate(EVENTS)],
        "object(ocel_id, ocel_type)": list(objects.items()),
        "event_map_type(ocel_type, ocel_type_map)": list(kinds.items()),
        "object_map_type(ocel_type, ocel_type_map)": [(objects["o1"], "Orders"), ("items", "Items")],
        "object_Orders(ocel_id, ocel_time, ocel_changed_field, price)": [
            (o, "1970-01-01", None, p) for o, p in PRICES.items()
        ],
        "event_object(ocel_event_id, ocel_object_id)": [
            (f"e{n}", o) for n, (*_, own) in enumerate(EVENTS) for o in own
        ],
    }
    for kind, suffix in kinds.items():
        tables[f"event_{suffix}(ocel_id, ocel_time)"] = [
            (f"e{n}", str(at(h))) for n, (k, h, _) in enumerate(EVENTS) if k == kind
        ]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("pragma journal_mode = wal")
        for table, content in tables.items():
            database.execute(f"create table {table}")
            database.executemany(f"insert into {table} values ({', '.join('?' * len(content[0]))})", content)


def as_csv(path, objects):
    kinds = list(dict.fromkeys(objects.values()))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(
            [
                ["ocel:eid", "ocel:activity", "ocel:timestamp", *(f"ocel:type:{kind}" for kind in kinds)],
                *(
                    [n, kind, at(h), *([o for o in own if objects[o] == t] or "" for t in kinds)]
                    for n, (kind, h, own) in enumerate(EVENTS)
                ),
            ]
        )


@pytest.mark.parametrize("write", [as_json, as_xml, as_sqlite, as_csv])
def test_object_centric_logs(tmp_path, monkeypatch, write):
    monkeypatch.setattr(xml_files, "_PIECE", 150)
    write(path := tmp_path / "log", OBJECTS)
    notes = []
    tasks = read(path, notes)
    assert [task[:4] for task in listed(tasks)] == [
        ("o1", "Place order", "Ann", 9),
        ("o1", "Invoice", "Ann", 12),
        ("o2", "Place order", "", 10),
        ("o2", "Invoice", "Ann", 12),
    ]
    assert write is as_csv or tasks.cases.revenue.tolist() == list(PRICES.values())
    assert "about no order, and are left out: 'Pick item'" in cautions(notes)
    assert read(path, columns={"case": "Items"}).stages == ["Place order", "Pick item"]
    (tmp_path / "log.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert listed(read(tmp_path / "log.gz")) == listed(tasks)


@pytest.mark.parametrize("write", [as_json, as_xml, as_sqlite, as_csv])
def test_an_object_type_is_never_guessed(tmp_path, write):
    write(path := tmp_path / "log", OBJECTS | {"o1": "jobs", "o2": "jobs"})
    with pytest.raises(InputError, match=r"no type is evidently the order.*'jobs', 'items'") as error:
        read(path)
    assert read(path, **error.value.advice[0].applied({})).cases.names == ["o1", "o2"]


@pytest.mark.parametrize("write", [as_json, as_xml, as_sqlite])
def test_an_object_centric_log_that_is_cut_short(tmp_path, write):
    write(path := tmp_path / "log", OBJECTS)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"log: .*(not valid JSON|cut short)"):
        read(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"ocel:events": {}}', "OCEL 1.0"),
        ('<log><events><event><string key="id" value="1"/></event></events></log>', "OCEL 1.0"),
        ('{"horizon": 1}', "no OCEL 2.0 log"),
        ('{"objects": [], "events": [{"type": "A"}]}', r"events\[0\]: lacks the key 'time'"),
        ('{"objects": [7], "events": []}', r"objects\[0\]: should be an object"),
        ('{"objects": [{"id": "o", "type": "order"}], "events": [{"type": "A", "time": 1}]}', "no event is about"),
    ],
)
def test_what_is_no_object_centric_log(tmp_path, content, cause):
    (tmp_path / "log").write_text(content)
    with pytest.raises(InputError, match=f"log: .*{cause}"):
        read(tmp_path / "log")


def test_orders_that_were_invoiced_again_leave_none_in_progress():
    assert mipotc.discover(FAULTS / "log-all-closed.csv", time_limit=0).in_progress is None


@pytest.mark.parametrize("name", ["regular", "status"])
def test_clockwork_fits_well_and_gets_no_warning(name):
    found = mipotc.discover(FAULTS / f"log-{name}.csv", time_limit=0)
    assert (found.fit.verdict, fit_warning(found)) == ("good", None)
