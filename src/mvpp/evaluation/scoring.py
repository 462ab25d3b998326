"""Scoring ensembles, margins and joint models on the dims in which each case was observed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mvpp import scores
from mvpp._core.arrays import Array, Flags, Indices, as_float, members_last, read_only
from mvpp._core.errors import InputError, NotApplicableError
from mvpp._core.notes import Note
from mvpp._core.plugins import describe
from mvpp._core.registry import SCORES
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.sharing import SharedMargins
from mvpp.margins import Predictive
from mvpp.methods import Method, Task
from mvpp.scores.registry import (
    LOG_SCORE,
    WHOLE_PERIOD_SCORES,
    Rule,
    score_rule,
    sees_dependence,
    takes_climate,
)


@dataclass(frozen=True, eq=False)
class Scorer:
    """Gives one value for each case of `obs`, which has NaN for what is not to be scored.

    `centre` and `scale` standardise each dim. `shared` has the margins for the scores of
    dependence, or says why the ensembles to be scored lack them.
    """

    obs: Array
    training_obs: Array | None
    rules: dict[str, Rule]
    first_dim_only: bool
    centre: Array | None = None
    scale: Array | None = None
    is_whole_period: bool = True
    shared: SharedMargins | str = "it needs shared margins"

    @classmethod
    def of(cls, obs: Array, training_obs: Array | None, procedure: Procedure) -> Self:
        rules = {
            name: score_rule(name, procedure.options.get(name, {}))
            for name in procedure.scores
            if name != LOG_SCORE
        }
        scorer = cls(as_float(obs), training_obs, rules, procedure.scoring.crps_dims == "first")
        if not procedure.scoring.standardise:
            return scorer
        if training_obs is None or len(training_obs) < 2:
            raise InputError("--standardise needs observations from before the test period")
        observed = np.ma.masked_invalid(training_obs)
        scale = np.ma.masked_equal(observed.std(axis=0), 0)
        centre, typical = observed.mean(axis=0), np.ma.median(scale) if scale.count() else 1.0
        return replace(scorer, centre=centre.filled(centre.mean()), scale=scale.filled(typical))

    def __getitem__(self, cases: slice) -> Self:
        obs = self.obs[cases]
        shared = self.shared if isinstance(self.shared, str) else self.shared[cases]
        is_whole_period = self.is_whole_period and len(obs) == len(self.obs)
        return replace(self, obs=obs, is_whole_period=is_whole_period, shared=shared)

    def of_ensemble(self, name: str, ensemble: Array, absent: Flags | None = None) -> Array:
        """The score `name`, without the members that are `absent`.

        A score of each dim takes all the members of that dim, and a joint one those that are whole.
        """
        if sees_dependence(name):
            if isinstance(self.shared, str):
                raise NotApplicableError(self.shared)
            return SCORES[name](*self.shared.arguments(self.obs, ensemble))
        obs, ensemble = self._standardised(self.obs), self._standardised(ensemble)
        training_obs = self.training_obs
        training_obs = (
            self._standardised(training_obs)
            if training_obs is not None and takes_climate(name)
            else None
        )
        observed = ~np.isnan(obs)
        is_complete = observed.all() and absent is None
        if name in WHOLE_PERIOD_SCORES and not (is_complete and self.is_whole_period):
            raise NotApplicableError(
                "it ranks all test cases at once, so it allows no gaps or refits"
            )
        if is_complete:
            return self._apply(name, obs, ensemble, training_obs)
        members: Flags = np.ones(ensemble.shape[:2], dtype=bool)
        if absent is not None:
            members = np.asarray((~absent & observed[:, None]).any(axis=2))
            whole = ~(absent & observed[:, None]).any(axis=2)
            if (whole != members).any() and self._is_by_dim(name, obs, ensemble, training_obs):
                return self._dim_by_dim(name, obs, ensemble, training_obs, absent)
            members = np.where(whole.sum(axis=1, keepdims=True) > 1, whole, members)
        found = np.empty(len(obs))
        for cases, dims, kept in _alike(observed, members, by_pattern=training_obs is not None):
            part = np.take_along_axis(members_last(ensemble[cases]), dims[:, :, None], axis=1)
            if kept.shape[1] < part.shape[2]:
                part = np.take_along_axis(part, kept[:, None], axis=2)
            own = None if training_obs is None else training_obs[:, dims[0]]
            found[cases] = self._apply(name, obs[cases[:, None], dims], part.swapaxes(1, 2), own)
        return found

    def _is_by_dim(
        self, name: str, obs: Array, ensemble: Array, training_obs: Array | None
    ) -> bool:
        case = int((~np.isnan(obs)).sum(axis=1).argmax())
        dims = np.flatnonzero(~np.isnan(obs[case]))
        own = None if training_obs is None else training_obs[:, dims]
        return self._values(name, obs[[case]][:, dims], ensemble[[case]][:, :, dims], own).ndim > 1

    def _dim_by_dim(
        self, name: str, obs: Array, ensemble: Array, training_obs: Array | None, absent: Flags
    ) -> Array:
        observed, found = ~np.isnan(obs), np.zeros(obs.shape)
        if self.first_dim_only:
            observed &= observed.cumsum(axis=1) == 1
        for dim in range(obs.shape[1]):
            own = None if training_obs is None else training_obs[:, [dim]]
            counts = np.where(observed[:, dim], (~absent[:, :, dim]).sum(axis=1), 0)
            for count in np.unique(counts[counts > 0]):
                cases = np.flatnonzero(counts == count)
                part = ensemble[cases, :, dim][~absent[cases, :, dim]].reshape(-1, count, 1)
                found[cases, dim] = self._apply(name, obs[cases, dim, None], part, own)
        return found.mean(axis=1, where=observed)

    def of_margins(self, margins: Predictive) -> dict[str, Array]:
        """The closed-form CRPS and log score, averaged over each case's observed dims."""
        observed = ~np.isnan(self.obs)
        obs = (
            self.obs
            if observed.all()
            else np.where(observed, self.obs, margins.quantile([0.5])[:, 0])
        )
        scale = 1.0 if self.scale is None else self.scale
        by_dim = {"crps": margins.crps(obs) / scale}
        if self.scale is None or margins.continuous:  # a point mass does not scale like a density
            by_dim[LOG_SCORE] = margins.log_score(obs) - np.log(scale)
        if self.first_dim_only:
            observed &= observed.cumsum(axis=1) == 1
        return {name: values.mean(axis=1, where=observed) for name, values in by_dim.items()}

    def of_model(self, method: Method, task: Task, names: Iterable[str]) -> dict[str, Array]:
        """Those of the scores `names` that `method` has exactly, as a joint model."""
        found, observed = {}, ~np.isnan(self.obs)
        log_scales = 0.0 if self.scale is None else observed @ np.log(self.scale)
        if "dss" in names and (moments := method.moments(task)) is not None:
            obs, (mean, covariance) = self.obs, moments
            if not observed.all():  # a dim with no error, variance 1 and no covariance adds 0
                both = observed[:, :, None] & observed[:, None, :]
                obs = np.where(observed, obs, mean)
                covariance = np.where(both, covariance, np.eye(obs.shape[1]))
            found["dss"] = scores.gaussian_dss(obs, mean, covariance) - 2 * log_scales
        if LOG_SCORE in names and observed.all():
            density = method.log_density(task, self.obs)
            found |= {} if density is None else {LOG_SCORE: -np.asarray(density) - log_scales}
        for name, values in found.items():
            if values.shape != (len(self.obs),) or np.isnan(values).any():
                raise InputError(f"its exact {name} score is not one number for each case")
        return found

    def _standardised(self, values: Array) -> Array:
        return (
            values
            if self.centre is None or self.scale is None
            else (values - self.centre) / self.scale
        )

    def _apply(self, name: str, obs: Array, ensemble: Array, training_obs: Array | None) -> Array:
        values = self._values(name, obs, ensemble, training_obs)
        if values.ndim == 1:
            return values
        return values[:, 0] if self.first_dim_only else values.mean(axis=1)

    def _values(self, name: str, obs: Array, ensemble: Array, training_obs: Array | None) -> Array:
        try:
            values = as_float(self.rules[name](read_only(obs), read_only(ensemble), training_obs))
        except (Exception, SystemExit) as error:
            if name not in SCORES.plugged and not isinstance(error, InputError):
                raise
            raise NotApplicableError(describe(error)) from error
        if values.shape not in (obs.shape, obs.shape[:1]):
            raise NotApplicableError(f"it has the shape {values.shape}, not (case,) or (case, dim)")
        if not np.isfinite(values).all():
            raise NotApplicableError("it is undefined for some of its ensembles")
        return values


