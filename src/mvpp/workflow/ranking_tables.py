"""The job that writes the entry files and tables of the study `real`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mvpp.benchmark.entry_files import entry_path, write_entry
from mvpp.benchmark.ranking_tables import about
from mvpp.data import write_csv
from mvpp.evaluation.tables import read_table, write_table
from mvpp.studies.real import tables as tidy
from mvpp.studies.real.gathering import Run, gather
from mvpp.studies.real.options import Selection
from mvpp.workflow.actions import joined

Options = Mapping[str, Any]


def load_run(selection: Options, parts: Sequence[str] = (), details: Sequence[str] = ()) -> Run:
    rows, notes = joined(map(Path, parts)) if parts else (pd.DataFrame(), [])
    found = {
        (task, name): json.loads(text)
        for path in details
        for task, name, text in read_table(Path(path)).rows.itertuples(index=False)
    }
    return replace(gather(rows.to_dict("records"), notes, Selection(**selection)), details=found)


def write(
    inputs: Sequence[Path],
    outputs: Sequence[Path],
    *,
    run: Options,
    tables: Mapping[str, str],
    entries: str,
) -> None:
    """The entry files are no `outputs`, as only a plugin's job learns their names."""
    found = load_run(**run)
    for entry in found.computed:
        write_entry(entry, entry_path(Path(entries), entry.name))
    made = about(found.ranking) | {"track": found.track.track.name}
    for name, path in tables.items():
        rows = getattr(tidy, name)(found)
        write_table(rows, Path(path), notes=found.notes, configuration=made)
        write_csv(rows, Path(path).with_suffix(".csv"))
