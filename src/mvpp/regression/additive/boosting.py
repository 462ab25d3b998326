"""Componentwise gradient boosting of additive models, stopped out of sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import vector_kernel
from mvpp._core.errors import NotApplicableError, unknown_name
from mvpp._core.options import check_count, check_share
from mvpp._core.progress import reported
from mvpp.regression.additive.learners import build_learners
from mvpp.regression.additive.likelihood import BoostingPath, Estimate, Likelihood
from mvpp.regression.additive.predictors import Predictor, predictor_values

# Curvatures are renewed, and refused terms admitted again, after this many iterations.
_RENEWAL = 20
_MAX_HALVINGS = 4
_MOST_ITERATIONS = 1_000_000


@dataclass(frozen=True)
class Boosting:
    """Componentwise gradient boosting (Mayr et al. 2012), stopped by the score of held-out cases.

    Each iteration fits every term of every parameter to that parameter's gradient, and adds the
    share `step` of the one fit that promises the most log-likelihood. Gradients are divided by
    their parameter's mean information, so that the path does not depend on units. A step that
    makes the predictors invalid or lowers the likelihood is halved, and at last refused.

    Parameters
    ----------
    step
        The step length, nu.
    max_iterations
        The most iterations, up to a million.
    validation
        The share of the cases, the last ones, that is held out.
    patience
        The search ends after this many iterations without a better held-out score, or when no
        term promises a gain. With None it runs to `max_iterations`.
    refit
        Whether to boost again on all cases, for the best number of iterations.
    start
        Where the path starts, and so what stopping early shrinks towards. `"null"` is the model
        with no covariates and no correlation. `"fitted"` has means fitted dim by dim and a
        constant covariance; it needs far fewer iterations where correlations are strong.
    """

    step: float = 0.1
    max_iterations: int = 10_000
    validation: float = 0.2
    patience: int | None = 200
    refit: bool = True
    start: Literal["null", "fitted"] = "null"

    def __post_init__(self) -> None:
        check_share("step", self.step)
        check_share("validation", self.validation)
        check_count("max_iterations", self.max_iterations, 1, _MOST_ITERATIONS)
        if self.patience is not None:
            check_count("patience", self.patience, 1, _MOST_ITERATIONS)
        if self.start not in ("null", "fitted"):
            raise unknown_name("start", self.start, ["null", "fitted"])

    def n_train(self, n_cases: int) -> int:
        """How many of the cases are not held out."""
        n_train = n_cases - max(round(self.validation * n_cases), 1)
        if n_train < 4:
            raise NotApplicableError(
                f"holding out {self.validation:.0%} of {n_cases} cases leaves too few to boost on"
            )
        return n_train

    def run(
        self, likelihood: Likelihood, predictors: Sequence[Predictor], start: Array
    ) -> Estimate:
        """Boost from `start`, the coefficients of all designs, end to end."""
        n_cases = len(predictors[0].matrix)
        search = _Booster(likelihood, predictors, start, self.n_train(n_cases), self.step)
        best, ended = 0, False
        for _ in reported("boosting, if to its limit", range(self.max_iterations)):
            promised = search.advance()
            if search.validation[-1] < search.validation[best]:
                best = search.iterations
            if self.patience is not None:
                ended = search.iterations - best >= self.patience or promised < 1e-3
            if ended:
                break
        path = kept = search.path()
        if self.refit:
            final = _Booster(likelihood, predictors, start, n_cases, self.step)
            for _ in reported("boosting on all cases", range(best)):
                final.advance()
            kept = final.path()
        used = kept.iteration <= best
        changes = np.bincount(kept.coefficient[used], kept.change[used], len(kept.start))
        converged = best < self.max_iterations if self.patience is None else ended
        return Estimate(kept.start + changes, best, converged, path=path)


class _Booster:
    """One boosting run on the first `n_train` cases; the others are only scored."""

    def __init__(
        self,
        likelihood: Likelihood,
        predictors: Sequence[Predictor],
        start: Array,
        n_train: int,
        step: float,
    ) -> None:
        self.n_train, self.step = n_train, step
        by_predictor = {each: build_learners(each, n_train) for each in dict.fromkeys(predictors)}
        self.learners = [learner for each in predictors for learner in by_predictor[each]]
        self.rows = np.repeat(
            np.arange(len(predictors)), [len(by_predictor[p]) for p in predictors]
        )
        self.bounds = np.cumsum([0, *(len(learner.basis) for learner in self.learners)])
        self.bases = np.ascontiguousarray(
            np.concatenate([learner.basis[:, :n_train] for learner in self.learners])
        )
        self.shrinkage = np.concatenate([learner.shrinkage for learner in self.learners])
        self.fits = np.empty(len(self.shrinkage))

        self.offsets = list(accumulate((each.matrix.shape[1] for each in predictors), initial=0))
        self.start, self.walk = start, likelihood.walk(predictor_values(predictors, start))
        self.totals = self._totals(self.walk.parts)
        self.training: list[float] = []
        self.validation: list[float] = []
        self.steps: list[list[tuple[int, Array]]] = [[] for _ in self.learners]
        self._record()

    @property
    def iterations(self) -> int:
        return len(self.training) - 1

    def advance(self) -> float:
        """Make one iteration. Returns the gain that a full step of the chosen term promised."""
        if self.iterations % _RENEWAL == 0:
            curvature = self.walk.curvature()[:, : self.n_train].mean(axis=1)
            self.rates = 1 / curvature[self.rows]
        score = self.walk.score
        chosen, promised = _best_learner(
            self.bases, self.shrinkage, self.bounds, self.rows, self.rates, score, self.fits
        )
        change = self.fits[self.bounds[chosen] : self.bounds[chosen + 1]] * (
            self.step * self.rates[chosen]
        )
        row, basis = self.rows[chosen], self.learners[chosen].basis
        for _ in range(_MAX_HALVINGS):
            parts, accept = self.walk.trial(row, self.walk.predictors[row] + change @ basis)
            totals = self._totals(parts)
            if totals[0] >= self.totals[0] and np.isfinite(totals[0] + totals[1]):
                accept()
                self.totals = totals
                self.steps[chosen].append((self.iterations + 1, change))
                break
            change /= 2
        else:
            self.rates[chosen] = 0
        self._record()
        return promised

    def path(self) -> BoostingPath:
        iterations, coefficients, changes = (
            [np.empty(0, np.int64)],
            [np.empty(0, np.int64)],
            [np.empty(0)],
        )
        for index, (learner, own) in enumerate(zip(self.learners, self.steps, strict=True)):
            if own:
                in_design = np.array([change for _, change in own]) @ learner.to_design.T
                step, column = np.nonzero(in_design)
                iterations.append(np.array([iteration for iteration, _ in own])[step])
                coefficients.append(self.offsets[self.rows[index]] + column)
                changes.append(in_design[step, column])
        return BoostingPath(
            self.start,
            np.concatenate(iterations),
            np.concatenate(coefficients),
            np.concatenate(changes),
            np.array(self.training),
            np.array(self.validation),
        )

    def _totals(self, parts: Array) -> tuple[float, float]:
        return float(parts[:, : self.n_train].sum()), float(parts[:, self.n_train :].sum())

    def _record(self) -> None:
        self.training.append(-self.totals[0] / self.n_train)
        self.validation.append(-self.totals[1] / max(self.walk.parts.shape[1] - self.n_train, 1))


@vector_kernel
def _best_learner(
    bases: Array,
    shrinkage: Array,
    bounds: Indices,
    rows: Indices,
    rates: Array,
    score: Array,
    fits: Array,
) -> tuple[int, float]:
    """Fit every learner to its row of `score`, into `fits`; returns the best and its gain."""
    best, most = 0, 0.0
    for learner in range(len(rows)):
        gradient, gain = score[rows[learner]], 0.0
        for column in range(bounds[learner], bounds[learner + 1]):
            basis, product = bases[column], 0.0
            for case in range(len(basis)):
                product += basis[case] * gradient[case]
            fits[column] = shrinkage[column] * product
            gain += fits[column] * product * rates[learner] / 2
        if gain > most:
            best, most = learner, gain
    return best, most
