"""The boxplot with which the page opens."""

import pandas as pd

from mvpp._core.rows import marked_label
from mvpp.report.boxplot import boxplot
from mvpp.report.chart import Chart
from mvpp.report.colours import method_colours
from mvpp.studies.opening import opening
from mvpp.studies.plan import Exhibit
from mvpp.studies.simon2017.plan import REFERENCE

_PLACEMENTS = {"own": "Each method's own members", "quantiles": "Dependence alone"}


def exhibit(source: str, label: str) -> Exhibit:
    caption = (
        f"Other data than the paper's: {label}. Each box holds, for each month of each test "
        "period, the percentage by which the mean energy score is below that of NGR-ECC. For "
        "dependence alone, every method orders NGR's quantiles."
    )
    return opening(__name__, "Energy skill, month by month", caption, ["scores"], source=source)


def draw(scores: pd.DataFrame, *, source: str, title: str) -> Chart:
    rows = scores[(scores["source"] == source) & (scores["score"] == "energy")]
    rows = rows.assign(month=pd.to_datetime(rows["time"]).dt.strftime("%Y-%m"))
    of_methods, colours = method_colours(rows["method"]), {}
    panels: dict[str, dict[str, pd.Series]] = {}
    for placement, heading in _PLACEMENTS.items():
        means = rows[rows["placement"] == placement].pivot_table(
            "value", ["repetition", "month"], ["method", "run"]
        )
        panels[heading] = {}
        for (method, run), values in means.drop(columns=REFERENCE, level="method").items():
            label = ", ".join(filter(None, (marked_label(method), run)))
            panels[heading][label] = 100 * (1 - values / means[REFERENCE, ""])
            colours[label] = of_methods[method]
    return boxplot(panels, colours, title=title, quantity="skill (%)")
