"""Verifying ensembles that any program wrote, on the cases that they share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from mvpp._core.arrays import Array, Indices, as_float
from mvpp._core.errors import InputError, unknown_name
from mvpp._core.options import build
from mvpp._core.registry import SCORES
from mvpp.data import Layout
from mvpp.data.blocks import Block, Contents, Start, first_from
from mvpp.data.dataset import Dataset, read_ensembles, read_observations
from mvpp.data.dates import are_months, later
from mvpp.data.labels import abridged, positions
from mvpp.data.neighbours import neighbouring_pairs
from mvpp.data.reading.matching import with_obs
from mvpp.evaluation.comparison import pool
from mvpp.evaluation.finished import score_ensembles
from mvpp.evaluation.further import report_diagnostics
from mvpp.evaluation.procedure import Procedure, ScoringOptions, check_scores, group_options
from mvpp.evaluation.results import MARGINS, Evaluation, is_margins, longest_lead, spacing
from mvpp.evaluation.scales import scale_warnings, with_telling_scores
from mvpp.evaluation.seeds import DEFAULT_SEED, Seeds
from mvpp.evaluation.sharing import asks_for_dependence
from mvpp.scores.registry import SAMPLE_SCORES, score_rule
from mvpp.stages.ensembles import Ensembles
from mvpp.stages.numbering import numbered_like, require_common_end
from mvpp.stages.problems import fingerprint_of, issue_times, most_dims
from mvpp.stages.result import Result, first_warnings

DEFAULT_SCORES = (*SAMPLE_SCORES, "dss")
_SCORING_OPTIONS = ("scoring.standardise", "scoring.crps_dims", "scoring.tests", "scoring.horizon")


def score(
    ensembles: Mapping[str, Any],
    observations: Any,
    layout: Layout | None = None,
    *,
    reference: str | None = None,
    test_from: Start | None = None,
    scores: Sequence[str] = DEFAULT_SCORES,
    options: Mapping[str, Any] | None = None,
    seed: int = DEFAULT_SEED,
    progress: Callable[[float], object] = lambda share: None,
) -> Result:
    """Score and compare ensembles on the problems, dims and cases that all of them have.

    Parameters
    ----------
    ensembles
        By name, what `Model.apply` returns, or whatever `mvpp.data.read` takes or returns. They
        may differ in their members.
    observations, layout
        The source of the observations, and its layout, which also guides the ensembles' reading.
    reference
        The name to test against; by default `ecc-q` if there is one, or else the first.
    options
        Dotted options of the scores, `scoring.standardise`, `scoring.tests` and `scoring.horizon`.
        What takes the place of training observations for them is what was observed before the
        first scored case was issued.
    """
    if not isinstance(ensembles, Mapping) or isinstance(ensembles, Ensembles):
        raise InputError('score takes the ensembles by name, as in {"mine": ensembles}')
    if not ensembles or any(map(is_margins, ensembles)):
        raise InputError(f"score needs at least one ensemble, and none may be called {MARGINS!r}")
    reference = reference or ("ecc-q" if "ecc-q" in ensembles else next(iter(ensembles)))
    if reference not in ensembles:
        raise unknown_name("reference", reference, ensembles)
    groups = group_options(options or {})
    for key in options or {}:
        if key.partition(".")[0] not in SCORES and key not in _SCORING_OPTIONS:
            raise InputError(
                f"score takes the ensembles as they are, so {key} would change nothing; "
                "it is for `compare` and `fit`"
            )
    for name in (name for name in groups if name in SCORES):
        score_rule(name, groups[name])
    procedure = Procedure(
        methods=tuple(ensembles),
        reference=reference,
        scores=check_scores(scores),
        scoring=build(ScoringOptions, groups.pop("scoring", {}), owner="scoring"),
        options=dict(groups),
    )
    sources, ends = _as_sources([observations, *ensembles.values()])
    observations, ensembles = sources[0], dict(zip(ensembles, sources[1:], strict=True))
    observed = read_observations(observations, layout or Layout())
    datasets, facts = _read(ensembles, observations, observed, layout or Layout())
    require_common_end(ends, datasets.values())
    problems = {name: dataset.problems for name, dataset in datasets.items()}
    warnings = [f"{name}: {text}" for name, each in datasets.items() for text in each.warnings]
    procedure, left_out = with_telling_scores(procedure, most_dims(problems[reference]))
    labels = _common([list(each) for each in problems.values()], "problems", facts)
    parts, of_scales, totals = {}, {}, dict.fromkeys(problems, 0)
    for at in labels:
        blocks = {
            name: _with_members(each.usable(list(each)[position]))
            for (name, each), position in zip(problems.items(), at, strict=True)
        }
        for name, block in blocks.items():
            totals[name] += len(block.keys) - first_from(block, test_from)
        blocks = _aligned(blocks, test_from, facts)
        first = blocks[reference]
        if len(first.keys):
            members = {
                name: block.values["ensemble"].swapaxes(1, 2) for name, block in blocks.items()
            }
            seeds = Seeds((seed, first.label))
            training_obs = _climate(first, datasets[reference], observed)
            diagnostics = report_diagnostics(
                procedure, training_obs, len(labels), leads=first.leads
            )
            obs = as_float(first.values["obs"])
            pairs = _pairs(first, observed) if asks_for_dependence(procedure) else None
            found = score_ensembles(
                obs, members, procedure, seeds, diagnostics, training_obs, pairs
            )
            mean = np.ma.masked_invalid(members[reference]).mean(axis=1).filled(np.nan)
            of_scales[first.label] = scale_warnings(obs, mean, first.dims, procedure)
            found.longest_lead, found.spacing = longest_lead(first.leads), spacing(first.clock)
            parts[first.label] = found, issue_times(first)
        progress(1 / len(labels))
    if not parts:
        raise InputError("the ensembles have no case in common in the test period")
    comparison = pool(procedure, list(parts.values()))
    comparison.evaluation.notes[:0] = left_out
    facts += _losses(totals, comparison.evaluation)
    warnings += first_warnings(of_scales) + comparison.warnings
    sizes = {label: len(times) for label, (_, times) in parts.items()}
    fingerprint = fingerprint_of(problems[reference], test_from)
    return Result(comparison, list(dict.fromkeys(facts)), seed, warnings, sizes, fingerprint)


def _as_sources(given: Sequence[Any]) -> tuple[list[Any], list[int]]:
    """What the readers take, and the last case's number in each array that has no times."""
    blocks = [b for each in given if isinstance(each, Ensembles) for b in each._blocks.values()]
    numbers = sorted({int(key) for block in blocks if not block.dated for key in block.keys})
    sources = [
        each.to_xarray() if isinstance(each, Ensembles) else numbered_like(each, numbers)
        for each in given
    ]
    ends = [int(each.blocks[0].keys[-1]) for each in sources if isinstance(each, Contents)]
    return sources, ends


