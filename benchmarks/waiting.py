"""Where users wait: the working tree against a commit of this repository.

    python benchmarks/waiting.py [TASK ...] [--against COMMIT]

Each task runs as a program of its own in both versions, with the same libraries. The baseline is
HEAD unless another commit is named. The task `knmi` needs that data set fetched. The task
`snakemake` takes twenty minutes, and runs only if it is named.
"""

import argparse
import os
import re
import resource
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

ROOT = Path(__file__).parents[1]
MVPP = ["-c", "from mvpp.cli import main; main()"]
METHODS = """
from mvpp.methods.registry import method_class, method_names
print(",".join(n for n in method_names() if not getattr(method_class(n), "needs_extra", None)))
"""
PAIR_COPULA = """
import time, numpy as np
from mvpp.copulas import PairCopula, fit_pair
rng = np.random.default_rng(1)
z, u = rng.normal(size=(2000, 1000)).T, rng.random((1000, 2))
u[:, 1] = PairCopula("gaussian", [0.1, -0.2, 0.3, 0.2, 0.5, -0.4]).inverse_h(u, z[:, :5])
times = []
for _ in range(8):
    start = time.process_time()
    fit = fit_pair(u, z)
    times.append(time.process_time() - start)
print(min(times), fit.family, fit.fit.iterations, *fit.selected)
"""
MANY_CASES = """
import sys, time
from mvpp.experiment.simulation import make_cell
for size in (1, 10):
    options = {"n_train": 500 * size, "n_test": 1000 * size}
    cell = make_cell("gaussian", options, methods=sys.argv[1:], scores=["crps"])
    seconds = cell.evaluate(1, 1)[1].seconds[sys.argv[1]]
print(seconds)
"""


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@dataclass
class Version:
    """A copy of the repository, in which nothing has been compiled at first."""

    folder: Path

    def run(self, *arguments: str, **variables: str) -> tuple[float, str]:
        """The CPU seconds of Python with `arguments`, and what it printed."""
        own = {"PYTHONPATH": str(self.folder / "src"), "OPENBLAS_NUM_THREADS": "1"} | variables
        before = children_cpu_seconds()
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=self.folder,
            env=os.environ | own,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if done.returncode:
            sys.exit(done.stdout)
        return children_cpu_seconds() - before, done.stdout

    def mvpp(self, command: str, **variables: str) -> tuple[float, str]:
        return self.run(*MVPP, *shlex.split(command), **variables)


def first_command(version: Version, baseline: Version) -> tuple[float, str]:
    methods = baseline.run("-c", METHODS)[1].strip()
    command = f"run gaussian rho=0.25 rho0=0.75 --jobs 1 --methods {methods} --out first"
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (version.mvpp(command, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    return cold, f"{warm:.1f} s when it is run again"


def help_page(version: Version, _: Version) -> tuple[float, str]:
    return min(version.mvpp("--help")[0] for _ in range(10)), ""


def knmi(version: Version, _: Version) -> tuple[float, str]:
    from mvpp.data import read, write

    dataset = read("dataset:knmi-temperature")
    write(next(iter(dataset.problems.values())), version.folder / "knmi.nc")
    command = f"fit knmi.nc --test-from {dataset.test_from} --method mvn-boost --out model.mvpp"
    version.mvpp(f"{command} --set mvn-boost.max_iterations=2")  # compiles
    seconds, printed = version.mvpp(command)
    return seconds, "not converged" if "converge" in printed else "converged"


def pair_copula(version: Version, _: Version) -> tuple[float, str]:
    seconds, fit = version.run("-c", PAIR_COPULA)[1].split(maxsplit=1)
    return float(seconds), fit.strip()


def sim_schaake(version: Version, _: Version) -> tuple[float, str]:
    return float(version.run("-c", MANY_CASES, "sim-schaake")[1]), "15,000 cases"


def snakemake(version: Version, _: Version) -> tuple[float, str]:
    start = perf_counter()
    with tempfile.TemporaryDirectory() as empty:
        variables = {"MVPP_DATA_DIR": empty, "NUMBA_CACHE_DIR": empty}
        arguments = ["-m", "snakemake", "--cores", "2"]
        seconds = version.run(*arguments, PYTHONPROFILEIMPORTTIME="1", **variables)[0]
    logs = [path.read_text() for path in (version.folder / "results").rglob("*.log")]
    imports = sum(map(int, re.findall(r"import time: +(\d+)", "".join(logs)))) / 1e6
    share = f"{len(logs)} jobs, whose imports take {imports / seconds:.1%} of the CPU time"
    return seconds, f"{(perf_counter() - start) / 60:.1f} min on the clock; {share}"


TASKS: dict[str, Callable[[Version, Version], tuple[float, str]]] = {
    "first-command": first_command,
    "help": help_page,
    "knmi": knmi,
    "pair-copula": pair_copula,
    "sim-schaake": sim_schaake,
    "snakemake": snakemake,
}


def copies(commit: str, scratch: Path) -> tuple[Version, Version]:
    """The `commit`, and the files of the working tree."""
    baseline, current = scratch / "baseline", scratch / "current"
    baseline.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=baseline, check=True)
    for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
        (current / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, current / name)
    for folder in (baseline, current):  # as an installation does
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "src"], check=True)
    return Version(baseline), Version(current)


def main(names: list[str], commit: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        baseline, current = copies(commit, Path(scratch))
        for name in names:
            (before, then), (after, now) = (TASKS[name](v, baseline) for v in (baseline, current))
            print(f"{name}: {before / after:.2f} times as fast as in {commit}")
            print(f"    baseline {before:8.3f} s  {then}\n    current  {after:8.3f} s  {now}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("tasks", nargs="*", help=", ".join(TASKS))
    parser.add_argument("--against", default="HEAD", metavar="COMMIT")
    given = parser.parse_args()
    main(given.tasks or [name for name in TASKS if name != "snakemake"], given.against)
