"""The exact nearest neighbours among a growing past.

Beyond a few coordinates a search tree visits most cases too, and is slower than these loops.
"""

import numpy as np

from mvpp._core.arrays import Array, Flags, Indices
from mvpp._core.compiled import inner_kernel, kernel

# Past cases are compared so many at a time, after which only the nearest so far are kept.
_BLOCK = 256
_TIED = 1 + 1e-9


def nearest(past: Array, present: Array, known: Indices, size: int) -> Indices:
    """For each row of `present`, the `size` nearest of its first `known` rows of `past`.

    They come in the order of time, and are repeated if they are too few.
    """
    chosen, tied = np.empty((len(present), size), np.int64), np.zeros(len(present), bool)
    room = np.empty((3, size + 1 + 2 * _BLOCK))
    by_coordinate, pool = np.array(past.T, order="C"), np.empty(room.shape[1], np.int64)
    _search(by_coordinate, np.array(present, order="C"), known.copy(), chosen, tied, pool, room)
    for case in np.flatnonzero(tied):  # stored results depend on how numpy chooses among equals
        differences = past[: known[case]] - present[case]
        distances = np.einsum("ij,ij->i", differences, differences)
        chosen[case] = np.sort(distances.argpartition(size - 1)[:size])
    return chosen


@kernel
def _search(
    past: Array,
    present: Array,
    known: Indices,
    chosen: Indices,
    tied: Flags,
    pool: Indices,
    room: Array,
) -> None:
    """A case is `tied` if the nearest that is left out is as near as one that is chosen."""
    distances, costs, size = room[0], room[1], chosen.shape[1]
    for case in range(len(present)):
        pooled, limit = 0, np.inf
        for start in range(0, known[case], _BLOCK):
            length = min(_BLOCK, known[case] - start)
            for i in range(length):
                distances[i] = 0.0
            for coordinate in range(len(past)):
                values, own = past[coordinate, start:], present[case, coordinate]
                for i in range(length):
                    distances[i] += (values[i] - own) * (values[i] - own)
            for i in range(length):
                pool[pooled], costs[pooled] = start + i, distances[i]
                pooled += distances[i] <= limit
            if pooled > size + _BLOCK or (pooled > size and start + length == known[case]):
                limit, pooled = _keep_least(pool, costs, pooled, size + 1, room[2]), size + 1
        if pooled > size:
            tied[case] = limit <= _TIED * _keep_least(pool, costs, pooled, size, room[2])
        for member in range(size):
            chosen[case, member] = pool[member % pooled]


@inner_kernel
def _keep_least(candidates: Indices, costs: Array, size: int, count: int, room: Array) -> float:
    """Of the first `size` candidates and their costs, move the `count` cheapest to the front.

    They keep their order. Returns the highest kept cost.
    """
    for i in range(size):
        room[i] = costs[i]
    limit = _nth_least(room, size, count - 1)
    surplus = -count
    for i in range(size):
        surplus += costs[i] <= limit
    kept = 0
    for i in range(size):
        cost = costs[i]
        is_surplus = (cost == limit) & (surplus > 0)
        surplus -= is_surplus
        candidates[kept], costs[kept] = candidates[i], cost
        kept += (cost <= limit) & (not is_surplus)
    return limit


@inner_kernel
def _nth_least(values: Array, size: int, rank: int) -> float:
    """Quickselect, which shuffles `values`. Its loop has no branch that the data decide."""
    low, high = 0, size
    while True:
        pivot, split = values[(low + high) // 2], low
        for i in range(low, high):
            value = values[i]
            values[i] = values[split]
            values[split] = value
            split += value < pivot
        if rank < split:
            high = split
        elif split > low:
            low = split
        else:  # nothing lies below the pivot, so its equals come next
            for i in range(low, high):
                if not values[i] > pivot:
                    values[i] = values[low]
                    low += 1
            if rank < low:
                return pivot
