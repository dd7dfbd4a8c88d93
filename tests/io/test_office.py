"""Tables of a running office: routes, teams, waits, staff, started work, and serving every order."""

from datetime import datetime
from pathlib import Path

import pytest

import mipotc
from mipotc import InputError

EXAMPLES = Path(__file__).parents[2] / "examples"
HEAD = "id,release,due,revenue"
ORDERS = f"{HEAD}\na,0,5,100\n"
DATED = f"{HEAD}\na,2026-03-02,2026-03-13,100\n"
STEP = "stage,agent,processing_time"
HOURS = "Mon-Fri 09:00-17:00"
USUAL = f"type,{STEP}\n,Pick,Store,1\n,Check,Desk,0.5\n,Bill,Desk,0.25\n"


def routes(instance):
    return [" ".join(stage.name for stage in instance.route_of(order)) for order in instance.orders]


@pytest.mark.parametrize(
    ("rows", "route"),
    [
        ("rush,Pick,Store,0.1\nRUSH,Bill,,", "Pick Bill"),
        ("rush,Pick,Store,0.1\nrush,Check,Desk,2\nrush,Pick,Store,0.1\nrush,Bill,Desk,", "Pick Check Pick Bill"),
        ("rush,Pick,Store,0.1\nrush,Pick,,\nrush,Pick,,", "Pick Pick Pick"),
        ("rush,Pick,Store,0.1\nrush,Customs,Broker,1\nrush,Pick,Helper,1", "Pick Customs"),
    ],
)
def test_a_type_s_rows_are_its_route_and_times(read, rows, route):
    loaded = read(f"{HEAD},type\na,0,5,1,Rush\nb,0,5,1,\nc,0,5,1,Standard\n", USUAL + rows)
    assert routes(loaded) == [route, "Pick Check Bill", "Pick Check Bill"]
    assert [order.times_at(loaded.stages[0])["Store"] for order in loaded.orders] == [0.1, 1, 1]


def test_sequence_numbers_repeat_a_stage(read):
    loaded = read(ORDERS, f"{STEP},sequence\nCheck,Desk,1,1\nCheck,Desk,1,3\nFix,Shop,2,2\n")
    assert routes(loaded) == ["Check Fix Check"]


def test_an_order_s_own_route(read):
    assert routes(read(f"{HEAD},route\na,0,5,1,bill > Pick>Bill\nb,0,5,1,\n")) == ["Bill Pick Bill", "Pick Bill"]


@pytest.mark.parametrize(
    ("orders", "process"),
    [
        (f"{HEAD},Type,Status,Route,Next Stage\na,0,5,100,B2B,Pick,R01,Negotiation\n", f"{STEP}\nPick,Store,1\n"),
        (f"{HEAD},type,route,Order Type\na,0,5,100,B2B,R01,x\n", f"{STEP}\nPick,Store,1\n"),
        (f"{HEAD},Type\na,0,5,100,B2B\n", f"{STEP},Type,Count,Wait,Rework\nPick,Store,1,manual,9,2,yes\n"),
        (ORDERS, f"{STEP},type,Waiting time,Headcount\nPick,Store,1,manual,2,3\n"),
        ("id,release,Required,revenue\na,0,5,100\n", f"{STEP}\nPick,Store,1\n"),
        ("id,release,required,revenue\na,0,5,100\n", f"{STEP}\nPick,Store,1\n"),
    ],
)
def test_an_export_s_own_columns_change_nothing(read, orders, process):
    assert read(orders, process) == read(ORDERS, f"{STEP}\nPick,Store,1\n")


def test_other_headers_need_the_option(read, notes):
    orders, process = f"{HEAD},Kind,Firm\na,0,5,1,x,Y\n", f"{STEP},type,Wait\nPick,Store,1,x,2\nBill,Desk,1,y,\n"
    read(orders, process)
    assert any('--column "wait=Wait"' in note for note in notes)
    loaded = read(orders, process, columns={"type": "Kind", "required": "Firm", "wait": "Wait"})
    assert (routes(loaded), loaded.orders[0].required, loaded.stages[0].wait) == (["Pick"], True, 2)


def test_required_and_daily_penalties(read):
    loaded = read(f"{HEAD},Required,Daily Penalty\na,0,5,100,yes,2.5\nb,0,5,100,,\nc,0,5,100,FALSE,0\n", daily_rate=0.5)
    assert [(order.required, order.daily_penalty) for order in loaded.orders] == [(True, 2.5), (False, 0), (False, 0)]
    assert read(ORDERS, daily_rate=0.07).orders[0].daily_penalty == 7


