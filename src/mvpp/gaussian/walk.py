"""The likelihood of free correlations, kept up to date as boosting changes one predictor at a time.

A new correlation changes Omega, the inverse correlation matrix, by rank 2, and a new mean or scale
changes one standardised residual z. A step so costs dims² for each case, where inverting costs
dims³. With shrinkage the gradient also needs Omega diag(z²) Omega, here called `apart`. Symmetric
matrices are packed as `(entry, case)`: the diagonal, then the pairs in the predictors' order.
"""

from collections.abc import Callable

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import kernel
from mvpp.gaussian.correlation import LEAST_PIVOT, FreeCorrelations, inverse_rhogit
from mvpp.gaussian.layout import RowOrder


class CorrelationWalk:
    """A `mvpp.regression.additive.likelihood.Walk`."""

    def __init__(self, layout: RowOrder, obs: Array, shrinkage: float, predictors: Array) -> None:
        self.layout, self.obs, self.shrinkage = layout, obs, shrinkage
        self.predictors, self.score = predictors.copy(), np.empty_like(predictors)
        dims = np.arange(layout.n_dims)
        self.first, self.second = (np.concatenate([dims, each]) for each in layout.pair_indices)
        self.entry = np.empty((layout.n_dims, layout.n_dims), dtype=np.int64)
        self.entry[self.first, self.second] = np.arange(len(self.first))
        self.entry[self.second, self.first] = np.arange(len(self.first))
        self.parts = self._recompute().parts

    def curvature(self) -> Array:
        return self._recompute().curvature

    def trial(self, row: int, values: Array) -> tuple[Array, Callable[[], None]]:
        propose = self._of_dim if row < 2 * self.layout.n_dims else self._of_pair
        gain, update = propose(row, values)
        parts = self.parts + gain

        def accept() -> None:
            update()
            self.predictors[row], self.parts = values, parts
            self._update_score()

        return parts, accept

    def _recompute(self) -> FreeCorrelations:
        """Start afresh from the predictors, so that rounding errors do not add up."""
        exact = FreeCorrelations(self.layout, self.obs, self.shrinkage, self.predictors)
        n_dims, n_cases = self.obs.shape
        omega = np.broadcast_to(exact.inverse.omega, (n_dims, n_dims, n_cases))
        self.omega = np.ascontiguousarray(omega[self.first, self.second])
        self.slopes = np.broadcast_to(exact.inverse.slopes, self.omega[n_dims:].shape).copy()
        self.z, self.inverse_sd = exact.z, exact.inverse_sd
        self.product = np.ascontiguousarray(exact.product)
        self.apart = np.zeros_like(self.omega)
        if self.shrinkage:
            scaled = omega * self.z[:, None]
            self._add(self.apart, scaled, scaled)
        self._update_score()
        return exact

    def _of_dim(self, row: int, values: Array) -> tuple[Array, Callable[[], None]]:
        dim = row % self.layout.n_dims
        old_mean, old_log_sd = self.predictors[[dim, dim + self.layout.n_dims]]
        mean, log_sd = (values, old_log_sd) if row == dim else (old_mean, values)
        inverse_sd = np.exp(-log_sd)
        z, old = (self.obs[dim] - mean) * inverse_sd, self.z[dim]
        change = z - old
        pull = self.product[dim] + self.shrinkage * (self.omega[dim] * old - self.product[dim])

        def update() -> None:
            column = self.omega[self.entry[dim]]
            if self.shrinkage:
                self._add(self.apart, (column * (change * (z + old)))[None], column[None])
            self.product += change * column
            self.z[dim], self.inverse_sd[dim] = z, inverse_sd

        return old_log_sd - log_sd - change * (pull + change * self.omega[dim] / 2), update

    def _of_pair(self, row: int, values: Array) -> tuple[Array, Callable[[], None]]:
        at, shrinkage = row - self.layout.n_dims, self.shrinkage
        i, j = self.first[at], self.second[at]
        change = inverse_rhogit(values) - inverse_rhogit(self.predictors[row])
        pulled, on_product = np.empty((2, *self.z.shape)), np.empty(self.z.shape)
        ratio, lost = np.zeros((2, len(change)))
        state = self.omega, self.entry, self.product, self.z, float(shrinkage)
        is_definite = _woodbury(i, j, change, *state, pulled, on_product, ratio, lost)
        gain = (lost - np.log(ratio)) / 2 if is_definite else np.full_like(lost, np.nan)

        def update() -> None:
            if shrinkage:
                other = self.apart[self.entry[[i, j]]]
                other -= (self.apart[[i, j], None] * pulled + self.apart[at] * pulled[::-1]) / 2
                self._add(self.apart, -np.vstack([pulled, other]), np.vstack([other, pulled]))
            self._add(self.omega, -pulled, self.omega[self.entry[[i, j]]])
            self.product -= on_product
            cosine = 1 / np.sqrt(1 + values**2)
            self.slopes[at - len(self.z)] = cosine * cosine * cosine

        return gain, update

    def _add(self, packed: Array, left: Array, right: Array) -> None:
        left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
        _add_products(packed, self.first, self.second, left, right)

    def _update_score(self) -> None:
        layout, pull = self.layout, self.product
        if self.shrinkage:
            pull = pull + self.shrinkage * (self.omega[layout.means] * self.z - pull)
        self.score[layout.means] = pull * self.inverse_sd
        self.score[layout.scales] = pull * self.z - 1
        pairs = slice(layout.n_dims, None)
        _dependence_score(
            self.score[layout.dependence],
            self.first[pairs],
            self.second[pairs],
            self.product,
            self.omega[pairs],
            self.apart[pairs],
            self.slopes,
            float(self.shrinkage),
        )


