"""How an exhibit names its methods, which of them are the user's, and which values are best."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from mvpp._core.rows import OURS, is_users, marked_label, method_label
from mvpp.evaluation.results import Evaluation

LOWEST, HIGHEST = "lowest", "highest"


@dataclass(frozen=True)
class Marks:
    """What sets a figure's names or a table's cells apart.

    Attributes
    ----------
    labels
        What readers see, by the name to type.
    users
        The names to highlight.
    best
        `LOWEST` or `HIGHEST`, by the pattern of the columns in which that value is bold.
    groups
        Columns whose values divide a table into parts, each with its own best.
    """

    labels: Mapping[str, str] = field(default_factory=dict)
    users: Sequence[str] = ()
    best: Mapping[str, str] = field(default_factory=dict)
    groups: Sequence[str] = ()

    @classmethod
    def of_rows(cls, rows: Iterable[str]) -> "Marks":
        labels = {row: marked_label(row) for row in rows}
        return cls(labels, [row for row in labels if is_users(row)])

    @classmethod
    def of(cls, evaluation: Evaluation) -> "Marks":
        marks = cls.of_rows([*evaluation.scores, *evaluation.diagnostics])
        labels = marks.labels
        if not evaluation.treatments:
            # An ensemble that was made elsewhere may have any name, such as one of ours.
            labels = {row: method_label(row) for row in labels}
        # Figures find a row by its label, and `gca` has the same as an ensemble called "GCA".
        uses = Counter(labels.values())
        labels = {row: label if uses[label] == 1 else row for row, label in labels.items()}
        return replace(marks, labels=labels)

    def name_in(self, text: str) -> str | None:
        """The name that `text` is, or whose label it is, perhaps with a remark as in "GCA ‡"."""
        if text in self.labels:
            return text
        text = text.replace("-\n", "-").replace("\n", " ")  # as it was before it was wrapped
        return next((name for name, pattern in self._patterns if pattern.match(text)), None)

    def is_users(self, text: str) -> bool:
        return self.name_in(text) in self.users

    @cached_property
    def _patterns(self) -> list[tuple[str, re.Pattern[str]]]:
        names = sorted(self.labels, key=lambda name: -len(self.labels[name]))
        return [(n, re.compile(re.escape(self.labels[n]) + "($|,| [ ‡†(])")) for n in names]

    @property
    def users_labels(self) -> list[str]:
        return [self.labels.get(name, name) for name in self.users]

    def legend(self) -> str:
        sentences = []
        if self.best:
            sentences.append("The best values are bold.")
        if self.users:
            sentences.append("The user's own methods are highlighted.")
        if any(OURS in label for label in self.labels.values()):
            sentences.append(f"What is marked{OURS} was designed by the mvpp project.")
        return " ".join(sentences)


def key_table(marks: Iterable[Marks]) -> pd.DataFrame:
    """Each label that is more than its name and the mark of ours, beside that name."""
    names = {
        label: name
        for each in marks
        for name, label in each.labels.items()
        if label.removesuffix(OURS) != name
    }
    rows = sorted(names.items(), key=lambda item: item[0].lower())
    return pd.DataFrame(rows, columns=["label", "name to type"])
