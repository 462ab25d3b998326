"""Reading forecasts and observations, and saying what was understood."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, Generic, Self, TypeVar, cast

from mvpp._core.arrays import Indices
from mvpp._core.display import brief
from mvpp._core.errors import InputError
from mvpp.data.blocks import Block, Contents, UnusedNote
from mvpp.data.cases import Cases, Forecasts, aliases_of
from mvpp.data.catalogue import recipe_for
from mvpp.data.dates import MONTH, are_months
from mvpp.data.description import Description
from mvpp.data.gaps import GapNote, Gaps, choose_rule
from mvpp.data.information import note_on_covariates
from mvpp.data.labels import abridged, natural_order, number_label
from mvpp.data.layout import Layout, listed
from mvpp.data.reading.files import is_path, source_name
from mvpp.data.units import shown_units

Kind = TypeVar("Kind", bound=Forecasts)


@dataclass(frozen=True, eq=False)
class CasesByProblem(Mapping[str, Kind], Generic[Kind]):
    """Problems by label. Each becomes float64, and loses its gaps, only when it is asked for."""

    blocks: Mapping[str, Block]
    needs_covariates: bool = False
    partial: bool = False

    def __getitem__(self, label: str) -> Kind:
        return cast(Kind, self.usable(label).forecasts())

    def __iter__(self) -> Iterator[str]:
        return iter(self.blocks)

    def __len__(self) -> int:
        return len(self.blocks)

    def __contains__(self, label: object) -> bool:
        return label in self.blocks

    def __repr__(self) -> str:
        return f"CasesByProblem({abridged(list(self))})"

    def usable(self, label: str) -> Block:
        """What the rule for gaps keeps of the problem."""
        return Gaps(self.needs_covariates, partial=self.partial).keep_usable(self.blocks[label])

    def locate(self, label: str, case: int, dim: int) -> str:
        """The file, and in a table the row, that `self[label].obs[case, dim]` was read from."""
        block = self.usable(label)
        return block.source + ("" if block.rows is None else f", row {block.rows[case, dim]}")

    def only(self, label: str) -> Self:
        """Just this problem, which is all that a worker process needs to be sent."""
        return replace(self, blocks={label: self.blocks[label]})


@dataclass(frozen=True, eq=False)
class Dataset:
    """What `read` found.

    Attributes
    ----------
    forecasts
        The cases of each `by` group, by its label; without `by`, of the group `all`.
    problems
        The same, known to be `Cases`: it is an error to ask if there are no observations.
    layout
        The layout as it was understood, guesses included.
    notes
        The columns, cases, dims, members, period and gaps, in words.
    warnings
        Signs that the data are not what they seem. They change no number.
    test_from, options
        The split and the dotted options that a data set of the catalogue comes with.
    description
        The variable's name and units, and the stations' coordinates.
    """

    forecasts: CasesByProblem[Forecasts]
    layout: Layout
    notes: tuple[str, ...]
    _lacks_obs: str = ""
    warnings: tuple[str, ...] = ()
    test_from: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    description: Description = field(default_factory=Description)
    _contents: Contents | None = None

    def __repr__(self) -> str:
        lines = [*self.notes, *(f"Warning: {text}" for text in self.warnings)]
        if self.test_from:
            lines.append(f"Test period: from {self.test_from}.")
        return brief("Dataset", lines)

    @property
    def problems(self) -> CasesByProblem[Cases]:
        if self._lacks_obs:
            raise InputError(self._lacks_obs)
        return cast(CasesByProblem[Cases], self.forecasts)


Problems = CasesByProblem  # users' programs may import this name


def read(source: Any, layout: Layout | None = None, *, observations: Any = None) -> Dataset:
    """Read forecasts and their observations.

    Parameters
    ----------
    source
        A path (delimited text, Parquet, xlsx, NetCDF, GRIB or R data, also compressed, or a Zarr
        store), a folder or a pattern of such, a pandas data frame, an xarray data set or array, or
        a list of any of these; `"dataset:NAME"` of the catalogue; or `Cases` made from arrays.
    layout
        Which column holds what. By default all is guessed.
    observations
        A second source with the observations, if `source` has none.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"date": "2024-05-01", "station": ["A", "B"], "obs": [1.0, 2.0]})
    >>> read(frame.assign(m1=[0.5, 2.5], m2=[1.5, 3.5])).problems["all"].mean
    array([[1., 3.]])
    """
    from mvpp.data.reading import pairs
    from mvpp.data.reading.quantities import check_variables_named

    source, observations = _opened(source, layout), _opened(observations)
    contents = pairs.observed_forecasts(source, layout or Layout(), observations)
    check_variables_named(layout or Layout(), contents.blocks)
    dataset = assemble(contents)
    if recipe := recipe_for(source):
        return replace(dataset, test_from=recipe.test_from, options=dict(recipe.options))
    return dataset


def as_dataset(source: Any) -> Dataset:
    return source if isinstance(source, Dataset) else read(source)


def _opened(source: Any, layout: Layout | None = None) -> Any:
    """The contents of arrays or of a data set, which `layout` describes; or else the source."""
    from mvpp.data.reading.arrays import array_contents, refuse_reading_options

    if isinstance(source, Forecasts):
        source = array_contents(source)
    elif isinstance(source, Dataset) and source._contents is not None:
        source = replace(
            source._contents,
            source=source_name(source),
            blocks=list(source.forecasts.blocks.values()),
            layout=replace(source.layout, units=None, obs_units=None, overruled=None),
            notes=[],
            warnings=[],
        )
    if isinstance(source, Contents) and layout is not None:
        refuse_reading_options(source.source, layout)
    return source


def read_new(source: Any, layout: Layout, like: Layout) -> Dataset:
    """Forecasts without their observations. Where `layout` is silent, `like` is followed."""
    from mvpp.data.reading.contents import read_contents

    source, layout = _opened(source, layout), replace(_inheriting(layout, like), obs=None)
    return assemble(read_contents(source, layout, like, ("forecasts",)), like)


def read_history(
    source: Any, layout: Layout, like: Layout, observations: Any, *, new: Any, trained: Indices
) -> Contents:
    """A daily job's past runs, of which none is left out for its gaps; see `history_contents`."""
    from mvpp.data.reading.history import history_contents

    layout = replace(_inheriting(layout, like), gaps="partial")
    source, observations, new = map(_opened, (source, observations, new))
    contents = history_contents(source, observations, layout, like, new=new, trained=trained)
    return _ready(contents, like)


