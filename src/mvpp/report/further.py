"""A comparison's exhibits on transformations and an event, from `evaluation.further`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.further import FURTHER_SCORES, OCCURRED, PROBABILITY, Event
from mvpp.evaluation.summary import COLUMNS, summarise
from mvpp.report import style
from mvpp.report.calibration import diagonal_panels
from mvpp.report.marks import Marks
from mvpp.report.page import Drawing, TableExhibit
from mvpp.report.ranking import ranking, ranking_exhibit
from mvpp.verification.events import Reliability, reliability

_BINS = 5
_MEANINGS = {
    "crps-mean": "crps-mean, crps-max and crps-min are the CRPS of the mean, maximum and minimum "
    "over dims.",
    "brier": "brier is the Brier score of the event that {event}.",
    "threshold-crps": "The threshold scores count only high values, by default each dim's upper "
    "quarter.",
    "copula-energy": "copula-energy judges the ranks, and so the dependence alone.",
}


def further_summary(comparison: Comparison) -> pd.DataFrame:
    """The `FURTHER_SCORES` that were not asked for by name, in the columns of the summary."""
    names = [name for name in FURTHER_SCORES if name not in comparison.procedure.scores]
    scores = {
        row: {name: values[name] for name in names if name in values}
        for row, values in comparison.evaluation.diagnostics.items()
        if row in comparison.evaluation.scores
    }
    rows = summarise(scores, comparison.procedure.reference, comparison.inference)
    return pd.DataFrame(rows, columns=COLUMNS)


def further_exhibits(comparison: Comparison, drawn: Sequence[str]) -> list[Drawing | TableExhibit]:
    exhibits: list[Drawing | TableExhibit] = []
    summary, reference = further_summary(comparison), comparison.procedure.reference
    event = _in_words(Event.of(comparison.procedure))
    if (summary["method"] == reference).any():
        table, legend = ranking(summary, reference, comparison.inference)
        meanings = [text.format(event=event) for name, text in _MEANINGS.items() if name in table]
        closing = "A random method is scored on its first draw; --scores takes these names too."
        exhibits.append(
            ranking_exhibit("Further scores", " ".join([legend, *meanings, closing]), table)
        )
    found = comparison.evaluation.diagnostics
    labels = Marks.of(comparison.evaluation).labels
    events = {labels[row]: found[row] for row in drawn if OCCURRED in found.get(row, {})}
    occurred = next((values[OCCURRED] for values in events.values()), np.zeros(1))
    if 0 < occurred.mean() < 1:
        curves = {row: reliability(v[PROBABILITY], v[OCCURRED], _BINS) for row, v in events.items()}
        caption = (
            f"The event is that {event}. It occurred in {occurred.sum():.0f} of {len(occurred)} "
            "cases. Each point holds the cases in a fifth of the range of probability, and is "
            "larger where they are many. A reliable forecast lies on the diagonal, and within the "
            "grey bar 95 % of the time if the cases are independent. The options brier.threshold, "
            "brier.quantile and brier.at_least choose another event."
        )
        exhibits.append(Drawing("Reliability of an event", caption, _figure(curves)))
    return exhibits


def _in_words(event: Event) -> str:
    count = "half" if event.at_least is None else event.at_least
    if event.threshold is not None:
        return f"at least {count} of the dims lie above {event.threshold:g}"
    return (
        f"at least {count} of the dims lie above their {100 * event.quantile:g} % quantile before "
        "the test period (or within it, if nothing was observed before)"
    )


def _figure(curves: Mapping[str, Reliability]) -> Figure:
    labels = "forecast probability", "observed frequency"
    figure, panels = diagonal_panels(list(curves), "Reliability of an event", labels)
    for ax, curve in zip(panels, curves.values(), strict=True):
        ax.vlines(curve.forecast, *curve.band(), color="#cccccc", linewidth=3, zorder=1)
        ax.plot(curve.forecast, curve.observed, color=style.PALETTE[0], linewidth=1)
        sizes = 5 + 35 * curve.counts / curve.counts.sum()
        ax.scatter(curve.forecast, curve.observed, sizes, color=style.PALETTE[0], zorder=3)
    return figure
