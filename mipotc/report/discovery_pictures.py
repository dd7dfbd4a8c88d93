"""The pictures of a discovered process."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mipotc.mining.fit import Comparison, Fit
from mipotc.mining.model import Model
from mipotc.report.figure_style import label, new_figure, style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_STAGES, _MOST_STAGES = 12, 25
_RARE = 0.05
"""Beyond a few, stages are drawn if they have this many tasks to a case."""
_MOST_ARROWS = 45
_FAINTEST = 0.01
"""Arrows show the commonest moves, down to this share of the cases, and each stage's main way in and out."""
_ACCENT, _NEUTRAL, _BACK, _INK = "#2364aa", "#b9c3d0", "#d9822b", "#444c56"
_HALF_WIDTH, _HALF_HEIGHT = 0.36, 0.31
"""Of a stage's box. The picture is two wide, and a row one high."""


def hours_text(hours: float) -> str:
    if hours < 1:
        return f"{hours * 3600:.0f} s" if hours < 1 / 60 else f"{hours * 60:.0f} min"
    return f"{hours:.1f} h" if hours < 100 else f"{hours:,.0f} h"


def shown_stages(model: Model) -> list[int]:
    """The commonest, in their usual order."""
    visits = np.bincount(model.tasks.stage)
    count = np.clip((visits >= _RARE * len(model.tasks.cases.names)).sum(), _FEW_STAGES, _MOST_STAGES)
    common = np.argsort(-visits, kind="stable")[:count]
    return [stage for stage in model.branches.order if stage in common]


def process_picture(model: Model) -> "Figure":
    """Stages from top to bottom. Moves ahead pass on the right, and moves back on the left."""
    from matplotlib.patches import FancyBboxPatch

    tasks, stages = model.tasks, shown_stages(model)
    cases, visits, work = len(tasks.cases.names), np.bincount(tasks.stage), np.bincount(tasks.stage, model.effort.work)
    row = np.full(len(tasks.stages), -1)
    row[stages] = np.arange(1, len(stages) + 1)
    drawn = row[tasks.stage] > 0
    path, case = row[tasks.stage][drawn], tasks.case[drawn]
    first, last = np.diff(case, prepend=-1) != 0, np.diff(case, append=-1) != 0
    end = len(stages) + 1
    onwards = path * (end + 1) + np.where(last, end, np.roll(path, -1))
    moves = np.concatenate([path[first], onwards[~(last & model.is_open[case])]])
    kinds, counts = np.unique(moves, return_counts=True)
    with style():
        figure = new_figure(11, 0.52 * (end + 1) + 0.2)
        axes = figure.subplots()
        axes.set(xlim=(-1, 1), ylim=(end + 0.5, -0.5))
        axes.axis("off")
        for place, stage in enumerate([None, *stages, None]):
            half = 0.07 if stage is None else _HALF_WIDTH
            box = (-half, place - _HALF_HEIGHT), 2 * half, 2 * _HALF_HEIGHT
            axes.add_patch(
                FancyBboxPatch(*box, "square,pad=0", fc="#eef3f9" if half > 0.1 else "white", ec=_INK, lw=0.7)
            )
            if stage is None:
                axes.text(0, place, "end" if place else "arrival", ha="center", va="center", color=_INK)
                continue
            people = sum(model.sizes[agent] for agent in model.times[stage].seen)
            detail = f"{hours_text(work[stage] / visits[stage] / 3600)}, {people} {'agents' if people > 1 else 'agent'}"
            axes.text(0.015 - half, place, label(tasks.stages[stage], 36), va="center", weight="bold", size=8.5)
            axes.text(half - 0.015, place, detail, ha="right", va="center", color=_INK, size=8)
        entered, left = set(), set()
        for rank, index in enumerate(np.argsort(-counts, kind="stable")):
            origin, target = divmod(int(kinds[index]), end + 1)
            common = rank < _MOST_ARROWS and counts[index] >= _FAINTEST * cases
            if common or (origin != target and (origin not in left or target not in entered)):
                _arrow(axes, origin, target, end, counts[index] / counts.max())
            if origin != target:
                left.add(origin)
                entered.add(target)
    return figure


def _arrow(axes: Any, origin: int, target: int, end: int, weight: float) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    if target == origin + 1:
        path = Path([(0, origin + _HALF_HEIGHT), (0, target - _HALF_HEIGHT)])
    else:
        side = 1 if target > origin else -1
        leaves, enters = (side * (0.07 if place in (0, end) else _HALF_WIDTH) for place in (origin, target))
        reach = side * (_HALF_WIDTH + 0.12 + 0.7 * (abs(target - origin) / end) ** 0.7)
        top, bottom = origin + 0.16, target - 0.16
        corners = [(leaves, top), (reach, top), (reach, bottom), (enters, bottom)]
        path = Path(corners, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4])
    colour = _ACCENT if target > origin else _BACK
    width = 0.5 + 3.5 * weight
    arrow = FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=8, lw=width, color=colour, joinstyle="miter")
    arrow.set_alpha(min(0.45 + 2 * weight, 1.0))
    axes.add_patch(arrow)


def time_picture(model: Model) -> "Figure":
    """For each stage, the working hours that it costs the average case."""
    tasks, stages = model.tasks, shown_stages(model)
    parts = (
        ("in the queue before it", model.waits.queued, _BACK),
        ("worked on", np.bincount(tasks.stage, model.effort.work), _ACCENT),
        ("waiting after it", model.waits.waited, _NEUTRAL),
    )
    with style():
        figure = new_figure(11, 0.26 * len(stages) + 1.0)
        axes, left = figure.subplots(), np.zeros(len(stages))
        for name, seconds, colour in parts:
            hours = seconds[stages] / 3600 / len(tasks.cases.names)
            axes.barh(range(len(stages)), hours, left=left, color=colour, label=name)
            left += hours
        axes.set_yticks(range(len(stages)), [label(tasks.stages[stage], 36) for stage in stages])
        axes.set(
            xlabel="working hours of the average case", ylim=(len(stages) - 0.5, -0.5), xlim=(0, 1.03 * left.max() or 1)
        )
        axes.grid(axis="x")
        figure.legend(loc="outside upper right", ncols=3)
    return figure


def fit_picture(fit: Fit) -> "Figure":
    """The area between the two curves is the distance."""
    panels: dict[str, Comparison] = {"The cases that the model learnt from": fit.whole}
    if fit.held_out:
        panels["The latest fifth, by a model that learnt from the others"] = fit.held_out
    levels = np.linspace(0, 1, 401)
    with style():
        figure = new_figure(11, 3.3)
        for axes, (title, pair) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
            logged, simulated = np.quantile(pair.logged, levels), np.quantile(pair.simulated, levels)
            axes.fill_betweenx(100 * levels, logged, simulated, color=_NEUTRAL, alpha=0.5, lw=0)
            axes.plot(logged, 100 * levels, color=_INK, label="log")
            axes.plot(simulated, 100 * levels, color=_ACCENT, label="model")
            most = 1.05 * max(logged[-3], simulated[-5], 1 / 60)
            axes.set(
                title=title, xlabel="hours from arrival", ylabel="% of cases complete", xlim=(0, most), ylim=(0, 101)
            )
            axes.grid()
            axes.legend(loc="lower right")
    return figure
