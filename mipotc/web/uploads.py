"""Files that the planner has dropped in, and what they would change. The server alone names their place on disk."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self

from mipotc.data.instance import Instance
from mipotc.errors import Advice, Caution, InputError
from mipotc.io.sheet_writer import write_workbook
from mipotc.io.tables.settings import Settings
from mipotc.office.daily import Intake, take_in
from mipotc.office.office import Office

_ENDING = re.compile(r"\.(csv|tsv|txt|xlsx|xlsm|xls|ods|json|jsonocel|xml|xmlocel|xes|sqlite)(\.gz)?$", re.IGNORECASE)
_OPTIONS = {*Settings.model_fields, "column", "until"} - {"holidays", "horizon", "serve_all"}
"""Those that a page may set. None of them names a file."""


def can_follow(advice: Advice) -> bool:
    return advice.option.removeprefix("--").replace("-", "_") in _OPTIONS


class Upload(NamedTuple):
    name: str
    path: Path
    folder: TemporaryDirectory[str]
    """It is removed when nothing refers to it any more."""

    @classmethod
    def of(cls, role: str, name: str, content: bytes) -> Self:
        folder, ending = TemporaryDirectory(prefix="mipotc-", ignore_cleanup_errors=True), _ENDING.search(name)
        path = Path(folder.name, role + (ending[0].lower() if ending else ".csv"))
        path.write_bytes(content)
        return cls(re.split(r"[/\\]", name)[-1][:200], path, folder)


class Preview(NamedTuple):
    intake: Intake
    warnings: list[Caution]
    notes: list[str]
    source: "Delivery"
    """With the process that a log has given, so that accepting does not read the log again."""


class LogError(InputError):
    """Its advice is for the log, and not for the tables."""


@dataclass(frozen=True)
class Delivery:
    """`files` are by role: export, process, staff, actuals and log."""

    files: Mapping[str, Upload] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    log_options: Mapping[str, Any] = field(default_factory=dict)
    history: Instance | None = None

    def following(self, advice: Advice, value: str | None, *, for_the_log: bool) -> "Delivery":
        if not can_follow(advice):
            raise InputError("That cannot be chosen here.")
        if for_the_log:
            return replace(self, log_options=advice.applied(self.log_options, value))
        return replace(self, options=advice.applied(self.options, value))

    def in_users_words(self, text: object) -> str:
        """With each file under the name that its sender knows."""
        names = {place: own.name for own in self.files.values() for place in (str(own.path), own.path.name)}
        return re.sub("|".join(map(re.escape, names)), lambda found: names.get(found[0], ""), str(text))

    def preview(self, office: Office | Path, now: datetime | float | None, say: Callable[[str], None]) -> Preview:
        notes: list[str] = []
        source = self._with_discovery(say, notes) if "log" in self.files else self
        say("Reading the files, and comparing them with what the office knows")
        intake = source._take_in(office, now, dry_run=True, on_note=notes.append)
        warnings = [note for note in notes if isinstance(note, Caution)]
        return Preview(intake, warnings, [note for note in notes if note not in warnings], source)

    def accept(self, office: Office | Path, now: datetime | float | None, shown: Intake, close_missing: bool) -> Intake:
        try:
            return self._take_in(office, now, as_shown=shown, close_missing=close_missing, on_note=lambda note: None)
        except InputError as error:
            raise type(error)(self.in_users_words(error)) from None

    def _take_in(self, office: Office | Path, now: datetime | float | None, **how: Any) -> Intake:
        paths: dict[str, Any] = {role: upload.path for role, upload in self.files.items() if role != "log"}
        export, passing = paths.pop("export", None), [role for role in ("process", "staff") if role in paths]
        if isinstance(office, Path):  # It would otherwise be named after the export's place on disk.
            how["name"] = office.stem.capitalize()
        how |= {"now": now, "history": self.history, "passing": [*passing, "name"]}
        return take_in(office, export, **paths, **self.options, **how)

    def _with_discovery(self, say: Callable[[str], None], notes: list[str]) -> "Delivery":
        from mipotc.mining.discovery import discover
        from mipotc.report.discovery_page import fit_warning
        from mipotc.report.discovery_workbook import process_sheets

        say("Finding the process in the log")
        told: list[str] = []
        try:
            found = discover(self.files["log"].path, time_limit=0, on_note=told.append, **self.log_options)
        except InputError as error:
            raise LogError(*error.args, advice=error.advice) from None
        notes += [Caution(note) if isinstance(note, Caution) else note for note in told]
        notes += [Caution(warning)] if (warning := fit_warning(found)) else []
        if "process" in self.files:
            return replace(self, history=found.history)
        book = Upload.of("process", "the process in the log.xlsx", b"")
        write_workbook(process_sheets(found), book.path)
        return replace(self, files={**self.files, "process": book}, history=found.history)
