"""Priority queues for compiled code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mipotc.core.kernels import Ints, helper

ENTRY = np.dtype([("key", "f8"), ("item", "i4"), ("agent", "i4")])


class Heaps(NamedTuple):
    """Binary heaps in one array: heap h has size[h] entries from first[h]. The least (key, item) is on top."""

    first: Ints
    size: Ints
    entries: NDArray[np.void]


@helper
def before(one: np.void, key: float, item: int) -> bool:
    return (one["key"] < key) | ((one["key"] == key) & (one["item"] < item))


@helper
def push(heaps: Heaps, heap: int, key: float, item: int, agent: int) -> None:
    entries, base, hole = heaps.entries, heaps.first[heap], heaps.size[heap]
    heaps.size[heap] = hole + 1
    while hole and not before(entries[base + ((hole - 1) >> 1)], key, item):
        entries[base + hole] = entries[base + ((hole - 1) >> 1)]
        hole = (hole - 1) >> 1
    entry = entries[base + hole]
    entry["key"], entry["item"], entry["agent"] = key, item, agent


@helper
def pop(heaps: Heaps, heap: int) -> None:
    entries, base, size, hole = heaps.entries, heaps.first[heap], heaps.size[heap] - 1, 0
    heaps.size[heap], last = size, entries[base + size]
    while 2 * hole + 1 < size:
        left = entries[base + 2 * hole + 1]
        child = 2 * hole + 1 + before(entries[base + 2 * hole + 2], left["key"], left["item"])
        if not before(entries[base + child], last["key"], last["item"]):
            break
        entries[base + hole], hole = entries[base + child], child
    entries[base + hole] = last
