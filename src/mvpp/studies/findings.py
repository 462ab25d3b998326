"""Verdicts on a paper's claims, in the form that every study's last table takes."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

Verdict = Literal["holds", "does not hold", "too few repetitions"]

# Fewer repetitions than this give no usable estimate of their own spread.
_FEWEST = 3


class Finding(NamedTuple):
    claim: str
    statistic: str
    verdict: Verdict


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    return pd.DataFrame(list(findings), columns=Finding._fields)


def mean_within(values: ArrayLike, low: float = -np.inf, high: float = np.inf) -> Verdict:
    """Whether the mean that repetitions estimate is between the bounds, by its 95 % interval."""
    values = np.asarray(values, dtype=np.float64)
    if len(values) < _FEWEST:
        return "too few repetitions"
    margin = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    least, most = values.mean() - margin, values.mean() + margin
    if low <= least and most <= high:
        return "holds"
    return "does not hold" if most < low or high < least else "too few repetitions"


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a claim that all of several things are so."""
    found = set(verdicts)
    if "does not hold" in found:
        return "does not hold"
    return "holds" if found == {"holds"} else "too few repetitions"
