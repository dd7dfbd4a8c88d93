"""`simulate`: its options, the sharing out of its runs, and its notes."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import chain, zip_longest
from math import inf
from time import monotonic
from typing import Annotated

import numpy as np
from pydantic import Field

from mipotc.core.kernels import cores
from mipotc.core.parallel import Stopped, check_workers, run_jobs, workers
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.data.result import Result, format_money
from mipotc.data.schedule import Schedule, planned_tasks
from mipotc.data.validation import Frozen
from mipotc.decisions.dispatch.simulated import DispatchPolicy
from mipotc.decisions.replan_policy import Replanner
from mipotc.errors import InputError, ScheduleError, unknown
from mipotc.simulation.atc import SETTINGS, atc_policy, tuned_settings
from mipotc.simulation.batches import Batch, Decider, Totals, run_batch
from mipotc.simulation.forecast import PolicyForecast, Simulation, forecast_of
from mipotc.simulation.policies import Policy
from mipotc.simulation.rules import RULES, policy_of
from mipotc.simulation.world import World, world_of
from mipotc.solving import solve

_PLANNED, _THINKING = ("plan", "replan"), ("replan", "dispatch")
"""The policies that begin with a plan, and those of which one run takes seconds."""
POLICIES = (*RULES, *_PLANNED, "dispatch")
_RUNS, _FEWEST_RUNS, _THINKING_RUNS = 1000, 20, 6
_TASKS = 10_000_000
"""By default a policy gets fewer runs if they would have more tasks than this, which takes a few seconds."""
_TASKS_IN_A_BATCH, _RUNS_IN_A_BATCH = 500_000, 20_000
"""More would waste less on sending the work, and share it out less evenly."""
_PLANNING = {"iterations": 15_000_000, "threads": 2}
"""For a plan that was not given: about ten seconds, and the same on every machine."""


class _Count(Frozen):
    runs: Annotated[int, Field(ge=1, le=10**7, strict=True)] | None


def simulate(
    instance: Instance,
    plan: Result | Schedule | None = None,
    *,
    policies: Iterable[str] | str | None = None,
    unannounced: bool = False,
    history: Instance | None = None,
    runs: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    callback: Callable[[int, int], None] | None = None,
) -> Simulation:
    """What each policy earns under the instance's variability and rework, all on the same random draws.

    `policies` are among fifo, earliest-due, largest-first, atc, plan, replan and dispatch. By default they are the
    `plan`, if one is given, and the four rules. With `unannounced`, no policy learns of an order before its release,
    and `history`, an instance of past orders, tells what to expect. Runs go to `jobs` threads, a Dask `scheduler` or
    any `executor`, with the same answer for the same seed. At `time_limit` or Ctrl-C, the runs that have ended are
    reported. `callback(done, total)` hears of the runs.
    """
    began = monotonic()
    for name, given in (("instance", instance), ("history", instance if history is None else history)):
        if not isinstance(given, Instance):
            raise InputError(f"{name}: should be an Instance, as mipotc.load returns (got {type(given).__name__})")
    options, runs = Options(seed=seed, time_limit=time_limit), _Count(runs=runs).runs
    check_workers(jobs, scheduler, executor)
    names, seed = _names(policies, plan is not None), options.seed or 0
    world, notes = world_of(instance, _begins(instance, plan)), list[str]()
    world.refuse_endless_rework()
    known = _known_at_first(instance, world, names, plan) if unannounced else instance
    schedule, promised = Schedule(), None
    if plan is not None:
        schedule, promised = checked_plan(instance, plan)
    elif set(names) & set(_PLANNED):
        solved = solve(known, seed=seed, time_limit=time_limit and time_limit / 2, **_PLANNING)  # type: ignore[arg-type]
        schedule, promised = checked_plan(known, solved)
        promised = promised if known is instance else None
        notes.append("No plan was given, so one was made with auto.")

    def way_of(name: str) -> Policy | Decider:
        if name == "replan":
            return Replanner(instance, schedule, unannounced)
        if name == "dispatch":
            return DispatchPolicy(instance, history, unannounced)
        if name == "atc" and unannounced:
            past = world_of(history or known)
            return atc_policy(world, SETTINGS[0] if past.endless else tuned_settings(past))
        return policy_of(instance, world, schedule if name == "plan" else name)

    with workers(jobs or cores(), scheduler, executor) as pool:
        work = {name: way_of(name) for name in names}
        done = _run_all(pool, world, work, runs, seed, began + (options.time_limit or inf), callback)
    first = np.concatenate(done[names[0]].profits)
    forecasts = tuple(forecast_of(instance, world, name, done[name], first) for name in names)
    if any(done[name].runs < _runs(world, name, runs) for name in names):
        notes.append("The simulation was stopped early, and reports the runs that had ended.")
    for name in (name for name in names if done[name].hurried):
        rest = "the last lists" if name == "replan" else "its base rule"
        notes.append(f"Time ran out in the first run of {name}, so the rest of that run follows {rest}.")
    notes += _remarks(instance, forecasts, promised)
    trace = done[names[0]].trace
    assert trace is not None
    return Simulation(instance, seed, forecasts, promised, tuple(notes), trace)


def _known_at_first(instance: Instance, world: World, names: list[str], plan: object) -> Instance:
    """The instance without the orders that are released after the start."""
    later = [order for order in instance.orders if order.release > world.start.now]
    if later and ("plan" in names or (plan is not None and "replan" in names)):
        raise InputError(
            f"--unannounced: a plan that is made beforehand would know of order {later[0].id!r} before its release; "
            "use the policy replan or dispatch, and give no plan"
        )
    return instance.replace(orders=[o for o in instance.orders if o.release <= world.start.now]) if later else instance


def _begins(instance: Instance, plan: object) -> float:
    """A re-plan's moment, if the instance holds all that came before it. Otherwise the whole plan is simulated."""
    if not isinstance(plan, Result) or not plan.now:
        return 0.0
    starts = (task.start for tasks in planned_tasks(instance, plan.tasks).values() for task in tasks)
    return plan.now if min(starts, default=inf) >= plan.now - TOLERANCE else 0.0


