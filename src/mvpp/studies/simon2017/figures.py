"""Figs. 1 to 4 of Simon et al. (2017)."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from mvpp.report import style


def _first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["repetition"] == 1]


def effects(rows: pd.DataFrame) -> Figure:
    figure = style.new_figure(9, 3.6, title="Fig. 1. Seasonal effects (simulated data)")
    panels = {"mu": "Mean", "log_sigma": "Log standard deviation"}
    for ax, (parameter, title) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        curves = _first(rows[rows["parameter"] == parameter]).rename(columns={"lead": "lead (h)"})
        shown = parameter == "mu"
        sns.lineplot(
            curves, x="doy", y="effect", hue="lead (h)", palette="viridis", legend=shown, ax=ax
        )
        reach = max(1.15 * curves["effect"].abs().max(), 0.1)
        ax.set(title=title, xlabel="day of the year", ylim=(-reach, reach))
    sns.move_legend(figure.axes[0], "upper center", ncols=3)
    return figure


def correlations(rows: pd.DataFrame) -> Figure:
    figure = style.new_figure(9, 3.8, title="Fig. 2. Fitted correlations (simulated data)")
    ax = figure.subplots()
    pairs = _first(rows).sort_values("lag", kind="stable").groupby(["lag", "pair"], sort=False)
    for position, ((lag, _), values) in enumerate(pairs["correlation"]):
        colour = style.lighten(style.PALETTE[(lag - 1) % len(style.PALETTE)], 0.15)
        style.box(ax, values.to_numpy(), position=position, width=0.65, colour=colour)
    ax.set_xticks(range(pairs.ngroups), [pair for (_, pair), _ in pairs], rotation=35)
    ax.set(xlabel="lead times (h)", ylabel="correlation")
    ax.grid(axis="x", visible=False)
    return figure


def paths(rows: pd.DataFrame) -> Figure:
    figure = style.new_figure(9, 3.8, title="Fig. 3. Boosting paths (simulated data)")
    panels = {"Intercept": "Intercepts γ₀", "cor": "Slopes γ₁ on the ensemble's correlation"}
    for ax, (term, title) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        lines = _first(rows[rows["term"] == term])
        sns.lineplot(
            lines,
            x="iteration",
            y="coefficient",
            hue="lag",
            units="pair",
            estimator=None,
            palette=sns.color_palette(style.PALETTE, lines["lag"].nunique()),
            legend=term == "Intercept",
            ax=ax,
        )
        ax.axvline(lines["chosen"].iloc[0], color="#444444", linestyle="--", linewidth=0.9)
        ax.set_title(title)
    return figure


def scores(rows: pd.DataFrame) -> Figure:
    figure = style.new_figure(9.6, 3.8, title="Fig. 4. Out-of-sample scores (simulated data)")
    panels = {"crps": "CRPS of the margins", "energy": "Energy score"}
    axes = figure.subplots(1, 2, width_ratios=(3, 4.6))
    for ax, (score, title) in zip(axes, panels.items(), strict=True):
        models = rows[rows["score"] == score].groupby("model", sort=False)["value"]
        for position, (_, values) in enumerate(models):
            colour = style.lighten(style.PALETTE[min(position, 1)], 0.15)
            style.box(
                ax, values.to_numpy(), position=position, width=0.55, colour=colour, outliers=False
            )
            style.mean_marker(ax, position, values.mean())
        ax.set_xticks(range(models.ngroups), [f"{name}\n{v.mean():.3f}" for name, v in models])
        ax.set_title(title)
        ax.grid(axis="x", visible=False)
    return figure
