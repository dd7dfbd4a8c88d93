from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mipotc
from mipotc import Calendar, InputError

OFFICE = Calendar(start=datetime(2026, 3, 2), hours="Mon-Fri 09:00-17:00", holidays=[date(2026, 3, 4)])
# Each text, with the same hours written out as (weekdays, first hour, last hour).
WEEKS = {
    None: [(range(7), 0, 24)],
    "Mon-Fri 09:00-17:00": [(range(5), 9, 17)],
    "mon-thu 8-12, 13-17; Fri 8am-1pm": [(range(4), 8, 12), (range(4), 13, 17), ([4], 8, 13)],
    "Sat,Sun 22:00-06:00": [([5, 6], 22, 24), ([6, 0], 0, 6)],
}
moments = st.datetimes(datetime(2026, 1, 1), datetime(2026, 3, 1)).map(lambda m: m.replace(microsecond=0))
calendars = st.builds(
    Calendar,
    start=moments,
    hours=st.sampled_from(list(WEEKS)),
    holidays=st.lists(st.dates(date(2026, 1, 1), date(2026, 3, 1)), max_size=12),
)
seeded = settings(derandomize=True, deadline=None, database=None)


def is_open(calendar, moment):
    hours = WEEKS[calendar.hours]
    return moment.date() not in calendar.holidays and any(
        moment.weekday() in days and first <= moment.hour < last for days, first, last in hours
    )


def test_a_day_is_a_working_day_and_work_pauses():
    assert OFFICE.hours_per_day == 8
    assert OFFICE.to_time(datetime(2026, 3, 2, 13)) == 0.5
    assert OFFICE.to_time(datetime(2026, 3, 9, 9)) == 4
    assert OFFICE.to_time(datetime(2026, 2, 27, 9)) == -1
    assert OFFICE.to_datetime(2, end=True) == datetime(2026, 3, 3, 17)
    assert OFFICE.to_datetime(2) == datetime(2026, 3, 5, 9)


@seeded
@given(calendars, moments)
def test_dates_map_to_working_time_and_back(calendar, moment):
    days = calendar.to_time(moment)
    opening, closing = calendar.to_datetime(days), calendar.to_datetime(days, end=True)
    assert closing <= moment <= opening
    assert (opening == moment) == is_open(calendar, moment)
    assert calendar.to_time(opening) == days == calendar.to_time(closing)


@seeded
@given(calendars, st.integers(0, 900))
def test_working_time_equals_a_count_of_open_hours(calendar, hours):
    first = datetime.combine(calendar.start, time())
    counted = sum(is_open(calendar, first + timedelta(hours=n)) for n in range(hours))
    worked = calendar.to_time(first + timedelta(hours=hours)) - calendar.to_time(first)
    assert worked * calendar.hours_per_day == pytest.approx(counted, abs=1e-9)


@settings(seeded, max_examples=25)
@given(calendars, st.integers(0, 100))
def test_no_task_starts_or_ends_outside_office_hours(calendar, seed):
    tasks = mipotc.solve(mipotc.generate(12, 3, seed=seed).replace(calendar=calendar), iterations=100).tasks
    assert tasks
    for task in tasks:
        assert is_open(calendar, task.start_at)
        assert is_open(calendar, task.end_at - timedelta(seconds=1))


@pytest.mark.parametrize(
    "hours",
    [
        "",
        "09:00-17:00",
        "Mon-Fri",
        "Mon-Fri 9-5",
        "Mon 9-5pm",
        "Mon 09:00-25:00",
        "Mon 9-12, 11-13",
        "Moon 9-17",
        "Mon 9-9",
    ],
)
def test_unclear_hours_are_refused(hours):
    with pytest.raises(InputError, match="hours"):
        Calendar(start=datetime(2026, 1, 1), hours=hours)
