"""Instance and result files."""

import json
from typing import Any

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.data.schedule import Schedule
from mipotc.data.validation import FORMAT_VERSION
from mipotc.errors import InputError
from mipotc.io.files import PathLike, read_bytes, write_text

MAX_JSON_BYTES = 500 * 2**20


def read_json(path: PathLike) -> Any:
    return parse_json(read_bytes(path, MAX_JSON_BYTES), path)


def parse_json(data: bytes, path: PathLike) -> Any:
    """Decode UTF-8, UTF-16 or UTF-32 JSON, and refuse a repeated key, which would hide a value."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table = dict(pairs)
        if len(table) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in table if keys.count(key) > 1)
            raise InputError(f"{path}: duplicate key {repeated!r} in the object {json.dumps(table):.80}")
        return table

    try:
        return json.loads(data, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}: {place}: not valid JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: not UTF-8 text; save the file as UTF-8") from None
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def write_json(data: Any, path: PathLike) -> None:
    write_text(path, json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_instance(path: PathLike) -> Instance:
    """An instance file."""
    data = read_json(path)
    if isinstance(data, dict) and "tasks" in data and "stages" not in data:
        raise InputError(f"{path}: this is a result file, and an instance is needed here")
    return Instance.from_dict(data, str(path))


def load_result(path: PathLike) -> Result:
    """A whole result file."""
    return Result.from_dict(read_json(path), str(path))


def load_schedule(path: PathLike) -> Schedule:
    """The `tasks` of a result file, which may come from another program and hold nothing else."""
    data = read_json(path)
    if not isinstance(data, dict) or "tasks" not in data:
        raise InputError(f"{path}: tasks: is required in a result file")
    version = data.get("format_version", FORMAT_VERSION)
    Result.from_dict({"format_version": version, "method": "", "runtime": 0, "status": "feasible"}, str(path))
    return Schedule.from_dict({"tasks": data["tasks"]}, str(path))
