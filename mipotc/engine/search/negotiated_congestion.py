"""Negotiated congestion (McMurchie and Ebeling, "PathFinder", 1995), with orders in place of a circuit's wires.

Jobs book agents' time on a grid, and may overbook it at a charge that grows until they give way.
Each job in turn drops its bookings and takes the cheapest path near them, or is declined if that costs more than it
earns. Time that is overbooked gets dearer, and time that is idle cheaper. So the jobs find together whose time to
spare and which of them to leave out, which moves on single tasks seldom do.

Times here are in buckets. An agent's *cells* are the buckets in which it works.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mipotc.core.kernels import Flags, Floats, Ints, Random, below, helper, kernel, lesser, uniform

Costs = NDArray[np.float32]
"""Single precision doubles the work of a vector instruction."""

_REBATE = np.float32(0.55)
"""A free cell costs this share of the charge less than its price, and a booked one the rest more."""
_EASING = np.float32(0.5)
"""An idle cell's price falls by this share of what an overbooked one's rises."""
_GRUDGE, _MEMORY = np.float32(0.08), np.float32(0.85)
"""What a pass adds to the weight of a cell that is overbooked, and how much of that stays once it is not."""
_JUMPS, _ON_TIME_JUMPS = 0.09, 0.6
"""The share of turns in which a job looks far from its bookings, and of those in which it means to be on time."""
_NARROW, _NARROWING = 0.7, 3
"""The share of turns near the bookings whose corridor is narrower, and so quicker to search, by this factor."""
_NONE, _ONE, _NO_WAY = np.float32(0), np.float32(1), np.float32(np.inf)


class Requests(NamedTuple):
    """A window in buckets."""

    agent: Ints
    length: Ints
    fee: Costs
    """These three are by choice."""
    first_choice: Ints
    wait: Ints
    earliest: Ints
    """These three are by task."""
    first_task: Ints
    soonest: Ints
    due: Ints
    deadline: Ints
    worth: Floats
    penalty: Floats
    daily: Floats
    """These seven are by job. It cannot be complete before `soonest`, and earns its `worth` if it is on time."""
    opens: Ints
    closes: Ints
    pauses: Flags
    """These three are by agent."""
    worked: Ints
    """By agent and bucket: the cells before it."""
    reached: Ints
    """By agent and number of cells: the bucket at which they are over."""


class Bookings(NamedTuple):
    choice: Ints
    start: Ints
    """These two are by task. The choice is -1 for the first task of a job that is declined."""
    booked: Costs
    price: Costs
    weight: Costs
    total: Costs
    """These four are by agent and cell. `total` is what all cells before it cost one more job."""
    turns: Ints
    low: Ints
    """By step of the route in hand, and for its completion: the first bucket of the corridor that is searched."""
    exact: Costs
    least: Costs
    """By step and bucket of its corridor: the cost of the rest of the route from that start, or from any later."""


@helper
def _cell_cost(book: Bookings, agent: int, cell: int, charge: float) -> float:
    cost = book.price[agent, cell] + charge * book.weight[agent, cell] * (book.booked[agent, cell] - _REBATE)
    return cost if cost > 0 else _NONE


@helper
def _book(asks: Requests, book: Bookings, job: int, sign: float, charge: float) -> None:
    for task in range(asks.first_task[job], asks.first_task[job + 1]):
        agent = np.uint64(asks.agent[book.choice[task]])
        first, total = asks.worked[agent, book.start[task]], book.total[agent]
        stop = first + asks.length[book.choice[task]]
        running, before = total[first], total[stop]
        for cell in range(np.uint64(first), np.uint64(stop)):
            book.booked[agent, cell] += sign
            total[cell + np.uint64(1)] = _cell_cost(book, agent, cell, charge)
        for cell in range(np.uint64(first + 1), np.uint64(stop + 1)):
            total[cell] = running = running + total[cell]
        change = running - before
        for cell in range(np.uint64(stop + 1), np.uint64(len(total))):
            total[cell] += change


@helper
def _quote(asks: Requests, book: Bookings, choice: int, start: int) -> tuple[float, int]:
    """The cost of a choice from this start, and its end."""
    agent = np.uint64(asks.agent[choice])
    if start < asks.opens[agent] or start + asks.length[choice] > asks.closes[agent]:
        return _NO_WAY, start
    first = np.uint64(asks.worked[agent, np.uint64(start)])
    stop = first + np.uint64(asks.length[choice])
    end = max(asks.reached[agent, stop], start)
    cost = book.total[agent, stop] - book.total[agent, first] + asks.fee[choice]
    return cost if end <= asks.closes[agent] else _NO_WAY, end


@helper
def _lateness(asks: Requests, job: int, done: int) -> float:
    if done > asks.deadline[job]:
        return np.inf
    return asks.penalty[job] + asks.daily[job] * (done - asks.due[job]) if done > asks.due[job] else 0.0


@helper
def _present(asks: Requests, book: Bookings, job: int) -> tuple[float, int]:
    """What the job's path costs now, and when it is complete."""
    cost, done = 0.0, 0
    for task in range(asks.first_task[job], asks.first_task[job + 1]):
        price, end = _quote(asks, book, book.choice[task], book.start[task])
        cost, done = cost + price, end + asks.wait[task]
    return cost + _lateness(asks, job, done), done