@dataclass
class Tally:
    """The mean scores of one method's draws, and why it lacks any of those `wanted`."""

    scorer: Scorer
    wanted: Sequence[str]
    absent: Flags | None = None
    refusals: dict[str, str] = field(default_factory=dict)
    _totals: dict[str, Array] = field(default_factory=dict)
    _count: int = 0

    def add(self, ensemble: Array) -> None:
        self._count += 1
        for name in self.wanted:
            if name in self.scorer.rules and name not in self.refusals:
                try:
                    values = self.scorer.of_ensemble(name, ensemble, self.absent)
                    self._totals[name] = self._totals.get(name, 0.0) + values
                except NotApplicableError as error:
                    self.refusals[name] = str(error)

    def means(self) -> dict[str, Array]:
        return {
            n: total / self._count for n, total in self._totals.items() if n not in self.refusals
        }


def unscored_notes(row: str, reasons: Mapping[str, str]) -> list[Note]:
    return [Note(row, "unscored", f"{score} score: {why}") for score, why in reasons.items()]


def _alike(
    observed: Flags, members: Flags, *, by_pattern: bool
) -> Iterator[tuple[Indices, Indices, Indices]]:
    """Groups of cases with equally many dims and members, or even the same dims; and which."""
    keys = [observed if by_pattern else observed.sum(axis=1), members.sum(axis=1)]
    _, group = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    for index in range(group.max() + 1):
        cases = np.flatnonzero(group == index)
        dims, kept = (np.nonzero(m[cases])[1].reshape(len(cases), -1) for m in (observed, members))
        yield cases, dims, kept
