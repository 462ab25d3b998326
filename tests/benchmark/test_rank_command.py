import html
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mvpp
from mvpp._core.plugins import forget_plugins, load_plugin
from mvpp.benchmark import entry_files
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.entry import Attempt, LeakCheck
from mvpp.benchmark.entry_files import entry_path, read_entry, write_entry
from mvpp.benchmark.lineup import line_up

TASKS = ["knmi-temperature", "mjo-index", "seoul-temperature"]
THREE = ("--tasks", ",".join(TASKS))
MJO = ("--tasks", "mjo-index", "--jobs", 1)
PLUGIN = """
import mvpp

@mvpp.register("mine")
class Mine(mvpp.Method):
    needs = ("members", "history")

    def __init__(self, peek: bool = False):
        self.peek = peek

    def predict(self, task, rng):
        members = mvpp.reorder(task.quantiles(), template=task.forecasts.ensemble, rng=rng)
        return members + self.peek * task.history.obs[-1]
"""
MARGINS = Path(__file__).parents[2] / "plugins" / "_example_margins.py"


@pytest.fixture
def stored(made_entry, monkeypatch, tmp_path):
    """Three made-up entries in place of the stored ones, and no data."""
    monkeypatch.setattr(entry_files, "STORED", tmp_path / "stored")
    monkeypatch.setenv("MVPP_DATA_DIR", str(tmp_path / "no-data"))
    halves = {"emos": ("emos", ""), "gca": ("emos", "gca"), "stack": ("stack", "")}
    for (name, (margins, method)), factor in zip(halves.items(), (1, 1.1, 0.9), strict=True):
        fields = {"margins": margins, "method": method, "ours": name == "stack"}
        entry = made_entry(name, dict.fromkeys(TASKS, factor), origin="built-in", **fields)
        write_entry(entry, entry_path(tmp_path / "stored", name))


@pytest.fixture
def entry_file(made_entry, tmp_path):
    def write(name="theirs", file=None, **fields):
        path = tmp_path / (file or f"{name}.json.gz")
        write_entry(made_entry(name, dict.fromkeys(TASKS, 0.95), **fields), path)
        return path

    return write


def test_the_stored_ranking_needs_no_data_and_names_what_made_it(stored, mvpp_command):
    done = mvpp_command("rank", *THREE, "--out", "out")
    assert done.code == 0
    assert re.search(r"1 +stack +mvpp +10\.0 +10\.0 to 10\.0", done.out)
    table, page = pd.read_csv("out/ranking.csv"), Path("out/report.html").read_text()
    assert list(table)[:7] == ["track", "entry", "score", "skill", "lower", "upper", "rank"]
    first = table.iloc[0]
    assert (first["entry"], first["rank"], first["skill"]) == ("stack", 1, pytest.approx(0.1))
    for text in (done.out, page, Path("out/ranking.csv").read_text()):
        assert mvpp.__version__ in text
        assert OFFICIAL.tasks["mjo-index"].fingerprint in text
    for words in ("are stored with mvpp", "--recompute", "CITATION.cff", "Roughness is not proper"):
        assert words in page
    assert "Track <code>history</code>: <code>stack</code> (mvpp) leads" in page
    assert "10.0\N{NO-BREAK SPACE}%" in page
    assert not re.search(r"track <a[^>]*>dependence", page)
    assert "not ranked" not in done.out


def test_the_tables_are_printed_without_numba_or_matplotlib():
    code = "import sys, mvpp.cli.entering, mvpp.cli.rank_tables, mvpp.benchmark.others\n"
    code += "sys.exit(bool({'numba', 'matplotlib', 'scipy.stats'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_names_in_tables_choose_stored_entries(stored, mvpp_command):
    for flag in ("--methods", "--margins"):
        mvpp_command("rank", *THREE, "--track", "history", flag, "stack", "--out", "out")
        assert set(pd.read_csv("out/ranking.csv")["entry"]) == {"stack", "emos"}


