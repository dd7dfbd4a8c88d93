"""Which column of an order list is which, where the header alone does not tell."""

from collections.abc import Collection, Mapping

from mipotc.io.tables import dates, numbers
from mipotc.io.tables.amount_columns import OF_A_LINE, with_other_levels
from mipotc.io.tables.branches import stages_listed
from mipotc.io.tables.columns import NO_COLUMN, Heading, among, bare, chosen_for, named, plain
from mipotc.io.tables.front_end import settle, take_currency
from mipotc.io.tables.layouts import ORDERS, QUANTITIES, UNIT_PRICES
from mipotc.io.tables.names import flag_of, folded, spelled_as
from mipotc.io.tables.routes import stages_in
from mipotc.io.tables.settings import REVENUE_FIELDS, Settings
from mipotc.io.tables.table import Cell, Log, text_of
from mipotc.io.tables.unused import lacking, warn_of


def chosen_columns(settings: Settings) -> dict[str, str]:
    chosen = chosen_for(ORDERS, settings.columns)
    return {"revenue" if name in REVENUE_FIELDS else name: header for name, header in chosen.items()}


def choose_columns(heading: Heading, stages: Collection[str], settings: Settings, log: Log) -> None:
    """Settles as many of `heading.indices` as can be, and reports the others."""
    chosen = chosen_columns(settings)
    _take_required(heading, chosen, settings, log)
    heading.take_exact(
        [name for name in ("next_stage", "done", "route") if _names_stages(heading, name, stages, chosen, log)],
        chosen,
        log,
    )
    heading.take_exact(["daily_penalty"], chosen, log)
    if (factors := _factors(heading, chosen.get("revenue", ""))) is not None:
        heading.indices["quantity"], chosen["revenue"] = factors
    found = heading.candidates(chosen)
    if "revenue" not in chosen:
        found["revenue"] = _evident_revenue(heading, found["revenue"])
        if not heading.is_known_export() or OF_A_LINE.search(plain(heading.header[(found["revenue"] or [0])[0]])):
            found["revenue"] = with_other_levels(heading, found["revenue"], _has_lines(heading, found["id"]))
    optional = [
        name for name, option in (("due", settings.lead_time), ("revenue", settings.revenue)) if option is not None
    ]
    for name, advise in (("due", _advise_on_due), ("revenue", _advise_on_revenue)):
        if not found[name] and name not in optional and chosen.get(name, NO_COLUMN) == NO_COLUMN:
            taken = {index for indices in found.values() for index in indices}
            log.fault(heading.table.source, f"{heading.place}: no {name} column among {heading.present}")
            heading.indices |= {"release": found["release"][0]} if len(found["release"]) == 1 else {}
            advise(heading, [index for index in range(len(heading.header)) if index not in taken], log)
            optional.append(name)
    if chosen.get("release") == NO_COLUMN:
        optional.append("release")
    elif not found["release"] and found["id"] and "release" not in chosen:
        log.advise("--column", "makes every order available from --start", "release=none")
    settle(heading, found, chosen, log, optional)
    take_currency(heading, chosen, log)


def _take_required(heading: Heading, chosen: Mapping[str, str], settings: Settings, log: Log) -> None:
    """Required is also a usual name of the due date. It is the flag if it says yes and no."""
    if "required" in chosen:
        return heading.take_exact(["required"], chosen, log)
    if (index := heading.lookalike("required")) is None or index in named(heading.header, chosen.get("due", "\0")):
        return None
    cells, exact = heading.sample(index), heading.header[index] == "required"
    flags = [cell for cell in cells if flag_of(cell) is not None]
    in_words = any(text_of(cell) not in ("0", "1") for cell in flags)
    other_due = settings.lead_time is not None or bool(set(heading.candidates(chosen)["due"]) - {index})
    if "due" in chosen and not exact:
        heading.take_exact(["required"] if flags else [], chosen, log)
    elif in_words or (other_due and (len(flags) == len(cells) or (exact and not any(map(_is_time, cells))))):
        heading.indices["required"] = index


def _is_time(cell: Cell) -> bool:
    return bool(dates.readings(cell) or numbers.readings(cell))


