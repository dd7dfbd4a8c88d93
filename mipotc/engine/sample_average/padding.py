"""An instance without chance, whose longer times stand in for it."""

from collections.abc import Mapping

from mipotc.data.instance import Instance

_REWORK_WEIGHT = 2.0
"""At the usual padding of half a standard deviation, a stage also grows by the share of it that is done again."""
_LONGEST = 1e9


def padded(instance: Instance, deviations: float) -> Instance:
    """Times and waits grow by this many of their standard deviations, and for rework.

    Fixed steps keep their times. The result's lists are only a start, and need not fit the instance itself.
    """
    stages, names = instance.stages, [stage.name for stage in instance.stages]
    repeated = [0.0] * len(stages)
    for last, stage in enumerate(stages):
        if stage.rework:
            for index in range(min(names.index(stage.rework.back_to), last), last + 1):
                repeated[index] += stage.rework.probability

    def growth(variability: float | None, index: int) -> float:
        return 1 + deviations * (min(variability or 0.0, 1.0) + _REWORK_WEIGHT * repeated[index])

    factor = {stage.name: growth(stage.variability, index) for index, stage in enumerate(stages)}

    def longer(name: str, times: Mapping[str, float]) -> dict[str, float]:
        return {agent: min(days * factor[name], _LONGEST) for agent, days in times.items()}

    return instance.replace(
        stages=[
            stage.replace(
                processing_times=longer(stage.name, stage.processing_times),
                wait=min(stage.wait * growth(stage.wait_variability, index), _LONGEST),
                variability=None,
                wait_variability=0.0,
                rework=None,
            )
            for index, stage in enumerate(stages)
        ],
        orders=[
            order.replace(processing_times={name: longer(name, own) for name, own in order.processing_times.items()})
            if order.processing_times
            else order
            for order in instance.orders
        ],
    )
