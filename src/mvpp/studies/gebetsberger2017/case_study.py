"""The paper's section 3 on a user's file: six models under blocked cross-validation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mvpp.data import Cases, Layout, read
from mvpp.data.schemes import Scheme
from mvpp.experiment.seeds import Seeds
from mvpp.margins import Emos, Margins
from mvpp.options import build
from mvpp.studies.gebetsberger2017.simulation import simulate
from mvpp.studies.gebetsberger2017.tables import FAMILIES, LOSSES, NAME, histogram_rows
from mvpp.studies.plan import Output
from mvpp.verification import intervals, pit_histogram, rank_histogram, ranks

_N_MEMBERS = 50


def cross_validate(
    *, data: str, layout: Mapping[str, Any], folds: int, n_cases: int, seed: int
) -> Output:
    """Scores and PIT histograms of every model, and the raw ensemble's errors."""
    dataset = read(Path(data), build(Layout, layout, owner="layout"))
    problems = list(dataset.problems.items())
    scores, histograms, notes = [], [], list(dataset.notes)
    for family, loss in product(FAMILIES, LOSSES):
        labels, pits = {"family": family, "loss": loss}, []
        for problem, cases in problems:
            margins = held_out_margins(cases, family, loss, folds)
            scores += [{"problem": problem} | labels | row for row in _verify(cases, margins)]
            pits.append(margins.cdf(cases.obs))
            notes += margins.warnings
        first = pit_histogram(pits[0][:, _first_dim(problems[0][1])])
        where = _describe(problems[0][1])
        histograms.append(histogram_rows(first, pooled=False, where=where, **labels))
        # The problems of one file have the same dims unless gaps removed some.
        pooled = np.concatenate([pit for pit in pits if pit.shape[1] == pits[0].shape[1]])
        histograms.append(histogram_rows(pit_histogram(pooled), pooled=True, where="all", **labels))
    tables = {
        "case-scores": pd.DataFrame(scores),
        "case-pit": pd.concat(histograms, ignore_index=True),
    }
    return Output(tables | _raw_errors(problems[0][1], n_cases, Seeds((seed, NAME))), notes)


def held_out_margins(cases: Cases, family: str, loss: str, folds: int) -> Margins:
    """Eqs. 5 to 7, with each block of cases forecast from the other blocks."""
    emos = Emos(family, loss, location="mean + harmonics(doy, 1)", scale="log(sd)")
    splits = Scheme(scheme="k-fold", folds=folds).splits(cases, first_test=0)
    return Margins.concatenate(
        [emos.fit(cases[split.train]).predict(cases[split.test]) for split in splits]
    )


def _verify(cases: Cases, margins: Margins) -> Iterator[dict[str, Any]]:
    lower, upper = margins.quantile([0.05, 0.95]).swapaxes(0, 1)
    central = intervals(cases.obs, lower, upper, level=0.9)
    by_case = {
        "crps": margins.crps(cases.obs),
        "log": margins.log_score(cases.obs),
        "width": central.width,
        "coverage": central.covered,
    }
    pit = margins.cdf(cases.obs)
    for dim, label in enumerate(cases.dims):
        yield {
            "dim": label,
            "lead": np.nan if cases.leads is None else cases.leads[dim],
            "reliability_index": pit_histogram(pit[:, dim]).reliability_index,
            **{name: values[:, dim].mean() for name, values in by_case.items()},
        }


def _first_dim(cases: Cases) -> int:
    return 0 if cases.leads is None else int(cases.leads.argmin())


def _describe(cases: Cases) -> str:
    dim = _first_dim(cases)
    if cases.leads is not None and len(set(cases.leads)) == cases.n_dims:
        return f"+{cases.leads[dim]:g} h"
    return cases.dims[dim]


def _raw_errors(cases: Cases, n_cases: int, seeds: Seeds) -> dict[str, pd.DataFrame]:
    """Forecasts against observations, and rank histograms, of the first dim and a simulation."""
    rng, dim = seeds.rng("raw errors"), _first_dim(cases)
    mean, log_sd, obs = simulate(n_cases, rng)
    members = None if cases.ensemble is None else cases.ensemble[:, :, dim]
    sources = {
        f"Data, {_describe(cases)}": (
            cases.mean[:, dim],
            cases.sd[:, dim],
            cases.obs[:, dim],
            members,
        ),
        "Simulation": (mean, np.exp(log_sd), obs, None),
    }
    tables = defaultdict(list)
    for source, (mean, sd, obs, members) in sources.items():
        if members is None:
            members = rng.normal(mean[:, None], sd[:, None], (len(obs), _N_MEMBERS))
        bias = mean - np.polyval(np.polyfit(mean, obs, 1), mean)
        histogram = rank_histogram(ranks(obs, members - bias[:, None], rng=rng), members.shape[1])
        tables["raw-errors"].append(pd.DataFrame({"source": source, "mean": mean, "obs": obs}))
        tables["raw-ranks"].append(histogram_rows(histogram, source=source))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}
