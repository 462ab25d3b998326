"""The figure of `mvpp inspect`: raw forecasts against their observations."""

import textwrap

import matplotlib.dates as mdates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvpp._core.arrays import Array
from mvpp.data import Dataset
from mvpp.data.checks.panel import Panel
from mvpp.data.checks.statistics import anomalies, cosine, count_of, mean_of
from mvpp.report.colours import PALETTE
from mvpp.report.style import new_figure

_MOST_ROWS = 4
_SHOWN_CASES = 60
_FORECAST, _OBSERVED = PALETTE[0], "#222222"


def inspection_figure(dataset: Dataset, title: str) -> Figure:
    """For a few dims, their latest cases in time, and all their cases against the diagonal."""
    blocks = list(dataset.forecasts.blocks.values())
    panel = Panel.of(blocks, dataset.layout)
    units = dataset.description.units
    correlations = cosine(*anomalies(panel.obs, panel.mean))
    shown = _chosen(panel, correlations)
    if len(shown) < len(panel.series):
        title += f": {len(shown)} of {sum(len(block.dims) for block in blocks):,} dims"
    figure = new_figure(10, 0.8 + 2.3 * len(shown), title=textwrap.shorten(title, 100))
    widths = [3, 1.1] if panel.has_pairs else [1]
    axes = figure.subplots(len(shown), len(widths), width_ratios=widths, squeeze=False)
    for row, (series, remark) in zip(axes, shown.items(), strict=True):
        _in_time(row[0], panel, series, has_members=bool(blocks[0].members))
        row[0].set_title(panel.series[series].label[:70] + remark, loc="left")
        row[0].set_ylabel(units or "")
        if panel.has_pairs:
            _against(row[1], panel.mean[:, series], panel.obs[:, series], correlations[series])
            row[1].set_xlabel(_forecast_label(panel))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _is_single(panel: Panel) -> bool:
    return not (panel.sd > 0).any()


def _forecast_label(panel: Panel) -> str:
    return "forecast" if _is_single(panel) else "forecast mean"


def _chosen(panel: Panel, correlations: Array) -> dict[int, str]:
    """The series that fits worst, one of each variable, and then evenly spaced ones."""
    counts = count_of(panel.obs + panel.mean if panel.has_pairs else panel.mean)
    full = np.flatnonzero(counts >= counts.max() / 2)
    worst = int(full[np.nan_to_num(correlations[full], nan=1).argmin()])
    fullest = [int(series[counts[series].argmax()]) for series in panel.variables]
    spaced = full[np.linspace(0, len(full) - 1, _MOST_ROWS).round().astype(int)].tolist()
    chosen = list(dict.fromkeys([worst, *fullest, *spaced[::-1]]))[:_MOST_ROWS]
    marked = worst if panel.has_pairs and len(chosen) < len(panel.series) else None
    return {at: " (the least correlated)" * (at == marked) for at in sorted(chosen)}


def _in_time(ax: Axes, panel: Panel, series: int, *, has_members: bool) -> None:
    rows = np.flatnonzero(~np.isnan(panel.mean[:, series]))[-_SHOWN_CASES:]
    keys = panel.keys[rows]
    mean, sd, low, high, obs = (
        values[rows, series] for values in (panel.mean, panel.sd, panel.low, panel.high, panel.obs)
    )
    times = keys.astype("datetime64[s]") if panel.dated else keys
    ends, name = (
        ((low, high), "members' range") if has_members else ((mean - sd, mean + sd), "± sd")
    )
    if not _is_single(panel):
        ax.vlines(times, *ends, color=_FORECAST, alpha=0.35, linewidth=3, label=name)
    ax.plot(times, mean, "_", color=_FORECAST, mew=1.5, label=_forecast_label(panel))
    if panel.has_pairs:
        ax.plot(times, obs, "o", color=_OBSERVED, ms=3, label="observation")
    if panel.dated:
        locator = mdates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    ax.set_xlabel(f"{'time of issue' if panel.dated else 'case'} (the latest {len(rows)} cases)")


def _against(ax: Axes, mean: Array, obs: Array, correlation: float) -> None:
    known = ~np.isnan(mean + obs)
    if not known.any():
        ax.set_axis_off()
        return
    mean, obs = mean[known], obs[known]
    alpha = float(np.clip(150 / len(obs), 0.15, 0.8))
    ax.plot(mean, obs, "o", color=_FORECAST, ms=2.5, mew=0, alpha=alpha, rasterized=True)
    ends = min(mean.min(), obs.min()), max(mean.max(), obs.max())
    ax.plot(ends, ends, color=_OBSERVED, linewidth=0.8)
    ax.set(ylabel="observation")
    fit = "" if np.isnan(correlation) else f", r = {correlation:.2f}"
    ax.set_title(f"bias {mean_of(mean - obs):+.3g}{fit}".replace("-", "−"))
