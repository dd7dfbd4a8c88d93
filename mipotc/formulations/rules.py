"""Refusing the rules that the paper's problem does not have."""

from collections.abc import Collection

from mipotc.data.instance import Instance
from mipotc.errors import InputError, listed

_MOST_NAMED = 3
_MEANINGS = {
    "route": "an order's own route",
    "fixed": "started work",
    "daily_penalty": "lateness that costs by the day",
    "required": "orders that must be fulfilled",
    "zero_times": "tasks that take no time",
    "wait": "a wait after a stage",
    "wait_variability": "waits that vary",
    "variability": "times that vary",
    "rework": "work that is done again",
    "absences": "time off",
    "agent_hours": "an agent's own hours",
    "after": "steps that run side by side",
    "departs": "fixed times of departure",
    "now": "a plan that begins after time 0",
}


def refuse_other_rules(instance: Instance, method: str, modelled: Collection[str]) -> None:
    """Raise if the instance uses a rule beyond the paper's problem and those that are `modelled`."""
    if lacking := [rule for rule in instance.rules_used() if rule not in modelled]:
        uses = "; ".join(_describe(instance, rule) for rule in lacking)
        raise InputError(
            f"the {method} model is the paper's, and lacks {'rules' if len(lacking) > 1 else 'a rule'} that this "
            f"instance uses: {uses}. Use the method auto or fifo, which follow every rule"
        )


def _describe(instance: Instance, rule: str) -> str:
    kind, names = _users(instance, rule)
    where = f" in {listed(kind, names, _MOST_NAMED)}" if names else ""
    return f"{rule}{f' ({_MEANINGS[rule]})' if rule in _MEANINGS else ''}{where}"


def _users(instance: Instance, rule: str) -> tuple[str, list[str]]:
    if rule == "absences":
        return "agent", [agent for agent, spans in instance.absences.items() if spans]
    if rule == "agent_hours":
        return "agent", list(instance.calendar.agent_hours if instance.calendar else ())
    if rule == "route":
        return "order", [order.id for order in instance.orders if instance.route_of(order) != instance.stages]
    if rule == "after":  # An empty list is a rule too.
        places = {"stage": {stage.name: stage.after is not None for stage in instance.stages}}
        places["type"] = {name: bool(kind.after) for name, kind in instance.types.items()}
        places["order"] = {order.id: bool(order.after) for order in instance.orders}
        kind = next((kind for kind, uses in places.items() if any(uses.values())), "stage")
        return kind, [name for name, used in places[kind].items() if used]
    if rule == "rework":
        return "stage", [stage.name for stage in instance.stages if stage.rework and stage.rework.probability]
    if stages := [stage.name for stage in instance.stages if getattr(stage, rule, None)]:
        return "stage", stages
    return "order", [order.id for order in instance.orders if getattr(order, rule, None)]
