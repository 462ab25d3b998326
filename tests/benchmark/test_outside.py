"""Exporting the tasks, and entering ensembles that were made from those files."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mvpp
from mvpp._core.errors import InputError
from mvpp._core.registry import DATASETS
from mvpp.benchmark.answers import entry_from_answers
from mvpp.benchmark.attempts import attempt
from mvpp.benchmark.contenders import Contender
from mvpp.benchmark.edition import OFFICIAL, Edition
from mvpp.benchmark.exporting import export_task
from mvpp.benchmark.task_data import freeze, load_task
from mvpp.data import Layout, read
from mvpp.data.fingerprints import fingerprint

DOCS = Path(__file__).parents[2] / "docs"
TEST_FROM = "2024-03-01"


def weather(leads):
    days = pd.date_range("2024-01-01", periods=80)
    keys = pd.MultiIndex.from_product([days, ["007", "A"], leads])
    table = keys.to_frame(index=False, name=["init", "station", "lead"])
    rng = np.random.default_rng(1)
    truth = rng.normal(10, 3, len(table))
    place = {"latitude": np.where(table["station"] == "A", 48.0, 50.0), "longitude": 9.0}
    members = {f"m{k}": rng.normal(truth + 2, 0.5) for k in range(1, 6)}
    return table.assign(obs=rng.normal(truth, 1), wind=rng.random(len(table)), **place, **members)


class Valley(mvpp.Recipe):
    """With gaps, and with runs that are not yet verified when the test period begins."""

    layout = Layout(across="station,lead", covariates="wind,present_obs", gaps="partial", units="K")
    test_from = TEST_FROM
    options = {"scoring.standardise": True}  # noqa: RUF012
    credit, licence = "A simulation", "CC0"

    def load(self):
        table = weather([24, 72])
        return table.assign(present_obs=table["obs"].shift(4, fill_value=0)).drop(index=[5, 250])


class Hill(mvpp.Recipe):
    """A single forecast."""

    layout = Layout(across="station", members="m1", covariates="wind")
    test_from = TEST_FROM

    def load(self):
        return weather([24])


def register(patch):
    for name, recipe in {"valley": Valley, "hill": Hill}.items():
        patch.setattr(recipe, "name", name, raising=False)
        patch.setitem(DATASETS.plugged, name, recipe)


@pytest.fixture(autouse=True)
def registered_again(monkeypatch):
    """`mvpp_command` forgets all plugins."""
    register(monkeypatch)


@pytest.fixture(scope="module")
def edition(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MVPP_DATA_DIR", str(tmp_path_factory.mktemp("cache")))
        register(patch)
        tasks = {name: freeze(name) for name in ("valley", "hill")}
        tracks = {n: replace(t, tasks=tuple(tasks)) for n, t in OFFICIAL.tracks.items()}
        tracks["dependence"] = replace(tracks["dependence"], tasks=("valley",), margins="emos")
        yield Edition(tasks=tasks, tracks=tracks, draws=1)


@pytest.fixture(scope="module")
def exported(edition, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tasks")
    for task in edition.tasks.values():
        export_task(edition, task, folder / task.name)
    return folder


@pytest.fixture
def answers(exported, tmp_path):
    """The raw forecasts."""
    for task in ("valley", "hill"):
        shutil.copy(exported / task / "test.csv", tmp_path / f"{task}.csv")
    return tmp_path


def table(folder, name):
    return pd.read_csv(folder / name, dtype={"station": str})


def scores_of(edition, method, track, task):
    found = attempt(edition, Contender(method=method), edition.tracks[track], edition.tasks[task])
    assert found.scores.keys() == set(edition.tracks[track].scores)
    return found.scores


def read_back(folder):
    layout = Layout(**json.loads((folder / "task.json").read_text())["layout"])
    return read([folder / "train.csv", folder / "history.csv"], layout).problems["all"]


@pytest.mark.parametrize("name", ["valley", "hill"])
def test_the_files_are_read_back_to_the_same_cases(edition, exported, name):
    data, cases = load_task(edition.tasks[name]), read_back(exported / name)
    assert fingerprint(cases, data.first_test) == data.fingerprint
    for values in ("obs", "mean", "ensemble"):
        np.testing.assert_array_equal(getattr(cases, values), getattr(data.cases, values))


def test_no_file_gives_an_observation_before_its_time(exported):
    train, test, history, observed = (
        table(exported / "valley", f"{name}.csv")
        for name in ("train", "test", "history", "observed-predictors")
    )
    assert (train["init"].max(), test["init"].min()) == (
        "2024-02-27 00:00:00",
        "2024-03-01 00:00:00",
    )
    assert set(train) - set(test) == {"obs", "present_obs"}
    assert history["init"].min() == "2024-02-28 00:00:00"
    valid = pd.to_datetime(history["init"]) + pd.to_timedelta(history["lead"], unit="h")
    assert (pd.to_datetime(history["known"]) == valid).all()
    assert list(observed)[-2:] == ["present_obs", "known"] and len(observed) == len(test) == 79


def test_the_track_forecasts_gets_nothing_of_the_test_period(edition, tmp_path):
    export_task(edition.only(["forecasts"]), edition.tasks["valley"], tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"train.csv", "test.csv", "task.json"}
    about = json.loads((tmp_path / "task.json").read_text())
    assert (about["members"], about["units"], about["licence"]) == (5, "K", "CC0")
    assert about["dims"] == ["007/24", "007/72", "A/24", "A/72"]


@pytest.mark.parametrize(
    ("track", "left"), [("forecasts", "history.csv"), ("history", "quantiles.csv")]
)
def test_an_earlier_export_may_not_show_what_the_track_hides(mvpp_command, tmp_path, track, left):
    (folder := tmp_path / "tasks/glofas-discharge").mkdir(parents=True)
    (folder / left).write_text("init,dim\n")
    done = mvpp_command("datasets", "export", "--track", track, "--out", "tasks")
    assert done.code == 1 and f"holds {left} from an earlier export" in done.err
    assert [path.name for path in (tmp_path / "tasks").rglob("*.*")] == [left]


def test_the_raw_forecasts_get_the_scores_of_raw(edition, answers):
    entry, notes = entry_from_answers(edition, "mine", answers, ["forecasts"])
    assert (entry.origin, notes) == ("ensembles", [])
    assert entry.leak_checks["forecasts"].verdict == "not run"
    for task, found in entry.attempts["forecasts"].items():
        assert found.scores == scores_of(edition, "raw", "forecasts", task)
        assert not found.remark


def test_unless_told_it_is_taken_to_have_seen_the_history(edition, answers):
    entry, (note,) = entry_from_answers(edition, "mine", answers)
    assert list(entry.attempts) == ["history"] and "--track forecasts" in note


def test_in_the_track_dependence_only_the_order_counts(edition, exported, tmp_path):
    quantiles = table(exported / "valley", "quantiles.csv")
    names = [f"q{k}" for k in range(1, 51)]
    assert len(table(exported / "valley", "quantiles-train.csv")) == 60 * 4 - 1
    expected = scores_of(edition, "emos-q", "dependence", "valley")
    for members in (quantiles, quantiles.assign(**{n: k for k, n in enumerate(names)})):
        members.to_csv(tmp_path / "valley.csv")
        entry, _ = entry_from_answers(edition, "mine", tmp_path, ["dependence"])
        assert entry.attempts["dependence"]["valley"].scores == expected


def test_the_exported_quantiles_are_those_that_are_scored(edition, exported):
    quantiles = table(exported / "valley", "quantiles.csv")
    rows = quantiles.merge(table(exported / "valley", "history.csv")[["init", "dim", "obs"]])
    members = rows.filter(regex=r"^q\d").groupby(rows["init"]).mean()
    errors = members.sub(rows.groupby("init")["obs"].mean(), axis=0).to_numpy()
    crps = (
        np.abs(errors).mean(axis=1) - np.abs(errors[:, None] - errors[..., None]).mean((1, 2)) / 2
    )
    task = replace(edition.tasks["valley"], options={})
    found = attempt(edition, Contender(method="emos-q"), edition.tracks["dependence"], task)
    np.testing.assert_allclose(found.scores["crps-mean"], crps, rtol=1e-4)


def test_a_task_without_a_file_counts_as_failed(edition, answers):
    (answers / "hill.csv").rename(answers / "notes.txt")
    entry, notes = entry_from_answers(edition, "mine", answers, ["history"])
    assert entry.attempts["history"]["hill"].status == "failed"
    assert "notes.txt" in notes[0] and "no file for hill" in notes[1]


@pytest.mark.parametrize(
    ("name", "message"),
    [("Hill.csv", "call it hill.csv"), ("hill.txt", "call it"), ("valley.nc", "the same task")],
)
def test_a_misnamed_file_is_refused(edition, answers, name, message):
    (answers / "hill.csv").rename(answers / name)
    with pytest.raises(InputError, match=message):
        entry_from_answers(edition, "mine", answers)


def test_a_folder_without_answers_is_refused(edition, exported):
    with pytest.raises(InputError, match=r"no file TASK\.csv .* holds hill, valley"):
        entry_from_answers(edition, "mine", exported)
    with pytest.raises(InputError, match="takes a folder"):
        entry_from_answers(edition, "mine", exported / "hill/test.csv")


def test_the_faults_of_all_tasks_are_named_at_once(edition, exported, answers):
    shutil.copy(exported / "valley/history.csv", answers / "valley.csv")
    table(answers, "hill.csv").assign(X1=0.0, X2=1.0).to_csv(answers / "hill.csv")
    with pytest.raises(InputError) as refusal:
        entry_from_answers(edition, "mine", answers)
    of_valley, of_hill = str(refusal.value).splitlines()
    assert "2 cases (2024-02-28, 2024-02-29) that test.csv has not" in of_valley
    assert "2 members (X1, X2), but needs 50" in of_hill


def test_forecasts_that_nobody_asked_for_are_counted(edition, answers):
    rows = table(answers, "valley.csv")
    extra = rows[:1].assign(init="2024-03-03 00:00:00", station="A", dim="A/24")
    pd.concat([rows, extra]).to_csv(answers / "valley.csv")
    entry, _ = entry_from_answers(edition.only(tasks=["valley"]), "mine", answers)
    assert "1 of its forecasts have no row" in entry.attempts["history"]["valley"].remark


def test_real_raw_members_rank_as_raw_does(public_data, mvpp_command, tmp_path):
    names = ["pnw-temperature", "innsbruck-tmin-rain"]  # with gaps, and standardised
    done = mvpp_command("datasets", "export", *names, "--track", "forecasts", "--out", "tasks")
    assert done.code == 0, done.err
    (tmp_path / "answers").mkdir()
    for name in names:
        shutil.copy(tmp_path / "tasks" / name / "test.csv", tmp_path / f"answers/{name}.csv")
    suggested = done.out.rpartition("Then run: mvpp ")[2].split()
    done = mvpp_command(*suggested, "--methods", "raw", "--jobs", "1")
    assert done.code == 0, done.err
    assert "not checked for leaks" in done.out.splitlines()[-1]
    assert (tmp_path / "ranking/entries/mine.json.gz").exists()
    rows = pd.read_csv(tmp_path / "ranking/ranking-by-task.csv")
    skills = rows.pivot_table("skill", ["task", "score"], "entry")
    assert len(skills) == 10 and (skills["mine"] == skills["raw"]).all()


def test_it_cannot_take_the_name_of_a_built_in(mvpp_command):
    done = mvpp_command("rank", "--ensembles", "drn=answers", "--out", "ranking")
    assert done.code == 1 and re.search("is taken|is the name of a stored entry", done.err)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_example_in_r_beats_the_biased_raw_forecasts(edition, exported, tmp_path):
    subprocess.run(["Rscript", DOCS / "examples/regression.R", exported, tmp_path], check=True)
    entry, _ = entry_from_answers(edition, "from-r", tmp_path, ["forecasts"])
    for task, found in entry.attempts["forecasts"].items():
        raw = scores_of(edition, "raw", "forecasts", task)
        assert np.mean(found.scores["energy"]) < 0.6 * np.mean(raw["energy"])
