"""An entry in format 1. Once released, it too must open in every later release.

It is the example plugin on three tasks.
"""

import gzip
import json
from pathlib import Path

from mvpp.benchmark.entry_files import read_entry

PATH = Path(__file__).parent / "entry-format-1" / "error-shuffle.json.gz"


def test_it_opens_whole():
    written = json.loads(gzip.decompress(PATH.read_bytes()))
    assert read_entry(PATH).model_dump(include=set(written)) == written
    assert len(written["attempts"]["history"]["mjo-index"]["scores"]["energy"]) == 132
