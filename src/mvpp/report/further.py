"""A comparison's exhibits on transformations and an event, from `evaluation.further`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.further import FURTHER_SCORES, OCCURRED, PROBABILITY, Event
from mvpp.evaluation.summary import COLUMNS, summarise
from mvpp.report.calibration_charts import diagonal_panels
from mvpp.report.chart import Chart, Dots, Line, Mark, joined
from mvpp.report.colours import PALETTE, RULE
from mvpp.report.marks import Marks
from mvpp.report.page import Plot, TableExhibit
from mvpp.report.ranking import ranking, ranking_exhibit
from mvpp.verification.events import Reliability, reliability

_BINS = 5
_MEANINGS = {
    "brier": "The Brier score is that of the event that {event}.",
    "threshold-crps": "The threshold scores count only high values, by default each dim's upper "
    "quarter.",
    "copula-energy": "The copula energy score judges the ranks, and so the dependence alone.",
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


def further_exhibits(comparison: Comparison, drawn: Sequence[str]) -> list[Plot | TableExhibit]:
    exhibits: list[Plot | TableExhibit] = []
    summary, reference = further_summary(comparison), comparison.procedure.reference
    labels = Marks.of(comparison.evaluation).labels
    event = _in_words(Event.of(comparison.procedure))
    if (summary["method"] == reference).any():
        table, legend = ranking(summary, reference, comparison.inference, labels)
        meanings = [text.format(event=event) for name, text in _MEANINGS.items() if name in table]
        closing = "A random method is scored on its first draw; --scores takes these scores too."
        exhibits.append(
            ranking_exhibit("Further scores", " ".join([legend, *meanings, closing]), table)
        )
    found = comparison.evaluation.diagnostics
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
        exhibits.append(Plot("Reliability of an event", caption, _chart(curves)))
    return exhibits


def _in_words(event: Event) -> str:
    count = "half" if event.at_least is None else event.at_least
    if event.threshold is not None:
        return f"at least {count} of the dims lie above {event.threshold:g}"
    return (
        f"at least {count} of the dims lie above their {100 * event.quantile:g} % quantile before "
        "the test period (or within it, if nothing was observed before)"
    )


def _chart(curves: Mapping[str, Reliability]) -> Chart:
    marks = {label: _marks(curve) for label, curve in curves.items()}
    labels = "forecast probability", "observed frequency"
    return diagonal_panels(marks, "Reliability of an event", labels)


def _marks(curve: Reliability) -> list[Mark]:
    ranges = zip(curve.forecast, *curve.band(), strict=True)
    bars = joined([[(x, lower), (x, upper)] for x, lower, upper in ranges])
    sizes = np.sqrt(16 + 110 * curve.counts / curve.counts.sum())
    return [
        Line(*bars, RULE, width=5),
        Line(curve.forecast, curve.observed, PALETTE[0]),
        Dots(curve.forecast, curve.observed, PALETTE[0], sizes),
    ]
