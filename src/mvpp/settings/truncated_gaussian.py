"""Setting S1 of the supplement to Lerch et al. (2020)."""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from mvpp.arrays import Array
from mvpp.data.cases import Cases
from mvpp.errors import InputError
from mvpp.settings.autoregressive import cholesky
from mvpp.settings.base import as_cases
from mvpp.settings.gaussian import Gaussian

_PROPOSALS = 20_000
_LEAST_ACCEPTANCE = 0.002


@dataclass(frozen=True, kw_only=True)
class TruncatedGaussian(Gaussian):
    """Setting S1: Setting 1 conditioned on being positive in every dim.

    Before truncation the observations have mean mu0 and the members mean epsilon.
    """

    name = "truncated-gaussian"
    treatment = MappingProxyType({"margins.family": "truncated-normal"})

    mu0: float = 2.0
    epsilon: float = 3.0

    def simulate(self, rng: np.random.Generator) -> Cases:
        obs = self._positive(rng, self.mu0, cholesky(self.rho0, self.d), 1)
        factor = np.sqrt(self.sigma) * cholesky(self.rho, self.d)
        return as_cases(obs, self._positive(rng, self.epsilon, factor, self.m))

    def _positive(self, rng: np.random.Generator, mean: float, factor: Array, count: int) -> Array:
        """`(case, dim, count)` exact draws, by rejection."""
        wanted = self.n_cases * count
        accepted: list[Array] = []
        found = 0
        while found < wanted:
            proposals = mean + factor @ rng.standard_normal((self.d, _PROPOSALS))
            accepted.append(proposals[:, (proposals > 0).all(axis=0)])
            found += accepted[-1].shape[1]
            if found < _LEAST_ACCEPTANCE * _PROPOSALS * len(accepted):
                raise InputError(
                    f"{self.name}: under {_LEAST_ACCEPTANCE:.1%} of the draws with mean {mean:g} "
                    f"are positive in all {self.d} dims; raise the mean, or lower sigma or d"
                )
        draws = np.hstack(accepted)[:, :wanted]
        return draws.reshape(self.d, self.n_cases, count).swapaxes(0, 1)
