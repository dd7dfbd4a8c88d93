"""The parameters by which the search shares out its work. `benchmarks/ablation.py` switches its methods off in turn."""

from typing import NamedTuple

from mipotc.engine.search.specialists import ShareRule


class Strategy(NamedTuple):
    least_window_tasks: int = 440
    most_window_tasks: int = 3000
    spans_in_a_window: float = 2.5
    """A larger window holds more orders wholly, and makes each move dearer."""
    narrowing: int = 2
    """Where work pauses, a move is several times dearer, and the windows of a sweep are so many times smaller."""
    whole_up_to: float = 1.6
    """A schedule of this many windows is searched as one."""
    longest_sweep: float = 1500.0
    longest_whole_run: float = 400.0
    typical_tasks: int = 200
    """Moves for each task at which growth slows down, since several tries then find more than a longer one."""
    last_sweep: float = 6.0
    """How far a sweep stretches to be the last. Each one starts hot, and so keeps little of the one before."""
    round_moves_per_task: int = 4
    least_round_moves: int = 200_000
    """Each round evaluates the whole schedule anew, so it must be long enough to be worth that."""

    entries: tuple[float, ...] = (0.0, 0.0, 0.2, 0.4)
    roaming_entries: tuple[float, ...] = (0.0, 0.2, 0.4, 0.55)
    roaming_share: float = 0.65
    """Where runs on the whole problem enter each cooling curve, and how many of them take the one that roams."""
    drift: float = 0.15
    """How far the current schedule typically may fall below the best, as a share of an order's worth."""
    going_back: float = 0.1
    """The chance that a round which finds nothing goes back to the best."""
    patience: float = 8e6
    """Moves on the whole problem without a gain, after which the search starts afresh. Drift leaves shallow ruts."""
    rigid: float = 1.2
    """With fewer agents than this for a typical task, as in a job shop, tabu search is the stronger method."""

    most_tasks_for_specialists: int = 5000
    """The lineup and the memetic search work on the whole problem only."""
    lineup: ShareRule = ShareRule(first_share=0.7, shares=(0.05, 0.6), margin=0.002)
    lineup_moves: int = 150
    """Times the square of the orders: the longest run of the lineup. It is judged only once its runs are that long."""
    most_heat: float = 30.0
    """For a run of the lineup. Valleys that differ in which large jobs come late lie far apart."""
    negotiation: ShareRule = ShareRule(first_share=0.8, shares=(0.15, 0.85), margin=0.005, first_moves=1200.0)
    negotiation_moves: float = 4500.0
    """For each task, at which growth slows down. With less time than for the first, annealing does better."""
    prelude: float = 0.15
    """The share of the first negotiation's moves that go to other methods before it. They finish an easy problem."""
    tasks_to_negotiate: range = range(20, 6001)
    """With fewer, many short runs of the annealing do better. Settling a longer sequence takes too long."""
    many_tasks: int = 2000
    moves_for_many: float = 3000.0
    """With more tasks than that, a negotiation beats the windows only if it gets this many moves for each."""
    memetic_shares: tuple[float, float] = (0.15, 0.8)
    """Of the rounds while every order may fit: in general, and where a task has one agent."""


STRATEGY = Strategy()
