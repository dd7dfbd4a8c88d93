"""An instance from a bundled name or a file."""

from mipotc.cases import CASES, load_case
from mipotc.files import PathLike
from mipotc.instance import Instance
from mipotc.io.json_files import read_instance


def load(source: PathLike) -> Instance:
    """Load `case-1`, `case-2`, `case-3` or an instance file."""
    if isinstance(source, str) and source in CASES:
        return load_case(source)
    return read_instance(source)