def _names(policies: Iterable[str] | str | None, has_plan: bool) -> list[str]:
    names = [policies] if isinstance(policies, str) else list(policies or [*["plan"] * has_plan, *RULES])
    for name in names:
        if name not in POLICIES:
            raise InputError(f"policy: {unknown('policy', name, POLICIES)}")
    return list(dict.fromkeys(names))


def checked_plan(instance: Instance, plan: object) -> tuple[Schedule, float]:
    """Its schedule and profit."""
    schedule = getattr(plan, "schedule", plan)
    if not isinstance(schedule, Schedule):
        raise InputError(f"plan: should be a Result or a Schedule (got {type(plan).__name__})")
    if isinstance(plan, Result) and plan.profit is None:
        raise InputError(" ".join(["there is no plan to follow: the solve found no schedule.", *plan.notes]))
    try:
        return schedule, schedule.profit(instance)
    except ScheduleError:
        found = schedule.violations(instance)
    more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
    hint = "; a re-plan goes with its revised instance (instance.json)" if getattr(plan, "now", None) else ""
    raise InputError(f"the plan is not feasible for this instance: {found[0]}{more}{hint}")


def _pieces(world: World, name: str, runs: int | None) -> Iterator[tuple[str, range]]:
    """They do not depend on the workers, so neither does the rounding of any sum."""
    tasks, runs = max(1, len(world.problem.order)), _runs(world, name, runs)
    size = 1 if name in _THINKING else min(max(1, _TASKS_IN_A_BATCH // tasks), _RUNS_IN_A_BATCH)
    return ((name, range(first, min(first + size, runs))) for first in range(0, runs, size))


def _runs(world: World, name: str, runs: int | None) -> int:
    usual = min(_RUNS, max(_FEWEST_RUNS, _TASKS // max(1, len(world.problem.order))))
    return runs or (_THINKING_RUNS if name in _THINKING else usual) if world.uncertain else 1


def _run_all(
    pool: Executor,
    world: World,
    work: dict[str, Policy | Decider],
    runs: int | None,
    seed: int,
    deadline: float,
    callback: Callable[[int, int], None] | None,
) -> dict[str, Totals]:
    """The policies take turns. The deadline waits for one batch of each."""
    totals, logged = {name: Totals(len(world.problem.due)) for name in work}, next(iter(work))
    total, sent = sum(_runs(world, name, runs) for name in work), dict[int, tuple[str, int]]()

    def jobs() -> Iterator[Callable[[Stopped], Batch]]:
        turns = zip_longest(*(_pieces(world, name, runs) for name in work))
        for number, (name, own) in enumerate(filter(None, chain.from_iterable(turns))):
            sent[number], traced = (name, own.start), name == logged and not own.start
            yield partial(run_batch, world, work[name], seed, own, traced, deadline - monotonic())

    def keep(number: int, batch: Batch) -> None:
        name, first = sent.pop(number)
        totals[name].add(first, batch)

    def tick() -> None:
        if callback:
            callback(sum(own.runs for own in totals.values()), total)

    try:
        run_jobs(pool, jobs(), keep, deadline=deadline, at_least=len(work), tick=tick)
    except KeyboardInterrupt:
        if not all(own.runs for own in totals.values()):
            raise
    return totals


def _remarks(instance: Instance, forecasts: tuple[PolicyForecast, ...], promised: float | None) -> Iterator[str]:
    if not instance.uncertain:
        yield "Nothing varies in this instance, so one run tells all. --variability 0.25 lets times vary by 25%."
    for forecast in forecasts:
        if forecast.name == "plan" and promised is not None:
            if instance.uncertain:
                yield f"With the tables' times and no rework, the plan earns {format_money(promised)}."
            elif forecast.mean_profit > promised + 1e-6:
                yield (
                    f"As written the plan earns {format_money(promised)}. It has idle time, and earns more when "
                    "every task starts as soon as it can."
                )
        pairs = zip(instance.orders, forecast.orders, strict=True)
        if at_risk := [found for order, found in pairs if order.required and found.fulfilled_probability < 1]:
            worst = min(at_risk, key=lambda found: found.fulfilled_probability)
            others = f", and {len(at_risk) - 1} more can miss it" if len(at_risk) > 1 else ""
            yield (
                f"Under {forecast.name}, required order {worst.id!r} misses the horizon in "
                f"{100 * (1 - worst.fulfilled_probability):.3g}% of the runs{others}. It then counts as unfulfilled."
            )
