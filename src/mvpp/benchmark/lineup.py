"""Which contenders the flags of `mvpp rank` mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mvpp._core.errors import InputError, unknown_name
from mvpp._core.plugins import Provided
from mvpp._core.registry import MARGIN_MODELS, METHODS, SCORES
from mvpp._core.rows import Row
from mvpp.benchmark.contenders import BASE, Contender, built_in_contenders, owner
from mvpp.benchmark.edition import Edition


@dataclass(frozen=True)
class Lineup:
    """The `named` contenders, a plugin's included, and whether all stored entries join them."""

    named: Sequence[Contender]
    with_all_stored: bool


def line_up(methods: Sequence[str], margins: Sequence[str], plugins: Sequence[Provided]) -> Lineup:
    """Each of `methods` with each of `margins`, and the `plugins` paired with them.

    Names that pair with a plugin choose no entries. `methods` may also hold names of entries,
    such as `drn` or `stack+gca`.
    """
    whole = [_entry_named(name) for name in methods if name not in METHODS]
    methods = [name for name in methods if name in METHODS]
    for name in margins:
        if name not in MARGIN_MODELS:
            raise MARGIN_MODELS.unknown(name)
    own_methods = _own("method", methods, plugins, [each.method for each in whole])
    own_margins = _own("margin model", margins, plugins, [each.margins for each in whole])
    built_methods = [name for name in methods if name not in own_methods]
    built_margins = [name for name in margins if name not in own_margins]
    own = _pairs(margins or [BASE], own_methods) + _pairs(own_margins, methods or [""])
    rivals = [each for each in whole if each.is_built_in]
    if (built_methods and not own_margins) or (built_margins and not own_methods):
        rivals += _pairs(built_margins or [BASE], built_methods or [""])
    return Lineup(_distinct([*own, *whole, *rivals]), with_all_stored=not rivals)


def line_up_again(methods: Sequence[str], margins: Sequence[str]) -> Lineup:
    """The built-in entries of these names, or all of them."""
    known = {each.name: each for each in built_in_contenders()}
    for name in (*margins, *methods):
        if name not in known:
            raise unknown_name("built-in entry", name, known)
    return Lineup([known[name] for name in dict.fromkeys([*margins, *methods]) or known], True)


def references(edition: Edition) -> list[Contender]:
    return _distinct([_entry_named(track.reference) for track in edition.tracks.values()])


def is_known(name: str) -> bool:
    """Whether each half of it is built in, or from a plugin that is loaded."""
    margins, method, _ = Row.parse(name)
    return all(half in METHODS or half in MARGIN_MODELS for half in (margins, method) if half)


def is_entrants(contender: Contender) -> bool:
    return not contender.is_built_in or bool(contender.options)


def with_options(named: Sequence[Contender], options: Mapping[str, str]) -> list[Contender]:
    """Give each dotted option to the contenders whose method or margin model owns it."""
    owners = {half for each in named for half in (each.margins, each.method)} - {BASE, ""}
    for key in options:
        if owner(key) not in owners:
            example = f"{min(owners)}.OPTION" if owners else "NAME.OPTION with --plugin"
            raise InputError(
                f"--set {key}: the tasks and tracks are frozen, so only the options of an entered "
                f"method or margin model can be set, as in {example}"
            )
    return [replace(each, options=each.share_of(options)) for each in named]


def require_place(edition: Edition, contenders: Sequence[Contender]) -> None:
    """Refuse what fits no track, and a plugin that would change what a track holds equal."""
    for track in edition.tracks.values():
        taken = [name for name in track.scores if name in SCORES.plugged]
        if track.margins in MARGIN_MODELS.plugged:
            taken.append(track.margins)
        if taken:
            raise InputError(
                f"a plugin has taken the name {taken[0]}, which the track {track.name} uses for "
                "all entries; register it under another"
            )
    for contender in contenders:
        if not any(map(contender.fits, edition.tracks.values())):
            raise InputError(
                f"{contender.name} has no place in the track {', '.join(edition.tracks)}, where "
                "all entries have the same margins; choose another --track"
            )


def _own(
    kind: str, named: Sequence[str], plugins: Sequence[Provided], in_pairs: Sequence[str]
) -> list[str]:
    """The plugged names among `named`, and all of each plugin of which none is named anywhere."""
    registry = METHODS if kind == "method" else MARGIN_MODELS
    found = [name for name in named if name in registry.plugged]
    for plugin in plugins:
        if not set(plugin[kind]) & {*named, *in_pairs}:
            found += plugin[kind]
    return found


def _entry_named(name: str) -> Contender:
    margins, method, _ = Row.parse(name)
    if not margins and name in MARGIN_MODELS and name not in METHODS:
        return Contender(name)
    if margins and margins not in MARGIN_MODELS:
        raise MARGIN_MODELS.unknown(margins)
    if method not in METHODS:
        raise unknown_name("method", method, [*METHODS.names(), *MARGIN_MODELS.names()])
    return Contender(margins or BASE, method)


def _pairs(margins: Sequence[str], methods: Sequence[str]) -> list[Contender]:
    return [Contender(model, method) for model in margins for method in methods]


def _distinct(contenders: Sequence[Contender]) -> list[Contender]:
    return list({each.name: each for each in contenders}.values())
