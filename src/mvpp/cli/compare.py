"""`mvpp compare` and `mvpp score`: ranking methods on a user's own forecasts."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Context, Option

from mvpp.cli import arguments, flags
from mvpp.cli.console import (
    show,
    show_extras,
    show_frame,
    show_notes,
    show_treatments,
    show_warnings,
)
from mvpp.cli.fit_command import fit_command
from mvpp.cli.paper_files import check_folder, show_paper_files
from mvpp.cli.progress import progress
from mvpp.cli.reading_flags import reading
from mvpp.evaluation.seeds import DEFAULT_SEED

if TYPE_CHECKING:
    from mvpp.data import Layout
    from mvpp.stages import Result


@flags.with_flags(layout=reading, options=flags.fitting, contrasts=flags.comparing)
def compare(
    context: Context,
    file: arguments.Data,
    *,
    out: arguments.Out,
    test_from: arguments.TestFrom = None,
    observations: arguments.Observations = None,
    layout: "Layout",
    training: Annotated[
        Literal["fixed", "rolling", "expanding", "k-fold"] | None,
        Option(help="The training scheme. By default, fixed."),
    ] = None,
    window: Annotated[int | None, Option(metavar="N", help="Cases in a rolling window.")] = None,
    folds: Annotated[int | None, Option(metavar="N", help="Folds of k-fold.")] = None,
    options: dict[str, Any],
    contrasts: dict[str, Any],
    methods: arguments.Methods = None,
    ensembles: Annotated[
        list[str] | None,
        Option(metavar="NAME=FILE", help="A finished ensemble to rank too; may be repeated."),
    ] = None,
    reference: Annotated[
        str | None, Option(metavar="NAME", help="Test against it: ecc-q, or gca without members.")
    ] = None,
    scores: arguments.Scores = None,
    plugin: arguments.Plugins = None,
    figures: arguments.Figures = None,
    seed: arguments.Seed = DEFAULT_SEED,
    jobs: arguments.Jobs = None,
) -> None:
    """Rank the methods on your forecasts, and write DIR/summary.csv and DIR/report.html."""
    from mvpp import stages
    from mvpp.data import read
    from mvpp.report.advice import best_row, is_raw
    from mvpp.scores.registry import DEFAULT_SCORES

    finished = arguments.named_paths(ensembles or ())
    _check_folder(out, [*file, *(observations or ()), *(plugin or ()), *finished.values()], figures)
    plugins = arguments.load_all_plugins(plugin)
    chosen = plugins.methods(methods)
    show_notes(plugins.notes)
    dataset = read(
        arguments.as_source(file), layout, observations=arguments.as_source(observations)
    )
    show(*dataset.notes)
    show_warnings(dataset.warnings)
    if methods is None:
        show_extras()
    scheme = training or ("rolling" if window else "k-fold" if folds else None)
    with progress("Methods") as advance:
        result = stages.compare(
            dataset,
            test_from=test_from,
            methods=chosen,
            ensembles=finished,
            reference=reference,
            scores=plugins.scores(scores, DEFAULT_SCORES),
            options=flags.dotted("training", scheme=scheme, window=window, folds=folds)
            | contrasts
            | options,
            seed=seed,
            jobs=jobs,
            progress=advance,
            warn=show_warnings,
        )
    show_notes(result.notes)
    result.notes[:0] = plugins.notes
    comparison, command = result.comparison, ""
    if not is_raw(comparison, best := best_row(comparison)) and best not in finished:
        command = fit_command(context, comparison.procedure, contrasts | options, best)
    _finish(result, out, file[0].name, figures, command)


@flags.with_flags(layout=reading)
def score(
    ensembles: Annotated[
        list[str], Argument(metavar="[NAME=]FILE...", help="Ensembles that any program wrote.")
    ],
    *,
    out: arguments.Out,
    observations: Annotated[
        Path | None, Option(metavar="FILE", help="The observations. By default, the first FILE's.")
    ] = None,
    test_from: arguments.TestFrom = None,
    layout: "Layout",
    reference: Annotated[
        str | None, Option(metavar="NAME", help="Test against it: ecc-q, or else the first.")
    ] = None,
    scores: arguments.Scores = None,
    standardise: flags.Standardise = False,
    further: flags.Further = None,
    plugin: arguments.Plugins = None,
    figures: arguments.Figures = None,
    seed: arguments.Seed = DEFAULT_SEED,
) -> None:
    """Verify and compare ensembles, and write DIR/summary.csv and DIR/report.html."""
    from mvpp import stages
    from mvpp.stages.scoring import DEFAULT_SCORES

    plugins = arguments.load_all_plugins(plugin)
    show_notes(plugins.notes)
    files = arguments.named_paths(ensembles)
    observations = observations or next(iter(files.values()))
    _check_folder(out, [observations, *files.values()], figures)
    with progress("Scoring") as advance:
        result = stages.score(
            files,
            observations,
            layout,
            reference=reference,
            test_from=test_from,
            scores=plugins.scores(scores, DEFAULT_SCORES),
            options={"scoring.standardise": standardise} | arguments.split_pairs(further or ()),
            seed=seed,
            progress=advance,
        )
    show(*result.facts)
    show_warnings(result.warnings)
    show_notes(result.notes)
    _finish(result, out, observations.name, figures)


def _check_folder(out: Path, inputs: list[Path | None], figures: str | None) -> None:
    from mvpp.stages.result import GAINS, OUTPUTS

    check_folder(out, (*OUTPUTS, GAINS), inputs, figures)


def _finish(
    result: "Result", out: Path, title: str, figures: str | None, command: str = ""
) -> None:
    from mvpp.report.advice import advice
    from mvpp.report.gains import gain_table, split_scores
    from mvpp.report.ranking import comparison_ranking
    from mvpp.stages.result import GAINS

    comparison = result.comparison
    show(*result.description())
    show_treatments(result.treatments)
    table, legend = comparison_ranking(comparison)
    show_frame(table, legend)
    for score in split_scores(comparison)[:1]:
        show_frame(*gain_table(comparison, score, list(table["method"])))
    show("", *advice(comparison), *([f"To fit it: {command}"] if command else []))
    written = result.write_section(out, result.section(title, command), figures)
    gains = "" if result.gains is None else f", {out / GAINS}"
    show(f"Wrote {out / 'summary.csv'}{gains} and {out / 'report.html'}")
    show_paper_files(out, written)
    if not gains and (out / GAINS).exists():
        show_notes([f"{out / GAINS} is not from this run"])
