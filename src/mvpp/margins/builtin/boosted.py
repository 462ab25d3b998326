from dataclasses import dataclass
from typing import Literal

import numpy as np

import mvpp
from mvpp._core.arrays import Array
from mvpp._core.options import check_count, check_share
from mvpp._core.progress import reported
from mvpp.data import Cases, Forecasts
from mvpp.distributions import Family, terms
from mvpp.margins import MarginHistory, Margins
from mvpp.margins.builtin._predictors import PredictorModel, observed_in
from mvpp.regression.inputs import centre_and_unit

_FEWEST_CASES, _MOST_ITERATIONS, _HARMONICS = 10, 100_000, 2
_MOST_HALVINGS = 20
_LEAST_LOG_SCALE = -12.0  # reached only where the observations are constant or forecast exactly


@mvpp.register_margins("boosted")
@dataclass(eq=False, kw_only=True)
class BoostedEmos(PredictorModel):
    """EMOS that picks its predictors by non-homogeneous boosting (Messner et al. 2017).

    In each dim, the location and the log scale are linear in all standardised predictors. Each of
    at most `iterations` moves one coefficient by the share `step` of its gradient, and the AIC says
    where to stop.
    """

    label = "Boosted EMOS"

    loss: Literal["log", "crps"] = "log"
    step: float = 0.05
    iterations: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        check_share("step", self.step)
        check_count("iterations", self.iterations, 1, _MOST_ITERATIONS)

    def fit(self, train: Cases, rng: np.random.Generator) -> None:
        obs = self.prepare(train)
        self.keep_two_parameters()
        self.names, values = self.predictors(train, _HARMONICS)
        groups, fit_of = self.local_groups(obs, _FEWEST_CASES)
        rows = [observed_in(obs, dims) for dims in groups]
        fits = [
            self._fit_one(values[at], obs[at], self.families[at[1][0]])
            for at in reported("boosted", rows)
        ]
        self.fits = {key: np.array([fit[key] for fit in fits])[fit_of] for key in fits[0]}

    def _fit_one(self, values: Array, obs: Array, family: Family) -> dict[str, Array]:
        centre, unit = centre_and_unit(values)
        level, spread = obs.mean(), obs.std() if np.ptp(obs) > 0 else 1.0
        _, _, lower, upper = family.support
        standard = Family(family.name, (lower - level) / spread, (upper - level) / spread)
        design = np.vstack([np.ones(len(obs)), ((values - centre) / unit).T])
        path, aic = boost(
            (obs - level) / spread, design, standard, self.loss, self.step, self.iterations
        )
        return {
            "coefficients": path[aic.argmin()],
            "centre": centre,
            "unit": unit,
            "level": np.array(level),
            "spread": np.array(spread),
            "least": design[1:].min(axis=1),
            "most": design[1:].max(axis=1),
        }

    def predict(self, forecasts: Forecasts, history: MarginHistory) -> Margins:
        fits = self.fits
        scores = (self.predictors(forecasts, _HARMONICS)[1] - fits["centre"]) / fits["unit"]
        # An exponential must not be extrapolated: one flood would get an absurd scale.
        within = scores.clip(fits["least"], fits["most"])
        location, log_scale = (
            own[:, 0] + (values * own[:, 1:]).sum(axis=2)
            for values, own in zip(
                (scores, within), fits["coefficients"].swapaxes(0, 1), strict=True
            )
        )
        scale = np.exp(np.maximum(log_scale, _LEAST_LOG_SCALE))
        return self.margins(fits["level"] + fits["spread"] * location, fits["spread"] * scale)

    def summary_table(self) -> dict[str, list[object]]:
        slopes = self.fits["coefficients"][:, :, 1:]
        table: dict[str, list[object]] = {"predictor": list(self.names)}
        for row, name in enumerate(("location", "log scale")):
            table[f"dims with it in the {name}"] = (slopes[:, row] != 0).sum(axis=0).tolist()
            table[f"mean slope of the {name}"] = slopes[:, row].mean(axis=0).round(3).tolist()
        return table


def boost(
    obs: Array, design: Array, family: Family, loss: str, step: float, iterations: int
) -> tuple[Array, Array]:
    """The `(iteration, 2, term)` coefficients of location and log scale from 0 on, and their AIC.

    `design` is `(term, case)`. A step that would raise the loss is halved.
    """
    support, parameters = family.support, np.zeros((3, len(obs)))

    def evaluate(linear: Array, name: str = loss) -> tuple[float, Array]:
        """The summed loss, and each case's derivatives in location and log scale."""
        parameters[0], parameters[1] = linear[0], np.exp(linear[1].clip(_LEAST_LOG_SCALE, 50))
        table = np.empty((terms.N_TERMS, len(obs)))
        family.kernel(name)(obs, parameters, support, table)
        table[terms.GRADIENT + terms.SCALE] *= parameters[1] * (linear[1] > _LEAST_LOG_SCALE)
        return table[terms.LOSS].sum(), table[terms.GRADIENT : terms.GRADIENT + 2]

    linear, path = np.zeros((2, len(obs))), [np.zeros((2, len(design)))]
    total, gradient = evaluate(linear)
    log_losses = [evaluate(linear, "log")[0]]
    for _ in range(iterations):
        products, proposals = gradient @ design.T / len(obs), []
        for row, term in enumerate(np.abs(products).argmax(axis=1)):
            change = -step * products[row, term]
            for _ in range(_MOST_HALVINGS):
                moved = linear.copy()
                moved[row] += change * design[term]
                found = evaluate(moved)
                if found[0] < total:
                    proposals.append((*found, moved, (row, term), change))
                    break
                change /= 2
        if not proposals:
            break
        total, gradient, linear, position, change = min(proposals, key=lambda each: each[0])
        path.append(path[-1].copy())
        path[-1][position] += change
        log_losses.append(total if loss == "log" else evaluate(linear, "log")[0])
    return np.array(path), 2 * np.array(log_losses) + 2 * np.count_nonzero(path, axis=(1, 2))
