"""The simulations of section 3: single pair copulas, and the vine of Fig. 1."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from mvpp.arrays import Array
from mvpp.copulas import FAMILIES, Boosting, Edge, PairCopula, Structure, Vine, fit_pair, fit_vine
from mvpp.experiment.seeds import Seeds
from mvpp.studies.jobst2024.options import COEFFICIENTS, TRUTH
from mvpp.studies.plan import Output

Row = dict[str, Any]

N_INFORMATIVE = len(TRUTH) - 1

FIGURE_1 = Structure(
    5,
    (
        *(Edge(0, 1), Edge(0, 2), Edge(0, 3), Edge(3, 4)),
        *(Edge(1, 3, (0,)), Edge(2, 3, (0,)), Edge(0, 4, (3,))),
        *(Edge(1, 2, (0, 3)), Edge(2, 4, (0, 3))),
        Edge(1, 4, (0, 2, 3)),
    ),
)


def draw_covariates(rng: np.random.Generator, n: int, p: int, rho: float) -> Array:
    """`(n, p - 1)` standard normal covariates with the correlations rho^|i - j|."""
    columns = rng.standard_normal((p - 1, n))
    columns[1:] *= np.sqrt(1 - rho**2)
    for column in range(1, p - 1):
        columns[column] += rho * columns[column - 1]
    return columns.T


def draw_copula_data(
    rng: np.random.Generator, structure: Structure, families: Sequence[str], z: Array
) -> Array:
    """One case for each row of `z`, with the predictor of eq. 3.1 on every edge."""
    vine = Vine(structure, [PairCopula(family, np.array(TRUTH)) for family in families])
    return vine.sample(1, z[:, :N_INFORMATIVE], rng=rng)[:, 0]


def run_batch(*, seed: int, folds: int, work: Sequence[Mapping[str, Any]]) -> Output:
    """The tables `pairs` and `vines` for each scenario, rho and repetition in `work`."""
    pairs: list[Row] = []
    vines: list[Row] = []
    for unit in work:
        key = {name: unit[name] for name in ("n", "p", "rho", "repetition")}
        seeds = Seeds((seed, "jobst2024", key))
        z = draw_covariates(seeds.rng("covariates"), unit["n"], unit["p"], unit["rho"])
        pairs += [key | row for row in _pairs(seeds, z, unit["fits"], unit["selections"], folds)]
        if unit["vine"]:
            vines += [key | row for row in _vine(seeds.rng("vine"), z)]
    return Output({"pairs": pd.DataFrame(pairs), "vines": pd.DataFrame(vines)})


def _pairs(
    seeds: Seeds,
    z: Array,
    fits: Sequence[Literal["aic", "cv"]],
    selections: Sequence[str],
    folds: int,
) -> Iterator[Row]:
    for family in FAMILIES:
        u = draw_copula_data(seeds.rng("pair", family), Structure.d_vine(2), [family], z)
        for stopping in fits:
            fit = fit_pair(u, z, boosting=Boosting(families=family, stopping=stopping, folds=folds))
            row = {"family": family, "stopping": stopping, "chosen": ""} | accuracy(fit, z)
            if stopping in selections:
                others = [name for name in FAMILIES if name != family]
                boosting = Boosting(families=others, stopping=stopping, folds=folds)
                row["chosen"] = min(fit, fit_pair(u, z, boosting=boosting), key=_aic).family
            yield row


def _aic(copula: PairCopula) -> float:
    assert copula.fit is not None
    return copula.fit.aic


def _vine(rng: np.random.Generator, z: Array) -> Iterator[Row]:
    families = {edge: FAMILIES[rng.integers(len(FAMILIES))] for edge in FIGURE_1.edges}
    u = draw_copula_data(rng, FIGURE_1, list(families.values()), z)
    informative = z[:, :N_INFORMATIVE]
    models = {"selected": fit_vine(u, z, structure=FIGURE_1)}
    for name, refit in (("specified", False), ("specified-ml", True)):
        boosting = Boosting(deselection=None, refit=refit)
        models[name] = fit_vine(
            u, informative, structure=FIGURE_1, boosting=boosting, families=families.__getitem__
        )
    for name, vine in models.items():
        for edge, pair in zip(FIGURE_1.edges, vine.pairs, strict=True):
            row = {"model": name, "tree": len(edge.given) + 1, "edge": edge.label(range(1, 6))}
            yield row | {"family": families[edge], "chosen": pair.family} | accuracy(pair, z)


def accuracy(copula: PairCopula, z: Array) -> Row:
    """How near a fit is to eq. 3.1. The intercept counts as an informative covariate."""
    assert copula.fit is not None
    true_tau = np.tanh(TRUTH[0] + z[:, :N_INFORMATIVE] @ TRUTH[1:])
    false_positives = np.count_nonzero(copula.coefficients[len(TRUTH) :])
    return dict(zip(COEFFICIENTS, copula.coefficients, strict=False)) | {
        "mae": np.abs(copula.tau(z[:, : len(copula.names)]) - true_tau).mean(),
        "iterations": copula.fit.iterations,
        "true_positives": copula.fit.df - false_positives,
        "false_positives": false_positives,
    }