@kernel
def _woodbury(
    i: int,
    j: int,
    change: Array,
    omega: Array,
    entry: Indices,
    product: Array,
    z: Array,
    shrinkage: float,
    pulled: Array,
    on_product: Array,
    ratio: Array,
    lost: Array,
) -> bool:
    """Whether R stays positive definite if R[i, j] changes; the last four arrays get the effects.

    Omega loses pulled' times its columns i and j, Omega z loses `on_product`, det R is multiplied
    by `ratio`, and the quadratic form falls by what is added to `lost`.
    """
    between, at_i, at_j, too_large = omega[entry[i, j]], omega[i], omega[j], 0
    for case in range(len(change)):
        crossed = 1 + change[case] * between[case]
        ratio[case] = crossed * crossed - change[case] * change[case] * at_i[case] * at_j[case]
    for dim in range(len(z)):
        with_i, with_j = omega[entry[i, dim]], omega[entry[j, dim]]
        for case in range(len(change)):
            step, own = change[case], z[dim, case]
            crossed, factor = 1 + step * between[case], step / ratio[case]
            one = (crossed * with_j[case] - step * at_j[case] * with_i[case]) * factor
            other = (crossed * with_i[case] - step * at_i[case] * with_j[case]) * factor
            diagonal = one * with_i[case] + other * with_j[case]
            fall = one * product[i, case] + other * product[j, case]
            pulled[0, dim, case], pulled[1, dim, case], on_product[dim, case] = one, other, fall
            lost[case] += (fall + shrinkage * (diagonal * own - fall)) * own
            # No pivot is less than the least 1 / Omega[k, k].
            too_large += not omega[dim, case] - diagonal < 1 / LEAST_PIVOT
    return too_large == 0


@kernel
def _add_products(
    packed: Array, first: Indices, second: Indices, left: Array, right: Array
) -> None:
    """Add left' right, from `(term, dim, case)` factors."""
    for at in range(len(packed)):
        entry = packed[at]
        for term in range(len(left)):
            one, other = left[term, first[at]], right[term, second[at]]
            for case in range(len(entry)):
                entry[case] += one[case] * other[case]


@kernel
def _dependence_score(
    score: Array,
    first: Indices,
    second: Indices,
    product: Array,
    omega: Array,
    apart: Array,
    slopes: Array,
    shrinkage: float,
) -> None:
    for at in range(len(score)):
        one, other = product[first[at]], product[second[at]]
        row, inverse, squares, slope = score[at], omega[at], apart[at], slopes[at]
        for case in range(len(row)):
            crossed = one[case] * other[case]
            crossed += shrinkage * (squares[case] - crossed)
            row[case] = (crossed - inverse[case]) * slope[case]
