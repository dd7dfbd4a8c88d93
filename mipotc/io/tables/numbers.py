"""Columns of numbers, whose decimal mark is decided for the whole column."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from math import isfinite, nan

from mipotc.io.bulk import each_once
from mipotc.io.tables.currencies import CURRENCY, currency_in, most_exact, same_currency
from mipotc.io.tables.table import Cell, Column, Labelled, Log

MARKS = {".": "point", ",": "comma"}
_AMOUNT = re.compile(
    rf"([-+]?) *({CURRENCY})? *([-+]?)([\d.,' ]*\d|\d+[.,])([eE][-+]?\d+)?(?:[.,]--?)? *({CURRENCY})?(-?)", re.A
)
_SPELLINGS = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-"})
_SPELLINGS |= {0xFEE0 + ord(character): character for character in "0123456789.,-"}  # Full-width forms.
_PLAIN = re.compile(r"\d{1,300}(\.\d\d?)?", re.A)


def _digits(mark: str, group: str) -> re.Pattern[str]:
    """Ungrouped, in threes, or in the Indian manner."""
    grouped = rf"[1-9]\d{{0,2}}(?:([{group}' ])\d{{3}})(?:\1\d{{3}})*|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped})(?:[{mark}]\d*)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


def _parse(cell: Cell) -> tuple[dict[str, float], str]:
    """The cell's value under each decimal mark that it allows, and its currency."""
    if not isinstance(cell, str):
        usable = isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300
        currency = currency_in(cell.label) if isinstance(cell, Labelled) else ""
        return dict.fromkeys(MARKS, float(cell)) if usable else {}, currency
    if simple := _PLAIN.fullmatch(cell):
        return {".": float(cell)} if simple[1] else dict.fromkeys(MARKS, float(cell)), ""
    text = cell[:400].translate(_SPELLINGS).removeprefix("'")
    bracketed = text.startswith("(") and text.endswith(")")
    if not (amount := _AMOUNT.fullmatch(text[1:-1] if bracketed else text)):
        return {}, ""
    sign = -1 if bracketed or "-" in (amount[1], amount[3], amount[7]) else 1
    digits, found = amount[4].strip(), {}
    for mark, pattern in _DIGITS.items():
        if pattern.fullmatch(digits):
            value = sign * float(re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + (amount[5] or ""))
            if isfinite(value):
                found[mark] = value
    return found, amount[2] or amount[6] or ""


def readings(cell: Cell) -> dict[str, float]:
    return _parse(cell)[0]


def _usual_mark(parsed: Iterable[tuple[dict[str, float], str]]) -> str | None:
    votes = Counter(next(iter(found)) for found, _ in parsed if len(found) == 1)
    return votes.most_common(1)[0][0] if votes else None


class Numbers:
    """One column's numbers. Settling the mark comes second, because other columns may be needed for it."""

    def __init__(
        self, column: Column, cells: Sequence[Cell] | None = None, owners: Sequence[int] | None = None
    ) -> None:
        """`cells` replaces the column's own, and `owners` says from which of its rows each comes."""
        self.column = column
        self._owners = range(len(column.cells)) if owners is None else owners
        self._parsed = each_once(_parse, column.cells if cells is None else cells)
        self.mark = _usual_mark(self._parsed) or _usual_mark(map(_parse, column.others))
        """The mark that most of the telling cells use."""
        self.any_number = any(found for found, _ in self._parsed)
        self.currencies = Counter(currency for _, currency in self._parsed if currency)

    def values(self, log: Log, given: str | None, hint: str | None, expected: str = "a number") -> list[float]:
        """NaN for each cell that is reported as a fault. `hint` is the mark that the rest of the file points to."""
        doubt = next((i for i, (found, _) in enumerate(self._parsed) if len(set(found.values())) > 1), None)
        given = None if doubt is None else given  # It settles doubts, and does not overrule a column that has none.
        mark = given or self.mark or ("." if doubt is None else self._settle(log, hint, doubt))
        currency = most_exact(self.currencies)
        for owner, (found, own_currency) in zip(self._owners, self._parsed, strict=True):
            if not found:
                log.bad_cell(self.column, owner, f"is not {expected}")
            elif mark not in found:
                basis = "--decimal says" if given else "the rest of the column has"
                log.bad_cell(self.column, owner, f"is not a number with a decimal {MARKS[mark]}, as {basis}")
            elif own_currency not in ("", currency) and not same_currency(own_currency, currency):
                log.bad_cell(self.column, owner, f"is not in {currency}, like the rest of the column; use one currency")
        return [found.get(mark, nan) for found, _ in self._parsed]

    def _settle(self, log: Log, hint: str | None, doubt: int) -> str:
        found, currency = self._parsed[doubt]
        mark = "." if currency in ("$", "£") and found["."] > found[","] else hint
        if mark:
            cell = self.column.cells[self._owners[doubt]]
            log.note(f"{self.column.place}: {cell!r} is read as {found[mark]:g}; --decimal changes that")
            return mark
        cause = f"could be {found['.']:g} or {found[',']:g}; pass --decimal point or --decimal comma"
        log.doubt(self.column, self._owners[doubt], cause)
        log.advise("--decimal", "says how to read a number such as 1,234", "point", "comma")
        return "."

    def has_commas(self) -> bool:
        return any(isinstance(cell, str) and "," in cell for cell in self.column.cells)


def read_shares(column: Column, log: Log, decimal: str | None) -> list[float]:
    """From 0.25 or 25%. Such small numbers have no thousands, so either mark is a decimal one."""
    percent = [str(cell).endswith("%") or "%" in column.header for cell in column.cells]
    numbers = Numbers(column, [cell.rstrip("% ") if isinstance(cell, str) else cell for cell in column.cells])
    values = numbers.values(log, decimal, "," if numbers.has_commas() else ".", "a share such as 0.25 or 25%")
    return [value / 100 if scaled else value for value, scaled in zip(values, percent, strict=True)]


def hint_from(columns: Sequence[Numbers], delimiter: str | None) -> str | None:
    """The mark that a table's columns agree on. A comma-separated file with no comma in a number has points."""
    marks = {column.mark for column in columns if column.mark}
    if len(marks) == 1:
        return marks.pop()
    bare = not any(column.has_commas() or column.currencies for column in columns)
    return "." if delimiter == "," and bare else None
