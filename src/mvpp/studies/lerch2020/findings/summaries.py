"""Other methods against the paper's, and its text against its scripts."""

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

from mvpp._core.rows import marked_label, method_label
from mvpp.report.colours import CRITICAL_VALUE
from mvpp.report.labels import parameter_label
from mvpp.studies.boxplots.findings import with_cell_labels
from mvpp.studies.findings import mean_within
from mvpp.studies.lerch2020.plan import PAPERS_METHODS

_FIVE = ["ecc-q", "ecc-s", "decc", "schaake", "gca"]
_SHOWN_SCORES = ["crps", "energy", "variogram-1"]


def challengers(*tables: pd.DataFrame) -> pd.DataFrame:
    rows = with_cell_labels(tables)
    outcomes = []
    for (_, _, score), of_cell in rows.groupby(["setting", "cell", "score"], sort=False):
        means = of_cell.pivot_table(index="repetition", columns="method", values="mean")
        rivals = means[means.columns.intersection(_FIVE)]
        for method in means.columns.difference(PAPERS_METHODS) if rivals.size else ():
            best = rivals[rivals.mean().idxmin()]
            # Rounded, or methods that share their quantiles would differ in the last digit.
            skill = (100 * (best - means[method]) / best.mean()).dropna().round(9)
            sign = mean_within(skill, low=0) if skill.any() else None
            better, worse = sign == "holds", sign == "does not hold"
            outcomes.append((marked_label(method), score, skill.mean(), better, worse))
    table = pd.DataFrame(outcomes, columns=["method", "score", "skill", "better", "worse"])
    aggregates = {
        "cells": ("skill", "size"),
        "with a lower mean": ("skill", lambda skill: (skill > 0).sum()),
        "significantly better": ("better", "sum"),
        "significantly worse": ("worse", "sum"),
        "least skill (%)": ("skill", "min"),
        "median skill (%)": ("skill", "median"),
        "most skill (%)": ("skill", "max"),
    }
    return table.groupby(["method", "score"]).agg(**aggregates).round(2).reset_index()


def text_versus_scripts(*tables: pd.DataFrame) -> pd.DataFrame:
    rows = with_cell_labels(
        [table.drop(columns=["restart", "squared"], errors="ignore") for table in tables]
    )
    rows = rows[rows["score"].isin(_SHOWN_SCORES)]
    found = []
    keys = ["setting", "cell", "score", "method"]
    for (setting, cell, score, method), both in rows.groupby(keys, sort=False):
        text, scripts = (both["dm"][both["variant"] == name] for name in ("paper", "authors-code"))
        if min(len(text), len(scripts)) < 2 or _side(text) == _side(scripts):
            continue
        if ttest_ind(text, scripts, equal_var=False).pvalue < 0.01:
            where = f"{parameter_label('setting', setting)}, {cell}"
            sides = [f"{_side(dm)} ({dm.mean():+.1f})" for dm in (text, scripts)]
            found.append((where, score, method_label(method), *sides))
    return pd.DataFrame(found, columns=["cell", "score", "method", "text", "scripts"])


def _side(dm: pd.Series) -> str:
    return ("worse", "not significant", "better")[
        np.searchsorted([-CRITICAL_VALUE, CRITICAL_VALUE], dm.mean())
    ]
