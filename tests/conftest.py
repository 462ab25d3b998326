import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

# Seeded and quick. No deadline, as a first example may wait for numba.
settings.register_profile(
    "mvpp",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("mvpp")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder with `data/` (real forecasts) and `reference/` (values from R)."""
    folder = (ROOT / os.environ.get("MVPP_TEST_DATA", "../shared")).resolve()
    if not (folder / "reference").is_dir():
        reason = f"no reference data in {folder}; set MVPP_TEST_DATA"
        if os.environ.get("MVPP_REQUIRE_TEST_DATA"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def fetched_folder(shared, tmp_path_factory):
    from mvpp.data.catalogue import fetching

    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MVPP_DATA_DIR", str(folder))
        for recipe in fetching.recipes_to_fetch([]):
            fetching.fetch(recipe, shared / "data" / "public", lambda share: None)
    return folder


@pytest.fixture
def public_data(fetched_folder, monkeypatch):
    """A cache with all public data sets. Tests share it, so none may change their files."""
    monkeypatch.setenv("MVPP_DATA_DIR", str(fetched_folder))
    return fetched_folder


@pytest.fixture
def mvpp_command(capsys, monkeypatch, tmp_path):
    """Runs `mvpp ARGUMENTS` in this process and in `tmp_path`; its plugins are forgotten after."""
    from mvpp._core.plugins import forget_plugins
    from mvpp.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mvpp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=printed.out, err=printed.err)

    monkeypatch.chdir(tmp_path)
    yield run
    forget_plugins()
