"""Component-wise gradient boosting of pair copulas (Algorithm 1 of Jobst et al. 2024).

Several runs on the same covariates advance in step, because they can then share the reading of
those covariates. No run's result depends on the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mvpp._core.arrays import Array, Flags, Indices
from mvpp._core.compiled import inner_vector_kernel, kernel
from mvpp.copulas.density import SCRATCH_ROWS, evaluate
from mvpp.copulas.regressors import Folds, Regressors
from mvpp.copulas.screening import (
    Products,
    Rounded,
    round_gradient,
    screen,
    screening_room,
    steepest,
)

# An outlier's gradient can be large enough to throw the fit far away. A step that costs more
# log-likelihood than this is halved; any other step is the paper's.
_TOLERATED_LOSS = 1.0
_MAX_HALVINGS = 60
_CONVERGED = 1e-10
# Iterations between two looks at the held-out cases, and between two chances to be interrupted.
_STRETCH = 10
# The columns of a run's record of an iteration; the first two are log-likelihoods.
_TRAINING, _HELD_OUT, _ROW, _STEP = range(4)


class Target(NamedTuple):
    """A base family, and its `density_terms` of the data."""

    base: int
    terms: Array


@dataclass(frozen=True, eq=False)
class Path:
    """Each iteration's row and step; the log-likelihood has the start as a first entry."""

    chosen: Indices
    steps: Array
    log_likelihood: Array

    def weights(self, iterations: int, n_rows: int) -> Array:
        return np.asarray(np.bincount(self.chosen[:iterations], self.steps[:iterations], n_rows))

    def best_by_aic(self) -> int:
        """The first number of iterations with the least AIC; each row in use is a parameter."""
        is_new = np.zeros(len(self.chosen))
        is_new[np.unique(self.chosen, return_index=True)[1]] = 1
        return int(np.argmin(np.cumsum(is_new) - self.log_likelihood[1:])) + 1

    def important_rows(self, iterations: int, threshold: float) -> Indices:
        """The intercept, and the rows with at least the share `threshold` of the gain."""
        chosen = self.chosen[:iterations]
        gains = np.bincount(chosen, np.diff(self.log_likelihood[: iterations + 1]))
        used = np.unique(chosen)
        return np.union1d(0, used[gains[used] >= threshold * gains.sum()])


def boost(
    targets: Sequence[Target], design: Regressors, iterations: Sequence[int], step: float
) -> list[Path]:
    """Boost each target from zero on all cases, for its number of `iterations`."""
    runs, limits = _Runs(targets, design, Folds.none(design), step), np.array(iterations)
    stretches = []
    for done in range(0, limits.max(), _STRETCH):
        runs.going &= done < limits
        stretches.append(runs.advance(_STRETCH))
    paths = []
    for record, limit in zip(np.concatenate(stretches, axis=1), limits, strict=True):
        kept = record[:limit]
        # At zero every family is the independence copula.
        log_likelihood = np.concatenate([[0.0], kept[:, _TRAINING]])
        paths.append(Path(kept[:, _ROW].astype(np.int64), kept[:, _STEP], log_likelihood))
    return paths


def cross_validate(
    targets: Sequence[Target],
    design: Regressors,
    folds: Folds,
    iterations: int,
    step: float,
    give_up: float | None,
) -> list[int]:
    """For each target, the first number of iterations with the best held-out log-likelihood.

    Its search ends early once that lies more than `give_up` below its best.
    """
    runs, n_targets = _Runs(targets, design, folds, step), len(targets)
    best, best_at = np.full(n_targets, -np.inf), np.zeros(n_targets, np.int64)
    for done in range(0, iterations, _STRETCH):
        record = runs.advance(min(_STRETCH, iterations - done))
        totals = record[:, :, _HELD_OUT].reshape(n_targets, -1, record.shape[1]).sum(axis=1)
        better = totals.max(axis=1) > best
        best[better], best_at[better] = totals.max(axis=1)[better], done + totals.argmax(1)[better]
        if give_up is not None:
            runs.going.reshape(n_targets, -1)[totals[:, -1] < best - give_up] = False
        if not runs.going.any():
            break
    return (best_at + 1).tolist()


