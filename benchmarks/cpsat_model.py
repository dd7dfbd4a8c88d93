"""CP-SAT's side of `cpsat_peer`: one problem in whole ticks and cents on standard input, its answer on standard output.

The model is the usual one for flexible shops: an optional interval for each task and agent, with no overlap on an
agent, and start times bounded by the least work before and after. A task that may span breaks has one Boolean for each
length that it can get, as in OR-Tools' own example. A redundant cumulative for each stage did not help.
"""

import json
import sys
from collections import defaultdict

from ortools.sat.python import cp_model


def starts_by_length(shifts, work, earliest, latest):
    """For each length that the task can have, breaks included: the spans in which it may start."""
    found = defaultdict(list)
    for first, (opens, closes) in enumerate(shifts):
        begin, stop, last, before = max(opens, earliest), min(closes - 1, latest), first, -opens
        while begin <= stop:
            before += shifts[last][1] if last == first else shifts[last][1] - shifts[last][0]
            until = min(before + opens - work, stop)  # The last start from which it ends in the shift `last`.
            if until >= begin:
                found[work + shifts[last][1] - opens - before].append([begin, until])
            begin, last = max(begin, until + 1), last + 1
    return found


class Model:
    def __init__(self, request):
        self.model, self.horizon, self.shifts = cp_model.CpModel(), request["horizon"], request["shifts"]
        self.by_agent, self.starts, self.picks = defaultdict(list), {}, {}
        self.model.maximize(sum(self._order(order, request["ticks"]) for order in request["orders"]))
        for intervals in self.by_agent.values():
            self.model.add_no_overlap(intervals)

    def _hinted(self, variable, value):
        self.model.add_hint(variable, value)
        return variable

    def _order(self, order, ticks):
        """Returns its worth."""
        model, tasks = self.model, order["tasks"]
        if any(task["head"] + task["tail"] > self.horizon for task in tasks):
            return 0
        hinted, onward = "start" in tasks[0], {}
        taken = self._hinted(model.new_bool_var(""), hinted)
        for task in tasks:
            earliest, latest = task["head"], self.horizon - task["tail"]
            task.setdefault("start", earliest), task.setdefault("end", earliest + task["fastest"])
            start = self._hinted(model.new_int_var(earliest, latest, ""), task["start"])
            for before in task["before"]:
                model.add(onward[before] <= start).only_enforce_if(taken)
            end = self._task(task, taken, start, earliest, latest)
            onward[task["task"]] = self._departure(task, end, taken) + task["wait"]
        done = max(order["fixed_until"], *(task.get("onward", 0) for task in tasks))
        awaited = {before for task in tasks for before in task["before"]}
        ready = self._hinted(model.new_int_var(order["fixed_until"], self.horizon, ""), done)
        for last in onward.keys() - awaited:
            model.add(onward[last] <= ready).only_enforce_if(taken)
        on_time = self._hinted(model.new_bool_var(""), hinted and done <= order["due"])
        model.add_implication(on_time, taken)
        model.add(ready <= order["due"]).only_enforce_if(on_time)
        if order["required"]:
            model.add(taken == 1)
        worth = order["revenue"] * taken + order["penalty"] * on_time
        if order["daily"]:
            late = model.new_int_var(0, max(self.horizon - order["due"], 0), "")
            model.add(self._hinted(late, max(done - order["due"], 0) * hinted) >= ready - order["due"]).only_enforce_if(
                taken
            )
            worth -= order["daily"] / ticks * late
        return worth

    def _departure(self, task, end, taken):
        if not (times := task["departures"]):
            return end
        leaves = self.model.new_int_var_from_domain(cp_model.Domain.from_values(times), "")
        self.model.add(end <= leaves).only_enforce_if(taken)
        return self._hinted(leaves, min((time for time in times if time >= task["end"]), default=times[-1]))

    def _task(self, task, taken, start, earliest, latest):
        """Returns its end."""
        model, ways = self.model, []
        for option, agent, work in task["options"]:
            for length, spans in starts_by_length(self.shifts[agent], work, earliest, latest).items():
                ways.append((option, agent, length, spans))
        picks = [taken] if len(ways) == 1 else [model.new_bool_var("") for _ in ways]
        for pick, (option, agent, length, spans) in zip(picks, ways, strict=True):
            self.by_agent[agent].append(model.new_optional_fixed_size_interval_var(start, length, pick, ""))
            if spans != [[earliest, latest]]:
                model.add_linear_expression_in_domain(start, cp_model.Domain.from_intervals(spans)).only_enforce_if(
                    pick
                )
            if len(ways) > 1:
                model.add_hint(pick, option == task.get("option") and length == task["end"] - task["start"])
        self.starts[task["task"]], self.picks[task["task"]] = start, list(zip(picks, ways, strict=True))
        if len(ways) == 1 and ways[0][2] == task["fastest"]:
            return start + task["fastest"]
        if len(ways) != 1:
            model.add_exactly_one([~taken, *picks])
        end = self._hinted(model.new_int_var(earliest, self.horizon, ""), task["end"])
        longer = sum((way[2] - task["fastest"]) * pick for pick, way in zip(picks, ways, strict=True))
        model.add(end == start + task["fastest"] + longer)
        return end


def solve(request):
    built, solver, trace = Model(request), cp_model.CpSolver(), []

    class Tracer(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            trace.append((self.wall_time, self.objective_value))

    solver.parameters.max_time_in_seconds = request["seconds"]
    solver.parameters.num_workers = request["workers"]
    solver.parameters.random_seed = request["seed"]
    if len(built.starts) > 700:  # Otherwise presolve takes all the time on large instances.
        solver.parameters.cp_model_probing_level = solver.parameters.linearization_level = 0
    status = solver.solve(built.model, Tracer())
    answer = {"seconds": solver.wall_time, "optimal": status == cp_model.OPTIMAL, "trace": trace}
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        answer["worth_bound"] = solver.best_objective_bound
        answer["tasks"] = [
            (task, way[0], solver.value(built.starts[task]))
            for task, picks in built.picks.items()
            for pick, way in picks
            if solver.value(pick)
        ]
    return answer


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(solve(json.loads(line))), flush=True)
