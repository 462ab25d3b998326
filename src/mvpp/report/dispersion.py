"""A comparison's exhibits on spread and on the upper tail, from `evaluation.dispersion`."""

from collections.abc import Mapping, Sequence

import numpy as np

from mvpp._core.arrays import Array
from mvpp.evaluation.dispersion import SPREAD, TAILS
from mvpp.evaluation.results import Evaluation, is_margins
from mvpp.report.calibration_charts import diagonal_panels
from mvpp.report.chart import Axis, Cells, Chart, Line, Mark, Panel, Text
from mvpp.report.colours import PALETTE, diverging
from mvpp.report.marks import Marks
from mvpp.report.page import Plot
from mvpp.verification.dispersion import TAIL_LEVELS, spread_over_rmse, tail_curve

_MOST_LEADS, _FEWEST_EXCEEDANCES, _HIGHEST_TOP = 16, 10, 3.0
_SPREAD_CAPTION = (
    "The members' standard deviation over the root mean squared error of their mean, with an "
    "allowance for their number. Below 1 (orange) the members spread too little, or are biased; "
    "above 1 (blue), too much. Calibrated random members have 1. Calibrated, evenly spaced "
    "quantiles have less: of a normal law, 0.88 for 11 and 0.95 for 50. Dims are pooled in their "
    "own units, so those with large errors count most."
)
_TAIL_CAPTION = (
    "How well high values are forecast (Allen et al. 2024). The thresholds are each dim's {}. A "
    "curve counts the exceedances that lie below the level u of the forecast's tail, over the "
    "number of exceedances that it expected. It should follow the diagonal. If it ends above 1, "
    "high values came more often than forecast; if it bends upwards at the end, they were higher "
    "than forecast. Exceedances come in spells, so chance alone moves the curves much."
)


def dispersion_exhibits(evaluation: Evaluation, drawn: Sequence[str]) -> list[Plot]:
    found, labels, exhibits = evaluation.diagnostics, Marks.of(evaluation).labels, []
    sums = {labels[row]: found[row][SPREAD] for row in drawn if SPREAD in found.get(row, {})}
    if sums:
        exhibits.append(Plot("Spread over RMSE", _SPREAD_CAPTION, _spread_chart(sums)))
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
        exhibits.append(Plot("Tail calibration", caption, _tail_chart(curves)))
    return exhibits


def _lead_columns(leads: Array) -> dict[str, Array]:
    """The leads in each column, by its title; many are joined into runs."""
    distinct = np.unique(leads[~np.isnan(leads)])
    if len(distinct) < 2:
        return {}
    length = -(-len(distinct) // _MOST_LEADS)
    runs = np.split(distinct, np.arange(length, len(distinct), length))
    return {"–".join(f"{lead:g}" for lead in np.unique(run[[0, -1]])): run for run in runs}


def _spread_chart(sums: Mapping[str, Array]) -> Chart:
    columns = _lead_columns(np.concatenate([each[:, 0] for each in sums.values()]))
    ratios = np.array(
        [
            [spread_over_rmse(each[np.isin(each[:, 0], leads)]) for leads in columns.values()]
            + [spread_over_rmse(each)]
            for each in sums.values()
        ]
    )
    # Half and twice the right spread have the strongest colours on which text can be read.
    strengths = 0.7 * np.nan_to_num(np.log2(ratios.clip(0.5, 2)))
    marks: list[Mark] = [Cells([list(map(diverging, row)) for row in strengths])]
    for (row, column), ratio in np.ndenumerate(ratios):
        marks.append(Text(column, row, "–" if np.isnan(ratio) else f"{ratio:.2f}"))
    x = Axis.of_columns([*columns, "all"], "lead time in hours" if columns else "")
    y, last = Axis.of_rows(list(sums)), len(columns) - 0.5
    marks.append(Line([last, last], [y.start, y.end], "#ffffff", width=4))
    panel = Panel("", x, y, marks, 19 * len(sums), framed=False)
    return Chart("Spread over RMSE", [panel], panel_width=36 * ratios.shape[1])


def _tail_chart(curves: Mapping[str, Mapping[str, Array]]) -> Chart:
    ends = np.nan_to_num([curve[-1] for by_tail in curves.values() for curve in by_tail.values()])
    top = float(np.clip(ends.max(), 1, _HIGHEST_TOP))
    marks: dict[str, list[Mark]] = {label: [] for label in curves}
    for label, by_tail in curves.items():
        for colour, (name, curve) in zip(PALETTE, by_tail.items(), strict=False):
            key = f"above {100 * TAILS[name]:g} %"
            marks[label].append(Line(TAIL_LEVELS, curve, colour, width=1.8, label=key))
            if np.isnan(curve[-1]):
                marks[label].append(Text(0.5, top / 2, "none expected"))
    labels = "level u in the tail", "observed / expected"
    return diagonal_panels(marks, "Tail calibration", labels, top)
