"""Working through a data set's problems, each with its own test period."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from mvpp._core.errors import InputError
from mvpp.data.blocks import Block, Start, first_from
from mvpp.data.cases import Cases
from mvpp.data.dataset import CasesByProblem, Dataset
from mvpp.data.fingerprints import fingerprint
from mvpp.data.schemes import PeriodError
from mvpp.evaluation.parallel import in_parallel
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.seeds import digest

Result = TypeVar("Result")


def with_defaults(dataset: Dataset, options: Mapping[str, Any] | None) -> dict[str, Any]:
    """`options` over the data set's own. Another family also overrides what went with the first."""
    given, own = dict(options or {}), dict(dataset.options)
    if "margins.family" in given:
        own = {key: value for key, value in own.items() if not key.startswith("margins.")}
    if isinstance(families := own.get("margins.family"), Mapping):  # --select may leave some out
        blocks = dataset.forecasts.blocks.values()
        parts = (
            each for b in blocks for each in (b.dims, b.group.values(), *b.coordinates.values())
        )
        labels = {"*"}.union(*parts)
        own["margins.family"] = {key: name for key, name in families.items() if key in labels}
    return own | given


def most_dims(problems: CasesByProblem[Cases]) -> int:
    return max(len(block.dims) for block in problems.blocks.values())


def fingerprint_of(problems: CasesByProblem[Cases], test_from: Start | None) -> str:
    """Of a task of the benchmark, this is the task's own."""
    found = {}
    for label in problems:
        block = problems.usable(label)
        found[label] = fingerprint(cast(Cases, block.forecasts()), first_from(block, test_from))
    first, *others = found.values()
    return digest(found)[: len(first)] if others else first


def issue_times(block: Block) -> np.ndarray:
    """The cases' times, or their numbers."""
    return block.keys.astype("datetime64[s]") if block.dated else block.keys


def located(error: InputError, block: Block) -> InputError:
    """`error`, with the problem that it arose in and that problem's period."""
    where = f"{block.label}: " if block.group else ""
    first, last = (block.case_label(key) for key in block.keys[[0, -1]])
    kind = PeriodError if isinstance(error, PeriodError) else InputError
    return kind(f"{where}{error} (the cases run from {first} to {last})")


def for_each_problem(
    work: Callable[..., Result],
    problems: CasesByProblem[Cases],
    procedure: Procedure,
    *shared: Any,
    jobs: int | None,
    progress: Callable[[float], object],
    keywords: Mapping[str, Mapping[str, Any]] | None = None,
) -> tuple[dict[str, Result], list[str]]:
    """`work(problem, procedure, *shared)` by label, and notes on problems whose period is unfit.

    Stations open and close, so that is an error only if it is so for all. `keywords` has, by
    label, further arguments for that problem alone.
    """
    for block in problems.blocks.values():
        _require_interval(block)
    works = {label: partial(work, **(keywords or {}).get(label, {})) for label in problems}
    calls = [
        (works[label], problems.only(label), _for_problem(procedure, problems, label), *shared)
        for label in problems
    ]
    results, refusals = {}, []
    for label, result in zip(problems, in_parallel(_attempt, calls, jobs=jobs), strict=True):
        if isinstance(result, PeriodError):
            refusals.append(result)
        else:
            results[label] = result
        progress(1 / len(problems))
    if not results:
        raise refusals[0]
    return results, [f"Left out {error}." for error in refusals]


def _require_interval(block: Block) -> None:
    if not block.dated and block.interval is None and block.lead_seconds().any():
        raise InputError(
            f"{block.source}: the cases are numbered and have lead times of up to "
            f"{block.lead_seconds().max() / 3600:g} h, so there is no telling which observations "
            "a forecast may learn from. Give the hours from one case to the next, as "
            "--interval 24, or give the cases dates"
        )


def _for_problem(procedure: Procedure, problems: CasesByProblem[Cases], label: str) -> Procedure:
    """Families and bounds may be given by a problem's label, not only by a dim's."""
    margins = dict(procedure.options.get("margins", {}))
    by_label = [o for o in ("family", "lower", "upper") if isinstance(margins.get(o), Mapping)]
    if not by_label:
        return procedure
    groups = {value for block in problems.blocks.values() for value in block.group.values()}
    for option in by_label:
        given = margins[option]
        margins[option] = {key: value for key, value in given.items() if key not in groups}
        if named := [given[key] for key in problems.blocks[label].group.values() if key in given]:
            margins[option]["*"] = named[0]
    return replace(procedure, options={**procedure.options, "margins": margins})


def _attempt(work: Callable[..., Result], *arguments: Any) -> Result | PeriodError:
    try:
        return work(*arguments)
    except PeriodError as error:
        return error
