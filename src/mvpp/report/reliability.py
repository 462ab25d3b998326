"""A comparison's exhibits on calibration, from the values of `evaluation.diagnostics`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mvpp._core.arrays import Array
from mvpp._core.rows import OURS, Row
from mvpp.evaluation.diagnostics import LEVEL, MOST_MEMBERS, OF_DIM, PIT, UNIVARIATE
from mvpp.evaluation.results import Evaluation, is_margins
from mvpp.report.calibration_charts import histogram_grid, histogram_panels
from mvpp.report.chart import Chart
from mvpp.report.dispersion import dispersion_exhibits
from mvpp.report.marks import Marks
from mvpp.report.page import Plot, TableExhibit
from mvpp.verification import Histogram, pit_histogram, rank_histogram

_KINDS = {
    UNIVARIATE: "Each dim alone",
    "multivariate": "Multivariate rank",
    "average": "Average rank",
    "band-depth": "Band depth",
    "spanning-tree": "Spanning tree",
}
_SIMPLE_KINDS = {
    "mean": "Mean",
    "variance": "Variance",
    "dependence": "Smoothness",
    "exceedance": "Share of high dims",
    "band-depth-midranks": "Mid-rank band depth",
}
_BAND = (
    "A calibrated forecast is flat, and stays in the grey band in 95 % of the bins. The band "
    "allows for dependence between dims, but not in time or between groups. RI is the reliability "
    "index, the summed departure from flat."
)


def calibration_exhibits(
    evaluation: Evaluation, methods: Sequence[str], drawn: Sequence[str]
) -> list[Plot | TableExhibit]:
    """PIT histograms, rank histograms of the methods `drawn`, and intervals of all `methods`."""
    found = {name: values for name, values in evaluation.diagnostics.items() if "width" in values}
    if not found:
        return []
    n_cases = len(next(iter(found.values()))["width"])
    sample = ""
    if n_cases < len(evaluation.test):
        sample = f" From {n_cases} evenly spaced cases of the {len(evaluation.test)}."
    pits = {row: _pit_histograms(found[row]) for row in found if is_margins(row)}
    ranks = {name: _rank_histograms(found[name]) for name in methods if name in found}
    labels = Marks.of(evaluation).labels
    shown = {labels[name]: ranks[name] for name in drawn if name in ranks}
    exhibits: list[Plot | TableExhibit] = []
    if pits:
        caption = (
            "The margins' distribution function at the observation, randomised at point masses. "
            f"A ∪ means too little spread, a ∩ too much, and a slope a bias. {_BAND}{sample}"
        )
        exhibits.append(Plot("PIT histograms", caption, _pit_chart(pits)))
    if shown:
        caption = (
            f"The observation's rank among the members (at most {MOST_MEMBERS}, of the first "
            "draw), low to high, with ties broken at random. If the first column is flat, the "
            "others judge the dependence. Too weak a correlation gives the average rank a ∪, and "
            "too strong a one a ∩. A low band depth or spanning-tree rank means an outlying "
            f"observation. {_BAND} Each row has its own vertical scale.{sample}"
        )
        exhibits.append(_rank_plot("Rank histograms", caption, shown, _KINDS))
    if any("mean" in by_kind for by_kind in shown.values()):
        exhibits.append(_rank_plot("Simple pre-ranks", _simple(shown), shown, _SIMPLE_KINDS))
    caption = (
        f"Central {100 * LEVEL:.0f} % intervals, or the range of an ensemble too small for them. "
        "Coverage should be near the nominal level, though a point mass raises it; given that, "
        "narrower is better. Widths are in the data's units and, unless a dim is named, averaged "
        "over dims. The reliability index is that of the PIT or univariate rank histogram: it "
        f"grows with the number of bins, and is above 0 by chance alone.{sample}"
    )
    return [
        *exhibits,
        TableExhibit("Intervals and reliability", caption, _table(found, pits, ranks)),
        *dispersion_exhibits(evaluation, drawn),
    ]


def _bins(values: Array, n_ranks: int | None = None) -> int:
    """Few enough to be well filled, and if possible with equally many ranks in each."""
    most = int(np.clip(np.isfinite(values).sum() // 15, 5, 20))
    even = [bins for bins in range(most, most // 2, -1) if n_ranks and n_ranks % bins == 0]
    return even[0] if even else most


def _pit_histograms(values: Mapping[str, Array]) -> dict[str, Histogram]:
    """By the ending of the quantities' names: empty for all dims, or `OF_DIM` and a label."""
    return {
        name.removeprefix(PIT): pit_histogram(pit, bins=_bins(pit))
        for name, pit in values.items()
        if (name == PIT or name.startswith(PIT + OF_DIM)) and np.isfinite(pit).any()
    }


