import numpy as np

import mvpp
from mvpp._core.arrays import Array
from mvpp.methods.builtin._forms import Form
from mvpp.methods.builtin._nearest import nearest


@mvpp.register("sim-schaake")
class SimilaritySchaake(mvpp.Method):
    """The Schaake shuffle on the past cases with the most similar forecasts (Schefzik 2016).

    Similarity is the distance between ensemble means and sds, in units of each dim's climate sd.
    With `form="authors"` they keep their own units.
    """

    label = "SimSSh"
    needs = ("history",)
    case_by_case = True
    with_gaps = "filled"

    def __init__(self, form: Form = "mvpp") -> None:
        self.form = form

    def fit(self, train: mvpp.Training) -> None:
        scaled = (np.ptp(train.obs, axis=0) > 0) & (self.form != "authors")
        self.unit = np.where(scaled, train.obs.std(axis=0), 1.0)

    def predict(self, task: mvpp.Task, rng: np.random.Generator) -> Array:
        history = task.history
        past, present = (
            np.hstack([period.covariates[name] / self.unit for name in ("mean", "sd")])
            for period in (history, task)
        )
        chosen = nearest(past, present, history.known, task.size)
        return mvpp.reorder(task.quantiles(), template=history.obs[chosen], rng=rng)
