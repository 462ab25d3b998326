from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

import mvpp
from mvpp._core.arrays import Array, Flags
from mvpp._core.errors import InputError, NotApplicableError, unknown_name
from mvpp._core.notes import Note
from mvpp._core.options import check_count
from mvpp._core.progress import reported
from mvpp._core.registry import MARGIN_MODELS
from mvpp._core.trainable import reads_history
from mvpp.data import Cases, Forecasts
from mvpp.data.information import Information, without_observed_covariates
from mvpp.data.schemes import PeriodError, Scheme, Split
from mvpp.margins import Emos, MarginHistory, QuantileMargins
from mvpp.margins.bounds import BoundOption, FamilyOption, kept_above_zero, shared_bounds
from mvpp.margins.builtin.stacking import guests
from mvpp.margins.builtin.stacking.calibration import winning_knots
from mvpp.margins.builtin.stacking.candidates import (
    SPECIFICATIONS,
    Candidate,
    QuantileFunction,
    Regressions,
    distinct_sources,
    raw_quantiles,
)
from mvpp.margins.builtin.stacking.following import (
    Correction,
    Drift,
    chosen_limits,
    expected_scores,
)
from mvpp.margins.builtin.stacking.judging import KNOTS, Judge
from mvpp.margins.builtin.stacking.learners import LEARNERS, Learners, shared_predictors
from mvpp.margins.builtin.stacking.mixing import SCORED_LEVELS
from mvpp.margins.builtin.stacking.neighbours import stack_relations
from mvpp.margins.builtin.stacking.predictors import Source
from mvpp.margins.builtin.stacking.reach import (
    Reach,
    belied_bounds,
    find_reach,
    without_extrapolation,
    without_runaways,
)
from mvpp.margins.builtin.stacking.weighing import Weighing
from mvpp.margins.builtin.updating.seen import case_keys, end_of_training
from mvpp.margins.fitted_model import FittedMargins
from mvpp.margins.predictors.past import Past
from mvpp.regression.wild import wild_notes

# With fewer cases or observations, cross-validation would choose by chance.
_FEWEST_CASES, _FEWEST_VALUES = 15, 60
_MOST_FOLDS = 20
# The learners take time. Without dates or covariates they join only where further predictors
# lower the held-out score by this share. And cases × dims × predictors must fit in memory.
_PROMISING_GAIN, _MOST_LEARNT_CELLS = 0.003, 2e8
_PLAIN = ("basic", "seasonal")
_LEARNT = [
    "bounds",
    "relations",
    "knee",
    "exact",
    "sources",
    "fits",
    "names",
    "weights",
    "knots",
    "scores",
]
# What the models of format 2 lack, and do without.
_LEARNT_SINCE = ["shared", "keys", "limits", "reach"]


@dataclass(frozen=True, eq=False)
class StackedMargins(QuantileMargins):
    """`description` says in a few words what the mix consists of."""

    description: str = ""