def _names_stages(heading: Heading, name: str, stages: Collection[str], chosen: Mapping[str, str], log: Log) -> bool:
    """An export's own Route or Next Stage, which is about something else, is left alone."""
    index = heading.lookalike(name)
    if name in chosen or index is None or heading.header[index] == "next_stage" or heading.table.verbatim:
        return True
    cells = {text_of(cell) for cell in heading.cells(index)}
    return any(
        spelled_as(stage, stages) for cell in cells for stage in (*stages_in(cell), *stages_listed(cell, stages))
    )


def warn_of_progress(heading: Heading, stages: Collection[str], chosen: Mapping[str, str], log: Log) -> None:
    """A Status that names stages, or a column for each stage, may say how far the orders have come."""
    if not (lacking(heading, "next_stage", chosen) and lacking(heading, "done", chosen)):
        return
    cells = {index: [text_of(cell) for cell in heading.sample(index)] for index in heading.unused()}
    known = set(map(folded, stages))
    if naming := [i for i, own in cells.items() if 2 * sum(folded(cell) in known for cell in own) > len(own)]:
        ways = (heading.suggestion(name, naming) for name in ("next_stage", "done"))
        warn_of(heading, naming, "could say where each order stands", log, *ways)
    elif ticked := [index for index, own in cells.items() if own and folded(str(heading.header[index])) in known]:
        warn_of(heading, ticked, "could say what is done; list each order's finished stages in a column done", log)


def _factors(heading: Heading, chosen: str) -> tuple[int, str] | None:
    """For revenue=QUANTITY*PRICE, the first's column and the second's header."""
    one, times, other = chosen.partition("*")
    found = named(heading.header, one) if times and chosen not in heading.header else []
    return (found[0], other.strip()) if found else None


def _quantities(heading: Heading) -> list[int]:
    return among([bare(cell) for cell in heading.header], QUANTITIES)


def _has_lines(heading: Heading, ids: list[int]) -> bool:
    cells = heading.cells(ids[0]) if ids else []
    itemised = any(OF_A_LINE.search(plain(cell)) or bare(cell) in ("product", "sku") for cell in heading.header)
    return itemised or len(set(cells)) < len(cells) or bool(_quantities(heading))


def _evident_revenue(heading: Heading, found: list[int]) -> list[int]:
    """A price beside quantities is that of one piece, and an amount beside a unit price may be a quantity."""
    keys = [bare(cell) for cell in heading.header]
    totals = among(keys, ORDERS.further["revenue"])
    prices, quantities = set(among(keys, "price")) & set(found), _quantities(heading)
    ones = all(
        numbers.readings(cell).get(".", 1) == 1 or numbers.readings(cell).get(",") == 1
        for i in quantities
        for cell in set(heading.cells(i))
    )
    if prices and not ones:
        return [index for index in found if index not in prices] or totals
    if prices and not quantities and len(found) == 1:
        return found + totals
    if [keys[index] for index in found] == ["amount"] and among(keys, UNIT_PRICES) and not quantities:
        return found + totals
    return found


def _advise_on_due(heading: Heading, free: list[int], log: Log) -> None:
    log.advise("--lead-time", "makes each order due so many days after its release", blank="DAYS")
    in_days = "release" in heading.indices and not any(map(dates.readings, heading.sample(heading.indices["release"])))
    readings = numbers.readings if in_days else dates.readings
    if alike := [i for i in free if any(map(readings, heading.sample(i)[:5]))]:
        log.offer(heading.advice("due", alike))


def _advise_on_revenue(heading: Heading, free: list[int], log: Log) -> None:
    header = heading.header
    prices, quantities = among([bare(cell) for cell in header], UNIT_PRICES), _quantities(heading)
    if prices and quantities:
        log.advise("--column", "multiplies quantity and price", f"revenue={header[quantities[0]]}*{header[prices[0]]}")
    log.advise("--revenue", "gives every order the same revenue", blank="AMOUNT")
    if counted := [i for i in free if any(map(numbers.readings, heading.sample(i)[:5]))]:
        log.offer(heading.advice("revenue", counted))
