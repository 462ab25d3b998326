import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import yaml

from mvpp.evaluation.tables import read_table

PLUGIN = """
import mvpp
from _shuffling import shuffled

@mvpp.register("my-ecc")
class MyEcc(mvpp.Method):
    def predict(self, task, rng):
        return shuffled(task, rng)
"""
HELPER = """
import mvpp

def shuffled(task, rng):
    return mvpp.reorder(task.quantiles(), template=task.ensemble, rng=rng)
"""
AFTER_COMPUTING = {"tables_of_tiny", "exhibits_of_tiny", "study_report", "report"}


def test_a_bare_snakemake_makes_every_study_that_needs_no_data(
    folder, snakemake, require_good_opening
):
    printed = snakemake("--config", "scale=smoke")
    assert "mvpp datasets fetch" in printed and printed.endswith("results/report.html\n")
    studies = yaml.safe_load(Path("config/config.yaml").read_text())["studies"]
    front = Path("results/report.html").read_text()
    assert front.index("stored with mvpp") < front.index('href="lerch2020/report.html"')
    assert 'href="real/report.html"' in front
    for study in set(studies) - {"real"}:
        assert f'href="{study}/report.html"' in front
        page = Path("results", study, "report.html").read_text()
        figures = list(Path("results", study).glob("figures/*.png"))
        assert page.count('class="image"') == len(figures)
        assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in figures)
        assert re.findall(r'src="(?!data:)', page) == []
    require_good_opening(*Path("results").rglob("report.html"))
    drawn = {path.stem for path in Path("results/lerch2020/figures").iterdir()}
    assert drawn >= {f"fig{number}" for number in range(1, 8)}
    assert r"\begin{tabular}" in Path("results/leaderboard/summaries/leaderboard.tex").read_text()


def test_plugins_run_alone_and_broken_ones_cost_nothing(tiny, snakemake):
    snakemake()
    assert "A &lt;tiny&gt; study" in Path("results/report.html").read_text()
    assert snakemake.pending_rules() == set()
    figure = Path("results/tiny/figures/boxes.png").read_bytes()

    Path("plugins/_shuffling.py").write_text(HELPER)
    Path("plugins/mine.py").write_text(PLUGIN)
    assert snakemake.pending_rules() == {"tiny_cells-plugin-mine", *AFTER_COMPUTING}
    Path("plugins/mine $(copy).py").write_text(PLUGIN)
    Path("plugins/typo.py").write_text("import mvpp\nmvpp.regster")
    Path("plugins/crash.py").write_text("import os\nos._exit(1)")
    printed = snakemake()
    for text in (printed, Path("results/report.html").read_text()):
        assert re.search(r"typo\.py is broken: AttributeError.*line 2", text)
        assert "crash.py is broken" in text
    means = pd.read_csv("results/tiny/tables/cells.csv").groupby("method")["mean"].agg(list)
    assert len(means) == 4
    assert means["my-ecc"] == means["my-ecc (mine.py)"] == means["ecc-q"]
    assert Path("results/tiny/figures/boxes.png").read_bytes() != figure

    Path("plugins/mine $(copy).py").unlink()
    Path("plugins/_shuffling.py").write_text(HELPER.replace("task.ensemble", "-task.ensemble"))
    assert snakemake.pending_rules() == {"tiny_cells-plugin-mine", *AFTER_COMPUTING}


def test_a_killed_run_resumes_and_one_figure_can_be_asked_for(tiny, snakemake):
    run = subprocess.Popen([*snakemake.command, "--cores", "1"], start_new_session=True)
    while not (done := list(Path("results").glob("tiny/parts/*/[!.]*.parquet"))):
        assert run.poll() is None
        time.sleep(0.05)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    assert len(read_table(done[0]).rows) == 2 * 2 * 4

    snakemake("results/tiny/figures/boxes.pdf", "--report", "own.html", "--report-after-run")
    assert len(pd.read_csv("results/tiny/tables/cells.csv")) == 2 * 2 * 2 * 4
    assert not Path("results/tiny/summaries").exists()
    assert "boxes.png" in Path("own.html").read_text()


def test_a_typo_stops_the_run_without_a_traceback(tiny, snakemake):
    printed = snakemake("--config", "scael=paper", code=1)
    assert "did you mean 'scale'" in printed
    assert "Traceback" not in printed


def test_a_data_set_is_a_target_and_one_that_is_not_cached_drops_out(tiny, snakemake, mvpp_command):
    mvpp_command("simulate", "seasonal", "d=2", "m=5", "n_train=50", "n_test=9", "--out", "a b.csv")
    Path("config/config.yaml").write_text(
        "datasets:\n"
        "  station: {file: a b.csv, test_from: 2015-02-20, methods: [truth], scores: [energy]}\n"
        "  public: {file: 'dataset:knmi-temperature'}\n"
    )
    assert "`mvpp datasets fetch knmi-temperature`" in snakemake("--snakefile=workflow/Snakefile")
    report = Path("results/report.html").read_text()
    for text in ("Data set station", "truth is skipped", "datasets/station/report.html"):
        assert text in report
    assert snakemake.pending_rules("datasets") == set()
