"""The tuned constants of discovery, by the module that uses them. Times are seconds."""

from typing import NamedTuple

from mipotc.data.office_hours import WEEK

_HOUR = 3600


class CleaningParameters(NamedTuple):
    few_names: int = 50
    """Up to so many activities or agents, each keeps its name, however rare."""
    rare: int = 10
    """Beyond that, one with fewer tasks is pooled with the other rare ones."""
    most_stages: int = 100
    most_agents: int = 500
    mostly: float = 0.5
    """If this share of cases has a dummy end, a case without one is still open. Ties may hide a few dummies' places."""
    stale: float = 4 * WEEK
    """No task is still running if it is this much older than the longest case took."""


class TeamParameters(NamedTuple):
    crowded: float = 0.75
    """A name with over two tasks open on average, and several at this share of its starts, is not one person."""
    enough: float = 0.99
    """A team is as large as it must be for this share of its tasks to start at once."""
    most_members: int = 200
    silence: float = 3.0
    shortest_silence: float = 8 * WEEK
    """An agent has left if unseen for `silence` times its longest pause, and at least so long."""


class HoursParameters(NamedTuple):
    stray: float = 0.01
    """The rate of sightings outside the hours, against that within. Lower keeps more overtime as regular hours."""
    edge: float = 6.0
    one_days_edge: float = 12.0
    """The price, in log-likelihood, of an opening or a closing that was not expected; leaving one out costs half.
    Higher gives plainer hours."""
    drift: float = 0.05
    """The price of each slot that differs from what was expected."""
    nearly: float = 0.07
    """An agent whose week differs from the office's by less than this share keeps the office's."""
    unbroken: float = 8 * _HOUR
    """A task this short was worked on throughout. A longer one may have lain overnight."""
    clear_break: float = 20.0
    longest_break: int = 4
    """Up to so many slots in which no task starts or ends, though `clear_break` were to be expected, are a break."""
    rounds: int = 4
    """Of estimating the rate from the hours, and the hours from the rate."""


class EffortParameters(NamedTuple):
    overtime: float = 12 * _HOUR
    """A shorter task that starts or ends outside its agent's hours counts in full."""
    breather: float = 60.0
    """A gap between two tasks that does not make an agent idle."""
    plausible: float = 3.0
    """An inferred length above this many times its stage's median is taken to hold a wait."""
    far_out: float = 4.0
    a_long_time: float = 4 * _HOUR
    """A task was left open, as over a holiday, if its length is `far_out` deviations out on a logarithmic scale, and
    also this much longer than its agent's usual."""
    enough: int = 10
    """Tasks that a stage needs before any is judged so."""


class BranchParameters(NamedTuple):
    """Shares are of the cases that pass both stages of a pair."""

    most_cases: int = 5000
    """So many cases are studied, from all over the log."""
    fewest: int = 3
    """Cases that must show a thing before it counts."""
    once: float = 0.4
    """Two stages are not judged unless this share visits each only once."""
    graze: float = 0.1
    """Two tasks overlap if they have more than this share of the shorter one in common."""
    often: float = 0.3
    """Overlaps in this share are proof by themselves."""
    sometimes: float = 0.05
    seldom: float = 0.01
    """Overlaps `sometimes` are proof if each stage at least `seldom` starts first. Beside a known branch, overlaps and
    reversed orders need only add up to `seldom`."""
    both_ways: float = 0.1
    """Without overlaps, each order must occur in this share."""
    avoiding: float = 5.0
    """Two stages avoid each other if chance would make so many overlaps, and so many times as many as there are."""


class DepartureParameters(NamedTuple):
    most_visits: int = 5000
    """So many of a stage's latest visits are studied."""
    fewest_batches: int = 5
    peak: float = 0.08
    """A time of day is tried if so many batches, and this share of them all, began within `prompt` of it."""
    most_times: int = 4
    """In a day."""
    prompt: float = 900.0
    """An idle agent takes up what has arrived within this time."""
    punctual: float = 0.9
    """If this share of the cases is taken up so promptly, the next agent's hours are no rival explanation."""
    most_waits: int = 24
    """So many lengths are tried for a constant wait that follows the departure."""
    leeway: float = 0.15
    """Errors in the hours blur such a wait, so a rival constant wait may be off by this share of it."""
    early: float = 0.05
    """The share of cases that may move on before their departure."""
    fewest_explained: int = 4
    more_explained: float = 0.01
    clearly: float = 3.0
    """Departures must explain so many more visits than any constant wait does, and this share more, and leave
    `clearly` times fewer unexplained."""
    fed: float = 0.8
    """An agent with this share of its work straight from departures is seen only after them, whatever its hours."""


