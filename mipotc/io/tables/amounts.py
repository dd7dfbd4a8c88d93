"""Orders' revenues and penalties, from lines that are either parts of the order or repeat its whole."""

from math import fsum
from typing import Any

from mipotc.errors import Advice
from mipotc.io.tables import currencies
from mipotc.io.tables.amount_columns import OF_A_LINE, OF_AN_ORDER
from mipotc.io.tables.columns import plain
from mipotc.io.tables.numbers import Numbers
from mipotc.io.tables.order_lines import OrderLines
from mipotc.io.tables.settings import Settings
from mipotc.io.tables.table import Column, Log, spread

_FIELDS = ("revenue", "backlog_penalty", "daily_penalty", "quantity")


def share_of(revenue: float, rate: float) -> float:
    return float(f"{rate * revenue:.14g}")


class Amounts:
    """The columns of money. Their `numbers` have a say in the table's decimal mark before they are read."""

    def __init__(self, lines: OrderLines, settings: Settings, log: Log) -> None:
        self._lines, self._columns, self._settings, self._log = lines, lines.columns, settings, log
        self._filled = {name: lines.filled(name) for name in _FIELDS if name in lines.columns}
        self.numbers = {name: Numbers(column) for name, (_, column) in self._filled.items()}

    def add_to(self, orders: list[dict[str, Any]], hint: str | None) -> None:
        log, columns, chosen = self._log, self._columns, self._settings.columns or {}
        values = {
            name: spread(at, self.numbers[name].values(log, self._settings.decimal, hint), len(self._lines.rows))
            for name, (at, _) in self._filled.items()
        }
        currencies.check_across(
            [(n.column, n.currencies) for name, n in self.numbers.items() if name != "quantity"], log
        )
        if "currency" in columns and "revenue" in columns:
            currencies.check_currency_column(columns["currency"], columns["revenue"], log)
        repeated = True if "order_total" in chosen else False if "line_amount" in chosen else None
        if (quantities := values.pop("quantity", None)) and "revenue" in values:
            repeated = False
            self._multiply(values["revenue"], quantities)
        for name, column in values.items():
            lines = self._own_lines(name)
            amounts = [[column[index] for index in own if column[index] is not None] for own in lines]
            several = [own for own in amounts if len(own) > 1]
            if name == "revenue":
                once = repeated = _repeats_total(columns[name], several, log) if repeated is None else repeated
            else:
                once = _repeats_penalty(columns[name], several, bool(repeated), log)
            for order, own, given in zip(orders, lines, amounts, strict=True):
                if given:
                    order[name] = self._total(name, own, column, given, once, itemised=bool(several) and not once)
                if name != "daily_penalty" and (not given or given[0] != given[0]):
                    self._lines.report_lack(name, own)

    def _multiply(self, prices: list[Any], quantities: list[Any]) -> None:
        for index, (price, quantity) in enumerate(zip(prices, quantities, strict=True)):
            if price is not None and quantity is None:
                self._log.bad_cell(self._columns["quantity"], index, "")
            elif price is not None:
                prices[index] = share_of(price, quantity)

    def _own_lines(self, name: str) -> list[list[int]]:
        """A merged cell's amount counts once in an order."""
        heading, rows = self._lines.heading, self._lines.rows
        if not (copies := heading.table.copies):
            return self._lines.lines
        column = heading.indices[name]
        return [[i for i in own if i == own[0] or (rows[i], column) not in copies] for own in self._lines.lines]

    def _total(
        self, name: str, own: list[int], values: list[Any], given: list[float], once: bool, itemised: bool
    ) -> float:
        """Where lines are `itemised`, one without a revenue would make its order's too small."""
        column, log, total = self._columns[name], self._log, given[0]
        if len(own) > 1:
            blank = [index for index in own if values[index] is None] if itemised and name == "revenue" else []
            for index in blank if self._settings.revenue is None else ():
                log.bad_cell(column, index, "")
            for index in own if once else ():
                if values[index] is not None and abs(values[index] - total) > 0:
                    log.bad_cell(column, index, "differs from the total on the order's first line", f", {total:g}")
            if not once and len(given) + len(blank) > 1:  # Rounded so that 0.1 and 0.2 give 0.3.
                total = float(f"{fsum([*given, len(blank) * (self._settings.revenue or 0)]):.15g}")
        if total < 0 or total > 1e15:
            index = next((index for index in own if (values[index] or 0) < 0), own[0])
            verb = "is" if len(own) == 1 and "quantity" not in self._columns else "makes the order's amount"
            log.bad_cell(column, index, f"{verb} negative" if total < 0 else f"{verb} too large")
        return total


def _repeats_total(column: Column, several: list[list[float]], log: Log) -> bool:
    """Whether each line has its order's total. `several` has the amounts of the orders with more than one."""
    repeats = sum(len(set(own)) == 1 for own in several)
    header = plain(column.header)
    if not repeats or OF_A_LINE.search(header):
        return False
    whole, always = bool(OF_AN_ORDER.search(header)), repeats == len(several)
    if whole and always:
        log.warn(f"{column.place}: every line repeats its order's total, which is counted once")
        return True
    if (always and "total" in header) or (2 * repeats > len(several) and (whole or repeats > 1)):
        cause = f"is the same on all lines in {repeats} of the {len(several)} orders with several"
        log.fault(column.source, f"{column.place}: {cause}, so it could be the order's total or the line's amount")
        log.advise("--column", "counts it once for each order", f"order_total={column.header}")
        log.advise("--column", "adds it up all the same", f"line_amount={column.header}")
    elif always:
        advice = Advice("--column", "counts it once, if it is the order's total", (f"order_total={column.header}",))
        log.warn(f"{column.place}: an order has the same amount on all its lines, and they are added", advice)
    return False


def _repeats_penalty(column: Column, several: list[list[float]], like_revenue: bool, log: Log) -> bool:
    several = [own for own in several if any(own)]
    if repeated := bool(several) and all(len(set(own)) == 1 for own in several) and (like_revenue or len(several) > 2):
        log.warn(f"{column.place}: every line repeats its order's penalty, which is counted once")
    return repeated
