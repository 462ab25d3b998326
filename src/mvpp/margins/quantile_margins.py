"""Predictive distributions that are given by their quantiles."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mvpp._core.arrays import Array, as_float, members_last, read_only
from mvpp._core.errors import InputError
from mvpp.data.cases import Selection
from mvpp.margins.predictive import Predictive, by_case, by_member

# Beyond this normal score the normal cdf is 0 or 1 to double precision.
_END = 8.3
_LEAST_MASS = 1e-6


@dataclass(frozen=True, eq=False)
class QuantileMargins(Predictive):
    """Distributions through the `quantiles`, `(case, level, dim)`, at the rising `levels`.

    Between and beyond the levels the quantile is linear in the level's normal score, so a normal
    law is exact from any two. Equal quantiles make a point mass, and so does all that falls
    below `lower` or above `upper`, which are numbers or one for each dim.

    Examples
    --------
    >>> rain = QuantileMargins([0.25, 0.5, 0.75], [[[-1.0], [0.0], [2.0]]], lower=0)
    >>> rain.cdf([[0.0]])
    array([[0.5]])
    """

    levels: Array
    quantiles: Array
    lower: Array | float = -np.inf
    upper: Array | float = np.inf
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        levels, shape = as_float(self.levels), np.shape(self.quantiles)
        if levels.ndim != 1 or len(levels) < 2 or not (np.diff([0, *levels, 1]) > 0).all():
            raise InputError("levels must be two or more rising numbers between 0 and 1")
        if len(shape) != 3 or shape[1] != len(levels):
            raise InputError(f"quantiles must be (case, {len(levels)}, dim), but are {shape}")
        values = members_last(self.quantiles)
        if not np.isfinite(values).all():
            raise InputError("quantiles must be finite, but some are NaN or infinite")
        if (values[:, :, 1:] < values[:, :, :-1]).any():
            raise InputError(
                "quantiles must not fall as the level rises; "
                "where separate fits cross, give np.sort(quantiles, axis=1)"
            )
        object.__setattr__(self, "levels", read_only(levels))
        object.__setattr__(self, "quantiles", values.swapaxes(1, 2))
        for name in ("lower", "upper"):
            object.__setattr__(self, name, np.broadcast_to(as_float(getattr(self, name)), shape[2]))

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, cases: Selection) -> Self:
        return replace(self, quantiles=self.quantiles[cases])

    @cached_property
    def continuous(self) -> bool:
        low, high = self._bound_scores()
        at_bounds = np.max(ndtr(low) + ndtr(-high), initial=0) > _LEAST_MASS
        return not (at_bounds or (np.diff(self.quantiles, axis=1) == 0).any())

    def quantile(self, levels: ArrayLike) -> Array:
        return self._at(ndtri(by_member("levels", levels, self._shape)))

    def from_normal_scores(self, z: ArrayLike) -> Array:
        return self._at(by_member("z", z, self._shape))

    def cdf(self, obs: ArrayLike) -> Array:
        return ndtr(self._score(by_case(obs, self._shape), inclusive=True))

    def pit(self, obs: ArrayLike, rng: np.random.Generator) -> Array:
        return ndtr(self.normal_scores(obs, rng))

    def normal_scores(self, obs: ArrayLike, rng: np.random.Generator) -> Array:
        below, up_to = self.score_range(obs)
        drawn = ndtri(ndtr(below) + rng.random(self._shape) * (ndtr(up_to) - ndtr(below)))
        return np.where(up_to > below, drawn, up_to).clip(-_END, _END)

    def score_range(self, obs: ArrayLike) -> tuple[Array, Array]:
        """The normal scores of P(Y < obs) and P(Y ≤ obs), which differ on a point mass."""
        y = by_case(obs, self._shape)
        return self._score(y, inclusive=False), self._score(y, inclusive=True)

    def log_score(self, obs: ArrayLike) -> Array:
        below, up_to = self.score_range(obs)
        segment = (np.searchsorted(self._knots, up_to) - 1).clip(0, len(self.levels) - 2)
        slope = np.take_along_axis(self._slopes(), segment[:, :, None], axis=2)[:, :, 0]
        mass = ndtr(up_to) - ndtr(below)
        with np.errstate(divide="ignore", invalid="ignore"):
            of_density = up_to**2 / 2 + np.log(np.sqrt(2 * np.pi) * slope)
            return np.where(
                mass > 1e-12, -np.log(mass), np.where(np.isinf(up_to), np.inf, of_density)
            )

    def crps(self, obs: ArrayLike) -> Array:
        """2 ∫ (1{q(p) > obs} - p) (q(p) - obs) dp, in closed form on each linear piece."""
        given = by_case(obs, self._shape)
        y = given.clip(self.lower, self.upper)
        low, high = self._bound_scores()
        edges = np.array([-_END, *self._knots[1:-1], _END]).clip(low[..., None], high[..., None])
        above = np.maximum(edges, np.clip(self._score(y, inclusive=True), low, high)[..., None])
        slope = self._slopes()
        offset = self._values[:, :, :-1] - slope * self._knots[:-1] - y[:, :, None]
        level, density = ndtr(edges), _density(edges)
        tilted = ndtr(np.sqrt(2) * edges) / (2 * np.sqrt(np.pi)) - level * density
        pieces = offset * np.diff(ndtr(above) - level**2 / 2)
        pieces -= slope * np.diff(_density(above) + tilted)
        to_lower, to_upper = (
            np.where(np.isinf(b), 0, abs(y - b)) for b in (self.lower, self.upper)
        )
        at_bounds = ndtr(low) ** 2 * to_lower + ndtr(-high) ** 2 * to_upper
        return 2 * pieces.sum(axis=2) + at_bounds + np.abs(given - y)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.quantiles.shape[::2]

    @property
    def _values(self) -> Array:
        return self.quantiles.swapaxes(1, 2)

    @cached_property
    def _knots(self) -> Array:
        return ndtri(self.levels)

    def _slopes(self) -> Array:
        return np.diff(self._values) / np.diff(self._knots)

    def _at(self, scores: Array) -> Array:
        z = scores.clip(-_END, _END)
        segment = (np.searchsorted(self._knots, z) - 1).clip(0, len(self.levels) - 2)
        share = (z - self._knots[segment]) / np.diff(self._knots)[segment]
        start, end = (
            self._values.take(at, axis=2)
            if z.ndim == 1
            else np.take_along_axis(self._values, at, 2)
            for at in (segment, segment + 1)
        )
        return (start + share * (end - start)).swapaxes(1, 2).clip(self.lower, self.upper)

    def _score(self, y: Array, *, inclusive: bool) -> Array:
        """The normal score of P(Y ≤ y), or else of P(Y < y)."""
        under = np.less_equal if inclusive else np.less
        count = under(self._values, y[:, :, None]).sum(axis=2)
        segment = (count - 1).clip(0, len(self.levels) - 2)
        start, end = (
            np.take_along_axis(self._values, at[:, :, None], axis=2)[:, :, 0]
            for at in (segment, segment + 1)
        )
        flat_tail = np.where(count > 0, np.inf, -np.inf)
        share = np.divide(y - start, end - start, out=flat_tail, where=end > start)
        z = self._knots[segment] + share * np.diff(self._knots)[segment]
        z = np.where(under(self.upper, y), np.inf, np.where(under(self.lower, y), z, -np.inf))
        return np.where(np.isnan(y), np.nan, z)

    def _bound_scores(self) -> tuple[Array, Array]:
        """The normal scores between which the quantile is off its bounds."""
        lower, upper = (np.broadcast_to(bound, self._shape) for bound in (self.lower, self.upper))
        low = self._score(lower, inclusive=True).clip(-_END, _END)
        return low, self._score(upper, inclusive=False).clip(low, _END)


def _density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
