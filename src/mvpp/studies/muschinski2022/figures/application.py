"""The figures of the application."""

from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from mvpp.report.colours import PALETTE
from mvpp.report.style import PAGE, new_figure
from mvpp.studies.figures import box_or_points, name_ticks
from mvpp.studies.muschinski2022.figures.simulations import draw_band, draw_correlations
from mvpp.studies.muschinski2022.findings import dss_gains, is_reordering, named, variogram_skill

_EFFECTS = {
    "mu intercept": "Intercept of the mean (°C)",
    "log_psi intercept": "Intercept of log ψ",
    "phi lag 1": "φ at lag 1",
    "mu slope": "Slope of the mean",
    "log_psi slope": "Slope of log ψ",
    "phi lag 4": "φ at lag 4",
}
_DAY = ("#D7301F", "#FC8D59", "#7F0000", "#EF6548", "#B30000")
_NIGHT = ("#08306B", "#6BAED6", "#2171B5", "#9ECAE1", "#08519C")
_MONTHS = {1: "Jan", 91: "Apr", 182: "Jul", 274: "Oct"}
_MODEL_COLOURS = {
    "Basic": PALETTE[4],
    "Reordering": PALETTE[4],
    "Modified": PALETTE[1],
    "AR(1)": PALETTE[2],
}
_DSS_LABEL = "Reduction of the monthly mean DSS"


def _naming_data(title: str, rows: pd.DataFrame) -> str:
    return f"{title}\nData: {rows['data'].iloc[0]}"


def seasons(rows: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(PAGE, 4.2, title=_naming_data(title, rows))
    by_day = {lead: lead % 24 >= 12 for lead in rows["lead"].unique()}
    shades = {True: cycle(_DAY), False: cycle(_NIGHT)}
    colours = {lead: next(shades[daytime]) for lead, daytime in by_day.items()}
    panels = figure.subplots(2, 3, sharex=True).ravel()
    for ax, (effect, label) in zip(panels, _EFFECTS.items(), strict=True):
        for lead, curve in rows[rows["effect"] == effect].groupby("lead"):
            name = f"+{lead:g} h ({lead % 24:02g} UTC)"
            draw_band(ax, curve, "yday", colour=colours[lead], label=name)
        ax.set(title=label, xlim=(1, 366))
        ax.set_xticks(list(_MONTHS), list(_MONTHS.values()))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def days(scenarios: pd.DataFrame, correlations: pd.DataFrame, *, title: str) -> Figure:
    dates = scenarios["date"].unique()
    figure = new_figure(PAGE, 0.5 + 2.1 * len(dates), title=_naming_data(title, scenarios))
    grid = figure.subplots(len(dates), 2, squeeze=False, width_ratios=[3, 2])
    for date, (left, right) in zip(dates, grid, strict=True):
        own = scenarios[scenarios["date"] == date]
        curves = own.pivot(index="lead", columns="curve", values="value")
        members = left.plot(curves.filter(like="member"), color="#bbbbbb", linewidth=0.5)
        (mean,) = left.plot(curves["mean"], "--", color="black")
        (obs,) = left.plot(curves["obs"], "o-", color="black", linewidth=1.3)
        left.set(title=f"Issued {date}", ylabel="Temperature (°C)", xticks=curves.index)
        pairs = correlations[correlations["date"] == date]
        matrix = pairs.pivot(index="first", columns="second", values="correlation")
        figure.colorbar(draw_correlations(right, matrix, room=5), ax=right, label="Correlation")
    for ax in grid[-1]:
        ax.set_xlabel("Lead time (h)")
    labels = ["scenarios", "predicted mean", "observed"]
    figure.legend([members[0], mean, obs], labels, loc="outside lower center", ncols=3)
    return figure


def dss(months: pd.DataFrame, *, title: str) -> Figure:
    return _boxes(
        dss_gains(months[~is_reordering(months)]), _DSS_LABEL, _naming_data(title, months)
    )


def variogram(months: pd.DataFrame, *, title: str) -> Figure:
    skill = variogram_skill(months[~is_reordering(months)])
    return _boxes(skill, "Variogram skill score (%)", _naming_data(title, months))


def reorderings(months: pd.DataFrame, *, title: str) -> Figure:
    rows = named(months)
    shown = rows[is_reordering(rows) | (rows["model"] == "Basic Cholesky")]
    names = {name: f"{name}\n{order}" for name, order in shown[["model", "order"]].to_numpy()}
    return _boxes(
        dss_gains(months)[list(names)].rename(columns=names),
        _DSS_LABEL,
        _naming_data(title, months),
    )


def _boxes(values: pd.DataFrame, label: str, title: str) -> Figure:
    figure = new_figure(PAGE, 3, title=title)
    ax = figure.subplots()
    for position, name in enumerate(values):
        colour = _MODEL_COLOURS.get(name.split()[0], PALETTE[3])
        box_or_points(
            ax, values[name].dropna().to_numpy(), position=position, width=0.55, colour=colour
        )
    ax.axhline(0, color="#444444", linewidth=0.8, zorder=0.9)
    names = [name.replace(" Cholesky", "").replace(" AD", "\nAD") for name in values]
    name_ticks(ax, names, width=PAGE - 0.6)
    ax.set_ylabel(label)
    return figure
