"""One problem as a file holds it: labelled arrays with gaps, in the file's precision."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from mvpp._core.arrays import Array, Flags, Indices, as_float
from mvpp._core.errors import InputError
from mvpp.data.cases import Cases, Forecasts, Positions
from mvpp.data.dates import are_months, format_time, later, parse_time
from mvpp.data.description import Description, Site
from mvpp.data.labels import is_number, loosely, plain
from mvpp.data.layout import Layout
from mvpp.data.periods import Period, Periods
from mvpp.data.units import Units
from mvpp.data.usual_names import USUAL

Part = Literal["forecasts", "obs"]
Start = str | int | date | np.datetime64  # of a test period: a time, or a case's number

WHOLE = "all"  # the label of the only problem of data that are not split


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """Arrays whose first axes are `(case, dim)`, with NaN for what is missing.

    Attributes
    ----------
    group
        The problem's value in each `by` column.
    keys
        Each case's initialisation time in seconds since 1970 or, unless `dated`, its number.
    interval
        The hours from one number to the next, if the user has said.
    values
        Those that are known of `obs`, `mean`, `sd` and `ensemble`, whose last axis is `members`.
    source, rows
        The file that the observations are from and, if it is a table, the row of each.
    station, sites
        The key whose labels are stations, and where those are.
    keeps_order
        Whether the dims are in the order of arrays or of a model, and so must not be sorted.
    """

    group: Mapping[str, str]
    keys: Indices
    dated: bool
    skips_leap_days: bool = False
    interval: float | None = None
    coordinates: Mapping[str, tuple[str, ...]]
    ordered: bool
    leads: Array | None
    values: Mapping[str, NDArray]
    members: tuple[str, ...] = ()
    covariates: Mapping[str, NDArray] = field(default_factory=dict)
    source: str = ""
    rows: Indices | None = None
    station: str | None = None
    sites: Mapping[str, Site] = field(default_factory=dict)
    keeps_order: bool = False

    @classmethod
    def of(cls, forecasts: Forecasts, first_number: int = 1) -> Self:
        """The block of `forecasts`, which are numbered from `first_number` if undated."""
        times, ensemble = forecasts.times, forecasts.ensemble
        values = {"obs": forecasts.obs} if isinstance(forecasts, Cases) else {}
        if ensemble is None:
            values |= {"mean": forecasts.mean, "sd": forecasts.sd}
        else:
            values["ensemble"] = ensemble.swapaxes(1, 2)
        return cls(
            group={},
            keys=np.arange(len(forecasts)) + first_number if times is None else times.astype(int),
            dated=times is not None,
            coordinates=forecasts.coordinates or {"dim": forecasts.dims},
            ordered=forecasts.ordered,
            skips_leap_days=forecasts.skips_leap_days,
            leads=forecasts.leads,
            values=values,
            members=() if ensemble is None else numbered_members(ensemble.shape[1]),
            covariates=forecasts.covariates,
            keeps_order=True,
        )

    @property
    def label(self) -> str:
        return "/".join(self.group.values()) or WHOLE

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(map("/".join, zip(*self.coordinates.values(), strict=True))) or ("1",)

    @property
    def stations(self) -> tuple[str, ...]:
        """Each dim's station, if a key names them."""
        if self.station and self.station in self.group:
            return (self.group[self.station],) * len(self.dims)
        return self.coordinates.get(self.station or "", ())

    def _labels_by_key(self) -> dict[str, tuple[str, ...]]:
        count = len(self.dims)
        return {**self.coordinates, **{name: (x,) * count for name, x in self.group.items()}}

    @property
    def variables(self) -> tuple[str, ...]:
        """Each dim's variable, if a key names them."""
        keys = self._labels_by_key()
        return next((keys[name] for name in keys if plain(name) in USUAL["variable"]), ())

    def labels_among(self, known: Collection[str]) -> tuple[str, ...]:
        """Each dim's variable, or else its label in a key that has any of `known`, or else ''."""
        spellings = set(map(loosely, known))
        found = (x for x in self._labels_by_key().values() if spellings & {*map(loosely, x)})
        return self.variables or next(found, ("",) * len(self.dims))

    def at_sites(self, description: Description) -> Self:
        """With what `description` says of this block's stations."""
        named, sites = replace(self, station=description.station), description.sites
        return replace(named, sites={name: sites[name] for name in named.stations if name in sites})

    def positions(self, key: int | None = None) -> Positions | None:
        """Where the stations are at first, or in the case `key`."""
        sites = [self.sites.get(name, Site()) for name in self.stations]
        if key is not None:
            sites = [site.at(key) for site in sites]
        places = np.array([(site.latitude, site.longitude, site.altitude) for site in sites])
        return None if np.isnan(places).all() else Positions(*places.T)

    def case_label(self, key: int | np.integer) -> str:
        return format_time(int(key)) if self.dated else f"case {key}"

    def series(self, lead: object) -> list[str]:
        """Each dim's label without the key `lead`, which the lead times of one series share."""
        others = [labels for name, labels in self.coordinates.items() if name != lead]
        return ["/".join(labels[dim] for labels in others) for dim in range(len(self.dims))]

    def is_forecast(self) -> Flags:
        """Which cases and dims have a forecast."""
        if self.members:
            return np.asarray(~np.isnan(self.values["ensemble"]).all(axis=2))
        return ~np.isnan(self.values["mean"])

    def lead_seconds(self) -> Indices:
        hours = np.zeros(len(self.dims)) if self.leads is None else self.leads
        return np.rint(hours * 3600).astype(np.int64)

    def delays(self) -> Indices:
        """How long after its case's key each dim is verified: in seconds, or else in cases."""
        if self.dated:
            return self.lead_seconds()
        if self.interval is None:
            return np.ones(len(self.dims), dtype=np.int64)
        return np.ceil(self.lead_seconds() / (3600 * self.interval)).astype(np.int64).clip(min=1)

    @property
    def clock(self) -> Array | None:
        """When each numbered case is issued, in hours from any start."""
        return None if self.interval is None else as_float(self.keys * self.interval)

    def verified_keys(self) -> Indices:
        """When each case and dim is verified, in terms of the keys."""
        in_months = self.dated and are_months(self.leads)
        return later(
            self.keys[:, None],
            self.delays(),
            skips_leap_days=self.skips_leap_days,
            in_months=in_months,
        )

    def take_cases(self, cases: Indices) -> Self:
        return replace(self._take(cases, axis=0), keys=self.keys[cases])

    def take_dims(self, dims: Indices) -> Self:
        return replace(
            self._take(dims, axis=1),
            coordinates={k: tuple(v[dim] for dim in dims) for k, v in self.coordinates.items()},
            leads=None if self.leads is None else self.leads[dims],
        )

    def _take(self, positions: Indices, axis: int) -> Self:
        if np.array_equal(positions, np.arange(len(self.dims if axis else self.keys))):
            return self
        return replace(
            self,
            values={k: v.take(positions, axis) for k, v in self.values.items()},
            covariates={k: v.take(positions, axis) for k, v in self.covariates.items()},
            rows=None if self.rows is None else self.rows.take(positions, axis),
        )

    def forecasts(self) -> Forecasts:
        """As float64: `Cases` if there are observations."""
        kind = Cases if "obs" in self.values else Forecasts
        others: dict[str, Any] = {k: v for k, v in self.values.items() if k != "ensemble"}
        others |= {
            "dims": self.dims,
            "coordinates": self.coordinates,
            "ordered": self.ordered,
            "times": self.keys.astype("datetime64[s]") if self.dated else None,
            "skips_leap_days": self.skips_leap_days,
            "clock": self.clock,
            "leads": self.leads,
            "covariates": self.covariates,
            "positions": self.positions(),
        }
        if "ensemble" in self.values:
            return kind.from_ensemble(self.values["ensemble"].swapaxes(1, 2), **others)
        return kind(**others)