def test_waits_variability_rework_and_teams(read):
    process = (
        f"{STEP},count,wait (h),wait_variability,variability,rework,back_to\n"
        "Pick,Store,1,2,12,0.5,0,,\nPick,Desk,2\nCheck,Store,1,,,,,10%,pick\nBill,Desk,1,1,2 days,,25%,0.2,\n"
    )
    loaded = read(ORDERS, process, variability=0.4)
    assert loaded.agents == ("Store 1", "Store 2", "Desk")
    assert loaded.stages[1].processing_times == {"Store 1": 1, "Store 2": 1}
    assert [
        (s.wait, s.wait_variability, s.variability, s.rework and tuple(dict(s.rework).values())) for s in loaded.stages
    ] == [
        (0.5, 0.5, 0, None),
        (0, 0, 0.4, (0.1, "Pick")),
        (2, 0, 0.25, (0.2, "Bill")),
    ]


@pytest.mark.parametrize(
    ("orders", "process", "message"),
    [
        (f"{HEAD},type\na,0,5,1,rushh\n", USUAL + "rush,Pick,,", "row 2, column 'type': 'rushh' is an unknown type"),
        (
            f"{HEAD},type\na,0,5,1,\nb,0,5,1,x\n",
            f"type,{STEP}\nx,Pick,Store,1\n",
            "row 2, column 'type': the cell is empty",
        ),
        (ORDERS, f"type,{STEP}\nx,Pick,Store,1\ny,Pick,Store,2\n", "--column type=HEADER"),
        (ORDERS, USUAL + "x,Pack,,", "row 5, column 'agent': the cell is empty"),
        (ORDERS, USUAL + "x,Pick,Store,1\nx,Bill,,\nx,Pick,Store,2", "row 7, .* give this step another name"),
        (ORDERS, USUAL + ",Pick,Store,1", "row 5, column 'agent': 'Store' is listed twice"),
        (ORDERS, f"{STEP},seq\nPick,Store,1,1\nPick,Desk,1,2\n", "row 3, column 'seq': '2' differs"),
        (ORDERS, f"{STEP},wait\nPick,Store,1,1\nPick,Desk,1,2\n", "row 3, column 'wait': '2' differs"),
        (ORDERS, f"{STEP},wait\nPick,Store,1,-1\n", "'-1' is negative"),
        (ORDERS, f"{STEP}\nPick,Store,0\n", "'0' should be more than 0"),
        (ORDERS, f"{STEP},count\nPick,Store,1,2.5\n", "whole number"),
        (ORDERS, f"{STEP},count\nPick,Store,1,2\nPick,Store 2,1,\n", "there is one already"),
        (ORDERS, f"{STEP},rework\nPick,Store,1,1\n", "row 2, column 'rework': '1' should be from 0 to 0.99"),
        (ORDERS, f"{STEP},back_to\nPick,Store,1,Pick\n", "needs a probability"),
        (
            ORDERS,
            f"{STEP},rework,back_to\nPick,Store,1,0.1,Bill\nBill,Desk,1,,\n",
            r"process\.csv: .*does not come before",
        ),
        (f"{HEAD},next_stage\na,0,5,1,Pack\n", USUAL, "row 2, column 'next_stage': 'Pack' is neither done nor"),
        (f"{HEAD},required\na,0,5,1,perhaps\n", USUAL, "should be yes, no or empty"),
    ],
)
def test_what_makes_no_sense_is_named_with_its_place(read, orders, process, message):
    with pytest.raises(InputError, match=message):
        read(orders, process)


def test_an_order_goes_on_at_its_next_stage(read):
    process = f"{STEP},sequence,wait\nPick,Store,1,1,3\nBill,Desk,1,2,\nPick,,,3,\n"
    stands = ["", "Pick", "bill", "Pick (2)", "done"]
    loaded = read(f"{HEAD},next_stage\n" + "".join(f"{n},-1,20,1,{text}\n" for n, text in enumerate(stands)), process)
    assert [len(order.fixed) for order in loaded.orders] == [0, 0, 1, 2, 3]
    assert [loaded.earliest_completion(order) for order in loaded.orders] == [9, 9, 5, 4, 0]


def test_staff(read):
    staff = (
        "agent,hours,absences\n"
        "Store,Mon-Thu 09:00-17:00,2026-03-03\n"
        'store 2,Mon-Fri 09:00-13:00,"2026-03-05..2026-03-09, 2026-03-10 13:00-17:00; 8..8.5"\n'
        "Store 2,,2026-03-14\n"
    )
    loaded = read(DATED, f"{STEP},count\nPick,Store,1,2\n", staff, hours=HOURS)
    assert loaded.calendar.agent_hours == {"Store 1": "Mon-Thu 09:00-17:00", "Store 2": "Mon-Fri 09:00-13:00"}
    assert loaded.absences == {"Store 1": ((1, 2),), "Store 2": ((1, 2), (3, 6), (6.5, 7), (8, 8.5))}


@pytest.mark.parametrize(
    ("orders", "row", "message"),
    [
        (DATED, "Stor,,", "row 2, column 'agent': 'Stor' is an unknown agent"),
        (DATED, "Store,38,", "row 2, column 'hours': '38' is no week of hours"),
        (DATED, "Store,,2026-03-05..2026-03-03", "does not end after it begins"),
        (DATED, "Store,,3.3-5.3", "could be dates or days"),
        (DATED, "Store,,soon", "row 2, column 'absences': 'soon' is not a date"),
        (ORDERS, "Store,,2026-03-05", "pass --start"),
        (ORDERS, "Store,Mon 9-12,", "pass --start"),
    ],
)
def test_wrong_staff(read, orders, row, message):
    with pytest.raises(InputError, match=message):
        read(orders, staff=f"agent,hours,absences\n{row}\n")


