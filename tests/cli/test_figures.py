"""`--figures`: the files that go into a paper."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from mvpp.report import style
from mvpp.report.page import Drawing, Section
from mvpp.report.paper import section_files

EXAMPLE = Path(__file__).parents[2] / "plugins" / "_example.py"
POINTS_PER_MM = 72 / 25.4


def write_forecasts(path):
    rng, days = np.random.default_rng(0), pd.date_range("2020-01-01", periods=150)
    signal = 3 * rng.normal(size=(2 * len(days), 1))
    table = pd.DataFrame(signal + rng.normal(size=(len(signal), 5))).add_prefix("m")
    obs = signal[:, 0] + 2 * rng.normal(size=len(signal))
    table.assign(time=days.repeat(2), station=["a", "b"] * len(days), obs=obs).to_csv(
        path, index=False
    )


def test_compare_writes_figures_and_tables_for_a_paper(mvpp_command, tmp_path):
    write_forecasts("forecasts.csv")
    (figures := tmp_path / "out" / "figures").mkdir(parents=True)
    (figures / "older.svg").write_text("kept")
    done = mvpp_command(
        *("compare", "forecasts.csv", "--test-from", "2020-04-20", "--scores", "energy"),
        *("--methods", "ecc-q,md-schaake", "--plugin", EXAMPLE, "--jobs", 1),
        *("--figures", "pdf", "--out", "out"),
    )
    assert done.code == 0, done.err
    assert re.search(r"error-shuffle +you", done.out)
    assert "not from this run: out/figures/older.svg" in done.err
    assert (figures / "older.svg").read_text() == "kept"

    page = (tmp_path / "out" / "report.html").read_text()
    assert re.search(r'yours"[^>]*>error-shuffle<', page)
    assert "MDSSh: <code>md-schaake</code>" in page
    files = sorted(figures.glob("*.pdf"))
    assert len(files) >= 6
    for path in files:
        content, caption = path.read_bytes(), path.with_suffix(".txt").read_text()
        width = float(re.search(rb"/MediaBox \[ 0 0 (\S+)", content)[1]) / POINTS_PER_MM
        assert round(width) in (84, 174), path.name
        assert b"/FontFile2" in content and b"/Type3" not in content
        assert "forecasts.csv" in caption and "seed: 2020" in caption
    assert "MDSSh is md-schaake" in (figures / "skill-scores.txt").read_text()

    tables = tmp_path / "out" / "tables"
    summary = pd.read_csv("out/summary.csv").query("score == 'energy'")
    assert rf"\textbf{{{summary['mean'].min():#.5g}}}" in (tables / "ranking.tex").read_text()
    assert set(summary["method"]) <= set(pd.read_csv(tables / "ranking.csv")["method"])
    if shutil.which("pdflatex"):
        inputs = "".join(rf"\input{{{path.name}}}" for path in tables.glob("*.tex"))
        start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        (tables / "paper.tex").write_text(rf"{start}{inputs}\end{{document}}")
        command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
        assert subprocess.run(command, cwd=tables, capture_output=True).returncode == 0


@pytest.mark.parametrize("name", ["figures", "tables/ranking.csv"])
def test_an_input_is_never_overwritten(mvpp_command, tmp_path, name):
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    write_forecasts(path)
    before = path.read_bytes()
    done = mvpp_command("compare", name, "--figures", "svg", "--out", ".")
    assert done.code and re.search("is an input|is a file, not a folder", done.err)
    assert path.read_bytes() == before and not (tmp_path / "summary.csv").exists()


def files_of(kind):
    with style.theme():
        figure = style.new_figure(style.COLUMN, 1, title="The title")
        figure.subplots().set_xlabel("The axis")
        style.stamp(figure, "The stamp")
    section = Section(title="Simulated data", warnings=["Too few cases."])
    return section_files(section, [Drawing("A/b", "Its caption.", figure)], kind, {"seed": 1})


def test_what_a_figure_leaves_out_goes_into_its_caption_file():
    files = files_of("svg")
    drawn, caption = (files[Path(f"figures/a-b.{end}")].decode() for end in ("svg", "txt"))
    assert "The axis" in drawn and "The title" not in drawn and "The stamp" not in drawn
    assert all(text in caption for text in ("A/b. Its caption.", "Simulated data", "Too few"))
    assert files == files_of("svg")


def test_a_png_has_600_dpi_at_the_width_of_a_column(tmp_path):
    (path := tmp_path / "figure.png").write_bytes(files_of("png")[Path("figures/a-b.png")])
    assert imread(path).shape[1] == pytest.approx(84 / 25.4 * 600, abs=1)