class _Runs:
    """One run for each target and fold. A run that is no longer `going` stays as it is."""

    def __init__(
        self, targets: Sequence[Target], design: Regressors, folds: Folds, step: float
    ) -> None:
        count, n_cases = len(targets) * len(folds.held_out), design.rows.shape[1]
        terms = np.zeros((len(targets), 2, max(t.terms.shape[1] for t in targets), n_cases))
        for padded, target in zip(terms, targets, strict=True):
            padded[:, : target.terms.shape[1]] = target.terms
        self.going, self.last = np.ones(count, bool), np.zeros((count, 1, 4))
        self.arguments = (
            np.array([target.base for target in targets]), terms, design.rows, design.rounded,
            design.moved, folds.held_out, folds.shifts, folds.scales, float(step), self.going,
            *np.zeros((2, count, n_cases)), *screening_room(design.rounded, count),
            np.zeros((SCRATCH_ROWS + 1, n_cases)),
        )  # fmt: skip
        _advance(self.last, True, *self.arguments)

    def advance(self, iterations: int) -> Array:
        """The records of so many further iterations, `(run, iteration, column)`."""
        record = self.last.repeat(iterations, axis=1)
        record[:, :, _STEP] = 0.0
        _advance(record, False, *self.arguments)
        self.last = record[:, -1:]
        return record


@kernel
def _advance(
    record: Array,
    starting: bool,
    bases: Indices,
    terms: Array,
    rows: Array,
    rounded_rows: Rounded,
    rows_moved: float,
    held_out: Indices,
    shifts: Array,
    scales: Array,
    rate: float,
    going: Flags,
    etas: Array,
    gradients: Array,
    rounded_gradients: Rounded,
    summaries: Array,
    products: Products,
    scratch: Array,
) -> None:
    """Fill `record`, whose entries start as the last iteration's.

    If `starting`, its one iteration takes no step, and only finds the gradients.
    """
    log_density = scratch[SCRATCH_ROWS]
    for iteration in range(record.shape[1]):
        if not starting:
            screen(rounded_rows, rounded_gradients, going, products)
        for run in range(len(going)):
            if not going[run]:
                continue
            target, fold = run // len(held_out), run % len(held_out)
            eta, gradient, summary = etas[run], gradients[run], summaries[run]
            row, slope = 0, 0.0
            if not starting:
                row, slope = steepest(
                    rows, shifts[fold], scales[fold], gradient, summary, products[run]
                )
                if abs(slope) < _CONVERGED:
                    going[run] = False
                    continue
            change, step, training, held = rate * slope, 0.0, 0.0, 0.0
            values, shift = rows[row], shifts[fold, row]
            for _ in range(_MAX_HALVINGS):
                step += change
                weight = change * scales[fold, row]
                for i in range(len(eta)):
                    eta[i] += weight * (values[i] - shift)
                evaluate(bases[target], terms[target], eta, log_density, gradient, scratch)
                training, held = _hold_out(log_density, gradient, held_out[fold])
                if training >= record[run, iteration, _TRAINING] - _TOLERATED_LOSS:
                    break
                change = -0.5 * step
            round_gradient(gradient, rows_moved, rounded_gradients[run], summary)
            record[run, iteration, _STEP] = step
            for later in range(iteration, record.shape[1]):  # the run may end before them
                entry = record[run, later]
                entry[_TRAINING], entry[_HELD_OUT], entry[_ROW] = training, held, row


@inner_vector_kernel
def _hold_out(log_density: Array, gradient: Array, fold: Indices) -> tuple[float, float]:
    """The training and the held-out log-likelihood. The held-out cases lose their gradient."""
    training, held_out, first, end = 0.0, 0.0, fold[0], fold[1]
    for i in range(len(log_density)):
        value, is_held_out = log_density[i], (first <= i) & (i < end)
        training += 0.0 if is_held_out else value
        held_out += value if is_held_out else 0.0
        gradient[i] = 0.0 if is_held_out else gradient[i]
    return training, held_out
