"""Groups of flags that several commands share: how to read a file, and how to fit the margins."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from mvpp.cli.arguments import split_pairs

if TYPE_CHECKING:
    from mvpp.data import Layout

Command = Callable[..., None]


def with_flags(**groups: Callable[..., Any]) -> Callable[[Command], Command]:
    """Replace each named parameter of a command by a group's flags, and pass it their result."""

    def decorate(command: Command) -> Command:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @wraps(command)
        def expanded(**values: Any) -> None:
            for name, group in groups.items():
                values[name] = group(**{flag: values.pop(flag) for flag in members[name]})
            command(**values)

        parameters = [
            each
            for name, own in inspect.signature(command).parameters.items()
            for each in (members[name].values() if name in groups else [own])
        ]
        vars(expanded)["__signature__"] = inspect.Signature(parameters)
        expanded.__annotations__ = {each.name: each.annotation for each in parameters}
        return expanded

    return decorate


def _flag(metavar: str, explanation: str) -> Any:
    return Option(metavar=metavar, help=explanation)


def reading(
    *,
    time: Annotated[str | None, _flag("COL", "The initialisation time.")] = None,
    valid_time: Annotated[str | None, _flag("COL", "Or the valid time, with --lead.")] = None,
    lead: Annotated[str | None, _flag("COL", "The lead time in hours, or one number.")] = None,
    across: Annotated[str | None, _flag("COL[,COL]", "What to forecast jointly.")] = None,
    by: Annotated[str | None, _flag("COL[,COL]", "What to fit separately, and pool.")] = None,
    obs: Annotated[str | None, _flag("COL", "The observation; if wide, as 'obs_*'.")] = None,
    members: Annotated[str | None, _flag("'m*'|A,B,C", "The members' columns.")] = None,
    member: Annotated[str | None, _flag("COL", "Which member a row holds.")] = None,
    mean: Annotated[str | None, _flag("COL", "The ensemble mean, without members.")] = None,
    sd: Annotated[str | None, _flag("COL", "The ensemble sd, without members.")] = None,
    log_sd: Annotated[str | None, _flag("COL", "Or the log of that sd.")] = None,
    covariates: Annotated[str | None, _flag("COL[,COL]", "Further predictors.")] = None,
    select: Annotated[list[str] | None, _flag("COL=A,B", "Keep only these labels.")] = None,
    missing: Annotated[str | None, _flag("A,B", "Further codes for a missing value.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Option(help="How to read 01/02/2024.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, _flag("NAME", "The code page, as cp1252.")] = None,
    table: Annotated[str | None, _flag("NAME", "The sheet, or the .rda file's table.")] = None,
) -> "Layout":
    values = dict(locals())
    from mvpp.data import Layout

    return Layout(**values | {"select": split_pairs(select) if select else None})


def fitting(
    *,
    margins: Annotated[str | None, _flag("NAME", "A family (normal), or DIM=NAME,...")] = None,
    loss: Annotated[Literal["crps", "log"] | None, Option(help="What margins minimise.")] = None,
    location: Annotated[str | None, _flag("FORMULA", "The margins' location.")] = None,
    scale: Annotated[str | None, _flag("FORMULA", "The log of the margins' scale.")] = None,
    transform: Annotated[
        Literal["sqrt"] | None, Option(help="Fit censored and truncated dims to square roots.")
    ] = None,
    further: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A dotted option, as scoring.size=100."),
    ] = None,
) -> dict[str, Any]:
    family = split_pairs(margins.split(",")) if margins and "=" in margins else margins
    named = {"family": family, "loss": loss, "location": location, "scale": scale}
    return dotted("margins", **named, transform=transform) | split_pairs(further or ())


def dotted(owner: str, **values: Any) -> dict[str, Any]:
    """The values that were given, as dotted options of `owner`."""
    return {f"{owner}.{key}": value for key, value in values.items() if value is not None}
