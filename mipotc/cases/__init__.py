"""The paper's three case studies."""

from importlib.resources import files
from json import loads

from mipotc.data.instance import Instance
from mipotc.errors import InputError, unknown

CASES = ("case-1", "case-2", "case-3")
RECONSTRUCTED_NOTE = "Order 2 of case II is missing from the paper's Table 3, and is reconstructed."


def load_case(name: str) -> Instance:
    if name not in CASES:
        raise InputError(unknown("case", name, CASES))
    return Instance.from_dict(loads(files(__name__).joinpath("data", f"{name}.json").read_bytes()))


def notes_on(instance: Instance) -> tuple[str, ...]:
    """What must be said wherever this instance is shown."""
    return (RECONSTRUCTED_NOTE,) if instance.name == "case-2" and instance == load_case("case-2") else ()