class UnusedNote(str):
    """A sentence on what a file holds that was not read."""


class RepeatsNote(str):
    """A sentence on rows that were left out, as they repeat earlier ones. `rows` lists them."""

    rows: str


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's blocks, and its `layout` as it was understood.

    `lacks_obs` says why there are no observations, for whoever turns out to need them.
    `units` are those of each part's values, where known. `holds_forecasts` says whether the file
    has any, read or not, and `cells` how large it is if it is a table. `packing` is the step
    between the stored values of each role, and `periods` what each part's values cover.
    `implies_leads` says that they come of valid less issue time alone.
    """

    source: str
    blocks: list[Block]
    layout: Layout
    notes: list[str]
    lacks_obs: str = ""
    description: Description = field(default_factory=Description)
    units: Mapping[Part, Units | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    holds_forecasts: bool = True
    cells: int = 0
    hours_per_lead: float | None = 1.0  # None if nothing tells the lead time's unit
    packing: Mapping[str, float] = field(default_factory=dict)
    periods: Mapping[Part, Periods] = field(default_factory=dict)
    implies_leads: bool = False

    def periods_of(self, block: Block, part: Part) -> list[Period | None]:
        """What each dim of `block` covers, where that is known."""
        if not (known := self.periods.get(part)):
            return [None] * len(block.dims)
        variables = block.variables or ("",) * len(block.dims)
        leads = [0.0] * len(variables) if block.leads is None else block.leads.tolist()
        return [
            known.get((variable, lead)) or known.get(("", lead))
            for variable, lead in zip(variables, leads, strict=True)
        ]


def first_from(block: Block, start: Start | None) -> int:
    """The position of the first case issued at or after `start`; 0 without one."""
    if start is None:
        return 0
    text = str(start).strip()
    if block.dated:
        years = block.keys.astype("M8[s]").astype("M8[Y]")
        if text.isdecimal() and len(text) == 4 and len(np.unique(years)) == len(years):
            text += "-01-01"
        return int(
            np.searchsorted(block.keys, parse_time(text).astype("datetime64[s]").astype(int))
        )
    if not text.isdecimal():
        raise InputError(
            f"the cases are numbered, so the test period starts at a number, not {text!r}"
        )
    return int(np.searchsorted(block.keys, int(text)))


def numbered_members(count: int) -> tuple[str, ...]:
    return tuple(f"m{member + 1}" for member in range(count))


def is_ordered(coordinates: Mapping[str, tuple[str, ...]], lead: object) -> bool:
    """Whether the dims are lead times, or are numbered as those of a simulation are."""
    if list(coordinates) == ["dim"]:
        return all(map(is_number, coordinates["dim"]))
    return list(coordinates) == [lead]
