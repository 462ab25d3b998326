"""The table that says how each row was made, so that a reader can see what differs."""

from collections.abc import Iterable, Mapping

import pandas as pd

from mvpp._core.rows import is_ours
from mvpp._core.trainable import Trainable, reads_history
from mvpp.evaluation.margins import refit_interval
from mvpp.evaluation.placement import effective_view
from mvpp.evaluation.procedure import Procedure, takes_predictors
from mvpp.evaluation.results import Treatment
from mvpp.methods.interface import is_fitted
from mvpp.methods.registry import method_class

_NEVER, _ELSEWHERE = "–", "elsewhere"
UNCHECKED = "not checked for leaks"
NO_PREDICTORS = "no shared predictors"
SEEN = ["margins_see", "dependence_sees"]


def treatment(margins: str, name: str, procedure: Procedure) -> Treatment:
    """How the method `name` is run with the shared `margins`."""
    kind, training = method_class(name), procedure.training
    placement = effective_view(kind, procedure.scoring.placement)
    own_interval = training.refit if training.moves and kind.own_margins else None
    fitted = _how_often(own_interval) if is_fitted(kind) else _NEVER
    if placement == "own" and kind.own_margins:
        both = _method_sees(name, procedure)
        return Treatment("its own", fitted, fitted, placement, both or NO_PREDICTORS, both)
    if placement == "own" and kind.margin_model:
        margins = kind.margin_model
    learns = (
        "history" in kind.needs and not training.hides_test_period and training.scheme != "k-fold"
    )
    dependence = _how_often(1 if learns else None) if "history" in kind.needs else fitted
    refitted = _how_often(refit_interval(margins, procedure))
    sees = _sees(procedure.margin_model(margins), procedure), _method_sees(name, procedure)
    return Treatment(margins, refitted, dependence, placement, *sees)


def finished_treatment(margins: str, procedure: Procedure) -> Treatment:
    """That of an ensemble that was made elsewhere, and orders the quantiles of any `margins`."""
    if not margins:
        return Treatment("its own", _ELSEWHERE, _ELSEWHERE, "own", UNCHECKED, UNCHECKED)
    refitted = _how_often(refit_interval(margins, procedure))
    sees = _sees(procedure.margin_model(margins), procedure)
    return Treatment(margins, refitted, _ELSEWHERE, "quantiles", sees, UNCHECKED)


def treatment_table(treatments: Mapping[str, Treatment]) -> pd.DataFrame:
    columns = [name.replace("_", " ") for name in Treatment._fields]
    table = pd.DataFrame(list(treatments.values()), columns=columns)
    table.insert(0, "method", list(treatments))
    table["by this project"] = ["yes" if is_ours(row) else "" for row in treatments]
    unknown = [name for name in ("margins see", "dependence sees") if (table[name] == "").all()]
    return table.drop(columns=unknown)


def unequal_information(treatments: Mapping[str, Treatment], procedure: Procedure) -> str:
    """What a ranking must say if its rows did not all see the same; else nothing."""
    seen = [
        text for each in treatments.values() for text in (each.margins_see, each.dependence_sees)
    ]
    return _unequal(seen, procedure.training.information)


def unequal_information_in(rows: pd.DataFrame, information: str) -> str:
    """The same for a study's table, which has the columns `SEEN`."""
    return _unequal(rows.reindex(columns=SEEN).fillna("").to_numpy().ravel(), information)


def _unequal(seen: Iterable[str], equal: str) -> str:
    if len(set(seen) - {"", UNCHECKED}) < 2:
        return ""
    if equal != "own":
        return (
            f"Under --information {equal}, all models that take predictors got the same ones. "
            'Those that take none ran as they are; "How each was run" marks them.'
        )
    return (
        'The rows did not see the same information, as "How each was run" shows, so a lead may '
        "come from seeing more. --information forecasts or history gives the same predictors to "
        "every model that takes any."
    )


def _method_sees(name: str, procedure: Procedure) -> str:
    """Nothing for a method without predictors, whose use of the past is in how it is fitted."""
    return _sees(procedure.method(name), procedure) if takes_predictors(method_class(name)) else ""


def _sees(model: Trainable, procedure: Procedure) -> str:
    learns = reads_history(model) and not procedure.training.hides_test_period
    if not takes_predictors(type(model)):
        return "its own past errors" if learns else NO_PREDICTORS
    information = getattr(model, "information", "own")
    if information == "own" and not reads_history(model):
        return "its own predictors"
    return "history" if learns and information != "forecasts" else "forecasts"


def _how_often(interval: int | None) -> str:
    if interval is None:
        return "once"
    return "every case" if interval == 1 else f"every {interval} cases"
