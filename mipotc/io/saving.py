"""Instances and results to files."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.errors import InputError
from mipotc.io.files import PathLike, check_writable, replacing_all
from mipotc.io.json_files import write_json
from mipotc.io.loading import load
from mipotc.io.sheet_writer import Sheet, guarded, unguarded, write_csv, write_workbook
from mipotc.io.tables.sources import companion
from mipotc.io.tables.writing import tables_of


def save(content: Instance | Result, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> list[Path]:
    """Write a result as .json, or an instance as .json, .xlsx, .csv or .tsv. Returns the files written.

    CSV and TSV take a file for each table: NAME.csv, NAME.process.csv, NAME.settings.csv and, if the instance needs
    them, NAME.staff.csv and NAME.fixed.csv. No file in `inputs` is replaced.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    allowed = (".json", ".xlsx", ".csv", ".tsv") if isinstance(content, Instance) else (".json",)
    if suffix not in allowed:
        raise InputError(f"{path}: the name must end in {' or '.join(allowed)}")
    if suffix == ".json" or not isinstance(content, Instance):
        check_writable([path], inputs)
        write_json(content.to_dict(), path)
        return [path]
    tables = tables_of(content)
    paths = [path, *(companion(path, table) for table in list(tables)[1:] if suffix != ".xlsx")]
    check_writable(paths, inputs)
    with TemporaryDirectory() as folder:
        drafts = [Path(folder, target.name) for target in paths]
        _write_tables(tables, drafts)
        _check_round_trip(content, drafts[0], path)
        with replacing_all(paths) as scratches:
            for draft, scratch in zip(drafts, scratches, strict=True):
                scratch.write_bytes(draft.read_bytes())
    return paths


def _write_tables(tables: dict[str, Sheet], paths: list[Path]) -> None:
    if len(paths) > 1:
        for sheet, path in zip(tables.values(), paths, strict=True):
            write_csv(sheet, path, "\t" if path.suffix.lower() == ".tsv" else ",")
        return
    for row in (row for sheet in tables.values() for row in sheet):
        # Reading takes one guarding apostrophe off, so a name that really begins with one needs a second.
        row[:] = [guarded(cell) if isinstance(cell, str) and unguarded(cell) != cell else cell for cell in row]
    write_workbook(tables, paths[0])


def _check_round_trip(instance: Instance, draft: Path, path: Path) -> None:
    """Tables cannot hold everything, such as a space at the end of a name. Better to refuse than to lose it."""
    try:
        copy = load(draft, on_note=lambda note: None)
        changed = [name for name, value in instance if value != getattr(copy, name)]
        cause = f"its {', '.join(changed)} would change; does a name begin or end with a space?" if changed else ""
    except InputError as error:
        cause = str(error).splitlines()[0].replace(str(draft.parent), str(path.parent))
    if cause:
        raise InputError(f"{path}: tables cannot hold this instance exactly, though JSON can: {cause}")