@mvpp.register_margins("stack")
class Stack(mvpp.MarginModel):
    """A convex mix of several models' quantiles, weighted by blocked cross-validation.

    This project's own margin model; docs/auto.md explains it.

    Parameters
    ----------
    family, lower, upper
        As for EMOS, but they only state the bounds. Without them, the training cases show those.
    candidates
        Further margin models to mix in, by name, such as a plugin's.
    without, ignore
        Built-in candidates to leave out, and sources of predictors that no candidate may use.
    pool, recalibrate
        Whether dims share coefficients, and whether the held-out PIT may correct the mix.
    folds
        The number of blocks in the cross-validation.
    information
        With `forecasts` no candidate takes past errors. Further candidates are told it too.
    """

    label = "Stack"
    needs = ("history",)
    with_gaps = "missing"
    by_mvpp = True
    case_by_case = True

    def __init__(
        self,
        family: FamilyOption = None,
        lower: BoundOption = "auto",
        upper: BoundOption = "auto",
        candidates: tuple[str, ...] = (),
        without: tuple[Candidate, ...] = (),
        ignore: tuple[Source, ...] = (),
        pool: bool = True,
        recalibrate: bool = True,
        folds: int = 5,
        information: Information = "own",
    ) -> None:
        check_count("folds", folds, 2, _MOST_FOLDS)
        if family is not None:
            Emos(family)
        for name in candidates:
            if name in ("stack", "raw", *SPECIFICATIONS):
                raise InputError(f"a further candidate cannot be called {name!r}")
            if name not in MARGIN_MODELS:
                raise unknown_name("margin model", name, set(MARGIN_MODELS.names()) - {"stack"})
        if set(without) >= set(SPECIFICATIONS):
            raise InputError("without must leave at least one regression")
        self.family, self.lower, self.upper = family, lower, upper
        self.candidates, self.without, self.ignore = candidates, without, ignore
        self.pool, self.recalibrate, self.folds = pool, recalibrate, folds
        self.information = information

    def fit(self, train: Cases, rng: np.random.Generator) -> None:
        if np.isnan(train.obs).all():
            raise NotApplicableError("no training case has an observation")
        ignored = self.ignore
        if self.information == "forecasts":
            train, ignored = without_observed_covariates(train), (*ignored, "errors")
        self.shared = shared_predictors(train, self.information, ignored)
        obs = self.shared.without_wild(train)
        self.warnings = wild_notes(np.isnan(obs) & ~np.isnan(train.obs), train.dims)
        train = replace(train, obs=obs)
        self.bounds = shared_bounds(train, self.family, self.lower, self.upper)
        self.relations = stack_relations(train)
        self.knee = np.where(train.mean.any(axis=0), np.abs(train.mean).mean(axis=0) / 4, 1.0)
        self.exact = _is_constant(train.obs) | _is_constant(train.obs - train.mean)
        self.guests: dict[str, FittedMargins] = {}
        self.learners, self.keys = Learners(), case_keys(train)
        self.limits: Array | None = None
        is_inferred = self.family is None and self.lower == "auto"
        inferred = np.where(is_inferred, self.bounds["lower"], -np.inf)
        self.reach: Reach | None = find_reach(
            train, self.bounds["amount"], inferred, self.shared.variables
        )
        self.scores: list[float] = []
        self.knots = np.tile(KNOTS, (train.n_dims, 1))
        wanted = [name for name in SPECIFICATIONS if name not in self.without]
        splits = self._splits(train)
        self.sources = distinct_sources(
            wanted if splits else ["basic"], ignored, self.relations, self.bounds
        )
        folds = [*(split.past for split in splits), np.arange(len(train))]
        self.fits = self._regressions.fit(train, folds, pool=self.pool)
        if splits:
            self._mix(train, splits, rng)
        else:
            self._keep_simple(train)
        for fit in self.fits.values():
            del fit["folds"][:-1]

    def held_out(
        self, train: Cases, splits: list[Split], rng: np.random.Generator
    ) -> tuple[dict[str, QuantileFunction], Past]:
        """Each candidate's forecasts of the folds that it did not see, and what those knew."""
        past = self._past(train, MarginHistory.of(train))
        functions = {} if "raw" in self.without else {"raw": raw_quantiles(train)}
        functions |= self._regressions.predict(self.fits, train, past, [s.test for s in splits])
        for name in dict.fromkeys(self.candidates):
            parts = []
            try:
                with guests.naming_guest(name):
                    for split in reported(f"stack: {name}", splits):
                        fold = FittedMargins.fit(name, self._guest(name), train[split.past], rng)
                        forecasts = train[split.test].without_obs()
                        parts.append(fold.predict(forecasts, train, split.test))
                    guest = FittedMargins.fit(name, self._guest(name), train, rng)
            except NotApplicableError as error:
                reason = error.note.text if isinstance(error.note, Note) else error
                self.warnings += (f"its candidate {name} is left out: {reason}",)
                continue
            self.guests[name], functions[name] = guest, guests.guest_quantiles(parts)
            self.warnings += tuple(f"its candidate {name}: {text}" for text in guest.warnings)
        return functions, past

    def predict(self, forecasts: Forecasts, history: MarginHistory) -> StackedMargins:
        mixed, past = self._forecast(forecasts, history)
        if self.limits is not None:
            end = end_of_training(history.cases, self.keys)
            if (since := (history.known - end).clip(0)).any():
                scores = self._scores_since(end, forecasts, history, mixed)
                drift = Drift.of(scores, since.T, self.shared.variables)
                correction = Correction.of(drift, self.limits, past.overdue[0])
                mixed = correction.applied(mixed, self.shared.scale)
        doubts = () if self.reach is None else belied_bounds(forecasts, self.reach)
        return self._margins(forecasts, mixed, doubts)

    def summary_table(self) -> dict[str, list[object]]:
        table: dict[str, list[object]] = {"candidate": list(self.names)}
        kinds = self._kinds()
        for kind, dims in kinds.items():
            suffix = f", {kind}" if len(kinds) > 1 else ""
            fresh, stale = self.weights[:, :, dims.argmax()].round(3).tolist()
            table |= {f"weight{suffix}": fresh, f"weight without recent errors{suffix}": stale}
        if self.scores:
            table["held-out score, relative to the best"] = [round(s, 4) for s in self.scores]
        table["what it is"] = [_description(name) for name in self.names]
        return table

    def candidate_weights(self) -> dict[str, dict[str, float]]:
        kinds, found = self._kinds(), {}
        for kind, dims in kinds.items():
            weights = self.weights[0, :, dims.argmax()].round(3).tolist()
            found[kind if len(kinds) > 1 else ""] = dict(zip(self.names, weights, strict=True))
        return found

    def save_state(self) -> dict[str, Any]:
        states = {name: guest.state(self._guest(name)) for name, guest in self.guests.items()}
        learnt = {key: getattr(self, key) for key in (*_LEARNT, *_LEARNT_SINCE)}
        return learnt | {"guests": states, "learners": self.learners.state()}

    def load_state(self, state: dict[str, Any]) -> None:
        vars(self).update({key: state[key] for key in _LEARNT})
        vars(self).update({key: state.get(key) for key in _LEARNT_SINCE})
        self.learners = Learners.restore(state["learners"]) if "learners" in state else Learners()
        self.guests = {}
        for name, learnt in state["guests"].items():
            with guests.naming_guest(name):
                self.guests[name] = FittedMargins.restore(name, self._guest(name), learnt)

    @property
    def _regressions(self) -> Regressions:
        return Regressions(self.sources, self.relations, self.bounds, self.knee)

    @property
    def _stated_bounds(self) -> dict[str, Any]:
        stated = {key: vars(self)[key] for key in ("lower", "upper") if vars(self)[key] != "auto"}
        return stated if self.family is None else stated | {"family": self.family}

    def _guest(self, name: str) -> mvpp.MarginModel:
        """An unfitted further candidate, which is told what the user said of the bounds."""
        stated = self._stated_bounds
        if self.information != "own":
            stated["information"] = self.information
        return guests.new_guest(name, stated)

    def _splits(self, train: Cases) -> list[Split]:
        if len(train) < _FEWEST_CASES or np.sum(~np.isnan(train.obs)) < _FEWEST_VALUES:
            return []
        try:
            return Scheme(scheme="k-fold", folds=min(self.folds, len(train))).splits(train, 0)
        except PeriodError:  # the lead times overlap so far that a fold leaves nothing to train on
            return []

    def _past(self, forecasts: Forecasts, history: MarginHistory) -> Past:
        obs = self._observed(history.cases)
        return Past(forecasts, history.cases, obs.T[None], history.known, self.relations)

    def _observed(self, cases: Cases) -> Array:
        return cases.obs if self.shared is None else self.shared.without_wild(cases)

    def _kinds(self) -> dict[str, Flags]:
        """The groups of dims that have weights of their own."""
        amount, exact = self.bounds["amount"], self.exact
        kinds = {"amounts": amount & ~exact, "other dims": ~amount & ~exact, "constant dims": exact}
        return {kind: dims for kind, dims in kinds.items() if dims.any()}

    def _keep_simple(self, train: Cases) -> None:
        self.names = ["basic"]
        self.weights = np.ones((2, 1, train.n_dims))
        # Errors are larger on new cases than on the few to which the coefficients were fitted.
        counts = np.sum(~np.isnan(train.obs), axis=0)
        self.knots *= np.sqrt(1 + 3 / np.maximum(counts, 3))[:, None]
        if self.candidates:
            self.warnings += ("there are too few training cases to weigh further candidates",)

    def _mix(self, train: Cases, splits: list[Split], rng: np.random.Generator) -> None:
        """Set the weights, then the knots, then the limits beyond which a drift is followed."""
        functions, past = self.held_out(train, splits, rng)
        judge, freshness = Judge.of(train.obs, self.bounds, splits), past.freshness[0]
        z = ndtri(SCORED_LEVELS)
        at = np.tile(z, (train.n_dims, 1))
        quantiles = {name: judge.pick(function(at)) for name, function in functions.items()}
        typical = np.median(judge.losses(np.array([*quantiles.values()]), z), axis=0)
        judge = judge.scaled(typical, self.shared.variables, ~self.exact)

        def scores() -> dict[str, float]:
            fresh = judge.pick(freshness)
            return {
                name: float(judge.losses(q, z) @ fresh) + 1e-12 for name, q in quantiles.items()
            }

        self.learners, learnt = Learners.fit(
            self._promising_learners(train, scores()),
            train,
            self.shared,
            self.bounds,
            self._stated_bounds,
            ~self.exact,
            splits,
            rng,
        )
        functions |= learnt
        quantiles |= {name: judge.pick(function(at)) for name, function in learnt.items()}
        means = np.array([*scores().values()])
        self.names, self.scores = list(functions), (means / means.min()).tolist()
        weighing = Weighing(
            train=train,
            bounds=self.bounds,
            scale=self.shared.scale,
            exact=self.exact,
            static=np.array([not self._learns(name) for name in self.names]),
            learners=np.array([name in learnt for name in self.names]),
            raw=np.array(self.names) == "raw",
        )
        self.weights = weighing.weights(
            np.array([*quantiles.values()]), judge, freshness, self._kinds().values()
        )
        mixed = self._mixed(functions, freshness)
        if self.recalibrate and self._recalibrated(train, mixed, judge, rng):
            mixed = self._mixed(functions, freshness)
        if self.shared.information == "history":
            errors = expected_scores(self._margins(train, mixed), train.obs)
            drift = Drift.of(errors, MarginHistory.of(train).known.T, self.shared.variables)
            self.limits = chosen_limits(drift, past.overdue[0], mixed, self.shared.scale, judge)

    def _promising_learners(self, train: Cases, scores: dict[str, float]) -> list[str]:
        """None for undated cases of which mean and spread say all, as in most simulations."""
        plain = min((scores[name] for name in self.sources if name in _PLAIN), default=np.inf)
        rich = min((scores[name] for name in self.sources if name not in _PLAIN), default=np.inf)
        has_more = train.times is not None or bool(self.shared.covariates)
        is_promising = has_more or rich < (1 - _PROMISING_GAIN) * plain
        if not (self.pool and np.isfinite(rich) and is_promising):
            return []
        if train.obs.size * len(self.shared.names) > _MOST_LEARNT_CELLS:
            self.warnings += (
                "online and the network are left out, as they would not fit in memory",
            )
            return []
        return [name for name in LEARNERS if name not in (*self.without, *self.guests)]

    def _recalibrated(
        self, train: Cases, mixed: Array, judge: Judge, rng: np.random.Generator
    ) -> bool:
        """Move the knots where that wins, and say whether any moved."""
        scores = self._margins(train, mixed).normal_scores(train.obs, rng).T
        for kind in self._kinds().values():
            own = judge.among(kind)
            self.knots[kind] = winning_knots(own.pick(mixed), own.pick(scores), own)
        return bool((self.knots != KNOTS).any())

    def _learns(self, name: str) -> bool:
        if name in self.guests:
            return reads_history(self.guests[name].model)
        if name in LEARNERS:
            return self.shared.information == "history"
        return "errors" in self.sources.get(name, ())

    def _forecast(self, forecasts: Forecasts, history: MarginHistory) -> tuple[Array, Past]:
        """The mix before any drift is followed, and what it knew."""
        past = self._past(forecasts, history)
        functions = self._regressions.predict(self.fits, forecasts, past, [slice(None)])
        functions["raw"] = raw_quantiles(forecasts)
        functions |= self.learners.predict(forecasts, history, self.shared, self.bounds)
        if (reach := self.reach) is not None:
            if "log" in self.sources:
                functions["log"] = without_extrapolation(functions, forecasts, reach)
            for name in functions.keys() - {"raw"}:
                functions[name] = without_runaways(
                    functions[name], functions["raw"], forecasts, reach
                )
        for name, guest in self.guests.items():
            with guests.naming_guest(name):
                functions[name] = guests.guest_quantiles([guest.predict_given(forecasts, history)])
        return self._mixed(functions, past.freshness[0]), past

    def _scores_since(
        self, end: int, forecasts: Forecasts, history: MarginHistory, mixed: Array
    ) -> Array:
        """The mix's errors from case `end` of the history on. `mixed` has most of its forecasts."""
        later, own = history.cases[end:], MarginHistory.of(history.cases)[end:]
        places = {key: place for place, key in enumerate(_identities(forecasts, history))}
        found = np.array([places.get(key, -1) for key in _identities(later, own)])
        of_later = mixed[:, found]
        if (lacking := found < 0).any():
            of_later[:, lacking] = self._forecast(later[lacking].without_obs(), own[lacking])[0]
        return expected_scores(self._margins(later, of_later), self._observed(later))

    def _mixed(self, functions: Mapping[str, QuantileFunction], freshness: Array) -> Array:
        """`(dim, case, knot)` quantiles, which no bound has cut."""
        mixed = np.zeros((*freshness.shape, len(KNOTS)))
        for name, fresh, stale in zip(self.names, *self.weights[..., None], strict=True):
            if fresh.any() or stale.any():
                weight = freshness * fresh + (1 - freshness) * stale
                mixed += weight[..., None] * functions[name](self.knots)
        return mixed

    def _margins(
        self, forecasts: Forecasts, mixed: Array, warnings: tuple[str, ...] = ()
    ) -> StackedMargins:
        lower, upper = self.bounds["lower"], self.bounds["upper"]
        mixed = kept_above_zero(mixed, self.bounds, forecasts)
        quantiles = np.maximum.accumulate(mixed, axis=2).transpose(1, 2, 0)
        return StackedMargins(ndtr(KNOTS), quantiles, lower, upper, warnings, self._described())

    def _described(self) -> str:
        leader = _description(self.names[self.weights[0].mean(axis=1).argmax()])
        text = f"led by {leader}" if self.scores else f"only {leader}, as there is little data"
        below = np.isfinite(self.bounds["lower"]) | (self.bounds["floor"] > 0)
        sides = {"below": below, "above": np.isfinite(self.bounds["upper"])}
        found = [s if d.all() else f"{s} in some dims" for s, d in sides.items() if d.any()]
        return f"{text}; bounded {' and '.join(found)}" if found else f"{text}; unbounded"


def _identities(forecasts: Forecasts, history: MarginHistory) -> list[tuple[int, int]]:
    """What two forecasts share if they are of the same case, and knew the same."""
    return list(zip(case_keys(forecasts).tolist(), history.known.sum(axis=1).tolist(), strict=True))


def _is_constant(values: Array) -> Flags:
    """For each dim, whether it has several values, and they are all the same."""
    several = np.sum(~np.isnan(values), axis=0) > 2
    return several & (np.fmax.reduce(values) == np.fmin.reduce(values))


def _description(name: str) -> str:
    if name in SPECIFICATIONS:
        return SPECIFICATIONS[name].description
    if name in LEARNERS:
        return LEARNERS[name]
    return "the raw ensemble" if name == "raw" else f"the margin model {name}"
