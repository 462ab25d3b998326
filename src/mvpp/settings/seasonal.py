"""A simulated station whose ensemble knows something about each day's weather."""

from dataclasses import dataclass

import numpy as np

from mvpp.arrays import Array
from mvpp.data.cases import Cases, day_of_year
from mvpp.options import require
from mvpp.settings.autoregressive import cholesky
from mvpp.settings.base import Setting, as_cases

_FIRST_DAY = np.datetime64("2015-01-01")


@dataclass(frozen=True, kw_only=True)
class Seasonal(Setting):
    """Six years of daily temperature forecasts with errors that depend on season and flow.

    The `d` lead times divide the second day evenly. The ensemble is skilful, but biased and
    underdispersed. The errors' correlation varies with the season and with a hidden flow index,
    and the ensemble sees `share` of that variation: at 1 its members have the true correlation,
    at 0 theirs says nothing about it.
    """

    name = "seasonal"

    d: int = 6
    n_train: int = 1826
    n_test: int = 366
    share: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.share <= 1, "share", self.share, "between 0 and 1")

    def simulate(self, rng: np.random.Generator) -> Cases:
        times = _FIRST_DAY + np.arange(self.n_cases)
        leads = 24 + 24 * np.arange(self.d) / self.d
        winter = np.cos(2 * np.pi * (day_of_year(times) - 15) / 365.25)[:, None]
        afternoon = np.cos(2 * np.pi * (leads - 14) / 24)
        weather, uncertainty, flow, false_flow = _persistent(rng, self.n_cases, 4).T[:, :, None]

        predictable = 9 - 9 * winter + (3 - winter) * afternoon + 3 * weather
        sd = 1.5 * np.exp(0.2 * winter + 0.25 * uncertainty) * (leads / 36) ** 0.25
        biased = 0.9 * predictable - 0.5 - winter - 0.5 * afternoon

        seen_flow = np.sqrt(self.share) * flow + np.sqrt(1 - self.share) * false_flow
        errors = self._errors(rng, winter, flow, 1)
        deviations = self._errors(rng, self.share * winter, seen_flow, self.m)
        return as_cases(
            predictable[:, :, None] + sd[:, :, None] * errors,
            biased[:, :, None] + 0.6 * sd[:, :, None] * deviations,
            times=times,
            leads=leads,
            dims=tuple(f"{lead:g}" for lead in leads),
        )

    def _errors(self, rng: np.random.Generator, winter: Array, flow: Array, count: int) -> Array:
        rho = np.tanh(0.9 + 0.4 * winter + 0.4 * flow)[:, 0]
        return self._normal(rng, cholesky(rho, self.d), count)


def _persistent(rng: np.random.Generator, days: int, count: int) -> Array:
    """`(day, count)` standard normal series, each correlated by 0.7 from one day to the next."""
    series = rng.standard_normal((days, count))
    series[1:] *= np.sqrt(1 - 0.7**2)
    for day in range(1, days):
        series[day] += 0.7 * series[day - 1]
    return series
