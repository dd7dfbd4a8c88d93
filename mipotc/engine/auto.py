"""The `auto` method: construction, search, bound and proof, sharing the threads and the time."""

from collections.abc import Callable
from functools import cache

from mipotc.core.kernels import cores, without_garbage_collection
from mipotc.core.problem import Agents, problem_of
from mipotc.core.solution import Solution, solution_of
from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result, rule_gain_note
from mipotc.data.schedule import Schedule
from mipotc.engine.bound import Bounder
from mipotc.engine.compiling import load_kernels
from mipotc.engine.incumbent import Incumbent
from mipotc.engine.lanes import Lanes
from mipotc.engine.misfits import misfit_notes, stranded
from mipotc.engine.pacing import SolveBudget
from mipotc.engine.proof.prover import Prover
from mipotc.engine.scarcity import Knapsack
from mipotc.engine.search.hastening import Hastener
from mipotc.engine.search.planning import Search
from mipotc.engine.search.starts import constructions
from mipotc.simulation.fifo import fifo_solution
from mipotc.simulation.rules import best_simple_rule, rule_schedule


def solve_auto(
    instance: Instance,
    options: Options,
    start: Schedule | None,
    began: float,
    report: Callable[[Progress], None],
    *,
    now: float = 0.0,
    keep: Agents | None = None,
    change_cost: float = 0.0,
    against_rules: bool = False,
) -> Result:
    """The best schedule for the table's times. `start` need not be feasible: what fits of it is a first solution.

    No task starts before `now`, and the bound holds for such schedules. The search pays `change_cost` for each task
    that it takes from the agent named in `keep`; the result's profit does not. `against_rules` makes
    the best simple rule a floor, and adds a note with the gain over it.
    """
    if options.solver:
        from mipotc.backend.solvers import check_licence

        check_licence(options.solver)  # A missing licence is reported now, not as a failed proof.
    problem = problem_of(instance, now, keep, change_cost)
    budget = SolveBudget(options, began, len(problem.table), instance.calendar is not None)
    knapsack = Knapsack(problem)
    with without_garbage_collection():
        fifo = fifo_solution(instance, problem)
    incumbent = Incumbent(fifo, Bounder(problem, knapsack), options.gap or 0.0, began, report)
    prover, notes, interrupted = Prover(incumbent, options.solver), [], False
    possible = len(problem.table) > 0 and not stranded(instance, now)
    fifo_profit = None if fifo.missing else fifo.exact_profit()
    best_rule = cache(lambda: best_simple_rule(instance, fifo_profit, now) if possible and against_rules else None)

    def floor() -> None:
        if (rule := best_rule()) and rule[0] != "fifo" and rule[1] > incumbent.value:
            incumbent.offer(solution_of(instance, problem, rule_schedule(instance, rule[0], now)[0].tasks))

    try:
        if start is not None:
            incumbent.offer(solution_of(instance, problem, start.tasks))
        if possible:
            compiling = load_kernels(lambda: incumbent.show("compiling"))
            if compiling:
                notes.append(f"The runtime includes {compiling:.0f} s for compiling the search, which happens once.")
            budget.start(compiling)
            best_rule()  # Now, so that its time counts against the limit.
            _improve(incumbent, knapsack, prover, budget, options)
        floor()
        incumbent.show("done")
    except KeyboardInterrupt:
        interrupted = True
        floor()
    misfits = misfit_notes(instance, incumbent.best, now, incumbent.bound)
    profit = incumbent.best.exact_profit()
    if not misfits and (rule := best_rule()):
        notes.insert(0, rule_gain_note(profit, *rule))
    optimal, bound, dropped = (False, None, []) if misfits else incumbent.verdict()
    with without_garbage_collection():
        return Result._checked(
            instance,
            None if misfits else incumbent.best.schedule(instance),
            method="auto",
            solver=options.solver or "highs" if prover.started else None,
            runtime=0.0,
            status="no_solution" if misfits else "optimal" if optimal else "feasible",
            bound=bound,
            bound_scope="problem",
            fifo_profit=None if misfits else fifo_profit,
            interrupted=interrupted,
            notes=misfits + notes + prover.notes + dropped,
        )


def _improve(incumbent: Incumbent, knapsack: Knapsack, prover: Prover, budget: SolveBudget, options: Options) -> None:
    """The main loop; docs/auto.md describes its parts."""
    problem, seed = incumbent.best.problem, options.seed or 0
    incumbent.offer(Solution(problem, incumbent.best.sequence))
    for solution in () if incumbent.done else constructions(problem, knapsack):
        if solution.rank > incumbent.best.rank:
            incumbent.offer(solution)
        incumbent.show("constructing")
        if incumbent.done or not budget.may_construct:
            break
    search = Search(incumbent.best, knapsack.burden, seed)
    with Lanes(options.threads or cores(), incumbent, budget, prover) as lanes:
        while not (incumbent.done or budget.over):
            if prover.may_start and budget.may_prove(incumbent.bounder.settled):
                prover.start(budget.seconds_left)
            lanes.round(search)
            search.offer(incumbent.best)
        prover.close()
        budget.start_hastening()
        hastener = Hastener(incumbent.best, knapsack.burden, seed)
        while not (hastener.done or budget.over):
            lanes.round(hastener)
