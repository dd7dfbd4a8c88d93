"""Holidays and absences as people write them: days, ranges, parts of a day, and a country's public holidays."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterable
from datetime import date

from mipotc.errors import InputError
from mipotc.io.tables import dates
from mipotc.io.tables.table import Cell, Log, some
from mipotc.io.tables.text_files import read_text

_CLOCK = r"\d\d?(?:[:.]\d\d)?\s*(?:[ap]m)?"
_PART_OF_DAY = re.compile(rf"(.*\d)[ T]+({_CLOCK})\s*(?:-|\u2013|\.\.|to)\s*({_CLOCK})", re.I)
_RANGE = re.compile(r"\s*\.\.\s*|\s+(?:-|to|until)\s+|\s*\u2013\s*", re.I)


def split_list(text: str) -> list[str]:
    """At commas, semicolons and line ends, except the comma in "Dec 25, 2026"."""
    parts = re.split(r"[;\t\n]|,(?!\s*\d{4}\s*(?:[,;\"]|\.\.|$|\s\d\d?[:ap]))", text)
    return [part.strip(' "\r') for part in parts if part.strip(' "\r')]


def ends_of(item: Cell) -> tuple[Cell, Cell]:
    """The first and the last moment that a day, a range or a part of a day names. For one day they are the same."""
    if isinstance(item, tuple | list) and len(item) == 2:
        return item[0], item[1]
    if not isinstance(item, str):
        return item, item
    part = _PART_OF_DAY.fullmatch(item.strip())
    if part and dates.readings(part[1]) and ("m" in part[2].lower()) == ("m" in part[3].lower()):
        clocks = (clock.strip().replace(".", ":") for clock in part.groups()[1:])
        first, last = (f"{part[1]} {clock}{':00' * clock.isdecimal()}" for clock in clocks)
        return first, last
    ends = _RANGE.split(item.strip(), 1)
    if len(ends) == 1 and item.count("-") == 1 and all(map(dates.readings, item.split("-"))):
        ends = item.split("-")
    return ends[0], ends[-1]


def listed_holidays(given: object, encoding: str | None, log: Log) -> tuple[str, list[Cell]]:
    """Where they come from, and the items: of a list, of text with commas, or of a file with one on each line."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.isfile(given)):
        lines = [line.strip() for line in read_text(given, encoding, log)[0].splitlines()]
        lines = [line for line in lines if line and not line.startswith("#")]
        lines = lines[1:] if lines and is_place(lines[0]) and not _find_place(lines[0], quickly=True) else lines
        # What follows a date on its line is the holiday's name, unless it is a date too.
        parts = [(n, part) for line in lines for n, part in enumerate(split_list(line))]
        return os.fspath(given), [part for n, part in parts if not n or dates.readings(ends_of(part)[0])]
    if isinstance(given, str):
        return "--holidays", split_list(given)
    return "--holidays", list(given) if isinstance(given, Iterable) else [] if given is None else [given]


def is_place(item: Cell) -> bool:
    return isinstance(item, str) and bool(re.fullmatch(r"\D+|[A-Za-z]{2}-\w+", item) or _numbered_region(item))


def _numbered_region(text: str) -> bool:
    """Such as Austria/9, which Dec-25 is not."""
    found = re.fullmatch(r"(\D{2,})[-/:( ]\d\w{0,2}\)?", text)
    return bool(found and not dates.readings(f"{text} 2000") and _find_place(found[1], quickly=True))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())


def _regions(country: str) -> dict[str, str]:
    """Each region's code, by its code and by its name."""
    import holidays

    calendar = holidays.country_holidays(country)
    return {**{code: code for code in calendar.subdivisions}, **calendar.subdivisions_aliases}


def _find_place(text: str, quickly: bool = False) -> tuple[str, str | None] | None:
    """The codes of the country and region in DE, Germany, DE-BY, Germany/Bayern or Bayern."""
    from holidays.registry import COUNTRIES

    countries = {_key(name): names[1] for key, names in COUNTRIES.items() for name in (key, *names)}
    if _key(text) in countries and not re.fullmatch(r"\w\w\W\w", text):
        return countries[_key(text)], None
    for mark in re.finditer(r"[-/:( ]", text):
        if country := countries.get(_key(text[: mark.start()])):
            regions = _regions(country)
            if code := next((code for name, code in regions.items() if _key(name) == _key(text[mark.end() :])), None):
                return country, code
            if not quickly and mark[0] != " ":
                raise InputError(f"--holidays: {text!r}: {country} has no such region; it has {some(regions, 120)}")
    every = () if quickly or len(text) < 4 else sorted(set(countries.values()))
    found = {(land, code) for land in every for name, code in _regions(land).items() if _key(name) == _key(text)}
    return found.pop() if len(found) == 1 else None


def public_holidays(place: str, years: range, log: Log) -> list[date]:
    import holidays

    if not (found := _find_place(place)):
        raise InputError(
            f"--holidays: {place!r} is not a date, a file, or one country or region such as Germany or US-CA"
        )
    name = "-".join(filter(None, found))
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        calendar = holidays.country_holidays(found[0], subdiv=found[1], years=years)
    for doubt in dict.fromkeys(str(doubt.message) for doubt in doubts if doubt.category is UserWarning):
        log.warn(f"holidays: some of those of {name} may be missing. {doubt}")
    if years[0] < calendar.start_year:
        log.warn(f"holidays: those of {name} are known only from {calendar.start_year}")
    if years[-1] > calendar.end_year:
        log.warn(f"holidays: those of {name} are known only to the end of {calendar.end_year}; list any later ones")
    days = sorted(day for day in calendar if day.year in years)
    hint = (
        f"; name a region, such as {name}-{calendar.subdivisions[0]}, for its own too" if calendar.subdivisions else ""
    )
    log.note(f"holidays: {len(days)} public ones of {name}, {years[0]} to {years[-1]}{'' if found[1] else hint}")
    return days