@helper
def _lay_corridor(asks: Requests, book: Bookings, job: int, done: int, random: Random) -> int:
    """Around the job's path, which is complete at `done`; or anywhere, if that is negative. Returns its width."""
    first, count = asks.first_task[job], asks.first_task[job + 1] - asks.first_task[job]
    slack, most = asks.due[job] - asks.soonest[job], asks.deadline[job] - asks.soonest[job]
    on_time = done <= asks.due[job] if done >= 0 else slack >= 0 and uniform(random) < _ON_TIME_JUMPS
    most = slack if on_time else most
    width = min(book.exact.shape[1] // (_NARROWING if done >= 0 and uniform(random) < _NARROW else 1), most + 1)
    back = int(width * (0.2 + 0.6 * uniform(random)))
    # A corridor that lies anywhere may lean, from a `lead` delay at its first step to the `last`.
    last = below(random, most + width) - back
    if not on_time and below(random, 2):
        last = slack - back
    lead = last - below(random, 2) * below(random, max(last, 0) + 1)
    for step in range(count + 1):
        earliest = asks.earliest[first + step] if step < count else asks.soonest[job]
        if done >= 0:
            delay = (book.start[first + step] if step < count else done) - earliest - back
        else:
            delay = lead + (last - lead) * step // count
        book.low[step] = earliest + max(min(delay, most + 1 - width), 0)
    return width


@helper
def _offer_with_pauses(asks: Requests, book: Bookings, choice: int, step: int, wait: int, width: int) -> None:
    """Lower the step's exact costs to those of this choice."""
    agent, length, low = asks.agent[choice], np.uint64(asks.length[choice]), book.low[step]
    exact, after, total = book.exact[step], book.least[step + 1], book.total[agent]
    worked, reached = asks.worked[agent], asks.reached[agent]
    ahead, fee = wait - book.low[step + 1], asks.fee[choice]
    latest = min(asks.closes[agent], width - 1 - ahead)
    for start in range(max(asks.opens[agent], low), min(low + width, latest - asks.length[choice] + 1)):
        first, at = np.uint64(worked[np.uint64(start)]), np.uint64(start - low)
        end = max(reached[first + length], start)
        if end > latest:
            return
        rest = after[np.uint64(max(end + ahead, 0))]
        exact[at] = lesser(exact[at], total[first + length] - total[first] + fee + rest)


@helper
def _offer(asks: Requests, book: Bookings, choice: int, step: int, wait: int, width: int) -> None:
    """The same on vector instructions, where cells are buckets. An end before the next corridor waits for it."""
    agent, length, low = asks.agent[choice], asks.length[choice], book.low[step]
    exact, after, total = book.exact[step], book.least[step + 1], book.total[agent]
    begin, stop = max(asks.opens[agent] - low, 0), min(width, asks.closes[agent] - length - low + 1)
    ahead, fee = low + length + wait - book.low[step + 1], asks.fee[choice]
    last = max(min(stop, width - ahead), begin)
    within, rest = min(max(-ahead, begin), last), fee + after[0]
    # The sums of unsigned offsets wrap around, to the right places.
    starts, ends, shifted = np.uint64(low), np.uint64(low + length), np.uint64(ahead)
    for at in range(np.uint64(begin), np.uint64(within)):
        exact[at] = lesser(exact[at], total[ends + at] - total[starts + at] + rest)
    for at in range(np.uint64(within), np.uint64(last)):
        exact[at] = lesser(exact[at], total[ends + at] - total[starts + at] + fee + after[shifted + at])


@helper
def _search(asks: Requests, book: Bookings, job: int, width: int) -> float:
    """Fill the corridor's costs backwards. Returns that of the cheapest path."""
    first, count = asks.first_task[job], asks.first_task[job + 1] - asks.first_task[job]
    for i in range(width):
        book.least[count, np.uint64(i)] = _lateness(asks, job, book.low[count] + i)
    for step in range(count - 1, -1, -1):
        task, exact, least = first + step, book.exact[step], book.least[step]
        for at in range(np.uint64(width)):
            exact[at] = _NO_WAY
        for choice in range(asks.first_choice[task], asks.first_choice[task + 1]):
            if asks.pauses[asks.agent[choice]]:
                _offer_with_pauses(asks, book, choice, step, asks.wait[task], width)
            else:
                _offer(asks, book, choice, step, asks.wait[task], width)
        cheapest = _NO_WAY
        for back in range(width):
            at = np.uint64(width - 1 - back)
            least[at] = cheapest = lesser(cheapest, exact[at])
    return book.least[0, 0]


@helper
def _take_cheapest(asks: Requests, book: Bookings, job: int, width: int) -> None:
    i = 0
    for task in range(asks.first_task[job], asks.first_task[job + 1]):
        step = task - asks.first_task[job]
        while book.exact[step, np.uint64(i)] > book.least[step, np.uint64(i)]:
            i += 1
        book.start[task], least = book.low[step] + i, _NO_WAY
        for choice in range(asks.first_choice[task], asks.first_choice[task + 1]):
            cost, end = _quote(asks, book, choice, book.start[task])
            next_step = max(end + asks.wait[task] - book.low[step + 1], 0)
            if next_step < width and cost + book.least[step + 1, next_step] < least:
                least, book.choice[task], i = cost + book.least[step + 1, next_step], choice, next_step


@helper
def _take_turn(asks: Requests, book: Bookings, job: int, charge: float, random: Random) -> None:
    first, present, done = asks.first_task[job], np.inf, -1
    if book.choice[first] >= 0:
        _book(asks, book, job, -_ONE, charge)
        present, done = _present(asks, book, job)
    elif below(random, 2):  # Most declined jobs stay so.
        return
    width = _lay_corridor(asks, book, job, done if uniform(random) > _JUMPS else -1, random)
    found = _search(asks, book, job, width)
    if min(found, present) >= asks.worth[job]:
        book.choice[first] = -1
        return
    if found <= present:
        _take_cheapest(asks, book, job, width)
    _book(asks, book, job, _ONE, charge)


@helper
def _reprice(book: Bookings, charge: float, rate: float) -> None:
    for agent in range(np.uint64(len(book.price))):
        price, weight, total = book.price[agent], book.weight[agent], book.total[agent]
        for cell in range(np.uint64(len(price))):
            excess = book.booked[agent, cell] - _ONE
            moved = price[cell] + rate * (excess if excess > 0 else _EASING * excess)
            price[cell] = moved if moved > 0 else _NONE
            weight[cell] = weight[cell] + _GRUDGE if excess > 0 else _ONE - _MEMORY + _MEMORY * weight[cell]
        for cell in range(np.uint64(len(price))):
            total[cell + np.uint64(1)] = _cell_cost(book, agent, cell, charge)
        running = _NONE
        for cell in range(np.uint64(len(total))):
            total[cell] = running = running + total[cell]


@kernel
def negotiate(asks: Requests, book: Bookings, passes: int, charge: float, rate: float, random: Random) -> None:
    """In each pass the prices move by `rate` for each job too many, and every job in `book.turns` has a turn."""
    for _ in range(passes):
        _reprice(book, np.float32(charge), np.float32(rate))
        for i in range(len(book.turns)):
            other = i + below(random, len(book.turns) - i)
            book.turns[i], book.turns[other] = book.turns[other], book.turns[i]
            _take_turn(asks, book, book.turns[i], np.float32(charge), random)
