"""Fitting and sampling conditional vines.

The baselines of the fits are single runs of the R package boostCopula 0.1.0, recorded on one core
of a shared two-core AMD EPYC virtual machine; on other hardware the ratios are only a guide.
Sampling is timed against pyvinecopulib in the same run.
"""

import tracemalloc
from functools import partial

import numpy as np
import pyvinecopulib as pv
from timing import cpu_seconds, report

from mvpp.copulas import FAMILIES, PairCopula, Structure, Vine, fit_vine
from mvpp.studies.jobst2024.compute import FIGURE_1, draw_copula_data, draw_covariates
from mvpp.studies.jobst2024.plan import TRUTH

rng = np.random.default_rng(2024)

# The task, its vine, N and p, then boostCopula's seconds.
FITS = [
    ("pair copula", Structure.d_vine(2), 1000, 101, 2.93),
    ("pair copula", Structure.d_vine(2), 1000, 2001, 9.77),
    ("5-dim R-vine", FIGURE_1, 1000, 101, 32.86),
    ("5-dim D-vine", Structure.d_vine(5), 1826, 15, 43.31),
]

for task, structure, n, p, baseline in FITS:
    z = draw_covariates(rng, n, p, rho=0.2)
    families = ["gaussian"] if structure.n_dims == 2 else list(rng.choice(FAMILIES, 10))
    u = draw_copula_data(rng, structure, families, z)
    seconds = cpu_seconds(partial(fit_vine, u, z, structure=structure), repeats=3)
    report(f"fit {task}, N = {n}, p = {p}", seconds, baseline=baseline)

# pyvinecopulib gets the easier task: the same families with one constant tau of 1/3.
for name, families in [("Gaussian", ["gaussian"] * 10), ("five families", FAMILIES * 2)]:
    vine = Vine(Structure.d_vine(5), [PairCopula(family, TRUTH) for family in families])
    parameters = {"gaussian": 0.5, "clayton": 1.0, "gumbel": 1.5}
    copulas = iter(
        pv.Bicop(
            getattr(pv.BicopFamily, family.rstrip("12")),
            180 if family.endswith("2") else 0,
            np.array([[parameters[family.rstrip("12")]]]),
        )
        for family in families
    )
    trees = [[next(copulas) for _ in tree] for tree in vine.structure.trees]
    peer = pv.Vinecop.from_structure(pv.DVineStructure([1, 2, 3, 4, 5]), pair_copulas=trees)
    baseline = cpu_seconds(partial(peer.sample, 50_000))
    seconds = cpu_seconds(partial(vine.sample, 50, draw_covariates(rng, 1000, 6, 0.2), rng=rng))
    report(f"draw 1000 cases x 50 members, {name}", seconds, baseline=baseline)

tracemalloc.start()
vine.sample(10_000, draw_covariates(rng, 366, 6, 0.2), rng=rng)
peak = tracemalloc.get_traced_memory()[1] / 1e6
print(f"draw 366 cases x 10,000 members: peak of {peak:.0f} MB allocated")