class WaitParameters(NamedTuple):
    none: float = 2.0
    """What rounding could account for."""
    negligible: float = 0.01
    """A mean wait below this share of the task's time is dropped."""
    most_variability: float = 5.0
    step: float = 1.1
    """Waits within this ratio of each other are one point of the distribution."""
    rounds: int = 200
    """Of Turnbull's estimator."""
    join_rounds: int = 10
    likeness: float = 1.25
    """Rounds of sharing out a wait before a join, in which waits within this ratio count as alike."""
    an_ending: float = 0.5
    """A stage that ends this share of its visits' cases has its wait spread over all visits, the last ones too."""


class OpenCaseParameters(NamedTuple):
    fewest_visits: int = 5
    """Cases must have been seen to go on from a stage this often before that counts as the rule."""
    mostly_last: float = 0.75
    """A stage at which this share of its cases stand is a way to end, whatever the others did."""
    seldom_last: float = 0.02
    """So is one at which over this share has stood for longer than any case ever did before it went on."""
    overdue: float = 0.25
    usual_pause: float = 0.9
    """So is one at which the share `overdue` has stood for longer than this quantile of those pauses."""
    patience: float = 2.0
    """A case that has lain still for this many times the longest pause ever seen at its stage is taken as abandoned."""
    most_routes: int = 5000
    longest_rest: int = 100
    """Continuations are drawn from so many of the commonest routes, and their last so many steps."""


class RouteParameters(NamedTuple):
    variants: int = 5000
    """Only so many of the commonest logged routes are studied."""
    most_listed: int = 12
    share_listed: float = 0.02
    """So many routes are listed, if each has this share of the cases; and then one for every stage still missing."""
    always_back: float = 0.95
    """A stage from which cases nearly always go back is a detour, such as "amend the form", and not a check."""
    excess: float = 1.1
    """Loops within loops multiply. Probabilities shrink until they cause at most so many times the logged tasks."""


class FittingParameters(NamedTuple):
    """Misfits are shares of the mean cycle time."""

    most_tasks: int = 40_000
    stretches: int = 8
    """A model is adjusted on so many tasks, in so many runs of cases, and forecasts are tried on as many."""
    fewest_cases: int = 20
    """With fewer finished cases no wait is adjusted, nothing is held out, and no fit counts as shown."""
    settled: float = 0.8
    """Unless this share of the cases is finished, those that are would be too quick a sample to adjust to."""
    outlasting: float = 0.5
    """A log was cut while work went on if it has this share of the open cases that the model would leave."""
    steps_to_judge: int = 100_000
    steps_to_report: int = 400_000
    most_runs: int = 200
    """Tasks simulated for a decision and for a figure, in at most so many runs."""
    by_chance: float = 1.5
    close: float = 0.1
    """A model is left alone if the log is no further from it than `by_chance` times its own runs, or than `close`."""
    factors: tuple[float, ...] = (2.0, 1.5, 1.5, 1.2, 1.1)
    """The sizes of change, in the order tried."""
    furthest: float = 3.0
    """No mean wait moves further from its estimate than this factor."""
    poor: float = 0.18
    stages: int = 7
    light: float = 0.02
    """If the misfit is still `poor` then, up to so many stages' waits are changed one at a time, but none that has
    less than the share `light` of all waiting."""
    most_trials: int = 600
    worth: float = 0.001
    """A change must lower the misfit by this much."""
    bias: float = 0.25
    """The weight of an error in the mean, beside the distance: a good shape must not be bought with a false promise."""
    better: float = 0.95
    clearly: float = 0.85
    far_better: float = 0.5
    """The share of the misfit that may remain with shorter tasks, with adjusted waits, and with common hours."""
    shorter: float = 0.2
    """Shorter tasks have this share of their upper estimates."""


CLEANING = CleaningParameters()
TEAMS = TeamParameters()
HOURS = HoursParameters()
EFFORT = EffortParameters()
BRANCHES = BranchParameters()
DEPARTURES = DepartureParameters()
WAITS = WaitParameters()
OPEN_CASES = OpenCaseParameters()
ROUTES = RouteParameters()
FITTING = FittingParameters()
