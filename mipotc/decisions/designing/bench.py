"""Running trials side by side within the time, and keeping what they found."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from math import ceil, inf
from threading import Event
from time import monotonic

from mipotc.data.instance import Instance
from mipotc.data.options import Options
from mipotc.data.result import Progress
from mipotc.data.schedule import Schedule
from mipotc.decisions.designing.noise import Record
from mipotc.decisions.designing.sets import TODAY, Set, Space
from mipotc.decisions.designing.trials import Outcome, run_trial, task_count
from mipotc.engine.compiling import load_kernels

DEFAULT_SECONDS = 30.0
_FIRST_SPEED = 2e5
"""Moves a second, until trials have measured it. A low guess only makes the first of them short."""
_OVERHEAD_IF_REPEATABLE = 40
"""Moves for each task: what a trial is taken to cost before it searches."""
_COMPILING_TAKES = 2.0
"""Seconds. A start that takes longer has compiled the kernels, and that time is given back."""
_GRACE_SECONDS = 1.5
"""A trial that has not answered so long after its time is left behind."""


class Bench:
    """Effort is counted in moves, which follow from the time that is left unless the run is to be repeatable."""

    def __init__(
        self,
        space: Space,
        options: Options,
        pool: Executor,
        lanes: int,
        stop: Event | None,
        began: float,
        report: Callable[[Progress], None],
    ) -> None:
        self.space, self.seed, self.tasks = space, options.seed or 0, max(1, task_count(space.instance))
        self._options, self._pool, self._stop, self._began, self._report = options, pool, stop, began, report
        self.repeatable = options.iterations is not None
        self._lanes = 1 if self.repeatable else lanes
        self._width = lanes
        self._seconds = options.time_limit or (inf if self.repeatable else DEFAULT_SECONDS)
        self._deadline = began + self._seconds
        self._moves_spent, self._overhead, self._searched, self._searching = 0.0, 0.0, 0.0, 0.0
        self._started = 0
        self.phase = "trying sets"
        self.best: dict[Set, Outcome] = {}
        self.bounds: dict[Set, float] = {}
        self.effort: dict[Set, float] = {}
        """The moves of each set's longest solve."""
        self.ceiling = inf
        """No set earns more."""
        self.records: list[Record] = []

    def open(self) -> None:
        """Today's process first, and in this thread, so that there is always an answer."""
        instance, hurry, began = self.space.instance, Event(), monotonic()
        options = Options(iterations=0, threads=1)
        try:
            load_kernels(lambda: self._report(Progress(monotonic() - self._began, "compiling")))
            if instance.uncertain and _compile_for_chance(instance, options):
                hurry.set()
        except KeyboardInterrupt:
            hurry.set()
        if (compiling := monotonic() - began) > _COMPILING_TAKES:
            self._deadline += compiling
        options = options.replace(time_limit=self._seconds / 10) if self._seconds < inf else options
        self._keep(TODAY, first := run_trial(instance, (), options, (), self.seed, hurry))
        self._overhead = first.seconds
        self._deadline -= first.seconds  # For checking the answer.
        if hurry.is_set() or first.result.interrupted:
            raise KeyboardInterrupt

    @property
    def left(self) -> float:
        """The share of the time, or of the moves, that is still to be spent."""
        time = (self._deadline - monotonic()) / self._seconds if self._seconds < inf else 1.0
        if self._options.iterations is None or time <= 0:
            return time
        return 1 - self._moves_spent / self._options.iterations if self._options.iterations else 0.0

    @property
    def _speed(self) -> float:
        return self._searched / self._searching if self._searching else _FIRST_SPEED

    @property
    def least_moves(self) -> int:
        """As many as a trial costs before it searches."""
        return int(_OVERHEAD_IF_REPEATABLE * self.tasks if self.repeatable else self._overhead * self._speed) + 1

    def _moves_in(self, share: float) -> float:
        return share * (self._seconds * self._speed if self._options.iterations is None else self._options.iterations)

    def moves_each(self, share: float, trials: int) -> int:
        """The moves at which so many trials take this share."""
        return max(self.least_moves, int(self._moves_in(share) / ceil(trials / self._lanes)) - self.least_moves)

    def room(self, share: float, moves: int) -> int:
        """How many trials of so many moves fit in this share."""
        return int(self._moves_in(max(share, 0)) / (moves + self.least_moves)) * self._lanes

    def filled(self, trials: int) -> int:
        """At least so many trials, and enough to keep every lane busy."""
        return ceil(trials / self._lanes) * self._lanes

    def net(self, chosen: Set) -> float:
        return self.best[chosen].profit - self.space.cost(chosen) if chosen in self.best else -inf

    def bound(self, chosen: Set) -> float:
        """On the profit at the tables' times. A bound on one set also holds for each set that it covers."""
        return min([self.ceiling, *(b for other, b in self.bounds.items() if self.space.covers(other, chosen))])

    def leader(self, among: Iterable[Set] | None = None) -> Set:
        """The allowed set with the best net profit so far; of equals, the one with the fewest choices."""
        allowed = filter(self.space.allowed, self.best if among is None else among)
        return max(allowed, key=lambda chosen: (round(self.net(chosen), 9), -len(chosen)), default=TODAY)

    def from_scratch(self, sets: Sequence[Set], moves: int) -> None:
        for chosen, outcome in self._run([(chosen, Options(iterations=moves), ()) for chosen in sets]):
            bound, profit = outcome.result.bound, outcome.result.profit
            gap = 0.0 if bound is None or profit is None or self.space.instance.uncertain else bound - profit
            self.records.append(Record(chosen, moves, outcome.profit, gap))

    def from_each_other(self, pairs: Sequence[tuple[Set, Sequence[Set]]], moves: int) -> list[Set]:
        """Solve each set from its own schedule or one of those sets', whichever is best. Returns those solved."""
        jobs = [(chosen, Options(iterations=moves), [chosen, *others]) for chosen, others in pairs]
        return [chosen for chosen, _ in self._run(jobs)]

    def at_length(self, sets: Sequence[Set], others: Sequence[Set], share: float, enough: float = -inf) -> None:
        """The same by the clock, which allows a proof. One ends when its set cannot net more than `enough`."""
        if self.repeatable:
            self.from_each_other([(chosen, others) for chosen in sets], self.moves_each(share, len(sets)))
            return
        seconds, jobs = max(0.01, share * self._seconds / ceil(len(sets) / self._lanes) - self._overhead / 2), []
        for chosen in sets:
            profit = self.best[chosen].profit if chosen in self.best else -inf
            gap = max(0.0, enough - self.net(chosen)) / abs(profit) if 0 < abs(profit) < inf else 0.0
            jobs.append((chosen, Options(time_limit=seconds, gap=gap), [chosen, *others]))
        self._run(jobs)

    def _run(self, jobs: Sequence[tuple[Set, Options, Sequence[Set]]]) -> list[tuple[Set, Outcome]]:
        """All start from the schedules as they are now, so the order in which they end does not matter."""
        needed = {other for *_, others in jobs for other in others if self.net(other) > -inf}
        starts = {chosen: self.best[chosen].result.schedule for chosen in needed}
        waiting, done = list(enumerate(jobs))[::-1], {}
        running: dict[Future[Outcome], int] = {}
        try:
            while (waiting or running) and monotonic() < self._deadline + self._overhead + _GRACE_SECONDS:
                while waiting and len(running) < self._width:
                    number, (chosen, options, others) = waiting.pop()
                    if (seconds := self._deadline - monotonic()) > self._overhead:
                        schedules = [starts[other] for other in dict.fromkeys(others) if other in starts]
                        running[self._submit(chosen, options, schedules, seconds)] = number
                for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    done[running.pop(future)] = future.result()
                net = self.net(self.leader())
                self._report(Progress(monotonic() - self._began, self.phase, net if net > -inf else None))
        except KeyboardInterrupt:
            if self._stop:
                self._stop.set()
                ended = wait(running, timeout=self._overhead + _GRACE_SECONDS).done
                done |= {running[future]: future.result() for future in ended if not future.exception()}
            raise
        finally:
            for future in running:
                future.cancel()
            for number in sorted(done):
                self._keep(jobs[number][0], done[number])
                self._count(*jobs[number][:2], done[number])
        return [(jobs[number][0], done[number]) for number in sorted(done)]

    def _submit(self, chosen: Set, options: Options, starts: list[Schedule], seconds: float) -> Future[Outcome]:
        self._started += 1
        options = options.replace(
            threads=1,
            solver=self._options.solver,
            seed=(self.seed * 100_003 + self._started) % 2**31,
            time_limit=min(options.time_limit or inf, seconds) if seconds < inf else None,
        )
        given = (self.space.instance, self.space.made(chosen), options, starts, self.seed, self._stop)
        return self._pool.submit(run_trial, *given)

    def _keep(self, chosen: Set, outcome: Outcome) -> None:
        """A schedule also serves every set that differs from its own only in choices that it does not touch."""
        if outcome.result.bound is not None:
            self.bounds[chosen] = min(self.bound(chosen), outcome.result.bound)
        used = {(task.stage, task.agent) for task in outcome.result.tasks if not task.fixed}
        outcome = outcome._replace(used=self.space.touching(used))
        known = [outcome, *(own for other, own in self.best.items() if not own.used & (other ^ chosen))]
        self.best[chosen] = max(known, key=lambda own: own.profit)
        for other, own in self.best.items():
            if own.profit < outcome.profit and not outcome.used & (other ^ chosen):
                self.best[other] = outcome

    def _count(self, chosen: Set, options: Options, outcome: Outcome) -> None:
        moves = options.iterations
        made = outcome.seconds * self._speed if moves is None else 0 if outcome.result.interrupted else moves
        self.effort[chosen] = max(self.effort.get(chosen, 0), made)
        if moves is None:
            return
        self._moves_spent += moves + self.least_moves
        if moves and outcome.result.status != "optimal":  # A proven one stops early.
            self._searched += moves
            self._searching += max(outcome.seconds - self._overhead, outcome.seconds / 2)
        elif not moves:
            self._overhead = (self._overhead + outcome.seconds) / 2


def _compile_for_chance(instance: Instance, options: Options) -> bool:
    """Solving one order runs the kernels. Returns whether that was interrupted."""
    return run_trial(instance.replace(orders=instance.orders[:1]), (), options, (), 0).result.interrupted