def _rank_histograms(values: Mapping[str, Array]) -> dict[str, Histogram]:
    m = int(values["members"].min())
    return {
        kind: rank_histogram(np.floor(levels * (m + 1)) + 1, m, bins=_bins(levels, m + 1))
        for kind in _KINDS | _SIMPLE_KINDS
        if (levels := values.get(kind)) is not None
    }


def _pit_chart(by_row: Mapping[str, Mapping[str, Histogram]]) -> Chart:
    """Of one margin model, each dim; of several, each model."""
    if len(by_row) > 1:
        histograms = {_margins_label(row): by_row[row][""] for row in by_row}
    else:
        (by_ending,) = by_row.values()
        histograms = {end.removeprefix(OF_DIM) or "All dims": by_ending[end] for end in by_ending}
    return histogram_panels(histograms, title="PIT of the margins", quantity="PIT")


def _margins_label(row: str) -> str:
    return Row(Row.parse(row).margins, "").label(OURS) or row


def _simple(histograms: Mapping[str, Mapping[str, Histogram]]) -> str:
    kinds = {kind for by_kind in histograms.values() for kind in by_kind}
    meanings = {
        "mean": "A ∪ for the mean over dims, where each dim alone is flat, means too weak a "
        "correlation.",
        "variance": "High ranks of the variance over dims mean that the members' dims are too "
        "alike.",
        "dependence": "High ranks of smoothness mean that members are too rough from one dim to "
        "the next, which tells something only if the dims have a natural order.",
        "exceedance": "The share of high dims counts those above the threshold of the event below.",
        "band-depth-midranks": "The mid-rank band depth is shown for ensembles with many ties.",
    }
    opening = (
        "The ranks of one property of the observed vector among the members' (Allen et al. 2024)."
    )
    return " ".join([opening, *(text for kind, text in meanings.items() if kind in kinds)])


def _rank_plot(
    title: str,
    caption: str,
    histograms: Mapping[str, Mapping[str, Histogram]],
    kinds: Mapping[str, str],
) -> Plot:
    rows = {
        label: {kinds[kind]: by_kind[kind] for kind in kinds if kind in by_kind}
        for label, by_kind in histograms.items()
    }
    columns = [name for name in kinds.values() if any(name in row for row in rows.values())]
    return Plot(title, caption, histogram_grid(rows, columns, title=title))


def _table(
    found: Mapping[str, Mapping[str, Array]],
    pits: Mapping[str, Mapping[str, Histogram]],
    ranks: Mapping[str, Mapping[str, Histogram]],
) -> pd.DataFrame:
    entries = [(row, *entry) for row, by_ending in pits.items() for entry in by_ending.items()]
    entries += [(method, "", by_kind[UNIVARIATE]) for method, by_kind in ranks.items()]
    return pd.DataFrame(
        {
            "method": method + ending,
            "nominal (%)": round(100 * found[method]["level"].mean(), 1),
            "coverage (%)": round(100 * np.nanmean(found[method]["covered" + ending]), 1),
            "width": np.nanmean(found[method]["width" + ending]),
            "reliability index": round(histogram.reliability_index, 3),
            "bins": len(histogram.counts),
        }
        for method, ending, histogram in entries
    )
