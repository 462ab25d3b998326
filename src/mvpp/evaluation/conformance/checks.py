"""What the checks of all kinds share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError, NotApplicableError
from mvpp._core.notes import Note
from mvpp._core.plugins import describe, places_in_plugins
from mvpp.data.cases import Cases, Positions
from mvpp.data.schemes import Split, verified_by_dim

SIZES = {"d": 3, "m": 12, "n_train": 120, "n_test": 30}
# Dated with two-day leads, undated with rolling margins, and with point masses and ties.
PROBLEMS = ("seasonal", "periodic", "censored-gev")
_CHANGE_FROM = (0, 10)

Checks = Mapping[str, Callable[[], object]]


@dataclass(frozen=True)
class Outcome:
    setting: str
    check: str
    verdict: Literal["ok", "FAILED", "skipped", "note"]
    detail: str = ""
    crashed: bool = False  # it FAILED by raising an error, before the check could judge it
    leaked: bool = False


class LeakError(InputError):
    """A forecast changed with what it must not see."""


def with_positions(cases: Cases) -> Cases:
    """As if the dims were stations, about 50 km apart and ever higher."""
    steps: Array = np.arange(cases.n_dims, dtype=float)
    return replace(cases, positions=Positions(48 + 0.4 * steps, 11 + 0.3 * steps, 300.0 * steps))


def run_checks(setting: str, checks: Checks) -> list[Outcome]:
    """Each check in turn, up to the first that fails. One that returns a text gives a note."""
    outcomes: list[Outcome] = []
    for check, run in checks.items():
        try:
            advice = run()
        except NotApplicableError as error:
            return [*outcomes, Outcome(setting, "all", "skipped", str(error))]
        except (Exception, SystemExit) as error:
            is_named = isinstance(getattr(error, "note", None), Note)
            detail = error.args[0].text if is_named else describe(error)
            if "read-only" in detail:
                return [*outcomes, Outcome(setting, "unmodified inputs", "FAILED", detail)]
            causes = {"crashed": _is_crash(error), "leaked": isinstance(error, LeakError)}
            return [*outcomes, Outcome(setting, check, "FAILED", detail, **causes)]
        if isinstance(advice, str):
            outcomes.append(Outcome(setting, check, "note", advice))
        else:
            outcomes.append(Outcome(setting, check, "ok"))
    return outcomes


def _is_crash(error: BaseException) -> bool:
    """Whether it began as a bug or inside a plugin, and not as mvpp's verdict on what that gave."""
    if not isinstance(error, InputError) or places_in_plugins(error):
        return True
    return error.__cause__ is not None and _is_crash(error.__cause__)


def require_equal(first: Array, second: Array) -> None:
    if not np.array_equal(first, second):
        raise InputError("two runs with one seed differ; take all random numbers from rng")


def require_no_leak(
    forecast: Callable[[Cases], Array], cases: Cases, split: Split, rule: str
) -> None:
    """Change what test cases cannot know; `forecast` gives a row for each test case."""
    original = forecast(cases)
    known = verified_by_dim(cases, cases[split.test], split.test)
    other = 2 * cases.obs[::-1, ::-1] + [1, 0, 3]
    for case in _CHANGE_FROM:
        unknown = np.arange(len(cases))[:, None] >= known[case]
        changed = forecast(replace(cases, obs=np.where(unknown, other, cases.obs)))
        differs = (changed != original)[: case + 1].any(axis=1)
        if differs.any():
            raise LeakError(
                f"the forecast for test case {differs.argmax()} changed with observations "
                f"unknown when it was issued; case i may use {rule}"
            )
