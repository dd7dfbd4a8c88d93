"""From a finished or interrupted search to the Design, claiming no more than it showed."""

from math import inf, isfinite
from typing import Any

from mipotc.data.choices import designed
from mipotc.data.result import Result
from mipotc.decisions.designing.answer import Design, Tried, Worth, give_or_take
from mipotc.decisions.designing.appraisal import Difference, compare
from mipotc.decisions.designing.search import SetSearch
from mipotc.decisions.designing.sets import TODAY, Set
from mipotc.decisions.designing.trials import Bench, Trial, judged
from mipotc.simulation.runs import mean_and_error

_UNDER_CHANCE = (
    "Sets were compared by their expected profits, on the same draws. Profit and net profit hold only if every task "
    "takes its table's time and none is done again."
)
_PROPOSED = (
    "Each worth is that of one choice alone, over the whole horizon: set it against its cost. Worths do not add up. "
    "A trainee is taken to be as slow as the stage's slowest agent. List choices with their costs to have the best "
    "set picked."
)


def findings(search: SetSearch, budget: float | None, proposed: bool) -> Design:
    bench, space = search.bench, search.bench.space
    winner = TODAY if proposed else _without_unused(bench, bench.leader() if search.winner is None else search.winner)
    winner = winner if proposed or bench.net(winner) > bench.net(TODAY) else bench.leader()
    certain, notes = not space.instance.uncertain, []
    trial, today = _reported(bench, winner), _reported(bench, TODAY)
    total = compare(bench, winner, TODAY, (trial, today))
    gain, net = total.gain - space.cost(winner), bench.net(winner)
    bound = (max(net, bench.bound(TODAY)) if proposed else search.net_bound(net)) if certain else inf
    if winner and bound > net and total.noise == inf:
        notes.append("The search ended before it had measured the noise of its solves, so the gain may be luck.")
    elif winner and bound > net and not total.exceeds(space.cost(winner)):
        size = give_or_take(gain, total.noise)
        notes.append(
            f"The best set found ({'; '.join(space.names(winner))}) gains {size} net, which is within the noise of "
            "the solves, so no change is advised. A longer time limit may tell them apart."
        )
        winner, trial, total, gain = TODAY, today, Difference(0.0, 0.0), 0.0
    if winner and not today.found:
        notes.append("No schedule of today's process was found that fulfils the required orders.")
    if not trial.found:
        notes += ["No set that was tried lets the required orders fit."] * (not proposed) + [*trial.result.notes]
    worths = [_worth(search, n, winner, proposed) for n in space.numbers]
    if proposed:
        worths.sort(key=lambda w: (w.verdict != "needed", w.verdict != "pays", inf if w.gain is None else -w.gain))
    if any(worth.chosen and worth.verdict == "within the noise" for worth in worths):
        notes.append("Where a chosen choice is within the noise, the set may be as good without it.")
    measured = bool(winner) and isfinite(gain) and isfinite(total.noise)
    return Design(
        instance=designed(space.instance, space.made(winner)),
        result=_result(bench, winner, trial),
        chosen=space.names(winner),
        cost=space.cost(winner),
        budget=budget,
        status="no_solution" if not trial.found else "optimal" if bound <= bench.net(winner) else "feasible",
        bound=bound if isfinite(bound) and trial.found else None,
        gain=gain if measured else None,
        noise=total.noise if measured else None,
        saves=total.saves,
        loses=total.loses,
        choices=worths,
        tried=[
            Tried(chosen=space.names(chosen), cost=space.cost(chosen), profit=best.profit)
            for chosen, best in (bench.best | {TODAY: today, winner: trial}).items()
            if best.found
        ],
        notes=[*notes, *[_PROPOSED] * proposed, *[_UNDER_CHANCE] * (not certain)],
    )


def _without_unused(bench: Bench, winner: Set) -> Set:
    """A choice that costs something, and that the schedule does not use, is dropped."""
    space, trial = bench.space, bench.best[winner]
    for n in sorted(winner - trial.used) if trial.found else ():
        if space.choices[n].cost >= 0 and space.staffed(winner - {n}):
            winner -= {n}
            bench.best.setdefault(winner, trial)
            bench.effort[winner] = max(bench.effort.get(own, 0) for own in (winner, winner | {n}))
    return winner


def _reported(bench: Bench, chosen: Set) -> Trial:
    """Under chance, on draws that played no part in the choice."""
    space, trial = bench.space, bench.best[chosen]
    if not space.instance.uncertain:
        return trial
    return judged(designed(space.instance, space.made(chosen)), trial.result, bench.seed, fresh=True)


def _result(bench: Bench, chosen: Set, trial: Trial) -> Result:
    """The schedule, checked against the designed instance, with the best bound that any solve of it gave."""
    result, instance = trial.result, designed(bench.space.instance, bench.space.made(chosen))
    if result.profit is None:
        return result
    bound = max(bench.bound(chosen), result.profit)
    fields: dict[str, Any] = {"status": "optimal" if bound <= result.profit else "feasible"}
    if instance.uncertain:
        mean, error = mean_and_error(trial.profits)
        fields = {"status": "feasible", "expected_profit": mean, "expected_profit_error": error}
    fields |= {"method": "auto", "runtime": 0.0, "bound": bound if bound < inf else None, "bound_scope": "problem"}
    return Result._checked(instance, result.schedule, **fields)


def _worth(search: SetSearch, n: int, winner: Set, proposed: bool) -> Worth:
    bench, space = search.bench, search.bench.space
    choice, changed, unchanged = space.choices[n], winner | {n}, winner - {n}
    worth = Worth(choice=choice.name, cost=None if proposed else choice.cost, chosen=n in winner)
    if not (space.staffed(changed) and space.staffed(unchanged)):
        return worth.replace(verdict="needed" if n in winner else "unstaffed")
    most = inf
    if bench.net(unchanged) > -inf and not space.instance.uncertain:
        most = bench.bound(changed) - bench.best[unchanged].profit
        worth = worth.replace(at_most=most) if most < inf else worth
    found = search.worths.get(n)
    if most <= 0 and n not in space.harming:
        found = Difference(0.0, 0.0)
    elif found is None and changed in bench.best and unchanged in bench.best:
        found = compare(bench, changed, unchanged)._replace(solved=False)
    if found is None or found.noise == inf:
        return worth.replace(verdict="does not pay") if most <= choice.cost else worth
    if not isfinite(found.gain):
        return worth.replace(verdict="needed" if found.gain > 0 else "no schedule", solved=found.solved)
    # More to choose from never lowers the best profit, and less never raises it.
    least, most = -inf if n in space.harming else 0.0, min(most, inf if n in space.helping else 0.0)
    found = found._replace(
        gain=min(max(found.gain, least), most), proven=(max(least, found.proven[0]), min(most, found.proven[1]))
    )
    verdict = "does not pay" if found.falls_short_of(choice.cost) else "pays" if found.exceeds(choice.cost) else None
    orders = {"saves": found.saves, "loses": found.loses} if abs(found.gain) > found.noise else {}
    return worth.replace(
        gain=found.gain, noise=found.noise, verdict=verdict or "within the noise", solved=found.solved, **orders
    )
