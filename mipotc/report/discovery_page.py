"""What `mipotc discover` says and writes."""

import json
from collections.abc import Iterable
from operator import attrgetter
from pathlib import Path

import numpy as np

from mipotc.data.instance import Instance
from mipotc.io.files import PathLike, check_writable, replacing_all, write_text
from mipotc.io.json_files import write_json
from mipotc.io.sheet_writer import write_workbook
from mipotc.mining.discovery import Discovery
from mipotc.mining.fit import POOR
from mipotc.mining.parameters import FITTING
from mipotc.mining.reading.timestamps import moment_of
from mipotc.mining.replay import logged_hours
from mipotc.report.discovery_pictures import fit_picture, hours_text, process_picture, shown_stages, time_picture
from mipotc.report.discovery_workbook import process_sheets, route_types
from mipotc.report.rendering import money, percent, render_page

_NAMES = ("process.xlsx", "history.json", "report.html", "in-progress.json")
_ORDER_KEYS = ("id", "release", "due", "revenue", "backlog_penalty", "route")
_NO_ORDERS = '\n "orders": []'
_PRACTICES = {
    "fifo": "First in, first out (taken as the present practice)",
    "earliest-due": "Earliest due date first",
    "largest-first": "Largest order first",
    "atc": "Apparent tardiness cost, tuned",
    "dispatch": "Live dispatch by mipotc, before the gain of its look-ahead",
    "plan": "A plan by mipotc, followed as written",
}


def check_discovery_destination(directory: PathLike, inputs: Iterable[PathLike] = ()) -> list[Path]:
    paths = [Path(directory, name) for name in _NAMES]
    check_writable(paths, inputs)
    return paths


def write_discovery(found: Discovery, directory: PathLike, *, inputs: Iterable[PathLike] = ()) -> list[Path]:
    """Write the process workbook, the history, the report and any orders in progress: all of them, or none."""
    *paths, in_progress = check_discovery_destination(directory, inputs)
    # The orders of an earlier run must not pass for this one's.
    paths += [in_progress] * (found.in_progress is not None or in_progress.exists())
    with replacing_all(paths) as (workbook, history, page, *rest):
        write_workbook(process_sheets(found), workbook)
        write_text(history, _history_text(found.history))
        write_text(page, _page(found))
        for draft in rest:
            write_json((found.in_progress or found.history.replace(orders=())).to_dict(), draft)
    return paths


def _history_text(history: Instance) -> str:
    """One order to a line. For a long log that is much quicker than `save`, and half as large."""
    head, _, tail = json.dumps(history.replace(orders=()).to_dict(), indent=1, ensure_ascii=False).partition(_NO_ORDERS)
    encode, values = json.JSONEncoder(ensure_ascii=False).encode, attrgetter(*_ORDER_KEYS)
    lines = ",\n  ".join(encode(dict(zip(_ORDER_KEYS, values(order), strict=True))) for order in history.orders)
    return f'{head}\n "orders": [\n  {lines}\n ]{tail}\n'


def fit_warning(found: Discovery) -> str | None:
    """What must be said before anything else."""
    if (fit := found.fit) is None:
        return "No case in this log is finished, so the model could not be checked against it."
    if fit.verdict == "poor":
        return (
            f"The model fits this log poorly: its cycle times are off by {percent(fit.whole.share)} of their mean. "
            "Check the workbook before you plan with it, and do not rely on the gain."
        )
    if (later := fit.held_out) is None:
        return f"With fewer than {FITTING.fewest_cases} finished cases, the times are rough and the fit proves little."
    share = later.share * min(1.0, later.distance_within_log / (later.distance or 1.0))
    if share > POOR and len(later.logged) >= FITTING.fewest_cases:
        return (
            f"The model forecasts poorly: learnt from the earlier cases, it misses the cycle times of the latest by "
            f"{percent(share)} of their mean. The process may have changed, so check the workbook."
        )
    return None


def gain_sentence(found: Discovery) -> str:
    gain, present = found.gain, found.gain.practices[0]
    against = f"first in, first out on the latest {gain.orders:,} cases"
    if (best := gain.best) is present:
        tried = "plan or rule" if any(own.name == "plan" for own in gain.practices) else "simple rule"
        return f"no {tried} clearly beats {against}"
    share = f" ({best.gain / present.mean_profit:+.1%})" if present.mean_profit > 0 else ""
    way = {"plan": "a plan", "dispatch": "live dispatch"}.get(best.name, f"the rule {best.name}")
    return f"{way} earns {money(round(best.gain, 2))}{share} more than {against}"


