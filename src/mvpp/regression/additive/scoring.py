"""Penalised likelihood with automatic smoothness."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.errors import NotApplicableError
from mvpp._core.options import check_count, check_share
from mvpp._core.progress import reported
from mvpp.regression.additive.blocks import UNDETERMINED, Position
from mvpp.regression.additive.likelihood import Estimate, Likelihood, Stage
from mvpp.regression.additive.predictors import Predictor

_MAX_HALVINGS, _MOST_SWEEPS = 25, 100_000
# Smoothing parameters are settled once no spline's degrees of freedom move by more than this.
_EDF_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Scoring:
    """Fisher scoring by blocks with step halving, and Fellner-Schall updates of the smoothness.

    After each sweep a spline's smoothing parameter moves towards edf / |b|^2, its effective
    degrees of freedom over its roughness. The fixed point maximises the Laplace approximation
    of the marginal likelihood (Wood and Fasiolo 2017). Without splines the result is the
    maximum likelihood estimate.

    Parameters
    ----------
    max_iterations
        The most sweeps over all blocks, up to 100,000.
    tolerance
        The fit has converged when a sweep promises less gain in log-likelihood than this.
    """

    max_iterations: int = 300
    tolerance: float = 1e-9

    def __post_init__(self) -> None:
        check_count("max_iterations", self.max_iterations, 1, _MOST_SWEEPS)
        check_share("tolerance", self.tolerance)

    def run(
        self, likelihood: Likelihood, predictors: Sequence[Predictor], start: Array
    ) -> Estimate:
        position = Position(likelihood, predictors, start)
        iterations, converged, edf = self.maximise(position)
        return Estimate(position.in_design(position.coefficients), iterations, converged, edf)

    def maximise(self, position: Position) -> tuple[int, bool, float]:
        """Move `position` to the mode. Returns the sweeps, whether they sufficed, and the edf."""
        smoothness = _Smoothness(position)
        for iteration in reported("fit, if to its limit", range(1, self.max_iterations + 1)):
            variances = None if smoothness.settled else np.zeros(len(position.coefficients))
            steps = [_step(position, stage, variances) for stage in position.likelihood.stages]
            promised, moved = sum(gain for gain, _ in steps), all(moved for _, moved in steps)
            if variances is not None:
                smoothness.update(variances)
            elif promised < self.tolerance or not moved:
                return iteration, promised < self.tolerance, smoothness.total_edf
        return self.max_iterations, False, smoothness.total_edf


def _step(position: Position, stage: Stage, variances: Array | None) -> tuple[float, bool]:
    """Update one stage. Returns the gain that the full step promised, and whether any step held.

    Fills in the stage's share of `variances`, the diagonal of the inverse information.
    """
    direction, promised = np.zeros(len(position.coefficients)), 0.0
    for system in position.systems(stage):
        factor = system.factorise(position.evaluation, position.penalty)
        if not factor.valid:
            raise NotApplicableError(UNDETERMINED)
        gradient = system.gradient(position.evaluation, position.coefficients, position.penalty)
        direction[system.index] = step = factor.solve(gradient)
        promised += float(gradient @ step) / 2
        if variances is not None:
            variances[system.index] = factor.inverse_diagonal()

    before = position.evaluation.parts
    rounding = 1e-14 * np.abs(before).sum()
    for halvings in range(_MAX_HALVINGS):
        coefficients = position.coefficients + direction
        values = position.values_at(coefficients, stage)
        evaluation = position.likelihood.at(values)
        roughening = position.penalty @ (direction * (position.coefficients + direction / 2))
        gain = np.sum(evaluation.parts - before) - roughening
        # Asking for a share of the promise stops steps that jump to and fro across the mode.
        if np.isfinite(gain) and gain >= promised / 4 / 2**halvings - rounding:
            position.move(coefficients, values, evaluation)
            return promised, True
        direction /= 2
    return promised, False


class _Smoothness:
    """Fellner-Schall updates, lengthened for as long as they keep their direction."""

    def __init__(self, position: Position) -> None:
        self.position = position
        self.settled = not position.penalised
        self.edf = position.ranks.astype(np.float64)
        self.last_step = np.zeros(len(self.edf))
        self.stretch = np.ones(len(self.edf))
        self.most_stretch = np.full(len(self.edf), 64.0)
        # At the upper limit a spline has 1e-4 degrees of freedom beyond its unpenalised part.
        information = position.information_scale * position.values.shape[1]
        self.limits = 1e-10 * information, 1e4 * information

    @property
    def total_edf(self) -> float:
        return float(len(self.position.coefficients) - self.position.ranks.sum() + self.edf.sum())

    def update(self, variances: Array) -> None:
        position = self.position
        edf = np.maximum(position.sum_by_spline(1 - position.penalty * variances), 1e-12)
        roughness = np.maximum(position.sum_by_spline(position.coefficients**2), 1e-200)
        step = np.log(edf / roughness / position.smoothing)
        self.settled = bool(np.all(np.abs(edf - self.edf) < _EDF_TOLERANCE))
        self.edf = edf
        if self.settled:
            return
        onward = step * self.last_step > 0
        self.most_stretch = np.clip(self.most_stretch * np.where(onward, 1.15, 0.5), 1, 64)
        self.stretch = np.where(onward, np.minimum(self.most_stretch, 2 * self.stretch), 1)
        self.last_step = step
        factor = np.exp(np.clip(self.stretch * step, -2, 2))
        position.set_smoothing(np.clip(position.smoothing * factor, *self.limits))
