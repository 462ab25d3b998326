"""The options that several commands share, and how their text is read."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from mvpp._core.errors import InputError
from mvpp._core.notes import Note
from mvpp.evaluation.variants import Variant

SettingName = Annotated[str, Argument(metavar="SETTING", help="A setting; see `mvpp list`.")]
SettingOptions = Annotated[
    list[str] | None,
    Argument(
        metavar="[KEY=VALUE]...",
        help="The setting's parameters, as rho=0.25, and dotted options, as margins.loss=log.",
    ),
]
VariantName = Annotated[Variant, Option(help="Follow Lerch et al.'s text, or their scripts.")]
Data = Annotated[
    list[Path],
    Argument(
        metavar="FILE...",
        help="Forecasts and observations: files, folders, patterns or dataset:NAME.",
    ),
]
Observations = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Observations, if FILE has none; a pattern, or repeated."),
]
TestFrom = Annotated[str | None, Option(metavar="DATE", help="Test on cases issued from then on.")]
EnsembleFile = Annotated[Path, Option(metavar="FILE", help="The .nc, .csv or .csv.gz to write.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Figures = Annotated[
    Literal["pdf", "png", "svg"] | None,
    Option(help="For a paper, also write each figure to DIR/figures and each table to DIR/tables."),
]
Methods = Annotated[
    str | None, Option(metavar="A,B", help="Methods to run. By default, all that need no extra.")
]
Scores = Annotated[str | None, Option(metavar="A,B", help="Scores to compute; see `mvpp list`.")]
Plugins = Annotated[
    list[Path] | None, Option(metavar="FILE", help="A plugin of any kind; may be repeated.")
]
Seed = Annotated[int, Option(min=0, metavar="S", help="The seed of all random numbers.")]
Jobs = Annotated[
    int | None, Option(min=1, max=1024, metavar="N", help="Cores to use. By default, all.")
]


@dataclass(frozen=True)
class LoadedPlugins:
    """The files given as `--plugin`, and `notes` on the plugins that are broken."""

    named: list[str]
    notes: list[str]

    def methods(self, names: str | None, *, simulated: bool = False) -> list[str]:
        """The methods named, or all. A `--plugin` none of whose methods is named runs them all."""
        from mvpp.methods.registry import default_methods, method_names

        if names is None:
            return self._with_named("method", default_methods(simulated=simulated))
        chosen = split_list(names)
        if self.notes:  # a name that is not known now is likely a broken plugin's
            unknown = [name for name in chosen if name not in method_names()]
            self.notes.extend(Note(name, "skipped", "it is unknown") for name in unknown)
            chosen = [name for name in chosen if name not in unknown]
        return self._with_named("method", chosen)

    def scores(self, names: str | None, default: Sequence[str]) -> list[str]:
        """As `methods`, for scores."""
        from mvpp._core.registry import SCORES

        chosen = [*default, *SCORES.plugged] if names is None else split_list(names)
        return self._with_named("score", chosen)

    def _with_named(self, kind: str, chosen: list[str]) -> list[str]:
        from mvpp._core.plugins import load_plugins

        for plugin in self.named:
            own = load_plugins([plugin])[0][kind]
            chosen = chosen + ([] if set(own) & set(chosen) else own)
        return chosen


def load_all_plugins(files: Sequence[Path] | None) -> LoadedPlugins:
    """Load `files`, the installed plugins and, inside a study folder, those in `plugins/`."""
    from mvpp._core.plugin_sources import find_plugins
    from mvpp._core.plugins import load_plugins

    named = [str(path) for path in files or ()]
    for path in named:
        if not Path(path).is_file():
            raise InputError(f"--plugin {path}: there is no such file")
    # Another project's plugins/ must not be run just because it is in the current folder.
    in_study = Path("Snakefile").is_file() and Path("config/studies").is_dir()
    found = find_plugins(Path("plugins") if in_study else None)
    plugins = {os.path.realpath(plugin): plugin for plugin in named + found}
    return LoadedPlugins(named, load_plugins(plugins.values())[1])


def as_source(files: Sequence[Path] | None) -> Path | list[Path] | None:
    """What `mvpp.data.read` takes for the files of one argument."""
    return None if not files else files[0] if len(files) == 1 else list(files)


def split_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def named_paths(texts: Iterable[str]) -> dict[str, Path]:
    """Ensembles given as `NAME=PATH`, or as a path that names them."""
    files = {}
    for text in texts:
        name, equals, path = text.partition("=")
        if not (name and equals) or Path(text).exists():
            name, path = Path(text.removesuffix(".gz")).stem, text
        if name in files:
            raise InputError(f"two ensembles are called {name!r}; name them, as in mine={path}")
        files[name] = Path(path)
    return files


def split_pairs(pairs: Iterable[str]) -> dict[str, str]:
    """`key=value` texts as a mapping."""
    options = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"{pair!r} is not of the form key=value")
        if key in options:
            raise InputError(f"{key} is given twice")
        options[key] = value
    return options


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path | str | None] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot be written or that are inputs."""
    from mvpp.data.reading.files import files_of

    sources = [path for source in inputs if source for path in files_of(source) if path.exists()]
    stores = {path.resolve() for path in sources if path.is_dir()}
    for output in outputs:
        folder = next(parent for parent in output.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"cannot write {output}: {folder} is a file, not a folder")
        if output.is_dir():
            raise InputError(f"cannot write {output}: it is a folder")
        if not os.access(folder, os.W_OK):
            raise InputError(f"cannot write {output}: no permission to write in {folder}")
        is_input = output.exists() and any(output.samefile(source) for source in sources)
        if is_input or stores.intersection(output.resolve().parents):
            raise InputError(
                f"{output} is an input, and would be overwritten; choose another --out"
            )