def _read(
    ensembles: Mapping[str, Any], observations: Any, observed: Contents, layout: Layout
) -> tuple[dict[str, Dataset], list[str]]:
    by_name, facts = {}, []
    datasets = read_ensembles(list(ensembles.values()), observations, layout, observed)
    for name, dataset in zip(ensembles, datasets, strict=True):
        if dataset.layout.sd or dataset.layout.log_sd:
            raise InputError(f"{name}: it has a mean and sd, but no members to score")
        by_name[name] = dataset
        facts.append(dataset.notes)
    # What holds for all is said once, and the rest under each name.
    shared = [fact for fact in facts[0] if all(fact in others for others in facts)]
    named = zip(ensembles, facts, strict=True)
    own_facts = [type(f)(f"{n}: {f}") for n, own in named for f in own if f not in shared]
    return by_name, shared + own_facts


def _with_members(block: Block) -> Block:
    """A single forecast is scored as an ensemble of one."""
    if block.members:
        return block
    values = {"obs": block.values["obs"], "ensemble": block.values["mean"][:, :, None]}
    return replace(block, values=values, members=("forecast",))


def _common(labels: Sequence[Sequence[str]], kind: str, facts: list[str]) -> list[tuple[int, ...]]:
    """For each label that all lists have, its position in each."""
    found = zip(*(positions(labels[0], each) for each in labels), strict=True)
    common = [tuple(at for at in each if at is not None) for each in found if None not in each]
    if not common:
        raise InputError(f"the ensembles have no {kind} in common")
    lost = [
        label
        for source, each in enumerate(labels)
        for position, label in enumerate(each)
        if position not in {at[source] for at in common}
    ]
    if lost:
        facts.append(
            f"Left out, as not all ensembles have these {kind}: {abridged(sorted(set(lost)))}."
        )
    return common


def _aligned(
    blocks: dict[str, Block], test_from: Start | None, facts: list[str]
) -> dict[str, Block]:
    dims = np.array(_common([block.dims for block in blocks.values()], "dims", facts)).T
    keys = reduce(np.intersect1d, [b.keys[first_from(b, test_from) :] for b in blocks.values()])
    blocks = {
        name: block.take_dims(at).take_cases(np.searchsorted(block.keys, keys))
        for (name, block), at in zip(blocks.items(), dims, strict=True)
    }
    lacks = [
        np.isnan(b.values["ensemble"]).all(axis=2) | np.isnan(b.values["obs"])
        for b in blocks.values()
    ]
    unscored = np.any(lacks, axis=0)
    return {
        name: replace(
            block, values={**block.values, "obs": np.where(unscored, np.nan, block.values["obs"])}
        ).take_cases(np.flatnonzero(~unscored.all(axis=1)))
        for name, block in blocks.items()
    }


def _climate(scored: Block, dataset: Dataset, observed: Contents) -> Array | None:
    """The observations of the `scored` dims that were known when its first case was issued."""
    lacking = replace(scored, values={}, covariates={}, rows=None)
    times = np.unique(np.concatenate([block.keys for block in observed.blocks]))
    leads = np.unique(scored.lead_seconds())
    # The observations may be listed by issue time or by valid time.
    by_issue = observed.layout.lead is not None
    shift = round((dataset.layout.obs_shift or 0) * 3600)
    calendar = {"in_months": are_months(scored.leads), "skips_leap_days": scored.skips_leap_days}
    keys = times if by_issue else np.unique(later(times, shift - leads[0], **calendar))
    is_known = later(keys, leads[-1], **calendar) <= scored.keys[0]
    keys = keys[(keys < scored.keys[0]) & is_known]
    if len(keys) < 2:
        return None
    before = Contents(
        observed.source,
        [replace(lacking, keys=keys)],
        replace(dataset.layout, gaps="partial"),
        [],
        description=dataset.description,
    )
    return as_float(with_obs(before, observed).blocks[0].values["obs"])


def _pairs(scored: Block, observed: Contents) -> Indices:
    """The neighbouring dims. Where the ensemble's file has no positions, the observations' may."""
    if scored.positions() is None:
        scored = scored.at_sites(observed.description)
    return neighbouring_pairs(scored.take_cases(np.arange(1)).forecasts())


def _losses(totals: Mapping[str, int], evaluation: Evaluation) -> list[str]:
    common = len(evaluation.test)
    return [
        f"{name}: {total - common} of its {total} cases are left out, as others lack them."
        for name, total in totals.items()
        if total > common
    ]