def discovery_summary(found: Discovery) -> list[tuple[str, str]]:
    counts = found.to_dict()
    rows = [
        (name.replace("_", " ").capitalize(), f"{counts[name]:,}")
        for name in ("cases", "tasks", "stages", "agents", "in_progress")
    ]
    if fit := found.fit:
        whole = fit.whole
        means = f"{hours_text(whole.logged.mean())} in the log, {hours_text(whole.simulated.mean())} in the model"
        means += f", for the {len(whole.logged):,} finished cases" * (len(whole.logged) < counts["cases"])
        off = f"cycle times are off by {hours_text(whole.distance)}, {percent(whole.share)} of their mean"
        rows += [("Mean cycle time", means), ("Fit", f"{fit.verdict}: {off}")]
    assumed = ", with assumed amounts or due dates" * found.assumed_terms
    return [*rows, ("Gain", f"in the model{assumed}, {gain_sentence(found)}")]


def _page(found: Discovery) -> str:
    model, tasks = found.model, found.model.tasks
    cases = len(tasks.cases.names)
    open_hours = (model.clock.worked(tasks.reached[tasks.last]) - model.clock.worked(tasks.cases.arrival)).mean() / 3600
    time = {
        "in work": model.effort.work.sum() / cases / 3600,
        "in queues": model.waits.queued.sum() / cases / 3600,
        "in waits": model.waits.waited.sum() / cases / 3600,
        "outside working hours": max(logged_hours(tasks).mean() - open_hours, 0.0),
    }
    return render_page(
        "discovery.html",
        found.history,
        found=found,
        counts=found.to_dict(),
        period=(moment_of(tasks.cases.arrival.min()).date(), moment_of(tasks.now).date()),
        warning=fit_warning(found),
        gain_sentence=gain_sentence(found),
        practices=_PRACTICES,
        hours=hours_text,
        time=time,
        drawn=len(shown_stages(model)),
        process_picture=process_picture(model),
        time_picture=time_picture(model),
        fit_picture=found.fit and fit_picture(found.fit),
        stages=_stage_rows(found),
        agents=_agent_rows(found),
        routes=[
            [name or "(none)", " \u2192 ".join(route), percent(found.routes[route])]
            for name, route in route_types(found).items()
        ],
    )


def _stage_rows(found: Discovery) -> list[list[str]]:
    model, rows = found.model, []
    for number, stage in zip(model.branches.order, found.stages, strict=True):
        times = model.times[number]
        mean = np.average(list(times.seconds.values()), weights=list(times.seen.values()))
        rows.append(
            [
                stage.name,
                "" if stage.after is None else ", ".join(stage.after) or "the arrival",
                stage.departs or "",
                f"{stage.rework.probability:.1%} to {stage.rework.back_to}" if stage.rework else "",
                f"{sum(times.seen.values()):,}",
                str(len(stage.processing_times)),
                hours_text(mean / 3600),
                percent(stage.variability),
                hours_text(stage.wait * model.clock.day / 3600) if stage.wait else "",
                percent(stage.wait_variability) if stage.wait else "",
            ]
        )
    return rows


def _agent_rows(found: Discovery) -> list[tuple[str, str, int, float]]:
    """Each agent's name, hours, tasks, and the share of its hours in which it worked, from first seen to last."""
    model, tasks = found.model, found.model.tasks
    seen, work = np.bincount(tasks.agent), np.bincount(tasks.agent, model.effort.work)
    first, last = np.full(len(seen), np.inf), np.zeros(len(seen))
    np.minimum.at(first, tasks.agent, tasks.start)
    np.maximum.at(last, tasks.agent, tasks.end)
    rows = []
    for agent, (name, week, size) in enumerate(zip(tasks.agents, model.weeks, model.sizes.tolist(), strict=True)):
        there = max(float(np.ptp(week.worked(np.array([first[agent], last[agent]])))), week.seconds)
        title = name + f" ({size} people)" * (size > 1) + " (has left)" * (agent in model.leavers)
        hours = "the office's" if week is model.office else str(week)
        rows.append((title, hours, int(seen[agent]), min(float(work[agent]) / there / size, 1.0)))
    return sorted(rows, key=lambda row: -row[3])
