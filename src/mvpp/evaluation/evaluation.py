"""The one function that takes cases through margins, dependence and placement to their scores."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.errors import MethodError
from mvpp._core.failures import naming_failures, warnings_of
from mvpp._core.noise import Sampler
from mvpp._core.notes import Note
from mvpp._core.registry import MARGIN_MODELS
from mvpp._core.rows import Row
from mvpp.data.cases import Cases
from mvpp.data.neighbours import neighbouring_pairs
from mvpp.data.schemes import Split
from mvpp.data.stand_ins import absent_members
from mvpp.evaluation.finished import score_finished
from mvpp.evaluation.placement import PlacementView, effective_view, placed_draws
from mvpp.evaluation.problem import Problem, prepare
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.results import (
    MARGINS,
    ByCase,
    Diagnostics,
    Evaluation,
    join_cases,
    longest_lead,
    spacing,
)
from mvpp.evaluation.scoring import Scorer, Tally, unscored_notes
from mvpp.evaluation.seeds import Seeds
from mvpp.evaluation.sharing import SharedMargins, asks_for_dependence, why_unshared
from mvpp.evaluation.timeline import selection
from mvpp.evaluation.treatments import finished_treatment, treatment
from mvpp.margins import MarginModel, Predictive
from mvpp.methods import Method, Task
from mvpp.methods.registry import method_class
from mvpp.methods.task import member_levels
from mvpp.scores.registry import LOG_SCORE


def evaluate(
    cases: Cases,
    first_test: int,
    procedure: Procedure,
    seeds: Seeds,
    *,
    truth: Sampler | None = None,
    score_margins: bool = False,
    diagnostics: Diagnostics | None = None,
    progress: Callable[[float], object] = lambda share: None,
    prepared: Mapping[str, Problem] | None = None,
    finished: Mapping[str, Array] | None = None,
) -> Evaluation:
    """Score the procedure's rows on the cases from `first_test` on, or on all its folds.

    A method that does not apply, or a plugin that fails, gets a note in place of scores.
    `score_margins` adds the margins' closed-form scores, as the method `margins`. `prepared` has
    the problems of margin models that are fitted already, for a scheme with a single split.
    `finished` has further rows: ensembles that were made elsewhere, for all the test cases.
    """
    _keep_freed_memory()
    parts = []
    splits = procedure.training.splits(cases, first_test)
    step = 1 / (len(splits) * len(procedure.margin_models) * len(procedure.methods))
    for number, split in enumerate(splits):
        fold = _Fold(cases, split, procedure, seeds.child(number), truth, diagnostics)
        fold.adopt(prepared or {})
        for margins in procedure.margin_models:
            if not fold.add_margins(margins, scored=score_margins):
                progress(step * len(procedure.methods))
                continue
            for name in procedure.methods:
                fold.add_method(margins, name)
                progress(step)
        for name, members in (finished or {}).items():
            fold.add_finished(name, members[selection(split.test - splits[0].test[0])])
        parts.append(fold.result)
    return Evaluation.concatenate(parts)


def views_of(procedure: Procedure) -> list[PlacementView]:
    """The main placement, those asked for, and those by which a grid's gains are split."""
    views: list[PlacementView] = [procedure.scoring.placement, *procedure.scoring.views]
    if procedure.crossed:
        views += ["quantiles", "own-quantiles"] if views[0] == "own" else ["quantiles"]
    return list(dict.fromkeys(views))


def _keep_freed_memory() -> None:
    # Once it has freed a block this large, glibc stops returning smaller ones to the system.
    # Each draw's arrays then reuse pages; faulting in new ones takes a tenth of a repetition.
    np.empty(30 * 2**20, dtype=np.uint8)


def _summary_table(name: str, model: MarginModel) -> dict[str, list[object]]:
    with naming_failures(name, MARGIN_MODELS):
        table = model.summary_table()
        return {} if table is None else {str(key): list(table[key]) for key in table}


