"""An entry: one method's scores for each case of each task, and how they came about.

It holds no forecast and no observation. Its fields are those of the entry file.
"""

import unicodedata
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

FORMAT_VERSION = 1
DIGITS = 5
BINS = 10
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_+-]{0,99}$"
LONGEST_TEXT = 1000
LARGEST_NUMBER = 1e100

Status = Literal["ran", "skipped", "failed"]
Origin = Literal["built-in", "plugin", "ensembles"]
RankKind = Literal["univariate", "average"]


def one_line(text: str) -> str:
    """Short, and without the characters that would steer a terminal or break a table."""
    kept = (" " if unicodedata.category(each).startswith("C") else each for each in text)
    line = " ".join("".join(kept).split())
    return line if len(line) <= LONGEST_TEXT else line[: LONGEST_TEXT - 1] + "…"


Name = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]
Text = Annotated[str, AfterValidator(one_line)]
Number = Annotated[float, Field(allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Counts = Annotated[
    list[Annotated[int, Field(ge=0, le=10**12)]], Field(min_length=BINS, max_length=BINS)
]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


class Attempt(_Record):
    """What an entry did on one task in one track.

    Attributes
    ----------
    remark
        Why it was skipped or failed, or else its warnings.
    seconds
        CPU time of its fits, the margins' included, and of one ensemble; None if unknown.
    sees
        What its margins and its method were given, in words.
    scores
        A value for each test case, in order of issue. A score that is undefined for it is absent.
    ranks
        Histograms of the observations' ranks among its members: in each dim, and by the average
        rank over dims.
    """

    status: Status
    remark: Text = ""
    seconds: Annotated[Number, Field(ge=0)] | None = None
    sees: Text = ""
    scores: dict[Text, list[Number]] = {}
    ranks: dict[RankKind, Counts] = {}

    def miscalibration(self, kind: RankKind) -> float:
        """The reliability index of that histogram: 0 if it is flat, and at most 1.8."""
        counts = np.array(self.ranks.get(kind, []), dtype=float)
        if not counts.any():
            return np.nan
        return float(np.abs(counts / counts.sum() - 1 / BINS).sum())


class LeakCheck(_Record):
    """Whether an entry's forecasts changed with what a track hides from them."""

    verdict: Literal["passed", "failed", "not run"]
    detail: Text = ""


class Entry(_Record):
    """`attempts` are by track and then by task, and `leak_checks` by track.

    Attributes
    ----------
    margins, method
        The names to type. Without a method, it has the reference's. Ensembles have neither.
    options
        The dotted options of its own that differ from the defaults.
    ours
        Whether it is this project's own proposal.
    informed_by_tests
        Whether the test periods informed its design; None if its authors have not said.
    departures
        Why its tasks or tracks are not the official ones of the version `benchmark`.
    versions, commit, code
        Of mvpp and its libraries; `code` is a hash of the source, a plugin's included.
    """

    kind: Literal["mvpp entry"] = "mvpp entry"
    format: int = FORMAT_VERSION
    name: Name
    label: Text = ""
    origin: Origin
    margins: Text = ""
    method: Text = ""
    options: dict[Text, Text] = {}
    ours: bool = False
    informed_by_tests: bool | None = None
    benchmark: int
    departures: list[Text] = []
    fingerprints: dict[Text, Text]
    seed: int
    draws: int
    versions: dict[Text, Text] = {}
    commit: Text = ""
    code: Text = ""
    leak_checks: dict[Text, LeakCheck] = {}
    attempts: dict[Text, dict[Text, Attempt]] = {}
