import subprocess
import sys

KERNEL = "from mvpp._core.compiled import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_a_cached_kernel_follows_an_edit_to_a_kernel_that_it_imports(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import base", "value", "base()"))
    for number in ("1", "22"):
        (tmp_path / "inner.py").write_text(KERNEL.format("", "base", number))
        command = [sys.executable, "-c", "import outer; print(outer.value())"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == number


INNER = """
from mvpp._core.compiled import inner_kernel
@inner_kernel
def base():
    return {}
"""


def test_a_cached_kernel_follows_an_edit_to_an_inner_kernel(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import base", "value", "base()"))
    for number in ("1", "22"):
        (tmp_path / "inner.py").write_text(INNER.format(number))
        command = [sys.executable, "-c", "import outer; print(outer.value())"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == number


def test_a_kernel_is_cached_if_it_can_be_and_runs_if_not(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL.format("", "value", "7"))
    script = "import own; print(own.value(), len(own.value.stats.cache_hits))"
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    printed = [
        subprocess.check_output([sys.executable, "-Bc", start + script], cwd=tmp_path, text=True)
        for start in (full, "", "")
    ]
    assert printed == ["7 0\n", "7 0\n", "7 1\n"]
