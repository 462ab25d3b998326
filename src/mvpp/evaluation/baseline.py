"""The same comparison with the least information, from which that choice's gain is counted."""

from dataclasses import replace

from mvpp._core.notes import Note
from mvpp.data.cases import Cases, aliases_of
from mvpp.data.information import is_observed
from mvpp.evaluation.procedure import Procedure
from mvpp.evaluation.results import Evaluation


def splits_information(procedure: Procedure) -> bool:
    """Whether the gains have the part `information`, for which every row is run twice.

    They have not if EMOS's formulas name an observation, as it cannot then do with less.
    """
    if any(map(is_observed, procedure.formula_variables)):
        return False
    is_equal = procedure.training.information != "own"
    return procedure.crossed and is_equal and procedure.scoring.split_information


def bare_view(view: str) -> str:
    """The name under which the scores with the least information are kept."""
    return f"bare {view}"


def with_least_information(cases: Cases, procedure: Procedure) -> tuple[Cases, Procedure]:
    """Under `forecasts`, and without the further predictors, but for those in EMOS's formulas."""
    training = procedure.training
    scheme = "fixed" if training.moves else training.scheme
    training = replace(training, scheme=scheme, information="forecasts")
    options = {
        owner: {key: value for key, value in own.items() if key != "information"}
        for owner, own in procedure.options.items()
    }
    named, aliases = procedure.formula_variables, aliases_of(cases.covariates)
    covariates = {k: v for k, v in cases.covariates.items() if aliases.get(k, k) in named}
    bare = replace(procedure, training=training, options=options)
    return replace(cases, covariates=covariates), bare


def add_bare_views(evaluation: Evaluation, bare: Evaluation) -> None:
    """Keep the scores with the least information, and name the methods that have none."""
    evaluation.views |= {bare_view(view): rows for view, rows in bare.views.items()}
    evaluation.notes += [
        Note(row, "warning", "it does not run with the least information, so its gain is not split")
        for row in evaluation.views["quantiles"]
        if row not in bare.scores
    ]
