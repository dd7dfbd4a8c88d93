"""Which currency an amount is in. Amounts in different ones must never be weighed against each other."""

import re
from collections import Counter
from collections.abc import Iterable

from mipotc.errors import counted
from mipotc.io.tables.table import Cell, Column, Log, some

_CODES = (
    "USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|RUB|RON|BGN|UAH|ILS"
    "|AED|SAR|THB|IDR|MYR|PHP|VND|TWD|ARS|CLP|COP|EGP|NGN|PKR|ISK"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽₺₪฿]|{_CODES}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?)"
_WITHIN = re.compile(rf"(?<![^\W\d_]){CURRENCY}(?![^\W\d_])")
_SIGNS = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹", "CNY": "¥", "RMB": "¥", "CHF": "Fr."}
_SIGNS |= {"PLN": "zł", "CZK": "Kč", "HUF": "Ft", "BRL": "R$", "SEK": "kr", "NOK": "kr", "DKK": "kr", "kr.": "kr"}
_SIGNS |= dict.fromkeys(("CAD", "AUD", "NZD", "SGD", "HKD", "MXN"), "$")
_SYNONYMS = ({"USD", "US$"}, {"CNY", "RMB"})
_CONVERTED = re.compile(r"\b(lcy|local|company|base|home|functional|reporting|converted)\b", re.I)


def currency_in(text: str) -> str:
    """The first currency sign or code in a header or a number format's text, or ""."""
    return found[0] if (found := _WITHIN.search(text)) else ""


def is_currency(text: object) -> bool:
    return isinstance(text, str) and bool(_WITHIN.fullmatch(text))


def same_currency(one: str, other: str) -> bool:
    """Whether both could mean the same: $ could be USD or CAD, but those two differ."""
    return one == other or _SIGNS.get(one) == other or _SIGNS.get(other) == one or {one, other} in _SYNONYMS


def most_exact(found: Counter[str]) -> str:
    """The commonest currency, or rather the code that it stands for here: $ beside USD is USD."""
    usual, *others = [name for name, _ in found.most_common()] or [""]
    return next((name for name in others if _SIGNS.get(name) == usual), usual)


def check_currency_column(currency: Column, amounts: Column, log: Log, field: str = "revenue") -> None:
    cells = Counter(cell for cell, amount in zip(currency.cells, amounts.cells, strict=True) if amount != "")
    check_currencies(currency, amounts.header, cells.items(), log, field)


def check_currencies(
    currency: Column, header: str, counts: Iterable[tuple[Cell, int]], log: Log, field: str = "revenue"
) -> None:
    """A column of currencies must hold only one, unless the amounts' `header` says that they are converted."""
    if currency_in(header.upper()) or _CONVERTED.search(header.replace("_", " ")):
        return
    found: Counter[str] = Counter()
    for cell, count in counts:
        found[cell if is_currency(cell) else str(cell).upper()] += count
    priced = found.total()
    unnamed = found.pop("", 0)
    usual = max(found, key=found.__getitem__, default="")
    if not all(same_currency(most_exact(found), other) for other in found):
        listed = some(f"{name} ({counted(count, 'row')})" for name, count in found.most_common())
        log.fault(currency.source, f"{currency.place}: the amounts are in mixed currencies, {listed}")
        if field == "revenue":
            log.advise("--where", "takes the orders of one currency", f"{currency.header}={usual}")
        log.advise(
            "--column",
            f"goes on, if --column {field} names amounts that are converted",
            "currency=none",
        )
    elif usual and unnamed:
        log.warn(f"{currency.place}: {unnamed} of {priced} amounts name no currency, and are taken as {usual} too")


def check_across(columns: Iterable[tuple[Column, Iterable[str]]], log: Log) -> None:
    """Revenues and penalties, each with the currencies of its cells, must be in the same one."""
    named = [(column, next(iter(shown), "") or currency_in(column.header)) for column, shown in columns]
    named = [(column, currency) for column, currency in named if currency]
    for column, currency in named[1:]:
        if not same_currency(currency, named[0][1]):
            cause = f"is in {currency}, and column {named[0][0].header!r} in {named[0][1]}; use one currency"
            log.fault(column.source, f"{column.place}: {cause}")
