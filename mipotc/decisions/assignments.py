"""The planner's choices of who does a task, as a rule of the instance."""

from mipotc.core.problem import Agents
from mipotc.data.instance import Instance


def holding(instance: Instance, assigned: Agents) -> Instance:
    """The instance in which only the assigned agent may do that stage of that order.

    An agent who is not in the stage's table takes as long as the slowest who is.
    """
    if not assigned:
        return instance
    orders = {order.id: order for order in instance.orders}
    for (name, step), agent in assigned.items():
        order = orders[name]
        times = order.times_at(stage := instance.route_of(order)[step])
        alone = {agent: times.get(agent, max(times.values()))}
        orders[name] = order.replace(processing_times={**order.processing_times, stage.name: alone})
    return instance.replace(orders=list(orders.values()))
