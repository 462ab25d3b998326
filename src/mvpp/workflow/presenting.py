"""The job that makes a study's summaries and figures from its tables."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from mvpp._core.files import atomic_path
from mvpp._core.plugins import load_plugins
from mvpp._core.provenance import made_by
from mvpp.data import write_csv
from mvpp.evaluation.tables import read_table, write_table
from mvpp.evaluation.variants import variant_options
from mvpp.report import style
from mvpp.report.latex import latex_table
from mvpp.report.plotting import to_figure

Options = Mapping[str, Any]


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
        tables, path = [rows_of(each).copy() for each in exhibit["tables"]], Path(exhibit["path"])
        stated = {k: v for k, v in about.items() if k != "variant" or _have_variants(tables)}
        with style.theme():
            made = resolve_name(exhibit["make"])(*tables, **exhibit["arguments"])
            if exhibit["kind"] == "ChartExhibit":
                with atomic_path(path.with_suffix(".json")) as partial:
                    partial.write_text(made.to_json())
                made = to_figure(made)
            if exhibit["kind"] in ("FigureExhibit", "ChartExhibit"):
                style.stamp(made, " · ".join(f"{key}: {value}" for key, value in stated.items()))
                style.save(made, [path, path.with_suffix(".pdf")])
            else:
                _write_summary(made, path, exhibit, stated)


def _have_variants(tables: Sequence[pd.DataFrame]) -> bool:
    return any(
        variant_options("authors-code", setting)
        for rows in tables
        if {"variant", "setting"} <= set(rows.columns)
        for setting in rows["setting"].unique()
    )


def _write_summary(rows: pd.DataFrame, path: Path, exhibit: Options, about: Options) -> None:
    write_table(rows, path, notes=(), configuration=about)
    write_csv(rows, path.with_suffix(".csv"))
    if exhibit["kind"] == "Summary":
        texts = {key: exhibit[key] for key in ("title", "caption")}
        with atomic_path(path.with_suffix(".tex")) as partial:
            text = latex_table(rows, **texts, about={**about, **made_by()})
            partial.write_text(text, encoding="utf-8")
