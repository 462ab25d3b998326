import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

import mvpp
from mvpp._core.arrays import Array, members_last
from mvpp._core.errors import InputError, NotApplicableError
from mvpp._core.options import check_count, require
from mvpp._core.progress import reported
from mvpp.data import Cases, Forecasts
from mvpp.margins import MarginHistory, QuantileMargins
from mvpp.margins.builtin import _trees
from mvpp.margins.builtin._predictors import PredictorModel, observed_in

LEVELS = np.array([0.01, *np.arange(1, 40) / 40, 0.99])

_MOST_TREES, _MOST_NODE_SIZE, _FEWEST_NODES = 10_000, 10_000, 10
# A least or greatest value that this share of the observations has is a bound, as 0 is for rain.
_SHARE_AT_A_BOUND = 0.05


@mvpp.register_margins("forest")
@dataclass(eq=False, kw_only=True)
class QuantileForest(PredictorModel):
    """A quantile regression forest for each dim, on all predictors (Taillardat et al. 2016).

    It has `trees` trees with at least `node_size` cases in a leaf, and each split chooses among the
    share `tried` of the predictors. The family gives only the bounds. A training case is forecast
    by the trees that did not see it.
    """

    label = "Quantile forest"
    needs_extra = "forest"

    trees: int = 1000
    node_size: int = 10
    tried: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("trees", self.trees, 1, _MOST_TREES)
        check_count("node_size", self.node_size, 1, _MOST_NODE_SIZE)
        require(0 < self.tried <= 1, "tried", self.tried, "above 0 and at most 1")

    def fit(self, train: Cases, rng: np.random.Generator) -> None:
        from quantile_forest import RandomForestQuantileRegressor

        obs, fewest = self.prepare(train), _FEWEST_NODES * self.node_size
        if len(train) < fewest:
            raise NotApplicableError(
                f"a forest only repeats observations of similar past cases, and {len(train)} "
                f"training cases do not fill {_FEWEST_NODES} leaves of {self.node_size}"
            )
        values = self._all_predictors(train)
        groups, self.forest_of = self.local_groups(obs, fewest)
        self.forests = []
        for dims in reported("forest", groups):
            at = observed_in(obs, dims)
            forest = RandomForestQuantileRegressor(
                self.trees,
                min_samples_leaf=self.node_size,
                max_features=float(self.tried),
                random_state=int(rng.integers(2**31)),
            )
            with _keeping_global_seed():
                forest.fit(values[at], obs[at])
            self.forests.append(_trees.as_arrays(forest, values[at], train.obs[at]))
        kinds = zip(self.emos().families(train), self.forest_of, strict=True)
        self.bounds = np.array([_bounds(self.forests[k]["obs"], *f.support[2:]) for f, k in kinds])

    def predict(self, forecasts: Forecasts, history: MarginHistory) -> QuantileMargins:
        values = self._all_predictors(forecasts)
        quantiles = np.empty((len(forecasts), len(LEVELS), forecasts.n_dims))
        for dim, forest in enumerate(self.forest_of):
            for case, own in enumerate(_trees.draws(self.forests[forest], values[:, dim])):
                quantiles[case, :, dim] = mid_quantiles(own[~np.isnan(own)], *self.bounds[dim])
        return QuantileMargins(LEVELS, np.sort(quantiles, axis=1), *self.bounds.T)

    def _all_predictors(self, forecasts: Forecasts) -> Array:
        values = self.predictors(forecasts, 1)[1]
        if not self.has_members:
            return values
        if forecasts.ensemble is None:
            raise InputError("these margins were trained on members, but the forecasts have none")
        deciles = np.quantile(members_last(forecasts.ensemble), [0.1, 0.5, 0.9], axis=2)
        return np.dstack([values, *deciles])


@contextmanager
def _keeping_global_seed() -> Iterator[None]:
    """quantile-forest seeds Python's own generator, which belongs to the user."""
    state = random.getstate()
    try:
        yield
    finally:
        random.setstate(state)


def mid_quantiles(draws: Array, lower: float, upper: float) -> Array:
    """Quantiles at `LEVELS` of the cdf through the middle of each step (Parzen 2004).

    So the law is continuous, but for the draws at a bound, which keep their point mass.
    """
    values, counts = np.unique(draws, return_counts=True)
    if len(values) == 1:
        return np.full(len(LEVELS), values[0])
    up_to = counts.cumsum() / len(draws)
    levels = up_to - counts / (2 * len(draws))
    if values[0] <= lower:
        levels[0] = up_to[0]
    if values[-1] >= upper:
        levels[-1] = up_to[-2]
    first, last = 1.5 * values[0] - values[1] / 2, 1.5 * values[-1] - values[-2] / 2
    knots = np.concatenate([[max(first, lower)], values, [min(last, upper)]])
    return np.interp(LEVELS, np.concatenate([[0], levels, [1]]), knots)


def _bounds(rising: Array, lower: float, upper: float) -> tuple[float, float]:
    count = max(int(_SHARE_AT_A_BOUND * len(rising)), 1)
    return (
        rising[0] if lower == -np.inf and rising[count] == rising[0] else lower,
        rising[-1] if upper == np.inf and rising[-1 - count] == rising[-1] else upper,
    )
