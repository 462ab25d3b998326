"""Stopping, deselection and the choice of family (Algorithm 2 of Jobst et al. 2024)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array, Indices
from mvpp._core.errors import InputError, unknown_name
from mvpp._core.options import check_count
from mvpp.copulas.boosting import Path, Target, boost, cross_validate
from mvpp.copulas.density import density_terms, log_density_and_gradient
from mvpp.copulas.families import FAMILIES, family_named
from mvpp.copulas.inputs import Covariates, training_covariates, uniform_data
from mvpp.copulas.pair import PairCopula, PairFit, pair_density, predictor
from mvpp.copulas.regressors import Folds, Regressors
from mvpp.copulas.variable import Variable, split_dims

_HELD_OUT_SHARE = 0.25
# Bounds the memory of cross-validation: the cases of all runs that advance in step.
_MOST_VALUES_IN_STEP = 2**17


@dataclass(frozen=True, kw_only=True)
class Boosting:
    """How pair copulas are estimated. The defaults are those of Jobst et al. (2024).

    Attributes
    ----------
    families
        The candidates, from `FAMILIES` and "independence".
    iterations, step
        The largest number of iterations (m_stop) and the step length (nu).
    stopping
        Stop at the least "aic", at the least risk in cross-validation ("cv"), or "never".
    folds
        For "cv". Folds are blocks of consecutive cases, which suits time series.
    give_up
        For "cv". End the search once the held-out log-likelihood lies this far below its best.
        None tries all iterations.
    deselection
        Drop the covariates with less than this share (gamma) of the gain in log-likelihood, and
        boost again. None skips that.
    criterion
        Choose the family by "aic", by "log-likelihood", or by the predictive "risk" on the last
        quarter of the cases of a fit to the others.
    refit
        Re-estimate the selected coefficients by maximum likelihood, which undoes the shrinkage
        of early stopping.
    centre
        Centre the covariates while boosting. Coefficients always refer to the given covariates.
    """

    families: Sequence[str] = FAMILIES
    iterations: int = 500
    step: float = 0.1
    stopping: Literal["aic", "cv", "never"] = "aic"
    folds: int = 10
    give_up: float | None = None
    deselection: float | None = 0.01
    criterion: Literal["aic", "log-likelihood", "risk"] = "aic"
    refit: bool = False
    centre: bool = True

    def __post_init__(self) -> None:
        families = (self.families,) if isinstance(self.families, str) else tuple(self.families)
        object.__setattr__(self, "families", families)
        if not families:
            raise InputError("families must name at least one copula family")
        for name in families:
            family_named(name)
        check_count("iterations", self.iterations, 1, 100_000)
        check_count("folds", self.folds, 2, 1000)
        if not 0 < self.step <= 1:
            raise InputError(f"step must lie in (0, 1], but is {self.step}")
        if self.give_up is not None and not self.give_up > 0:
            raise InputError(f"give_up must be above 0, but is {self.give_up}")
        if self.deselection is not None and not 0 <= self.deselection < 1:
            raise InputError(f"deselection must lie in [0, 1), but is {self.deselection}")
        if self.stopping not in (rules := ("aic", "cv", "never")):
            raise unknown_name("stopping rule", self.stopping, rules)
        if self.criterion not in (criteria := ("aic", "log-likelihood", "risk")):
            raise unknown_name("criterion", self.criterion, criteria)


def fit_pair(
    u: ArrayLike, covariates: Covariates = None, *, boosting: Boosting | None = None
) -> PairCopula:
    """Estimate a conditional pair copula by gradient boosting, and choose its family.

    Each iteration regresses the gradient of the log density on every covariate in turn, and
    moves the best one's coefficient by `step` times its slope. Boosting stops early, drops the
    covariates that gained little, and runs again (Jobst et al. 2024, Algorithms 1 and 2).

    Parameters
    ----------
    u
        Uniform data, `(case, 2)`.
    covariates
        A `(case, covariate)` matrix, or columns by name. The intercept is added.
    boosting
        The options; the paper's by default.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> z, u = rng.normal(size=(1000, 20)), rng.random((1000, 2))
    >>> u[:, 1] = PairCopula("gumbel1", [0.3, 0.5]).inverse_h(u, z[:, :1])
    >>> copula = fit_pair(u, z)
    >>> copula.family, copula.selected
    ('gumbel1', ('z1',))
    """
    values = uniform_data(u, 2, members=False)
    fitter = PairFitter(*training_covariates(covariates, len(values)), boosting or Boosting())
    first, second = split_dims(values)
    return fitter.fit([Candidates(first, second, fitter.options.families)])[0]


class Candidates(NamedTuple):
    """The data of one pair copula, and the families to choose from."""

    first: Variable
    second: Variable
    families: Sequence[str]


class PairFitter:
    """Fits pair copulas on one set of covariates, which it prepares once for all of them.

    Copulas that are asked for together are boosted together, which is faster. `rows` are those
    of the design that they may use, where 0 is the intercept; by default all.
    """

    def __init__(self, covariates: Array, names: tuple[str, ...], options: Boosting) -> None:
        self.covariates, self.names, self.options = covariates, names, options
        self.design = Regressors.of(covariates, centre=options.centre)

    def fit(self, pairs: Sequence[Candidates], rows: Indices | None = None) -> list[PairCopula]:
        """For each pair, the best fit among its families."""
        if self.options.criterion == "risk" and any(len(pair.families) > 1 for pair in pairs):
            least = self.least_risk(pairs, rows)
            pairs = [p._replace(families=[name]) for p, name in zip(pairs, least, strict=True)]
        return [best_fit(each, self.options.criterion) for each in self.fit_all(pairs, rows)]

    def least_risk(self, pairs: Sequence[Candidates], rows: Indices | None = None) -> list[str]:
        """For each pair, the family whose fit to the early cases best predicts the others."""
        split = len(self._early.covariates)
        early = [Candidates(first[:split], second[:split], names) for first, second, names in pairs]
        chosen = []
        for (first, second, _), copulas in zip(
            pairs, self._early.fit_all(early, rows), strict=True
        ):
            scores = {}
            for copula in copulas:
                eta = predictor(copula, self.covariates[split:])
                log_density, _ = pair_density(copula.family, eta, first[split:], second[split:])
                scores[copula.family] = log_density.sum()
            chosen.append(max(scores, key=scores.__getitem__))
        return chosen

    @cached_property
    def _early(self) -> "PairFitter":
        split = int(len(self.covariates) * (1 - _HELD_OUT_SHARE))
        return PairFitter(self.covariates[:split], self.names, self.options)

    def fit_all(
        self, pairs: Sequence[Candidates], rows: Indices | None = None
    ) -> list[list[PairCopula]]:
        """For each pair, the fit of each of its families."""
        targets = {
            (number, name): Target(family.base, density_terms(family, first, second))
            for number, (first, second, families) in enumerate(pairs)
            for name in families
            if name != "independence" and (family := family_named(name))
        }
        rows = np.arange(len(self.design.rows)) if rows is None else rows
        design, options, fitted = self.design.take(rows), self.options, {}
        if boosted := list(targets.values()):
            paths = boost(boosted, design, self._limits(boosted, design), options.step)
            for (key, target), path in zip(targets.items(), paths, strict=True):
                fitted[key] = self._finish(key[1], target, path, rows)
        zeros = np.zeros(len(self.design.rows))
        return [
            [
                fitted.get((number, name))
                or PairCopula(name, zeros, self.names, PairFit(0, 0, 0.0))
                for name in pair.families
            ]
            for number, pair in enumerate(pairs)
        ]

    def _limits(self, targets: Sequence[Target], design: Regressors) -> list[int]:
        options, n_cases = self.options, len(self.covariates)
        if options.stopping != "cv":
            return [options.iterations] * len(targets)
        if n_cases < options.folds:
            raise InputError(f"{n_cases} cases are too few for {options.folds} folds")
        folds = Folds.consecutive(design, options.folds, centre=options.centre)
        search = (design, folds, options.iterations, options.step, options.give_up)
        size = max(_MOST_VALUES_IN_STEP // (n_cases * options.folds), 1)
        return [
            limit
            for start in range(0, len(targets), size)
            for limit in cross_validate(targets[start : start + size], *search)
        ]

    def _finish(self, name: str, target: Target, path: Path, rows: Indices) -> PairCopula:
        """Stop the `path` over `rows`, deselect, and refit, as far as the options ask for it."""
        options, design = self.options, self.design
        iterations = path.best_by_aic() if options.stopping == "aic" else len(path.steps)
        if options.deselection is not None:
            kept = path.important_rows(iterations, options.deselection)
            if not np.isin(path.chosen[:iterations], kept).all():
                rows = rows[kept]
                (path,) = boost([target], design.take(rows), [iterations], options.step)
        weights = np.zeros(len(design.rows))
        weights[rows] = path.weights(iterations, len(rows))
        log_likelihood = float(path.log_likelihood[iterations])
        if options.refit:
            used = np.union1d(0, np.flatnonzero(weights))
            weights[used], log_likelihood = _maximise(target, design.rows[used], weights[used])
        fit = PairFit(iterations, int(np.count_nonzero(weights)), log_likelihood)
        return PairCopula(name, design.coefficients(weights), self.names, fit)


def best_fit(copulas: Sequence[PairCopula], criterion: str) -> PairCopula:
    """The one with the least "aic", or else with the greatest log-likelihood."""
    fits = [copula.fit for copula in copulas if copula.fit is not None]
    by_aic = criterion == "aic"
    losses = [(fit.aic if by_aic else -fit.log_likelihood, fit.iterations) for fit in fits]
    return copulas[losses.index(min(losses))]


def _maximise(target: Target, rows: Array, start: Array) -> tuple[Array, float]:
    """The weights of `rows` with the greatest log-likelihood near `start`, and that maximum."""
    from scipy.optimize import minimize

    def loss(weights: Array) -> tuple[float, Array]:
        log_density, gradient = log_density_and_gradient(*target, weights @ rows)
        return -log_density.sum(), -(rows @ gradient)

    options = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 200}
    weights = minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x
    return weights, -float(loss(weights)[0])
