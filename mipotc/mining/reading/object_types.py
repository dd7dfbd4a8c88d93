"""Which of an object-centric log's types of object are the orders, and which the people."""

import re
from collections.abc import Collection, Mapping, Sequence

from mipotc.errors import Advice
from mipotc.io.tables.columns import plain
from mipotc.io.tables.table import Log, some

PREFIX = "ocel:type:"
"""As a table, such a log has a column of ids for each type, under this and the type's name."""
_LIKELIEST = {
    "case": (
        r"(sales|customer|client)order|salesdocument|kundenauftrag|vbak",
        r"order|auftrag|auftr[aä]e?ge|bestellung(en)?|case",
        r"\w*order",
    ),
    "resource": (r"employee|resource|user|staff|clerk|worker|agent|mitarbeiter",),
}


def choose_types(
    types: Sequence[str], chosen: Mapping[str, str], source: str, log: Log, settled: Collection[str] = ()
) -> dict[str, str]:
    """The types for the fields `case` and `resource`: those that `--column` names, or else the evident ones.

    A field in `settled` has a column of another kind.
    """
    picked = {}
    for field, patterns in _LIKELIEST.items():
        if field in chosen:
            found = [name for name in types if plain(name) == plain(chosen[field].removeprefix(PREFIX))]
        elif field in settled:
            continue
        else:
            matches = ([t for t in types if re.fullmatch(f"({p})s?(id|header)?", plain(t))] for p in patterns)
            found = next(filter(None, matches), list(types) if field == "case" and len(types) == 1 else [])
        if len(found) == 1:
            picked[field] = found[0]
        elif field == "case" and field not in settled:
            listed = some(map(repr, found or types), 30)
            cause = (
                f"--column case={chosen[field]}: is no type of object"
                if field in chosen
                else "no type is evidently the order"
            )
            values = tuple(f"case={name}" for name in dict.fromkeys([*found, *types]))
            log.fault(source, f"{source}: {cause}; the log's types of object are {some(map(repr, types), 30)}")
            log.offer(Advice("--column", f"follows one type of object: {listed}", values, "case=TYPE"))
            log.raise_faults()
    return picked
