"""`simulate`: its options, the sharing out of its runs, and its notes."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from itertools import count
from math import inf
from threading import Event
from time import monotonic
from typing import Annotated

import numpy as np
from pydantic import Field

from mipotc.core.kernels import cores
from mipotc.core.parallel import check_workers, workers
from mipotc.data.instance import TOLERANCE, Instance
from mipotc.data.options import Options
from mipotc.data.result import Result, format_money
from mipotc.data.schedule import Schedule, planned_tasks
from mipotc.data.validation import Frozen
from mipotc.errors import InputError, unknown
from mipotc.simulating.batches import Batch, run_batch
from mipotc.simulating.forecast import PolicyForecast, Simulation, forecast_of
from mipotc.simulating.replanning import Replanner
from mipotc.simulation.policies import RULES, Policy, policy_of
from mipotc.simulation.shop import Shop
from mipotc.solving import solve

POLICIES = (*RULES, "plan", "replan")
_RUNS, _FEWEST_RUNS, _REPLANNED_RUNS = 1000, 20, 6
_TASKS = 10_000_000
"""By default a policy gets fewer runs if they would have more tasks than this, which takes a few seconds."""
_TASKS_IN_A_BATCH, _RUNS_IN_A_BATCH = 500_000, 20_000
"""More would waste less on sending the work, and share it out less evenly."""
_PLANNING = {"iterations": 15_000_000, "threads": 2}
"""For a plan that was not given: about ten seconds, and the same on every machine."""


class _Count(Frozen):
    runs: Annotated[int, Field(ge=1, le=10**8, strict=True)] | None


def simulate(
    instance: Instance,
    plan: Result | Schedule | None = None,
    *,
    policies: Iterable[str] | str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    callback: Callable[[int, int], None] | None = None,
) -> Simulation:
    """What each policy earns under the instance's variability and rework, all on the same random draws.

    `policies` are among fifo, earliest-due, largest-first, plan and replan. By default they are the `plan`, if one
    is given, and the three rules. Runs go to `jobs` threads, a Dask `scheduler` or any `executor`, with the same
    answer for the same seed. At `time_limit` or Ctrl-C, the runs that have ended are reported.
    `callback(done, total)` hears of the runs.
    """
    began = monotonic()
    if not isinstance(instance, Instance):
        raise InputError(f"instance: should be an Instance, as mipotc.load returns (got {type(instance).__name__})")
    options, runs = Options(seed=seed, time_limit=time_limit), _Count(runs=runs).runs
    check_workers(jobs, scheduler, executor)
    names, seed, shop = _names(policies, plan is not None), options.seed or 0, Shop(instance, _begins(instance, plan))
    shop.refuse_endless_rework()
    notes: list[str] = []
    schedule, promised = Schedule(), None
    if plan is not None:
        schedule, promised = checked_plan(instance, plan)
    elif not set(names) <= set(RULES):
        solved = solve(instance, seed=seed, time_limit=time_limit and time_limit / 2, **_PLANNING)  # type: ignore[arg-type]
        schedule, promised = checked_plan(instance, solved)
        notes.append("No plan was given, so one was made with auto.")
    work = {
        name: Replanner(instance, schedule)
        if name == "replan"
        else policy_of(instance, shop, schedule if name == "plan" else name)
        for name in names
    }
    pieces = {name: _pieces(shop, name, runs) for name in names}
    with workers(jobs or cores(), scheduler, executor) as pool:
        done = _run_all(pool, shop, work, pieces, seed, began + (options.time_limit or inf), callback)
    first = np.concatenate([batch.profits for batch in done[names[0]]])
    forecasts = tuple(forecast_of(instance, shop, name, done[name], first) for name in names)
    if any(len(done[name]) < len(pieces[name]) for name in names):
        notes.append("The simulation was stopped early, and reports the runs that had ended.")
    notes += _remarks(instance, forecasts, promised)
    trace = done[names[0]][0].trace
    assert trace is not None
    return Simulation(instance, seed, forecasts, promised, tuple(notes), trace)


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
    if found := schedule.violations(instance):
        more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
        hint = "; a re-plan goes with its revised instance (instance.json)" if getattr(plan, "now", None) else ""
        raise InputError(f"the plan is not feasible for this instance: {found[0]}{more}{hint}")
    return schedule, schedule.profit(instance)


def _pieces(shop: Shop, name: str, runs: int | None) -> list[range]:
    """They do not depend on the workers, so neither does the rounding of any sum."""
    tasks = max(1, len(shop.order_of))
    usual = _REPLANNED_RUNS if name == "replan" else min(_RUNS, max(_FEWEST_RUNS, _TASKS // tasks))
    runs = runs or usual if shop.uncertain else 1
    size = 1 if name == "replan" else min(max(1, _TASKS_IN_A_BATCH // tasks), _RUNS_IN_A_BATCH)
    return [range(first, min(first + size, runs)) for first in range(0, runs, size)]


def _run_all(
    pool: Executor,
    shop: Shop,
    work: dict[str, Policy | Replanner],
    pieces: dict[str, list[range]],
    seed: int,
    deadline: float,
    callback: Callable[[int, int], None] | None,
) -> dict[str, list[Batch]]:
    """Each policy's batches, up to the first that has not ended. The deadline waits for one batch of each."""
    stop, logged = Event(), next(iter(work))
    shares_memory = [stop.is_set] if isinstance(pool, ThreadPoolExecutor) else []
    turns = sorted(((n, name) for name in work for n in range(len(pieces[name]))), key=lambda turn: turn[0])
    ended: dict[tuple[int, str], Batch] = {}
    futures, runs, total = {}, 0, sum(own[-1].stop for own in pieces.values())
    try:
        for number, name in turns:
            given = (shop, work[name], seed, pieces[name][number], (number, name) == (0, logged))
            futures[pool.submit(run_batch, *given, *shares_memory)] = number, name
        while futures and (monotonic() < deadline or any((0, name) not in ended for name in work)):
            for future in wait(futures, timeout=0.1, return_when=FIRST_COMPLETED).done:
                batch = future.result()
                ended[futures.pop(future)] = batch
                runs += len(batch.profits)
            if callback:
                callback(runs, total)
    except KeyboardInterrupt:
        if any((0, name) not in ended for name in work):
            raise
    finally:
        stop.set()
        for future in futures:
            future.cancel()
    missing = {name: next(n for n in count() if (n, name) not in ended) for name in work}
    return {name: [ended[n, name] for n in range(missing[name])] for name in work}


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
