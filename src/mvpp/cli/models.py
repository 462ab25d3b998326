"""`mvpp fit` and `mvpp apply`: a model that is trained once and used again."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mvpp._core.errors import InputError
from mvpp.cli import arguments, flags
from mvpp.cli.console import show, show_notes, show_warnings
from mvpp.cli.progress import progress
from mvpp.cli.reading_flags import reading
from mvpp.evaluation.seeds import DEFAULT_SEED

if TYPE_CHECKING:
    from mvpp.data import Layout


@flags.with_flags(layout=reading, options=flags.fitting)
def fit(
    file: arguments.Data,
    *,
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    method: Annotated[
        str | None, Option(metavar="NAME", help="By default ecc-q, or gca without members.")
    ] = None,
    test_from: Annotated[
        str | None, Option(metavar="DATE", help="Train only on what was verified by then.")
    ] = None,
    observations: arguments.Observations = None,
    layout: "Layout",
    options: dict[str, Any],
    plugin: arguments.Plugins = None,
    seed: arguments.Seed = DEFAULT_SEED,
    jobs: arguments.Jobs = None,
) -> None:
    """Fit the margins and one method, and save them."""
    from mvpp import stages
    from mvpp.data import read
    from mvpp.stages.comparing import default_reference
    from mvpp.stages.fitting import require_storable

    arguments.check_outputs(
        [out], [*file, *(observations or ()), *(plugin or ()), str(layout.points or "")]
    )
    show_notes(arguments.load_all_plugins(plugin).notes)
    dataset = read(
        arguments.as_source(file), layout, observations=arguments.as_source(observations)
    )
    show(*dataset.notes)
    show_warnings(dataset.warnings)
    method = method or default_reference(dataset)
    require_storable(dataset, method, options)
    with progress("Fitting") as advance:
        model = stages.fit(
            dataset,
            method,
            test_from=test_from,
            options=options,
            seed=seed,
            jobs=jobs,
            progress=advance,
        )
    show_notes(model.notes)
    model.save(out)
    show(f"Wrote {out}, a model of {model.method}")


@flags.with_flags(layout=reading)
def apply(
    model: Annotated[Path, Argument(metavar="MODEL", help="A file that `mvpp fit` wrote.")],
    file: Annotated[list[Path], Argument(metavar="FILE...", help="New forecasts.")],
    *,
    out: arguments.EnsembleFile,
    test_from: Annotated[
        str | None, Option(metavar="DATE", help="Only the forecasts issued from then on.")
    ] = None,
    history: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="Files or a folder of runs and observations since training."),
    ] = None,
    observations: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Observations, if the history has none.")
    ] = None,
    time_name: Annotated[
        str, Option(metavar="NAME", help="What a NetCDF file calls the axis of issue times.")
    ] = "time",
    layout: "Layout",
    plugin: arguments.Plugins = None,
    seed: Annotated[
        int | None, Option(min=0, metavar="S", help="By default, the seed of the fit.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Go on with input that would be refused as nonsense.")
    ] = False,
) -> None:
    """Post-process new forecasts with a saved model."""
    from mvpp import stages
    from mvpp.data.writing.writers import check_format

    check_format(out)
    past = [*(history or ()), *(observations or ())]
    for folder in past:
        if folder.resolve() in out.resolve().parents:
            raise InputError(
                f"{out} lies in {folder}, where it would be read as history on the next day; "
                "choose another --out"
            )
    inputs = [model, *file, *(each for each in past if not each.is_dir()), *(plugin or ())]
    arguments.check_outputs([out], [*inputs, str(layout.points or "")])
    show_notes(arguments.load_all_plugins(plugin).notes)
    ensembles = stages.load(model).apply(
        arguments.as_source(file),
        layout,
        test_from=test_from,
        seed=seed,
        history=arguments.as_source(history),
        observations=arguments.as_source(observations),
        force=force,
    )
    show(*ensembles.facts)
    show_notes(note for note in ensembles.notes if note not in ensembles.warnings)
    show_warnings(ensembles.warnings)
    with progress("Forecasting") as advance:
        ensembles.write(out, time_name=time_name, progress=advance)
    show(f"Wrote {out}")
