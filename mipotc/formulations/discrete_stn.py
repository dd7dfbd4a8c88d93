"""Section 3.5: the discrete-time state-task network."""

from mipotc.formulations.discrete import DiscreteFormulation


class DiscreteSTN(DiscreteFormulation):
    """(20) and (56)-(65): an agent has at most one task running at each time point."""

    name = "discrete-stn"

    def _limit_agents(self) -> None:
        """(65), whose window is the rounded tau' where the paper prints tau."""
        for a in self.agents:
            for t in self.points:
                running = self.W.sum(
                    (o, l, a, began)
                    for o, l in self.tasks_of[a]
                    for began in range(max(1, t - self.steps[o, l][a] + 1), t + 1)
                )
                self._require(running <= 1)

    def _nonzeros_per_start(self, steps: int) -> int:
        return 2 + min(steps, len(self.points))
