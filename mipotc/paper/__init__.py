"""The paper's published tables, and the experiments and figures that reproduce them."""

from mipotc.paper.comparison import Row
from mipotc.paper.figures import best_schedules, gantt_charts, objective_and_time, process_diagram
from mipotc.paper.reproduction import Reproduction
from mipotc.paper.runner import reproduce
from mipotc.paper.runs import Run, paper_runs, runs_for

__all__ = [
    "Reproduction",
    "Row",
    "Run",
    "best_schedules",
    "gantt_charts",
    "objective_and_time",
    "paper_runs",
    "process_diagram",
    "reproduce",
    "runs_for",
]
