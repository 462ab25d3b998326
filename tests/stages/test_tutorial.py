"""The manual's commands and code, run as a reader would run them."""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import GradientBoostingRegressor

from mvpp import stages
from mvpp._core.registry import MARGIN_MODELS
from mvpp.data import Positions, read

DOCS = Path(__file__).parents[2] / "docs"
BLOCK = re.compile(r'```(sh|python)(?: title="(.*?)")?\n(.*?)```', re.DOTALL)


@pytest.fixture
def follow(mvpp_command, monkeypatch, tmp_path):
    """Runs a page's blocks in order; one with a title is saved as that file."""
    monkeypatch.setenv("MVPP_DATA_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def run_line(line, mirror):
        program, *arguments = shlex.split(line)
        if program != "mvpp":
            done = subprocess.run(line, shell=True, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            return
        if arguments[:2] == ["datasets", "fetch"]:  # never from the network
            assert mirror
            arguments += ["--from", mirror]
        result = mvpp_command(*arguments)
        assert result.code == 0, result.err

    def run(page, mirror=None):
        names = {}
        for language, file, text in BLOCK.findall((DOCS / page).read_text()):
            if file:
                Path(file).write_text(text)
            elif language == "python":
                exec(text, names)
            else:
                for line in text.replace("\\\n", "").splitlines():
                    run_line(line, mirror)
        return names

    return run


def energy(folder):
    rows = pd.read_csv(f"{folder}/summary.csv").query("score == 'energy'")
    return rows.groupby("method")["mean"].mean()


def test_reproducing_a_figure(follow):
    follow("tutorials/figure.md")
    assert Path("results/lerch2020/figures/fig2.pdf").read_bytes().startswith(b"%PDF")
    assert Path("results/lerch2020/tables/setting-1.csv").exists()
    assert energy("runs/first").idxmax() == "ecc-q"


def test_comparing_on_your_forecasts(follow):
    follow("tutorials/compare.md")
    assert energy("second")["blend"] < energy("first")["blend"] < energy("first")["raw"]
    assert energy("grid")["stack+ecc-q"] < energy("grid")["emos+ecc-q"]
    assert energy("third")["raw"] == energy("first")["raw"]
    assert "Ranking" in Path("third/report.html").read_text()


def test_working_in_python(follow):
    names = follow("tutorials/python.md")
    first, second, third = (
        names[name].to_pandas().groupby("method")["energy"].mean()
        for name in ("result", "verdict", "mine")
    )
    assert max(first["gca"], first["ecc-q"]) < 0.8 * first["raw"]
    ranks = names["result"].ranks.set_index(["score", "method"])["rank"]
    assert ranks["energy", "gca"] == ranks["energy", "ecc-q"]
    assert ranks["dss", "gca"] < ranks["dss", "ecc-q"]
    assert second["gca"] < second["cooled"] < second["raw"]
    assert third["one-error"] < third["ecc-q"]
    assert names["calibrated"].sizes == {"time": 135, "station": 3, "member": 20}
    assert Path("gains.pdf").read_bytes().startswith(b"%PDF")


def test_forecasting_every_day(follow, capsys):
    follow("tutorials/daily.md")
    assert 0 <= float(capsys.readouterr().out.split()[-1]) <= 1
    parts = [pd.read_csv(f"{name}.csv") for name in ("archive", "since", "today")]
    assert pd.concat(parts, ignore_index=True).equals(pd.read_csv("all.csv"))
    expected = read("today.nc").forecasts["all"].ensemble
    assert read("from-inbox.nc").forecasts["all"].ensemble == pytest.approx(expected)

    def job(day):
        return subprocess.run(["sh", "daily.sh", day], capture_output=True, text=True)

    yesterday = Path("inbox/run-2017-01-28.csv")
    pd.read_csv(yesterday).assign(m3=9999).to_csv(yesterday, index=False)
    refused = job("2017-01-28")
    assert refused.returncode == 1 and "--missing=9999" in refused.stdout
    done = job("2017-01-29")
    assert done.returncode == 0 and done.stdout.startswith("warning: In the history, member m3")
    assert [path.name for path in Path("forecasts").iterdir()] == ["2017-01-29.nc"]
    assert read("forecasts").forecasts["all"].mean == pytest.approx(expected.mean(axis=1), abs=0.2)


def test_taking_a_plugin_to_the_benchmark(follow, shared):
    follow("tutorials/plugin.md", mirror=shared / "data/public")
    assert "latest-errors" in energy("runs/mjo")
    for folder in ("runs/trial", "runs/ranking"):
        ranked = pd.read_csv(f"{folder}/ranking.csv").dropna(subset="rank")
        assert "latest-errors" in set(ranked["entry"])


def test_the_page_on_plugins(follow, mvpp_command):
    mvpp_command("init", ".")
    follow("plugins.md")
    assert energy("runs/first")["my-ecc"] == energy("runs/first")["ecc-q"]
    assert "median-error" in Path("runs/skewed/summary.csv").read_text()
    assert len(pd.read_csv("ridge.csv")) == 5 * 5
    assert {"emos+ecc-q", "recent+ecc-q"} <= set(energy("runs/recent").index)

    # The stored trees forecast what scikit-learn does.
    cases = read("data.csv").problems["all"]
    predictors = sys.modules[MARGIN_MODELS["trees"].__module__].predictors
    boosted = GradientBoostingRegressor(n_estimators=30, random_state=0)
    boosted.fit(predictors(cases[:500]), (cases.obs - cases.mean)[:500].ravel())
    expected = cases.mean[500:] + boosted.predict(predictors(cases[500:])).reshape(5, 5)
    assert read("trees.csv").forecasts["all"].mean == pytest.approx(expected)

    # Two stations lie 11 km apart, and the others over 1,000 km from each other.
    places = Positions(np.array([50, 50.1, 40, 30, 20]), np.zeros(5), np.full(5, np.nan))
    placed = replace(cases, positions=places)
    members = stages.fit(placed[:400], "nearby").apply(placed[400:])["all"].ensemble
    anomalies = (members - members.mean(axis=1, keepdims=True)).reshape(-1, 5)
    assert np.corrcoef(anomalies.T)[0, 1:3] == pytest.approx([np.exp(-11.1 / 200), 0], abs=0.06)