@dataclass
class _Run:
    """What one fit of a method gave on its run of test cases. `scores` are by view."""

    scores: ByCase
    first_draw: Array
    seconds: float
    notes: list[Note]


@dataclass
class _Fold:
    cases: Cases
    split: Split
    procedure: Procedure
    seeds: Seeds
    truth: Sampler | None
    diagnostics: Diagnostics | None
    _problems: dict[str, Problem | MethodError] = field(default_factory=dict)
    _margin_seconds: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        test = self.cases[selection(self.split.test)]
        obs = np.where(np.isnan(test.mean), np.nan, test.obs)
        self.scorer = Scorer.of(obs, self.cases.obs[self.split.train], self.procedure)
        self.absent = absent_members(test)
        self.views = views_of(self.procedure)
        self.result = Evaluation(self.split.test, views={view: {} for view in self.views})
        self.result.longest_lead = longest_lead(self.cases.leads)
        self.result.spacing = spacing(self.cases.clock)

    def adopt(self, prepared: Mapping[str, Problem]) -> None:
        self._problems |= prepared
        self._margin_seconds |= dict.fromkeys(prepared, 0.0)

    def problem(self, margins: str) -> Problem:
        """Each margin model is fitted once, whichever methods share it or name it."""
        if margins not in self._problems:
            start = time.process_time()
            try:
                arguments = (self.cases, self.split, self.procedure, self.truth)
                prepared = prepare(*arguments, margins=margins, seeds=self.seeds)
                if table := _summary_table(margins, prepared.margins.model):
                    self.result.margin_tables[margins] = table
                self.result.candidate_weights[margins] = prepared.margins.model.candidate_weights()
                self._problems[margins] = prepared
            except MethodError as error:
                self._problems[margins] = error
            self._margin_seconds[margins] = time.process_time() - start
        problem = self._problems[margins]
        if isinstance(problem, MethodError):
            raise problem
        return problem

    def add_margins(self, margins: str, *, scored: bool) -> bool:
        """Whether the margin model works. In a grid the others go on without it."""
        row = self.procedure.row(margins, MARGINS)
        try:
            problem = self.problem(margins)
        except MethodError as error:
            if not self.procedure.crossed:
                raise
            self.result.notes.append(error.note)
            return False
        self.result.notes += [Note(row, "warning", text) for text in problem.warnings]
        self.result.seconds[row] = self._margin_seconds[margins]
        if scored:
            self.result.scores[row] = self.scorer.of_margins(problem.task.margins)
        if scored and self.diagnostics:
            rng = self.seeds.rng("diagnostics")
            found = self.diagnostics.of_margins(self.scorer.obs, problem.task, rng)
            self.result.diagnostics[row] = dict(found)
        return True

    def add_method(self, margins: str, name: str) -> None:
        row, kind, result = self.procedure.row(margins, name), method_class(name), self.result
        try:
            with naming_failures(name):
                runs, problem = [], self.problem(kind.margin_model or margins)
                start = time.process_time()
                for run, method, task, seeds in problem.fits(name, self.procedure):
                    fitting = time.process_time() - start
                    runs.append(self._score(margins, name, run, method, task, seeds))
                    runs[-1].seconds += fitting
                    start = time.process_time()
        except MethodError as error:
            assert isinstance(error.note, Note)
            result.notes.append(Note(row, error.note.kind, error.note.text))
            return
        by_view = join_cases([run.scores for run in runs])
        for view in self.views:
            result.views[view][row] = by_view[effective_view(kind, view)]
        result.scores[row] = result.views[self.views[0]][row]
        result.treatments[row] = treatment(margins, name, self.procedure)
        result.seconds[row] = sum(run.seconds for run in runs)
        texts = [problem.gap_note(method)]
        if kind.margin_model:
            result.seconds[row] += self._margin_seconds[kind.margin_model]
            texts += problem.warnings if kind.margin_model != margins else ()
        if result.treatments[row].placement != self.views[0]:
            texts.append("it cannot use support points, so it keeps the quantiles")
        result.notes += [Note(row, "warning", text) for text in texts if text]
        result.notes += dict.fromkeys(note for run in runs for note in run.notes)
        if self.diagnostics:
            draws = [run.first_draw for run in runs]
            ensemble = draws[0] if len(draws) == 1 else np.concatenate(draws)
            rng = self.seeds.rng("diagnostics", name)
            found = self.diagnostics.of_ensemble(self.scorer.obs, ensemble, rng)
            result.diagnostics[row] = dict(found)

    def add_finished(self, name: str, members: Array) -> None:
        """Where the methods give only the order of quantiles, it orders the reference's."""
        procedure, margins, quantiles = self.procedure, "", None
        if procedure.scoring.placement != "own":
            margins = Row.parse(procedure.reference).margins or procedure.margin_models[0]
            levels = member_levels(members.shape[1], procedure.scoring.levels)
            quantiles = self.problem(margins).task.margins.quantile(levels)
        arguments = (self.cases, self.split, procedure, self.seeds, self.diagnostics)
        found = score_finished(name, members, *arguments, quantiles)
        self.result.scores |= found.scores
        self.result.diagnostics |= found.diagnostics
        self.result.notes += found.notes
        self.result.treatments[name] = finished_treatment(margins, procedure)

    @cached_property
    def _pairs(self) -> Indices:
        return neighbouring_pairs(self.cases)

    def _scorer(self, run: slice, shared: Predictive, size: int, unshared: str | None) -> Scorer:
        """For members that have the `shared` margins, unless `unshared` says why not."""
        scorer = self.scorer[run]
        if not asks_for_dependence(self.procedure):
            return scorer
        if unshared:
            return replace(scorer, shared=unshared)
        quantiles = shared.quantile(member_levels(size, self.procedure.scoring.levels))
        return replace(scorer, shared=SharedMargins(quantiles, self._pairs))

    def _score(
        self, margins: str, name: str, run: slice, method: Method, task: Task, seeds: Seeds
    ) -> _Run:
        kind, wanted, scorer = type(method), self.procedure.scores, self.scorer[run]
        views = list(dict.fromkeys(effective_view(kind, view) for view in self.views))
        # A joint model's exact scores are those of its own margins.
        exact = scorer.of_model(method, task, wanted) if "own" in views else {}
        shared = self.problem(margins).task.margins[run]
        unshared = {view: why_unshared(self.procedure, margins, kind, view) for view in views}
        size = self.procedure.scoring.size or task.size
        scorers = {view: self._scorer(run, shared, size, unshared[view]) for view in views}
        tallies = {view: Tally(scorers[view], wanted) for view in views}
        if "own" in views:
            absent = self.absent[run] if kind.keeps_members and self.absent is not None else None
            tallies["own"] = Tally(scorers["own"], [s for s in wanted if s not in exact], absent)
        draws = placed_draws(name, method, task, shared, views, self.procedure.scoring, seeds)
        first_draw, seconds, start = None, [], time.process_time()
        for view, ensemble in draws:
            if view == views[0]:
                seconds.append(time.process_time() - start)
                first_draw = ensemble if first_draw is None else first_draw
            tallies[view].add(ensemble)
            start = time.process_time()
        assert first_draw is not None
        row = self.procedure.row(margins, name)
        if self.diagnostics and self.diagnostics.of_fit:
            self.diagnostics.of_fit(row, method, task, first_draw)
        found = {v: tally.means() | (exact if v == "own" else {}) for v, tally in tallies.items()}
        reasons = dict(tallies[views[0]].refusals)
        has_density = kind.log_density is not Method.log_density and views[0] == "own"
        if LOG_SCORE in wanted and has_density and np.isnan(scorer.obs).any():
            reasons[LOG_SCORE] = "its density is of all dims, and some are not observed"
        scores = {str(v): {s: each[s] for s in wanted if s in each} for v, each in found.items()}
        notes = unscored_notes(row, reasons) + warnings_of(row, method)
        return _Run(scores, first_draw, float(np.mean(seconds)), notes)
