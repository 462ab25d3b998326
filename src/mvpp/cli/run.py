"""`mvpp run`: one cell of a simulation."""

from typing import Annotated

from typer import Argument, Option

from mvpp.cli import arguments
from mvpp.cli.console import progress, show, show_notes, show_ranking
from mvpp.experiment.seeds import DEFAULT_SEED
from mvpp.experiment.variants import Variant


def run(
    setting: Annotated[str, Argument(help="A setting's name; see `mvpp list`.")],
    options: Annotated[
        list[str] | None,
        Argument(
            metavar="[KEY=VALUE]...",
            help="The setting's parameters, as rho=0.25, and dotted options, as margins.loss=log.",
        ),
    ] = None,
    *,
    out: arguments.Out,
    methods: arguments.Methods = None,
    reference: Annotated[str, Option(metavar="NAME", help="The method to test against.")] = "ecc-q",
    scores: arguments.Scores = "crps,energy,variogram-1,variogram-0.5",
    repetitions: Annotated[int, Option(min=1, metavar="N", help="Data sets to simulate.")] = 10,
    seed: arguments.Seed = DEFAULT_SEED,
    variant: Annotated[Variant, Option(help="Follow Lerch et al.'s text or scripts.")] = "paper",
    plugin: arguments.Plugins = None,
    jobs: arguments.Jobs = None,
) -> None:
    """Compare methods on simulated data, and write DIR/summary.csv."""
    import pandas as pd

    from mvpp.data import write_csv
    from mvpp.experiment.parallel import in_parallel
    from mvpp.experiment.simulation import make_cell
    from mvpp.experiment.summary import require_reference

    path = out / "summary.csv"
    arguments.check_outputs([path], plugin or ())
    selection = arguments.select_methods(methods, plugin)
    show_notes(selection.notes)
    cell = make_cell(
        setting,
        arguments.split_pairs(options or ()),
        methods=selection.methods,
        reference=reference,
        scores=arguments.split_list(scores),
        variant=variant,
    )
    rows, notes = [], []
    calls = [(seed, repetition) for repetition in range(1, repetitions + 1)]
    with progress("Repetitions", repetitions) as advance:
        for new_rows, new_notes in in_parallel(
            cell.run, calls, jobs=jobs, plugins=selection.plugins
        ):
            require_reference(reference, {row["method"] for row in new_rows}, new_notes)
            rows += new_rows
            notes += new_notes
            advance(1)
    summary = pd.DataFrame(rows)
    write_csv(summary, path)
    show_notes(notes)
    show_ranking(summary, reference)
    show(f"Wrote {path}")
