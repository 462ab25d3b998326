import html
import json
import os
import re
import shutil
import subprocess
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
LONGEST_TESTS = ROOT / "tests/workflow/test_snakemake.py"
CHROMIUM_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
SCREENS = ((1400, 900), (400, 800))


def pytest_collection_modifyitems(items):
    """Start with the tests that take minutes, so that no worker is left with them at the end."""
    items.sort(key=lambda item: item.path != LONGEST_TESTS)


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


def title_after_loading(browser, page):
    profile = f"--user-data-dir={page.parent / 'profile'}"
    command = [
        browser,
        *CHROMIUM_FLAGS,
        profile,
        "--window-size=500,800",
        "--virtual-time-budget=20000",
    ]
    shown = subprocess.run(
        [*command, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120
    )
    return html.unescape(re.search("<title>(.*?)</title>", shown.stdout)[1])


def seen_on_screens(browser, pages, folder):
    """For each page, what look.js finds on each of the `SCREENS`."""
    frames = [
        f'<iframe width={width} height={height} srcdoc="{html.escape(page.read_text())}"></iframe>'
        for page in pages
        for width, height in SCREENS
    ]
    viewer, script = folder / "viewer.html", (ROOT / "tests/report/look.js").read_text()
    viewer.write_text(
        f"<meta charset=utf-8><title></title><script>{script}</script>{''.join(frames)}"
    )
    seen = json.loads(title_after_loading(browser, viewer))
    return list(zip(seen[::2], seen[1::2], strict=True))


@pytest.fixture
def browser():
    if found := shutil.which("chromium") or shutil.which("chromium-browser"):
        return found
    if os.environ.get("MVPP_REQUIRE_TEST_DATA"):
        pytest.fail("Chromium is not installed")
    pytest.skip("Chromium is not installed")


@pytest.fixture
def chromium(browser):
    """Gives the title that a page's scripts leave."""
    return lambda page: title_after_loading(browser, page)


@pytest.fixture
def require_good_opening(request, tmp_path_factory):
    """Each page starts with its answer and a boxplot, and cuts nothing off. Gives what was seen."""

    def check(*pages):
        browser = request.getfixturevalue("browser")  # so that all else is tested without one
        seen = seen_on_screens(browser, pages, tmp_path_factory.mktemp("viewer"))
        for page, (desk, phone) in zip(pages, seen, strict=True):
            assert desk["answer_ends"] < desk["first_box_ends"] <= desk["boxes_end"] <= 900, page
            assert phone["answer_ends"] < phone["first_box_ends"] <= 700, page
            assert desk["cut_tables"] == desk["cut_charts"] == phone["cut_charts"] == [], page
            assert not desk["scrolls_sideways"], page
            assert not phone["scrolls_sideways"], page
        return seen

    return check
