"""The report of a comparison on a user's own forecasts."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from mvpp._core.notes import merge_notes
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.further import RAW_FORECAST
from mvpp.evaluation.inference import is_dated
from mvpp.evaluation.results import is_margins
from mvpp.evaluation.treatments import treatment_table
from mvpp.report.advice import advice, best_row
from mvpp.report.boxplot import BOXES, boxplot, colours_by_label
from mvpp.report.differences import (
    pairwise_download,
    pairwise_plots,
    pairwise_tests,
    skill_exhibits,
)
from mvpp.report.further import further_exhibits, further_summary
from mvpp.report.gains import gain_exhibits
from mvpp.report.marks import Marks
from mvpp.report.page import Drawing, Plot, Section, TableExhibit, csv_download
from mvpp.report.paper import drawings_of, marked
from mvpp.report.ranking import SET_CONFIDENCE, comparison_ranking, ranking_exhibit, set_table
from mvpp.report.reliability import calibration_exhibits
from mvpp.scores.registry import score_label
from mvpp.verification import PairwiseTests

_MOST_DRAWN, _MOST_MARGIN_ROWS = 30, 200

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
    marks = Marks.of(comparison.evaluation)
    table, legend = comparison_ranking(comparison, marks.labels)
    if comparison.evaluation.treatments:
        legend += " A row of margins has the margins' closed-form scores, averaged over dims."
        if "dss" in table:
            legend += (
                " The Dawid–Sebastiani score of a joint model is exact; that of any other method "
                "comes from its members, which costs it much where they are few."
            )
    methods = [name for name in table["method"] if not is_margins(name)]
    drawn = _drawn(methods, reference)
    notes = []
    if len(drawn) < len(methods):
        notes = [
            f"Of the {len(methods)} rows, figures and pairwise tests have the best "
            f"{len(drawn) - 1} and the reference. The other tables have all."
        ]
    tables = [ranking_exhibit("Ranking", legend, table)]
    if treatments := comparison.evaluation.treatments:
        caption = "Each method's margins and placement, how often it was fitted, and what it saw."
        tables.append(TableExhibit("How each was run", caption, treatment_table(treatments)))
    tables += _rank_exhibits(comparison, methods)
    tests = pairwise_tests(comparison, drawn)
    exhibits: list[Plot | TableExhibit] = [_boxplot(comparison, drawn, marks.labels), *tables]
    exhibits += _figures_and_their_tables(comparison, methods, tests, marks.labels)
    downloads = [pairwise_download(tests)] if tests else []
    files = {
        "confidence_sets.csv": set_table(comparison.confidence_sets),
        "further_scores.csv": further_summary(comparison),
        "gains.csv": comparison.gains,
    }
    downloads += [csv_download(n, t) for n, t in files.items() if t is not None and len(t)]
    paragraphs = advice(comparison)
    if command:
        paragraphs.append(f"This command fits {best_row(comparison)}:")
    return Section(
        title=title,
        warnings=warnings,
        advice=paragraphs,
        command=command,
        facts=[*facts, *describe(comparison)],
        notes=[*notes, *merge_notes(comparison.evaluation.notes)],
        exhibits=[*(marked(each, marks) for each in exhibits), *_margin_exhibits(comparison)],
        downloads=downloads,
    )


def comparison_drawings(comparison: Comparison) -> list[Drawing]:
    """The figures of `comparison_section`, drawn with matplotlib."""
    return drawings_of(comparison_section(comparison, title="", facts=()))


def _figures_and_their_tables(
    comparison: Comparison,
    methods: list[str],
    tests: Mapping[str, PairwiseTests],
    labels: Mapping[str, str],
) -> Iterator[Plot | TableExhibit]:
    reference = comparison.procedure.reference
    drawn = _drawn(methods, reference)
    yield from gain_exhibits(comparison, methods, drawn)
    yield from skill_exhibits(comparison, methods, drawn)
    yield from pairwise_plots(tests, comparison.inference, labels)
    yield from calibration_exhibits(comparison.evaluation, methods, drawn)
    yield from further_exhibits(comparison, drawn)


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


def _margin_exhibits(comparison: Comparison) -> list[TableExhibit]:
    exhibits: list[TableExhibit] = []
    for name, columns in comparison.evaluation.margin_tables.items():
        table = pd.DataFrame({str(key): pd.Series(values) for key, values in columns.items()})
        caption = "What the margin model says of its fit to the first problem's first training set."
        if len(table) > _MOST_MARGIN_ROWS:
            caption += f" These are the first {_MOST_MARGIN_ROWS} of {len(table)} rows."
        exhibits.append(TableExhibit(f"The margins {name}", caption, table[:_MOST_MARGIN_ROWS]))
    return exhibits


def _boxplot(comparison: Comparison, drawn: list[str], labels: Mapping[str, str]) -> Plot:
    """The gains over the reference, in the leading score first; without rivals, its scores."""
    scores, reference = comparison.evaluation.scores, comparison.procedure.reference
    names = dict.fromkeys([comparison.leading_score, *scores[reference]])
    baselines = {score: scores[reference][score] for score in names}
    rivals = {name: labels[name] for name in drawn if name != reference}
    if not rivals:
        own = {score_label(score): {labels[reference]: baselines[score]} for score in names}
        colours = colours_by_label({reference: labels[reference]})
        chart = boxplot(own, colours, title="Scores of the test cases", quantity="score")
        caption = f"Each box holds the scores of all test cases; lower is better. {BOXES}"
        return Plot("Scores, case by case", caption, chart)
    gains = {
        score_label(score): {
            label: baseline - scores[name][score]
            for name, label in rivals.items()
            if score in scores[name]
        }
        for score, baseline in baselines.items()
    }
    chart = boxplot(
        {heading: by_label for heading, by_label in gains.items() if by_label},
        colours_by_label(rivals),
        title=f"Gains over {labels[reference]}, the reference",
        quantity="gain",
        units={score_label(score): np.abs(baselines[score]).mean() for score in names},
    )
    caption = (
        f"Each box holds, for all test cases, the score of {labels[reference]} minus the "
        f"method's, so to the right of zero the method is better. The best comes first. {BOXES}"
    )
    if len(drawn) < len(comparison.by_method(comparison.leading_score)):
        caption += f" Only the best {len(rivals)} are drawn."
    return Plot("Gains, case by case", caption, chart)
