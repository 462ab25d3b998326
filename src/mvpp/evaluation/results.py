"""What an evaluation gives: scores and diagnostics of each case, and how each row was made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.rows import Row
from mvpp.methods import Method, Task

# The row of the margins' closed-form scores. In a grid there is one for each, as `emos+margins`.
MARGINS = "margins"

# Row -> quantity -> an array whose first axis is the test case.
ByCase = dict[str, dict[str, Array]]


def is_margins(row: str) -> bool:
    return Row.parse(row).method == MARGINS


@dataclass(frozen=True)
class Diagnostics:
    """Further values for each case, such as ranks: of each row's first draw, and of margins.

    The observations that they are given have NaN for gaps. `of_fit` is shown each row's fitted
    method with its task and first draw, for a study that reports on the fit itself.
    """

    of_ensemble: Callable[[Array, Array, np.random.Generator], Mapping[str, Array]]
    of_margins: Callable[[Array, Task, np.random.Generator], Mapping[str, Array]]
    of_fit: Callable[[str, Method, Task, Array], object] | None = None


class Treatment(NamedTuple):
    """How one row was made, in words for a table. A stored table may not say what it saw."""

    margins: str
    margins_fitted: str
    dependence_fitted: str
    placement: str
    margins_see: str = ""
    dependence_sees: str = ""


@dataclass
class Evaluation:
    """Scores and diagnostics of the `test` cases, and `notes` on what was left out and why.

    Attributes
    ----------
    seconds
        Each row's CPU time for its fit and one ensemble. That of the row `margins` is for the
        shared margins, which the others leave out.
    views
        The scores under each placement that was asked for, the main one included.
    margin_tables
        Each margin model's `summary_table`, from the first fold or problem.
    candidate_weights
        Likewise, the `candidate_weights` of each.
    longest_lead
        The longest lead time in hours, from which the tests take their horizon; 0 if unknown.
    spacing
        The usual hours between numbered cases that have a clock, and otherwise 0.
    """

    test: Indices
    scores: ByCase = field(default_factory=dict)
    diagnostics: ByCase = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    views: dict[str, ByCase] = field(default_factory=dict)
    treatments: dict[str, Treatment] = field(default_factory=dict)
    margin_tables: dict[str, Mapping[str, list[Any]]] = field(default_factory=dict)
    candidate_weights: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    longest_lead: float = 0.0
    spacing: float = 0.0

    @classmethod
    def concatenate(cls, parts: Sequence["Evaluation"]) -> "Evaluation":
        """Join folds or problems, keeping what all of them have, so that the cases are common."""
        first, scores = parts[0], join_cases([part.scores for part in parts])
        return cls(
            np.concatenate([part.test for part in parts]),
            scores,
            join_cases([part.diagnostics for part in parts]),
            list(dict.fromkeys(note for part in parts for note in part.notes)),
            {name: sum(part.seconds.get(name, 0) for part in parts) for name in first.seconds},
            {v: join_cases([part.views.get(v, {}) for part in parts]) for v in first.views},
            {row: each for row, each in first.treatments.items() if row in scores},
            first.margin_tables,
            first.candidate_weights,
            longest_lead=max(part.longest_lead for part in parts),
            spacing=min(part.spacing for part in parts),
        )


def spacing(clock: Array | None) -> float:
    steps = np.zeros(0) if clock is None else np.diff(np.unique(clock))
    return float(np.median(steps)) if len(steps) else 0.0


def longest_lead(leads: Array | None) -> float:
    return 0.0 if leads is None else float(np.nanmax(leads, initial=0))


def join_cases(parts: Sequence[ByCase]) -> ByCase:
    """The rows and quantities that all `parts` have, with their cases in a row."""
    return {
        row: {
            name: np.concatenate([part[row][name] for part in parts])
            for name in quantities
            if all(name in part[row] for part in parts)
        }
        for row, quantities in parts[0].items()
        if all(row in part for part in parts)
    }
