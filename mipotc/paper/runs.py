"""One run of an experiment: what is asked, and what was measured."""

import hashlib
import inspect
import json
import os
import platform
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mipotc._version import __version__
from mipotc.cases import CASES, load_case
from mipotc.data.instance import Instance
from mipotc.data.options import FORMULATION_NAMES, METHODS_WITHOUT_MODEL, SOLVERS, Options
from mipotc.data.result import ModelSize, Progress, Result
from mipotc.data.validation import Frozen
from mipotc.errors import InputError, MipotcError, unknown
from mipotc.paper.published import RUNS, Published, published_for
from mipotc.solving import build, check_options, check_rules, formulation_class, solve

if TYPE_CHECKING:
    from mipotc.formulations import Formulation

_CASE_NAMES = {
    alias: case for case, roman in zip(CASES, ("i", "ii", "iii"), strict=True) for alias in (case, case[-1], roman)
}


@dataclass(frozen=True)
class Run:
    """A method, by name or as a Formulation subclass, on an instance. `options` go to `mipotc.solve`."""

    instance: Instance
    method: "str | type[Formulation]"
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.instance, Instance):
            raise InputError("instance: should be an Instance, as mipotc.load returns")
        check_options(self.method, self.options)
        Options(**self.options)
        check_rules(self.method, self.instance)

    @property
    def is_formulation(self) -> bool:
        return self.method not in METHODS_WITHOUT_MODEL

    @property
    def label(self) -> str:
        name = self.method if isinstance(self.method, str) else self.method.__name__
        return " ".join([name, *(f"{key}={value}" for key, value in self.options.items())])

    @property
    def published(self) -> Published | None:
        """The paper's figures, if this is one of its runs."""
        name = self.instance.name or ""
        if name in CASES and isinstance(self.method, str) and self.instance == load_case(name):
            return published_for(name, self.method, dict(self.options))
        return None


class Protocol(Frozen):
    """The paper's protocol is one thread, no warm start and a zero gap. This is the rest."""

    solver: str
    time_limit: float
    dense: bool


class Measurement(Frozen):
    """`error` says why there is no result. `size` is the dense model's, as JuMP counts it."""

    size: ModelSize | None = None
    relaxation: float | None = None
    result: Result | None = None
    error: str | None = None
    machine: dict[str, str]


def case_named(name: object) -> str | None:
    return _CASE_NAMES.get(str(name).lower())


def paper_runs(cases: Iterable[str | int] = CASES, methods: Iterable[str] = FORMULATION_NAMES) -> list[Run]:
    """The 27 runs of Tables 5-7, or those of some cases and methods."""
    cases, methods = (
        [cases] if isinstance(cases, str | int) else list(cases),
        [methods] if isinstance(methods, str) else list(methods),
    )
    for case in cases:
        if not case_named(case):
            raise InputError(f"case: {unknown('case', case, CASES)}")
    for method in methods:
        formulation_class(method)
    instances = {name: load_case(name) for name in filter(None, map(case_named, cases))}
    return [
        Run(instances[run.case], run.method, run.options)
        for run in RUNS
        if run.case in instances and run.method in methods
    ]


def runs_for(instances: Iterable[Instance], methods: Iterable[str] = ()) -> list[Run]:
    """The paper's comparison on any instances: its own runs for its cases, and those of case I for any other.

    `methods` narrows the formulations, and may add `auto`, a dispatching rule, or `aggregated-rtn`, which the paper
    did not run and which gets the time steps of the discrete RTN.
    """
    methods = list(dict.fromkeys(methods)) or list(dict.fromkeys(run.method for run in RUNS))
    formulations = [method for method in methods if method not in METHODS_WITHOUT_MODEL]
    runs = []
    for instance in instances:
        case = instance.name if instance.name in CASES and instance == load_case(instance.name) else CASES[0]
        runs += [Run(instance, run.method, run.options) for run in paper_runs([case], formulations)]
        if "aggregated-rtn" in methods:
            runs += [Run(instance, "aggregated-rtn", run.options) for run in paper_runs([case], "discrete-rtn")]
        runs += [Run(instance, method) for method in methods if method not in formulations]
    return runs


def file_name(run: Run, protocol: Protocol) -> str:
    """Changes with anything that could change the measurement, so that a run with other settings is not reused."""
    from mipotc.backend.solvers import solver_version

    method = run.method if isinstance(run.method, str) else _code_of(run.method)
    settings = [run.instance.to_dict(), method, dict(run.options), dict(protocol), __version__]
    solver = solver_version(run.options.get("solver", protocol.solver))
    digest = hashlib.sha256(json.dumps([settings, solver], sort_keys=True).encode()).hexdigest()[:16]
    return f"{slug(run.instance.name)}-{slug(run.label)}-{digest}.json"


def _code_of(kind: type) -> str:
    import cloudpickle

    parts = []
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] not in ("mipotc", "abc", "builtins"):
            try:
                parts.append(inspect.getsource(base))
            except (OSError, TypeError):  # Defined in a notebook.
                parts.append(cloudpickle.dumps(base).hex())
    return "".join([kind.__qualname__, *parts])


def slug(text: str | None) -> str:
    return re.sub(r"[^A-Za-z0-9.]+", "-", text or "")[:50].strip("-.") or "instance"


def machine() -> dict[str, str]:
    from importlib.metadata import version

    from mipotc.backend.solvers import solver_version

    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        processor = next(iter(re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())), processor)
    hardware = f"{processor}, {os.cpu_count()} cores"
    with suppress(AttributeError, ValueError, OSError):
        hardware += f", {os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 2**30:.0f} GB"
    software = (
        f"{platform.system()}, Python {platform.python_version()}, mipotc {__version__}, python-mip {version('mip')}"
    )
    return {"hardware": hardware, "software": software, **{name: solver_version(name) for name in SOLVERS}}


def _count(run: Run, send: Callable[[ModelSize], None]) -> None:
    send(build(formulation_class(run.method), run.instance, Options(**run.options).replace(dense=True)).size())


def _dense_size(run: Run, watch: Callable[[Progress], None]) -> ModelSize | None:
    """In a worker, which gives its memory back. None if the dense model is too large to build."""
    from mipotc.backend.worker import Worker
    from mipotc.errors import ModelTooLargeError

    with suppress(ModelTooLargeError), Worker(partial(_count, run)) as worker:
        while (size := worker.receive(0.1)) is None:
            watch(Progress(0.0, "counting"))
        return size
    return None


def measure(run: Run, protocol: Protocol, cancelled: Callable[[], bool] = bool) -> Measurement:
    """Runs anywhere, and turns a failure into a Measurement with an error. Raises KeyboardInterrupt if stopped."""

    def watch(progress: Progress) -> None:
        if cancelled():
            raise KeyboardInterrupt

    def solved(**more: Any) -> Result:
        result = solve(run.instance, run.method, callback=watch, **{**options, **run.options, **more})
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    options: dict[str, Any] = {"time_limit": protocol.time_limit, "threads": 1}
    found: dict[str, Any] = {}
    try:
        if run.is_formulation:
            options |= {"solver": protocol.solver, "dense": protocol.dense, "gap": 0.0}
            found["size"] = _dense_size(run, watch)
            found["relaxation"] = solved(relax=True).objective
        found["result"] = solved()
    except MipotcError as error:
        found["error"] = str(error)
    return Measurement(machine=machine(), **found)
