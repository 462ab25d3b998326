"""Giving a sample the rank order of a template, as all empirical copula methods do."""

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array, Indices, aligned_zeros, members_last, read_only
from mvpp._core.compiled import kernel
from mvpp._core.errors import InputError
from mvpp.scores.lanes import LANES, case_in, is_less, load, repeat, store

# Up to this many members, counting with SIMD instructions ranks faster than sorting.
_COUNTING_LIMIT = 200


def reorder(sample: ArrayLike, *, template: ArrayLike, rng: np.random.Generator) -> Array:
    """The members of `sample`, arranged in each case and dim in the rank order of `template`.

    Both are `(case, member, dim)`. Ties in the template are broken at random.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> reorder([[[1.0], [2.0], [3.0]]], template=[[[9.0], [7.0], [8.0]]], rng=rng).ravel()
    array([3., 1., 2.])
    """
    return arrange(sample, count_below(template), rng)


def count_below(template: ArrayLike) -> Indices:
    """For each member, how many others are smaller, as `(case, dim, member)`."""
    if np.ndim(template) != 3:
        raise InputError(f"a template has the axes (case, member, dim), not {np.shape(template)}")
    pattern = members_last(template)
    if np.isnan(pattern).any():
        raise InputError("the template has missing values, which have no rank")
    rows = pattern.reshape(-1, pattern.shape[2])
    if rows.shape[1] <= _COUNTING_LIMIT:
        return _count_below_by_pairs(rows).reshape(pattern.shape)
    return _count_below_by_order(rows, np.argsort(rows)).reshape(pattern.shape)


def arrange(sample: ArrayLike, below: Indices, rng: np.random.Generator) -> Array:
    """`reorder`, for a template whose `count_below` is at hand."""
    shape = below.swapaxes(1, 2).shape
    if np.shape(sample) != shape:
        raise InputError(
            "reordering needs a sample and a template of one shape (case, member, dim), "
            f"but got {np.shape(sample)} and {shape}"
        )
    rows = members_last(sample).reshape(-1, shape[1])
    if not _all_rising(rows):
        rows = read_only(np.sort(rows))
    return _arrange(rows, below.reshape(rows.shape), rng).reshape(below.shape).swapaxes(1, 2)


def _count_below_by_pairs(rows: Array) -> Indices:
    block, counts = aligned_zeros((2, rows.shape[1], LANES))
    below = np.empty(rows.shape, np.int64)
    _count_in_lanes(rows, block, counts, below)
    return below


@kernel
def _count_in_lanes(rows: Array, block: Array, counts: Array, below: Indices) -> None:
    """`block` and `counts` are room of the shape `(member, lane)`."""
    n_rows, size = rows.shape
    for first in range(0, n_rows, LANES):
        for member in range(size):
            for lane in range(LANES):
                block[member, lane] = rows[case_in(lane, first, n_rows), member]
        for member in range(size):
            value, count = load(block, member), repeat(0.0)
            for other in range(size):
                count += is_less(load(block, other), value)
            store(counts, member, count)
        for lane in range(min(LANES, n_rows - first)):
            for member in range(size):
                below[first + lane, member] = counts[member, lane]


@kernel
def _count_below_by_order(rows: Array, order: Indices) -> Indices:
    below = np.empty(rows.shape, np.int64)
    for row in range(len(rows)):
        values, rising, first = rows[row], order[row], 0
        for rank in range(len(values)):
            first = rank if values[rising[rank]] > values[rising[first]] else first
            below[row, rising[rank]] = first
    return below


@kernel
def _all_rising(rows: Array) -> bool:
    falls = 0
    for row in range(len(rows)):
        values = rows[row]
        for member in range(len(values) - 1):
            falls += values[member + 1] < values[member]
    return falls == 0


@kernel
def _arrange(rising: Array, below: Indices, rng: np.random.Generator) -> Array:
    size = rising.shape[1]
    arranged = np.empty(rising.shape)
    placed = np.empty(size, np.int64)
    holder = np.empty(size, np.int64)
    for row in range(len(rising)):
        total = 0
        for member in range(size):
            total += below[row, member]
            arranged[row, member] = rising[row, np.uint64(below[row, member])]
        if total == size * (size - 1) // 2:  # no ties
            continue
        for rank in range(size):
            placed[rank] = 0
        for member in range(size):
            # Tied members share a run of ranks, which an inside-out shuffle deals among them.
            first = below[row, member]
            rank = first + placed[first]
            if rank > first:
                chosen = first + int(rng.random() * (placed[first] + 1))
                holder[rank] = holder[chosen]
                rank = chosen
            holder[rank] = member
            placed[first] += 1
        for rank in range(size):
            arranged[row, holder[rank]] = rising[row, rank]
    return arranged
