import numpy as np

import mvpp
from mvpp._core.arrays import Array, members_last
from mvpp._core.progress import reported

_SMOOTHING = 1e-3  # of |x|, in units of the error's sd, so that the loss has a gradient
_FEWEST_CASES = 10


@mvpp.register("mbm")
class MemberByMember(mvpp.Method):
    """Each member shifted and scaled, by minimum CRPS (Van Schaeybroeck and Vannitsem 2015).

    A member x becomes a + b mean + (c + d / MD) (x - mean), with MD the mean absolute difference
    of the members. The margins give only the lower bound, as 0 for rain. With gaps, each dim is
    fitted on its own cases, and one with too few takes a fit to all dims together.
    """

    label = "MBM"
    needs = ("members",)
    own_margins = True
    keeps_members = True
    with_gaps = "missing"

    def fit(self, train: mvpp.Training) -> None:
        parts, observed = (train.obs, *_parts(train)), ~np.isnan(train.obs)
        sparse = observed.sum(axis=0) < min(_FEWEST_CASES, len(observed))
        self.coefficients = np.empty((4, len(sparse)))
        for dim in reported("mbm", np.flatnonzero(~sparse)):
            own = (part[observed[:, dim], dim] for part in parts)
            self.coefficients[:, dim] = _minimise_crps(*own)
        if sparse.any():
            self.coefficients[:, sparse] = _minimise_crps(*(p[observed] for p in parts))[:, None]
            self.warnings = (
                f"{sparse.sum()} dims had too few observations in training, and took a fit to all "
                "dims together",
            )

    def predict(self, task: mvpp.Task, rng: np.random.Generator) -> Array:
        mean, difference, pattern = _parts(task)
        a, b, c, d = self.coefficients
        members = (a + b * mean)[:, :, None] + (c * difference + d)[:, :, None] * pattern
        return np.maximum(members.swapaxes(1, 2), task.margins.quantile(np.zeros(1)))


def _parts(period: mvpp.Task | mvpp.Training) -> tuple[Array, Array, Array]:
    """The mean, the mean difference, and `(case, dim, member)` deviations in its units."""
    members, mean = members_last(period.ensemble), period.covariates["mean"]
    size = members.shape[2]
    ranks = np.arange(1, size)
    difference = np.diff(np.sort(members)) @ (2 * ranks * (size - ranks) / size**2)
    pattern = (members - mean[:, :, None]) / np.where(difference > 0, difference, np.inf)[
        :, :, None
    ]
    return mean, difference, pattern


def _minimise_crps(obs: Array, mean: Array, difference: Array, pattern: Array) -> Array:
    from scipy.optimize import minimize

    unit = (obs - mean).std() or 1.0
    mean_unit, difference_unit = max(mean.std(), 1e-8 * unit), difference.mean() or 1.0
    target = (obs - obs.mean()) / unit
    location = np.column_stack([np.ones(len(obs)), (mean - mean.mean()) / mean_unit])
    spread = np.column_stack([difference / difference_unit, difference > 0])

    def crps(theta: Array) -> tuple[float, Array]:
        width = spread @ theta[2:]
        errors = (location @ theta[:2] - target)[:, None] + width[:, None] * pattern
        sizes = np.sqrt(errors**2 + _SMOOTHING**2)
        signs = errors / sizes
        by_width = np.einsum("cm,cm->c", signs, pattern) / pattern.shape[1] - 0.5
        gradient = np.concatenate([signs.mean(axis=1) @ location, by_width @ spread]) / len(obs)
        return sizes.mean() - width.mean() / 2, gradient

    start = np.array([0, (location[:, 1] * target).mean(), 0.5, 0.5])
    bounds = [(None, None)] * 2 + [(0, None)] * 2
    a, b, c, d = unit * minimize(crps, start, method="L-BFGS-B", jac=True, bounds=bounds).x
    slope = b / mean_unit
    return np.array([obs.mean() + a - slope * mean.mean(), slope, c / difference_unit, d])
