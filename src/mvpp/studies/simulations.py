"""Jobs that run methods, and every plugin, on repetitions of simulated cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mvpp.experiment.seeds import digest
from mvpp.experiment.simulation import make_cell
from mvpp.studies.plan import Analysis, Context, Output


def simulation_analyses(
    table: str,
    context: Context,
    *,
    setting: str,
    cells: Sequence[Mapping[str, Any]],
    methods: Sequence[str],
    reference: str,
    scores: Sequence[str],
    repetitions: int,
    repetitions_per_job: int,
) -> list[Analysis]:
    """The analyses that fill `table`: one for the built-in `methods`, and one for each plugin.

    `cells` hold options as `mvpp run` takes them; a bad one is refused here, before any job runs.
    """
    shared: dict[str, Any] = {
        "setting": setting,
        "reference": reference,
        "scores": list(scores),
        "variant": context.variant,
    }
    for options in cells:
        make_cell(options=options, methods=methods, **shared)
    shared |= {"table": table, "seed": context.seed}
    units = range(len(cells) * repetitions)
    batches = [
        shared | {"work": _work(cells, repetitions, units[start : start + repetitions_per_job])}
        for start in units[::repetitions_per_job]
    ]
    built_in = Analysis(
        name=table,
        compute=f"{__name__}:run_batch",
        batches=[batch | {"methods": list(methods)} for batch in batches],
        tables=(table,),
    )
    return [built_in, *plugin_analyses(replace(built_in, batches=batches), context)]


def plugin_analyses(analysis: Analysis, context: Context) -> list[Analysis]:
    """`analysis` again for each plugin, in jobs of its own."""
    return [
        replace(analysis, name=f"{analysis.name}-{_short_name(plugin)}", plugin=plugin)
        for plugin in context.plugins
    ]


def run_batch(
    *,
    table: str,
    work: Sequence[Mapping[str, Any]],
    seed: int,
    methods: Sequence[str] = (),
    plugin_methods: Sequence[str] = (),
    **shared: Any,
) -> Output:
    """A row for each cell, repetition, method and score, with the setting's parameters."""
    import pandas as pd

    rows, notes = [], []
    for part in work:
        cell = make_cell(options=part["options"], methods=plugin_methods or methods, **shared)
        parameters = {"setting": cell.setting.name, "variant": shared["variant"]}
        parameters |= part["options"] | asdict(cell.setting)
        for repetition in range(part["first"], part["last"] + 1):
            summary, new_notes = cell.run(seed, repetition)
            notes += new_notes
            rows += [
                parameters | {"repetition": repetition} | row
                for row in summary
                if not plugin_methods or row["method"] in plugin_methods
            ]
    return Output({table: pd.DataFrame(rows)}, notes)


def _work(
    cells: Sequence[Mapping[str, Any]], repetitions: int, units: range
) -> list[dict[str, Any]]:
    """The cells and repetitions at the positions `units` of their whole sequence."""
    return [
        {
            "options": dict(cells[cell]),
            "first": max(units.start - cell * repetitions, 0) + 1,
            "last": min(units.stop - cell * repetitions, repetitions),
        }
        for cell in range(units[0] // repetitions, units[-1] // repetitions + 1)
    ]


def _short_name(plugin: str) -> str:
    stem = Path(plugin).stem
    safe = re.sub(r"[^A-Za-z0-9_]", "_", stem)
    return f"plugin-{safe}" if safe == stem else f"plugin-{safe}-{digest(plugin)[:6]}"
