from typing import Literal

import numpy as np

import mvpp
from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import kernel
from mvpp.methods.builtin._selecting import keep_least

# Past cases are compared so many at a time, after which only the nearest so far are kept.
_BLOCK = 256


@mvpp.register("sim-schaake")
class SimilaritySchaake(mvpp.Method):
    """The Schaake shuffle on the past cases with the most similar forecasts (Schefzik 2016).

    Similarity is the distance between ensemble means and sds, in units of each dim's climate sd.
    With `form="authors"` they keep their own units.
    """

    label = "SimSSh"
    needs = ("history",)
    with_gaps = "filled"

    def __init__(self, form: Literal["released", "authors"] = "released") -> None:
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
        chosen = np.empty(task.shape[:2], dtype=np.int64)
        room = np.empty((3, task.size + 2 * _BLOCK))
        by_coordinate, pool = np.array(past.T, order="C"), np.empty(room.shape[1], np.int64)
        known = np.array(history.known, dtype=np.int64)
        _find_nearest(by_coordinate, np.array(present, order="C"), known, chosen, pool, room)
        return mvpp.reorder(task.quantiles(), template=history.obs[chosen], rng=rng)


@kernel
def _find_nearest(
    past: Array, present: Array, known: Indices, chosen: Indices, pool: Indices, room: Array
) -> None:
    """For each case, its nearest known ones in the order of time, repeated if they are too few."""
    distances, costs, size = room[0], room[1], chosen.shape[1]
    for case in range(len(present)):
        pooled, limit = 0, np.inf
        for start in range(0, known[case], _BLOCK):
            length = min(_BLOCK, known[case] - start)
            for i in range(length):
                distances[i] = 0.0
            for coordinate in range(len(past)):
                values, own = past[coordinate, start:], present[case, coordinate]
                for i in range(length):
                    distances[i] += (values[i] - own) * (values[i] - own)
            for i in range(length):
                pool[pooled], costs[pooled] = start + i, distances[i]
                pooled += distances[i] <= limit
            if pooled >= size + _BLOCK or (pooled > size and start + length == known[case]):
                limit, pooled = keep_least(pool, costs, pooled, size, room[2]), size
        for member in range(size):
            chosen[case, member] = pool[member % pooled]
