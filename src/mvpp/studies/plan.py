"""How a study tells the workflow what to compute and draw.

Functions are named as `"module:function"`, so that planning imports none of them. Their arguments
must be JSON-like.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from mvpp._core.errors import unknown_name
from mvpp.evaluation.variants import Variant

if TYPE_CHECKING:
    import pandas as pd

Scale = Literal["smoke", "default", "paper"]
MOST_REPETITIONS = 10_000
_USUAL_MINUTES = 30
Repetitions = Annotated[int, Field(gt=0, le=MOST_REPETITIONS)]


class StudyOptions(BaseModel):
    """The base of all configuration models: a key that is not a field gets a suggestion."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, Mapping) else ():
            if key not in cls.model_fields:
                raise unknown_name("key", key, cls.model_fields)
        return values


@dataclass(frozen=True)
class Context:
    """What a study knows of the run.

    `named` says whether it was asked for by its name, as in `snakemake real`. Only then may it
    plan models that need an extra, since those are slow. `files` are the names, without their
    endings, of those of its files that were asked for by their paths.
    """

    scale: Scale
    variant: Variant
    seed: int
    plugins: tuple[str, ...] = ()
    named: bool = False
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class Output:
    """What one batch returns: its rows of each table, and notes for the report."""

    tables: Mapping[str, "pd.DataFrame"]
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """One job for each of `batches`, which calls `compute(**batch) -> Output`.

    The rows of a table are joined over the batches of all analyses that name it. `inputs` are
    data files that the jobs read. `plugins` has, by kind, those that the jobs are for; see
    `plugin_jobs`.
    """

    name: str
    compute: str
    batches: Sequence[Mapping[str, Any]]
    tables: tuple[str, ...]
    inputs: tuple[str, ...] = ()
    plugins: Mapping[str, str] = field(default_factory=dict)
    memory_mb: int = 1000
    minutes: int = _USUAL_MINUTES

    @property
    def is_long(self) -> bool:
        return self.minutes > _USUAL_MINUTES


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    """Something shown in the report, made by `make(*tables as data frames, **arguments)`."""

    name: str
    title: str
    caption: str
    make: str
    tables: tuple[str, ...]
    arguments: Mapping[str, Any] = field(default_factory=dict)


class FigureExhibit(Exhibit):
    """`make` returns a matplotlib figure; the report stamps on it how it was made."""


class ChartExhibit(FigureExhibit):
    """`make` returns a `Chart`, which the page fits to the screen. It is saved as a figure too."""


def titled_figure(
    module: str, name: str, title: str, caption: str, make: str, *tables: str, **arguments: Any
) -> Exhibit:
    """The figure that the function `make` of `module` draws; it is given its `title` too."""
    made: dict[str, Any] = {"make": f"{module}:{make}", "arguments": arguments | {"title": title}}
    return FigureExhibit(name=name, title=title, caption=caption, tables=tables, **made)


@dataclass(frozen=True, kw_only=True)
class Summary(Exhibit):
    """`make` returns a small data frame. `best` and `groups` are as in `report.marks.Marks`."""

    best: Mapping[str, str] = field(default_factory=dict)
    groups: tuple[str, ...] = ()


class Explorer(Summary):
    """`make` returns the rows of boxplots that the reader can filter."""


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """What the report shows of a study, in the order of `exhibits`.

    Two summaries are known by their names, and also stand on the report's first screen:
    `findings`, with a column `verdict`, and `headline`, with a sentence in each row of `text`.
    """

    title: str
    introduction: str
    exhibits: Sequence[Exhibit]
    paper_url: str = ""


@dataclass(frozen=True, kw_only=True)
class RankingPresentation(Presentation):
    """That of a study whose page is the open benchmark's ranking of the entries in `selection`.

    Its exhibits are made from that run, not from tables, and the page ends with those `on_page`.
    Unless it `wants_files`, a bare `snakemake` writes the ranking and its page alone. `notices` are
    told before the first job.
    """

    selection: Mapping[str, Any]
    tables: Sequence[str]
    on_page: Sequence[str]
    wants_files: bool
    notices: Sequence[str]
