"""The routes over which orders look for their cheapest paths.

A path search is exact on a tree. So where branches join, a task keeps only the link to the predecessor that can be
ready last. The others still bind through time windows: no task starts before its head, or ends too late for its tail.
"""

from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from mipotc.core.kernels import Flags, Floats, Ints
from mipotc.core.problem import Problem, heads, links_of, most_by_order, offsets, ranges, tails


class Routes(NamedTuple):
    """Each order's own route, and after them those that orders share. A route is a run of *nodes*.

    An order that is late may be served at any time up to the horizon. That search is long, so like orders share one.
    """

    first_node: Ints
    """By route, with one more entry for the end."""
    shared: Ints
    """By order: its shared route, which is no slower than its own."""
    task: Ints
    table: Ints
    behind: Ints
    last: Flags
    head: Floats
    tail: Floats
    """These six are by node. It follows the node that is so many places `behind`, unless that is 0. The `last` ends
    the longest path. `head` is its earliest start, and `tail` the least time from its moving on to the completion."""
    first_option: Ints
    fastest: Floats
    agent: Ints
    duration: Floats
    """These four are as in `Problem`."""


def own_routes(problem: Problem) -> Routes:
    """The routes before any is shared."""
    head, onward = heads(problem)
    earlier, later = links_of(problem.graph)
    behind, by_time = np.zeros(len(head), dtype=np.int64), np.argsort(onward[earlier], kind="stable")
    behind[later[by_time]] = (later - earlier)[by_time]
    ends = np.where(onward == most_by_order(problem, onward)[problem.order], task := np.arange(len(head)), 0)
    last = task == most_by_order(problem, ends)[problem.order]
    tail = (tails(problem) - problem.fastest[problem.table] - problem.wait).clip(min=0)
    tables = problem.first_option, problem.fastest, problem.agent, problem.duration
    return Routes(problem.first_task, task[:0], task, problem.table, behind, last, head, tail, *tables)


def with_shared(problem: Problem, own: Routes, optimistic: bool) -> Routes:
    """Orders share a route if they have the same tree of tables.

    If `optimistic`, the same tree of stages will do, and each agent takes its shortest time. That is valid, but weaker.
    """
    table = problem.table
    if optimistic:
        own, table = _with_shortest_times(problem, own), len(problem.fastest) + problem.stage
    numbers: dict[bytes, int] = {}
    shape = np.stack([table, own.behind], axis=1).astype(np.int32)
    text, edges = shape.tobytes(), (problem.first_task * shape.strides[0]).tolist()
    group = np.array([numbers.setdefault(text[a:b], len(numbers)) for a, b in pairwise(edges)], dtype=np.int64)
    model = np.unique(group, return_index=True)[1]
    count = np.diff(problem.first_task)[model]
    tasks, first = ranges(problem.first_task[model], count), offsets(count)
    node = own.task + (first[group] - problem.first_task[:-1])[problem.order]

    def least(by_task: Floats) -> Floats:
        np.minimum.at(by_node := np.full(len(tasks), inf), node, by_task)
        return np.concatenate([by_task, by_node])

    return own._replace(
        first_node=np.concatenate([problem.first_task, len(table) + first[1:]]),
        shared=len(group) + group,
        task=np.concatenate([own.task, tasks]),
        table=np.concatenate([own.table, table[tasks]]),
        behind=np.concatenate([own.behind, own.behind[tasks]]),
        last=np.concatenate([own.last, own.last[tasks]]),
        head=least(own.head),
        tail=least(own.tail),
    )


def _with_shortest_times(problem: Problem, routes: Routes) -> Routes:
    """Adds a table for each stage."""
    stages, options = problem.stage.max() + 1, np.diff(problem.first_option)
    stage_of = np.full(len(options), stages)
    stage_of[problem.table] = problem.stage
    shortest = np.full((stages + 1, problem.agents), inf)
    np.minimum.at(shortest, (np.repeat(stage_of, options), problem.agent), problem.duration)
    serves = (shortest := shortest[:-1]) < inf
    return routes._replace(
        first_option=np.concatenate([problem.first_option, len(problem.agent) + serves.sum(axis=1).cumsum()]),
        fastest=np.concatenate([problem.fastest, shortest.min(axis=1)]),
        agent=np.concatenate([problem.agent, np.nonzero(serves)[1]]),
        duration=np.concatenate([problem.duration, shortest[serves]]),
    )
