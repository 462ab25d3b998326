"""Comparing methods on a user's own cases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvpp.data.cases import Cases, Times
from mvpp.errors import InputError
from mvpp.experiment.evaluation import Diagnostics, Evaluation, evaluate
from mvpp.experiment.parallel import in_parallel
from mvpp.experiment.procedure import Procedure
from mvpp.experiment.seeds import Seeds
from mvpp.experiment.summary import COLUMNS, require_reference, summarise


@dataclass(frozen=True)
class Comparison:
    """The test cases of all problems, pooled; `times` says when each was issued."""

    procedure: Procedure
    evaluation: Evaluation
    times: Times

    def summary(self) -> pd.DataFrame:
        rows = summarise(self.evaluation.scores, self.procedure.reference, self.times)
        return pd.DataFrame(rows, columns=COLUMNS)


def compare(
    problems: Mapping[str, Cases],
    procedure: Procedure,
    *,
    test_from: np.datetime64 | None,
    seed: int,
    diagnostics: Diagnostics | None = None,
    plugins: Sequence[str] = (),
    jobs: int | None = None,
    advance: Callable[[int], object] = lambda methods: None,
) -> Comparison:
    """Evaluate each problem on its own, and pool the scores. `advance` counts finished methods."""
    if (test_from is None) != (procedure.training.scheme == "k-fold"):
        raise InputError("give either --test-from DATE or --training k-fold, which tests all cases")
    shared = (procedure, test_from, seed, diagnostics)
    if len(problems) == 1:
        calls = [(problems, *problems, *shared, lambda: advance(1))]
    else:
        calls = [(problems, label, *shared, lambda: None) for label in problems]
    results = []
    for result in in_parallel(_evaluate_problem, calls, jobs=jobs, plugins=plugins):
        results.append(result)
        advance(len(procedure.methods) if len(problems) > 1 else 0)
    evaluation = Evaluation.concatenate([evaluation for evaluation, _ in results])
    scored = [name for name, scores in evaluation.scores.items() if scores]
    require_reference(procedure.reference, scored, evaluation.notes)
    return Comparison(procedure, evaluation, np.concatenate([times for _, times in results]))


def _evaluate_problem(
    problems: Mapping[str, Cases],
    label: str,
    procedure: Procedure,
    test_from: np.datetime64 | None,
    seed: int,
    diagnostics: Diagnostics | None,
    on_method: Callable[[], object],
) -> tuple[Evaluation, Times]:
    cases = problems[label]
    if cases.times is None:
        raise InputError("the cases have no dates")
    first_test = 0 if test_from is None else int(np.searchsorted(cases.times, test_from))
    try:
        evaluation = evaluate(
            cases,
            first_test,
            procedure,
            Seeds((seed, label)),
            score_margins=True,
            diagnostics=diagnostics,
            on_method=on_method,
        )
    except InputError as error:
        first, last = np.datetime_as_string(cases.times[[0, -1]], "D")
        where = f"{label}: " if len(problems) > 1 else ""
        raise InputError(f"{where}{error} (the cases run from {first} to {last})") from None
    return evaluation, cases.times[evaluation.test]
