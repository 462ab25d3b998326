"""Carry out one job: `python -m mvpp.workflow` reads a `Job.order` from standard input."""

import json
import sys
from pathlib import Path
from pkgutil import resolve_name

from mvpp._core.errors import InputError
from mvpp._core.program import running_as_program


def execute(order: str) -> None:
    job = json.loads(order)
    inputs, outputs = ([Path(path) for path in job[key]] for key in ("inputs", "outputs"))
    try:
        resolve_name(job["function"])(inputs, outputs, **job["arguments"])
    except InputError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    with running_as_program():
        execute(sys.stdin.read())
