"""A result as tables: the tasks, and the workbook to hand to a team."""

from collections.abc import Callable, Iterable
from datetime import datetime
from operator import attrgetter
from typing import Any, TypeVar

from mipotc.data.instance import TOLERANCE, Instance, Order, Stage
from mipotc.data.result import Change, Result
from mipotc.data.schedule import Task
from mipotc.io.sheet_writer import Sheet, sheet_titles
from mipotc.report.analysis import OrderReport, tasks_ahead
from mipotc.report.contents import Contents
from mipotc.report.gantt.layout import work_by_agent
from mipotc.report.outlook import ASSUMED_VARIABILITY, REWORK_RULE
from mipotc.report.rendering import digits
from mipotc.report.times import date_of, span, when

_MOST_AGENT_SHEETS = 100

_Row = TypeVar("_Row")


def task_table(instance: Instance, result: Result) -> Sheet:
    """The fields of a result file's tasks, by start."""
    fields = ["order", "stage", "agent", "start", "end", *(["start_at", "end_at"] if instance.calendar else [])]
    fields += ["fixed"] * any(task.fixed for task in result.tasks)
    row_of = attrgetter(*fields)
    return [fields, *(list(row_of(task)) for task in sorted(result.tasks, key=attrgetter("start")))]


def workbook_sheets(contents: Contents) -> dict[str, Sheet]:
    """The summary, the orders, and each agent's work list. Very many agents share one list."""
    sheets = {"Summary": _summary(contents)}
    if contents.result.now is not None:
        sheets["Changes"] = _changes(contents)
    sheets["Orders"] = _orders(contents)
    if contents.notes:
        sheets["Notes"] = [["Notes from reading the input"], *([note] for note in contents.notes)]
    work, columns = work_by_agent(contents.instance, tasks_ahead(contents.result)), _work_columns(contents)
    if len(work) > _MOST_AGENT_SHEETS:
        return sheets | {"Work lists": _sheet(columns, (task for tasks in work.values() for task in tasks))}
    titles = sheet_titles(list(work), reserved=list(sheets))
    return sheets | {title: _sheet(columns, tasks) for title, tasks in zip(titles, work.values(), strict=True)}


def _sheet(columns: dict[str, Callable[[_Row], Any]], rows: Iterable[_Row]) -> Sheet:
    cells = list(columns.values())
    return [list(columns), *([cell(row) for cell in cells] for row in rows)]


def _at(instance: Instance, time: float | None, end: bool = False) -> datetime | float | str | None:
    if time is None or instance.calendar is None:
        return _days(time)
    return date_of(instance.calendar, time, end=end) or when(instance, time)


def _days(time: float | None) -> float | None:
    return None if time is None else round(time, 6)


def _summary(contents: Contents) -> Sheet:
    result, analysis = contents.result, contents.analysis
    figures = {"Profit": result.profit, "Bound": result.bound}
    stated = (
        row for row in result.summary_rows() if row[0] not in ("Expected profit", "Gain over the best simple rule")
    )
    rows: Sheet = [[name, figures.get(name, text)] for name, text in stated]
    if contents.best_rule and result.profit is not None:
        rule, profit = contents.best_rule
        rows += [["Best simple rule", rule], ["Its profit", profit], ["Gain over it", result.profit - profit]]
    chance = _outlook_rows(contents)
    rows = [["Figure", "Value"], *(chance + rows if contents.instance.uncertain else rows + chance)]
    if analysis.mean_cycle_time is not None:
        rows.append(["Mean cycle time, days", _days(analysis.mean_cycle_time)])
    if agent := contents.bottleneck:
        earns = float(f"{contents.prices[agent]:.2g}")
        rows += [["Bottleneck", agent], [f"Another {contents.price_unit} there would earn about", earns]]
    if analysis.bottleneck and analysis.busiest_agent:
        rows += [["Busiest stage", analysis.bottleneck.name], ["Busiest agent", analysis.busiest_agent.name]]
    if contents.notes:
        rows.append(["Notes from reading the input", f"{len(contents.notes)}, on the sheet Notes"])
    return rows


def _outlook_rows(contents: Contents) -> Sheet:
    if (outlook := contents.outlook) is None:
        return []
    uncertain = contents.instance.uncertain
    title = "Expected profit" if uncertain else f"Profit if times varied by {ASSUMED_VARIABILITY:.0%}"
    rows: Sheet = []
    for name, (mean, error) in ((title, outlook.plan), (f"The same for the rule {outlook.rule}", outlook.by_rule)):
        rows += [[name, round(mean, digits(error))], ["Its standard error", round(error, digits(error))]]
    if not uncertain:
        return [*rows, ["To plan for that", f"Solve with --variability {ASSUMED_VARIABILITY}"]]
    rows += [["Rework", REWORK_RULE]] if "rework" in contents.uses else []
    return [*rows, ["All other figures", "hold if every task takes its table's time and none is done again"]]


