"""Commands that are interrupted, or that run out of memory or disk."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from mvpp._core.registry import METHODS

MVPP = [sys.executable, "-B", "-c", "from mvpp.cli import main; main()"]
SMALL = ["d=3", "m=10", "n_train=100", "n_test=60"]

# Says when it has begun, then never returns from compiled code, with a file half written.
ENDLESS = """
import os, pathlib
import numba, mvpp
from mvpp._core.files import atomic_path

@numba.njit(nogil=True)
def spin(x):
    while x != 2.0:
        x = 3.9 * x * (1.0 - x)
    return x

@mvpp.register("endless")
class Endless(mvpp.Method):
    def predict(self, task, rng):
        spin(2.0)
        pathlib.Path(f"begun-{os.getpid()}").touch()
        if os.environ["WRITES"]:
            with atomic_path("half.csv") as partial:
                partial.write_text("half")
                spin(0.3)
        spin(0.3)
"""


KILLED = """
import os, signal, mvpp

@mvpp.register("killed")
class Killed(mvpp.Method):
    def predict(self, task, rng):
        os.kill(os.getpid(), signal.SIGKILL)
"""


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("jobs", "stop"),
    [
        (1, lambda pid: os.killpg(pid, signal.SIGINT)),
        (2, lambda pid: os.killpg(pid, signal.SIGINT)),
        (2, lambda pid: os.kill(pid, signal.SIGTERM)),
    ],
    ids=["ctrl-c", "ctrl-c with workers", "terminated with workers"],
)
def test_an_interrupt_ends_all_processes_and_leaves_no_file(tmp_path, jobs, stop):
    (tmp_path / "endless.py").write_text(ENDLESS)
    arguments = ["--plugin", "endless.py", "--methods", "endless", "--jobs", str(jobs)]
    command = subprocess.Popen(
        [*MVPP, "run", "gaussian", *SMALL, *arguments, "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"WRITES": "yes" * (jobs == 1)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: len(list(tmp_path.glob("begun-*"))) == jobs)
        wait_until(lambda: jobs > 1 or list(tmp_path.glob(".partial-*")))
        workers = psutil.Process(command.pid).children(recursive=True)
        stop(command.pid)
        printed = command.communicate(timeout=60)[1]
    finally:
        if command.poll() is None:
            os.killpg(command.pid, signal.SIGKILL)
    assert command.returncode == 130 and "Traceback" not in printed
    wait_until(lambda: not any(map(is_running, workers)))
    files = [path.name for path in tmp_path.rglob("*") if path.is_file()]
    assert [name for name in files if not name.startswith("begun-")] == ["endless.py"]


def test_workers_leave_an_interrupt_to_the_command_from_their_start():
    script = (
        "from signal import SIGINT, SIG_IGN, getsignal\n"
        "from mvpp.evaluation.parallel import in_parallel\n"
        "handlers = [*in_parallel(getsignal, [(SIGINT,)] * 2, jobs=2), getsignal(SIGINT)]\n"
        "print(*[handler == SIG_IGN for handler in handlers])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert printed.split() == ["True", "True", "False"]


def test_a_lack_of_memory_gets_a_message(mvpp_command, monkeypatch):
    monkeypatch.setattr(METHODS["gca"], "predict", lambda *_: np.empty(10**17))
    result = mvpp_command("run", "gaussian", *SMALL, "--methods", "gca", "--jobs", 1, "--out", "o")
    assert result.code == 1 and "error: out of memory (Unable to allocate" in result.err


def test_a_killed_worker_gets_a_message(tmp_path):
    (tmp_path / "killed.py").write_text(KILLED)
    arguments = ["--plugin", "killed.py", "--methods", "killed", "--jobs", "2"]
    command = [*MVPP, "run", "gaussian", *SMALL, *arguments, "--out", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("error: a worker crashed or was killed")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("arguments", "failing"),
    [
        (["compare", "in.csv", "--methods", "gca", "--out", "out"], "out/report.html"),
        (["apply", "model.mvpp", "in.csv", "--out", "out.nc"], "out.nc"),
        (["apply", "model.mvpp", "in.csv", "--out", "out.csv"], "out.csv"),
        (["fit", "in.csv", "--method", "gca", "--out", "out.mvpp"], "out.mvpp"),
    ],
)
def test_a_full_disk_gets_a_message_and_changes_no_file(mvpp_command, arguments, failing):
    mvpp_command("simulate", "gaussian", *SMALL, "--out", "in.csv")
    mvpp_command("fit", "in.csv", "--test-from", 101, "--out", "model.mvpp")
    assert mvpp_command(*arguments, "--test-from", 121).code == 0
    before = contents()
    done = subprocess.run(
        [*MVPP, *arguments, "--test-from", "101"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192)),
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert f"{failing}: cannot write it" in done.stderr
    assert contents() == before


def test_a_study_folder_is_written_whole_or_not_at_all(tmp_path):
    done = subprocess.run(
        [*MVPP, "init", tmp_path / "study"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048)),
    )
    assert done.stderr.startswith(f"error: {tmp_path / 'study'}: cannot write it")
    assert not any(path.is_file() for path in tmp_path.rglob("*"))
