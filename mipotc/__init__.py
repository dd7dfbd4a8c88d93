"""Schedule orders through an order-to-cash process for maximum profit.

Names load on first use, so that importing the package, or asking the command for help, starts no solver.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Calendar": "calendar",
    "ContinuousRTN": "formulations",
    "DiscreteRTN": "formulations",
    "DiscreteSTN": "formulations",
    "Formulation": "formulations",
    "GeneralPrecedence": "formulations",
    "InputError": "errors",
    "Instance": "instance",
    "MipotcError": "errors",
    "MipotcWarning": "errors",
    "ModelSize": "result",
    "ModelTooLargeError": "errors",
    "Order": "instance",
    "Progress": "result",
    "QueueSlot": "formulations",
    "Result": "result",
    "Schedule": "schedule",
    "ScheduleError": "errors",
    "SolverError": "errors",
    "Stage": "instance",
    "Task": "schedule",
    "load": "io.loading",
    "formulate": "solving",
    "generate": "generating",
    "save": "io.saving",
    "write_outputs": "report",
    "solve": "solving",
    "load_result": "io.json_files",
    "load_schedule": "io.json_files",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mipotc' has no attribute {name!r}")
    return getattr(import_module(f"mipotc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
