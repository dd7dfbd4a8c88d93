"""The report as one HTML page that needs no network."""

from collections.abc import Iterable

from mipotc.data.instance import Instance
from mipotc.data.result import Result
from mipotc.report.contents import Contents, contents_of
from mipotc.report.gantt.html import page_chart
from mipotc.report.outlook import ASSUMED_VARIABILITY, REWORK_RULE, RULE_TITLES
from mipotc.report.rendering import render_page


def html_report(instance: Instance, result: Result, *, notes: Iterable[str] = ()) -> str:
    """`notes` are those from reading the input, such as the rows that were left out."""
    return page_of(contents_of(instance, result, notes))


def page_of(contents: Contents) -> str:
    """report.html lists the sections, each of which is a template of its own."""
    instance, result = contents.instance, contents.result
    return render_page(
        "report.html",
        instance,
        notes=contents.notes,
        contents=contents,
        result=result,
        analysis=contents.analysis,
        uses=contents.uses,
        rule_titles=RULE_TITLES,
        variability=ASSUMED_VARIABILITY,
        rework_rule=REWORK_RULE,
        by_order=page_chart(instance, result, contents.order_lanes, by_order=True),
        by_agent=page_chart(instance, result, contents.agent_lanes, by_order=False),
    )
