"""What can be done with a built model: count it, write it, solve it."""

import warnings

from mipotc.backend.export import write_model
from mipotc.backend.matrix import jump_size
from mipotc.data.options import Options
from mipotc.data.result import ModelSize, Result
from mipotc.data.schedule import Schedule
from mipotc.errors import MipotcWarning
from mipotc.formulations.algebra import Algebra
from mipotc.formulations.results import solve_model
from mipotc.io.files import PathLike
from mipotc.simulation.fifo import fifo_profit


class Formulation(Algebra):
    """A model of one instance, built on `self.model` when the object is created.

    Orders `o` and agents `a` are indexed by name; stages `l`, slots `p` and time points `t` count from 1.
    """

    def size(self) -> ModelSize:
        """The model's size as JuMP, and so the paper, counts it."""
        return jump_size(self.model)

    def export(self, path: PathLike) -> None:
        """Write the model as an LP or MPS file, by the name's extension."""
        names = [f"x{column}" for column in range(self.model.num_cols)]
        for family in self._families:
            for column, name in family.names():
                names[column] = name
        write_model(self.model, names, path)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 0.0,
        threads: int = 1,
        seed: int = 0,
        relax: bool = False,
        warm_start: Result | Schedule | None = None,
        shift_left: bool = True,
        verbose: bool = False,
    ) -> Result:
        """Solve the model as it stands, in this process, so that its variables hold their values afterwards.

        Tasks start as early as the solution's agents and sequences allow. Pass `shift_left=False` to keep the
        model's start times, as a constraint of your own on them requires. `verbose` shows the solver's log.
        """
        options = Options(time_limit=time_limit, gap=gap, threads=threads, seed=seed, relax=relax)
        result, remarks = solve_model(self, options, warm_start, shift_left=shift_left, verbose=verbose)
        for remark in remarks:
            warnings.warn(remark, MipotcWarning, stacklevel=2)
        return result.model_copy(update={"fifo_profit": fifo_profit(self.instance)})
