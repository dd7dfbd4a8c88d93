"""Section 3.4.2: the discrete-time resource-task network."""

from mipotc.formulations.discrete import DiscreteFormulation


class DiscreteRTN(DiscreteFormulation):
    """(20) and (55)-(64): agents are resources, which a task takes and gives back."""

    name = "discrete-rtn"

    def _add_variables(self) -> None:
        super()._add_variables()
        self._add_agent_resources(idle_until=min([*self.release_point.values(), self.points.stop]) - 1)

    def _limit_agents(self) -> None:
        """(55)"""
        self._balance_agents()
