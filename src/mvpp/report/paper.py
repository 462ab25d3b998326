"""Figures and tables for a paper: marking their methods, and writing each as a file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from mvpp._core.errors import unknown_name
from mvpp._core.registry import MARGIN_MODELS
from mvpp._core.rows import OURS, Row
from mvpp.report.cells import ROW_COLUMNS
from mvpp.report.labels import slug
from mvpp.report.latex import latex_table
from mvpp.report.marks import Marks, key_table
from mvpp.report.page import Drawing, Plot, Section, TableExhibit, stamped_csv
from mvpp.scores.registry import score_label, score_names

FORMATS = ("pdf", "png", "svg")
FIGURES, TABLES = "figures", "tables"
_Exhibit = TypeVar("_Exhibit", bound=Plot | Drawing | TableExhibit)


def marked(exhibit: _Exhibit, methods: Marks) -> _Exhibit:
    """With the labels of those `methods` that it shows, and the user's highlighted.

    The caption gains a legend of the marks. A figure must already name its methods by their labels.
    """
    shown = {methods.name_in(text) for text in _texts(exhibit)}
    others = _other_labels(exhibit) if isinstance(exhibit, TableExhibit) else {}
    labels = {name: label for name, label in methods.labels.items() if name in shown}
    users = [name for name in methods.users if name in shown]
    if set(methods.users) == set(methods.labels):  # none would stand out
        users = []
    marks = replace(exhibit.marks, labels=others | labels, users=users)
    if isinstance(exhibit, Drawing):
        from mvpp.report import style  # matplotlib, which a page of charts does without

        style.highlight(exhibit.figure, marks.is_users)
    return replace(exhibit, marks=marks, caption=f"{exhibit.caption} {marks.legend()}".strip())


def drawing_of(plot: Plot) -> Drawing:
    """The same as a matplotlib figure, with the same names highlighted."""
    from mvpp.report.plotting import to_figure

    figure = to_figure(plot.chart, plot.marks.is_users)
    return Drawing(plot.title, plot.caption, figure, notes=plot.notes, marks=plot.marks)


def drawings_of(section: Section) -> list[Drawing]:
    return [drawing_of(each) for each in section.exhibits if isinstance(each, Plot)]


def _texts(exhibit: Plot | Drawing | TableExhibit) -> set[str]:
    """Those that may name a method."""
    if isinstance(exhibit, Plot):
        return exhibit.chart.names
    if isinstance(exhibit, TableExhibit):
        return {cell for cell in exhibit.rows.to_numpy().ravel() if isinstance(cell, str)}
    from mvpp.report import style

    return {text.get_text() for text in style.texts_of(exhibit.figure)}


def _other_labels(table: TableExhibit) -> dict[str, str]:
    """Those of the scores and margin models that a table of methods names."""
    rows = table.rows
    if rows.filter(ROW_COLUMNS).empty:
        return {}
    scores = [name for name in score_names() if name in (*rows.columns, *rows.get("score", ()))]
    margins = [name for name in rows.get("margins", ()) if name in MARGIN_MODELS]
    labels = {name: score_label(name) for name in scores}
    return labels | {name: Row(name, "").label(OURS) for name in margins}


def section_files(
    section: Section, drawings: Iterable[Drawing], kind: str, about: Mapping[str, object]
) -> dict[Path, bytes]:
    """The content of a file for each of `drawings` and of the section's tables, by relative path.

    A figure gives `figures/NAME.KIND` and its caption `figures/NAME.txt`, and a table gives
    `tables/NAME.tex` and `.csv`. The section's warnings, facts and notes go with each of them.
    """
    from mvpp.report import style

    if kind not in FORMATS:
        raise unknown_name("format of figures", kind, FORMATS)
    warnings = [f"Warning: {text}" for text in section.warnings]
    remarks = [*warnings, f"From: {section.title}", *section.facts, *section.notes]
    tables = [each for each in section.exhibits if type(each) is TableExhibit]
    exhibits: list[Drawing | TableExhibit] = [*drawings, *tables]
    files: dict[Path, bytes] = {}
    for exhibit in exhibits:
        folder = FIGURES if isinstance(exhibit, Drawing) else TABLES
        name = slug(exhibit.title)
        while any(path.with_suffix("") == Path(folder, name) for path in files):
            name += "-2"
        if isinstance(exhibit, Drawing):
            with style.theme():
                contents = {kind: style.for_print(exhibit.figure, kind)}
            contents["txt"] = caption_text(exhibit, about, remarks).encode()
        elif exhibit.rows.empty:
            continue
        else:
            tex = table_text(exhibit, about, remarks)
            contents = {"tex": tex.encode(), "csv": stamped_csv(exhibit.rows, about)}
        files |= {Path(folder, f"{name}.{ending}"): each for ending, each in contents.items()}
    return files


def table_text(
    table: TableExhibit, about: Mapping[str, object], remarks: Sequence[str] = ()
) -> str:
    """As LaTeX, with its notes and the `remarks` as comments."""
    comments = "".join(f"% {' '.join(text.split())}\n" for text in (*table.notes, *remarks))
    return comments + latex_table(
        table.rows, title=table.title, caption=table.caption, about=about, marks=table.marks
    )


def caption_text(drawing: Drawing, about: Mapping[str, object], remarks: Sequence[str] = ()) -> str:
    """All that a figure's file does not say itself."""
    width, height = 25.4 * drawing.figure.get_size_inches()
    made = ", ".join(f"{key}: {value}" for key, value in about.items())
    paragraphs = [
        f"{drawing.title}. {drawing.caption}",
        "\n".join([*drawing.notes, *remarks]),
        f"Made with {made}.\nDrawn at {width:.0f} × {height:.0f} mm.",
        "\n".join(f"{label} is {name}" for label, name in key_table([drawing.marks]).to_numpy()),
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"
