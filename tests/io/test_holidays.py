"""Naming a country or a region."""

from datetime import date

import holidays
import pytest

from mipotc import InputError
from mipotc.io.tables.days_off import _find_place, is_place


def book(year):
    return f"id,release,due,revenue\na,{year}-03-02,{year}-03-06,100\n"


@pytest.mark.parametrize("place", ["AT-9", "at-9", "Austria/9", "AUT-9", "Austria (9)"])
def test_a_region_with_a_number(read, place):
    assert date(2026, 10, 26) in read(book(2026), holidays=place).calendar.holidays


@pytest.mark.parametrize("country", ["AT", "FR", "MO", "IT", "NO"])
def test_every_region_is_found_by_its_code_and_its_names(country):
    known = holidays.country_holidays(country)
    for name, code in {**{code: code for code in known.subdivisions}, **known.subdivisions_aliases}.items():
        assert is_place(f"{country}-{name}")
        assert _find_place(f"{country}-{name}") == (country, code)


@pytest.mark.parametrize("text", ["Dec-25", "Mar 3", "MAR-9", "2026-03-03"])
def test_a_day_is_no_region(text):
    assert not is_place(text)


def test_an_unknown_region_lists_the_known(read):
    with pytest.raises(InputError, match="AT has no such region; it has"):
        read(book(2026), holidays="AT-0")


def test_years_after_the_last_that_is_known_are_pointed_out(read, notes):
    last = holidays.country_holidays("JP").end_year
    read(book(last - 3), holidays="JP")
    assert not any("known only" in note for note in notes)
    read(book(last + 1), holidays="JP")
    assert any(f"JP are known only to the end of {last}" in note for note in notes)


@pytest.mark.filterwarnings("error")
def test_the_packages_own_doubts_become_warnings(read, notes):
    read(book(2090), holidays="IN")
    assert any("some of those of IN may be missing" in note for note in notes)
