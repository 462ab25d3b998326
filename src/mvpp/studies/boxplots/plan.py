"""The study's options and jobs."""

from itertools import product
from math import prod
from typing import Annotated, Any

from pydantic import Field

from mvpp._core.errors import InputError
from mvpp._core.options import require
from mvpp.scores.registry import SAMPLE_SCORES
from mvpp.studies.plan import Analysis, Context, StudyOptions
from mvpp.studies.plugin_jobs import with_plugins
from mvpp.studies.simulations import CellPlan, simulation_analysis

Repetitions = Annotated[int, Field(ge=1, le=100_000)]
_MOST_CELLS = 10_000


class Grid(StudyOptions):
    """Cells of one setting: every combination of the values of each entry of `cells`."""

    setting: str
    cells: list[dict[str, Any]] = Field(min_length=1)

    def combinations(self) -> list[dict[str, Any]]:
        entries = [
            {key: value if isinstance(value, list) else [value] for key, value in entry.items()}
            for entry in self.cells
        ]
        count = sum(prod(map(len, entry.values())) for entry in entries)
        require(count <= _MOST_CELLS, "the number of cells", count, f"at most {_MOST_CELLS:,}")
        found = [
            dict(zip(entry, values, strict=True))
            for entry in entries
            for values in product(*entry.values())
        ]
        return [cell for position, cell in enumerate(found) if found.index(cell) == position]


class Panels(StudyOptions):
    """A figure: for each score, and each value of the other parameters, a block of panels.

    `only` keeps the cells that have these values of their parameters.
    """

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
    only: dict[str, float | str] = {}


class Options(StudyOptions):
    title: str
    introduction: str = ""
    paper_url: str = Field("", pattern=r"^(https://\S+)?$")
    methods: list[str] = Field(min_length=1)
    reference: str = "ecc-q"
    scores: list[str] = list(SAMPLE_SCORES)
    repetitions: Repetitions
    repetitions_per_job: Repetitions = 50
    options: dict[str, Any] = {}
    grids: dict[str, Grid]
    figures: dict[str, Panels]


def plan(options: Options, context: Context) -> list[Analysis]:
    return [
        analysis
        for name, grid in options.grids.items()
        for analysis in with_plugins(grid_analysis(name, grid, options, context), context)
    ]


def grid_analysis(table: str, grid: Grid, options: Options, context: Context) -> Analysis:
    try:
        return simulation_analysis(
            table,
            context,
            cells=cells_of(grid, options),
            methods=options.methods,
            reference=options.reference,
            scores=options.scores,
            repetitions=options.repetitions,
            repetitions_per_job=options.repetitions_per_job,
        )
    except InputError as error:
        raise InputError(f"grids.{table}: {error}") from None


def cells_of(grid: Grid, options: Options) -> list[CellPlan]:
    if not (cells := grid.combinations()):
        raise InputError("it has no cells")
    return [CellPlan(grid.setting, options.options | cell) for cell in cells]
