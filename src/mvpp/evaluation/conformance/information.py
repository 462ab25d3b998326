"""The two rules of `--information`, checked by spoiling what a forecast must not see."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from mvpp._core.arrays import Array
from mvpp.data.cases import Cases
from mvpp.data.information import forecast_covariates
from mvpp.data.schemes import Split, verified_by_dim
from mvpp.evaluation.conformance.checks import LeakError, require_equal

Rule = Literal["forecasts", "history"]
RULES: tuple[Rule, ...] = ("forecasts", "history")
SETTING = "seasonal"  # dated, with two-day leads

_LAST_CHECKED = 10


def check_name(rule: Rule) -> str:
    return f"keeps to --information {rule}"


def with_covariates(cases: Cases) -> Cases:
    """`cases` with a further predictor, and with the newest observation as another."""
    known = verified_by_dim(cases, cases, np.arange(len(cases)))
    newest = np.where(known > 0, np.take_along_axis(cases.obs, known - 1, axis=0), cases.mean)
    noise = np.random.default_rng(1).normal(size=cases.obs.shape)
    further = {"hint": cases.obs - cases.mean + 2 * noise, "present_value": newest}
    return replace(cases, covariates={**cases.covariates, **further})


def require_rule(
    rule: Rule, forecast: Callable[[Cases], Array], cases: Cases, split: Split
) -> None:
    """Raise a `LeakError` if the first test forecasts change with what `rule` hides from them.

    `forecast` fits anew to the cases that it is given, and gives a row for each test case.
    """
    count = min(_LAST_CHECKED + 1, len(split.test))
    original = forecast(cases)[:count]

    def differs(other: Array) -> bool:
        return not np.allclose(other, original, 1e-9, 1e-12, equal_nan=True)

    def changes(spoilt: Cases) -> bool:
        return differs(forecast(spoilt)[:count])

    without_obs = _with_other_obs(cases, split, rule, count - 1)
    if not changes(_with_other_runs(without_obs, split.test[count - 1])):
        return
    if differs(again := forecast(cases)[:count]):  # then a change says nothing of what it saw
        require_equal(again, original)
    if not changes(without_obs):
        raise LeakError("a forecast changed with runs that were issued after it")
    if rule == "forecasts":
        raise LeakError("a forecast changed with observations of the test period")
    raise LeakError("a forecast changed with observations that were unknown when it was issued")


def _with_other_obs(cases: Cases, split: Split, rule: Rule, last: int) -> Cases:
    positions, covariates = np.arange(len(cases)), dict(cases.covariates)
    if rule == "history":
        known = verified_by_dim(cases, cases[split.test], split.test)[last]
        hidden = positions[:, None] >= known
    else:
        hidden = ~np.isin(positions, split.train)[:, None]
        for name in set(covariates) - set(forecast_covariates(cases)):
            covariates[name] = _other(covariates[name], positions[:, None] >= split.test[0])
    return replace(cases, obs=_other(cases.obs, hidden), covariates=covariates)


def _with_other_runs(cases: Cases, last: int) -> Cases:
    """The runs after the case `last` change places with the first ones, covariates and all."""
    positions = np.arange(len(cases))
    taken = np.where(positions > last, positions - last - 1, positions)
    return replace(
        cases,
        mean=cases.mean[taken],
        sd=cases.sd[taken],
        ensemble=None if cases.ensemble is None else cases.ensemble[taken],
        covariates={name: values[taken] for name, values in cases.covariates.items()},
    )


def _other(values: Array, hidden: np.ndarray) -> Array:
    """Where `hidden`, each dim's values in reverse order, so that they keep to any bounds."""
    return np.where(hidden, values[::-1], values)
