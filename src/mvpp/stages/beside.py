"""The finished ensembles of a comparison, matched to its problems before anything is fitted."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError
from mvpp._core.notes import Note
from mvpp.data import Cases, Dataset
from mvpp.data.blocks import Block, Start, first_from
from mvpp.data.schemes import PeriodError
from mvpp.evaluation.procedure import Procedure
from mvpp.stages.ensembles import Ensembles
from mvpp.stages.finished import Finished, SizeError, check_ensemble_name, listing
from mvpp.stages.numbering import numbered_like


class Beside(NamedTuple):
    """`members` are by problem and then by name."""

    members: dict[str, dict[str, Array]]
    notes: list[str]
    warnings: list[str]


def check_names(ensembles: Mapping[str, Any]) -> None:
    if not isinstance(ensembles, Mapping) or isinstance(ensembles, Ensembles):
        raise InputError('compare takes the ensembles by name, as in {"mine": ensembles}')
    for name in ensembles:
        check_ensemble_name(name)


def members_by_problem(
    ensembles: Mapping[str, Any], dataset: Dataset, procedure: Procedure, test_from: Start | None
) -> Beside:
    """An ensemble may have more than is tested, such as the training period; a note says so."""
    found = Beside(defaultdict(dict), [], [])
    if not ensembles:
        return found
    data, tested = list(dataset.problems.blocks.values()), _tested(dataset, procedure, test_from)
    numbers = sorted({int(key) for block, _ in tested.values() for key in block.keys})
    is_template = procedure.scoring.placement != "own"
    for name, source in ensembles.items():
        is_applied = isinstance(source, Ensembles)
        source = source.to_xarray() if is_applied else numbered_like(source, numbers)
        finished = Finished.read(source, dataset.layout, data)
        surplus: dict[str, list[str]] = {"problem": finished.other_problems(data)}
        for label, (block, size) in tested.items():
            try:
                answer = finished.answer(block, size, is_template=is_template, n_problems=len(data))
            except SizeError as error:
                raise InputError(f"{error}; --set scoring.size=N changes theirs") from None
            found.members[label][name] = answer.members
            for kind, labels in answer.surplus.items():
                surplus.setdefault(kind, []).extend(labels)
        texts = list(finished.notes)
        for kind, labels in surplus.items():
            if labels:
                left_out = listing(list(dict.fromkeys(labels)), kind)
                texts.append(f"Left out, as the methods are not tested on them: {left_out}.")
        if procedure.scoring.placement == "support-points":
            texts.append("it cannot use support points, so it keeps the quantiles")
        if procedure.crossed:
            texts.append("it has no place in the grid, so its gain is not split")
        found.notes.extend(Note(name, "warning", text) for text in texts)
        found.warnings.extend(f"{name}: {text}" for text in finished.warnings)
    return found


def _tested(
    dataset: Dataset, procedure: Procedure, test_from: Start | None
) -> dict[str, tuple[Block, int]]:
    """The test cases of each problem whose period is fit, and how many members they get."""
    tested = {}
    for label in dataset.problems:
        block = dataset.problems.usable(label)
        cases = cast(Cases, block.forecasts())
        try:
            first = procedure.training.splits(cases, first_from(block, test_from))[0].test[0]
        except PeriodError:
            continue
        size = procedure.scoring.size_for(cases)
        tested[label] = block.take_cases(np.arange(first, len(cases))), size
    return tested
