"""The tasks and tracks. Any change to the official ones needs a new `VERSION`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from mvpp._core.errors import InputError, unknown_name
from mvpp.evaluation.seeds import DEFAULT_SEED

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class FrozenTask:
    """A data set of the catalogue, with all that is fixed about it.

    Attributes
    ----------
    training_cases
        The cases issued before `test_from`. The last few are not yet verified by then.
    members
        How many an entry makes: as many as the raw ensemble has, or 50 if there is none.
    horizon
        How many runs apart two forecasts must be so as not to overlap, for the tests.
    options
        Dotted options: the task's EMOS, and whether its dims are standardised for scoring.
    trial_cases
        If not 0, only so many of the last training cases are used, and their last quarter tested.
    """

    name: str
    test_from: str
    training_cases: int
    test_cases: int
    dims: int
    members: int
    has_members: bool
    horizon: int
    fingerprint: str
    options: Mapping[str, Any] = field(default_factory=dict)
    trial_cases: int = 0


@dataclass(frozen=True, kw_only=True)
class Track:
    """Tasks, what is held equal on them, and the scores, of which the first leads.

    Where `margins` names a margin model, all entries order the same quantiles of it.
    """

    name: str
    information: str
    tasks: tuple[str, ...]
    scores: tuple[str, ...]
    reference: str
    margins: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Edition:
    """The benchmark's tasks and tracks. `departures` says why they are not the official ones."""

    tasks: Mapping[str, FrozenTask]
    tracks: Mapping[str, Track]
    version: int = VERSION
    draws: int = 3
    seed: int = DEFAULT_SEED
    departures: tuple[str, ...] = ()

    @property
    def trial(self) -> bool:
        return any(task.trial_cases for task in self.tasks.values())

    def only(self, tracks: Sequence[str] | None = None, tasks: Sequence[str] | None = None) -> Self:
        """A part of it. A track that has none of the `tasks` goes too."""
        for kind, names, known in (("track", tracks, self.tracks), ("task", tasks, self.tasks)):
            for name in names or ():
                if name not in known:
                    raise unknown_name(kind, name, known)
        kept = {}
        for name, track in self.tracks.items():
            own = tuple(task for task in track.tasks if tasks is None or task in tasks)
            if own and (tracks is None or name in tracks):
                kept[name] = replace(track, tasks=own)
        if not kept:
            asked = ", ".join(self.tracks if tracks is None else tracks)
            raise InputError(f"no task of {asked or 'any track'} is among those chosen")
        used = {task for track in kept.values() for task in track.tasks}
        return replace(self, tracks=kept, tasks={n: t for n, t in self.tasks.items() if n in used})


def _official() -> Edition:
    listed = json.loads(Path(__file__).with_name("tasks.json").read_text(encoding="utf-8"))
    tasks = {each["name"]: FrozenTask(**each) for each in listed}
    scores = ("energy", "variogram-0.5", "crps", "crps-mean", "crps-max")
    tracks = [
        Track(name=name, information=name, tasks=tuple(tasks), scores=scores, reference="emos")
        for name in ("forecasts", "history")
    ]
    dependence = Track(
        name="dependence",
        information="history",
        # Those on whose training period GCA beats independence; see benchmarks/dependence.py.
        tasks=(
            *("folsom-inflow", "frankfurt-rain", "gefcom-solar", "gefcom-wind"),
            *("glofas-discharge", "innsbruck-temperature", "nordpool-prices", "pnw-temperature"),
            *("seoul-temperature", "surfrad-solar"),
        ),
        # Roughness does not lead: on 50 quantiles a wrong copula can beat the true one in it.
        scores=(
            *("local-variogram", "roughness", "normal-variogram", "normal-mean"),
            *("energy", "crps-mean", "crps-max"),
        ),
        reference="gca",
        margins="online",
        options={"scoring.size": 50, "scoring.placement": "quantiles"},
    )
    return Edition(tasks=tasks, tracks={track.name: track for track in (*tracks, dependence)})


OFFICIAL = _official()
