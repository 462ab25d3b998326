"""The boxplot with which a study's page opens."""

from collections.abc import Sequence
from typing import Any

from mvpp.report.boxplot import BOXES
from mvpp.studies.plan import ChartExhibit


def opening(
    module: str, title: str, caption: str, tables: Sequence[str], **arguments: Any
) -> ChartExhibit:
    """The chart that the function `draw` of `module` makes; it is given its `title` too."""
    return ChartExhibit(
        name="at-a-glance",
        title=title,
        caption=f"{caption} {BOXES}",
        make=f"{module}:draw",
        tables=tuple(tables),
        arguments=arguments | {"title": title},
    )
