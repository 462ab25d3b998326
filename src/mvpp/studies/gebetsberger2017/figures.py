"""What the report shows of the study: its figures, and all captions."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mvpp.report.calibration import draw_band, draw_histogram, draw_outline
from mvpp.report.colours import PALETTE, lighten
from mvpp.report.style import COLUMN, PAGE, new_figure
from mvpp.studies.applications import data_label
from mvpp.studies.figures import POINTS, box_or_points
from mvpp.studies.findings import findings_exhibit, own_findings_exhibit
from mvpp.studies.gebetsberger2017 import opening
from mvpp.studies.gebetsberger2017.opening import COLOURS
from mvpp.studies.gebetsberger2017.plan import (
    FAMILIES,
    LOSSES,
    NORMAL_GAMMA0,
    SYMBOLS,
    TRUTH,
    Options,
    histogram_from,
)
from mvpp.studies.plan import Context, Exhibit, Presentation, Summary, titled_figure

_BAND = "Bins are 5 % wide, and grey is the 95 % consistency band."

DASHES: dict[str, Literal["-", "--"]] = {"log": "-", "crps": "--"}
_FAMILY_LINES = {
    "normal": ("#222222", "-"),
    "logistic": (PALETTE[2], ":"),
    "student-t": (PALETTE[3], "--"),
}

_EXTREMES = ("normal", "student-t")
_MEASURES = {
    "reliability_index": "Reliability index",
    "width": "90 % interval: width",
    "coverage": "90 % interval: coverage",
}


def present(options: Options, context: Context) -> Presentation:
    exhibits, evidence = _simulation_exhibits(options), ["estimates"]
    if files := options.files():
        exhibits += _case_study_exhibits([data_label(data) for data in files], options.folds)
        evidence.append("case-scores")
    findings = findings_exhibit(
        f"{__package__}.findings:findings",
        evidence,
        "Places are those of the working paper of 2017; the link leads to the later journal "
        "article. Intervals are over the repetitions or, for real data, the folds. A share of fits "
        "treats them as independent. The paper's twelve stations are not used here, so its case "
        "study is judged on other data.",
    )
    own_findings = own_findings_exhibit(f"{__package__}.findings:own_findings", ["estimates"])
    return Presentation(
        title="Gebetsberger et al. (2017): minimum CRPS or maximum likelihood",
        introduction="Both estimators are consistent if the distribution is right, and then "
        "likelihood is the more precise. They part where its tails are too light. The simulated "
        "observations are logistic, with location β₀ + β₁ mean and log scale γ₀ + γ₁ log sd.",
        exhibits=[opening.EXHIBIT, *exhibits, findings, own_findings],
        paper_url="https://doi.org/10.1175/MWR-D-17-0364.1",
    )


def _figure(number: int, title: str, caption: str, make: str, *tables: str) -> Exhibit:
    return titled_figure(
        __name__, f"fig{number}", f"Fig. {number}. {title}", caption, make, *tables
    )


def _simulation_exhibits(options: Options) -> list[Exhibit]:
    sample = f"{options.repetitions} simulations of {options.n_cases} cases"
    return [
        _figure(
            2,
            "The three densities and their tails",
            "Location 0 and scale 1; the t law has 2 degrees of freedom. On the right each density "
            "is divided by that of the t law.",
            "densities",
            "curves",
        ),
        _figure(
            3,
            "How the two scores penalise an observation",
            "CRPS and log score of a standard normal forecast, whose density is sketched in grey. "
            "The CRPS grows linearly in the tails, and the log score quadratically.",
            "penalties",
            "curves",
        ),
        _figure(
            9,
            "Estimated coefficients",
            f"Estimates from {sample}. Whiskers reach 1.5 interquartile ranges. The dashed line is "
            "the true value; the dotted one, γ₀ + log(π/√3), gives a normal law the true variance.",
            "coefficients",
            "estimates",
        ),
        _figure(
            10,
            "PIT histograms of simulated data",
            f"One simulation of each size, verified on its training cases. {_BAND}",
            "simulated_pit",
            "simulated-pit",
        ),
        Summary(
            name="coefficients",
            title="The estimates and their spread",
            caption=f"From {sample}. The standard error is the mean of those that the fits report "
            "(sandwich for the CRPS, inverse Hessian for likelihood), to compare with sd.",
            make=f"{__package__}.findings:coefficients",
            tables=("estimates",),
        ),
    ]


def _case_study_exhibits(labels: Sequence[str], folds: int) -> list[Exhibit]:
    source = f"The data, {labels[0]}, are not the paper's."
    validation = f"Forecasts are from {folds}-fold cross-validation in blocks."
    method = f"{source} {validation}"
    pooled = f"The data, {', '.join(labels)}, are not the paper's. {validation}"
    return [
        _figure(
            1,
            "PIT histograms at the first lead time",
            f"{method} {_BAND}",
            "first_pit",
            "case-pit",
        ),
        _figure(
            5,
            "Errors of the raw ensemble",
            f"{source} The first lead time is set beside one simulation. Ranks are taken after a "
            "linear correction of the mean. Where there are no members, 50 are drawn from a normal "
            "law with the ensemble's mean and sd.",
            "raw_errors",
            "raw-errors",
            "raw-ranks",
        ),
        _figure(
            6,
            "Calibration and sharpness by lead time",
            f"{method} Reliability index of the PIT in 20 bins, and the mean width and coverage of "
            "the central 90 % interval; averaged over dims that share a lead time.",
            "by_lead",
            "case-scores",
        ),
        _figure(
            7,
            "Scores, and their differences from the normal model",
            f"{pooled} Each box holds one value for each fitted dim. {POINTS} A difference is from "
            "the normal model of the same estimator, and negative is better.",
            "scores",
            "case-scores",
        ),
        _figure(
            8,
            "PIT histograms of all dims together",
            f"{pooled} The paper pools stations at one lead time; here all dims are pooled. "
            f"{_BAND} It allows for dependence between the dims.",
            "pooled_pit",
            "case-pit",
        ),
    ]


def densities(curves: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(PAGE, 2.4, title=title)
    plain, scaled = figure.subplots(1, 2, sharex=True)
    for family, (colour, dashes) in _FAMILY_LINES.items():
        line = {"color": colour, "linestyle": dashes, "linewidth": 1.3}
        plain.plot(curves["obs"], curves[family], label=FAMILIES[family], **line)
        scaled.plot(curves["obs"], curves[family] / curves["student-t"], **line)
    plain.set(xlabel="Observation", ylabel="Density", xlim=(-8, 8))
    scaled.set(xlabel="Observation", ylabel="Density relative to Student-t")
    plain.legend()
    return figure


def penalties(curves: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(COLUMN, 2.4, title=title)
    ax, shown = figure.subplots(), curves[curves["obs"].abs() <= 4]
    ax.fill_between(shown["obs"], shown["normal"], color="#cccccc", linewidth=0, label="Density")
    for loss, label in (("log", "Log score"), ("crps", "CRPS")):
        ax.plot(shown["obs"], shown[loss], DASHES[loss], color=COLOURS[loss], label=label)
    ax.set(xlabel="Observation", ylabel="Score", xlim=(-4, 4), ylim=(0, None))
    ax.legend(loc="upper center")
    return figure


def coefficients(estimates: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(PAGE, 2.6, title=title)
    families = ("normal", "logistic")
    for ax, (name, truth) in zip(figure.subplots(1, 4), TRUTH.items(), strict=True):
        paired_boxes(ax, estimates, name, families)
        ax.axhline(truth, color="#333333", linewidth=0.8, linestyle="--")
        if name == "gamma0":
            ax.hlines(NORMAL_GAMMA0, -0.5, 0.5, color="#333333", linewidth=0.8, linestyle=":")
        ax.set_title(SYMBOLS[name])
    estimator_legend(figure, boxes=True)
    return figure


def simulated_pit(histograms: pd.DataFrame, *, title: str) -> Figure:
    sizes = histograms["n_cases"].unique()
    figure = new_figure(PAGE, 0.7 + 1.5 * len(sizes), title=title)
    axes = figure.subplots(len(sizes), 2, sharex=True, sharey=True, squeeze=False)
    for row, size in zip(axes, sizes, strict=True):
        rows = histograms[histograms["n_cases"] == size]
        pit_panels(row, rows, ("normal", "logistic"), f", N = {size}")
    estimator_legend(figure)
    return figure


def pit_panels(
    axes: Sequence[Axes], histograms: pd.DataFrame, families: Sequence[str], suffix: str = ""
) -> None:
    """Both estimators' PIT histograms, in one panel for each family."""
    for ax, family in zip(axes, families, strict=True):
        for loss in LOSSES:
            rows = histograms[(histograms["family"] == family) & (histograms["loss"] == loss)]
            histogram = histogram_from(rows)
            draw_outline(ax, histogram, colour=COLOURS[loss], linestyle=DASHES[loss])
        draw_band(ax, histogram)
        ax.set(title=FAMILIES[family] + suffix, xlabel="PIT", ylabel="Density")
        ax.use_sticky_edges = False
        ax.label_outer()


