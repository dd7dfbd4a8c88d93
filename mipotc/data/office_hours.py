"""Reading a week's office hours, such as "Mon-Fri 09:00-12:00,13:00-17:00; Sat 9am-1pm", and its departures."""

import re
from collections.abc import Iterator
from itertools import pairwise

DAY = 86_400
WEEK = 7 * DAY
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = r"(\d{1,2})(?:[:.](\d\d))?\s*(am|pm)?"
_TO = r"\s*(?:-|\u2013|\bto\b)\s*"
_DAY_RANGE = rf"(?P<first>[a-z]+)(?:{_TO}(?P<last>[a-z]+))?"
_SHIFT = re.compile(rf"(?:{_CLOCK}{_TO}{_CLOCK}|{_DAY_RANGE})[\s,;:&]*")
_MOMENT = re.compile(rf"(?:{_CLOCK}(?![\d:.])|{_DAY_RANGE})[\s,;:&]*")
_MOMENTS_EXAMPLE = 'write departures like "Mon-Fri 15:00" or "Tue,Fri 11:00,17:00; Sat 12:00"'
_EXAMPLE = 'write hours like "Mon-Fri 09:00-17:00" or "Mon-Thu 08:00-12:00,13:00-17:00; Fri 08:00-12:00"'


def _timed_days(text: str, pattern: re.Pattern[str], example: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Each weekday, from 0, with each of the times that follow it."""
    days: list[int] = []
    timed, rest = False, text.strip().lower()
    while rest:
        if not (part := pattern.match(rest)):
            raise ValueError(f"cannot read {rest!r}; {example}")
        if part["first"]:
            days = ([] if timed else days) + _days(part["first"], part["last"], example)
        elif not days:
            raise ValueError(f"no days are named; {example}")
        else:
            yield from ((day, part) for day in days)
        timed, rest = not part["first"], rest[part.end() :]
    if not timed:
        raise ValueError(f"days without times; {example}")


def parse_moments(text: str) -> list[tuple[int, int]]:
    """Weekly moments, sorted, as the weekday and the second of that day."""
    return sorted({(day, _second(part, 0)) for day, part in _timed_days(text, _MOMENT, _MOMENTS_EXAMPLE)})


def parse_hours(text: str) -> list[tuple[int, int]]:
    """Working spans in seconds from Monday 00:00, sorted, apart, and each within one day."""
    spans = [[day * DAY + edge for edge in _shift(part)] for day, part in _timed_days(text, _SHIFT, _EXAMPLE)]
    pieces = []
    for opens, closes in spans:
        midnight = (opens // DAY + 1) * DAY
        pieces.append((opens, min(closes, midnight)))
        if closes > midnight:
            pieces.append((midnight % WEEK, midnight % WEEK + closes - midnight))
    pieces.sort()
    if any(earlier[1] > later[0] for earlier, later in pairwise(pieces)):
        raise ValueError("the hours overlap on some day")
    return pieces


def _days(first: str, last: str | None, example: str) -> list[int]:
    if first == "daily" and not last:
        return list(range(7))
    numbers = []
    for name in (first, last or first):
        found = [number for number, day in enumerate(_DAYS) if len(name) > 1 and day.startswith(name)]
        if not found:
            raise ValueError(f"{name!r} is not a day of the week; {example}")
        numbers += found
    return [(numbers[0] + offset) % 7 for offset in range((numbers[1] - numbers[0]) % 7 + 1)]


def _second(part: re.Match[str], which: int) -> int:
    """Of the day, for the first or the second time in `part`."""
    hour, minute, half = part.groups()[3 * which : 3 * which + 3]
    second = 3600 * (int(hour) % 12 + 12 * (half == "pm") if half else int(hour)) + 60 * int(minute or 0)
    if int(minute or 0) > 59 or second > DAY or (half and not 1 <= int(hour) <= 12):
        raise ValueError(f"{part[0].strip()!r} holds an impossible time")
    return second


def _shift(part: re.Match[str]) -> tuple[int, int]:
    """A shift that closes before it opens runs past midnight."""
    opens, closes = _second(part, 0), _second(part, 1)
    overnight = closes < opens
    if opens in (closes, DAY) or bool(part[3]) != bool(part[6]) or (overnight and closes > 0 and opens <= DAY // 2):
        raise ValueError(f"{part[0].strip()!r} does not clearly end after it starts; use the 24-hour clock")
    return opens, closes + DAY * overnight
