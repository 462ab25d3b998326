"""Finished ensembles that stand beside the methods, and so must answer the very same cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mvpp._core.arrays import Array, Flags, Indices, as_float
from mvpp._core.errors import InputError
from mvpp._core.registry import MARGIN_MODELS, METHODS
from mvpp.data import Layout
from mvpp.data.blocks import Block, RepeatsNote
from mvpp.data.dataset import read_finished
from mvpp.data.labels import abridged, counted, number_label, positions


class SizeError(InputError):
    """An ensemble has another number of members than the methods make."""


def check_ensemble_name(name: str) -> None:
    """A method's name would give the ensemble that method's label and authorship."""
    try:
        METHODS.check_name(name)
    except InputError:
        raise InputError(
            f"{name!r} cannot name an ensemble: use up to 40 letters, digits, - and _"
        ) from None
    if any(name in each or name in each.reserved for each in (METHODS, MARGIN_MODELS)):
        raise InputError(f"the name {name!r} is taken; call the ensemble my-{name}, for example")


@dataclass(frozen=True, eq=False)
class Finished:
    """An ensemble's blocks as they were read. `notes` and `warnings` are the reader's."""

    source: str
    blocks: Sequence[Block]
    has_row_for_each_member: bool = False
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def read(cls, source: Any, like: Layout, data: Sequence[Block]) -> Self:
        """`like` is the layout of the `data` that it forecasts."""
        covariates = {name for block in data for name in block.covariates}
        contents = read_finished(source, like, covariates)
        for note in contents.notes:
            if isinstance(note, RepeatsNote):
                raise InputError(
                    f"{contents.source}: it must have each forecast once, but these rows are "
                    f"duplicates of earlier ones: {note.rows}"
                )
        is_long = contents.layout.member is not None
        return cls(contents.source, contents.blocks, is_long, contents.notes, contents.warnings)

    def other_problems(self, data: Sequence[Block]) -> list[str]:
        """The labels of its problems that are none of the `data`'s."""
        used = {self._own_block(block, len(data)) for block in data}
        return [block.label for block in self.blocks if block not in used]

    def answer(
        self, asked: Block, size: int, *, is_template: bool, n_problems: int = 1
    ) -> "Answer":
        """Its `size` members for each case and dim that is scored in `asked`, the test cases.

        Whatever is lacking is refused. Like the raw forecast, it may be a single one, which is
        then repeated, unless it `is_template` for the order of other members.
        """
        where = f"{self.source}, {asked.label}" if n_problems > 1 else self.source
        own = self._own_block(asked, n_problems)
        if own is None:
            labels = abridged([block.label for block in self.blocks])
            raise InputError(f"{self.source}: it lacks the problem {asked.label}; it has {labels}")
        scored = asked.is_forecast() & ~np.isnan(asked.values["obs"])
        (dims, is_given), cases = _dims(own, asked, scored, where), _cases(own, asked, where)
        may_be_single = _is_single(asked) and not is_template
        members = _members(own, size, where, may_be_single=may_be_single)[np.ix_(cases, dims)]
        if (lacking := ~np.isfinite(members) & scored[:, :, None]).any():
            raise self._gap_error(own.take_cases(cases).take_dims(dims), lacking, where)
        surplus = {
            "case": [own.case_label(key) for key in np.setdiff1d(own.keys, asked.keys)],
            "dim": [own.dims[dim] for dim in np.setdiff1d(np.arange(len(own.dims)), dims)],
        }
        filled = np.where(scored[:, :, None], as_float(members), 0.0)
        unasked = int((np.isfinite(members).any(axis=2) & is_given & ~scored).sum())
        return Answer(filled.swapaxes(1, 2), {k: v for k, v in surplus.items() if v}, unasked)

    def _own_block(self, asked: Block, n_problems: int) -> Block | None:
        first = self.blocks[0]
        if n_problems == len(self.blocks) == 1 and not (first.group and asked.group):
            return first
        (at,) = positions([asked.label], [block.label for block in self.blocks])
        return None if at is None else self.blocks[at]

    def _gap_error(self, own: Block, lacking: Flags, where: str) -> InputError:
        """`own` has the cases and dims of `lacking`."""
        case, dim, member = np.argwhere(lacking)[0]
        place = f"{own.case_label(own.keys[case])} and the dim {own.dims[dim]}"
        row = 0 if own.rows is None or self.has_row_for_each_member else own.rows[case, dim]
        if row:
            where += f", row {row}"
        what = "the forecast" if lacking[case, dim].all() else f"the member {own.members[member]}"
        count = counted(int(lacking.any(axis=2).sum()), "forecast")
        return InputError(
            f"{where}: {what} for {place} is missing, or a code for that such as -999. In all, "
            f"{count} of a test case and a dim cannot be scored, and none may be left out"
        )


