"""Result tables on disk: Parquet files that say how they were made."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mvpp._core.errors import InputError
from mvpp._core.files import atomic_path
from mvpp._core.notes import Note
from mvpp._core.provenance import made_by

FORMAT_VERSION = 1
_METADATA_KEY = b"mvpp"


@dataclass(frozen=True)
class StoredTable:
    rows: pd.DataFrame
    notes: list[str]
    configuration: Mapping[str, Any]
    versions: Mapping[str, str]


def write_table(
    rows: pd.DataFrame, path: Path, *, notes: Iterable[str], configuration: Mapping[str, Any]
) -> None:
    about = {
        "format": FORMAT_VERSION,
        "notes": (unique := list(dict.fromkeys(notes))),
        "note_parts": {note: note.parts for note in unique if isinstance(note, Note)},
        "configuration": configuration,
        "versions": made_by(),
    }
    table = pa.Table.from_pandas(rows, preserve_index=False)
    metadata = table.schema.metadata | {_METADATA_KEY: json.dumps(about)}
    with atomic_path(path) as partial:
        pq.write_table(table.replace_schema_metadata(metadata), partial)


def read_table(path: Path) -> StoredTable:
    try:
        table = pq.ParquetFile(path).read()
        about = json.loads((table.schema.metadata or {})[_METADATA_KEY])
    except (OSError, pa.ArrowException, KeyError):
        raise InputError(
            f"{path}: not a readable result table of mvpp; delete it, and it is made again"
        ) from None
    if about["format"] > FORMAT_VERSION:
        raise InputError(f"{path}: its format {about['format']} needs a newer release of mvpp")
    parts = about.get("note_parts", {})
    notes = [Note(*parts[text]) if text in parts else text for text in about["notes"]]
    return StoredTable(table.to_pandas(), notes, about["configuration"], about["versions"])
