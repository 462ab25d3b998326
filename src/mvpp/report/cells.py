"""A table's cells as readers see them, on a page and in LaTeX alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import pandas as pd

from mvpp.evaluation.diagnostics import OF_DIM
from mvpp.evaluation.results import is_margins
from mvpp.report.labels import column_texts
from mvpp.report.marks import LOWEST, Marks

# The columns that say whose row it is, and all that hold names to type.
ROW_COLUMNS = ("method", "entry", "model")
NAME_COLUMNS = (*ROW_COLUMNS, "margins", "score")
# CSV files keep these. For readers, the label says who made a method.
_OF_AUTHORS = ["by", "ours", "by this project"]
_NUMBER = r"[-+−]?(?:\d+(?:\.\d+)?(?:e[-+−]?\d+)?|inf)"
_NUMERIC = re.compile(rf"(?:[(\[<]?{_NUMBER}[*%,)\]]*|±|%|to)")
_EMPTY = ("", "–")


@dataclass(frozen=True)
class Cell:
    """`name` is what to type for the label in `text`. `best` is the bold start of `text`."""

    text: str
    name: str = ""
    is_users: bool = False
    best: str = ""

    @property
    def rest(self) -> str:
        return self.text.removeprefix(self.best)


@dataclass(frozen=True)
class Column:
    """One that `is_numeric` may hold several numbers in a cell, as in "1.2 (0.5, 2.0)"."""

    title: str
    is_numeric: bool
    cells: Sequence[Cell]


def table_columns(rows: pd.DataFrame, marks: Marks) -> list[Column]:
    """With labels for names, true minus signs, and the best values and the user's methods found."""
    if marks.labels:
        rows = rows.drop(columns=_OF_AUTHORS, errors="ignore")
    columns = []
    for key, values in rows.items():
        title, texts = str(key), column_texts(values.tolist())
        is_numeric = title not in NAME_COLUMNS[:2] and _are_numbers(texts)
        if is_numeric:
            bold = _best(rows, title, texts, marks)
            texts = [text.replace("-", "−") for text in texts]
            cells = [
                Cell(text, best=text.split()[0] if row in bold else "")
                for row, text in enumerate(texts)
            ]
        else:
            cells = [_text_cell(text, marks, is_name=title in NAME_COLUMNS) for text in texts]
        label = marks.labels.get(title, title) if is_numeric else title
        columns.append(Column(label, is_numeric, cells))
    return columns


def _are_numbers(texts: Sequence[str]) -> bool:
    return all(_NUMERIC.fullmatch(word) for t in texts if t not in _EMPTY for word in t.split())


def with_minus_signs(text: str) -> str:
    """For words with numbers among them: only a hyphen that starts a number is a minus sign."""
    return re.sub(r"(?<![^\s(\[])-(?=\d)", "−", text)


def _text_cell(text: str, marks: Marks, *, is_name: bool) -> Cell:
    if not is_name:
        return Cell(with_minus_signs(text), is_users=text in marks.users_labels)
    row, of, dim = text.partition(OF_DIM)
    if of and is_margins(row):
        return Cell(marks.labels.get(row, row) + of + dim, row, row in marks.users)
    if (name := marks.name_in(text)) is None:
        return Cell(text)
    return Cell(marks.labels.get(text, text), name, name in marks.users)


def _best(rows: pd.DataFrame, title: str, texts: Sequence[str], marks: Marks) -> set[int]:
    """The rows whose first number is best as printed, in each group where the rows differ."""
    rule = next((rule for key, rule in marks.best.items() if fnmatchcase(title, key)), None)
    if rule is None:
        return set()
    groups: dict[tuple[object, ...], dict[int, float]] = {}
    for row, (record, text) in enumerate(zip(rows.to_dict("records"), texts, strict=True)):
        number = re.match(_NUMBER, text)
        if number and not _is_yardstick(str(record.get("method", "")), marks):
            group = groups.setdefault(tuple(record[key] for key in marks.groups), {})
            group[row] = float(number[0].replace("−", "-"))
    pick = min if rule == LOWEST else max
    return {
        row
        for values in groups.values()
        if len(set(values.values())) > 1
        for row, value in values.items()
        if value == pick(values.values())
    }


def _is_yardstick(text: str, marks: Marks) -> bool:
    """The margins' closed forms and a simulation's truth are no rivals of the methods."""
    name = marks.name_in(text) or text
    return name == "truth" or is_margins(name)