@pytest.mark.parametrize(
    ("methods", "margins", "plugins", "names", "with_all"),
    [
        ("", "", "", "", True),
        ("gca drn stack+raw", "", "", "drn stack+raw gca", False),
        ("gca raw", "emos stack", "", "gca raw stack+gca stack+raw", False),
        ("", "", "method margins", "mine debiased", True),
        ("", "stack", "method", "stack+mine", True),
        ("gca", "", "margins", "debiased+gca", True),
        ("gca", "stack", "method", "stack+mine stack+gca", False),
        ("debiased+mine", "", "method margins", "debiased+mine", True),
    ],
)
def test_plugins_are_paired_as_the_flags_say(tmp_path, methods, margins, plugins, names, with_all):
    (tmp_path / "mine.py").write_text(PLUGIN)
    files = {"method": tmp_path / "mine.py", "margins": MARGINS}
    try:
        provided = [load_plugin(files[kind]) for kind in plugins.split()]
        found = line_up(methods.split(), margins.split(), provided)
        assert ([c.name for c in found.named], found.with_all_stored) == (names.split(), with_all)
    finally:
        forget_plugins()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--track histroy", "did you mean 'history'"),
        ("--methods stak", "did you mean 'stack'"),
        ("--tasks ,", "--tasks names nothing"),
        ("--plugin mine.py", "not fetched: knmi-temperature, mjo-index, seoul-temperature. Run"),
        ("--margins stack --methods gca", "not fetched"),
        ("--trial", "not fetched"),
        ("--plugin none.py", "there is no such file"),
        ("--plugin mine.py --set scoring.size=9", "as in mine.OPTION"),
        ("--plugin mine.py --recompute", "neither --plugin nor --set"),
        ("--plugin mine.py --margins drn --track dependence", "drn+mine has no place in the track"),
        ("--plugin sly.py", "has taken the name crps-max"),
        ("mine.py", "after --plugin or --entries"),
        ("--entries mine.py", "not an entry file"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(stored, mvpp_command, words, message):
    Path("mine.py").write_text(PLUGIN)
    Path("sly.py").write_text(PLUGIN + "mvpp.register_score('crps-max')(lambda obs, ensemble: 0)")
    done = mvpp_command("rank", *THREE, *words.split(), "--out", "out")
    assert done.code == 1
    assert message in done.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"benchmark": 2}, "for version 2 of the benchmark"),
        ({"fingerprints": dict.fromkeys(TASKS, "0f")}, "has the fingerprint 0f"),
        ({"departures": ["it is a trial"]}, "it is unofficial, as it is a trial"),
        ({"name": "GCA"}, "a stored entry has that name"),
        ({"name": "first"}, "first.json.gz has that name"),
        ({"seed": 7}, "its seed and number of draws are (7, 3)"),
    ],
)
def test_entry_files_that_do_not_fit_are_refused(stored, entry_file, mvpp_command, fields, message):
    files = entry_file("first"), entry_file(file="second.json.gz", **fields)
    done = mvpp_command("rank", *THREE, "--entries", *files, "--out", "out")
    assert done.code == 1
    assert f"{files[1]}: " in done.err
    assert message in done.err


def test_a_file_is_not_believed_to_be_ours_or_checked(stored, entry_file, mvpp_command, tmp_path):
    entry_file("posing", origin="built-in", ours=True, label="Auto (mvpp)")
    entry_file("outside", origin="ensembles")
    done = mvpp_command("rank", *THREE, "--track", "history", "--entries", tmp_path, "--out", "out")
    assert "posing says that it is built in" in done.err
    rows = pd.read_csv("out/ranking.csv").query("score == 'energy'").set_index("entry")
    assert rows.loc["posing", ["by", "source"]].tolist() == ["you", "entry file"]
    assert rows.loc["outside", "leak_check"] == "not checked"
    page = Path("out/report.html").read_text()
    assert "Auto (mvpp)" not in page
    assert re.search(r'class="[^"]*yours"[^>]*>posing<', page)


def test_an_entrys_text_stays_text(stored, entry_file, mvpp_command):
    text = "=1+1 <script>x</script> [bold]$a^$ \\input{x} \x1b[2J"
    path = entry_file(label=text, commit=text, options={text: text})
    entry = read_entry(path)
    attempts = entry.attempts["history"]
    attempts[TASKS[0]] = Attempt(status="failed", remark=text)
    attempts[TASKS[1]] = Attempt(**attempts[TASKS[1]].model_dump() | {"sees": text})
    entry.leak_checks["forecasts"] = LeakCheck(verdict="failed", detail=text)
    write_entry(entry, path)
    words = ("--track", "forecasts,history", "--entries", path, "--figures", "svg")
    done = mvpp_command("rank", *THREE, *words, "--out", "out")
    assert done.code == 1  # for the leak check
    assert "[bold]$a^$" in done.out
    assert "\x1b" not in done.out + done.err
    page = Path("out/report.html").read_text()
    assert "<script>x" not in page
    assert "&lt;script&gt;x" in page
    for table in Path("out").rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', table.read_text(), re.MULTILINE), table
    latex = "".join(each.read_text() for each in Path("out/tables").glob("*.tex"))
    assert r"\textbackslash{}input" in latex
    assert not re.search(r"^[^%].*\\input", latex, re.MULTILINE)
    assert len(list(Path("out/figures").glob("*.svg"))) == 5
    stamp = pd.read_csv("out/tables/ranking-in-the-track-history.csv").iloc[0]
    assert (stamp["mvpp"], stamp["benchmark"]) == (mvpp.__version__, OFFICIAL.version)
    assert OFFICIAL.tasks["mjo-index"].fingerprint in stamp["fingerprints"]


