"""Placing each row of a table on the grid of cases and dims."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.errors import InputError
from mvpp.data.blocks import Block, RepeatsNote, is_ordered
from mvpp.data.dates import are_months, is_clock_change, later
from mvpp.data.labels import abridged, counted, loosely
from mvpp.data.layout import Layout
from mvpp.data.limits import (
    MOST_GRID_POINTS_A_ROW,
    MOST_PROBLEMS,
    MOST_VALUES,
    check_grid,
    check_size,
)
from mvpp.data.reading.row_times import Timing
from mvpp.data.reading.table import Table


def combine(codes: Sequence[Indices], count: int) -> tuple[Indices, Indices]:
    """The first row of each distinct combination of `codes`, in order, and each row's rank."""
    first, rank = np.zeros(1, dtype=np.int64), np.zeros(count, dtype=np.int64)
    for code in codes:
        dense = np.unique(code, return_inverse=True)[1]
        _, first, rank = np.unique(rank * count + dense, return_index=True, return_inverse=True)
    return first, rank


class SparseError(InputError):
    """The rows share too few of their times to be laid out as one grid."""


@dataclass(eq=False)
class RowPositions:
    """The columns that are used, read; each row belongs at one point of one block's grid."""

    table: Table
    timing: Timing
    by: tuple[str, ...]
    across: tuple[str, ...]
    member: str | None
    members: tuple[str, ...]
    values: dict[str, Array]
    covariates: dict[str, Array]
    is_piece: bool = False

    def __post_init__(self) -> None:
        names = (*self.by, *self.across, *filter(None, [self.member]))
        self.labels = {name: self.table.labels(name) for name in names}
        self.keys = self.timing.keys
        if self.timing.valid and self.timing.hours is not None:
            seconds = np.rint(self.timing.hours * 3600).astype(np.int64)
            self.keys = later(self.keys, -seconds, in_months=are_months(self.timing.hours))
        self.repeated: list[int] = []
        self.size = 0
        for name in names:
            self._merge_spellings(name)

    def _merge_spellings(self, name: str) -> None:
        """Take `kbfi` for `KBFI` and `2014` for `02014`, unless they stand side by side."""
        labels, codes = self.labels[name]
        counts = np.bincount(codes)
        commonest: dict[str, int] = {}
        for code in np.argsort(-counts, kind="stable"):
            commonest.setdefault(loosely(labels[code]), code)
        if len(commonest) == len(labels):
            return
        merged = np.array([commonest[loosely(label)] for label in labels])
        others = [self.keys, *(each[1] for key, each in self.labels.items() if key != name)]
        before, after = (combine([*others, each], len(codes))[0] for each in (codes, merged[codes]))
        if len(before) == len(after):
            kept, renumbered = np.unique(merged, return_inverse=True)
            self.labels[name] = [labels[code] for code in kept], renumbered[codes]
            pairs = [f"{labels[a]!r} as {labels[b]!r}" for a, b in enumerate(merged) if a != b]
            self.table.notes.append(f"In {name!r}, read {abridged(pairs)}.")

    def blocks(self) -> list[Block]:
        first, groups = combine([self.labels[name][1] for name in self.by], len(self.keys))
        check_size(self.table.source, len(first), MOST_PROBLEMS, "problems", "check --by")
        rows = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
        blocks = [self._block(each) for each in rows]
        if self.repeated:
            note = RepeatsNote(f"Left out {counted(len(self.repeated), 'repeated row')}.")
            note.rows = abridged([str(row) for row in sorted(self.repeated)], 4)
            self.table.notes.append(note)
        return blocks

    def _label(self, name: str, row: int) -> str:
        labels, codes = self.labels[name]
        return labels[codes[row]]

    def _block(self, rows: Indices) -> Block:
        keys, cases = np.unique(self.keys[rows], return_inverse=True)
        first, dims = combine([self.labels[name][1][rows] for name in self.across], len(rows))
        shape, points = (len(keys), len(first)), cases * len(first) + dims
        members, slots, depth = self.members, points, 1
        if self.member is not None:
            members, depth = tuple(self.labels[self.member][0]), len(self.labels[self.member][0])
            slots = points * depth + self.labels[self.member][1][rows]
        self._check_size(len(rows), shape, depth)
        values = {}
        for name, column in self.values.items():
            if name == "ensemble":
                grid = self._spread(column, rows, slots, shape[0] * shape[1] * depth)
                values[name] = grid.reshape(*shape, len(members))
            else:
                values[name] = self._spread(column, rows, points, shape[0] * shape[1]).reshape(
                    shape
                )
        firsts = np.unique(slots, return_index=True)[1]
        self.repeated += self.table.rows[np.delete(rows, firsts)].tolist()
        coordinates = {n: tuple(self._label(n, row) for row in rows[first]) for n in self.across}
        numbers = np.zeros(shape, dtype=np.int64)
        numbers[cases, dims] = self.table.rows[rows]
        return Block(
            group={name: self._label(name, rows[0]) for name in self.by},
            keys=keys,
            dated=self.timing.dated,
            coordinates=coordinates,
            ordered=is_ordered(coordinates, self.timing.lead),
            leads=self._leads(rows, first, dims),
            values=values,
            members=members,
            covariates=self._covariates(rows, points, shape),
            source=self.table.source,
            rows=numbers,
        )

    def _check_size(self, count: int, shape: tuple[int, int], depth: int) -> None:
        if shape[0] * shape[1] * depth > MOST_GRID_POINTS_A_ROW * count:
            members = f" by {depth:,} members" if self.member else ""
            raise SparseError(
                f"{self.table.source}: too sparse: {count:,} rows would be spread over "
                f"{shape[0]:,} times by {shape[1]:,} dims{members}. The dims of --across must "
                "share their times; use --by for those that do not"
            )
        width = len(self.members) * depth + len(self.covariates) + 1
        if not self.is_piece:
            check_grid(self.table.source, problems=1, cases=shape[0], dims=shape[1], width=width)
        self.size += shape[0] * shape[1] * width
        check_size(self.table.source, self.size, MOST_VALUES, "values or more", "use --select")

    def _spread(self, column: Array, rows: Indices, slots: Indices, size: int) -> Array:
        """Put each row's values in its slot. Rows that share one must not contradict each other."""
        values = column[rows].reshape(len(rows), -1)
        grid = np.full((size, values.shape[1]), np.nan)
        grid[slots] = values
        if np.bincount(slots).max() > 1:
            grid[:] = np.nan
            np.fmax.at(grid, slots, values)
            if (differs := grid[slots] > values).any():
                row, place = np.argwhere(differs)[0]
                other = ((slots == slots[row]) & (values[:, place] > values[row, place])).argmax()
                raise self._conflict(*sorted(rows[[row, other]]))
        return grid

    def _conflict(self, one: int, other: int) -> InputError:
        table = self.table
        finder = table.finder(Layout())
        lead = self.timing.lead if isinstance(self.timing.lead, str) else None
        texts = [name for name in table.columns if not table.may_be_numeric(name)]
        dates = [name for name in table.columns if "date" in name.lower()]
        apart = [
            name
            for name in (*finder.usual_keys(lead), *texts, *dates)
            if name not in (*self.labels, self.timing.column)
            and table.columns[name][one] != table.columns[name][other]
        ]
        place = [f"{self.timing.column} {table.columns[self.timing.column][one]}"]
        place += [f"{name} {self._label(name, one)}" for name in self.labels]
        advice = f"they differ in {apart[0]!r}: add it to --across or --by" if apart else ""
        if apart and _holds_dates(table, apart[0]):
            advice = (
                f"they differ in {apart[0]!r}: if that is when they were issued, say --time "
                f"{apart[0]}, or if it is when they are valid, --valid-time {apart[0]}"
            )
        if not advice and self.timing.dated and is_clock_change(int(self.timing.keys[one])):
            advice = (
                "if these are local times, the autumn clock change (the end of daylight saving "
                "time) repeats this hour: give them in UTC, or with offsets such as +01:00"
            )
        return InputError(
            f"{table.source}, rows {table.rows[one]} and {table.rows[other]}: duplicate rows with "
            f"conflicting values for {', '.join(place)}; {advice or 'remove one of them'}"
        )

    def _leads(self, rows: Indices, first: Indices, dims: Indices) -> Array | None:
        if self.timing.hours is None:
            return None
        hours = self.timing.hours[rows]
        if (differs := hours != hours[first][dims]).any():
            cause = "one dim has several lead times; add the column to --across or --by"
            raise self.table.error(str(self.timing.lead), rows[differs.argmax()], cause)
        return hours[first]

    def _covariates(
        self, rows: Indices, points: Indices, shape: tuple[int, int]
    ) -> dict[str, Array]:
        grids = {}
        for name, column in self.covariates.items():
            grid = np.full(shape[0] * shape[1], np.nan)
            grid[points] = column[rows]
            if np.array_equal(grid[points], column[rows], equal_nan=True):
                grids[name] = grid.reshape(shape)
            elif self.table.layout.covariates is not None:
                grids[name] = self._spread(column, rows, points, len(grid)).reshape(shape)
        return grids


def _holds_dates(table: Table, name: str) -> bool:
    try:
        table.seconds(name)
    except InputError:
        return False
    return True
