"""Keeping the candidates with the least cost, for the Schaake shuffles that choose past cases."""

from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import inner_kernel


@inner_kernel
def keep_least(candidates: Indices, costs: Array, size: int, count: int, room: Array) -> float:
    """Of the first `size` candidates and their costs, move the `count` cheapest to the front.

    They keep their order, and of equally cheap ones the last stay. Returns the highest kept cost.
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
