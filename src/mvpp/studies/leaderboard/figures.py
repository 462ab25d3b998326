"""The leaderboard's figures."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from mvpp.experiment.scoring import SCORES
from mvpp.methods.registry import method_label
from mvpp.report import style
from mvpp.studies.leaderboard.summaries import by_cell, ranked, skill


def overview(scores: pd.DataFrame, calibration: pd.DataFrame, timings: pd.DataFrame) -> Figure:
    methods = ranked(scores)
    panels = {
        "ES skill (%)": (skill(scores, "energy"), "symlog"),
        "VS skill (%)": (skill(scores, "variogram-1"), "symlog"),
        "Miscalibration": (by_cell(calibration, "reliability_index"), "linear"),
        "Time (ms)": ((1000 * by_cell(timings, "seconds", "median")).clip(lower=0.1), "log"),
    }
    figure = style.new_figure(11, 0.28 * len(methods) + 1.2, title="Skill, calibration and cost")
    axes = figure.subplots(1, len(panels), sharey=True)
    positions = np.arange(len(methods))
    for ax, (title, (values, scale)) in zip(axes, panels.items(), strict=True):
        values = values[methods]
        centre = values.median() if scale == "log" else values.mean()
        if scale == "symlog":
            ax.set_xscale(scale, linthresh=1, linscale=0.7)
            ax.axvline(0, color="#444444", linewidth=0.8)
        else:
            ax.set_xscale(scale)
        ax.plot(values.to_numpy().T, positions, ".", color=style.PALETTE[4], ms=4, alpha=0.7)
        ax.plot(centre, positions, "o", color=style.PALETTE[0], ms=6)
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}".replace("-", "−")))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_title(title)
    axes[0].set_yticks(positions, map(method_label, methods))
    axes[0].set_ylim(len(methods) - 0.4, -0.6)
    return figure


def skill_map(scores: pd.DataFrame, *, score: str) -> Figure:
    values = skill(scores, score)[ranked(scores)].rename(columns=method_label)
    title = f"{SCORES[score].label}: skill against ECC-Q (%)"
    figure = style.new_figure(0.42 * values.shape[1] + 3.6, 0.36 * len(values) + 1.6, title=title)
    ax = figure.subplots()
    reach = max(values.max().max(), 1.0)
    sns.heatmap(
        values,
        ax=ax,
        annot=values.map(lambda value: f"{value:z.1f}" if abs(value) < 10 else f"{value:.0f}"),
        fmt="",
        annot_kws={"fontsize": 7.5},
        cmap="RdBu",
        norm=SymLogNorm(linthresh=reach / 10, vmin=-3 * reach, vmax=3 * reach),
        cbar=False,
        linewidths=0.5,
        xticklabels=False,
        yticklabels=True,
    )
    ticks = np.arange(values.shape[1]) + 0.5
    ax.set_xticks(ticks, values.columns, rotation=40, ha="right", rotation_mode="anchor")
    ax.set(xlabel="", ylabel="")
    ax.grid(visible=False)
    return figure
