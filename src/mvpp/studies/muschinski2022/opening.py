"""The boxplot with which the page opens."""

import pandas as pd

from mvpp.report.boxplot import boxplot
from mvpp.report.chart import Chart
from mvpp.report.colours import PALETTE
from mvpp.studies.muschinski2022.plan import GROUPS
from mvpp.studies.opening import opening

EXHIBIT = opening(
    __name__,
    "How well the true effects are recovered",
    "Each box holds the root-mean-square errors of three parameters, in all simulations with that "
    "number of cases.",
    ["sizes"],
)


def draw(sizes: pd.DataFrame, *, title: str) -> Chart:
    labels = {n: f"{n:,} cases" for n in sorted(sizes["n"].unique())}
    panels = {
        group: {
            labels[n]: errors
            for n, errors in sizes[sizes["parameter"].isin(members)].groupby("n")["rmse"]
        }
        for group, members in GROUPS.items()
    }
    return boxplot(panels, dict.fromkeys(labels.values(), PALETTE[4]), title=title, quantity="RMSE")
