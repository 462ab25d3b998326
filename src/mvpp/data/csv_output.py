"""Writing tables as CSV."""

from pathlib import Path
from typing import TYPE_CHECKING

from mvpp.files import atomic_path

if TYPE_CHECKING:
    import pandas as pd


def write_csv(table: "pd.DataFrame", path: str | Path) -> None:
    with atomic_path(path) as partial:
        table.to_csv(partial, index=False)
