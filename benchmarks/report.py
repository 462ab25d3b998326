"""The report of a default `mvpp compare` on ten stations, against another checkout of mvpp.

    git worktree add ../baseline COMMIT
    python benchmarks/report.py ../baseline

It needs the data set pnw-temperature fetched. Each run is a program of its own with one job. The
report's time is all the CPU time from when the last method is scored: the imports that it needs,
the tests and confidence sets, the terminal's tables, the figures, and writing the files. The
better of two runs counts, so that neither version pays for compiling.
"""

import argparse
import tempfile
from pathlib import Path

from waiting import ROOT, Version

STATIONS = "KBNO,KACV,KBFI,KBKE,KBLI,KBOI,KDEW,KELN,KFHR,KHIO"
TIMED = """
import time
from mvpp.cli import compare, main

def timed(*arguments, finish=compare._finish, **options):
    start = time.process_time()
    finish(*arguments, **options)
    print(time.process_time() - start)

compare._finish = timed
main()
"""


def seconds(version: Version, out: Path) -> tuple[float, float]:
    """Those of the report, and of the whole command."""
    command = f"compare dataset:pnw-temperature --select station={STATIONS} --jobs 1 --out"
    whole, printed = version.run("-c", TIMED, *command.split(), str(out))
    return float(printed.split()[-1]), whole


def main(baseline: Path) -> None:
    versions = {"baseline": Version(baseline.resolve()), "current": Version(ROOT)}
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in versions}
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(2):
            for name, version in versions.items():
                runs[name].append(seconds(version, Path(scratch, name)))
        for name in versions:
            page = Path(scratch, name, "report.html").read_text(encoding="utf-8")
            print(f"{name}: {page.count('<figure')} figures and tables, {len(page) / 1e6:.1f} MB")
    for column, task in enumerate(["report", "whole command"]):
        before, after = (min(run[column] for run in runs[name]) for name in versions)
        print(f"{task}: {before:.2f} s, now {after:.2f} s: {before / after:.1f} times as fast")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("baseline", type=Path, help="a folder with src/mvpp")
    main(parser.parse_args().baseline)
