"""The configuration of a boxplot study."""

from itertools import product
from typing import Any

from pydantic import Field, PositiveInt

from mvpp.experiment.scoring import SAMPLE_SCORES
from mvpp.studies.plan import StudyOptions


class Grid(StudyOptions):
    """Cells of one setting: every combination of the values of each entry of `cells`."""

    setting: str
    cells: list[dict[str, Any]] = Field(min_length=1)

    def combinations(self) -> list[dict[str, Any]]:
        found = []
        for entry in self.cells:
            choices = [value if isinstance(value, list) else [value] for value in entry.values()]
            found += [dict(zip(entry, values, strict=True)) for values in product(*choices)]
        return [cell for position, cell in enumerate(found) if found.index(cell) == position]


class Layout(StudyOptions):
    """A figure: for each score, and each value of the other parameters, a block of panels."""

    title: str
    caption: str = ""
    grids: list[str] = Field(min_length=1)
    scores: list[str] = Field(min_length=1)
    omit: list[str] = []
    rows: str | None = "rho0"
    columns: str | None = "rho"
    shades: str | None = None
    pooled: bool = False
    outliers: bool = True
    one_figure_for_each: list[str] = []


class Options(StudyOptions):
    title: str
    introduction: str = ""
    methods: list[str] = Field(min_length=1)
    reference: str = "ecc-q"
    scores: list[str] = list(SAMPLE_SCORES)
    repetitions: PositiveInt
    repetitions_per_job: PositiveInt = 50
    options: dict[str, Any] = {}
    grids: dict[str, Grid]
    figures: dict[str, Layout]