def paired_boxes(ax: Axes, table: pd.DataFrame, column: str, families: Sequence[str]) -> None:
    """For each family a box of `column` for each estimator."""
    for place, family in enumerate(families):
        for loss, position in zip(LOSSES, (place - 0.2, place + 0.2), strict=True):
            rows = table[(table["family"] == family) & (table["loss"] == loss)]
            values, colour = rows[column].to_numpy(), lighten(COLOURS[loss], 0.45)
            box_or_points(ax, values, position=position, width=0.32, colour=colour)
    ax.set_xticks(range(len(families)), [FAMILIES[family] for family in families])
    ax.set_xlim(-0.55, len(families) - 0.45)
    ax.grid(axis="x", visible=False)


def estimator_legend(figure: Figure, *, boxes: bool = False) -> None:
    handles = [
        Patch(color=lighten(COLOURS[loss], 0.45), label=label)
        if boxes
        else Line2D([], [], color=COLOURS[loss], linestyle=DASHES[loss], label=label)
        for loss, label in LOSSES.items()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)


def _of_first_data(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["data"] == table["data"].iloc[0]]


def _naming_data(title: str, table: pd.DataFrame) -> str:
    return f"{title}\nOther data: {', '.join(table['data'].unique())}"


def first_pit(histograms: pd.DataFrame, *, title: str) -> Figure:
    rows = _of_first_data(histograms[~histograms["pooled"]])
    figure = new_figure(PAGE, 2.6, title=_naming_data(title, rows))
    pit_panels(figure.subplots(1, 2, sharey=True), rows, _EXTREMES, f", {rows['where'].iloc[0]}")
    estimator_legend(figure)
    return figure


