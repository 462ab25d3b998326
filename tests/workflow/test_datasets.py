"""`datasets:` against `mvpp compare`."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mvpp import InputError, stages
from mvpp._core.plugins import forget_plugins
from mvpp.data import Layout, read
from mvpp.evaluation.tables import read_table
from mvpp.report.page import Section
from mvpp.workflow.benchmark import Workflow

REAL_SECTION = stages.Result.section  # which the fixture `run` replaces, to save time
RESULTS = Path("results/datasets/mine")
ENTRY = {
    "file": "fc.csv",
    "observations": "ob.csv",
    "layout": {"lead": 48},
    "test_from": "2024-03-01",
    "methods": ["schaake", "gca"],
}
FLAGS = "fc.csv --observations ob.csv --lead 48 --methods schaake,gca --jobs 1 --out compared"
RECIPE = """
from pathlib import Path
import mvpp, pandas as pd

@mvpp.register_dataset("town")
class Town(mvpp.Recipe):
    test_from = "2024-03-01"
    options = {"margins.model": "logistic"}
    def files(self): return [Path("fc.csv"), Path("ob.csv")]
    def load(self): return pd.read_csv("fc.csv").assign(obs=pd.read_csv("ob.csv")["obs"][4:].array)
"""


@pytest.fixture
def run(tiny, run_jobs, monkeypatch):
    """Writes forecasts for two days ahead, and their observations by valid date."""
    monkeypatch.setattr(stages.Result, "section", lambda self, title, *_: Section(title=title))
    rng, days = np.random.default_rng(3), pd.date_range("2024-01-01", periods=82)
    weather = 3 * rng.standard_normal((82, 1)) + rng.standard_normal((82, 2))
    index = pd.MultiIndex.from_product([days, ["A", "B"]], names=["date", "station"])
    pd.DataFrame({"obs": weather.ravel()}, index.rename("valid_time", level=0)).to_csv("ob.csv")
    members = weather[2:].reshape(-1, 1) + rng.normal(1, 1, (160, 6))
    pd.DataFrame(members, index[:160], [f"m{i}" for i in range(1, 7)]).to_csv("fc.csv")

    def run(entry):
        jobs = Workflow({"datasets": {"mine": entry}}).datasets["mine"]
        applied = [g for g, each in jobs.groups.items() if "score" not in each.plugins]
        run_jobs(*map(jobs.fit, jobs.groups), *map(jobs.apply, applied), jobs.score())
        forget_plugins()
        return (RESULTS / "summary.csv").read_text()

    return run


@pytest.mark.parametrize(
    ("changes", "flags", "models"),
    [
        (
            {"scores": ["energy", "normal-variogram"]},
            "--test-from 2024-03-01 --scores energy,normal-variogram",
            "ecc-q gca schaake",
        ),
        ({}, "--test-from 2024-03-01", "ecc-q gca schaake"),
        (
            {"options": {"training.scheme": "rolling", "training.window": 30}},
            "--test-from 2024-03-01 --window 30",
            "",
        ),
        ({"options": {"training.scheme": "k-fold"}, "test_from": None}, "--training k-fold", ""),
        (
            {"options": {"margins.grid": ["emos", "logistic"], "scoring.placement": "quantiles"}},
            "--test-from 2024-03-01 --margins-grid emos,logistic --placement quantiles",
            "emos+ecc-q emos+gca emos+schaake logistic+ecc-q logistic+gca logistic+schaake",
        ),
    ],
)
def test_the_summary_is_that_of_compare(run, mvpp_command, changes, flags, models):
    summary = run(ENTRY | changes)
    assert mvpp_command("compare", *FLAGS.split(), *flags.split()).code == 0
    assert summary == Path("compared/summary.csv").read_text()
    for folder in ("models", "ensembles"):
        assert sorted(path.stem for path in RESULTS.glob(f"{folder}/built-in/*")) == models.split()


def test_figures_for_a_paper_are_written_if_asked_for(run, monkeypatch):
    monkeypatch.setattr(stages.Result, "section", REAL_SECTION)
    monkeypatch.setattr("mvpp.report.comparison._figures_and_their_tables", lambda *_: [])
    run(ENTRY | {"figures": "pdf", "scores": ["energy"]})
    assert (RESULTS / "figures/gains-case-by-case.pdf").read_bytes().startswith(b"%PDF")


def test_several_files_give_what_one_does(run):
    whole = run(ENTRY)
    rows = pd.read_csv("fc.csv", dtype=str)
    for month, part in rows.groupby(rows["date"].str[:7]):
        part.to_csv(f"fc-{month}.csv", index=False)
    assert run(ENTRY | {"file": ["fc-2024-01.csv", "fc-2024-0[23].csv"]}) == whole


def test_the_ensembles_have_learnt_from_the_history(run):
    run(ENTRY | {"options": {"scoring.draws": 1}})
    dataset = read("fc.csv", Layout(lead=48), observations="ob.csv")
    compared = stages.compare(
        dataset, test_from="2024-03-01", methods=["schaake"], options={"scoring.draws": 1}
    ).summary.set_index(["method", "score"])
    files = {"schaake": RESULTS / "ensembles/built-in/schaake.nc"}
    scored = stages.score(files, "ob.csv", reference="schaake").summary.set_index(
        ["method", "score"]
    )
    key = ("schaake", "energy")
    assert scored.loc[key, "mean"] == pytest.approx(compared.loc[key, "mean"], rel=1e-6)
    assert scored.loc[key, "mean"] < 1  # against another day's observations it is above 3
    assert 20 in xr.load_dataset(files["schaake"]).sizes.values()


def test_plugins_add_rows_and_scores_as_in_compare(run, mvpp_command):
    for kind in ("", "_margins", "_score"):
        shutil.copy(f"plugins/_example{kind}.py", f"plugins/mine{kind}.py")
    Path("plugins/fails.py").write_text(
        Path("plugins/mine.py").read_text().replace("error-shuffle", "fails").replace("rng=rng", "")
    )
    lines = run(ENTRY).splitlines()
    assert [note.parts[:2] for note in read_table(RESULTS / "fit/plugin-fails.parquet").notes] == [
        ("fails", "failed")
    ]
    assert (RESULTS / "ensembles/margins-plugin-mine_margins/debiased+ecc-q.nc").exists()

    arguments = [*FLAGS.split(), "--test-from", "2024-03-01"]
    mvpp_command("compare", *arguments, "--plugin", "plugins/mine.py")
    expected = Path("compared/summary.csv").read_text().splitlines()
    assert any(line.startswith("error-shuffle,crps-range,") for line in expected)
    mvpp_command("compare", *arguments, "--margins-grid", "emos,debiased")
    crossed = Path("compared/summary.csv").read_text().splitlines()
    assert lines == expected + [
        x for x in crossed if x.startswith(("debiased+m", "debiased+ecc-q"))
    ]


def test_a_plugins_data_set_needs_no_other_key(run, mvpp_command):
    Path("plugins/town.py").write_text(RECIPE)
    summary = run({"file": "dataset:town", "methods": ["gca"]})
    mvpp_command("compare", "dataset:town", "--methods", "gca", "--out", "compared")
    assert summary == Path("compared/summary.csv").read_text()
    assert (RESULTS / "ensembles/built-in/gca.nc").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"file": "fc-*.csv"}, r"datasets.mine: file: fc-\*.csv: matches no file"),
        ({"file": ["fc.csv", "more.csv"]}, "more.csv: there is no such file"),
        ({"file": "dataset:knmi-temprature"}, "did you mean 'knmi-temperature'"),
        ({"test_from": None}, "datasets.mine: test_from is missing"),
        ({"methods": ["gac"]}, "did you mean 'gca'"),
        ({"options": {"margins.model": "stak"}}, "did you mean 'stack'"),
    ],
)
def test_a_bad_entry_is_refused_before_any_job(run, changes, message):
    with pytest.raises(InputError, match=message):
        Workflow({"datasets": {"mine": ENTRY | changes}})