def read_finished(source: Any, like: Layout, covariates: Collection[str]) -> Contents:
    """A finished ensemble for the data that `like` describes. Nothing is left out for its gaps."""
    from mvpp.data.reading.finished import finished_contents

    return _ready(finished_contents(_opened(source), like, covariates), like)


def _inheriting(layout: Layout, like: Layout) -> Layout:
    names = ["covariates", "missing", "date_order", "decimal", "gaps", "overruled"]
    names += ["obs_time", "obs_shift", "issue_hours", "lagged", "interval", "newest_wins"]
    names += ["obs_tolerance"]
    return replace(layout, **{n: getattr(like, n) for n in names if getattr(layout, n) is None})


def read_ensembles(
    sources: Sequence[Any], observations: Any, layout: Layout, observed: Contents | None = None
) -> Iterator[Dataset]:
    """Each source's forecasts with the `observations`, which `layout` describes.

    The sources may use the same names, or the usual ones. `observed` spares reading the
    observations again, if `read_observations` has done so.
    """
    from mvpp.data.reading import pairs

    observed = observed or read_observations(observations, layout)
    for source in sources:
        is_same = source is observations or (
            is_path(source) and str(source) == source_name(observations)
        )
        yield assemble(pairs.observed_ensemble(_opened(source), observed, layout, is_same=is_same))


def read_observations(source: Any, layout: Layout) -> Contents:
    from mvpp.data.reading import pairs

    return pairs.observations_to_score(_opened(source, layout), layout)


def assemble(contents: Contents, like: Layout | None = None) -> Dataset:
    """Bring all to one unit, count the gaps, and leave out the problems that are nothing but."""
    from mvpp.data.checks import suspicions

    contents = _ready(contents, like or Layout())
    layout, found = contents.layout, contents.blocks
    needs_covariates = layout.covariates is not None
    partial, choice = choose_rule(found, layout.gaps, needs_covariates=needs_covariates)
    gaps = Gaps(needs_covariates, partial=partial)
    blocks, outlines = {}, []
    for block in sorted(found, key=lambda block: natural_order(block.label)):
        complete = gaps.keep_usable(block)
        if len(complete.keys):
            blocks[block.label] = block
            outlines.append(replace(complete, values={}))
    if not blocks:
        raise InputError(f"{contents.source}: no case is complete. {gaps.notes()[-1]}")
    facts = _describe(layout, contents.description, outlines)
    unused = [note for note in contents.notes if isinstance(note, UnusedNote)]
    others = [note for note in contents.notes if note not in unused]
    notes = (*facts, *unused, *map(GapNote, choice), *gaps.notes(), *others)
    problems: CasesByProblem[Forecasts] = CasesByProblem(blocks, needs_covariates, partial)
    understood = replace(layout, gaps="partial") if partial else layout
    warnings = (*contents.warnings, *suspicions(blocks, understood))
    return Dataset(
        problems,
        understood,
        notes,
        contents.lacks_obs,
        warnings,
        description=contents.description,
        _contents=replace(contents, blocks=[]),
    )


