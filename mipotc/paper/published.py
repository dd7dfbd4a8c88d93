"""Tables 5-7 of the paper (JuMP 0.21, CPLEX 12.9, one thread, one hour), and why some cells cannot be met.

Money is in thousands of dollars. These are data to compare with; nothing is computed from them.
"""

from dataclasses import dataclass

Size = tuple[int, int, int]
"""Constraints, binaries, continuous variables."""


@dataclass(frozen=True)
class Published:
    """One column of the paper's tables. None stands for a cell that is empty there."""

    case: str
    method: str
    setting: float | None
    """dt, or the number of time points."""
    seconds: float
    relaxation: float | None
    objective: float | None
    nodes: int | None
    gap: float | None
    size: Size
    reduced: tuple[int, int, int | None] | None

    @property
    def options(self) -> dict[str, float]:
        if self.setting is None:
            return {}
        return {"timepoints" if self.method == _CRTN else "dt": self.setting}


_GP, _SLOT, _CRTN, _RTN, _STN = "general-precedence", "queue-slot", "continuous-rtn", "discrete-rtn", "discrete-stn"
_I, _II, _III = "case-1", "case-2", "case-3"

# fmt: off
RUNS = tuple(Published(*row) for row in (
    (_I, _GP, None, 1.889, 4348, 3108, 1572, 0, (2_140, 1_040, 70), (840, 330, 60)),
    (_I, _SLOT, None, 58.313, 4326, 3108, 1415, 0, (7_082, 1_220, 2_410), (1_732, 420, 760)),
    (_I, _CRTN, 10, 4.703, 3164, 2360, 2396, 0, (12_022, 5_700, 614), (1_031, 1_664, 8)),
    (_I, _CRTN, 13, 3600, 4104, 2700, 209_674, 0.25, (19_576, 9_750, 779), (1_511, 2_966, 11)),
    (_I, _CRTN, 15, 3600, 4280, 2513, 99_284, 0.54, (25_632, 13_050, 889), (1_855, 4_038, 13)),
    (_I, _RTN, 1, 0.017, 884, 884, 0, 0, (4_037, 1_320, 658), (139, 312, None)),
    (_I, _STN, 1, 0.016, 884, 884, 0, 0, (3_949, 1_320, 610), (139, 305, None)),
    (_I, _RTN, 0.5, 0.034, 1647, 1647, 0, 0, (7_617, 2_520, 1_198), (278, 688, None)),
    (_I, _STN, 0.5, 0.033, 1647, 1647, 0, 0, (7_449, 2_520, 1_110), (275, 599, None)),
    (_I, _RTN, 0.1, 0.384, 2513, 2513, 0, 0, (36_247, 12_120, 5_518), (1_279, 3_317, None)),
    (_I, _STN, 0.1, 0.217, 2513, 2513, 0, 0, (35_451, 12_120, 5_110), (1_268, 2_899, None)),
    (_I, _RTN, 0.05, 1.099, 2513, 2513, 0, 0, (72_038, 24_120, 10_918), (2_542, 6_642, None)),
    (_I, _STN, 0.05, 0.724, 2513, 2513, 0, 0, (70_454, 24_120, 10_110), (2_522, 5_817, None)),
    (_I, _RTN, 0.01, 61.261, 3020, 3020, 0, 0, (358_358, 120_120, 54_118), (12_622, 33_182, None)),
    (_I, _STN, 0.01, 29.665, 3020, 3020, 0, 0, (350_474, 120_120, 50_110), (12_528, 29_096, None)),
    (_II, _GP, None, 453.22, None, 11_663, 813, 0, (91_160, 46_040, 420), (38_860, 12_060, 400)),
    (_II, _SLOT, None, 3600, None, None, None, None, (582_516, 120_040, 240_020), None),
    (_II, _CRTN, 15, 3600, None, 3053, 2163, 1.02, (1_215_998, 630_900, 4_355), (5_051, 29_485, 13)),
    (_II, _CRTN, 20, 3600, None, None, None, None, (2_192_708, 1_141_200, 5_710), None),
    (_II, _RTN, 1, 4.31, None, 8893, 0, 0, (382_954, 186_000, 8_660), (3_148, 11_875, None)),
    (_II, _STN, 1, 0.97, None, 8893, 0, 0, (381_094, 186_000, 7_700), (3_145, 11_531, None)),
    (_II, _RTN, 0.5, 46.31, None, 9323, 0, 0, (753_220, 366_000, 16_760), (6_284, 23_963, None)),
    (_II, _STN, 0.5, 8.30, None, 9323, 0, 0, (749_590, 366_000, 14_900), (6_270, 22_706, None)),
    (_II, _RTN, 0.1, 3600, None, None, None, None, (3_715_186, 1_806_000, 81_560), None),
    (_II, _STN, 0.1, 3600, None, None, None, None, (3_697_396, 1_806_000, 72_500), None),
    (_III, _GP, None, 3600, None, None, None, None, (655_300, 265_100, 1_050), None),
    (_III, _STN, 1, 3600, None, 9618, 10_958, 0.026, (949_107, 465_000, 17_600), (5_546, 22_871, None)),
))
# fmt: on

FIFO = {_I: 2710}
ROUNDING = 5.0
"""The paper prints each order's money to the nearest thousand, so totals may differ by about this much."""

_ON_THE_GRID = (
    "The printed two-decimal times lie exactly on this grid, so order 10 fits; "
    "the paper's unrounded times presumably rounded up and lost it."
)
_OTHER_AGENTS = (
    "Table 7 does not fit the data in Tables 8 and 9: its constraint count implies that the squares of the agents' "
    "stage counts sum to 76, and Table 9 gives 56. The paper's run probably used another agent assignment."
)
_ORDER_RESOURCES = (
    "Table 7 does not fit the data in Tables 8 and 9: schedules exist that earn more than its bound, so the paper's "
    "run probably used another agent assignment. Its 17,600 continuous variables are the order resources alone."
)


def known_difference(run: Published) -> tuple[tuple[str, ...], str]:
    """The figures of this run that are known to differ, and why."""
    if run.case == _I and run.setting == 0.01:
        return ("relaxation", "objective"), _ON_THE_GRID
    if run.case == _III and run.method == _GP:
        return ("constraints",), _OTHER_AGENTS
    if run.case == _III:
        return ("constraints", "continuous", "objective"), _ORDER_RESOURCES
    return (), ""


def published_for(case: str, method: str, options: dict[str, float]) -> Published | None:
    return next((run for run in RUNS if (run.case, run.method, run.options) == (case, method, options)), None)
