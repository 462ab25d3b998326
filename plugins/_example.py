"""A worked example. Copy it to a name without the leading underscore, and run `snakemake`."""

import numpy as np

import mvpp


@mvpp.register("error-shuffle")
class ErrorShuffle(mvpp.Method):
    """Quantiles in the rank order of the latest forecast errors."""

    needs = ("history",)  # gives task.history; also: "members", "dates", "continuous"
    random = False  # True would score the mean of ten draws
    with_gaps = "filled"  # missing past observations are filled by a draw

    def predict(self, task, rng):
        history = task.history
        errors = history.obs - history.covariates["mean"]
        # Case i may use the first known[i] past cases, and no more. Short pasts repeat.
        known = history.known[:, None]
        latest = known - 1 - np.arange(task.size) % known
        return mvpp.reorder(task.quantiles(), template=errors[latest], rng=rng)
