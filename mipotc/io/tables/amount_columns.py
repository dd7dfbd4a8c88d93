"""Whether a column of money is about the whole order, or about one of its lines."""

import re

from mipotc.io.tables import numbers
from mipotc.io.tables.columns import Heading, among, bare, plain
from mipotc.io.tables.layouts import ORDERS
from mipotc.io.tables.table import Cell

OF_A_LINE = re.compile("(?<!on)(?<!dead)line|item|extended|position|detail")
OF_AN_ORDER = re.compile("order|grand|doc|invoice|header|totaldue")
_OF_A_SUM = re.compile("total|sum(me)?$|gesamt|(order|invoice|doc|document|header|auftrags)(amount|amt|value|wert)")
_NO_REVENUE = re.compile(
    "(?<!incl)(?<!excl)(?<!including)(?<!excluding)(?<!with)(?<!before)(?<!after)(tax|vat)|discount|freight|shipping|qty|"
    "quantity|weight|units|count|cost|paid|refund|profit|items$|lines$|menge|gewicht|steuer"
)
_MONEY = re.compile(
    r"(sales)?(order|grand|doc|document|invoice|header)?(lines?|items?|lineitems?|position)?(net|gross)?"
    r"((sub)?total|amount|value|revenue)+"
)


def _level(header: Cell) -> str:
    text = plain(header)
    return "line" if OF_A_LINE.search(text) else "order" if OF_AN_ORDER.search(text) else ""


def with_other_levels(heading: Heading, found: list[int], itemised: bool) -> list[int]:
    """The only candidate for the revenue, with the columns of the other level that make it a guess.

    One that says it is the order's, such as Grand Total, is evident. A line's is not, beside the order's or beside a
    plain Total. A plain Amount could be either, if the table is `itemised`, which is to say that it has lines. So
    could a Price in any table.
    """
    if len(found) != 1 or (level := _level(heading.header[found[0]])) == "order":
        return found
    if not (level or itemised or bare(heading.header[found[0]]) == "price"):
        return found
    keys, own = [bare(cell) for cell in heading.header], list(map(numbers.readings, heading.sample(found[0])))
    money = {*among(keys, ORDERS.further["revenue"]), *(i for i, key in enumerate(keys) if _MONEY.fullmatch(key))}
    sums = {i for i, key in enumerate(keys) if _OF_A_SUM.search(key) and not _NO_REVENUE.search(key)}
    return found + [
        index
        for index in heading.unused()
        if index in money | sums
        and (_level(heading.header[index]) != level or (index in sums and not _OF_A_SUM.search(keys[found[0]])))
        and any(values := list(map(numbers.readings, heading.sample(index))))
        and values != own
    ]
