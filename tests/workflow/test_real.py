"""The study real: the workflow's door to the open benchmark."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from mvpp import InputError, stages
from mvpp._core.plugins import forget_plugins, load_plugin
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.entry_files import STORED, read_entry
from mvpp.data import read
from mvpp.studies.real import choices, findings, scope, tables, tasks
from mvpp.workflow.benchmark import Workflow
from mvpp.workflow.ranking_tables import load_run

FEW = {"methods": ["raw", "ecc-q", "gca"], "margins": []}
SUBMIT = 'echo "$1" >> submitted; bash "$1" >> jobs.log 2>&1; echo done'
PEEKING = """import numpy as np

import mvpp

@mvpp.register("peeking")
class Peeking(mvpp.Method):
    needs = ("history",)

    def predict(self, task, rng):
        return task.quantiles() + np.nanmean(task.history.obs[-5:])
"""
FAILING = """import mvpp

@mvpp.register("failing")
class Failing(mvpp.Method):
    def predict(self, task, rng):
        raise ValueError("no luck")
"""
# The keys and values of the first release's file.
RELEASED = """
format: 1
draws: 3
with_every_method: [stack]
with_every_margin_model: [ecc-q, gca]
forms:
  authors: {md-schaake.form: authors, cobase.form: authors, sim-schaake.form: authors}
options_by_dataset:
  innsbruck-tmin-rain: {scoring.standardise: true}
  pnw-temperature: {scoring.draws: 1}
