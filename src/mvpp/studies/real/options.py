"""The study's keys, and the tasks and tracks that they make of the benchmark's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from pydantic import Field

from mvpp._core.errors import InputError, unknown_name
from mvpp._core.registry import DATASETS, MARGIN_MODELS, METHODS, SCORES
from mvpp.benchmark.contenders import owner
from mvpp.benchmark.edition import OFFICIAL, Edition, FrozenTask
from mvpp.data.information import Information
from mvpp.data.labels import abridged
from mvpp.evaluation.procedure import MOST_DRAWS, with_information
from mvpp.studies.plan import StudyOptions

OWN = "own"
PARTS, DETAILS = "parts", "details"  # the tables that jobs write
OF = ": "  # joins a column, such as station, to one of its labels
# They change no score, and the ranking has its own margin models, tests and placements.
WITHOUT_EFFECT = ("margins.grid", "scoring.tests", "scoring.views", "scoring.split_information")

_DRAWS, _FAMILY, _INFORMATION = "scoring.draws", "margins.family", "training.information"
_TRACKS = {**OFFICIAL.tracks, OWN: replace(OFFICIAL.tracks["history"], name=OWN, information=OWN)}

Dotted = dict[str, Any]


class Options(StudyOptions):
    """docs/studies/real.md explains each. A list that is None takes all that are built in."""

    datasets: list[str] | None = None
    methods: list[str] | None = None
    margins: list[str] | None = None
    tracks: list[str] | None = Field(None, min_length=1)
    information: Information | None = None
    recompute: bool = False
    with_every_method: list[str] = []
    with_every_margin_model: list[str] = []
    scores: list[str] = []
    draws: int = Field(OFFICIAL.draws, ge=1, le=MOST_DRAWS)
    trial_cases: int | None = Field(None, ge=20)
    options: Dotted = {}
    options_by_dataset: dict[str, Dotted] = {}
    forms: dict[str, Dotted] = {}
    contender: str = ""
    established: list[str] = []
    featured: list[str] = []

    @property
    def dotted_keys(self) -> list[str]:
        groups = [self.options, *self.options_by_dataset.values(), *self.forms.values()]
        return list(dict.fromkeys(key for group in groups for key in group))

    @property
    def of_plugins(self) -> Dotted:
        """The options that belong to a plugin's entry, and so leave the tasks as they are."""
        plugged = {*METHODS.plugged, *MARGIN_MODELS.plugged}
        return {key: value for key, value in self.options.items() if owner(key) in plugged}

    def chosen_tracks(self) -> list[str]:
        information = self._information()
        for name in self.tracks or ():
            if name not in OFFICIAL.tracks:
                raise unknown_name("track", name, OFFICIAL.tracks)
        if information == OWN and self.tracks is None:
            return [OWN]
        names = [name for name in OFFICIAL.tracks if name in (self.tracks or OFFICIAL.tracks)]
        if fitting := [n for n in names if information in (None, _TRACKS[n].information)]:
            return fitting
        raise InputError(f"information is {information}, which none of the chosen tracks has")

    def chosen_tasks(self) -> list[str]:
        """Of the public data sets; those of plugins join by themselves."""
        for name in (*(self.datasets or ()), *self.options_by_dataset):
            if name not in OFFICIAL.tasks and name not in DATASETS.plugged:
                raise unknown_name("data set", name, OFFICIAL.tasks)
        names = OFFICIAL.tasks if self.datasets is None else self.datasets
        used = {task for track in self.chosen_tracks() for task in _TRACKS[track].tasks}
        return [name for name in OFFICIAL.tasks if name in names and name in used]

    def _information(self) -> str | None:
        named = with_information(self.options, self.information or OWN).get(_INFORMATION)
        if named or self.information or self.tracks:
            return named or self.information
        # Such an option says what a model learns from, which a track would say otherwise.
        keys = self.dotted_keys
        return (
            OWN if any(owner(k) == "training" or k.endswith(".information") for k in keys) else None
        )


