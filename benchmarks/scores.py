"""Speed and memory of the scores, against scoringrules. Run: python benchmarks/scores.py"""

import tracemalloc

import numpy as np
import scoringrules
from scipy.stats import ttest_rel
from timing import cpu_seconds, report

from mvpp import scores
from mvpp.verification import diebold_mariano

rng = np.random.default_rng(0)


def speed() -> None:
    obs = rng.normal(size=(1000, 5))
    ours = rng.normal(size=(1000, 5, 50)).swapaxes(1, 2)  # the layout of mvpp's own ensembles
    plain = np.ascontiguousarray(ours)
    b = cpu_seconds(lambda: scoringrules.es_ensemble(obs, plain))
    print(f"1000 cases, 50 members, 5 dims. B = scoringrules.es_ensemble = {b * 1e3:.0f} ms")
    print("The baseline is the same score in scoringrules.")
    tasks = {
        "energy": (lambda x: scores.energy(obs, x), lambda: scoringrules.es_ensemble(obs, plain)),
        "crps": (
            lambda x: scores.crps(obs, x),
            lambda: scoringrules.crps_ensemble(obs, plain, m_axis=1),
        ),
        "variogram, p = 0.5": (
            lambda x: scores.variogram(obs, x, p=0.5),
            lambda: scoringrules.vs_ensemble(obs, plain, p=0.5),
        ),
        "variogram, p = 1": (
            lambda x: scores.variogram(obs, x, p=1),
            lambda: scoringrules.vs_ensemble(obs, plain, p=1.0),
        ),
    }
    for name, (score, peer) in tasks.items():
        np.testing.assert_allclose(score(ours), peer(), rtol=1e-9)
        baseline = cpu_seconds(peer)
        for layout, ensemble in [("members last", ours), ("C order", plain)]:
            seconds = cpu_seconds(lambda score=score, x=ensemble: score(x), repeats=50)
            report(f"{name} ({layout})", seconds, baseline=baseline)
    first, second = rng.gamma(2, size=(2, 1000))
    seconds = cpu_seconds(lambda: diebold_mariano(first, second), repeats=200)
    baseline = cpu_seconds(lambda: ttest_rel(first, second), repeats=200)
    report("DM test (baseline: scipy's ttest_rel)", seconds, baseline=baseline)


def memory() -> None:
    for shape in [(100, 1000, 20), (730, 51, 200)]:
        obs, ensemble = rng.normal(size=shape[::2]), rng.normal(size=shape)
        print(f"{shape}, {ensemble.nbytes / 1e6:.0f} MB:")
        for score in (scores.crps, scores.energy, scores.variogram):
            seconds = cpu_seconds(lambda score=score, y=obs, x=ensemble: score(y, x), repeats=1)
            tracemalloc.start()
            score(obs, ensemble)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"  {score.__name__:<10} {seconds:6.2f} s {peak / 1e6:6.1f} MB more")


if __name__ == "__main__":
    speed()
    memory()
