"""The report of a comparison on a user's own forecasts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mvpp._core.notes import merge_notes
from mvpp._core.rows import method_label
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.further import RAW_FORECAST
from mvpp.evaluation.inference import is_dated
from mvpp.evaluation.results import is_margins
from mvpp.evaluation.treatments import treatment_table
from mvpp.report import style
from mvpp.report.advice import advice
from mvpp.report.differences import (
    pairwise_download,
    pairwise_drawing,
    pairwise_tests,
    skill_exhibits,
    unsqueezed_range,
)
from mvpp.report.further import further_exhibits, further_summary
from mvpp.report.gains import gain_exhibits
from mvpp.report.marks import Marks
from mvpp.report.page import Drawing, Image, Section, TableExhibit, csv_download
from mvpp.report.paper import marked
from mvpp.report.ranking import SET_CONFIDENCE, comparison_ranking, ranking_exhibit, set_table
from mvpp.report.reliability import calibration_exhibits
from mvpp.scores.registry import score_label
from mvpp.verification import PairwiseTests

_MOST_DRAWN, _MOST_MARGIN_ROWS = 30, 200
_PLATE = {"color": "white", "pad": 0}

_SEEN = {
    "forecasts": "No model sees an observation of the test period.",
    "history": "Models may use each observation that was verified at the time of issue.",
}


def comparison_section(
    comparison: Comparison,
    *,
    title: str,
    facts: Sequence[str],
    warnings: Sequence[str] = (),
    command: str = "",
) -> Section:
    """The advice, the ranking and its figures. `facts` say what the data were."""
    reference = comparison.procedure.reference
    table, legend = comparison_ranking(comparison)
    if comparison.evaluation.treatments:
        legend += " A row of margins has the margins' closed-form scores, averaged over dims."
        if "dss" in table:
            legend += (
                " The dss of a joint model is exact; that of any other method comes from its "
                "members, which costs it much where they are few."
            )
    methods = [name for name in table["method"] if not is_margins(name)]
    drawn = _drawn(methods, reference)
    notes = []
    if len(drawn) < len(methods):
        notes = [
            f"Of the {len(methods)} rows, figures and pairwise tests have the best "
            f"{len(drawn) - 1} and the reference. The other tables have all."
        ]
    tables = [replace(ranking_exhibit("Ranking", legend, table), notes=notes)]
    if treatments := comparison.evaluation.treatments:
        caption = "Each method's margins and placement, how often it was fitted, and what it saw."
        tables.append(TableExhibit("How each was run", caption, treatment_table(treatments)))
    tables += _rank_exhibits(comparison, methods)
    marks = Marks.of(comparison.evaluation)
    exhibits: list[Image | TableExhibit] = [marked(each, marks) for each in tables]
    tests = pairwise_tests(comparison, drawn)
    with style.theme():
        exhibits += map(_rendered, _figures_and_their_tables(comparison, methods, tests))
    downloads = [pairwise_download(tests)] if tests else []
    files = {
        "confidence_sets.csv": set_table(comparison.confidence_sets),
        "further_scores.csv": further_summary(comparison),
        "gains.csv": comparison.gains,
    }
    downloads += [csv_download(n, t) for n, t in files.items() if t is not None and len(t)]
    return Section(
        title=title,
        warnings=warnings,
        advice=advice(comparison),
        command=command,
        facts=[*facts, *describe(comparison)],
        notes=merge_notes(comparison.evaluation.notes),
        exhibits=exhibits + _margin_exhibits(comparison),
        downloads=downloads,
    )


def comparison_drawings(comparison: Comparison) -> list[Drawing]:
    """The figures of `comparison_section`."""
    methods = [name for name in comparison_ranking(comparison)[0]["method"] if not is_margins(name)]
    tests = pairwise_tests(comparison, _drawn(methods, comparison.procedure.reference))
    with style.theme():
        exhibits = _figures_and_their_tables(comparison, methods, tests)
        return [each for each in exhibits if isinstance(each, Drawing)]


def _figures_and_their_tables(
    comparison: Comparison, methods: list[str], tests: Mapping[str, PairwiseTests]
) -> Iterator[Drawing | TableExhibit]:
    marks = Marks.of(comparison.evaluation)
    return (marked(each, marks) for each in _unmarked(comparison, methods, tests, marks.labels))


def _unmarked(
    comparison: Comparison,
    methods: list[str],
    tests: Mapping[str, PairwiseTests],
    labels: Mapping[str, str],
) -> Iterator[Drawing | TableExhibit]:
    reference = comparison.procedure.reference
    drawn = _drawn(methods, reference)
    yield from gain_exhibits(comparison, methods, drawn)
    yield from skill_exhibits(comparison, methods, drawn)
    if tests:
        yield pairwise_drawing(tests, comparison.inference, labels)
    if rivals := [name for name in drawn if name != reference]:
        caption = (
            f"Each box holds, for all test cases, the score of {method_label(reference)} minus "
            "the method's, so above zero the method is better. Diamonds are means. Outliers "
            "are not drawn, and a mean off the scale is written at its edge."
        )
        yield Drawing("Gains, case by case", caption, _gains(comparison, rivals, labels))
    yield from calibration_exhibits(comparison.evaluation, methods, drawn)
    yield from further_exhibits(comparison, drawn)


def _rendered(exhibit: Drawing | TableExhibit) -> Image | TableExhibit:
    if isinstance(exhibit, TableExhibit):
        return exhibit
    png = style.render(exhibit.figure)
    return Image(exhibit.title, exhibit.caption, png, notes=exhibit.notes, marks=exhibit.marks)


def describe(comparison: Comparison) -> list[str]:
    """How the methods were trained and tested, in sentences."""
    procedure, times = comparison.procedure, comparison.times
    training, margins = procedure.training, procedure.margins
    if is_dated(times):
        period = "issued from {} to {}".format(
            *np.datetime_as_string([times.min(), times.max()], "D")
        )
    else:
        period = f"numbered {times.min()} to {times.max()}"
    tested = [f"Test cases: {len(times)}, {period}, the same for all methods."]
    if procedure.scoring.standardise:
        tested.append(
            "Each dim is centred and scaled by its training observations, so scores and thresholds "
            "are in standard deviations."
        )
    if procedure.scoring.placement != "own":
        tested.append(
            f"Placement: {procedure.scoring.placement}. Every method, raw included, gives only the "
            "order of the shared margins' quantiles."
        )
    if not comparison.evaluation.treatments:  # the ensembles were made elsewhere
        return tested
    if training.information != "own":
        tested.insert(0, f"Information: {training.information}. {_SEEN[training.information]}")
    trained = {
        "fixed": "once, on the cases verified before the test period",
        "rolling": f"for each test case, on the last {training.window} verified cases",
        "expanding": "for each test case, on all verified cases",
        "k-fold": f"by {training.folds}-fold blocked cross-validation, so on later cases too",
    }[training.scheme]
    if procedure.margin_models != ("emos",):
        return [f"Margins: {', '.join(procedure.margin_models)}, fitted {trained}.", *tested]
    family = margins.family
    if not isinstance(family, str):
        family = ", ".join(f"{name} for {dims}" for dims, name in family.items())
    is_single = RAW_FORECAST in comparison.evaluation.diagnostics
    if is_single and "family" not in procedure.options.get("margins", {}):
        family = "normal, censored at any bounds that the notes name"
    loss = "minimum CRPS" if margins.loss == "crps" else "maximum likelihood"
    return [f"Margins: {family}, fitted by {loss} {trained}.", *tested]


def _drawn(methods: list[str], reference: str) -> list[str]:
    best = [name for name in methods if name != reference][: _MOST_DRAWN - 1]
    return [name for name in methods if name in best or name == reference]


def _rank_exhibits(comparison: Comparison, methods: list[str]) -> list[TableExhibit]:
    if len(sets := comparison.confidence_sets) < 2:
        return []
    ranks = {score: [str(s.ranks.get(row, "–")) for row in methods] for score, s in sets.items()}
    caption = (
        f"Rank 1 is the {SET_CONFIDENCE} confidence set of that score, rank 2 that of the other "
        f"methods, and so on. They come from {comparison.inference.basis}. Methods whose scores "
        "differ by at most 0.01 % on average count as one."
    )
    return [TableExhibit("Ranks in each score", caption, pd.DataFrame({"method": methods} | ranks))]


def _margin_exhibits(comparison: Comparison) -> list[Image | TableExhibit]:
    exhibits: list[Image | TableExhibit] = []
    for name, columns in comparison.evaluation.margin_tables.items():
        table = pd.DataFrame({str(key): pd.Series(values) for key, values in columns.items()})
        caption = "What the margin model says of its fit to the first problem's first training set."
        if len(table) > _MOST_MARGIN_ROWS:
            caption += f" These are the first {_MOST_MARGIN_ROWS} of {len(table)} rows."
        exhibits.append(TableExhibit(f"The margins {name}", caption, table[:_MOST_MARGIN_ROWS]))
    return exhibits


def _gains(comparison: Comparison, methods: list[str], labels: Mapping[str, str]) -> Figure:
    scores = comparison.evaluation.scores
    reference = scores[comparison.procedure.reference]
    colours = style.method_colours(methods)
    columns = min(len(reference), 2 if len(methods) <= 10 else 1)
    rows = -(-len(reference) // columns)
    names = [labels[method] for method in methods]
    width = style.COLUMN if len(reference) == 1 and len(methods) <= 8 else style.PAGE
    height = max(min(1.8 * rows, style.PAGE_HEIGHT - 1.5), rows) + 0.6 * style.text_width(names)
    figure = style.new_figure(width, height + 0.2, title="Gains over the reference")
    for panel, (score, baseline) in enumerate(reference.items(), start=1):
        ax = figure.add_subplot(rows, columns, panel, title=score_label(score), ylabel="gain")
        ax.axhline(0, color="#444444", linewidth=0.8)
        gains = {name: baseline - scores[name][score] for name in methods if score in scores[name]}
        spans = [[*np.quantile(values, [0.02, 0.98]), values.mean()] for values in gains.values()]
        low, high = unsqueezed_range(np.array(spans or [[0.0]]), unit=np.abs(baseline).mean())
        for method, values in gains.items():
            position, mean = methods.index(method), values.mean()
            colour = style.lighten(colours[method], 0.15)
            style.box(ax, values, position=position, width=0.65, colour=colour, outliers=False)
            if low <= mean <= high:
                style.mean_marker(ax, position, mean)
            else:
                edge, side = (low, "bottom") if mean < low else (high, "top")
                text = style.signed(f"{mean:.3g}")
                ax.text(position, edge, text, ha="center", va=side, size=style.SMALL, bbox=_PLATE)
        ax.set_ylim(low, high)
        style.method_ticks(ax, names)
        ax.tick_params(labelbottom=panel + columns > len(reference))
    return figure
