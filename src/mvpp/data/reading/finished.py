"""Reading a finished ensemble that is to be set beside a data set's own forecasts."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from mvpp._core.errors import InputError
from mvpp.data.blocks import Contents
from mvpp.data.catalogue import recipe_for
from mvpp.data.labels import abridged, plain
from mvpp.data.layout import Layout
from mvpp.data.reading.contents import read_contents
from mvpp.data.reading.files import sources_of
from mvpp.data.reading.sources import open_source
from mvpp.data.reading.table import Table
from mvpp.data.reading.wide import lengthen

# What melt and pivot_longer call the column that holds the members' names.
_MELTED = ("variable", "name")
_FORM = (
    "An ensemble needs the data's columns for the time and the dims, and numbers under m1, m2, "
    "...; flags that name columns apply only to the data"
)


def finished_contents(source: Any, like: Layout, covariates: Collection[str]) -> Contents:
    """The forecasts of `source`, with all their gaps.

    `like` and `covariates` are of the data set, whose columns a table may have kept.
    """
    own = Layout(
        covariates=(),
        missing=like.missing,
        date_order=like.date_order,
        encoding=like.encoding,
        issue_hours=like.issue_hours,
        interval=like.interval,
        overruled=like.overruled,
    )
    first, *others = sources_of(source)
    if not (others or isinstance(first, Contents) or recipe_for(first)):
        with open_source(first, own) as (opened, *_):
            if isinstance(opened, Table) and lengthen(opened, like, ("forecasts",)) is opened:
                own = _with_members(opened, like, covariates)
    try:
        return read_contents(source, own, like, ("forecasts",))
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}. {_FORM}") from None


def _with_members(table: Table, like: Layout, covariates: Collection[str]) -> Layout:
    """The table's layout with its members named, so that no raw forecast is taken for them."""
    finder = table.finder(like)
    free = [name for name in table.columns if name not in covariates]
    if finder.role("member"):
        return table.layout
    if value := finder.usual("value"):
        for name in filter(None, map(finder.lookup, _MELTED)):
            labels = table.texts(name)[0]
            if name not in finder.named_keys() and _numbered_sets(labels) == [labels]:
                return replace(table.layout, member=name, members=value)
    guessed = finder.members(free)
    sets = [guessed] if len(guessed) > 1 else []
    sets += _numbered_sets([name for name in free if name not in guessed])
    if len(sets) > 1:
        raise InputError(
            f"{table.source}: the members may be {abridged(sets[0], 3)} or "
            f"{abridged(sets[1], 3)}; keep only the ensemble's own columns"
        )
    return replace(table.layout, members=sets[0]) if sets else table.layout


def _numbered_sets(names: Sequence[str]) -> list[list[str]]:
    """Names that count up from 0 or 1, as R's `X1, X2` and pandas's `0, 1` do."""
    by_stem: dict[str, dict[int, str]] = defaultdict(dict)
    for name in names:
        if match := re.fullmatch(r"(.*?)(\d{1,6})", plain(name)):
            by_stem[match[1]][int(match[2])] = name
    return [
        list(numbered.values())
        for numbered in by_stem.values()
        if len(numbered) > 1 and min(numbered) <= 1 and max(numbered) <= 2 * len(numbered)
    ]
