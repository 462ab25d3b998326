"""Running all methods on a data set in one go."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError
from mvpp.data import Dataset
from mvpp.data.blocks import Start, first_from
from mvpp.data.cases import Cases
from mvpp.data.checks import margin_advice
from mvpp.data.dataset import CasesByProblem, as_dataset
from mvpp.data.information import Information
from mvpp.data.schemes import Split
from mvpp.evaluation.baseline import add_bare_views, splits_information, with_least_information
from mvpp.evaluation.bounds import emos_families
from mvpp.evaluation.comparison import pool
from mvpp.evaluation.evaluation import evaluate
from mvpp.evaluation.finished import score_ensembles
from mvpp.evaluation.further import RAW_ENSEMBLE, RAW_FORECAST, report_diagnostics
from mvpp.evaluation.procedure import Procedure, make_procedure, with_information
from mvpp.evaluation.results import Diagnostics, Evaluation
from mvpp.evaluation.scales import scale_warnings, with_telling_scores
from mvpp.evaluation.seeds import DEFAULT_SEED, Seeds
from mvpp.evaluation.summary import leading_score
from mvpp.methods.registry import default_methods
from mvpp.scores.registry import DEFAULT_SCORES
from mvpp.stages.beside import check_names, members_by_problem
from mvpp.stages.problems import (
    fingerprint_of,
    for_each_problem,
    issue_times,
    located,
    most_dims,
    with_defaults,
)
from mvpp.stages.result import Result, first_warnings


def _ignore(value: object) -> None:
    pass


def compare(
    dataset: Any,
    *,
    test_from: Start | None = None,
    methods: Sequence[str] | None = None,
    ensembles: Mapping[str, Any] | None = None,
    reference: str | None = None,
    scores: Sequence[str] = DEFAULT_SCORES,
    information: Information = "own",
    options: Mapping[str, Any] | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    progress: Callable[[float], object] = _ignore,
    warn: Callable[[Sequence[str]], object] = _ignore,
    diagnostics: Diagnostics | None = None,
) -> Result:
    """Train the methods, and score them on the cases issued from `test_from` on.

    Parameters
    ----------
    dataset
        What `mvpp.data.read` returns, or any source that it takes, such as a path, a data frame or
        `Cases`. Each of its problems is fitted on its own, and the scores are pooled.
    methods, reference
        By default all methods that need no extra, against `ecc-q`, or against `gca` where there are
        no members.
    ensembles
        Finished ensembles to set beside the methods, by name: what `Model.apply` returns, or
        whatever `mvpp.data.read` takes. Each needs all test cases and dims, and as many members as
        the methods make. Nothing checks them for leaks. One of them may be the `reference`.
    information
        What models may see: `"own"`, `"forecasts"` or `"history"`.
    options
        Dotted options, such as `{"margins.family": "logistic", "training.scheme": "rolling"}`.
        `margins.model` or `margins.grid` choose margin models, and `scoring.placement` the
        placement.
    jobs
        Cores to spread the problems over; by default all.
    progress
        Called with the share of the whole work that has just been done.
    warn
        Called with the result's warnings, but for the data set's own: before the first fit, and
        after the last with any on the tests.
    diagnostics
        Further values to keep of each case, beside those of the report.

    Examples
    --------
    >>> from mvpp import settings
    >>> cases = settings.create("gaussian", n_test=50).realise(np.random.default_rng(1)).cases
    >>> result = compare(cases, test_from=501, methods=["raw"], scores=["energy"])
    >>> result.to_xarray()["energy"].mean("case").idxmin().item()
    'ecc-q'
    """
    dataset = as_dataset(dataset)
    problems, ensembles = dataset.problems, {} if ensembles is None else ensembles
    check_names(ensembles)
    is_beside = reference in ensembles
    procedure = make_procedure(
        with_defaults(dataset, with_information(options, information)),
        methods=default_methods(simulated=False) if methods is None else methods,
        reference=reference if reference and not is_beside else default_reference(dataset),
        scores=scores,
    )
    if procedure.training.scheme != "k-fold":
        test_from = test_from or dataset.test_from
    if (test_from is None) != (procedure.training.scheme == "k-fold"):
        raise InputError("give either --test-from DATE or --training k-fold, which tests all cases")
    if procedure.training.peek:
        raise InputError("training.peek trains on the verifying observation; it is for simulations")
    if is_beside and procedure.crossed:
        raise InputError(f"the gains of a grid are split from a method, so not from {reference}")
    procedure, left_out = with_telling_scores(procedure, most_dims(problems))
    finished, remarks, doubts = members_by_problem(ensembles, dataset, procedure, test_from)
    warn(warnings := [*comparison_warnings(dataset, procedure), *doubts])
    shared = (procedure, test_from, seed, len(problems), diagnostics)
    # A single problem runs in this process, and reports its progress method by method.
    inner, outer = ((progress,), _ignore) if len(problems) == 1 else ((), progress)
    keywords = {label: {"finished": members} for label, members in finished.items()}
    parts, notes = for_each_problem(
        _evaluate, problems, *shared, *inner, jobs=jobs, progress=outer, keywords=keywords
    )
    if reference and is_beside:
        procedure = replace(procedure, reference=reference)
    comparison = replace(pool(procedure, list(parts.values())), finished=tuple(ensembles))
    comparison.evaluation.notes[:0] = [*left_out, *notes, *remarks]
    if comparison.warnings:
        warn(comparison.warnings)
    warnings = [*dataset.warnings, *warnings, *comparison.warnings]
    sizes = {label: len(times) for label, (_, times) in parts.items()}
    fingerprint = fingerprint_of(problems, test_from)
    return Result(comparison, dataset.notes, seed, tuple(warnings), sizes, fingerprint)


def default_reference(dataset: Dataset) -> str:
    return "ecc-q" if all(block.members for block in dataset.forecasts.blocks.values()) else "gca"


def comparison_warnings(dataset: Dataset, procedure: Procedure) -> list[str]:
    """Where the margins or the scores do not suit the data; each kind is said once."""
    found, _ = for_each_problem(_warnings, dataset.problems, procedure, jobs=1, progress=_ignore)
    kinds = ({label: each[kind] for label, each in found.items()} for kind in range(2))
    return [text for by_problem in kinds for text in first_warnings(by_problem)]


def _warnings(problem: CasesByProblem[Cases], procedure: Procedure) -> tuple[list[str], list[str]]:
    (label,) = problem
    cases, advice = problem[label], []
    if not len(cases):
        return [], []
    if "emos" in procedure.margin_models:
        families = emos_families(procedure, cases)
        advice = margin_advice(cases, families, problem.blocks[label].group)
    return advice, scale_warnings(cases.obs, cases.mean, cases.dims, procedure)


def _evaluate(
    problem: CasesByProblem[Cases],
    procedure: Procedure,
    test_from: Start | None,
    seed: int,
    n_problems: int,
    extra: Diagnostics | None,
    progress: Callable[[float], object] = _ignore,
    finished: Mapping[str, Array] | None = None,
) -> tuple[Evaluation, np.ndarray]:
    (label,) = problem
    block = problem.usable(label)
    cases, first_test = cast(Cases, block.forecasts()), first_from(block, test_from)
    procedure.margins.check_observations(cases, partial(problem.locate, label))
    seeds, runs = procedure.scoring.seeds(seed, label), 2 if splits_information(procedure) else 1

    def advance(share: float) -> None:
        progress(share / runs)

    try:
        splits = procedure.training.splits(cases, first_test)
        evaluation = evaluate(
            cases,
            first_test,
            procedure,
            seeds,
            score_margins=True,
            diagnostics=report_diagnostics(
                procedure, cases.obs[splits[0].train], n_problems, extra, cases.leads
            ),
            progress=advance,
            finished=finished,
        )
        if splits_information(procedure):
            bare_cases, bare_procedure = with_least_information(cases, procedure)
            bare = evaluate(bare_cases, first_test, bare_procedure, seeds, progress=advance)
            add_bare_views(evaluation, bare)
    except InputError as error:
        raise located(error, block) from None
    if cases.ensemble is not None or cases.is_single:
        raw = RAW_FORECAST if cases.is_single else RAW_ENSEMBLE
        evaluation.diagnostics[raw] = _raw_scores(cases, splits, procedure, evaluation)
    return evaluation, issue_times(block)[evaluation.test]


def _raw_scores(
    cases: Cases, splits: Sequence[Split], procedure: Procedure, evaluation: Evaluation
) -> dict[str, Array]:
    """The leading score of the raw members, which no row has if `raw` is not run as it is."""
    ensemble = cases.mean[:, None] if cases.ensemble is None else cases.ensemble
    leading = replace(
        procedure, scores=(leading_score(evaluation.scores.get(procedure.reference, {})),)
    )
    obs, parts = np.where(np.isnan(cases.mean), np.nan, cases.obs), []
    for split in splits:
        members = {"raw": ensemble[split.test]}
        training_obs = cases.obs[split.train]
        parts.append(
            score_ensembles(obs[split.test], members, leading, Seeds(()), None, training_obs)
        )
    return Evaluation.concatenate(parts).scores["raw"]
