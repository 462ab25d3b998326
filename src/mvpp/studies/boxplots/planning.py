"""From a boxplot study's configuration to its jobs and figures."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from mvpp.errors import InputError, unknown_name
from mvpp.experiment.simulation import make_cell
from mvpp.methods.registry import BUILT_IN, method_label
from mvpp.report.labels import parameter_label
from mvpp.studies.boxplots.options import Grid, Layout, Options
from mvpp.studies.plan import Analysis, Context, Exhibit, Explorer, Figure, Plan
from mvpp.studies.simulations import CellPlan, simulation_analysis, with_plugins


def plan(options: Options, context: Context) -> Plan:
    analyses = [
        analysis
        for name, grid in options.grids.items()
        for analysis in with_plugins(grid_analysis(name, grid, options, context), context)
    ]
    parameters = {
        name: [
            {"setting": cell.setting, **cell.options}
            | asdict(make_cell(cell.setting, cell.options).setting)
            for cell in _cells(grid, options)
        ]
        for name, grid in options.grids.items()
    }
    exhibits: list[Exhibit] = []
    for name, layout in options.figures.items():
        try:
            _check("grid", layout.grids, parameters)
            shown = [cell for grid in layout.grids for cell in parameters[grid]]
            exhibits += _figures(name, layout, shown, options)
        except InputError as error:
            raise InputError(f"figures.{name}: {error}") from None
    exhibits.append(explorer(tuple(options.grids), options.reference))
    return Plan(
        title=options.title, introduction=options.introduction, analyses=analyses, exhibits=exhibits
    )


def grid_analysis(table: str, grid: Grid, options: Options, context: Context) -> Analysis:
    try:
        return simulation_analysis(
            table,
            context,
            cells=_cells(grid, options),
            methods=options.methods,
            reference=options.reference,
            scores=options.scores,
            repetitions=options.repetitions,
            repetitions_per_job=options.repetitions_per_job,
        )
    except InputError as error:
        raise InputError(f"grids.{table}: {error}") from None


def explorer(tables: tuple[str, ...], reference: str) -> Explorer:
    return Explorer(
        name="all-boxplots",
        title="All boxplots",
        caption="Choose a setting, a score and methods. Each box holds the repetitions' "
        f"Diebold–Mariano statistics against {method_label(reference)}: to the right of the grey "
        "band the method is significantly better, to its left worse.",
        make="mvpp.studies.boxplots.summaries:boxes",
        tables=tables,
        arguments={"reference": reference},
    )


def _cells(grid: Grid, options: Options) -> list[CellPlan]:
    if not grid.combinations():
        raise InputError("it has no cells")
    return [CellPlan(grid.setting, options.options | cell) for cell in grid.combinations()]


def _figures(
    name: str, layout: Layout, cells: list[dict[str, Any]], options: Options
) -> Iterator[Figure]:
    shared_keys = [key for key in cells[0] if all(key in cell for cell in cells)]
    axes = [key for key in (layout.rows, layout.columns, layout.shades) if key]
    _check("parameter", [*axes, *layout.one_figure_for_each], shared_keys)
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
        yield Figure(
            name=name + suffix,
            title=title,
            caption=f"{layout.caption.strip()} {_legend(layout, options)}".strip(),
            make="mvpp.studies.boxplots.figures:draw",
            tables=tuple(layout.grids),
            arguments={
                "layout": layout.model_dump(exclude={"caption"}) | {"title": title},
                "where": where,
                "blocks": blocks,
                "reference": options.reference,
            },
        )


def _legend(layout: Layout, options: Options) -> str:
    sentences = [
        f"Each box holds the Diebold–Mariano statistics of {options.repetitions} repetitions"
        f"{' of each cell' if layout.pooled else ''} against {method_label(options.reference)}; "
        "above zero, the method is better.",
        "Inside the grey band a difference is not significant at the 5 % level.",
    ]
    if {layout.rows, layout.columns} & {"rho", "rho0"}:
        sentences.append("A black frame marks where the ensemble's correlation is right, ρ = ρ₀.")
    if not layout.outliers:
        sentences.append("Outliers are not drawn.")
    return " ".join(sentences)


def _check(kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)
