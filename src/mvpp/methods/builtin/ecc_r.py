import numpy as np

import mvpp
from mvpp._core.arrays import Array
from mvpp._core.noise import random_noise


@mvpp.register("ecc-r")
class EccR(mvpp.Method):
    """A random sample of the margins in the raw ensemble's rank order (Schefzik et al. 2013)."""

    label = "ECC-R"
    needs = ("members",)
    random = True

    def predict(self, task: mvpp.Task, rng: np.random.Generator) -> Array:
        sample = task.margins.from_normal_scores(random_noise(rng, task.shape))
        return task.couple(sample, rng)
