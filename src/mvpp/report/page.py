"""The report: one HTML file that needs no other file and no network."""

import json
import re
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from mvpp._core.files import atomic_path
from mvpp.data import write_csv
from mvpp.report.cells import table_columns
from mvpp.report.glossary import Glossary
from mvpp.report.labels import column_texts
from mvpp.report.latex import latex_table
from mvpp.report.marks import Marks, key_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    """It opens with its `warnings`, its `advice`, and a `command` to copy.

    `links` are addresses by their text, such as that of a paper.
    """

    title: str
    links: Mapping[str, str] = field(default_factory=dict)
    introduction: str = ""
    warnings: Sequence[str] = ()
    advice: Sequence[str] = ()
    command: str = ""
    facts: Sequence[str] = ()
    notes: Sequence[str] = ()
    exhibits: Sequence[Image | TableExhibit] = ()
    downloads: Sequence[Download] = ()


@dataclass(frozen=True)
class Verdicts:
    """How many of a study's claims have each verdict, and the address of its page."""

    title: str
    page: str
    counts: Mapping[str, int]


def save_section(section: Section, path: Path) -> None:
    """Keep a section of images and tables, for a later job to put into its page."""
    exhibits = [
        vars(each) | {"png": b64encode(each.png).decode()}
        if isinstance(each, Image)
        else vars(each) | {"rows": each.rows.to_dict("split", index=False)}
        for each in section.exhibits
    ]
    for each in exhibits:
        each["marks"] = asdict(each["marks"])
    downloads = {each.name: each.content and each.content.decode() for each in section.downloads}
    with atomic_path(path) as partial:
        partial.write_text(
            json.dumps(vars(section) | {"exhibits": exhibits, "downloads": downloads})
        )


def load_section(path: Path) -> Section:
    content = json.loads(path.read_text())
    for each in content["exhibits"]:
        each["marks"] = Marks(**each.get("marks", {}))
    exhibits = [
        Image(**each | {"png": b64decode(each["png"])})
        if "png" in each
        else TableExhibit(**each | {"rows": pd.DataFrame(**each["rows"])})
        for each in content["exhibits"]
    ]
    downloads = [
        Download(name, text and text.encode()) for name, text in content["downloads"].items()
    ]
    return Section(**content | {"exhibits": exhibits, "downloads": downloads})


def _texts(rows: pd.DataFrame) -> list[tuple[str, ...]]:
    return list(zip(*(column_texts(column.tolist()) for _, column in rows.items()), strict=True))


def csv_bytes(rows: pd.DataFrame) -> bytes:
    with TemporaryDirectory() as folder:
        write_csv(rows, path := Path(folder, "table.csv"))
        return path.read_bytes()


def csv_download(name: str, rows: pd.DataFrame) -> Download:
    return Download(name, csv_bytes(rows))


def write_page(
    path: Path,
    *,
    title: str,
    about: Mapping[str, object],
    sections: Sequence[Section],
    headlines: Sequence[str] = (),
    tallies: Sequence[Verdicts] = (),
    home: str = "",
) -> None:
    """Write the page; `about` says how it was made. All text is escaped.

    `headlines` and `tallies` make a first screen, and `home` is the address of the front page.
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
    environment.tests["boxes"] = lambda exhibit: isinstance(exhibit, Boxes)
    filters: dict[str, Any] = {
        "linked": glossary.linked,
        "csv": csv_bytes,
        "latex": lambda each: latex_table(
            each.rows, title=each.title, caption=each.caption, about=about, marks=each.marks
        ).encode(),
        "columns": lambda each: table_columns(each.rows, each.marks),
        "slug": lambda text: re.sub(r"\W+", "-", text.lower()).strip("-"),
    }
    environment.filters |= filters
    html = environment.get_template("page.html").render(
        title=title,
        about=about,
        sections=sections,
        headlines=headlines,
        tallies=tallies,
        home=home,
        glossary=glossary,
        names=key_table(each.marks for section in sections for each in section.exhibits),
    )
    with atomic_path(path) as partial:
        partial.write_text(html, encoding="utf-8")
