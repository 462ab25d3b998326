"""Scoring ensembles that were made elsewhere."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp.data.cases import Cases
from mvpp.data.neighbours import neighbouring_pairs
from mvpp.data.schemes import Split
from mvpp.data.stand_ins import repeat_members
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.results import Diagnostics, Evaluation
from mvpp.evaluation.scoring import Scorer, Tally, unscored_notes
from mvpp.evaluation.seeds import Seeds
from mvpp.evaluation.sharing import asks_for_dependence, margins_of_members
from mvpp.methods import reorder


def score_ensembles(
    obs: Array,
    ensembles: Mapping[str, Array],
    procedure: Procedure,
    seeds: Seeds,
    diagnostics: Diagnostics | None = None,
    training_obs: Array | None = None,
    pairs: Indices | None = None,
) -> Evaluation:
    """Score finished ensembles, by name. Each has a forecast wherever `obs` is not NaN.

    The scores of dependence need the neighbouring `pairs`, and the reference among the ensembles.
    """
    result, scorer = Evaluation(np.arange(len(obs))), Scorer.of(obs, training_obs, procedure)
    for name, given in ensembles.items():
        absent = np.isnan(given)
        ensemble = np.nan_to_num(repeat_members(given)).swapaxes(1, 2)
        if pairs is not None:
            shared = margins_of_members(given, ensembles[procedure.reference], pairs)
            scorer = replace(scorer, shared=shared)
        tally = Tally(scorer, procedure.scores, absent if absent.any() else None)
        tally.add(ensemble)
        result.scores[name] = tally.means()
        result.notes += unscored_notes(name, tally.refusals)
        if diagnostics:
            found = diagnostics.of_ensemble(scorer.obs, ensemble, seeds.rng("diagnostics", name))
            result.diagnostics[name] = dict(found)
    return result


def score_finished(
    name: str,
    members: Array,
    cases: Cases,
    split: Split,
    procedure: Procedure,
    seeds: Seeds,
    diagnostics: Diagnostics | None,
    quantiles: Array | None,
) -> Evaluation:
    """Score the `members` for the split's test cases as a method's would be scored.

    Given the shared margins' `quantiles`, the members are only the template of their order.
    """
    obs, pairs = np.where(np.isnan(cases.mean), np.nan, cases.obs)[split.test], None
    if quantiles is not None:
        members = reorder(quantiles, template=members, rng=seeds.rng("ties", name))
        pairs = neighbouring_pairs(cases) if asks_for_dependence(procedure) else None
    alone, training_obs = replace(procedure, reference=name), cases.obs[split.train]
    return score_ensembles(obs, {name: members}, alone, seeds, diagnostics, training_obs, pairs)