contender: stack+auto
established: [raw, ecc-q, gca, cobase]
featured: [stack+auto, stack, emos+cgm]
"""


@pytest.fixture
def real(folder):
    """A study folder with this study alone, and no data."""
    for path in Path("config/studies").iterdir():
        if path.stem != "real":
            path.unlink()
    Path("config/config.yaml").write_text("studies: [real]\n")


@pytest.fixture
def mjo(real, shared, mvpp_command):
    assert (
        mvpp_command("datasets", "fetch", "mjo-index", "--from", shared / "data/public").code == 0
    )


@pytest.fixture
def pretend_fetched(real, monkeypatch):
    monkeypatch.setattr(scope, "cached_datasets", lambda: list(OFFICIAL.tasks))


@pytest.fixture
def computed(run_jobs):
    """Carries out the jobs that compute, and gives their run."""

    def carry_out(**options):
        study = planned(options)
        run_jobs(
            *(study.compute(a, batch) for a in study.analyses for batch in study.batches[a.name])
        )
        return load_run(**study.report().arguments["run"])

    return carry_out


def planned(options, targets=("real",), **config):
    return Workflow({"studies": ["real"], "real": options, **config}, targets).studies["real"]


def due(study):
    """The tasks on which each pair of margins and method is computed."""
    found = {}
    for batch in (batch for each in study.analyses for batch in each.batches):
        if "track" in batch:  # of the details
            continue
        for each in [] if batch.get("check_leaks") else batch["contenders"]:
            name = each["given_name"] or f"{each['margins']}+{each['method']}"
            found.setdefault(name, []).extend(batch["datasets"])
    return found


def departures(study):
    return "; ".join(study.presentation.selection["departures"])


def test_without_data_it_gives_the_ranking_of_mvpp_rank_and_the_released_files(
    real, run_jobs, mvpp_command
):
    chosen = ["knmi-temperature", "mjo-index", "pnw-temperature"]
    study = planned(FEW | {"datasets": chosen, "margins": ["online"], "contender": "online"})
    assert due(study) == {} and not study.workflow.notices
    run_jobs(study.join(*study.tables), study.exhibit(*study.exhibits), study.report())
    assert all(Path(path).stat().st_size for path in study.files())
    flags = ("--tasks", ",".join(chosen), "--methods", "raw,ecc-q,gca,online", "--out", "direct")
    assert mvpp_command("rank", *flags).code == 0
    for name in ("ranking.csv", "ranking-by-task.csv"):
        assert Path("results/real", name).read_text() == Path("direct", name).read_text()
    key = Path("results/real/report.html").read_text().partition('id="names"')[2]
    assert key.count("<code>online</code></li>") == 1
    words = Path("results/real/ranks.txt").read_text()
    assert "stored with mvpp" in words and words.endswith("Report: results/real/report.html\n")

    cases = pd.read_csv("results/real/tables/cases.csv")
    assert list(cases)[:7] == ["dataset", "method", "score", "case", "time", "number", "value"]
    means = cases.query("score == 'energy'").pivot_table("value", "dataset", "method")
    summary = pd.read_csv("results/real/summaries/ranking.csv").set_index("method")
    ratio = np.exp(np.log(means["emos+gca"] / means["emos+reference"]).mean())
    assert summary.loc["GCA", "ES skill (%)"] == round(100 * (1 - ratio), 1)
    gca, others = means[["emos+gca"]].to_numpy(), means.drop(columns="emos+gca").to_numpy()
    assert summary.loc["GCA", "win rate (%)"] == round(100 * np.mean(gca < others))
    assert summary.loc["GCA", ["ran", "skipped", "failed"]].tolist() == [3, 0, 0]
    winter = cases.query("score == 'energy' and dataset == 'mjo-index'")
    winter = (
        winter[pd.to_datetime(winter["time"]).dt.month.isin([12, 1, 2])]
        .groupby("method")["value"]
        .mean()
    )
    cells = pd.read_csv("results/real/tables/scorecard.csv").set_index(
        ["dataset", "method", "label"]
    )
    skill = 1 - winter["emos+gca"] / winter["emos+reference"]
    assert cells.loc[("mjo-index", "emos+gca", "DJF"), "skill"] == pytest.approx(skill)
    placed = pd.read_csv("results/real/summaries/dependence.csv").set_index("method").loc["GCA"]
    assert placed["ES, as published"] == summary.loc["GCA", "ES skill (%)"]
    assert placed["ES, quantiles"] == 0 and np.isnan(placed["ES, support points"])
    contest = pd.read_csv("results/real/summaries/contest.csv").query("score == 'ES'")
    best = means[["emos+raw", "emos+ecc-q", "emos+gca"]].min(axis=1)
    expected = (100 * (1 - means["online+reference"] / best)).round(1)
    assert contest["skill against the best established (%)"].tolist() == expected.tolist()


def test_a_bare_run_without_data_leads_with_the_stored_ranking(
    real, run_jobs, require_good_opening
):
    shutil.copy("plugins/_example.py", "plugins/mine.py")
    study = planned({}, targets=(), scale="smoke")
    assert study.tables == [] and due(study) == {}
    run_jobs(study.exhibit(*study.exhibits), study.report(), study.workflow.report())
    front, words = Path("results/report.html").read_text(), study.workflow.closing_words()
    for text in ("plugins/mine.py", "draws is 1", "mvpp datasets fetch", "stored with mvpp"):
        assert text in front and text in " ".join(words)
    assert "unofficial" not in front
    assert words[-1] == "Front page: results/report.html"
    require_good_opening(Path("results/report.html"), Path("results/real/report.html"))


@pytest.mark.parametrize(
    "keys",
    [
        {"information": "forecasts", "methods": ["gca"], "datasets": ["mjo-index"]},
        {"tracks": ["dependence"], "scores": ["crps-mean"], "draws": "3"},
        {"options_by_dataset": {"innsbruck-tmin-rain": {"scoring.standardise": "true"}}},
        {"options": {"training.information": "history", "scoring.draws": 3}},
        {"options": {"margins.grid": ["emos", "online"]}},
        {"options_by_dataset": {"frankfurt-rain": {"margins.family": "censored-logistic"}}},
    ],
)
def test_keys_that_only_choose_compute_nothing(pretend_fetched, keys):
    study = planned(keys)
    assert (due(study), departures(study)) == ({}, "")


@pytest.mark.parametrize(
    ("keys", "config", "reason"),
    [
        ({"draws": 1}, {}, "draws is 1, not 3"),
        ({"information": "own"}, {}, "information is own"),
        ({"options": {"training.scheme": "expanding"}}, {}, "options sets training.scheme"),
        ({"options": {"margins.loss": "crps"}}, {}, "options sets margins.loss"),
        ({"scores": ["dss"]}, {}, "scores adds dss"),
        ({"trial_cases": 100}, {}, "trial on the last 100"),
        ({}, {"seed": 1}, "seed is 1"),
        ({}, {"scale": "paper"}, "draws is 10"),
    ],
)
def test_keys_that_depart_compute_everything_afresh(pretend_fetched, keys, config, reason):
    study = planned(FEW | keys, **config)
    rows = ["emos+", "emos+raw", "emos+ecc-q", "emos+gca"]
    assert due(study) == {row: list(OFFICIAL.tasks) for row in rows}
    assert reason in departures(study)


def test_a_tasks_own_family_departs_where_it_drops_the_tasks_other_options(pretend_fetched):
    given = {"folsom-inflow": {"margins.family": "truncated-logistic"}}  # without its transform
    study = planned(FEW | {"options_by_dataset": given})
    assert due(study)["emos+"] == ["folsom-inflow"]
    assert departures(study) == "options_by_dataset sets margins.family on folsom-inflow"


def test_information_for_one_task_reaches_its_jobs(pretend_fetched):
    given = {"mjo-index": {"training.information": "history"}}
    study = planned(FEW | {"datasets": ["mjo-index"], "options_by_dataset": given})
    (batch,) = study.batches["mjo-index"].values()
    assert (batch["setup"]["tracks"], batch["setup"]["options_by_dataset"]) == (["own"], given)


def test_a_plugin_with_a_built_in_name_has_a_row_of_its_own(mjo, computed):
    for example, old, new in (("", "error-shuffle", "auto"), ("_margins", "debiased", "drn")):
        text = Path(f"plugins/_example{example}.py").read_text()
        Path(f"plugins/my_{new}.py").write_text(text.replace(f'"{old}"', f'"{new}"'))
    run = computed(methods=["auto"], margins=["drn"], datasets=["mjo-index"], tracks=["history"])
    assert dict(tables.runs(run)[["entry", "method"]].to_numpy()) == {
        "emos": "emos+reference",
        "auto": "stack+auto",
        "auto-plugin": "emos+auto-plugin",
        "drn": "drn+reference",
        "drn-plugin": "drn-plugin+reference",
    }


def test_the_released_file_computes_what_it_adds_and_what_it_changes(pretend_fetched):
    Path("config/studies/real.yaml").write_text(RELEASED)
    study = planned({})
    found = due(study)
    assert found["emos+gca"] == found["drn+"] == ["pnw-temperature"]
    for row in ("stack+gca", "drn+ecc-q", "cobase-authors", "stack+cobase-authors"):
        assert found[row] == list(OFFICIAL.tasks)
    assert not {"stack+cobase", "stack+auto", "stack+raw"} & set(found)
    assert "scoring.draws on pnw-temperature; forms adds" in departures(study)
    assert {"gains", "weights", "example", "scorecard"} <= set(study.exhibits)
    bare = planned({}, targets=())
    assert not any(name.startswith(("drn", "forest", "emos+cgm")) for name in due(bare))
    assert "`snakemake real` includes them" in " ".join(bare.workflow.notices)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"datasets": ["mjo"]}, "mjo-index"),
        ({"methods": ["gcaa"]}, "did you mean 'gca'"),
        ({"margins": ["onlin"]}, "did you mean 'online'"),
        ({"tracks": ["histroy"]}, "did you mean 'history'"),
        ({"tracks": ["dependence"], "information": "forecasts"}, "none of the chosen tracks"),
        ({"tracks": ["dependence"], "datasets": ["mjo-index"]}, "no task of the track"),
        ({"options": {"training.scheme": "k-fold"}}, "k-fold"),
        ({"forms": {"odd": {"cobase.from": "authors"}}}, "form"),
    ],
)
def test_a_wrong_key_is_refused_before_any_job(real, keys, message):
    with pytest.raises(InputError, match=message):
        planned(keys)


def test_plugins_of_every_kind_on_a_plugins_data_set(real, computed):
    for name in ("_example", "_example_dataset", "_example_margins", "_example_score"):
        shutil.copy(f"plugins/{name}.py", f"plugins/my{name}.py")
    shutil.copy("plugins/_example.py", "plugins/twin.py")
    Path("plugins/failing.py").write_text(FAILING)
    forms = {"authors": {"cobase.form": "authors"}}
    run = computed(methods=["gca", "cobase"], margins=[], information="own", draws=1, forms=forms)
    assert list(run.ranking.edition.tasks) == ["valley"]
    assert "my_example_dataset.py adds a data set" in "; ".join(run.ranking.edition.departures)
    assert set(run.ranking.yours) == {"error-shuffle", "error-shuffle-twin", "debiased", "failing"}
    assert run.track.leak_check("debiased") == "passed"
    assert any("no luck" in note and "valley" in note for note in run.notes)
    assert findings.ranking(run).set_index("method").loc["failing", "failed"] == 1
    assert findings.other_scores(run).set_index("method")["crps-range skill (%)"].count() == 7

    try:
        load_plugin("plugins/my_example_dataset.py")
        load_plugin("plugins/my_example_score.py")
        options = {"scoring.draws": 1, "cobase.form": "authors"}
        chosen = {"methods": ["gca", "cobase"], "scores": ["energy", "crps-range"]}
        summary = stages.compare(read("dataset:valley"), options=options, jobs=1, **chosen).summary
    finally:
        forget_plugins()
    means = tables.means(run).set_index(["method", "score"])["mean"]
    expected = summary.set_index(["method", "score"])["mean"]
    for row, method in {"emos+gca": "gca", "emos+cobase (authors)": "cobase"}.items():
        for score in chosen["scores"]:
            assert means[row, score] == pytest.approx(expected[method, score], rel=1e-5)


def test_each_problem_of_a_plugins_data_set_is_a_task_beside_the_stored_ones(real, computed):
    recipe = Path("plugins/_example_dataset.py").read_text()
    Path("plugins/apart.py").write_text(recipe.replace('across="station"', 'by="station"'))
    run = computed(methods=["raw"], margins=[], datasets=["mjo-index"], information="forecasts")
    assert run.track.tasks() == ["mjo-index", "valley/A", "valley/B", "valley/C"]
    means = tables.means(run).query("score == 'energy' and entry == 'raw'")["mean"]
    stored = read_entry(STORED / "raw.json.gz").attempts["forecasts"]["mjo-index"]
    assert means.iloc[0] == np.mean(stored.scores["energy"]) and means.nunique() == 4


def test_a_trial_is_unofficial_and_leaves_the_test_period_unseen(mjo, computed):
    run = computed(**FEW, trial_cases=100, information="history")
    assert "trial" in run.ranking.edition.departures[0]
    assert all(entry.departures for entry in run.computed) and len(run.computed) == 4
    times = tables.cases(run)["time"]
    assert times.nunique() == 25
    assert times.max() < pd.Timestamp(OFFICIAL.tasks["mjo-index"].test_from)


def test_files_that_need_forecasts_are_made_when_their_paths_are_asked_for(mjo, run_jobs):
    keys = FEW | {"margins": ["stack"], "datasets": ["mjo-index"], "tracks": ["history"]}
    assert "gains" not in planned(keys).exhibits
    names = ("gains", "weights", "example", "scorecard")
    study = planned(keys, targets=[f"results/real/figures/{name}.pdf" for name in names])
    assert study.wanted_exhibits() == ["gains", "example", "weights", "scorecard"]
    run_jobs(*(study.compute(a, batch) for a in study.analyses for batch in study.batches[a.name]))
    run_jobs(study.join("example", "weights", "scorecard"), study.exhibit(*names, "dependence"))
    run = load_run(**study.report().arguments["run"])
    assert not run.computed and not run.ranking.edition.departures

    parts, standings = choices.gains(run, "energy"), run.track.standings()
    assert set(parts.index) == {"raw", "ecc-q", "gca", "stack"}
    for name, row in parts.iterrows():  # the stored skills, to which the fresh parts add up
        assert row.sum() == pytest.approx(100 * standings[name].skill, abs=0.01)
    assert parts.loc["gca", "margins"] == parts.loc["stack", "dependence"] == 0
    weights = pd.read_csv("results/real/tables/weights.csv")
    assert weights["weight"].sum() == pytest.approx(1, abs=0.01)
    assert pd.read_csv("results/real/tables/example.csv")["member"].nunique() == 4
    cells = pd.read_csv("results/real/tables/scorecard.csv").query("method == 'emos+gca'")
    assert set(cells["by"]) == {"season", "lead"}
    assert cells.query("by == 'season'")["n_cases"].sum() == OFFICIAL.tasks["mjo-index"].test_cases
    placed = pd.read_csv("results/real/summaries/dependence.csv").set_index("method").loc["GCA"]
    assert placed["ES, as published"] == round(100 * standings["gca"].skill, 1)
    assert placed["ES, quantiles"] == round(parts.loc["gca", "dependence"], 1)


def test_the_stored_schedules_are_those_of_the_data(public_data):
    for task in OFFICIAL.tasks.values():
        (block,) = read(f"dataset:{task.name}").problems.blocks.values()
        times = tasks.times_of(tasks.facts_of(task))
        assert len(times) == task.test_cases
        assert times[0] >= np.datetime64(task.test_from)
        assert np.isin(times, block.keys.astype("datetime64[s]")).all()


def test_a_plugin_is_computed_alone_and_the_run_ends_with_its_rank(mjo, snakemake):
    config = {"studies": ["real"], "real": FEW | {"tracks": ["history"]}}
    Path("config/config.yaml").write_text(yaml.safe_dump(config))
    shutil.copy("plugins/_example.py", "plugins/mine.py")
    Path("plugins/peeking.py").write_text(PEEKING)
    Path("plugins/crash.py").write_text("import os\nos._exit(1)")
    ending = snakemake("real").rpartition("\n\n")[2]
    *_, rank, refusal, _, page = ending.splitlines()
    assert rank.startswith("In the track history, error-shuffle has rank") and "mjo-index" in rank
    assert "peeking is not ranked, as it failed the leak check" in refusal
    assert page == "Report: results/real/report.html"
    for text in (ending, Path("results/real/report.html").read_text()):
        assert "crash.py is broken" in text and "not fetched: folsom-inflow" in text
    assert read_entry(Path("results/real/entries/peeking.json.gz")).attempts == {}
    entry = read_entry(Path("results/real/entries/error-shuffle.json.gz"))
    assert (entry.departures, entry.leak_checks["history"].verdict) == ([], "passed")
    assert snakemake("real").endswith(ending)

    Path("plugins/mine.py").write_text(Path("plugins/mine.py").read_text() + "edited = True\n")
    own = {"real_mjo-index-plugin-mine", "real_leak-checks-plugin-mine"}
    after = {"tables_of_real", "exhibits_of_real", "study_report", "real"}
    assert snakemake.pending_rules("real") == own | after


def test_recomputing_resumes_on_a_cluster_and_equals_mvpp_rank(mjo, snakemake, mvpp_command):
    chosen = "{recompute: true, datasets: [mjo-index], methods: [gca], margins: []}"
    wanted = ["results/real/tables/runs.csv", "--config", f"real={chosen}"]
    run = subprocess.Popen([*snakemake.command, "--cores", "1", *wanted], start_new_session=True)
    while len(done := list(Path("results").glob("real/parts/*/[!.]*.parquet"))) < 2:
        assert run.poll() is None
        time.sleep(0.05)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    first = min(done, key=lambda path: path.stat().st_mtime_ns)
    written = first.stat().st_mtime_ns

    Path("submit.sh").write_text(SUBMIT)
    executor = ("--executor", "cluster-generic", "--cluster-generic-submit-cmd", "bash submit.sh")
    snakemake(*executor, "--jobs", "4", "--seconds-between-status-checks", "1", *wanted)
    assert first.stat().st_mtime_ns == written
    # Two entries have a task and a leak check each, and one job joins them.
    assert len(Path("submitted").read_text().splitlines()) in (3, 4)

    flags = ("--recompute", "--tasks", "mjo-index", "--methods", "emos,gca", "--jobs", "1")
    assert mvpp_command("rank", *flags, "--out", "direct").code == 0
    for name in ("emos.json.gz", "gca.json.gz"):
        own, direct, stored = (
            read_entry(folder / name).model_dump()
            for folder in (Path("results/real/entries"), Path("direct/entries"), STORED)
        )
        for entry in (own, direct):
            for by_task in entry["attempts"].values():
                by_task["mjo-index"]["seconds"] = None
        assert own == direct
        energy = [e["attempts"]["history"]["mjo-index"]["scores"]["energy"] for e in (own, stored)]
        assert energy[0] == pytest.approx(energy[1], rel=2e-4)