@pytest.mark.parametrize("week", ["Mon-Fri 17:00-23:00", "daily 00:00-24:00"])
def test_a_night_shift_lengthens_no_task_and_moves_no_date(read, notes, week):
    def seen(instance):
        calendar, hours = instance.calendar, instance.calendar.hours_per_day
        ends = [
            calendar.to_datetime(t, end=True) for t in (*(order.due for order in instance.orders), instance.horizon)
        ]
        return (
            instance.stages[0].processing_times["Store"] * hours,
            calendar.to_datetime(instance.orders[0].release),
            ends,
        )

    options = {"hours": HOURS, "start": "2026-03-02", "lead_time": 6, "horizon": 10}
    tables = f"{HEAD}\na,0.5,5,100\nb,1,,100\n", f"{STEP},wait\nPick,Store,0.5,2\nBill,Desk,1,\n"
    with_shift = read(*tables, f"agent,hours\nDesk,{week}\n", **options)
    assert seen(with_shift) == seen(read(*tables, **options))
    assert with_shift.stages[0].wait == 2
    assert any("reach outside the office's" in note for note in notes)


def test_a_process_s_workbook_brings_its_staff_and_hours(read, workbook):
    sheets = {
        "process": [STEP.split(","), ["Pick", "Store", "4h"]],
        "settings": [["setting", "value"], ["hours", HOURS], ["name", "last year"], ["start", "2025-01-01"]],
    }
    loaded = read(DATED, workbook(staff=[["agent", "absences"], ["Store", datetime(2026, 3, 3)]], **sheets))
    assert (loaded.name, loaded.calendar.start.year, loaded.calendar.hours) == ("orders", 2026, HOURS)
    assert (loaded.stages[0].processing_times, loaded.absences) == ({"Store": 0.5}, {"Store": ((1, 2),)})
    sheets["settings"].append(["horizon", 5])  # Those of a whole instance stay with it.
    assert read(DATED, workbook(staff=[["Name", "Hours"], ["Store", 38]], **sheets)).calendar.hours is None


def test_options_for_a_whole_instance():
    staff = [{"agent": "Logistics", "absences": "1..30"}]
    loaded = mipotc.load("case-1", serve_all=True, variability=0.25, daily_rate=0.01, staff=staff)
    assert all(order.required and order.daily_penalty == pytest.approx(order.revenue / 100) for order in loaded.orders)
    assert ({stage.variability for stage in loaded.stages}, loaded.absences) == ({0.25}, {"Logistics": ((1, 30),)})
    assert mipotc.load("case-1", serve_all=True, horizon=3).horizon == 3
    with pytest.raises(InputError, match="would change the instance's clock"):
        mipotc.load("case-1", start="2026-03-02", hours=HOURS, staff=[{"agent": "Logistics", "hours": "Sat 9-12"}])


def test_serving_all_needs_no_order_to_be_due_after_the_start(read):
    loaded = read(f"{HEAD}\na,-9,-5,1\nb,-9,-5,1\n", staff="agent,absences\nAccounts,0..40\n", serve_all=True)
    assert 40.5 <= loaded.horizon <= 55


def test_the_horizon_for_all_waits_neither_for_one_who_has_left_nor_for_a_due_date_of_never(read):
    orders, process = DATED + "b,2026-03-02,9999-12-31,1\n", f"{STEP}\nPick,Store,2\nPick,Desk,1\n"
    assert read(orders, process, "agent,absences\nStore,2026-03-03..9999-12-31\n", serve_all=True).horizon == 12


@pytest.mark.parametrize("seed", range(12))
def test_the_horizon_for_all_is_long_enough_and_not_far_longer(tmp_path, seed):
    office = mipotc.generate(5 + 4 * seed, 2 + seed % 4, seed=seed, load=1 + seed % 3, office=seed % 4 > 0)
    mipotc.save(office, tmp_path / "office.json")
    loaded = mipotc.load(tmp_path / "office.json", serve_all=True)
    last = max(row.completion for row in mipotc.solve(loaded, "fifo").orders)
    assert loaded.horizon <= max(office.horizon, 2 * last + 1)


def test_the_example_is_a_running_office():
    files = [EXAMPLES / f"{name}.csv" for name in ("orders", "process", "staff")]
    loaded = mipotc.load(*files[:2], staff=files[2], hours=HOURS, start="2026-03-02", serve_all=True)
    assert {"route", "fixed", "wait", "absences", "agent_hours", "daily_penalty"} <= set(loaded.rules_used())
    assert all(row.outcome != "unfulfilled" for row in mipotc.solve(loaded, "fifo").orders)
