"""The job that makes a study's summaries and figures from its tables."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mvpp._core.files import atomic_path
from mvpp._core.plugins import load_plugins
from mvpp._core.provenance import made_by
from mvpp._core.rows import OURS
from mvpp.evaluation.tables import read_table, write_table
from mvpp.evaluation.variants import variant_options
from mvpp.report import style
from mvpp.report.chart import Chart
from mvpp.report.marks import Marks
from mvpp.report.page import Drawing, Plot, TableExhibit, csv_bytes
from mvpp.report.paper import caption_text, drawing_of, marked, table_text

Options = Mapping[str, Any]

_FIGURES = ("FigureExhibit", "ChartExhibit")
_SCALES = {
    "smoke": ["The scale smoke only tests the code, and its results mean nothing."],
    "default": ["The scale default may be reduced; --config scale=paper runs the full size."],
}


def present(
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    *,
    exhibits: Sequence[Options],
    about: Options,
    named: Sequence[str],
) -> None:
    """Each of `exhibits` has the fields of its `Exhibit`, with the paths of its `tables`."""
    load_plugins(named)
    rows_of = cache(lambda path: read_table(Path(path)).rows)
    for exhibit in exhibits:
        # Copies, as one exhibit must not change what the next is given.
        tables = [rows_of(each).copy() for each in exhibit["tables"]]
        stated = {k: v for k, v in about.items() if k != "variant" or _have_variants(tables)}
        names = (rows["method"].unique() for rows in tables if "method" in rows)
        methods = Marks.of_rows(str(name) for each in names for name in each)
        with style.theme():
            made = resolve_name(exhibit["make"])(*tables, **exhibit["arguments"])
            write_exhibit(made, exhibit, methods, stated)


def write_exhibit(made: Any, exhibit: Options, methods: Marks, about: Options) -> None:
    """The files of what its `make` gave. Call it inside `style.theme()`."""
    write = _write_figure if exhibit["kind"] in _FIGURES else _write_summary
    write(made, exhibit, methods, about)


def _have_variants(tables: Sequence[pd.DataFrame]) -> bool:
    return any(
        variant_options("authors-code", setting)
        for rows in tables
        if {"variant", "setting"} <= set(rows.columns)
        for setting in rows["setting"].unique()
    )


def _write_figure(made: Figure | Chart, exhibit: Options, methods: Marks, about: Options) -> None:
    """As PNG and JSON for the report, and as PDF and caption for a paper."""
    path, chart = Path(exhibit["path"]), None
    if isinstance(made, Chart):
        chart = made.to_json()
        drawing = drawing_of(marked(Plot(exhibit["title"], exhibit["caption"], made), methods))
    else:
        drawing = marked(Drawing(exhibit["title"], exhibit["caption"], made), methods)
    style.stamp(drawing.figure, " · ".join(f"{key}: {value}" for key, value in about.items()))
    files = {
        ".json": json.dumps({"marks": asdict(drawing.marks), "chart": chart}).encode(),
        ".png": style.render(drawing.figure),
        ".pdf": style.for_print(drawing.figure, "pdf"),
        ".txt": caption_text(drawing, {**about, **made_by()}, _remarks(exhibit, about)).encode(),
    }
    for ending, content in files.items():
        with atomic_path(path.with_suffix(ending)) as partial:
            partial.write_bytes(content)


def _write_summary(rows: pd.DataFrame, exhibit: Options, methods: Marks, about: Options) -> None:
    path, best = Path(exhibit["path"]), Marks(best=exhibit["best"], groups=exhibit["groups"])
    table = marked(TableExhibit(exhibit["title"], exhibit["caption"], rows, marks=best), methods)
    write_table(rows, path, notes=(), configuration={**about, "marks": asdict(table.marks)})
    with atomic_path(path.with_suffix(".csv")) as partial:
        # Programs find a row by its label, as in "Blend (ours)".
        partial.write_bytes(csv_bytes(rows).replace(OURS.encode(), b" (ours)"))
    if exhibit["kind"] == "Summary":
        with atomic_path(path.with_suffix(".tex")) as partial:
            text = table_text(table, {**about, **made_by()}, _remarks(exhibit, about))
            partial.write_text(text, encoding="utf-8")


def _remarks(exhibit: Options, about: Options) -> list[str]:
    source = f"From: {exhibit['study']}. Its report says what was skipped or failed."
    return [source, *_SCALES.get(about.get("scale", ""), ())]
