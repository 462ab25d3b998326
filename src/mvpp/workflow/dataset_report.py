"""The job that joins a data set's comparisons, and writes its summary and report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvpp._core.plugins import load_plugins
from mvpp._core.registry import METHODS
from mvpp._core.rows import Row
from mvpp.evaluation.baseline import bare_view, splits_information
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.evaluation import views_of
from mvpp.evaluation.procedure import make_procedure
from mvpp.evaluation.tables import read_table
from mvpp.report.page import save_section
from mvpp.stages.comparing import comparison_warnings, default_reference
from mvpp.stages.problems import fingerprint_of, with_defaults
from mvpp.stages.result import Result
from mvpp.studies.data_file import DataFile
from mvpp.studies.stored_comparisons import from_frames
from mvpp.workflow.actions import Options, Paths, joined


def report(
    inputs: Paths,
    outputs: Paths,
    *,
    title: str,
    parts: Mapping[str, Sequence[str]],
    applied: Sequence[str],
    figures: str | None,
    named: Sequence[str],
    data: Options,
    test_from: str | None,
    reference: str | None,
    options: Options,
    seed: int,
    **choices: Any,
) -> None:
    """`parts` has the jobs' paths for each table of a stored comparison."""
    load_plugins([*named, *_working_plugins(parts["cases"])])
    dataset = DataFile(**data).read()
    reference = reference or default_reference(dataset)
    procedure = make_procedure(with_defaults(dataset, options), reference=reference, **choices)
    tables = {name: joined(map(Path, paths)) for name, paths in parts.items()}
    evaluation, times = from_frames({name: rows for name, (rows, _) in tables.items()})
    evaluation.notes = list(dict.fromkeys(tables["cases"][1] + joined(map(Path, applied))[1]))
    # The job of a plugin's margins is a grid, which has further views.
    views: list[str] = [*views_of(procedure)]
    if splits_information(procedure):
        views += [bare_view(view) for view in views]
    evaluation.views = {view: evaluation.views[view] for view in views}
    methods = (Row.parse(row).method for row in evaluation.treatments)
    procedure = replace(
        procedure,
        methods=tuple(dict.fromkeys(name for name in methods if name in METHODS)),
        scores=tuple(dict.fromkeys([*procedure.scores, *tables["cases"][0]["score"].unique()])),
    )
    comparison = Comparison(procedure, evaluation, times)
    warnings = (*dataset.warnings, *comparison_warnings(dataset, procedure), *comparison.warnings)
    if procedure.training.scheme != "k-fold":
        test_from = test_from or dataset.test_from
    fingerprint = fingerprint_of(dataset.problems, test_from)
    result = Result(comparison, dataset.notes, seed, warnings, _fingerprint=fingerprint)
    section = result.section(title)
    result.write_section(outputs[0].parent, section, figures)
    save_section(section, outputs[-1])


def _working_plugins(paths: Sequence[str]) -> list[str]:
    """Those that gave rows, and so are safe to load for their labels."""
    parts = (read_table(Path(path)) for path in paths)
    return [p for part in parts if len(part.rows) for p in part.configuration["plugins"].values()]
