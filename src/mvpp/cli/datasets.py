"""`mvpp datasets`: the data sets that `dataset:NAME` stands for."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from mvpp._core.errors import InputError
from mvpp.cli import arguments
from mvpp.cli.console import show, show_error, show_notes, show_table
from mvpp.cli.help import App
from mvpp.cli.progress import progress

if TYPE_CHECKING:
    from mvpp.data.catalogue import Recipe

app = App(help="List and fetch real forecasts, to use as dataset:NAME, or export them.")


@app.command("list")
def list_datasets(plugin: arguments.Plugins = None) -> None:
    """Show each data set's content, size, credit and licence, and whether it is cached."""
    from mvpp._core.registry import DATASETS
    from mvpp.data.catalogue.cache import cache_folder

    notes = arguments.load_all_plugins(plugin).notes
    rows = [(name, *_described(DATASETS[name]())) for name in DATASETS.names()]
    show_table(["data set", "content", "size", "cached", "credit", "licence"], rows)
    show(
        f"The cache is {cache_folder()}; MVPP_DATA_DIR chooses another.",
        "Run `mvpp datasets fetch NAME`, and then `mvpp compare dataset:NAME --out DIR`.",
    )
    show_notes(notes)


def _described(recipe: "Recipe") -> tuple[str, ...]:
    from mvpp.data.catalogue.public import PublicRecipe

    content = (recipe.__doc__ or "").strip().partition("\n")[0]
    size, cached = "local", "yes" if recipe.is_cached() else "no"
    if isinstance(recipe, PublicRecipe):
        size = _megabytes(recipe.size)
        cached = "damaged" if cached == "yes" and recipe.fault() else cached
    return content, size, cached, recipe.credit, recipe.licence


@app.command("fetch")
def fetch_datasets(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="By default, all public ones.")
    ] = None,
    mirror: Annotated[
        str | None,
        typer.Option("--from", metavar="DIR_OR_URL", help="A copy that holds them as NAME/FILE."),
    ] = None,
    plugin: arguments.Plugins = None,
) -> None:
    """Download data sets into MVPP_DATA_DIR, and check each file against its checksum."""
    from mvpp.data.catalogue import fetching
    from mvpp.data.catalogue.cache import cache_folder

    show_notes(arguments.load_all_plugins(plugin).notes)
    recipes, place = fetching.recipes_to_fetch(names or ()), fetching.parse_mirror(mirror)
    failed = []
    for recipe in recipes:
        try:
            with progress(recipe.name) as advance:
                fetched = fetching.fetch(recipe, place, advance)
        except fetching.DownloadError as error:
            show_error(str(error))
            failed.append(recipe.name)
            continue
        state = f"fetched {_megabytes(recipe.size)}" if fetched else "already cached"
        show(f"{recipe.name}: {state}. Credit: {recipe.credit}. Licence: {recipe.licence}.")
    if failed:
        raise InputError(f"not fetched: {', '.join(failed)}; the same command tries again")
    show(f"The data are in {cache_folder()}.")


@app.command("export")
def export_datasets(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="By default, all tasks.")
    ] = None,
    *,
    out: arguments.Out,
    track: Annotated[
        str | None, typer.Option(metavar="A,B", help="Write only what these tracks may see.")
    ] = None,
    trial: Annotated[
        bool, typer.Option("--trial", help="The tasks of `mvpp rank --trial`.")
    ] = False,
) -> None:
    """Write the open benchmark's tasks as CSV files, for a method in any language."""
    from mvpp.benchmark.edition import OFFICIAL
    from mvpp.benchmark.exporting import TASK, export_task, require_no_leftovers
    from mvpp.benchmark.task_data import require_data, trial_of

    edition = OFFICIAL.only(arguments.split_list(track) if track else None, names or None)
    if left_out := [name for name in names or () if name not in edition.tasks]:
        raise InputError(f"--track {track} does not have the tasks {', '.join(left_out)}")
    arguments.check_outputs(out / name / TASK for name in edition.tasks)
    for name in edition.tasks:
        require_no_leftovers(edition, name, out / name)
    require_data(edition)
    edition = trial_of(edition) if trial else edition
    for task in edition.tasks.values():
        with progress(task.name):
            files = export_task(edition, task, out / task.name)
        show(f"{out / task.name}: {', '.join(files)}")
    words = ["mvpp", "rank", "--ensembles", "mine=answers"]
    for flag, value in (("--track", track), ("--tasks", ",".join(names or ()))):
        words += [flag, value] if value else []
    words += ["--trial"] if trial else []
    show(
        f"Each {TASK} has the task's rules, credit and licence. Write your ensembles as "
        "answers/NAME.csv, with the columns init, dim, m1, m2, ...",
        f"Then run: {shlex.join(words)} --out ranking",
    )


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.1f} MB"
