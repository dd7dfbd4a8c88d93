"""The exact method: the design model, in a worker that can be stopped."""

from collections.abc import Callable, Sequence
from functools import partial
from math import fsum, inf
from time import monotonic

from mipotc.backend.supervision import Ending, supervise
from mipotc.backend.worker import Send
from mipotc.data.choices import Choice, designed
from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress, Result
from mipotc.decisions.designing.answer import Design, Worth
from mipotc.formulations.design_stn import DesignSTN


def solve_exactly(
    instance: Instance,
    choices: Sequence[Choice],
    budget: float | None,
    options: Options,
    began: float,
    report: Callable[[Progress], None],
) -> Design:
    deadline = began + (options.time_limit or inf)
    ending = supervise(partial(_job, instance, choices, budget, options, deadline), began, deadline, report)
    unbuilt = [f"{ending.cause} while the model was being built."]
    found = ending.result or Result(method=DesignSTN.name, runtime=0.0, status="no_solution", notes=unbuilt)
    made = [choice for choice in choices if choice.name in found.options.get("chosen", ())]
    # The model's objective and bound are net of cost and speak of all sets, so they are the design's.
    result = found.replace(
        options={"dt": options.dt or 1.0},
        objective=found.profit,
        bound=None,
        gap=None,
        status="no_solution" if found.profit is None else "feasible",
        interrupted=ending.interrupted,
        notes=(),
    )
    return Design(
        instance=designed(instance, made),
        result=result,
        chosen=[choice.name for choice in made],
        cost=fsum(choice.cost for choice in made),
        budget=budget,
        status=found.status,
        bound=found.bound,
        choices=[Worth(choice=choice.name, cost=choice.cost, chosen=choice in made) for choice in choices],
        notes=found.notes,
    )


def _job(
    instance: Instance, choices: Sequence[Choice], budget: float | None, options: Options, deadline: float, send: Send
) -> None:
    model = DesignSTN(instance, choices, budget, dt=options.dt or 1.0, solver=options.solver or "cbc")
    if options.time_limit:
        options = options.replace(time_limit=max(deadline - monotonic(), 0.01))
    send(Ending(model.run(options, send)))
