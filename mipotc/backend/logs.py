"""Reading from a solver's log the figures that python-mip has no call for, and a bound that can be believed.

When the clock stops CBC inside an LP, it takes that LP for infeasible and drops the part of the search that lay
behind it. Every bound that it states from then on may be false, so only those from well before the limit count.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from mipotc.data.result import ModelSize

_SAFE_SHARE = 0.95
"""CBC's bounds count in this share of its time. The rest allows for its clocks, which do not all start together."""
_SAFE_SECONDS = 0.01
"""The same for the rounding of the times that it prints."""

_NUMBER = r"-?(?:inf|\d[\d.]*(?:e[-+]?\d+)?)"
_HIGHS_SEARCH = re.compile(rf" \w?[\s\dkm]+ [\d.]+% +(?P<bound>{_NUMBER}) +(?P<best>{_NUMBER}) .*")
_CBC_SEARCH = re.compile(rf" [★* ] +\d+ +\d+ +\d+ +(?P<best>\S+) .* (?P<bound>{_NUMBER}) +\S+% +(?P<time>[\d.]+)")
_CBC_CUTS_HEADING = re.compile(r" +Pass +Rows +Tight +Frac +Suminf +Objective +Time\(s\)")
_CBC_CUTS = re.compile(rf"(?: +\d+){{4}} +\S+ +(?P<bound>{_NUMBER}) +(?P<time>[\d.]+)")
_CBC_BEST = re.compile(rf".* (?:Feasibility pump|Root node heuristics) .* best (?P<best>{_NUMBER}) in .*")
_CBC_ENDED_BEFORE_CUTS = re.compile(
    rf"Stopped \(.* BestSol: (?P<best>\S+) +Bound: (?P<bound>{_NUMBER}) +Gap: \S+ +Nodes: 0 +Iters: 0 "
)
_CBC_CLOCK = re.compile(r"stopped (?:on |\()time", re.I)
_NODES = re.compile(r"^(?:Enumerated nodes:|  Nodes) +(\d+)|^Explored (\d+) nodes", re.M)
_PRESOLVED = [
    re.compile(r"Processed model: (?P<rows>\d+) rows, (?P<cols>\d+) cols.*\s+(?P<integers>\d+) integer"),
    re.compile(r"Solving MIP model with:\s+(?P<rows>\d+) rows?\s+(?P<cols>\d+) cols? \((?P<integers>\d+) binary"),
    re.compile(r"Presolved: (?P<rows>\d+) rows, (?P<cols>\d+) columns.*\n.*continuous, (?P<integers>\d+) integer"),
]
_DIGITS = {_HIGHS_SEARCH: 10, _CBC_SEARCH: 8, _CBC_CUTS: 6, _CBC_ENDED_BEFORE_CUTS: 8}
"""The significant digits to which a line rounds its bound."""


@dataclass(frozen=True)
class LogFacts:
    """What the log of a maximisation says so far. `timed_out` is set only by CBC's."""

    best: float | None = None
    bound: float | None = None
    nodes: int | None = None
    presolved: ModelSize | None = None
    timed_out: bool = False


def known(value: float | None) -> float | None:
    """Solvers say "unknown" with a huge number, and not always one of the right sign."""
    return value if value is not None and abs(value) < 1e20 else None


def parse_log(log: str, time_limit: float = inf) -> LogFacts:
    best = bound = presolved = None
    for row in _progress_rows(log):
        fields = row.groupdict()
        if "best" in fields:
            best = _number(fields["best"])
        if "bound" in fields and float(fields.get("time", -inf)) < _SAFE_SHARE * time_limit - _SAFE_SECONDS:
            bound = _rounded_up(row)
    if not _CBC_CUTS_HEADING.search(log) and (end := _CBC_ENDED_BEFORE_CUTS.search(log)):
        # No LP has run since the root's, whose value this is. A dropped root shows as 0, or as the incumbent.
        best = _number(end["best"])
        bound = None if _number(end["bound"]) in (0, best) else _rounded_up(end)
    if bound is not None and best is not None and bound < best - _rounding(best, _DIGITS[_CBC_CUTS]):
        bound = None
    for pattern in _PRESOLVED:
        if size := pattern.search(log):
            rows, columns, integers = (int(size[name]) for name in ("rows", "cols", "integers"))
            presolved = ModelSize(constraints=rows, binaries=integers, continuous=columns - integers)
    nodes = [int("".join(groups)) for groups in _NODES.findall(log)]
    return LogFacts(best, bound, nodes[-1] if nodes else None, presolved, bool(_CBC_CLOCK.search(log)))


def _progress_rows(log: str) -> Iterator[re.Match[str]]:
    """Whole lines only. A row of CBC's cuts is all numbers, and means nothing but under its heading."""
    in_cuts = False
    for line in map(str.rstrip, log.split("\n")[:-1]):
        in_cuts = bool(line) and (in_cuts or bool(_CBC_CUTS_HEADING.fullmatch(line)))
        patterns = (_CBC_CUTS,) if in_cuts else (_HIGHS_SEARCH, _CBC_SEARCH, _CBC_BEST)
        yield from filter(None, (pattern.fullmatch(line) for pattern in patterns))


def _rounding(value: float, digits: int) -> float:
    return 1e-4 + abs(value) * 10.0 ** (1 - digits)


def _rounded_up(row: re.Match[str]) -> float | None:
    bound = _number(row["bound"])
    return None if bound is None else bound + _rounding(bound, _DIGITS[row.re])


def _number(text: str) -> float | None:
    try:
        return known(float(text))
    except ValueError:
        return None
