"""Wide tables, whose column names hold the dim: `obs_24`, `obs_48`, `mean_24`, ..."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mvpp.data.dates import parse_hours
from mvpp.data.labels import plain
from mvpp.data.layout import Layout, listed
from mvpp.data.roles import USUAL, Finder
from mvpp.data.table import Table
from mvpp.errors import InputError

_GAP = r"[_. -]+"
_LONGEST_LEAD = 2000  # hours; larger numbers are station ids
_PATTERNS = ("obs", "mean", "sd", "log_sd")


def lengthen(table: Table, hints: Layout) -> Table:
    """A wide table with one row for each dim of each of its rows; any other table as it is."""
    finder = Finder(table.source, list(table.columns), table.layout, hints)
    dims = _dims(finder)
    if not dims:
        return table
    stems: dict[str, dict[str, str]] = defaultdict(dict)
    spelled: dict[str, str] = {}
    for name in table.columns:
        if parts := _split(name, dims):
            stem, dim = parts
            stems[spelled.setdefault(plain(stem), stem)][dim] = name
    count = len(table.rows)
    wide = {name for names in stems.values() for name in names.values()}
    others = {name: column for name, column in table.columns.items() if name not in wide}
    long = replace(table, columns=others).take(np.tile(np.arange(count), len(dims)))
    for stem, names in stems.items():
        try:
            values = [
                table.numbers(names[d]) if d in names else np.full(count, np.nan) for d in dims
            ]
            long.columns[stem] = pa.array(np.concatenate(values))
        except InputError as error:
            long.faults[stem] = error  # it matters only if the column is used
            long.columns[stem] = pa.nulls(len(long.rows), pa.float64())
    long.columns[_dim_column(finder, dims)] = pa.array(dims).take(
        np.arange(len(long.rows)) // count
    )
    stripped: dict[str, Any] = {role: _stem(getattr(table.layout, role)) for role in _PATTERNS}
    members = [re.sub(rf"(?<=.){_GAP}\*$", "", n) for n in listed(table.layout.members)]
    members = [n if "*" in n or n in stems else f"{n}*" for n in members]
    return replace(long, layout=replace(table.layout, members=members or None, **stripped))


def _stem(pattern: str | None) -> str | None:
    return pattern and re.sub(rf"{_GAP}\*|\*{_GAP}|\*", "", pattern)


def _dims(finder: Finder) -> list[str]:
    """What tells the observations' columns apart or, without any, those of the forecasts."""
    for role in ("obs", "mean"):
        given = getattr(finder.layout, role)
        if given and "*" in given:
            parts = (map(re.escape, re.split(_GAP, part)) for part in given.split("*", 1))
            pattern = "(.+)".join(map(_GAP.join, parts))
            if dims := _captured(finder, pattern):
                return dims
            raise InputError(f"{finder.source}: {given!r} matches no column")
        hint = getattr(finder.hints, role)
        stems = [given] if given else [*([hint] if hint else []), *USUAL[role]]
        if any(finder.lookup(stem) for stem in stems):
            return []
        for stem in sorted(map(plain, stems), key=len, reverse=True):
            word = "[_. -]?".join(stem)
            for pattern in (rf"{word}(?:{_GAP}|(?=\d))(.+)", rf"(.+?){_GAP}{word}"):
                dims = _captured(finder, pattern)
                if len(dims) > 1 and (role == "obs" or not finder.usual("obs")):
                    return dims if _has_companions(finder, dims, role) else []
    dims = _captured(finder, rf"(?:m|e|ens|mem|member)[_.]?0*1{_GAP}(.+)")
    return dims if len(dims) > 1 else []


def _has_companions(finder: Finder, dims: list[str], role: str) -> bool:
    # t2m_mean and wind_mean beside a column of lead times are predictors in a long table.
    return role == "obs" or not (finder.usual("lead") or finder.members(finder.names))


def _captured(finder: Finder, pattern: str) -> list[str]:
    matches = (re.fullmatch(pattern, name, re.IGNORECASE) for name in finder.names)
    return list(dict.fromkeys(match[1] for match in matches if match))


def _split(name: str, dims: list[str]) -> tuple[str, str] | None:
    """The stem and the dim of a column's name. The dim may end it, begin it or stand within."""
    forms = (
        "(.+?){gap}{dim}()",
        "(){dim}{gap}(.+)",
        "(.+?{gap}){dim}{gap}(.+)",
        r"(obs\D*|\D*mean\D*|\D*sd\D*){dim}()",
    )
    present = [dim for dim in dims if dim.lower() in name.lower()]
    for form in forms:
        for dim in sorted(present, key=len, reverse=True):
            if match := re.fullmatch(form.format(gap=_GAP, dim=re.escape(dim)), name, re.I):
                return match[1] + match[2], dim
    return None


def _dim_column(finder: Finder, dims: list[str]) -> str:
    layout, hints = finder.layout, finder.hints
    named = [*listed(layout.across or hints.across), *listed(layout.by or hints.by)]
    if isinstance(layout.lead, str) and parse_hours(layout.lead) is None:
        named.insert(0, layout.lead)
    if absent := [name for name in named if finder.like(name) is None]:
        return absent[0]
    hours = [parse_hours(dim) for dim in dims]
    are_leads = all(value is not None and value <= _LONGEST_LEAD for value in hours)
    return "lead" if are_leads and finder.lead() is None else "dim"
