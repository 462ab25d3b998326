"""Posterior samples of additive models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError, NotApplicableError
from mvpp._core.options import check_count
from mvpp._core.progress import reported
from mvpp.regression.additive.blocks import UNDETERMINED, BlockSystem, Factor, Position
from mvpp.regression.additive.chains import r_hat
from mvpp.regression.additive.likelihood import Estimate, Likelihood, LikelihoodValue, Stage
from mvpp.regression.additive.predictors import Predictor
from mvpp.regression.additive.scoring import Scoring

# Shape and scale of the inverse gamma prior of a smoothing variance, in units of one case's noise.
_PRIOR = 1e-3
MAX_R_HAT = 1.1
_COUNTS = {
    "iterations": (1, 1_000_000),
    "burn_in": (0, 1_000_000),
    "thin": (1, 1_000_000),
    "chains": (1, 100),
    "seed": (0, None),
}


@dataclass(frozen=True)
class Mcmc:
    """Gibbs sampling where a block's conditional is Gaussian, and Metropolis-Hastings elsewhere.

    A proposal is normal, with the mean and precision of one step of Fisher scoring (the IWLS
    proposal of Gamerman 1997). Unpenalised coefficients have flat priors, splines Gaussian ones,
    and smoothing variances inverse gamma ones. Chains start at the penalised likelihood
    estimate. The fit's coefficients are posterior means.

    Parameters
    ----------
    iterations, burn_in, thin
        Each chain's length, how many of its first sweeps are dropped, and the spacing of the rest.
    chains
        The number of chains.
    seed
        The seed of the random numbers.
    """

    iterations: int = 1200
    burn_in: int = 200
    thin: int = 1
    chains: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (least, most) in _COUNTS.items():
            check_count(name, getattr(self, name), least, most)
        if len(self._kept) < 8:
            raise InputError(
                f"iterations={self.iterations}, burn_in={self.burn_in} and thin={self.thin} "
                f"leave {len(self._kept)} draws, but at least 8 are needed"
            )

    @property
    def _kept(self) -> range:
        return range(self.burn_in, self.iterations, self.thin)

    def run(
        self, likelihood: Likelihood, predictors: Sequence[Predictor], start: Array
    ) -> Estimate:
        position = Position(likelihood, predictors, start)
        Scoring(tolerance=1e-3).maximise(position)
        mode = position.coefficients, position.values
        draws = np.empty((self.chains, len(self._kept), len(position.coefficients)))
        verdicts: list[bool] = []
        for chain, rng in zip(
            draws, np.random.default_rng(self.seed).spawn(self.chains), strict=True
        ):
            position.move(*mode)
            for iteration in reported("Markov chain", range(self.iterations)):
                _draw_smoothing(position, rng)
                for stage in likelihood.sampling_stages:
                    verdicts += _draw_stage(position, stage, rng)
                if iteration in self._kept:
                    chain[self._kept.index(iteration)] = position.coefficients
        mixed = bool(np.all(r_hat(draws) < MAX_R_HAT))
        draws = position.in_design(draws)
        return Estimate(
            draws.mean(axis=(0, 1)),
            self.iterations,
            mixed,
            draws=draws,
            acceptance=float(np.mean(verdicts)) if verdicts else 1.0,
        )


def _draw_smoothing(position: Position, rng: np.random.Generator) -> None:
    roughness = position.sum_by_spline(position.coefficients**2)
    rate = _PRIOR / position.information_scale + roughness / 2
    position.set_smoothing(rng.gamma(_PRIOR + position.ranks / 2) / rate)


def _draw_stage(position: Position, stage: Stage, rng: np.random.Generator) -> list[bool]:
    """Update each block of `stage`. Returns whether each Metropolis-Hastings proposal held."""
    systems = position.systems(stage)
    current, proposed = position.coefficients, position.coefficients.copy()
    forward = []
    for system in systems:
        factor, centre = _proposal(system, position.evaluation, current, position.penalty)
        if not factor.valid:
            raise NotApplicableError(UNDETERMINED)
        deviation = factor.colour(rng.standard_normal(len(centre)))
        proposed[system.index] = centre + deviation
        forward.append(factor.log_density(deviation))
    values = position.values_at(proposed, stage)
    evaluation = position.likelihood.at(values)
    if all(block.quadratic for block in stage):
        position.move(proposed, values, evaluation)
        return []

    gains = np.sum(evaluation.parts - position.evaluation.parts, axis=1)
    roughening = position.penalty * (proposed**2 - current**2) / 2
    verdicts = []
    for system, density in zip(systems, forward, strict=True):
        part, index = system.block.part, system.index
        log_ratio = (gains.sum() if part is None else gains[part]) - roughening[index].sum()
        accepted = False
        if np.isfinite(log_ratio):
            factor, centre = _proposal(system, evaluation, proposed, position.penalty)
            if factor.valid:
                log_ratio += factor.log_density(current[index] - centre) - density
                accepted = bool(log_ratio > -rng.exponential())
        verdicts.append(accepted)
    for system, accepted in zip(systems, verdicts, strict=True):
        if not accepted:
            proposed[system.index] = current[system.index]
    if all(verdicts):
        position.move(proposed, values, evaluation)
    elif any(verdicts):
        position.move(proposed, position.values_at(proposed, stage))
    return verdicts


def _proposal(
    system: BlockSystem, evaluation: LikelihoodValue, coefficients: Array, penalty: Array
) -> tuple[Factor, Array]:
    """The factorised precision and the mean of the proposal from `coefficients`."""
    factor = system.factorise(evaluation, penalty)
    step = factor.solve(system.gradient(evaluation, coefficients, penalty))
    return factor, coefficients[system.index] + step
