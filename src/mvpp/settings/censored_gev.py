"""Setting 2 of Lerch et al. (2020)."""

from dataclasses import dataclass
from functools import cache
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import boxcox, inv_boxcox, log_ndtr, ndtri_exp

from mvpp.arrays import Array
from mvpp.data.cases import Cases
from mvpp.errors import InputError
from mvpp.settings.base import CorrelatedSetting, as_cases
from mvpp.settings.norta import matching_factor


class Law(NamedTuple):
    """A GEV distribution censored at 0, in the order of the paper's Table 2."""

    location: float
    shape: float
    scale: float

    def from_normal(self, z: Array) -> Array:
        # Through the log of the normal cdf, which keeps its digits where the cdf rounds to 1.
        return np.maximum(self.location + self.scale * boxcox(-1 / log_ndtr(z), self.shape), 0)

    def zero_below(self) -> float:
        """The normal score of the point mass."""
        return ndtri_exp(-1 / inv_boxcox(-self.location / self.scale, self.shape))


# The laws of observations and members. E is the scenario of the paper's Fig. 5.
SCENARIOS = {
    "A": (Law(0.0, -0.1, 1.0), Law(1.0, 0.0, 0.2)),
    "B": (Law(0.0, -0.1, 1.0), Law(0.0, 0.0, 2.0)),
    "C": (Law(1.0, 0.3, 1.0), Law(0.0, 0.0, 2.0)),
    "D": (Law(0.0, 0.0, 1.0), Law(0.0, 0.0, 1.0)),
    "E": (Law(2.0, -0.1, 1.0), Law(0.0, 0.0, 2.0)),
}


@dataclass(frozen=True, kw_only=True)
class CensoredGev(CorrelatedSetting):
    """Setting 2: GEV margins censored at 0, like precipitation, joined by NORTA.

    The Pearson correlations of the censored values are rho0^|i - j| and rho^|i - j|.
    """

    name = "censored-gev"
    treatment = MappingProxyType({"margins.family": "censored-gev"})

    d: int = 4
    scenario: Literal["A", "B", "C", "D", "E"] = "B"

    def simulate(self, rng: np.random.Generator) -> Cases:
        obs_law, member_law = SCENARIOS[self.scenario]
        obs = self._draw(rng, obs_law, "rho0", 1)
        return as_cases(obs, self._draw(rng, member_law, "rho", self.m))

    def _draw(self, rng: np.random.Generator, law: Law, key: str, count: int) -> Array:
        try:
            factor = _factor(law, getattr(self, key), self.d)
        except InputError as error:
            raise InputError(f"{self.name}, scenario {self.scenario}, {key}: {error}") from None
        return law.from_normal(self._normal(rng, factor, count))


@cache
def _factor(law: Law, rho: float, d: int) -> Array:
    return matching_factor(law.from_normal, zero_below=law.zero_below(), rho=rho, d=d)
