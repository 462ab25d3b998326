import numpy as np

import mvpp
from mvpp._core.arrays import Array, Indices, members_last
from mvpp._core.compiled import kernel, vector_kernel
from mvpp._core.progress import reported
from mvpp.data.cases import day_of_year
from mvpp.methods.builtin._forms import Form
from mvpp.methods.task import member_levels

_KEPT_EACH_ROUND = 0.85
_WINDOW_DAYS = 45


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
    case_by_case = True
    with_gaps = "filled"

    def __init__(self, form: Form = "mvpp") -> None:
        self.form = form

    def predict(self, task: mvpp.Task, rng: np.random.Generator) -> Array:
        history, as_authors = task.history, self.form == "authors"
        obs = np.array(history.obs.T, order="C")
        order = np.argsort(obs, axis=1, kind="stable")
        sample = task.quantiles()
        if as_authors:
            sample = task.margins.quantile(member_levels(task.size, "midpoints"))
        quantiles = members_last(sample)
        by_season = as_authors and task.forecasts.times is not None
        if by_season:
            past_days, days = day_of_year(history.times), day_of_year(task.times)
        chosen = np.empty(task.shape[:2], dtype=np.int64)
        for case, known in enumerate(reported("md-schaake", history.known)):
            among = in_season(past_days[:known], days[case], task.size) if by_season else None
            chosen[case] = np.resize(select(obs, order, known, quantiles[case], among), task.size)
        return mvpp.reorder(sample, template=history.obs[chosen], rng=rng)


def in_season(past_days: Array, day: float, fewest: int) -> Indices:
    """The positions of the days of the year in the window around `day`, at least `fewest`."""
    apart = np.abs(past_days - day)
    apart = np.minimum(apart, 365 - apart)
    last = min(fewest, len(apart)) - 1
    return np.flatnonzero(apart <= max(_WINDOW_DAYS, np.partition(apart, last)[last]))


def select(
    obs: Array, order: Indices, known: int, quantiles: Array, among: Indices | None = None
) -> Indices:
    """As many of the first `known` of the `(dim, past)` observations as there are quantiles.

    `among` narrows the candidates to those positions.
    """
    misfit = _mean_distances(obs, known, quantiles)
    kept, rising = np.arange(known) if among is None else among, order.copy()
    while len(kept) > quantiles.shape[1]:
        harm = _harm(obs, rising, kept, misfit)
        count = max(int(_KEPT_EACH_ROUND * len(kept)), quantiles.shape[1])
        kept = kept[harm.argpartition(count - 1)[:count]]
    return np.sort(kept)


@vector_kernel
def _mean_distances(obs: Array, known: int, quantiles: Array) -> Array:
    distances = np.zeros(known)
    for dim in range(len(obs)):
        values = obs[dim]
        for quantile in quantiles[dim]:
            for past in range(known):
                distances[past] += abs(values[past] - quantile)
    for past in range(known):
        distances[past] /= quantiles.shape[1]
    return distances


@kernel
def _harm(obs: Array, rising: Indices, kept: Indices, misfit: Array) -> Array:
    """How much the divergence falls without each kept observation, up to a common affine map.

    That is its distance to the forecast less its mean distance to the others. Each row of
    `rising` lists candidates in rising order, and is compacted here to the kept ones.
    """
    count = len(kept)
    is_kept = np.zeros(obs.shape[1], np.int64)
    for past in kept:
        is_kept[past] = 1
    spread = np.zeros(obs.shape[1])
    for dim in range(len(obs)):
        values, row = obs[dim], rising[dim]
        filled = position = 0
        while filled < count:
            row[filled] = row[position]
            filled += is_kept[row[position]]
            position += 1
        above = 0.0
        for rank in range(count):
            above += values[row[rank]]
        below = 0.0
        for rank in range(count):
            value = values[row[rank]]
            spread[row[rank]] += above - below + (2 * rank - count) * value
            above -= value
            below += value
    harm = np.empty(count)
    for position in range(count):
        harm[position] = misfit[kept[position]] - spread[kept[position]] / (count - 1)
    return harm
