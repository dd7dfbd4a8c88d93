"""Schedule orders through an order-to-cash process for maximum profit.

Names load on first use, so that importing the package, or asking the command for help, starts no solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mipotc._version import __version__

if TYPE_CHECKING:  # For editors and type checkers, which do not run __getattr__.
    from mipotc.backend.matrix import jump_size
    from mipotc.data.calendar import Calendar
    from mipotc.data.instance import FixedTask, Instance, Order, OrderType, Rework, Stage
    from mipotc.data.result import Change, ModelSize, Progress, Result
    from mipotc.data.schedule import Schedule, Task
    from mipotc.decisions.comparison import simulate
    from mipotc.decisions.designing import Design, design
    from mipotc.decisions.quotes import Offer, Quote
    from mipotc.errors import InputError, MipotcError, MipotcWarning, ModelTooLargeError, ScheduleError, SolverError
    from mipotc.formulations import (
        AggregatedRTN,
        ContinuousRTN,
        DiscreteRTN,
        DiscreteSTN,
        Formulation,
        GeneralPrecedence,
        QueueSlot,
    )
    from mipotc.io.json_files import load_result, load_schedule
    from mipotc.io.loading import load
    from mipotc.io.saving import save
    from mipotc.mining.discovery import Discovery, discover
    from mipotc.office.office import Office
    from mipotc.office.replanning import quote, replan
    from mipotc.report import write_outputs, write_simulation
    from mipotc.report.design_page import write_design
    from mipotc.report.discovery_page import write_discovery
    from mipotc.simulation.forecast import Simulation
    from mipotc.simulation.generating import generate
    from mipotc.solving import formulate, solve

_HOMES = {
    "AggregatedRTN": "formulations",
    "Calendar": "data.calendar",
    "Change": "data.result",
    "ContinuousRTN": "formulations",
    "Design": "decisions.designing",
    "Discovery": "mining.discovery",
    "DiscreteRTN": "formulations",
    "DiscreteSTN": "formulations",
    "FixedTask": "data.instance",
    "Formulation": "formulations",
    "GeneralPrecedence": "formulations",
    "InputError": "errors",
    "Instance": "data.instance",
    "MipotcError": "errors",
    "MipotcWarning": "errors",
    "ModelSize": "data.result",
    "ModelTooLargeError": "errors",
    "Offer": "decisions.quotes",
    "Office": "office.office",
    "Order": "data.instance",
    "OrderType": "data.instance",
    "Progress": "data.result",
    "QueueSlot": "formulations",
    "Quote": "decisions.quotes",
    "Result": "data.result",
    "Rework": "data.instance",
    "Schedule": "data.schedule",
    "ScheduleError": "errors",
    "Simulation": "simulation.forecast",
    "SolverError": "errors",
    "Stage": "data.instance",
    "Task": "data.schedule",
    "design": "decisions.designing",
    "write_design": "report.design_page",
    "quote": "office.replanning",
    "discover": "mining.discovery",
    "write_discovery": "report.discovery_page",
    "replan": "office.replanning",
    "jump_size": "backend.matrix",
    "load": "io.loading",
    "formulate": "solving",
    "generate": "simulation.generating",
    "save": "io.saving",
    "write_outputs": "report",
    "write_simulation": "report",
    "simulate": "decisions.comparison",
    "solve": "solving",
    "load_result": "io.json_files",
    "load_schedule": "io.json_files",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("paper", "report"):
        return import_module(f"mipotc.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'mipotc' has no attribute {name!r}")
    return getattr(import_module(f"mipotc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
