"""The pictures of a discovered process."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mipotc.mining.fit import Comparison, Fit
from mipotc.mining.model import Model
from mipotc.report.discovery_graph import ARRIVAL, END, Spot, moves_of, spots_of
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
_HALF_WIDTH, _HALF_HEIGHT = 0.44, 0.31
"""Of a stage's box. The picture is two wide, and a row one high."""
_GAP = 0.012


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
    """Stages from top to bottom, and branches side by side. Moves ahead pass on the right, and back on the left."""
    stages = shown_stages(model)
    spots, moves = spots_of(model.branches, stages), moves_of(model, stages)
    end, most = spots[END].row, max(moves.values())
    with style():
        figure = new_figure(11, 0.58 * (end + 1) + 0.2)
        axes = figure.subplots()
        axes.set(xlim=(-1, 1), ylim=(end + 0.5, -0.5))
        axes.axis("off")
        for fork in model.branches.forks:
            if rows := [spots[stage].row for stage in fork if stage in spots and spots[stage].lanes > 1]:
                _fork(axes, min(rows), max(rows))
        for stage, spot in spots.items():
            _box(axes, model, stage, spot)
        entered, left = set(), set()
        for rank, ((origin, target), count) in enumerate(moves.most_common()):
            common = rank < _MOST_ARROWS and count >= _FAINTEST * len(model.is_open)
            if common or (origin != target and (origin not in left or target not in entered)):
                _arrow(axes, origin, target, spots, count / most)
            if origin != target:
                left.add(origin)
                entered.add(target)
    return figure


def _extent(stage: int, spot: Spot) -> tuple[float, float]:
    """The middle of a box, and half its width."""
    if stage in (ARRIVAL, END):
        return 0.0, 0.07
    share = (_HALF_WIDTH + _GAP) / spot.lanes
    return (2 * spot.lane + 1 - spot.lanes) * share, share - _GAP


def _fork(axes: Any, first: int, last: int) -> None:
    edge, top, bottom = _HALF_WIDTH + _GAP, first - _HALF_HEIGHT - 0.07, last + _HALF_HEIGHT + 0.07
    axes.fill_between([-edge, edge], top, bottom, color="#dcefe0", lw=0, zorder=0)
    axes.text(-edge - _GAP, bottom, "side by side", ha="right", va="bottom", color="#2c7a45", size=8)


def _box(axes: Any, model: Model, stage: int, spot: Spot) -> None:
    from matplotlib.patches import Rectangle

    (middle, half), row, is_stage = _extent(stage, spot), spot.row, stage not in (ARRIVAL, END)
    box = (middle - half, row - _HALF_HEIGHT), 2 * half, 2 * _HALF_HEIGHT
    axes.add_patch(Rectangle(*box, fc="#eef3f9" if is_stage else "white", ec=_INK, lw=0.7, zorder=2))
    if not is_stage:
        axes.text(0, row, "end" if row else "arrival", ha="center", va="center", color=_INK)
        return
    people = sum(model.sizes[agent] for agent in model.times[stage].seen)
    hours = model.effort.work[model.tasks.stage == stage].mean() / 3600
    detail = f"{hours_text(hours)}, {people} {'agents' if people > 1 else 'agent'}"
    detail += ", leaves at set times" * (stage in model.departures and spot.lanes < 3)
    name = label(model.tasks.stages[stage], min(36, max(60 // spot.lanes, 4)))
    if spot.lanes == 1:
        axes.text(0.015 - half, row, name, va="center", weight="bold", size=8.5)
        axes.text(half - 0.015, row, detail, ha="right", va="center", color=_INK, size=8)
    else:
        axes.text(middle, row - 0.12, name, ha="center", va="center", weight="bold", size=8)
        axes.text(middle, row + 0.15, detail, ha="center", va="center", color=_INK, size=7.5)


def _arrow(axes: Any, origin: int, target: int, spots: dict[int, Spot], weight: float) -> None:
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    (first, last), ends = (spots[origin].row, spots[target].row), [_extent(s, spots[s]) for s in (origin, target)]
    # It runs down the narrower box's lane, if that is free.
    down = min(ends, key=lambda end: end[1])[0] if origin != ARRIVAL and target != END else ends[origin == ARRIVAL][0]
    between = (_extent(stage, spot) for stage, spot in spots.items() if first < spot.row < last)
    if first < last and all(abs(middle - down) > half for middle, half in between):
        leaves, enters = (np.clip(down, middle - 0.8 * half, middle + 0.8 * half) for middle, half in ends)
        path = Path([(leaves, first + _HALF_HEIGHT), (enters, last - _HALF_HEIGHT)])
    else:
        side, pairs = 1 if last > first else -1, zip((origin, target), ends, strict=True)
        # Beside a fork it ends at the fork's edge, so that it crosses no other branch.
        leaves, enters = (side * (half if spots[s].lanes == 1 else _HALF_WIDTH + _GAP) for s, (_, half) in pairs)
        reach = side * (_HALF_WIDTH + 0.12 + 0.6 * (abs(last - first) / spots[END].row) ** 0.7)
        top, bottom = first + 0.16, last - 0.16
        corners = [(leaves, top), (reach, top), (reach, bottom), (enters, bottom)]
        path = Path(corners, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4])
    colour = _ACCENT if last > first else _BACK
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
        panels["The latest cases, by a model that learnt from earlier ones"] = fit.held_out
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
