"""What `--help` prints: examples, and then the options in groups, the common ones first."""

import inspect
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from mvpp._core.manual import manual_folder
from mvpp.cli.reading_flags import reading

EXAMPLES = {
    "compare": [
        "forecasts.csv --test-from 2024-01-01 --out results",
        "dataset:mjo-index --methods raw,gca,auto --out results",
        "forecasts.csv --test-from 2024-01-01 --ensembles mine=from_r.csv --out results",
    ],
    "rank": [
        "--out ranking",
        "--plugin my_method.py --trial --out trial",
        "--plugin my_method.py --informed-by-tests no --out ranking",
        "--ensembles my-r=answers --track forecasts --out ranking",
    ],
    "inspect": ["forecasts.csv", "'runs/*.nc' --observations stations.csv"],
    "fit": ["archive.csv --method auto --out model.mvpp"],
    "apply": ["model.mvpp today.nc --history inbox --out calibrated.nc"],
    "score": ["mine.nc raw=forecasts.csv --observations forecasts.csv --out scores"],
    "run": ["gaussian rho=0.25 rho0=0.75 --methods schaake,gca --out runs/first"],
    "simulate": ["seasonal d=4 m=20 --out station.csv"],
    "list": ["--plugin my_method.py"],
    "init": ["my-study"],
    "check-method": ["plugins/my_method.py"],
    "datasets list": [""],
    "datasets fetch": ["mjo-index knmi-temperature"],
    "datasets export": ["mjo-index knmi-temperature --out tasks", "--track forecasts --out tasks"],
}

_COMMON, _READING, _OTHER = "Common options", "Other ways to read a file", "Other options"
# A reading flag that is not named here goes under `_READING`, and any other under `_OTHER`.
_GROUPS = {
    _COMMON: "out track tasks test_from method methods margins ensembles observations history "
    "reference scores repetitions repetition plugin figures mirror",
    "Your own entry": "trial informed_by_tests own_options entries",
    "Columns and variables (guessed where they are not given)": "time valid_time lead station "
    "across by obs members member mean sd log_sd covariates select",
    "A fair comparison": "information margins_grid placement standardise",
    "Fitting": "loss location scale transform training window folds refit_every further",
    "Units, periods and times": "units obs_units lead_units differences accumulated period "
    "interval obs_time obs_shift obs_tolerance issue_hours lagged",
    _READING: "",
    _OTHER: "",
}


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(str(each.metavar) for each in self._arguments()), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        if examples := EXAMPLES.get(ctx.command_path.partition(" ")[2]):
            with formatter.section("Examples" if len(examples) > 1 else "Example"):
                for words in examples:  # never wrapped, so that each can be copied
                    formatter.write(f"  {ctx.command_path} {words}".rstrip() + "\n")
        sections = {"Arguments": [(each.metavar, each.help) for each in self._arguments()]}
        options = {p.name: p for p in self.get_params(ctx) if p.param_type_name == "option"}
        for heading, names in _grouped([str(name) for name in options]).items():
            sections[heading] = [row for n in names if (row := options[n].get_help_record(ctx))]
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[Any]:
        return [each for each in self.params if each.param_type_name == "argument"]


def _grouped(names: list[str]) -> dict[str, list[str]]:
    groups = {title: [n for n in own.split() if n in names] for title, own in _GROUPS.items()}
    placed, of_reading = set().union(*groups.values()), inspect.signature(reading).parameters
    for name in names:
        if name not in placed:
            groups[_READING if name in of_reading else _OTHER].append(name)
    if not set(names) & set(of_reading) and len(names) < 10:
        return {"Options": [name for group in groups.values() for name in group]}
    return groups


class _Group(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Each with the whole of its first paragraph, which would otherwise be cut to one line."""
        helps = {name: each.help or "" for name, each in self.commands.items()}
        with formatter.section("Commands"):
            formatter.write_dl([(name, text.partition("\n\n")[0]) for name, text in helps.items()])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        formatter.write(f"\n`{ctx.command_path} COMMAND --help` has its options and an example.\n")
        formatter.write(f"The manual starts at {manual_folder() / 'index.md'}\n")


class App(typer.Typer):
    """A group of commands with this help."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(cls=_Group, no_args_is_help=True, rich_markup_mode=None, **settings)

    def command(self, name: str | None = None, **settings: Any) -> Any:
        return super().command(name, **settings | {"cls": _Command})