class Setup(StudyOptions):
    """All that a score depends on, but for the entry and the data."""

    tracks: list[str]
    draws: int = OFFICIAL.draws
    seed: int = OFFICIAL.seed
    trial_cases: int | None = None
    scores: list[str] = []
    options: Dotted = {}
    options_by_dataset: dict[str, Dotted] = {}

    @classmethod
    def of(cls, options: Options, seed: int) -> Self:
        tracks, aside = options.chosen_tracks(), {*WITHOUT_EFFECT}
        if OWN not in tracks:  # the others say themselves what models see
            aside.add(_INFORMATION)
        usual = set.intersection(*(set(_TRACKS[name].scores) for name in tracks))
        return cls(
            tracks=tracks,
            draws=options.draws,
            seed=seed,
            trial_cases=options.trial_cases,
            scores=[name for name in options.scores if name not in {*usual, *SCORES.plugged}],
            options=_without(options.options, [*aside, *options.of_plugins]),
            options_by_dataset={
                name: _without(own, aside) for name, own in options.options_by_dataset.items()
            },
        )

    @property
    def main_track(self) -> str:
        """The one that the study's own tables and figures are of."""
        return "history" if "history" in self.tracks else self.tracks[0]

    def only(self, tasks: Sequence[str]) -> Self:
        """Without the options of other public tasks, so that a change to those reruns nothing."""
        own = {name: each for name, each in self.options_by_dataset.items() if name in tasks}
        return self.model_copy(update={"options_by_dataset": own})

    def departures(self, tasks: Sequence[str]) -> list[str]:
        """Why the stored scores of the public `tasks` do not hold; nothing if they do."""
        found = []
        if OWN in self.tracks:
            found.append("information is own, so the entries see different things")
        if self.trial_cases:
            found.append(f"it is a trial on the last {self.trial_cases} training cases")
        for key in ("draws", "seed"):
            if getattr(self, key) != getattr(OFFICIAL, key):
                found.append(f"{key} is {getattr(self, key)}, not {getattr(OFFICIAL, key)}")
        if self.scores:
            found.append(f"scores adds {', '.join(self.scores)}")
        common: dict[str, None] = {}
        for name in tasks:
            own, changed = self.options_by_dataset.get(name, {}), self._changed(name)
            common |= {key: None for key in changed if key not in own}
            if keys := [key for key in changed if key in own]:
                found.append(f"options_by_dataset sets {abridged(keys)} on {name}")
        if common:
            found.append(f"options sets {abridged(list(common))}")
        return found

    def with_options(self, task: FrozenTask) -> FrozenTask:
        """A given family also overrides what went with the task's own, as in `mvpp compare`."""
        given = self._given(task.name)
        replaced = [k for k in task.options if owner(k) == "margins" and _FAMILY in given]
        horizon = int(given.get("scoring.horizon", task.horizon))
        return replace(task, options=_without(task.options, replaced) | given, horizon=horizon)

    def edition(self, tasks: Iterable[FrozenTask], departures: Sequence[str] = ()) -> Edition:
        """A plugin's data set is in every track."""
        by_name, tracks = {task.name: task for task in tasks}, {}
        for track in map(_TRACKS.__getitem__, self.tracks):
            if own := [n for n in by_name if n in track.tasks or n not in OFFICIAL.tasks]:
                tracks[track.name] = replace(track, tasks=tuple(own))
        changes: dict[str, Any] = {"draws": self.draws, "seed": self.seed}
        return Edition(tasks=by_name, tracks=tracks, departures=tuple(departures), **changes)

    def _given(self, task: str) -> Dotted:
        return self.options | self.options_by_dataset.get(task.partition("/")[0], {})

    def _changed(self, task: str) -> list[str]:
        frozen = OFFICIAL.tasks[task]
        # `--config` gives every value as text.
        before, after = (
            {key: str(value).lower() for key, value in {_DRAWS: self.draws, **each.options}.items()}
            for each in (frozen, self.with_options(frozen))
        )
        changed = [key for key in self._given(task) if before.get(key) != after[key]]
        if before.keys() - after.keys():  # even the task's own family drops what went with it
            changed.append(_FAMILY)
        return list(dict.fromkeys(changed))


class Selection(StudyOptions):
    """What the jobs that rank need to know of a `Scope`.

    Attributes
    ----------
    tasks, kept
        The public tasks that were chosen, and those on which the stored scores are used.
    stored
        The names of the stored entries that were chosen.
    left_out
        Those of them that would have to be computed too, and are not.
    forms
        The form of each entry that has one.
    shortage
        What cannot be computed for want of data, and how to get them.
    """

    setup: Setup
    recompute: bool
    tasks: list[str]
    kept: list[str]
    stored: list[str]
    left_out: list[str]
    forms: dict[str, str]
    departures: list[str]
    shortage: str
    notices: list[str]


def takes_margins(method: str) -> bool:
    """Whether it can be given any margin model."""
    return not METHODS[method].own_margins and METHODS[method].margin_model is None


def _without(options: Mapping[str, Any], keys: Iterable[str]) -> Dotted:
    aside = set(keys)
    return {key: value for key, value in options.items() if key not in aside}
