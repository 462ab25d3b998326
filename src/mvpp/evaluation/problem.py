"""The second choice: handing each method the margins, and the cases that it may see."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mvpp._core.arrays import read_only
from mvpp._core.errors import InputError, NotApplicableError
from mvpp._core.noise import Sampler
from mvpp._core.trainable import takes_past_errors
from mvpp.data.cases import Cases
from mvpp.data.schemes import Split
from mvpp.evaluation.bounds import note_on_strays, with_found_bounds
from mvpp.evaluation.filling import filled_obs
from mvpp.evaluation.margins import fit_margins, predict_moving, predict_timeline
from mvpp.evaluation.procedure import Procedure, ScoringOptions
from mvpp.evaluation.seeds import Seeds
from mvpp.evaluation.timeline import Timeline, own_obs, selection
from mvpp.margins import MarginHistory, Predictive
from mvpp.margins.fitted_model import FittedMargins, complete_cases, trained_on_complete
from mvpp.methods import History, Method, Task, Training
from mvpp.methods.interface import check_needs, is_fitted
from mvpp.methods.registry import method_class

FILLED = "it learns from incomplete cases, with a draw for each gap given the case's other dims"


@dataclass(frozen=True, eq=False)
class Problem:
    """Forecasts to post-process, and the past to learn from. It holds no verifying `obs`."""

    task: Task
    history: History | None
    margins: FittedMargins
    seeds: Seeds
    timeline: Timeline
    truth: Sampler | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.margins.warnings, *self.task.margins.warnings)))

    def task_for(self, method: Method, scoring: ScoringOptions | None = None) -> Task:
        """The task as `method` may see it; raises `NotApplicableError` if it is not for it.

        Where only the order of its members counts, one that needs the raw members makes as many.
        """
        task, members = self.task, self.task.forecasts.ensemble
        is_template = "members" in method.needs and scoring is not None and scoring.takes_only_order
        if is_template and members is not None and members.shape[1] != task.size:
            task = replace(task, size=members.shape[1])
        truth = self.truth if "truth" in method.needs else None
        check_needs(method, task.given(None, truth))
        task = task.given(self._past(method) if "history" in method.needs else None, truth)
        return replace(task, past=self._verified) if takes_past_errors(method) else task

    def training(
        self, method: Method, rng: np.random.Generator, window: slice | None = None
    ) -> Training:
        """The cases that every forecast knows, or else the `window` of the past."""
        assert self.history is not None
        window = window or slice(0, self.history.known[0])
        past = (
            self._filled if self._has_gaps and type(method).with_gaps == "filled" else self.history
        )
        obs = past.obs[window]
        cases = np.arange(window.start, window.stop)
        if self._has_gaps and type(method).with_gaps == "complete":
            cases = cases[complete_cases(obs, len(obs))]
        chosen = selection(cases)
        return Training(
            forecasts=past.forecasts[chosen],
            margins=past.margins[chosen],
            obs=read_only(past.obs[chosen].copy()),  # a view's base would hold test observations
            rng=rng,
            _whole=(own_obs(self.timeline.past_cases[window]), cases - window.start),
        )

    def fit(
        self, name: str, procedure: Procedure, seeds: Seeds, window: slice | None = None
    ) -> tuple[Method, Task]:
        """The method called `name`, fitted, and its task."""
        method = procedure.method(name)
        task = self.task_for(method, procedure.scoring)
        if (
            method.keeps_members
            and task.forecasts.is_single
            and procedure.scoring.placement != "own"
        ):
            raise NotApplicableError("a single forecast has no members whose order could be taken")
        if _has_fit(method):
            method.fit(self.training(method, seeds.rng("fit", name), window))
        return method, task

    def fits(self, name: str, procedure: Procedure) -> Iterator[tuple[slice, Method, Task, Seeds]]:
        """Each run of test cases that the method forecasts from one fit, with its streams."""
        if not is_refitted(name, procedure):
            yield slice(None), *self.fit(name, procedure, self.seeds), self.seeds
            return
        assert self.history is not None
        for run, window in procedure.training.refits(self.history.known):
            seeds = self.seeds.child(run.start)
            method, task = self.fit(name, procedure, seeds, window)
            yield run, method, task[run], seeds

    def gap_note(self, method: Method) -> str:
        """How `method` meets the gaps in what it learns from; empty if it meets none."""
        kind = type(method)
        if not self._has_gaps or not (_has_fit(method) or "history" in kind.needs):
            return ""
        assert self.history is not None
        if kind.with_gaps != "complete":
            return FILLED if kind.with_gaps == "filled" else ""
        obs = self.history.obs[: self.history.known[0]]
        return trained_on_complete(len(complete_cases(obs, len(obs))), len(obs))

    def _past(self, method: Method) -> History:
        past, rule = self.history, type(method).with_gaps
        if past is None:
            raise InputError("there are no training cases")
        if not self._has_gaps or rule == "missing":
            return past
        if rule == "filled":
            return self._filled
        kept = complete_cases(past.obs, past.known[0])
        return History(
            forecasts=past.forecasts[kept],
            margins=past.margins[kept],
            obs=read_only(past.obs[kept]),
            known=read_only(np.searchsorted(kept, past.known)),
        )

    @cached_property
    def _verified(self) -> MarginHistory:
        observed, forecasts = self.timeline.observed, self.timeline.forecasts
        if observed is None:
            return MarginHistory()
        return MarginHistory.of(observed, forecasts, self.timeline.earlier)

    @cached_property
    def _has_gaps(self) -> bool:
        return self.history is not None and bool(np.isnan(self.history.obs).any())

    @cached_property
    def _filled(self) -> History:
        assert self.history is not None
        return replace(self.history, obs=read_only(filled_obs(self.history, self.seeds)))


def _has_fit(method: Method) -> bool:
    """A constructor may also assign `fit`, to choose between several."""
    return is_fitted(type(method)) or "fit" in vars(method)


def is_refitted(name: str, procedure: Procedure) -> bool:
    """Whether the method is fitted again as the window moves, as the shared margins are."""
    kind = method_class(name)
    return procedure.training.moves and kind.own_margins and is_fitted(kind)


def prepare(
    cases: Cases,
    split: Split,
    procedure: Procedure,
    truth: Sampler | None = None,
    *,
    margins: str | None = None,
    seeds: Seeds | None = None,
) -> Problem:
    """Fit the procedure's first margin model, or `margins`. `truth` samples all of `cases`."""
    timeline, seeds = Timeline.of(cases, split, procedure.training), seeds or Seeds(())
    name = margins or procedure.margin_models[0]
    procedure, on_bounds = with_found_bounds(name, procedure, timeline.training)
    fitted = fit_margins(name, procedure, timeline.training, seeds)
    notes = filter(None, (on_bounds, note_on_strays(name, procedure, cases)))
    fitted = replace(fitted, warnings=(*notes, *fitted.warnings))
    moving = None
    if procedure.training.moves:
        moving, of_refits = predict_moving(fitted, timeline, split, procedure, seeds)
        fitted = replace(fitted, warnings=(*fitted.warnings, *of_refits))
    problem, test = problem_under(timeline, fitted, procedure, seeds, moving), selection(split.test)
    if truth is None:
        return problem
    return replace(problem, truth=lambda rng, count, noise=None: truth(rng, count, noise)[test])


def problem_under(
    timeline: Timeline,
    fitted: FittedMargins,
    procedure: Procedure,
    seeds: Seeds,
    predicted: tuple[Predictive | None, Predictive] | None = None,
) -> Problem:
    """The problem under `fitted` margins; `predicted` has them for the past and the forecasts."""
    of_past, of_forecasts = predicted or predict_timeline(fitted, timeline)
    size = procedure.scoring.size_for(timeline.forecasts)
    task = Task(forecasts=timeline.forecasts, margins=of_forecasts, size=size)
    if of_past is None:
        return Problem(task, None, fitted, seeds, timeline)
    past = timeline.past_cases
    history = History(
        forecasts=past.without_obs(),
        margins=of_past,
        obs=read_only(past.obs.copy()),
        known=read_only(timeline.known),
    )
    return Problem(task, history, fitted, seeds, timeline)
