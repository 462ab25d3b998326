"""The covariates of a pair copula, in the form in which boosting reads them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp.copulas.screening import Rounded, rounded_rows

_VALUES_IN_CACHE = 2**15
# All that centring leaves of a constant is rounding error, which must not be scaled up.
_CONSTANT = 1e-13


@dataclass(frozen=True, eq=False)
class Regressors:
    """The intercept and the covariates as rows of length 1, and their `rounded_rows`."""

    rows: Array
    rounded: Rounded
    moved: float
    means: Array
    lengths: Array

    @classmethod
    def of(cls, covariates: Array, *, centre: bool) -> Self:
        n_cases, n_rows = len(covariates), covariates.shape[1] + 1
        rows, means, lengths = np.empty((n_rows, n_cases)), np.zeros(n_rows), np.empty(n_rows)
        rows[0], lengths[0] = 1 / np.sqrt(n_cases), np.sqrt(n_cases)
        size = max(_VALUES_IN_CACHE // n_cases, 8)
        for start in range(1, n_rows, size):
            at = slice(start, start + size)
            rows[at] = covariates[:, start - 1 : start - 1 + size].T
            means[at], lengths[at] = _standardise(rows[at], centre)
        return cls(rows, *rounded_rows(rows), means, lengths)

    def take(self, rows: Indices) -> "Regressors":
        """Only these rows, in rising order and with the intercept."""
        if len(rows) == len(self.rows):
            return self
        kept = self.rows[rows]
        return Regressors(kept, *rounded_rows(kept), self.means[rows], self.lengths[rows])

    def coefficients(self, weights: Array) -> Array:
        """The coefficients of the original covariates that equal `weights` on `rows`."""
        coefficients = weights / self.lengths
        coefficients[0] -= coefficients @ self.means
        return coefficients


def _standardise(rows: Array, centre: bool) -> tuple[Array, Array]:
    """Give `rows` the length 1 in place; returns what was subtracted, and the former lengths."""
    largest = np.maximum(rows.max(axis=1), -rows.min(axis=1))
    largest[largest == 0] = 1.0
    rows /= largest[:, None]  # so that no square overflows
    means = rows.mean(axis=1) if centre else np.zeros(len(rows))
    rows -= means[:, None]
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    lengths[lengths < _CONSTANT * np.sqrt(rows.shape[1])] = np.inf
    rows *= 1 / lengths[:, None]
    return means * largest, lengths * largest


@dataclass(frozen=True, eq=False)
class Folds:
    """Blocks of cases to hold out, `(fold, first and end)`.

    `(row - shift) * scale` is a row of the regressors as it would be without the fold's cases,
    so all folds share one copy of the covariates. Both arrays are `(fold, row)`.
    """

    held_out: Indices
    shifts: Array
    scales: Array

    @classmethod
    def none(cls, design: Regressors) -> Self:
        """One fold that holds out nothing."""
        shape = (1, len(design.rows))
        return cls(np.zeros((1, 2), np.int64), np.zeros(shape), np.ones(shape))

    @classmethod
    def consecutive(cls, design: Regressors, count: int, *, centre: bool) -> Self:
        blocks = np.array_split(design.rows, count, axis=1)
        sizes = np.array([block.shape[1] for block in blocks])
        means = np.array([block.mean(axis=1) for block in blocks])
        squares = np.array([block.var(axis=1) for block in blocks]) * sizes[:, None]
        shifts, lengths = np.zeros_like(means), np.empty_like(means)
        for fold in range(count):
            # Summed over the other blocks, as subtracting this one from all would lose digits.
            others = np.arange(count) != fold
            if centre:
                shifts[fold, 1:] = np.average(means[others, 1:], axis=0, weights=sizes[others])
            between = sizes[others] @ (means[others] - shifts[fold]) ** 2
            lengths[fold] = np.sqrt(squares[others].sum(axis=0) + between)
        lengths[lengths < _CONSTANT] = np.inf
        ends = np.cumsum(sizes)
        return cls(np.column_stack([ends - sizes, ends]), shifts, 1 / lengths)
