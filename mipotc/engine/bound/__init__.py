"""Upper bounds on the profit, from prices on agents' time. docs/bound.md explains them."""

from mipotc.engine.bound.bounder import Bounder
from mipotc.engine.bound.rates import agent_prices

__all__ = ["Bounder", "agent_prices"]
