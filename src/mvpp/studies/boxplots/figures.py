"""What the report shows of the study: its figures, and all captions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mvpp._core.errors import InputError, unknown_name
from mvpp._core.rows import marked_label, method_label
from mvpp.evaluation.simulation import make_cell
from mvpp.methods.registry import BUILT_IN
from mvpp.report import style
from mvpp.report.colours import lighten, method_colours
from mvpp.report.labels import parameter_label
from mvpp.scores.registry import score_label
from mvpp.settings.base import has_dates
from mvpp.studies.boxplots import opening
from mvpp.studies.boxplots.findings import fairness_remark
from mvpp.studies.boxplots.plan import Options, Panels, cells_of
from mvpp.studies.figures import FEWEST_IN_A_BOX, box_or_points, name_ticks
from mvpp.studies.plan import Context, Exhibit, Explorer, FigureExhibit, Presentation

_WIDER_BAND = (
    "The band is for independent cases. A dated setting, such as seasonal, needs a statistic "
    "further out: beyond ±2.36 with a year of test cases."
)
# In inches: what a block's titles and axis labels take, and the least height of a panel.
_MARGIN, _LOWEST_PANEL = 0.7, 0.6


def present(options: Options, context: Context) -> Presentation:
    parameters = {
        name: [
            {"setting": cell.setting, **cell.options}
            | asdict(make_cell(cell.setting, cell.options).setting)
            for cell in cells_of(grid, options)
        ]
        for name, grid in options.grids.items()
    }
    exhibits = opening.exhibits(list(options.grids), options.reference, fairness(options))
    for name, layout in options.figures.items():
        try:
            _check("grid", layout.grids, parameters)
            shown = [cell for grid in layout.grids for cell in parameters[grid]]
            exhibits += _figures(name, layout, shown, options)
        except InputError as error:
            raise InputError(f"figures.{name}: {error}") from None
    exhibits.append(
        explorer(tuple(options.grids), options.reference, dated=_is_dated(options.grids, options))
    )
    return Presentation(
        title=options.title,
        introduction=options.introduction,
        exhibits=exhibits,
        paper_url=options.paper_url,
    )


def fairness(options: Options, omit: Sequence[str] = ()) -> str:
    shown = [name for name in options.methods if name not in omit]
    return fairness_remark(shown, options.options.get("scoring.placement", "own"))


def _is_dated(grids: Iterable[str], options: Options) -> bool:
    cells = (cells_of(options.grids[name], options)[0] for name in grids)
    return any(has_dates(make_cell(cell.setting, cell.options).setting) for cell in cells)


def explorer(tables: tuple[str, ...], reference: str, *, dated: bool = False) -> Explorer:
    caption = (
        "Choose a setting, a score and methods. Each box holds the repetitions' "
        f"Diebold–Mariano statistics against {method_label(reference)}: to the right of the grey "
        "band the method is significantly better, to its left worse."
    )
    return Explorer(
        name="all-boxplots",
        title="All boxplots",
        caption=f"{caption} {_WIDER_BAND}" if dated else caption,
        make="mvpp.studies.boxplots.findings:boxes",
        tables=tables,
        arguments={"reference": reference},
    )


def _figures(
    name: str, layout: Panels, cells: list[dict[str, Any]], options: Options
) -> Iterator[Exhibit]:
    shared_keys = [key for key in cells[0] if all(key in cell for cell in cells)]
    axes = [key for key in (layout.rows, layout.columns, layout.shades) if key]
    _check("parameter", [*axes, *layout.one_figure_for_each, *layout.only], shared_keys)
    cells = [cell for cell in cells if all(cell[key] == each for key, each in layout.only.items())]
    if not cells:
        raise InputError(f"only: no cell of its grids has {layout.only}")
    _check("score", layout.scores, options.scores)
    _check("method", layout.omit, BUILT_IN)
    split_keys = layout.one_figure_for_each
    blocks = [
        key
        for key in shared_keys
        if not layout.pooled
        and key not in (*axes, *split_keys)
        and any(cell[key] != cells[0][key] for cell in cells)
    ]
    for values in dict.fromkeys(tuple(cell[key] for key in split_keys) for cell in cells):
        where = dict(zip(split_keys, values, strict=True))
        title = ", ".join([layout.title, *(parameter_label(*item) for item in where.items())])
        suffix = "".join(
            f"-{key}_{value:.4g}" if isinstance(value, float) else f"-{key}_{value}"
            for key, value in where.items()
        )
        yield FigureExhibit(
            name=name + suffix,
            title=title,
            caption=f"{layout.caption.strip()} {_legend(layout, options)}".strip(),
            make="mvpp.studies.boxplots.figures:draw",
            tables=tuple(layout.grids),
            arguments={
                "layout": layout.model_dump(exclude={"caption"}) | {"title": title},
                "where": where | layout.only,
                "blocks": blocks,
                "reference": options.reference,
            },
        )


def _legend(layout: Panels, options: Options) -> str:
    few = options.repetitions < FEWEST_IN_A_BOX
    subject = "Shown are" if layout.pooled else "The points are" if few else "Each box holds"
    sentences = [
        f"{subject} the Diebold–Mariano statistics of {options.repetitions} repetitions"
        f"{' of each cell' if layout.pooled else ''} against {method_label(options.reference)}; "
        "above zero, the method is better.",
        "Inside the grey band a difference is not significant at the 5 % level.",
    ]
    if _is_dated(layout.grids, options):
        sentences.append(_WIDER_BAND)
    if {layout.rows, layout.columns} & {"rho", "rho0"}:
        sentences.append("A black frame marks where the ensemble's correlation is right, ρ = ρ₀.")
    if not layout.outliers and not few:
        sentences.append("Outliers are not drawn.")
    return " ".join([*sentences, fairness(options, layout.omit)])


def _check(kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)


def draw(
    *tables: pd.DataFrame,
    layout: Mapping[str, Any],
    where: Mapping[str, Any],
    blocks: Sequence[str],
    reference: str,
) -> Figure:
    """The rows of `tables` that match `where`, in a block for each score and value of `blocks`."""
    design = Panels(**layout)
    rows = pd.concat(tables)
    rows = rows[~rows["method"].isin([reference, *design.omit]) & rows["dm"].notna()]
    rows = rows[rows["score"].isin(design.scores)]
    for key, value in where.items():
        rows = rows[rows[key] == value]
    if rows.empty:
        raise InputError(f"{design.title}: no method is left to draw; see `methods` and `omit`")

    parts = [
        (values, part)
        for score in design.scores
        for values, part in rows[rows["score"] == score].groupby(["score", *blocks], sort=False)
    ]
    panels = _Panels(rows, design)
    across = len(parts) if len(panels.columns) == 1 and len(parts) <= 3 else 1
    down = len(parts) // across
    n_boxes = len(panels.columns) * len(panels.shades) * len(panels.colours)
    width = style.COLUMN if across == 1 and n_boxes <= 8 else style.PAGE
    height = panels.height(down)
    figure = style.new_figure(width, height, title=design.title)
    subfigures = figure.subfigures(down, across, squeeze=False, hspace=0.02).ravel()
    for subfigure, ((score, *values), part) in zip(subfigures, parts, strict=True):
        labels = [parameter_label(*item) for item in zip(blocks, values, strict=True)]
        block = ", ".join([score_label(score), *labels])
        quantity = f"DM statistic against {method_label(reference)}"
        if len(parts) > 1:
            subfigure.suptitle(block, fontweight="bold")
            subfigure.supylabel(quantity)
        else:  # above the only block, its name would look like a title
            subfigure.supylabel(f"{block}:\n{quantity}", multialignment="center")
        panels.draw_block(subfigure, part, width / across - _MARGIN)
    if design.shades:
        figure.legend(handles=panels.shade_keys(), loc="outside lower center", ncols=8)
    return figure


class _Panels:
    """What all blocks of a figure share: their rows, columns, methods and shades."""

    def __init__(self, rows: pd.DataFrame, design: Panels) -> None:
        self.design = design
        self.rows, self.columns, self.shades = (
            _levels(rows, key) for key in (design.rows, design.columns, design.shades)
        )
        self.colours = method_colours(rows["method"].unique())
        self.labels = [marked_label(method) for method in self.colours]
        self.lightness = np.linspace(0.8, 0, len(self.shades)) if design.shades else [0.15]

    def height(self, n_blocks: int) -> float:
        """Of blocks below one another: no more than a page's, unless panels would be too low."""
        around = _MARGIN + 0.6 * style.text_width(self.labels)
        wanted = (1.15 if len(self.rows) > 1 else 1.6) * len(self.rows) + around
        least = _LOWEST_PANEL * len(self.rows) + around
        return max(min(n_blocks * wanted, style.PAGE_HEIGHT), n_blocks * least)

    def draw_block(self, subfigure: SubFigure, block: pd.DataFrame, width: float) -> None:
        design = self.design
        axes = subfigure.subplots(
            len(self.rows), len(self.columns), sharex=True, sharey=True, squeeze=False
        )
        for (i, j), ax in np.ndenumerate(axes):
            panel = _select(
                _select(block, design.rows, self.rows[i]), design.columns, self.columns[j]
            )
            style.acceptance_band(ax)
            self._draw_boxes(ax, panel)
            if len(panel) and "rho" in panel and (panel["rho"] == panel["rho0"]).all():
                ax.spines[:].set(color="black", linewidth=1.3)
            if i == 0 and design.columns:
                ax.set_title(parameter_label(design.columns, self.columns[j]))
            if j == len(self.columns) - 1 and design.rows:
                ax.yaxis.set_label_position("right")
                ax.set_ylabel(parameter_label(design.rows, self.rows[i]), rotation=270, va="bottom")
            name_ticks(ax, self.labels, width=width / len(self.columns) - 0.08)
        _tick_above_zero(axes[0, 0], most=6 if len(self.rows) <= 3 else 4)

    def _draw_boxes(self, ax: Axes, panel: pd.DataFrame) -> None:
        step = 0.8 / len(self.shades)
        for position, (method, colour) in enumerate(self.colours.items()):
            of_method = panel[panel["method"] == method]
            for k, shade in enumerate(self.shades):
                box_or_points(
                    ax,
                    _select(of_method, self.design.shades, shade)["dm"].to_numpy(),
                    position=position - 0.4 + step * (k + 0.5),
                    width=0.85 * step,
                    colour=lighten(colour, self.lightness[k]),
                    outliers=self.design.outliers,
                )

    def shade_keys(self) -> list[Patch]:
        return [
            Patch(
                color=lighten("#444444", lightness),
                label=parameter_label(str(self.design.shades), shade),
            )
            for shade, lightness in zip(self.shades, self.lightness, strict=True)
        ]


def _tick_above_zero(ax: Axes, *, most: int) -> None:
    """Where large losses set the scale, the gains would otherwise have none."""
    ax.yaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    first = min(tick for tick in ax.get_yticks() if tick > 0)
    ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * first))


def _levels(rows: pd.DataFrame, key: str | None) -> list[Any]:
    if key is None:
        return [None]
    values = rows[key].unique()
    return sorted(values) if pd.api.types.is_numeric_dtype(values) else list(values)


def _select(rows: pd.DataFrame, key: str | None, value: Any) -> pd.DataFrame:
    return rows if key is None else rows[rows[key] == value]
