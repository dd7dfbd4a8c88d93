"""The HiGHS settings and callbacks that python-mip does not pass on."""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import mip

_IMPROVING_SOLUTION = 4


def prepare(model: mip.Model, threads: int, seed: int, time_limit: float) -> None:
    """Make the next solve independent of earlier ones in this process."""
    solver = model.solver
    solver._flush()
    solver._lib.Highs_resetGlobalScheduler(1)  # Otherwise the first thread count is final.
    solver._lib.Highs_clearSolver(solver._model)
    solver._lib.Highs_zeroAllClocks(solver._model)  # The time limit is read against these.
    solver._x = []
    solver._set_int_option_value("threads", threads)
    solver._set_int_option_value("random_seed", seed)
    solver.set_max_seconds(time_limit)


@contextmanager
def reporting_solutions(model: mip.Model, report: Callable[[float, Sequence[float]], None]) -> Iterator[None]:
    """Call `report(objective, values)` for each better solution, so that a killed solve loses none."""
    from mip.highs import ffi, libfile

    # The layout of the callback's struct changes between releases; this accessor does not.
    item = ctypes.CDLL(libfile).Highs_getCallbackDataOutItem
    item.argtypes = [ctypes.c_void_p, ctypes.c_char_p]
    item.restype = ctypes.POINTER(ctypes.c_double)
    columns = model.num_cols

    def on_solution(kind: int, message: object, data: object, *_: object) -> None:
        address = int(ffi.cast("uintptr_t", data))
        if kind == _IMPROVING_SOLUTION and (values := item(address, b"mip_solution")):
            report(item(address, b"objective_function_value")[0], values[:columns])

    solver = model.solver
    callback = ffi.callback("HighsCCallbackType", on_solution)
    solver._lib.Highs_setCallback(solver._model, callback, ffi.NULL)
    solver._lib.Highs_startCallback(solver._model, _IMPROVING_SOLUTION)
    try:
        yield
    finally:
        solver._lib.Highs_stopCallback(solver._model, _IMPROVING_SOLUTION)


def read_rows(model: mip.Model) -> Iterator[tuple[list[int], list[float], str, float]]:
    """All rows in one call: python-mip's `constr.expr` scans the whole matrix for each row."""
    from mip.highs import ffi

    solver = model.solver
    solver._flush()
    rows, nonzeros = model.num_rows, model.num_nz
    if not rows:
        return
    lower, upper, starts = ffi.new("double[]", rows), ffi.new("double[]", rows), ffi.new("int[]", rows + 1)
    columns, values = ffi.new("int[]", nonzeros + 1), ffi.new("double[]", nonzeros + 1)
    found = ffi.new("int*")
    solver._lib.Highs_getRowsByRange(
        solver._model, 0, rows - 1, ffi.new("int*"), lower, upper, found, starts, columns, values
    )
    starts[rows] = found[0]
    for row in range(rows):
        span = slice(starts[row], starts[row + 1])
        sense = "=" if lower[row] == upper[row] else "<" if upper[row] < 1e30 else ">"
        yield list(columns[span]), list(values[span]), sense, lower[row] if sense == ">" else upper[row]
