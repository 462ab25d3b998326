"""What the report shows of the study: its figures, and all captions."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from mvpp._core.rows import marked_label
from mvpp.report import style
from mvpp.report.colours import PALETTE, lighten
from mvpp.studies.applications import SIMULATED, data_label
from mvpp.studies.figures import box_or_points, name_ticks
from mvpp.studies.findings import findings_exhibit, own_findings_exhibit
from mvpp.studies.plan import Context, FigureExhibit, Presentation
from mvpp.studies.simon2017 import opening
from mvpp.studies.simon2017.findings import main_run, skills
from mvpp.studies.simon2017.plan import BOOSTED, FROM_ZERO, Options

# The title, the caption, and the name of both the function and its table.
_FIGURES = [
    (
        "Seasonal effects",
        "The cyclic splines of the mean and of the log standard deviation, a curve for each dim. "
        "The paper's ensemble has no seasonal bias.",
        "effects",
    ),
    (
        "Fitted correlations",
        "Each box holds one pair's predicted correlation on all test days. Pairs of lead times "
        "are ordered and coloured by their distance.",
        "correlations",
    ),
    (
        "Boosting paths",
        "The coefficients of the correlations on the rhogit scale, a line for each pair, from the "
        "paper's start at zero. The dashed line marks the chosen iteration.",
        "paths",
    ),
    (
        "Out-of-sample skill",
        "The percentage by which the mean score lies below that of NGR or NGR-ECC on the same "
        "days, with a 95 % block-bootstrap interval. The paper draws boxes of the daily scores, "
        "whose spread hides differences of this size. Top: the closed-form CRPS of the margins, "
        "against an NGR that is boosted in the same way. Middle: the energy score of each method's "
        "own members, as many as the raw ensemble has; a large sample has the fair score, which "
        "estimates that of the law itself. Bottom: that of NGR's quantiles in each method's rank "
        "order.",
        "scores",
    ),
]
_SKILL_PANELS = {
    ("crps", "own"): "CRPS of the margins, against NGR",
    ("energy", "own"): "Energy score, against NGR-ECC",
    ("energy", "quantiles"): "Energy score with NGR's quantiles: dependence alone",
}


def present(options: Options, context: Context) -> Presentation:
    sources = {"station": data_label(data)} if (data := options.file()) else {}
    sources["seasonal"] = SIMULATED
    nearest = next(iter(sources))
    exhibits = [opening.exhibit(nearest, sources[nearest])]
    for source, label in sources.items():
        other_data = f"Other data than the paper's: {label}."
        for number, (title, caption, table) in enumerate(_FIGURES, 1):
            first = " It is the first repetition." * (source == "seasonal" and table != "scores")
            exhibits.append(
                FigureExhibit(
                    name=f"fig{number}" + "-station" * (source == "station"),
                    title=f"Fig. {number}. {title} ({source})",
                    caption=f"{other_data}{first} {caption}",
                    make=f"{__package__}.figures:{table}",
                    tables=(table,),
                    arguments={"source": source, "title": f"Fig. {number}. {title}\n{other_data}"},
                )
            )
    findings = findings_exhibit(
        f"{__package__}.findings:findings",
        ("correlations", "paths", "scores"),
        "The claims were made of other data. Intervals are over the test days, the repetitions "
        "or the pairs of dims.",
        sources=list(sources.items()),
    )
    own_findings = own_findings_exhibit(
        f"{__package__}.findings:own_findings",
        ("correlations", "scores"),
        sources=list(sources.items()),
    )
    return Presentation(
        title="Simon et al. (2017): boosting multivariate Gaussian models",
        introduction="One multivariate Gaussian model, fitted by boosting, is compared with a "
        "nonhomogeneous Gaussian regression (NGR) for each lead time followed by ECC. The paper's "
        f"data are not public, so this runs on {' and '.join(sources.values())}. The paper chooses "
        "the number of iterations on its test year; here it is chosen on the last fifth of the "
        "training period. The model is boosted from zero, as in the paper, and also from fitted "
        "means and a constant covariance, as the method mvn-boost usually is. The paper is in "
        "the proceedings of the 32nd International Workshop on Statistical Modelling.",
        exhibits=[*exhibits, findings, own_findings],
    )


def _first_fit(rows: pd.DataFrame, source: str, run: str = "") -> pd.DataFrame:
    rows = rows[rows["source"] == source]
    return rows[(rows["repetition"] == 1) & (rows["run"] == (run or main_run(rows)))]


def effects(rows: pd.DataFrame, *, source: str, title: str) -> Figure:
    figure, rows = style.new_figure(style.PAGE, 2.9, title=title), _first_fit(rows, source)
    panels = {"mu": "Mean", "log_sigma": "Log standard deviation"}
    colours = sns.color_palette("viridis", rows["dim"].nunique())
    for ax, (parameter, name) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        curves = rows[rows["parameter"] == parameter]
        for (dim, curve), colour in zip(curves.groupby("dim", sort=False), colours, strict=True):
            ax.plot(curve["doy"], curve["effect"], color=colour, label=dim)
        reach = max(1.15 * curves["effect"].abs().max(), 0.1)
        ax.set(title=name, xlabel="day of the year", ylabel="effect", ylim=(-reach, reach))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=6, title="dim")
    return figure


def correlations(rows: pd.DataFrame, *, source: str, title: str) -> Figure:
    figure = style.new_figure(style.PAGE, 2.9, title=title)
    ax, rows = figure.subplots(), _first_fit(rows, source).sort_values("lag", kind="stable")
    pairs = rows.groupby(["lag", "pair"], sort=False)
    for position, ((lag, _), values) in enumerate(pairs["correlation"]):
        colour = lighten(PALETTE[max(lag - 1, 0) % len(PALETTE)], 0.15)
        box_or_points(ax, values.to_numpy(), position=position, width=0.65, colour=colour)
    labels = [pair for (_, pair), _ in pairs]
    name_ticks(ax, labels, width=style.PAGE - 0.6)
    ax.set(xlabel="pair of dims", ylabel="correlation")
    return figure


def paths(rows: pd.DataFrame, *, source: str, title: str) -> Figure:
    figure, rows = (
        style.new_figure(style.PAGE, 2.9, title=title),
        _first_fit(rows, source, FROM_ZERO),
    )
    panels = {"Intercept": "Intercepts γ₀", "cor": "Slopes γ₁ on the ensemble's correlation"}
    hue = "lag" if rows["lag"].any() else "pair"
    for ax, (term, name) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        sns.lineplot(
            rows[rows["term"] == term],
            x="iteration",
            y="coefficient",
            hue=hue,
            units="pair",
            estimator=None,
            palette=sns.color_palette(PALETTE, rows[hue].nunique()),
            legend=term == "cor",
            ax=ax,
        )
        ax.axvline(rows["chosen"].iloc[0], color="#444444", linestyle="--", linewidth=0.9)
        ax.set_title(name)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5, title=hue)
    ax.legend().remove()
    return figure


def scores(rows: pd.DataFrame, *, source: str, title: str) -> Figure:
    panels = [skills(rows[rows["source"] == source], *key) for key in _SKILL_PANELS]
    heights = [len(each) + 0.5 for each in panels]
    figure = style.new_figure(style.PAGE, 1.2 + 0.19 * sum(heights), title=title)
    axes = figure.subplots(len(panels), 1, sharex=True, height_ratios=heights)
    for ax, name, by_run in zip(axes, _SKILL_PANELS.values(), panels, strict=True):
        ordered = sorted(by_run, key=lambda key: key[0] != BOOSTED)
        for position, key in enumerate(ordered):
            value, lower, upper = by_run[key]
            colour = PALETTE[0] if key[0] == BOOSTED else "#666666"
            ax.hlines(position, lower, upper, color=colour, linewidth=1.6)
            ax.plot(value, position, "o", color=colour)
        labels = [", ".join(filter(None, (marked_label(method), run))) for method, run in ordered]
        ax.set_yticks(range(len(labels)), labels)
        ax.axvline(0, color="#444444", linewidth=0.9)
        ax.set(title=name, ylim=(len(labels) - 0.4, -0.6))
        ax.grid(axis="y", visible=False)
    axes[-1].set_xlabel("skill (%); to the right is better")
    return figure
