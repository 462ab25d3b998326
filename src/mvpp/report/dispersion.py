"""A comparison's exhibits on spread and on the upper tail, from `evaluation.dispersion`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from mvpp._core.arrays import Array
from mvpp.evaluation.dispersion import SPREAD, TAILS
from mvpp.evaluation.results import Evaluation, is_margins
from mvpp.report import style
from mvpp.report.calibration import diagonal_panels
from mvpp.report.marks import Marks
from mvpp.report.page import Drawing
from mvpp.verification.dispersion import TAIL_LEVELS, spread_over_rmse, tail_curve

_MOST_LEADS, _FEWEST_EXCEEDANCES, _HIGHEST_TOP = 16, 10, 3.0
_SPREAD_CAPTION = (
    "The members' standard deviation over the root mean squared error of their mean, with an "
    "allowance for their number. Below 1 (red) the members spread too little, or are biased; above "
    "1 (blue), too much. Calibrated random members have 1. Calibrated, evenly spaced quantiles "
    "have less: of a normal law, 0.88 for 11 and 0.95 for 50. Dims are pooled in their own units, "
    "so those with large errors count most."
)
_TAIL_CAPTION = (
    "How well high values are forecast (Allen et al. 2024). The thresholds are each dim's {}. A "
    "curve counts the exceedances that lie below the level u of the forecast's tail, over the "
    "number of exceedances that it expected. It should follow the diagonal. If it ends above 1, "
    "high values came more often than forecast; if it bends upwards at the end, they were higher "
    "than forecast. Exceedances come in spells, so chance alone moves the curves much."
)


def dispersion_exhibits(evaluation: Evaluation, drawn: Sequence[str]) -> list[Drawing]:
    found, labels, exhibits = evaluation.diagnostics, Marks.of(evaluation).labels, []
    sums = {labels[row]: found[row][SPREAD] for row in drawn if SPREAD in found.get(row, {})}
    if sums:
        figure = _spread_figure(sums)
        exhibits.append(Drawing("Spread over RMSE", _SPREAD_CAPTION, figure))
    rows = [
        row for row in (*filter(is_margins, found), *drawn) if set(TAILS) <= set(found.get(row, {}))
    ]
    counts = {name: found[rows[0]][name][:, -2].sum() for name in TAILS} if rows else {}
    if shown := [name for name, count in counts.items() if count >= _FEWEST_EXCEEDANCES]:
        curves = {labels[row]: {n: tail_curve(found[row][n]) for n in shown} for row in rows}
        thresholds = " and ".join(
            f"{100 * TAILS[name]:g} % quantile (exceeded {counts[name]:.0f} times)"
            for name in shown
        )
        caption = _TAIL_CAPTION.format(f"past {thresholds}")
        exhibits.append(Drawing("Tail calibration", caption, _tail_figure(curves)))
    return exhibits


def _lead_columns(leads: Array) -> dict[str, Array]:
    """The leads in each column, by its title; many are joined into runs."""
    distinct = np.unique(leads[~np.isnan(leads)])
    if len(distinct) < 2:
        return {}
    length = -(-len(distinct) // _MOST_LEADS)
    runs = np.split(distinct, np.arange(length, len(distinct), length))
    return {"–".join(f"{lead:g}" for lead in np.unique(run[[0, -1]])): run for run in runs}


def _spread_figure(sums: Mapping[str, Array]) -> Figure:
    columns = _lead_columns(np.concatenate([each[:, 0] for each in sums.values()]))
    ratios = np.array(
        [
            [spread_over_rmse(each[np.isin(each[:, 0], leads)]) for leads in columns.values()]
            + [spread_over_rmse(each)]
            for each in sums.values()
        ]
    )
    is_narrow = style.text_width(sums) + 0.33 * ratios.shape[1] < style.COLUMN - 0.2
    width = style.COLUMN if is_narrow else style.PAGE
    figure = style.new_figure(width, 0.17 * len(sums) + 0.7, title="Spread over RMSE")
    ax = figure.add_subplot(xlabel="lead time in hours" if columns else "", frame_on=False)
    # Half and twice the right spread have the strongest colours on which text can be read.
    ax.imshow(np.log2(ratios.clip(0.5, 2)), cmap="RdBu", vmin=-1.7, vmax=1.7, aspect="auto")
    for (row, column), ratio in np.ndenumerate(ratios):
        text = "–" if np.isnan(ratio) else f"{ratio:.2f}"
        style.cell_text(ax, column, row, text)
    ax.axvline(len(columns) - 0.5, color="white", linewidth=3)
    ax.set_xticks(range(ratios.shape[1]), [*(text.replace("–", "–\n") for text in columns), "all"])
    ax.set_yticks(range(len(sums)), list(sums))
    ax.tick_params(length=0)
    ax.grid(visible=False)
    return figure


def _tail_figure(curves: Mapping[str, Mapping[str, Array]]) -> Figure:
    ends = np.nan_to_num([curve[-1] for by_tail in curves.values() for curve in by_tail.values()])
    top = float(np.clip(ends.max(), 1, _HIGHEST_TOP))
    labels = "level u in the forecast's tail", "observed over expected"
    figure, panels = diagonal_panels(list(curves), "Tail calibration", labels, top)
    for ax, by_tail in zip(panels, curves.values(), strict=True):
        for colour, (name, curve) in zip(style.PALETTE, by_tail.items(), strict=False):
            ax.plot(TAIL_LEVELS, curve, color=colour, label=f"> {100 * TAILS[name]:g} %")
            if np.isnan(curve[-1]):
                ax.text(0.5, top / 2, "none expected", ha="center", fontsize=style.SMALL)
    panels[0].legend(loc="upper left", handlelength=0.8, borderpad=0, handletextpad=0.4)
    return figure
