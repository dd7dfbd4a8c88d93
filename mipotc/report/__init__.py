"""What a result means for the people who act on it: figures, Gantt charts, a workbook and a report."""

from mipotc.report.analysis import Analysis, analyse
from mipotc.report.gantt.figures import gantt_by_agent, gantt_by_order
from mipotc.report.outputs import check_destination, write_outputs
from mipotc.report.page import html_report
from mipotc.report.simulation_page import write_simulation
from mipotc.report.simulation_pictures import completion_ranges, profit_spread

__all__ = [
    "Analysis",
    "analyse",
    "check_destination",
    "completion_ranges",
    "gantt_by_agent",
    "gantt_by_order",
    "html_report",
    "profit_spread",
    "write_outputs",
    "write_simulation",
]
