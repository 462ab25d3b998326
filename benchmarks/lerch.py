"""One whole repetition of each setting of Lerch et al. (2020).

    python benchmarks/lerch.py [--against COMMIT]

The baseline B is one call of `scoringrules.es_ensemble` on 1000 cases, 50 members and 5 dims. With
a commit of this repository, Setting 1 is timed against that commit instead.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import scoringrules
from timing import cpu_seconds, report
from waiting import Version, copies

from mvpp.evaluation.simulation import make_cell

METHODS = ["raw", "emos-q", "ecc-q", "ecc-s", "decc", "schaake", "gca"]
OPTIONS = {"rho": 0.25, "rho0": 0.75}
SETTINGS = ["gaussian", "censored-gev", "periodic", "oscillating"]
TURNS = 30

# Prints the CPU seconds of a repetition for each line that it is given.
REPEATER = f"""
import sys, time
from mvpp.experiment.simulation import make_cell
cell = make_cell("gaussian", {OPTIONS}, methods={METHODS})
cell.run(1, 1)
for _ in sys.stdin:
    start = time.process_time()
    cell.run(1, 1)
    print(time.process_time() - start, flush=True)
"""


def against_energy_score() -> None:
    rng = np.random.default_rng(0)
    obs, ensemble = rng.normal(size=(1000, 5)), rng.normal(size=(1000, 50, 5))
    baseline = cpu_seconds(lambda: scoringrules.es_ensemble(obs, ensemble))
    print(f"B = {baseline * 1e3:.1f} ms")
    for setting in SETTINGS:
        cell = make_cell(setting, OPTIONS, methods=METHODS)
        seconds = cpu_seconds(partial(cell.run, 1, 1))
        task = f"{setting}, one repetition: {seconds / baseline:.2f} B"
        report(task, seconds, baseline=baseline)


def start_repeater(version: Version) -> subprocess.Popen[str]:
    own = {"PYTHONPATH": str(version.folder / "src"), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", REPEATER],
        env=os.environ | own,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def repeat_once(repeater: subprocess.Popen[str]) -> float:
    print(file=repeater.stdin, flush=True)
    return float(repeater.stdout.readline())


def against_commit(commit: str, baseline: Version, current: Version) -> None:
    """The two take turns, so that both meet the same load on the machine."""
    with start_repeater(baseline) as old, start_repeater(current) as new:
        turns = [(repeat_once(old), repeat_once(new)) for _ in range(TURNS)]
    before, after = (median(times) for times in zip(*turns, strict=True))
    print(f"{commit} = {before * 1e3:.1f} ms, the median of {TURNS} turns")
    task = f"gaussian, one repetition: {after / before:.2f} of {commit}"
    report(task, after, baseline=before)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", metavar="COMMIT")
    if commit := parser.parse_args().against:
        with tempfile.TemporaryDirectory() as scratch:
            against_commit(commit, *copies(commit, Path(scratch)))
    else:
        against_energy_score()
