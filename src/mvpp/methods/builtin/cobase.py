from functools import lru_cache

import numpy as np

import mvpp
from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import kernel
from mvpp._core.correlation import symmetric_root, to_correlation
from mvpp.methods.builtin._forms import Form
from mvpp.methods.builtin.gca import GaussianCopula
from mvpp.methods.sampling import from_copula

_WINDOW = 30  # days, and the fewest cases


@mvpp.register("cobase")
class Cobase(GaussianCopula):
    """Quantiles in the rank order of a sample from GCA's copula (Flos et al. 2025).

    Every copula method can sample so, with its option `sampling=cobase`.

    With `form="authors"` the correlations are sin(π τ / 2), from Kendall's τ in the last 30 days
    that are verified. Where those hold fewer than 30 cases, or without dates, it takes the last 30.
    """

    label = "COBASE"

    def __init__(self, form: Form = "mvpp") -> None:
        super().__init__(sampling="cobase")
        self.form = form

    def predict(self, task: mvpp.Task, rng: np.random.Generator) -> Array:
        if self.form != "authors":
            return super().predict(task, rng)
        past = task.history.margins.normal_scores(task.history.obs, rng)

        @lru_cache(maxsize=1)
        def root(start: int, stop: int) -> Array:
            # Inverted taus need not be positive definite; the root drops negative eigenvalues.
            return symmetric_root(np.sin(np.pi / 2 * kendall_taus(past[start:stop])))

        cases = zip(task.noise(rng), *recent_windows(task), strict=True)
        scores = np.array([noise @ root(start, stop) for noise, start, stop in cases])
        return from_copula(scores, task, self.sampling, rng)


def recent_windows(task: mvpp.Task) -> tuple[Indices, Indices]:
    """Where the run of past cases that each forecast learns from starts and stops."""
    stop = task.history.known
    if task.forecasts.times is None:
        return np.maximum(stop - _WINDOW, 0), stop
    times = task.history.times
    # In cross-validation a forecast also knows later cases, which are not its recent past.
    stop = np.minimum(stop, np.maximum(np.searchsorted(times, task.times, "right"), _WINDOW))
    start = np.searchsorted(times, times[stop - 1] - np.timedelta64(_WINDOW, "D"), "right")
    return np.minimum(start, np.maximum(stop - _WINDOW, 0)), stop


def kendall_taus(values: Array) -> Array:
    """Kendall's τ-b between the columns of `(case, dim)` values; 0 for a constant one."""
    signs = _signs_of_differences(np.array(values, order="C"))
    return to_correlation(signs.T @ signs)


@kernel
def _signs_of_differences(values: Array) -> Array:
    """A row for each pair of cases."""
    signs, pair = np.empty((len(values) * (len(values) - 1) // 2, values.shape[1])), 0
    for first in range(len(values)):
        for second in range(first):
            for dim in range(values.shape[1]):
                signs[pair, dim] = np.sign(values[first, dim] - values[second, dim])
            pair += 1
    return signs