def pooled_pit(histograms: pd.DataFrame, *, title: str) -> Figure:
    by_data = histograms[histograms["pooled"]].groupby("data", sort=False)
    figure = new_figure(PAGE, 0.7 + 1.7 * by_data.ngroups, title=f"{title} (other data)")
    axes = figure.subplots(by_data.ngroups, 3, sharex=True, sharey="row", squeeze=False)
    for row, (data, rows) in zip(axes, by_data, strict=True):
        pit_panels(row, rows, list(FAMILIES), f"\n{data}")
    estimator_legend(figure)
    return figure


def raw_errors(errors: pd.DataFrame, histograms: pd.DataFrame, *, title: str) -> Figure:
    errors, histograms = _of_first_data(errors), _of_first_data(histograms)
    figure = new_figure(PAGE, 4.8, title=_naming_data(title, errors))
    axes = figure.subplots(2, 2, height_ratios=(3, 2))
    axes[1, 1].sharey(axes[1, 0])
    for (above, below), (source, rows) in zip(
        axes.T, errors.groupby("source", sort=False), strict=True
    ):
        dots = {"s": 4, "alpha": 0.3, "linewidths": 0, "rasterized": True}
        above.scatter(rows["mean"], rows["obs"], color=PALETTE[0], **dots)
        above.axline((rows["obs"].mean(),) * 2, slope=1, color="#333333", linewidth=0.8)
        above.set(title=source, xlabel="Ensemble mean", ylabel="Observation")
        draw_histogram(below, histogram_from(histograms[histograms["source"] == source]))
        below.set(xlabel="Rank of the observation, scaled to 1", ylabel="Density")
    return figure


def by_lead(table: pd.DataFrame, *, title: str) -> Figure:
    """Against the dims' labels, where the data have fewer than two lead times."""
    table = _of_first_data(table)
    across = "lead" if table["lead"].nunique() > 1 else "dim"
    means = table.groupby(["family", "loss", across])[list(_MEASURES)].mean()
    figure = new_figure(PAGE, 5.4, title=_naming_data(title, table))
    axes = figure.subplots(3, 2, sharex=True, sharey="row")
    for row, (measure, label) in zip(axes, _MEASURES.items(), strict=True):
        for ax, family in zip(row, _EXTREMES, strict=True):
            for loss in LOSSES:
                values = means.loc[family, loss][measure]
                ax.plot(values.index, values, DASHES[loss], color=COLOURS[loss], marker=".")
            if measure == "coverage":
                ax.axhline(0.9, color="#333333", linewidth=0.8, linestyle=":")
            ax.set(xlabel="Lead time (h)" if across == "lead" else "Dim", ylabel=label)
            ax.label_outer()
    for top, bottom, family in zip(axes[0], axes[-1], _EXTREMES, strict=True):
        top.set_title(FAMILIES[family])
        if across == "dim":
            bottom.tick_params(axis="x", rotation=90)
        elif table["lead"].nunique() <= 10:
            bottom.set_xticks(table["lead"].unique())
    estimator_legend(figure)
    return figure


def scores(table: pd.DataFrame, *, title: str) -> Figure:
    fit = ["data", "problem", "dim", "loss"]
    table = table.groupby([*fit, "family"], sort=False, as_index=False)[["crps", "log"]].mean()
    normal = table[table["family"] == "normal"]
    table = table.merge(normal, on=fit, suffixes=("", "_normal"))
    figure = new_figure(PAGE, 4.6, title=_naming_data(title, table))
    for (left, right), (score, label) in zip(
        figure.subplots(2, 2), {"crps": "CRPS", "log": "log score"}.items(), strict=True
    ):
        for loss in LOSSES:
            means = table[table["loss"] == loss].groupby("family")[score].mean()[list(FAMILIES)]
            left.plot(list(FAMILIES.values()), means, DASHES[loss], color=COLOURS[loss], marker="o")
        left.set(ylabel=f"Mean {label}", xlim=(-0.3, 2.3))
        left.ticklabel_format(axis="y", useOffset=False)
        differences = table.assign(difference=table[score] - table[f"{score}_normal"])
        paired_boxes(right, differences, "difference", ("logistic", "student-t"))
        right.axhline(0, color="#333333", linewidth=0.8, linestyle="--")
        right.set_ylabel(f"Difference in {label}")
    estimator_legend(figure)
    return figure
