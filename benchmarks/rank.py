"""How long `mvpp rank` keeps its user waiting.

    python benchmarks/rank.py [stored] [plugin] [--jobs N]

Each command is a program of its own, run from a copy of the package in which nothing has been
compiled, neither by Python nor by numba. `stored` times the ranking of the stored entries, with no
data. `plugin` enters plugins/_example.py, which costs as little as ECC and runs on every task; it
needs the data sets fetched, and takes some minutes. The baseline is a Python that only imports the
libraries that a ranking needs.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import psutil

from mvpp.benchmark.edition import OFFICIAL
from mvpp.data.catalogue.cache import cache_folder

ROOT = Path(__file__).parents[1]
RANK = ["-c", "from mvpp.cli import main; main()", "rank"]
LIBRARIES = ["-c", "import numpy, pandas, pydantic, rich.table, scipy.special, typer"]
BELOW_THE_TABLES = "Benchmark "


class Wait(NamedTuple):
    clock: float
    cpu: float


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def fresh_copy(folder: Path) -> dict[str, str]:
    """The environment in which `folder` is the package, the cache of numba and that of the data."""
    shutil.copytree(
        ROOT / "src" / "mvpp", folder / "mvpp", ignore=shutil.ignore_patterns("__pycache__")
    )
    (folder / "data").mkdir()
    places = {"PYTHONPATH": "", "NUMBA_CACHE_DIR": "numba", "MVPP_DATA_DIR": "data"}
    return os.environ | {key: str(folder / name) for key, name in places.items()}


def run(words: list[str], folder: Path, environment: dict[str, str]) -> tuple[Wait | None, Wait]:
    """The waits for the printed tables, and for the end."""
    start, used, tables = perf_counter(), children_cpu_seconds(), None
    command = [sys.executable, *words]
    with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE) as program:
        for line in program.stdout:
            if line.decode().startswith(BELOW_THE_TABLES):
                tables = Wait(perf_counter() - start, sum(program.cpu_times()[:2]))
    if program.returncode:
        sys.exit(f"{' '.join(words)} failed")
    return tables, Wait(perf_counter() - start, children_cpu_seconds() - used)


def report(what: str, wait: Wait | None, baseline: Wait) -> None:
    assert wait is not None, "the command printed no tables"
    print(
        f"{what:<52} {wait.clock:>6.1f} s on the clock {wait.cpu:>6.1f} s of CPU "
        f"{wait.cpu / baseline.cpu:>6.1f} × the baseline's",
        flush=True,
    )


def stored(folder: Path, baseline: Wait, jobs: int) -> None:
    environment = fresh_copy(folder)
    for state in ("first run", "second run"):
        tables, end = run([*RANK, "--out", state], folder, environment)
        report(f"stored entries, {state}: tables printed", tables, baseline)
        report(f"stored entries, {state}: report written", end, baseline)


def plugin(folder: Path, baseline: Wait, jobs: int) -> None:
    environment = fresh_copy(folder)
    for task in OFFICIAL.tasks:
        (folder / "data" / task).symlink_to(cache_folder() / task)
    words = [*RANK, "--plugin", str(ROOT / "plugins" / "_example.py"), "--jobs", str(jobs)]
    for state in ("first run", "margins cached"):
        report(f"plugin, {state}", run([*words, "--out", state], folder, environment)[1], baseline)


def main() -> None:
    parts = {"stored": stored, "plugin": plugin}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    baseline = min(run(LIBRARIES, ROOT, dict(os.environ))[1] for _ in range(2))
    report("baseline: importing the libraries", baseline, baseline)
    for name in arguments.parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), baseline, arguments.jobs)


if __name__ == "__main__":
    main()