def test_a_plugin_that_is_ecc_gets_the_references_scores(stored, public_data, mvpp_command):
    Path("mine.py").write_text(PLUGIN)
    again = mvpp_command("rank", *MJO, "--recompute", "--margins", "emos", "--out", "again")
    assert "The recomputed mean scores differ from the stored ones" in again.out
    Path("again/entries/emos.json.gz").replace("stored/emos.json.gz")
    done = mvpp_command("rank", *MJO, "--plugin=mine.py", "--informed-by-tests=no", "--out", "out")
    assert done.code == 0
    for track, line in zip(("forecasts", "history"), done.out.splitlines()[-2:], strict=True):
        assert line.startswith(f"In the track {track}, mine has rank 1 of")
        assert line.endswith("It cannot be told from emos.")
    assert [path.name for path in Path("out/entries").iterdir()] == ["mine.json.gz"]
    entry = read_entry(Path("out/entries/mine.json.gz"))
    assert (entry.informed_by_tests, entry.leak_checks["history"].verdict) == (False, "passed")
    rows = pd.read_csv("out/ranking-by-task.csv").query("entry == 'mine'")
    assert rows["skill"].abs().max() < 1e-3  # ties among the members are broken at random

    narrower = mvpp_command("rank", *MJO, "--plugin=mine.py", "--track=history", "--out", "out")
    assert "holds tasks or tracks that this run leaves out" in narrower.err
    assert read_entry(Path("out/entries/mine.json.gz")) == entry


def test_a_plugin_runs_beside_its_earlier_entry(stored, public_data, entry_file, mvpp_command):
    Path("mine.py").write_text(PLUGIN)
    earlier = entry_file("mine")
    words = ("rank", *MJO, "--track=history", "--plugin=mine.py", "--out", "out", "--entries")

    def authors():
        rows = pd.read_csv("out/ranking.csv", keep_default_na=False)
        return rows.set_index("entry")["by"].to_dict()

    done = mvpp_command(*words, earlier)
    assert done.out.splitlines()[-1].startswith("In the track history, mine has")
    assert (authors()["mine"], authors()["mine-file"]) == ("you", "")
    assert "is an input" in mvpp_command(*words, "out/entries/mine.json.gz").err
    entry_file(file="out/entries/theirs.json.gz")
    assert mvpp_command(*words, "out/entries").code == 0
    assert set(authors()) - {"emos", "gca", "stack"} == {"mine", "theirs"}


def test_a_plugin_that_peeks_is_caught(stored, public_data, mvpp_command):
    Path("mine.py").write_text(PLUGIN)
    done = mvpp_command("rank", *MJO, "--plugin=mine.py", "--set=mine.peek=true", "--out", "out")
    assert done.code == 1
    assert "history, mine is not ranked, as it failed the leak check" in done.out.splitlines()[-1]
    rows = pd.read_csv("out/ranking.csv").query("entry == 'mine' and track == 'history'")
    assert rows["skill"].isna().all()


def test_a_plugin_that_ranks_nowhere_ends_with_its_error(stored, public_data, mvpp_command):
    Path("mine.py").write_text(PLUGIN.replace("return members", "return 1 / 0"))
    done = mvpp_command("rank", *MJO, "--track=history", "--plugin=mine.py", "--out", "out")
    assert done.code == 1
    assert "ZeroDivisionError: division by zero (mine.py, line 13)" in done.out.splitlines()[-1]
    assert "state with --informed-by-tests" in done.err
    assert "not from this run" in mvpp_command("rank", *MJO, "--out", "out").err


def test_a_trial_reads_no_stored_score_and_is_unofficial(stored, public_data, mvpp_command):
    Path("mine.py").write_text(PLUGIN)
    Path("stored/emos.json.gz").write_text("damaged")
    words = ("--trial", "--track", "history", "--plugin", "mine.py", "--methods", "raw")
    done = mvpp_command("rank", *MJO, *words, "--out", "out")
    assert "This ranking is unofficial, as it is a trial" in done.err
    assert set(pd.read_csv("out/ranking.csv")["entry"]) == {"mine", "raw", "emos"}
    scores = read_entry(Path("out/trial-entries/mine.json.gz")).attempts["history"]["mjo-index"]
    assert len(scores.scores["energy"]) <= OFFICIAL.tasks["mjo-index"].training_cases // 4


def test_the_reports_compare_command_gives_the_stored_entry(stored, public_data, mvpp_command):
    task = "innsbruck-tmin-rain"  # which has margins of its own, and is standardised
    words = ("--tasks", task, "--jobs", 1, "--track", "history", "--methods", "emos")
    mvpp_command("rank", *words, "--recompute", "--out", "again")
    Path("again/entries/emos.json.gz").replace("stored/emos.json.gz")
    mvpp_command("rank", *words, "--out", "out")
    (command,) = re.findall(r"<code>mvpp (compare .*?)</code>", Path("out/report.html").read_text())
    assert mvpp_command(*shlex.split(html.unescape(command)), "--jobs", 1).code == 0
    compared = pd.read_csv("check/summary.csv").query("method == 'ecc-q'").set_index("score")
    rows = pd.read_csv("out/ranking-by-task.csv").set_index("score")
    assert len(rows) == 5
    assert rows["mean"].to_dict() == pytest.approx(compared["mean"].to_dict(), rel=1e-5)
