"""What all pages share: one frame and style, filters for money and times, and pictures inside the page."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from functools import cache
from io import BytesIO
from math import floor, log10
from typing import TYPE_CHECKING, Any

from mipotc.data.instance import Instance
from mipotc.data.result import format_money
from mipotc.errors import counted
from mipotc.report.figure_style import style
from mipotc.report.gantt import layout
from mipotc.report.gantt.html import MOST_ROWS, stage_classes
from mipotc.report.times import span, when

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure


def render_page(template: str, instance: Instance, *, notes: Iterable[str] = (), **values: Any) -> str:
    """One page that needs no network, from a template that extends base.html."""
    return environment().get_template(template).render(instance=instance, notes=list(notes), **values)


@cache
def environment(*packages: str) -> "Environment":
    """With the report's templates, after those of these packages. Every value is escaped.

    The filters `when` and `span` need a value called `instance`.
    """
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined, pass_context

    found = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, "mipotc.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    found.filters |= {
        "counted": counted,
        "money": money,
        "rounded": lambda amount, error: money(round(amount, digits(error))),
        "percent": percent,
        "span": pass_context(lambda values, days: span(values["instance"], days)),
        "when": pass_context(lambda values, time, end=False: when(values["instance"], time, end=end)),
        "png": _png_address,
    }
    found.globals |= {
        "bars_of": _bars,
        "digits": digits,
        "layout": layout,
        "most_rows": MOST_ROWS,
        "stage_classes": stage_classes,
    }
    return found


def money(amount: float | None) -> str:
    """With separators from a thousand on."""
    return format_money(amount) if amount is None or abs(amount) < 1000 else f"{amount:,.2f}".removesuffix(".00")


def digits(error: float) -> int:
    """The decimals worth showing of an estimate: its error keeps one significant digit, or two if the first is 1."""
    return max(0, -floor(log10(error / 2))) if error > 0 else 9


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"


def _bars(amounts: Mapping[str, float | None]) -> list[dict[str, Any]]:
    """Bars from a common zero, in per cent of their track."""
    values = {name: value for name, value in amounts.items() if value is not None}
    low, high = min([0.0, *values.values()]), max([0.0, *values.values()])
    scale = 100 / ((high - low) or 1)
    return [
        {"name": n, "value": v, "left": (min(v, 0) - low) * scale, "width": abs(v) * scale} for n, v in values.items()
    ]


def _png_address(figure: "Figure") -> str:
    data = BytesIO()
    with style():
        figure.savefig(data, format="png")
    return f"data:image/png;base64,{b64encode(data.getvalue()).decode()}"
