"""What the report shows of the study: its figures, and all captions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator, NullLocator

from mvpp._core.rows import OURS, marked_label
from mvpp.report import style
from mvpp.report.colours import PALETTE
from mvpp.report.marks import HIGHEST, LOWEST
from mvpp.scores.registry import score_label
from mvpp.studies.boxplots.figures import explorer
from mvpp.studies.figures import FEWEST_IN_A_BOX
from mvpp.studies.leaderboard import opening
from mvpp.studies.leaderboard.estimates import by_repetition, in_cells, over_cells
from mvpp.studies.leaderboard.findings import (
    NO_POINTS,
    SCORES,
    TRUTH,
    log_milliseconds,
    skill_in,
    standings,
    standings_in,
    without_points,
)
from mvpp.studies.leaderboard.plan import REFERENCE, Options
from mvpp.studies.plan import Context, Exhibit, FigureExhibit, Presentation, Summary

_NUMBERS = FuncFormatter(lambda x, _: f"{x:g}".replace("-", "−"))
_VIEWS = {
    "own": "as published",
    "quantiles": "dependence alone",
    "support-points": "with support points",
}
_SKILL = (
    "Skill is the percentage by which the energy score (ES) or the variogram score of order 1 (VS) "
    "is below ECC-Q's, averaged over the cells, and ± gives its 95 % interval."
)
_RANKS = (
    "Rank 1 is the 90 % model confidence set, rank 2 is that of the remaining methods, and so on. "
    "Methods whose energy scores differ by at most 0.01 % on average count as one. Truth is a "
    "yardstick and has no rank."
)
_INFORMATION = (
    'A lead may also come from seeing more: "How each was run" says what each row saw. The option '
    "training.information, which is --information in mvpp run, holds that equal."
)
_POINTS = f"A method marked{NO_POINTS} cannot use support points, and keeps the quantiles."


def present(options: Options, context: Context) -> Presentation:
    exhibits = [opening.EXHIBIT, *_rankings(options), *_figures(), *_details(options)]
    if options.repetitions >= FEWEST_IN_A_BOX:
        exhibits.append(explorer(("scores",), REFERENCE, dated=True))
    return Presentation(
        title="Leaderboard",
        introduction=f"All methods on {len(options.cells)} simulated situations, called cells, and "
        f"on any that plugins add, with {options.repetitions} repetitions of each. Every method "
        "makes equally many members, and each of its fits is scored under three placements of "
        "them. Truth samples the observations' own law. Where a method does not apply, it counts "
        "as ECC-Q. What this project itself proposes is marked"
        f"{OURS}.",
        exhibits=exhibits,
    )


def _summary(name: str, title: str, caption: str, make: str, *tables: str, **given: Any) -> Summary:
    make = f"{__package__}.findings:{make}"
    return Summary(
        name=name, title=title, caption=caption, make=make, tables=tables, arguments=given
    )


def _ranking(*texts: str, **given: Any) -> Summary:
    best = {"* skill (%)*": HIGHEST, "miscalibration": LOWEST}
    return replace(_summary(*texts, **given), best=best)


def _figure(name: str, title: str, caption: str, make: str, *tables: str, **given: Any) -> Exhibit:
    made: dict[str, Any] = {"make": f"{__name__}:{make}", "arguments": given | {"title": title}}
    return FigureExhibit(name=name, title=title, caption=caption, tables=tables, **made)


def _rankings(options: Options) -> Iterator[Exhibit]:
    information = options.options.get("training.information", "own")
    tables = ("scores", "placed", "treatments")
    yield _summary("headline", "Headline", "", "headline", *tables, information=information)
    yield _ranking(
        "dependence-alone",
        "Dependence alone",
        "Every method orders the same quantiles of the same margins, so only dependence differs. "
        "In the last columns, each method that turns noise into members is given support points "
        f"for that noise. {_POINTS} {_SKILL} {_RANKS}",
        "dependence_alone",
        *("placed", "treatments"),
    )
    yield _ranking(
        "leaderboard",
        "As published",
        "Each method places its members as its paper does, and some have margins of their own, so "
        f"a gain here need not come from dependence. {_SKILL} {_RANKS} A cell is won or lost where "
        "the interval of its ES skill excludes 0. Miscalibration is the reliability index of the "
        "average-rank and band-depth histograms, which sampling noise keeps above 0 even for "
        "Truth. Time is the geometric mean of the CPU time for a method's fits and one "
        f"ensemble, without the margins that it shares. {_INFORMATION}",
        "leaderboard",
        *("scores", "calibration", "timings"),
    )
    for margins in options.margins or {}:
        yield _ranking(
            f"dependence-with-{margins}",
            f"Dependence alone, with the margins {margins}",
            f"As the first table, but all rows have the margins {margins}, and so has the ECC-Q "
            "that they are measured against.",
            "dependence_alone",
            *("placed", "treatments"),
            margins=margins,
        )


def _figures() -> Iterator[Exhibit]:
    yield _figure(
        "views",
        "Skill under three placements",
        "Dots are the mean skill against ECC-Q over the cells, and lines its 95 % interval. Filled "
        "dots share the first rank of their panel. A skill that is off the scale is written at "
        f"its edge. {_POINTS}",
        "views",
        *("scores", "placed", "treatments"),
    )
    for prefix, view, table in [("dependence", "quantiles", "placed"), ("skill", "own", "scores")]:
        for score in SCORES:
            yield _figure(
                f"{prefix}-{score}",
                f"{score_label(score)} in each situation, {_VIEWS[view]}",
                "The percentage by which the mean score is below ECC-Q's, with its 95 % interval; "
                "blue is better. A blank means that the method does not apply.",
                "skill_map",
                table,
                score=score,
                view=view,
            )
    yield _figure(
        "overview",
        "Skill, calibration and cost, as published",
        "Small dots are cells. Large ones are their mean (geometric for time), with its 95 % "
        "interval. Skill axes are linear within ±1 % and logarithmic beyond.",
        "overview",
        *("scores", "calibration", "timings"),
    )


def _details(options: Options) -> Iterator[Exhibit]:
    yield _summary(
        "which-method-when",
        "Which method when",
        "The method with the lowest mean score in each situation, Truth aside, where only "
        "dependence differs. Tied with it are the others in that cell's 90 % model confidence set.",
        "which_method_when",
        "placed",
    )
    if {TRUTH, "independent"} <= set(options.methods):
        yield _summary(
            "against-truth",
            "Does the true law win?",
            "In a fair comparison no error in dependence improves the energy score. Shown, in "
            "points of ES skill with 95 % intervals, are Truth's gain over Independent where only "
            "dependence differs, and the best method's lead over Truth with support points. The "
            "last column allows for the number of methods, by Bonferroni's rule.",
            "against_truth",
            "placed",
        )
    yield _summary(
        "treatments",
        "How each was run",
        "Each method's margins as published, how often it was fitted under each training "
        "scheme, and what it saw. A method that learns from the verified past does so at every "
        "case.",
        "how_each_was_run",
        "treatments",
    )
    if options.ablates:
        yield _summary(
            "ablation",
            "What each part of Blend gives",
            "Blend as published, with one part switched off, on the same data. Shown is the skill "
            "that is lost, in percentage points with 95 % intervals: on average over the cells, "
            "and in the cell where the part matters most.",
            "ablation",
            *("scores", "ablation"),
        )


def views(
    scores: pd.DataFrame, placed: pd.DataFrame, treatments: pd.DataFrame, *, title: str
) -> Figure:
    methods = list(standings_in(placed, "energy", "quantiles").index)
    by_view = {view: scores if view == "own" else placed for view in _VIEWS}
    lines = len(SCORES) * len(methods)
    figure = style.new_figure(style.PAGE, style.line_height(lines) * lines + 1.2, title=title)
    axes = figure.subplots(len(SCORES), len(_VIEWS), sharey=True)
    for (score, short), of_score in zip(SCORES.items(), axes, strict=True):
        tables = [
            standings(*(skill_in(rows, each, view)[methods] for each in (score, "energy")))
            for view, rows in by_view.items()
        ]
        reach = max(0.1, *((each["skill"] + each["half"].fillna(0)).max() for each in tables))
        for name, table, ax in zip(_VIEWS.values(), tables, of_score, strict=True):
            _standings(ax, table.loc[methods], (-2 * reach, 1.1 * reach))
            ax.set(title=f"{short}, {name}", xlabel="skill (%)")
    lacking = without_points(treatments)
    labels = [marked_label(name) + (NO_POINTS if name in lacking else "") for name in methods]
    _method_axis(axes[0, 0], labels)
    return figure


def overview(
    scores: pd.DataFrame, calibration: pd.DataFrame, timings: pd.DataFrame, *, title: str
) -> Figure:
    methods = list(standings_in(scores, "energy", "own").index)
    panels = {
        f"{short} skill (%)": skill_in(scores, score, "own").fillna(0)
        for score, short in SCORES.items()
    }
    panels |= {"Miscalibration": by_repetition(calibration, "reliability_index")}
    panels |= {"Time (ms)": log_milliseconds(timings)}
    figure = style.new_figure(style.PAGE, 0.15 * len(methods) + 0.8, title=title)
    axes = figure.subplots(1, len(panels), sharey=True, width_ratios=[3, 4.4, 2, 2.4])
    for ax in axes[: len(SCORES)]:
        ax.set_xscale("symlog", linthresh=1, linscale=0.5)
        ax.set_xlabel("logarithmic beyond ±1", fontsize=style.SMALL)
        _mark_zero(ax)
    axes[-1].set_xlabel("logarithmic", fontsize=style.SMALL)
    axes[-1].xaxis.set_major_locator(MultipleLocator(1))
    axes[-1].xaxis.set_major_formatter(FuncFormatter(lambda power, _: f"{10**power:g}"))
    for ax, (name, values) in zip(axes, panels.items(), strict=True):
        cells = in_cells(values[methods])[0].to_numpy().T
        ax.plot(cells, np.arange(len(methods)), ".", color=PALETTE[4], ms=3, alpha=0.7)
        _intervals(ax, *over_cells(values[methods]), face=PALETTE[0])
        ax.set_title(name)
    _method_axis(axes[0], list(map(marked_label, methods)))
    return figure


def skill_map(rows: pd.DataFrame, *, score: str, view: str, title: str) -> Figure:
    skill = skill_in(rows, score, view)
    mean, half = (each.T for each in in_cells(skill[standings(skill).index]))
    line = np.clip((style.PAGE_HEIGHT - 1.6) / len(mean), 0.205, 0.235)
    figure = style.new_figure(style.PAGE, line * len(mean) + 1.6, title=title)
    ax = figure.subplots()
    reach = max(mean.max(axis=None), 1.0)
    norm = SymLogNorm(linthresh=reach / 5, vmin=-reach, vmax=reach)
    image = ax.imshow(mean, cmap="RdBu", norm=norm, aspect="auto")
    for (row, column), value in np.ndenumerate(mean.to_numpy()):
        if np.isfinite(value):
            digits, width = (
                max(2 - len(f"{abs(value):.0f}") + (reach < 5), 0),
                half.iat[row, column],
            )
            text = f"{value:z.{digits}f}" + (f"\n±{width:.{digits}f}" if np.isfinite(width) else "")
            is_dark = np.dot(image.to_rgba(value)[:3], [0.299, 0.587, 0.114]) < 0.5
            look: dict[str, Any] = {"size": style.SMALL, "linespacing": 0.95, "in_layout": False}
            look["color"] = "white" if is_dark else "black"
            ax.text(column, row, style.signed(text), ha="center", va="center", **look)
    steps = [step for step in (0.2, 0.5, 1, 2, 5, 10, 20, 50) if reach / 8 < step <= reach]
    ticks = [*(-step for step in steps), 0, *steps]
    bar = figure.colorbar(
        image, ticks=ticks, extend="min", shrink=0.7, format=_NUMBERS, pad=0.015, aspect=50
    )
    bar.set_label(f"skill against ECC-Q (%), logarithmic beyond ±{reach / 5:.2g}")
    bar.minorticks_off()
    ax.set_xticks(
        range(mean.shape[1]), mean.columns, rotation=35, ha="right", rotation_mode="anchor"
    )
    ax.set_yticks(range(len(mean)), map(marked_label, mean.index))
    ax.grid(visible=False)
    return figure


def _intervals(ax: Axes, mean: pd.Series, half: pd.Series, *, face: str) -> None:
    look: dict[str, Any] = {"color": PALETTE[0], "mfc": face, "ms": 3.5, "zorder": 3}
    ax.errorbar(mean, np.arange(len(mean)), xerr=half.fillna(0), fmt="o", **look)


def _standings(ax: Axes, table: pd.DataFrame, limits: tuple[float, float]) -> None:
    _intervals(ax, table["skill"], table["half"], face="white")
    for position, (rank, skill, _) in enumerate(table.itertuples(index=False)):
        if skill < limits[0]:
            ax.text(limits[0], position, f" ◂ −{-skill:.3g}", va="center", fontsize=style.SMALL)
        elif rank is not pd.NA and rank == 1:
            ax.plot(skill, position, "o", color=PALETTE[0], ms=3.5, zorder=4)
    ax.set_xlim(limits)
    _mark_zero(ax)


def _mark_zero(ax: Axes) -> None:
    ax.axvline(0, color="#444444", linewidth=0.8)
    ax.xaxis.set_major_formatter(_NUMBERS)
    ax.xaxis.set_minor_locator(NullLocator())


def _method_axis(ax: Axes, labels: list[str]) -> None:
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
