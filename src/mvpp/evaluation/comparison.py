"""The scores of several problems, pooled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mvpp._core.arrays import Array
from mvpp.data.labels import abridged
from mvpp.evaluation.gains import split_gains
from mvpp.evaluation.inference import Inference
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.results import Evaluation, is_margins
from mvpp.evaluation.summary import COLUMNS, leading_score, require_reference, summarise
from mvpp.verification import ConfidenceSet


@dataclass(frozen=True)
class Comparison:
    """The test cases of all problems; `times` has when each was issued, or else its number.

    `finished` are the rows that stand beside the methods as ensembles that were made elsewhere.
    """

    procedure: Procedure
    evaluation: Evaluation
    times: np.ndarray
    finished: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Comparison on {len(self.times):,} test cases: {abridged([*self.evaluation.scores])}>"
        )

    @cached_property
    def inference(self) -> Inference:
        found = self.evaluation
        return Inference.of(self.times, found.longest_lead, self.procedure.scoring, found.spacing)

    @cached_property
    def warnings(self) -> list[str]:
        """Why its tests, intervals and ranks may not hold their level."""
        return self.inference.warnings(self.evaluation.scores, self.procedure.reference)

    def summary(self) -> pd.DataFrame:
        rows = summarise(self.evaluation.scores, self.procedure.reference, self.inference)
        return pd.DataFrame(rows, columns=COLUMNS)

    @property
    def leading_score(self) -> str:
        return leading_score(self.evaluation.scores[self.procedure.reference])

    @cached_property
    def confidence_sets(self) -> dict[str, ConfidenceSet]:
        """For each score that two methods have."""
        by_score = {score: self.by_method(score) for score in self.procedure.scores}
        return {
            score: self.inference.confidence_set(finite)
            for score, rows in by_score.items()
            if len(finite := {row: s for row, s in rows.items() if np.isfinite(s).all()}) > 1
        }

    @cached_property
    def gains(self) -> pd.DataFrame | None:
        """What `split_gains` gives, for a grid of margins."""
        return split_gains(self) if self.procedure.crossed else None

    def by_method(self, score: str) -> dict[str, Array]:
        """The score of each case, for each method that has it."""
        return {
            row: scores[score]
            for row, scores in self.evaluation.scores.items()
            if score in scores and not is_margins(row)
        }


def pool(procedure: Procedure, parts: Sequence[tuple[Evaluation, np.ndarray]]) -> Comparison:
    """Join each problem's evaluation and times. A method counts only if it ran on all of them."""
    evaluation = Evaluation.concatenate([evaluation for evaluation, _ in parts])
    scored = [name for name, scores in evaluation.scores.items() if scores]
    require_reference(procedure.reference, scored, evaluation.notes)
    return Comparison(procedure, evaluation, np.concatenate([times for _, times in parts]))
