"""Reading a week's office hours, such as "Mon-Fri 09:00-12:00,13:00-17:00; Sat 9am-1pm"."""

import re
from itertools import pairwise

DAY = 86_400
WEEK = 7 * DAY
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = r"(\d{1,2})(?:[:.](\d\d))?\s*(am|pm)?"
_TO = r"\s*(?:-|\u2013|\bto\b)\s*"
_PART = re.compile(rf"(?:{_CLOCK}{_TO}{_CLOCK}|([a-z]+)(?:{_TO}([a-z]+))?)[\s,;:&]*")
_EXAMPLE = 'write hours like "Mon-Fri 09:00-17:00" or "Mon-Thu 08:00-12:00,13:00-17:00; Fri 08:00-12:00"'


def parse_hours(text: str) -> list[tuple[int, int]]:
    """Working spans in seconds from Monday 00:00, sorted, apart, and each within one day."""
    spans: list[tuple[int, int]] = []
    days: list[int] = []
    timed, rest = False, text.strip().lower()
    while rest:
        if not (part := _PART.match(rest)):
            raise ValueError(f"cannot read {rest!r}; {_EXAMPLE}")
        if part[7]:
            days = ([] if timed else days) + _days(part[7], part[8])
        elif not days:
            raise ValueError(f"no days are named; {_EXAMPLE}")
        else:
            opens, closes = _shift(part)
            spans += [(day * DAY + opens, day * DAY + closes) for day in days]
        timed, rest = not part[7], rest[part.end() :]
    if not timed:
        raise ValueError(f"days without times; {_EXAMPLE}")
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


def _days(first: str, last: str | None) -> list[int]:
    if first == "daily" and not last:
        return list(range(7))
    numbers = []
    for name in (first, last or first):
        found = [number for number, day in enumerate(_DAYS) if len(name) > 1 and day.startswith(name)]
        if not found:
            raise ValueError(f"{name!r} is not a day of the week; {_EXAMPLE}")
        numbers += found
    return [(numbers[0] + offset) % 7 for offset in range((numbers[1] - numbers[0]) % 7 + 1)]


def _shift(part: re.Match[str]) -> tuple[int, int]:
    """A shift that closes before it opens runs past midnight."""
    times = []
    for hour, minute, half in (part.groups()[:3], part.groups()[3:6]):
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        times.append(3600 * hours + 60 * int(minute or 0))
        if int(minute or 0) > 59 or times[-1] > DAY or (half and not 1 <= int(hour) <= 12):
            raise ValueError(f"{part[0].strip()!r} holds an impossible time")
    opens, closes = times
    overnight = closes < opens
    if opens in (closes, DAY) or bool(part[3]) != bool(part[6]) or (overnight and closes > 0 and opens <= DAY // 2):
        raise ValueError(f"{part[0].strip()!r} does not clearly end after it starts; use the 24-hour clock")
    return opens, closes + DAY * overnight