@dataclass(frozen=True, eq=False)
class Answer:
    """`(case, member, dim)` members, with 0 where nothing is scored.

    `surplus` has the labels of each `case` and `dim` that was given, but not asked for.
    `unscored` counts its forecasts for test cases and dims where the data have a gap.
    """

    members: Array
    surplus: dict[str, list[str]]
    unscored: int


def listing(labels: Sequence[str], kind: str) -> str:
    return f"{counted(len(labels), kind)} ({abridged(labels, 4)})"


def _dims(own: Block, asked: Block, scored: Flags, where: str) -> tuple[Indices, Flags]:
    """Where each dim of `asked` is in `own`, and whether it is; one never scored need not be."""
    found, needed = positions(asked.dims, own.dims), np.asarray(scored.any(axis=0))
    if missing := [asked.dims[d] for d, at in enumerate(found) if at is None and needed[d]]:
        others = [label for at, label in enumerate(own.dims) if at not in found]
        instead = f"; it has {listing(others, 'other dim')}" if others else ""
        raise InputError(f"{where}: it lacks {listing(missing, 'dim')}{instead}")
    present = next(at for at in found if at is not None)
    dims = np.array([present if at is None else at for at in found])
    if own.leads is not None and asked.leads is not None:
        differs = (own.leads[dims] != asked.leads) & needed
        if differs.any():
            dim = differs.argmax()
            given, wanted = map(number_label, (own.leads[dims[dim]], asked.leads[dim]))
            raise InputError(
                f"{where}: the dim {asked.dims[dim]} has the lead time {given} h in place of "
                f"{wanted} h"
            )
    return dims, np.array([at is not None for at in found])


def _cases(own: Block, asked: Block, where: str) -> Indices:
    """Where each case of `asked` is in `own`."""
    if own.dated != asked.dated:
        kind = "times of issue" if asked.dated else "numbers"
        raise InputError(f"{where}: its cases must go by their {kind}, as those of the data do")
    keys, first, counts = np.unique(own.keys, return_index=True, return_counts=True)
    if (counts > 1).any():
        twice = [own.case_label(key) for key in keys[counts > 1]]
        raise InputError(f"{where}: it has duplicates of {listing(twice, 'case')}")
    if missing := [asked.case_label(key) for key in np.setdiff1d(asked.keys, keys)]:
        others = [own.case_label(key) for key in np.setdiff1d(keys, asked.keys)]
        instead = f"; it has {listing(others, 'other case')}" if others else ""
        raise InputError(
            f"{where}: of the {len(asked.keys):,} test cases, it lacks "
            f"{listing(missing, 'case')}{instead}"
        )
    return first[np.searchsorted(keys, asked.keys)]


def _members(own: Block, size: int, where: str, *, may_be_single: bool) -> np.ndarray:
    """`(case, dim, member)`."""
    if len(own.members) == size:
        return own.values["ensemble"]
    if _is_single(own) and may_be_single:
        return np.repeat(own.values["mean"][:, :, None], size, axis=2)
    if own.members:
        found = listing(own.members, "member")
    else:
        found = "a single forecast" if _is_single(own) else "a mean and an sd"
    raise SizeError(
        f"{where}: it has {found}, but needs {size} members like its rivals, since scores depend "
        "on that number"
    )


def _is_single(block: Block) -> bool:
    return not block.members and not (block.values["sd"] > 0).any()