def _changes(contents: Contents) -> Sheet:
    columns: dict[str, Callable[[Change], Any]] = {
        "Agent": lambda change: change.agent,
        "Order": lambda change: change.order,
        "Stage": lambda change: change.stage,
        "Change": lambda change: change.description,
        "Was": lambda change: _at(contents.instance, change.previous_start),
        "Now": lambda change: _at(contents.instance, change.start),
    }
    return _sheet(columns, contents.result.changes)


def _orders(contents: Contents) -> Sheet:
    instance, planned = contents.instance, contents.result.profit is not None
    columns: dict[str, Callable[[OrderReport], Any]] = {
        "Order": lambda row: row.order.id,
        "Outcome": lambda row: row.outcome.replace("_", " ") if planned else "no schedule",
        "Release": lambda row: _at(instance, row.order.release),
        "Due": lambda row: _at(instance, row.order.due, end=True),
        "Done": lambda row: _at(instance, row.completion, end=True),
        "Revenue": lambda row: row.order.revenue,
        "Penalty": lambda row: row.order.backlog_penalty,
        "Lost": lambda row: row.cost if planned else None,
        "On time in an empty process": lambda row: "yes" if row.could_be_on_time else "no",
        "Cycle time, days": lambda row: _days(row.cycle_time),
        "Days late": lambda row: _days(row.lateness),
    }
    optional: dict[str, tuple[str, Callable[[OrderReport], Any]]] = {
        "daily_penalty": ("Daily penalty", lambda row: row.order.daily_penalty),
        "required": ("Required", lambda row: "yes" if row.order.required else "no"),
        "type": ("Type", lambda row: row.order.type),
        "route": ("Route", lambda row: " > ".join(stage.name for stage in instance.route_of(row.order))),
        "fixed": ("Fixed up to", lambda row: _fixed_up_to(instance, row.order)),
    }
    columns |= dict(column for key, column in optional.items() if key in contents.uses)
    return _sheet(columns, contents.analysis.orders)


def _fixed_up_to(instance: Instance, order: Order) -> str | None:
    """The last fixed stage of each branch."""
    fixed, before = instance.fixed_steps(order), instance.predecessors(order)
    passed = {earlier for step in fixed for earlier in before[step]}
    return ", ".join(task.stage for step, task in zip(fixed, order.fixed, strict=True) if step not in passed) or None


def _work_columns(contents: Contents) -> dict[str, Callable[[Task], Any]]:
    instance = contents.instance
    due = {order.id: _at(instance, order.due, end=True) for order in instance.orders}
    outcome = {row.order.id: row.outcome.replace("_", " ") for row in contents.analysis.orders}
    columns: dict[str, Callable[[Task], Any]] = {
        "Agent": lambda task: task.agent,
        "Start": lambda task: task.start_at or _at(instance, task.start),
        "End": lambda task: task.end_at or _at(instance, task.end, end=True),
        "Order": lambda task: task.order,
        "Stage": lambda task: task.stage,
        "Order due": lambda task: due[task.order],
        "Order outcome": lambda task: outcome[task.order],
    }
    if "type" in contents.uses:
        types = {order.id: order.type for order in instance.orders}
        columns["Order type"] = lambda task: types[task.order]
    if "departs" in contents.uses:
        departing = {stage.name: stage for stage in instance.stages if stage.departs}
        columns["Departs"] = lambda task: _departure(instance, departing.get(task.stage), task)
    if "rework" in contents.uses:
        columns["If it is sent back"] = lambda task: f"{task.agent} takes the rework, ahead of the list"
    if (contents.uses or contents.result.changes) and (remarks := _remarks(contents)):
        columns["Remark"] = lambda task: remarks.get(id(task))
    return columns


def _departure(instance: Instance, stage: Stage | None, task: Task) -> datetime | float | str | None:
    """The cut-off that the task should meet."""
    return _at(instance, instance.departure(stage, task.end), end=True) if stage else None


def _remarks(contents: Contents) -> dict[int, str]:
    """By a task's identity, what whoever does it should know."""
    instance, tasks = contents.instance, contents.result.tasks
    visits: dict[tuple[str, str], int] = {}
    for order in instance.orders:
        for step in order.fixed:
            visits[order.id, step.stage] = visits.get((order.id, step.stage), 0) + 1
    back_to = {
        stage.name: stage.rework.back_to for stage in instance.stages if stage.rework and stage.rework.probability
    }
    changed = {(c.agent, c.order, c.stage, c.start): c.description for c in contents.result.changes}
    remarks = {id(task): "fixed" for task in tasks if task.fixed}
    for task in sorted((task for task in tasks if not task.fixed), key=attrgetter("start")):
        visit = visits[task.order, task.stage] = visits.get((task.order, task.stage), 0) + 1
        parts = [f"visit {visit} to this stage"] if visit > 1 else []
        if (pause := instance._time_off[task.agent].within(task.start, task.end)) > TOLERANCE:
            parts.append(f"pauses for {span(instance, pause)} of time off")
        if task.stage in back_to:
            parts.append(f"may go back to {back_to[task.stage]}")
        if change := changed.get((task.agent, task.order, task.stage, task.start)):
            parts.insert(0, change)
        if parts:
            remarks[id(task)] = "; ".join(parts)
    return remarks