def _ready(contents: Contents, like: Layout) -> Contents:
    """In one unit, split by the hour of issue, and with each block's sites and interval."""
    from mvpp.data.reading.quantities import in_common_units
    from mvpp.data.reading.runs import by_issue_hour

    contents, interval = in_common_units(contents, like), contents.layout.interval
    if interval is not None and contents.blocks[0].dated:
        raise InputError(f"{contents.source}: --interval is for numbered cases; these have dates")
    if interval is not None and not 0 < interval < inf:
        raise InputError(f"--interval takes the hours from one case to the next, not {interval:g}")
    blocks = [block.at_sites(contents.description) for block in by_issue_hour(contents)]
    blocks = [replace(block, interval=interval) for block in blocks]
    if contents.description.skips_leap_days:
        blocks = [replace(block, skips_leap_days=True) for block in blocks]
    description = replace(contents.description, periods=_periods_by_lead(contents))
    return replace(contents, blocks=blocks, description=description)


def _periods_by_lead(contents: Contents) -> dict[float, float]:
    """None for mere differences, whose periods the lead times show, or where variables differ."""
    layout = contents.layout
    if layout.differences is not None and not (layout.period or layout.accumulated):
        return {}
    found = {
        (lead, period.hours if period else 0.0)
        for block in contents.blocks
        if block.leads is not None and contents.periods.get("forecasts")
        for lead, period in zip(
            block.leads.tolist(), contents.periods_of(block, "forecasts"), strict=True
        )
    }
    return dict(found) if len(dict(found)) == len(found) and all(h for _, h in found) else {}


def _describe(layout: Layout, description: Description, blocks: list[Block]) -> Iterator[str]:
    block = max(blocks, key=lambda block: (len(block.dims), len(block.members)))
    first = block.case_label(min(each.keys[0] for each in blocks))
    last = block.case_label(max(each.keys[-1] for each in blocks))
    time = repr(layout.time) if layout.time else f"{layout.valid_time!r} less the lead time"
    cases = sum(len(each.keys) for each in blocks)
    yield f"Cases: {cases:,}, {'issued ' * block.dated}from {first} to {last} ({time})."
    if block.group:
        labels = abridged([each.label for each in blocks])
        yield f"Problems: {len(blocks):,}, by {' and '.join(block.group)}: {labels}."
    across = f", across {' and '.join(listed(layout.across))}: {abridged(block.dims)}"
    yield f"Dims: {len(block.dims):,}{across if layout.across else ''}."
    if block.members:
        yield f"Members: {len(block.members):,}: {abridged(block.members)}."
    elif not (layout.sd or layout.log_sd):
        name = layout.mean or next(iter(listed(layout.members)), description.name)
        yield f"Members: none; {repr(name) if name else 'this'} is a single forecast."
    else:
        sd = repr(layout.sd) if layout.sd else f"exp({layout.log_sd!r})"
        yield f"Members: none; the mean is {layout.mean!r} and the sd {sd}."
    if block.leads is not None:
        hours = sorted({lead for each in blocks if each.leads is not None for lead in each.leads})
        yield f"Lead time: {_durations(hours)}" + (
            f" ({layout.lead!r})." if isinstance(layout.lead, str) else "."
        )
    elif block.dated:
        yield "Lead time: not given (--lead), so each case counts as verified by the next."
    if block.interval:
        yield f"Each case is issued {block.interval:g} h after the number before it."
    if lengths := sorted({*description.periods.values()} or {description.period} - {0}):
        yield f"Each lead time is the end of a period of {_durations(lengths)}."
    if description.units or description.variable_units:
        yield f"Units: {shown_units(description.units or description.variable_units)}."
    if block.covariates:
        yield f"Covariates: {abridged(list(block.covariates), 30)}."
        yield note_on_covariates(block.covariates)
    for name, alias in aliases_of(block.covariates).items():
        yield f"The covariate {name!r} is {alias!r} in formulas, where {name!r} is mvpp's own."


def _durations(hours: list[float]) -> str:
    if are_months(hours):
        months = abridged([number_label(each / MONTH) for each in hours])
        return f"{months} calendar month{'' if months == '1' else 's'}"
    return f"{abridged([number_label(each) for each in hours])} h"
