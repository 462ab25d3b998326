from typing import Literal

import numpy as np
from numpy.typing import NDArray

import mvpp
from mvpp._core.arrays import Array, Indices, members_last
from mvpp._core.compiled import inner_kernel, kernel
from mvpp._core.progress import reported
from mvpp.data.cases import day_of_year
from mvpp.methods.builtin._selecting import keep_least
from mvpp.methods.task import member_levels

_KEPT_EACH_ROUND = 0.85
_WINDOW_DAYS = 45

Positions = NDArray[np.uint32]


@mvpp.register("md-schaake")
class MinimumDivergenceSchaake(mvpp.Method):
    """The Schaake shuffle on past observations that match the margins (Scheuerer et al. 2017).

    They are chosen by backward elimination, so that the integrated squared distance between their
    empirical cdf and the margin's, summed over dims, is small.

    With `form="authors"` the levels are (i - 1/2) / m, and the candidates lie within 45 days of the
    forecast's day of the year. That window widens until it holds m cases; undated data have none.
    """

    label = "MDSSh"
    needs = ("history",)
    with_gaps = "filled"

    def __init__(self, form: Literal["released", "authors"] = "released") -> None:
        self.form = form

    def predict(self, task: mvpp.Task, rng: np.random.Generator) -> Array:
        history, as_authors = task.history, self.form == "authors"
        past = PastObservations(history.obs)
        sample = task.quantiles()
        if as_authors:
            sample = task.margins.quantile(member_levels(task.size, "midpoints"))
        quantiles = members_last(np.sort(sample, axis=1))
        by_season = as_authors and task.forecasts.times is not None
        if by_season:
            past_days, days = day_of_year(history.times), day_of_year(task.times)
        chosen = np.empty(task.shape[:2], dtype=np.int64)
        for case, known in enumerate(reported("md-schaake", history.known)):
            among = np.arange(known)
            if by_season:
                among = in_season(past_days[:known], days[case], task.size)
            kept = past.select(among, quantiles[case])
            chosen[case] = kept if len(kept) == task.size else np.resize(kept, task.size)
        return mvpp.reorder(sample, template=history.obs[chosen], rng=rng)


def in_season(past_days: Array, day: float, fewest: int) -> Indices:
    """The positions of the days of the year in the window around `day`, at least `fewest`."""
    apart = np.abs(past_days - day)
    apart = np.minimum(apart, 365 - apart)
    last = min(fewest, len(apart)) - 1
    return np.flatnonzero(apart <= max(_WINDOW_DAYS, np.partition(apart, last)[last]))


class PastObservations:
    """`(case, dim)` observations, sorted in each dim once for all the forecasts that use them."""

    def __init__(self, obs: Array) -> None:
        self.order = np.array(np.argsort(obs.T, axis=1, kind="stable"), np.uint32, order="C")
        self.rising = np.array(np.sort(obs.T, axis=1), order="C")
        self._room = np.empty_like(self.order), np.empty_like(self.rising), np.empty((4, len(obs)))

    def select(self, among: Indices, quantiles: Array) -> Indices:
        """Of the cases `among`, as many as there are `(dim, member)` quantiles, in rising order."""
        kept, is_kept = among.copy(), np.zeros(self.order.shape[1], np.uint8)
        is_kept[kept] = 1
        _eliminate(self.order, self.rising, quantiles, kept, is_kept, *self._room)
        return kept[: quantiles.shape[1]]


@kernel
def _eliminate(
    all_order: Positions,
    all_rising: Array,
    quantiles: Array,
    kept: Indices,
    is_kept: NDArray[np.uint8],
    order: Positions,
    rising: Array,
    room: Array,
) -> None:
    """Drop the most harmful of `kept` round by round, and leave the others at its front.

    An observation's harm is by how much the divergence falls without it. Up to a common affine
    map, that is its mean distance to the quantiles less its mean distance to the others.
    """
    misfit, spread, harm, size = room[0], room[1], room[2], quantiles.shape[1]
    count, listed = len(kept), all_order.shape[1]
    first_round = True
    while count > size:
        for position in range(count):
            spread[kept[position]] = 0.0
            if first_round:
                misfit[kept[position]] = 0.0
        for dim in range(len(order)):
            cases, values = order[dim], rising[dim]
            old_cases = all_order[dim] if first_round else cases
            old_values = all_rising[dim] if first_round else values
            filled = np.uint64(0)
            for rank in range(listed):
                case = old_cases[rank]
                cases[filled], values[filled] = case, old_values[rank]
                filled += is_kept[case]
            if first_round:
                _add_distances(values, cases, count, quantiles[dim], misfit)
            below = 0.0
            for rank in range(count):
                # The summed distance to the others, less their sum, which is the same for all.
                spread[cases[rank]] += (2 * rank - count) * values[rank] - 2.0 * below
                below += values[rank]
        for position in range(count):
            case = kept[position]
            harm[position], is_kept[case] = misfit[case] / size - spread[case] / (count - 1), 0
        listed, count, first_round = count, max(int(_KEPT_EACH_ROUND * count), size), False
        keep_least(kept, harm, listed, count, room[3])
        for position in range(count):
            is_kept[kept[position]] = 1


@inner_kernel
def _add_distances(
    values: Array, cases: Positions, count: int, quantiles: Array, distances: Array
) -> None:
    """Add each value's summed distance to the quantiles. Both rise, so one pass does it."""
    excess, passed = 0.0, 0  # the sum of the quantiles above, less that of those below
    for i in range(len(quantiles)):
        excess += quantiles[i]
    for rank in range(count):
        while passed < len(quantiles) and quantiles[passed] < values[rank]:
            excess -= 2.0 * quantiles[passed]
            passed += 1
        distances[cases[rank]] += excess + (2 * passed - len(quantiles)) * values[rank]
