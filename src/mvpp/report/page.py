"""The report: one HTML file that needs no other file and no network."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mvpp._core.files import atomic_path
from mvpp.data import write_csv
from mvpp.report.cells import NAME_COLUMNS, Column, table_columns
from mvpp.report.chart import Chart
from mvpp.report.glossary import Glossary
from mvpp.report.labels import column_texts, slug
from mvpp.report.latex import latex_table
from mvpp.report.marks import Marks, key_table
from mvpp.report.svg import chart_svg

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STAMP = ("mvpp", "commit", "benchmark", "data fingerprint", "fingerprints")


@dataclass(frozen=True)
class Shown:
    """A figure or table, with the `notes` that bear on it and the `command` that makes it."""

    title: str
    caption: str
    _: KW_ONLY
    notes: Sequence[str] = ()
    command: str = ""
    marks: Marks = field(default_factory=Marks)


@dataclass(frozen=True)
class Image(Shown):
    """`pdf` is the address of the same figure as PDF, relative to the page."""

    png: bytes
    pdf: str = ""


@dataclass(frozen=True)
class Plot(Shown):
    """A figure that the page draws itself, to fit the screen. `pdf` is as for an `Image`."""

    chart: Chart
    pdf: str = ""


@dataclass(frozen=True)
class Drawing(Shown):
    """A figure that can still be changed. A page takes it as an `Image`."""

    figure: "Figure"


@dataclass(frozen=True)
class TableExhibit(Shown):
    """One with a column `verdict` is shown as a list of claims."""

    rows: pd.DataFrame


class Boxes(TableExhibit):
    """Interactive boxplots, from the rows of `mvpp.studies.boxplots.findings.boxes`."""


@dataclass(frozen=True)
class Download:
    """A CSV file. One without `content` lies beside the page, and `name` is its address."""

    name: str
    content: bytes | None


@dataclass(frozen=True, kw_only=True)
class Section:
    """It opens with its `warnings`, two paragraphs of `advice`, and its `opening` figure.

    The other `advice` follows, with a `command` to copy. `links` are addresses by their text, such
    as that of a paper. If it `has_markup`, its advice keeps its lines, and has code in backticks.
    """

    title: str
    links: Mapping[str, str] = field(default_factory=dict)
    introduction: str = ""
    warnings: Sequence[str] = ()
    advice: Sequence[str] = ()
    has_markup: bool = False
    command: str = ""
    facts: Sequence[str] = ()
    notes: Sequence[str] = ()
    exhibits: Sequence[Image | Plot | TableExhibit] = ()
    downloads: Sequence[Download] = ()

    @property
    def opening(self) -> Image | Plot | None:
        """The first boxplot among its plots, or else its first figure."""
        figures = [each for each in self.exhibits if isinstance(each, Image | Plot)]
        boxplots = [each for each in figures if isinstance(each, Plot) and each.chart.is_boxplot]
        return next(iter([*boxplots, *figures]), None)

    @property
    def after_opening(self) -> list[Image | Plot | TableExhibit]:
        opening = self.opening
        return [each for each in self.exhibits if each is not opening]


@dataclass(frozen=True)
class Verdicts:
    """How many of a study's claims have each verdict, and the address of its page."""

    title: str
    page: str
    counts: Mapping[str, int]


def save_section(section: Section, path: Path) -> None:
    """Keep a section, for a later job to put into its page."""
    exhibits = list(map(_stored, section.exhibits))
    downloads = {each.name: each.content and each.content.decode() for each in section.downloads}
    content = vars(section) | {"exhibits": exhibits, "downloads": downloads}
    with atomic_path(path) as partial:
        partial.write_text(json.dumps(content))


def load_section(path: Path) -> Section:
    content = json.loads(path.read_text())
    exhibits = list(map(_restored, content["exhibits"]))
    downloads = [
        Download(name, text and text.encode()) for name, text in content["downloads"].items()
    ]
    return Section(**content | {"exhibits": exhibits, "downloads": downloads})


def _stored(exhibit: Image | Plot | TableExhibit) -> dict[str, Any]:
    fields = vars(exhibit) | {"marks": asdict(exhibit.marks)}
    if isinstance(exhibit, Image):
        return fields | {"png": b64encode(exhibit.png).decode()}
    if isinstance(exhibit, Plot):
        return fields | {"chart": exhibit.chart.to_json()}
    return fields | {"rows": exhibit.rows.to_dict("split", index=False)}


def _restored(stored: dict[str, Any]) -> Image | Plot | TableExhibit:
    fields = stored | {"marks": Marks(**stored.get("marks", {}))}
    if "png" in fields:
        return Image(**fields | {"png": b64decode(fields["png"])})
    if "chart" in fields:
        return Plot(**fields | {"chart": Chart.from_json(fields["chart"])})
    return TableExhibit(**fields | {"rows": pd.DataFrame(**fields["rows"])})


def _svg(plot: Plot, width: float) -> Markup:
    return Markup(chart_svg(plot.chart, width, plot.marks.is_users))


def _naming_columns(columns: Sequence[Column]) -> int:
    """How many of the first columns say whose row it is."""
    return 2 if len(columns) > 2 and columns[1].title in NAME_COLUMNS[:2] else 1


def _texts(rows: pd.DataFrame) -> list[tuple[str, ...]]:
    return list(zip(*(column_texts(column.tolist()) for _, column in rows.items()), strict=True))


def csv_bytes(rows: pd.DataFrame) -> bytes:
    with TemporaryDirectory() as folder:
        write_csv(rows, path := Path(folder, "table.csv"))
        return path.read_bytes()


def stamped_csv(rows: pd.DataFrame, about: Mapping[str, object]) -> bytes:
    """With last columns for the versions, the commit and the fingerprints that `about` has."""
    stamp = {key: about[key] for key in _STAMP if key in about and key not in rows}
    return csv_bytes(rows.assign(**stamp))


def csv_download(name: str, rows: pd.DataFrame) -> Download:
    return Download(name, csv_bytes(rows))


def write_page(
    path: Path,
    *,
    title: str,
    about: Mapping[str, object],
    sections: Sequence[Section],
    tallies: Sequence[Verdicts] = (),
    home: str = "",
) -> None:
    """Write the page; `about` says how it was made. All text is escaped.

    The first section makes the first screen. `tallies` follow that section, and `home` is the
    address of the front page.
    """
    glossary = Glossary()
    environment = Environment(
        loader=PackageLoader("mvpp.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"base64": lambda data: b64encode(data).decode(), "texts": _texts}
    environment.tests["image"] = lambda exhibit: isinstance(exhibit, Image)
    environment.tests["plot"] = lambda exhibit: isinstance(exhibit, Plot)
    environment.tests["boxes"] = lambda exhibit: isinstance(exhibit, Boxes)
    filters: dict[str, Any] = {
        "linked": glossary.linked,
        "marked_up": glossary.marked_up,
        "csv": lambda rows: stamped_csv(rows, about),
        "svg": _svg,
        "naming": _naming_columns,
        "latex": lambda each: latex_table(
            each.rows, title=each.title, caption=each.caption, about=about, marks=each.marks
        ).encode(),
        "columns": lambda each: table_columns(each.rows, each.marks),
        "slug": slug,
    }
    environment.filters |= filters
    html = environment.get_template("page.html").render(
        title=title,
        about=about,
        sections=sections,
        tallies=tallies,
        home=home,
        glossary=glossary,
        names=key_table(each.marks for section in sections for each in section.exhibits),
    )
    with atomic_path(path) as partial:
        partial.write_text(html, encoding="utf-8")
