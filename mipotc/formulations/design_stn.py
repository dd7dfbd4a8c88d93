"""The discrete STN over a superstructure, which the paper names as future work: a binary for each choice."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from time import monotonic
from typing import Any

import mip

from mipotc.backend.logs import LogFacts
from mipotc.backend.optimize import Answer, optimize
from mipotc.backend.tiers import exact
from mipotc.data.choices import Choice, designed, stage_tables, table_for, touched
from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import ModelStats, Result
from mipotc.errors import InputError
from mipotc.formulations.claims import Claim, claim, modelled_profit, order_terms, total_of
from mipotc.formulations.discrete_stn import DiscreteSTN
from mipotc.formulations.plans import TaskKey, exact_schedule
from mipotc.formulations.rules import refuse_other_rules


class DesignSTN(DiscreteSTN):
    """(56)-(65) and (D1)-(D5) of docs/design.md. Y[c] is 1 if the choice named c is made.

    The index a of W and tau is a *mode*: an agent at today's times or, marked with primes, at those of a choice.
    """

    def __init__(self, instance: Instance, choices: Sequence[Choice], budget: float | None = None, **options: Any):
        self.choices = {choice.name: choice for choice in choices}
        self.today, self.budget = instance, budget
        self.opened_by: dict[tuple[TaskKey, str], list[str]] = {}
        self.closed_by: dict[tuple[TaskKey, str], list[str]] = {}
        """By task and mode: the choices that give the mode, and those that end it."""
        super().__init__(self._with_modes(), **options)

    def _add_constraints(self) -> None:
        super()._add_constraints()
        self._open_new_modes()
        self._close_old_modes()
        self._keep_an_agent_at_each_stage()
        self._keep_within_budget()

    def _add_variables(self) -> None:
        super()._add_variables()
        self.Y = self._declare("Y", self.choices, binary=True)

    def _maximise_profit(self) -> None:
        """(D1): (20), less the cost of the choices."""
        earned = mip.xsum(o.revenue * self.F[o.id] - o.backlog_penalty * self.B[o.id] for o in self.instance.orders)
        self.model.objective = earned - self._spending()

    def _limit_agents(self) -> None:
        """(65) over all of an agent's modes. A new agent is there only if a choice brings it."""
        for agent in dict.fromkeys(self.agent_of[a] for a in self.agents):
            modes = [a for a in self.agents if self.agent_of[a] == agent]
            hiring = [c for c, choice in self.choices.items() if any(row.agent == agent for row in choice.changes)]
            present = self.Y[hiring[0]] if agent not in self.today.agents and len(hiring) == 1 else 1
            for t in self.points:
                running = self.W.sum(
                    (o, l, a, began)
                    for a in modes
                    for o, l in self.tasks_of[a]
                    for began in range(max(1, t - self.steps[o, l][a] + 1), t + 1)
                )
                self._require(running <= present)

    def _open_new_modes(self) -> None:
        """(D2): a task takes a new mode only if some choice that gives it is made."""
        for (task, a), givers in self.opened_by.items():
            self._require(self._uses(task, a) <= self.Y.sum(givers))

    def _close_old_modes(self) -> None:
        """(D3): it keeps today's mode only if no choice that changes or ends it is made."""
        for (task, a), takers in self.closed_by.items():
            self._require(*(self._uses(task, a) <= 1 - self.Y[c] for c in takers))

    def _keep_an_agent_at_each_stage(self) -> None:
        """(D4): where choices could take away all of today's agents, one stays or a choice brings another."""
        for number, table in enumerate(stage_tables(self.today, touched(self.choices.values()))):
            effects = {c: choice.effect(table) for c, choice in self.choices.items()}
            takers = {a: [c for c, effect in effects.items() if effect.get(a, 0) is None] for a, _ in table.times}
            if all(takers.values()):
                stays = self._declare(f"S{number}", takers)
                givers = [c for c, effect in effects.items() if any(days is not None for days in effect.values())]
                self._require(*(stays[a] <= 1 - self.Y[c] for a in takers for c in takers[a]))
                self._require(stays.sum(takers) + self.Y.sum(givers) >= 1)

    def _keep_within_budget(self) -> None:
        """(D5), scaled because a solver's tolerance on a row is absolute. What no saving can pay for stays out."""
        if self.budget is not None:
            most = exact(self.budget) - _cost_of([choice for choice in self.choices.values() if choice.cost < 0])
            costs = {c: choice.cost for c, choice in self.choices.items() if exact(choice.cost) <= most}
            size = max([self.budget, *map(abs, costs.values())]) or 1.0
            self._require(self.Y.dot((cost / size, c) for c, cost in costs.items()) <= self.budget / size)
            self._require(*(self.Y[c] <= 0 for c in self.choices if c not in costs))

    def _uses(self, task: TaskKey, a: str) -> mip.LinExpr:
        return self.W.sum((*task, a, t) for t in self.points)

    def _spending(self) -> mip.LinExpr:
        return self.Y.dot((choice.cost, c) for c, choice in self.choices.items())

    def _with_modes(self) -> Instance:
        """The superstructure: the instance in which every mode is an agent."""
        today, orders = self.today, []
        fullest = designed(today, list(self.choices.values()), hopeful=True)
        refuse_other_rules(fullest, self.name, self.rules)
        prime = "'" * (1 + max(agent.count("'") for agent in fullest.agents))
        self.agent_of = {agent + mark: agent for agent in fullest.agents for mark in ("", prime)}
        for order in today.orders:
            own = {}
            for l, stage in enumerate(today.stages, 1):
                task, table = (order.id, l), table_for(today, stage.name, order)
                own[stage.name] = modes = dict(table.times)
                for c, choice in self.choices.items():
                    for agent, days in choice.effect(table).items():
                        if agent in modes:
                            self.closed_by.setdefault((task, agent), []).append(c)
                        if days is not None:
                            modes[agent + prime] = days
                            self.opened_by.setdefault((task, agent + prime), []).append(c)
            orders.append(order.replace(processing_times=own))
        return today.replace(agents=tuple(self.agent_of), orders=orders)

    def solve(self, *, verbose: bool = False, **options: Any) -> Result:
        """Takes `time_limit`, `gap`, `threads` and `seed`.

        The result is of the designed instance. Its objective is the net profit, and `options["chosen"]` the choices.
        """
        if refused := set(options) - {"time_limit", "gap", "threads", "seed"}:
            raise InputError(f"{', '.join(sorted(refused))}: not an option of the design model")
        return self.run(Options(**options), verbose=verbose)

    def run(
        self,
        options: Options,
        send: Callable[[Result | LogFacts], None] | None = None,
        verbose: bool = False,
    ) -> Result:
        """`send` gets the log's facts, and each result that could stand if the process were killed now."""
        began = monotonic()

        def found(objective: float, values: Sequence[float]) -> None:
            if send and not self._overspends(values):
                send(self._result(Answer(objective, values=values), began))

        if send:
            send(self._result(Answer(), began))
        solve = partial(optimize, self.model, zero_one=True, verbose=verbose, on_log=send, on_solution=found)
        answer = solve(options)
        while answer.values is not None and self._overspends(answer.values):  # By less than the solver's tolerance.
            self._rule_out(self._chosen(answer.values))
            left = options.time_limit and max(options.time_limit - (monotonic() - began), 0.01)
            answer = solve(options.replace(time_limit=left))
        return self._result(answer, began)

    def _rule_out(self, chosen: Sequence[Choice]) -> None:
        """A set that is over the budget must drop a cost or add a saving."""
        costs = [choice.name for choice in chosen if choice.cost > 0]
        savings = [c for c, choice in self.choices.items() if choice.cost < 0 and choice not in chosen]
        self._require(self.Y.sum(costs) - self.Y.sum(savings) <= len(costs) - 1)

    def _chosen(self, values: Sequence[float]) -> list[Choice]:
        return [choice for c, choice in self.choices.items() if values[self.Y[c].idx] > 0.5]

    def _overspends(self, values: Sequence[float]) -> bool:
        return self.budget is not None and _cost_of(self._chosen(values)) > exact(self.budget)

    def _result(self, answer: Answer, began: float) -> Result:
        instance, schedule, chosen, objective = self.today, None, [], None
        claimed = Claim(False, None if answer.bound is None else answer.bound + answer.blur)
        if (values := answer.values) is not None:
            chosen = self._chosen(values)
            instance, plan = designed(instance, chosen), self._read_plan(lambda var: values[var.idx])
            plan = {task: slot._replace(agent=self.agent_of[slot.agent]) for task, slot in plan.items()}
            schedule = exact_schedule(instance, plan)
            net = min(modelled_profit(self, values), total_of(instance, schedule)) - _cost_of(chosen)
            costs = [[Fraction(), -exact(choice.cost)] for choice in self.choices.values()]
            claimed = claim(answer, [*order_terms(instance.orders), *costs], net, objective := float(net))
        return Result._checked(
            instance,
            schedule,
            method=self.name,
            solver=self.solver,
            options={"dt": self.dt, "chosen": [choice.name for choice in chosen]},
            runtime=self._build_seconds + monotonic() - began,
            status="no_solution" if schedule is None else "optimal" if claimed.proven else "feasible",
            objective=objective,
            bound=claimed.bound,
            notes=[*self._caveats(), *claimed.notes],
            stats=ModelStats(build_seconds=self._build_seconds, solve_seconds=answer.seconds or None),
        )


def _cost_of(chosen: Sequence[Choice]) -> Fraction:
    return sum((exact(choice.cost) for choice in chosen), Fraction())
