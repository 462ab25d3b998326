"""`mvpp compare`: which method is best for a user's own forecasts."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from mvpp.cli import arguments
from mvpp.cli.console import progress, show, show_notes, show_ranking
from mvpp.experiment.seeds import DEFAULT_SEED


def _text(metavar: str, explanation: str) -> Any:
    return Option(metavar=metavar, help=explanation)


def compare(
    file: Annotated[Path, Argument(metavar="FILE", help="Forecasts and observations.")],
    *,
    out: arguments.Out,
    time: Annotated[str | None, _text("COL", "The initialisation time.")] = None,
    valid_time: Annotated[str | None, _text("COL", "The valid time, with --lead.")] = None,
    lead: Annotated[str | None, _text("COL", "The lead time in hours, or one number.")] = None,
    across: Annotated[str | None, _text("COL[,COL]", "What to forecast jointly.")] = None,
    obs: Annotated[str | None, _text("COL", "The observation.")] = None,
    members: Annotated[str | None, _text("'m*'|A,B,C", "The members.")] = None,
    mean: Annotated[str | None, _text("COL", "The ensemble mean, without members.")] = None,
    sd: Annotated[str | None, _text("COL", "The ensemble sd, without members.")] = None,
    test_from: Annotated[str | None, _text("DATE", "Test on cases issued from then on.")] = None,
    training: Annotated[
        Literal["fixed", "rolling", "expanding", "k-fold"], Option(help="The training scheme.")
    ] = "fixed",
    window: Annotated[int | None, _text("N", "Cases in the rolling window; 100.")] = None,
    folds: Annotated[int | None, _text("N", "Folds of k-fold; 10.")] = None,
    margins: Annotated[str, _text("NAME", "A family, or DIM=NAME,DIM=NAME.")] = "normal",
    loss: Annotated[Literal["crps", "log"], Option(help="What the margins minimise.")] = "crps",
    location: Annotated[str | None, _text("FORMULA", "The margins' location.")] = None,
    scale: Annotated[str | None, _text("FORMULA", "The log of the margins' scale.")] = None,
    methods: arguments.Methods = None,
    reference: Annotated[
        str | None, _text("NAME", "The method to test against: ecc-q, or gca without members.")
    ] = None,
    scores: arguments.Scores = "crps,energy,variogram-1,variogram-0.5,dss,log",
    options: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A dotted option, as scoring.size=100."),
    ] = None,
    plugin: arguments.Plugins = None,
    seed: arguments.Seed = DEFAULT_SEED,
    jobs: arguments.Jobs = None,
) -> None:
    """Rank the methods on your forecasts, and write DIR/summary.csv and DIR/report.html."""
    from mvpp.data import Layout, parse_time, read, write_csv
    from mvpp.experiment import comparison
    from mvpp.experiment.diagnostics import calibration_diagnostics
    from mvpp.experiment.procedure import make_procedure
    from mvpp.experiment.tables import package_versions
    from mvpp.report.comparison import comparison_section, describe
    from mvpp.report.page import write_page

    summary_path, report_path = out / "summary.csv", out / "report.html"
    arguments.check_outputs([summary_path, report_path], [file, *(plugin or ())])
    selection = arguments.select_methods(methods, plugin)
    show_notes(selection.notes)
    layout = Layout(
        time=time,
        valid_time=valid_time,
        lead=lead,
        across=across,
        obs=obs,
        members=members,
        mean=mean,
        sd=sd,
    )
    dataset = read(file, layout)
    show(*dataset.notes)
    has_members = next(iter(dataset.problems.values())).ensemble is not None
    flags = {
        "training.scheme": training,
        "training.window": window,
        "training.folds": folds,
        "margins.family": arguments.split_pairs(margins.split(",")) if "=" in margins else margins,
        "margins.loss": loss,
        "margins.location": location,
        "margins.scale": scale,
    }
    procedure = make_procedure(
        {key: value for key, value in flags.items() if value is not None}
        | arguments.split_pairs(options or ()),
        methods=selection.methods,
        reference=reference or ("ecc-q" if has_members else "gca"),
        scores=arguments.split_list(scores),
    )
    with progress("Methods", len(dataset.problems) * len(procedure.methods)) as advance:
        result = comparison.compare(
            dataset.problems,
            procedure,
            test_from=None if test_from is None else parse_time(test_from),
            seed=seed,
            diagnostics=calibration_diagnostics(len(dataset.problems)),
            plugins=selection.plugins,
            jobs=jobs,
            advance=advance,
        )
    show(*describe(result))
    show_notes(result.evaluation.notes)
    result.evaluation.notes[:0] = selection.notes
    summary = result.summary()
    write_csv(summary, summary_path)
    write_page(
        report_path,
        title="Multivariate post-processing methods compared",
        about={"seed": seed, **package_versions()},
        sections=[comparison_section(result, title=file.name, facts=dataset.notes)],
    )
    show_ranking(summary, procedure.reference)
    show(f"Wrote {summary_path} and {report_path}")
