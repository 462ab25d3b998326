"""How the shared predictors' cost grows, and what `online` takes on the fetched data sets.

python benchmarks/predictors.py [DATASET ...]
"""

import sys
import tracemalloc

import numpy as np
from timing import cpu_seconds

from mvpp import Predictors, stages
from mvpp.data import Cases, read

BASELINE = {"cases": 500, "stations": 10, "leads": 8}


def simulated(cases: int, stations: int, leads: int) -> Cases:
    """Daily runs with ten members and three further predictors."""
    rng, shape = np.random.default_rng(1), (cases, stations * leads)
    station, lead = np.divmod(np.arange(shape[1]), leads)
    return Cases.from_ensemble(
        rng.normal(size=(cases, 10, shape[1])),
        obs=rng.normal(size=shape),
        coordinates={"station": tuple(map(str, station)), "lead": tuple(map(str, lead))},
        leads=6.0 * (lead + 1),
        times=np.datetime64("2010-01-01") + np.arange(cases),
        covariates={name: rng.normal(size=shape) for name in "abc"},
    )


def cost(cases: Cases) -> tuple[float, int]:
    """The CPU seconds and the peak of allocated bytes, to fit and compute the predictors."""

    def work() -> None:
        Predictors.fit(cases, "history").values(cases)

    seconds = cpu_seconds(work, repeats=2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main(datasets: list[str]) -> None:
    seconds, peak = cost(simulated(**BASELINE))
    print(f"{BASELINE}: {seconds:.3f} s, {peak / 1e6:.0f} MB")
    for size in BASELINE:
        growth = np.divide(
            cost(simulated(**BASELINE | {size: 10 * BASELINE[size]})), (seconds, peak)
        )
        print(f"ten times the {size:<9} time × {growth[0]:4.1f}   memory × {growth[1]:4.1f}")
    for name in datasets:
        options = {"margins.grid": "emos,online", "scoring.draws": 1}
        result = stages.compare(
            read(f"dataset:{name}"), methods=[], scores=["crps"], options=options, jobs=1
        )
        ours, emos = (
            result.comparison.evaluation.seconds[f"{m}+margins"] for m in ("online", "emos")
        )
        print(f"{name:<24} online {ours:5.2f} s   EMOS {emos:5.2f} s")


if __name__ == "__main__":
    main(sys.argv[1:])
