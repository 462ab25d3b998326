"""Jobs that run methods, and every plugin, on repetitions of simulated cells."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from mvpp._core.notes import Note
from mvpp._core.options import check_count
from mvpp.evaluation.simulation import Cell, make_cell
from mvpp.studies.plan import MOST_REPETITIONS, Analysis, Context, Output
from mvpp.studies.plugin_jobs import beside_margins, with_plugins

__all__ = [
    "CellPlan",
    "located_notes",
    "repetitions_of",
    "run_batch",
    "simulation_analysis",
    "with_plugins",
]

_MOST_RUNS = 10_000_000


@dataclass(frozen=True)
class CellPlan:
    """A setting with `options` as `mvpp run` takes them; `labels` become columns of its rows."""

    setting: str
    options: Mapping[str, Any]
    labels: Mapping[str, str] = field(default_factory=dict)


def simulation_analysis(
    table: str,
    context: Context,
    *,
    cells: Sequence[CellPlan],
    methods: Sequence[str],
    reference: str,
    scores: Sequence[str],
    repetitions: int,
    repetitions_per_job: int,
) -> Analysis:
    """The jobs that fill `table`. A bad cell is refused here, before any of them runs."""
    check_count("repetitions", repetitions, 1, MOST_REPETITIONS)
    check_count("cells × repetitions", len(cells) * repetitions, 1, _MOST_RUNS)
    shared: dict[str, Any] = {
        "methods": list(methods),
        "reference": reference,
        "scores": list(scores),
        "variant": context.variant,
    }
    for cell in cells:
        make_cell(cell.setting, cell.options, **shared)
    shared |= {"table": table, "seed": context.seed}
    units = range(len(cells) * repetitions)
    batches = [
        shared | {"work": _work(cells, repetitions, units[start : start + repetitions_per_job])}
        for start in units[::repetitions_per_job]
    ]
    compute = f"{__name__}:run_batch"
    return Analysis(name=table, compute=compute, batches=batches, tables=(table,), minutes=60)


def run_batch(*, table: str, seed: int, **batch: Any) -> Output:
    """A row for each cell, repetition, method and score, with the setting's parameters."""
    import pandas as pd

    rows, notes = [], []
    for cell, repetition, columns in repetitions_of(**batch):
        summary, new_notes = cell.run(seed, repetition)
        rows += [columns | row for row in summary]
        notes += located_notes(new_notes, columns)
    return Output({table: pd.DataFrame(rows)}, notes)


def located_notes(notes: Sequence[str], columns: Mapping[str, Any]) -> list[str]:
    """`notes`, with the cell or else the setting that they hold in."""
    place = f"the cell “{columns['cell']}”" if "cell" in columns else columns["setting"]
    return [
        Note(note.method, note.kind, f"{note.text} (in {place})", note.plugin)
        if isinstance(note, Note)
        else note
        for note in notes
    ]


def repetitions_of(
    *, work: Sequence[Mapping[str, Any]], margins: Sequence[str] = (), **shared: Any
) -> Iterator[tuple[Cell, int, dict[str, Any]]]:
    """Each cell and repetition of a batch, with the columns that identify it.

    With a plugin's `margins`, a cell runs only the reference method, under each of them.
    """
    for part in work:
        arguments = shared | {"options": part["options"]}
        if margins:
            arguments |= beside_margins(part["options"], shared["reference"], margins)
        cell = make_cell(part["setting"], **arguments)
        dotted = {key: _as_cell(value) for key, value in part["options"].items() if "." in key}
        parameters = asdict(cell.setting) | dotted
        columns = part["labels"] | {"setting": part["setting"], "variant": shared["variant"]}
        for repetition in range(part["first"], part["last"] + 1):
            yield cell, repetition, columns | parameters | {"repetition": repetition}


def _as_cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def _work(cells: Sequence[CellPlan], repetitions: int, units: range) -> list[dict[str, Any]]:
    """The cells and repetitions at the positions `units` of their whole sequence."""
    return [
        asdict(cells[cell])
        | {
            "first": max(units.start - cell * repetitions, 0) + 1,
            "last": min(units.stop - cell * repetitions, repetitions),
        }
        for cell in range(units[0] // repetitions, units[-1] // repetitions + 1)
    ]
