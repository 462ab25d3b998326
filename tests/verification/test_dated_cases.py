"""The tests, intervals and ranks that `compare`, `score` and `run` give on dated cases."""

from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from mvpp import InputError, stages
from mvpp.data import Layout, read
from mvpp.evaluation.simulation import make_cell
from mvpp.studies.stored_comparisons import from_frames, to_frames
from mvpp.verification import diebold_mariano, model_confidence_set, skill_score


def ensemble(keys, errors):
    """Observations of 0 with two equal members, so that the CRPS is the size of `errors`."""
    return keys.assign(obs=0.0, m1=errors, m2=errors)


def runs(n, leads=(24,), every="24h"):
    dates = pd.date_range("2020-01-01", periods=n, freq=every)
    return pd.DataFrame({"init": dates.repeat(len(leads)), "lead": np.tile(leads, n)})


def scored(keys, old, new, layout=None, **options):
    frames = {"old": ensemble(keys, old), "new": ensemble(keys, new)}
    return stages.score(frames, frames["old"], layout, scores=["crps"], options=options)


def exhibit(result, title):
    return next(each for each in result.section("").exhibits if each.title == title)


def skill_shown(result):
    text = exhibit(result, "Skill scores in numbers").rows.set_index("method").loc["new", "crps"]
    return [float(word.strip("(,)")) for word in text.split()]


@pytest.mark.parametrize("options", [{}, {"scoring.tests": "newey-west"}])
def test_test_skill_and_rank_agree_when_the_number_of_stations_changes(options):
    """The new method gains much on each fifth day, when 20 stations report, and else loses."""
    rng, days = np.random.default_rng(0), runs(300)
    keys = pd.concat(
        [days.assign(station="s0"), *(days[::5].assign(station=f"s{n}") for n in range(1, 20))]
    )
    is_busy = keys["init"].isin(days["init"][::5]).to_numpy()
    old = rng.uniform(0.9, 1.1, len(keys))
    result = scored(keys, old, old * np.where(is_busy, 0.55, 1.2), Layout(by="station"), **options)
    value, lower, _ = skill_shown(result)
    assert value == pytest.approx(34, abs=1)
    assert lower > 0
    assert result.ranks.set_index("method")["rank"].to_dict() == {"new": 1, "old": 2}
    pairs = pd.read_csv(BytesIO(result.section("").downloads[0].content))
    for tests in (result.summary, pairs):
        test = tests.set_index("method").loc["new"]
        assert test["dm"] > 0
        assert test["p_value"] < 0.05


@pytest.mark.parametrize(
    ("leads", "every", "horizon"),
    [((24, 720), "24h", 30), ((24, 246), "12h", 21), ((24, 720), "168h", 5), ((1, 6), "24h", 1)],
)
def test_the_horizon_is_the_longest_lead_in_runs(leads, every, horizon):
    old, new = np.random.default_rng(1).uniform(1, 2, (2, 150, 2))
    result = scored(runs(150, leads, every), old.ravel(), new.ravel())
    assert result.comparison.inference.horizon == horizon
    pair, how = (old.mean(axis=1), new.mean(axis=1)), {"variance": "cosine", "horizon": horizon}
    test, skill = diebold_mariano(*pair, **how), skill_score(*pair, **how)
    assert result.summary["p_value"].iloc[1] == pytest.approx(test.p_value)
    shares = [skill.value, skill.lower, skill.upper]
    assert skill_shown(result) == pytest.approx(100 * np.array(shares), abs=0.05)
    found = model_confidence_set(dict(zip(("old", "new"), pair, strict=True)), **how)
    assert result.ranks.set_index("method")["p_value"].to_dict() == pytest.approx(found.p_values)
    assert "cosine" in exhibit(result, "Pairwise tests").caption


def test_the_horizon_survives_gaps_separate_leads_and_stored_tables(tmp_path):
    keys = runs(400, (24, 240))
    keys = keys[keys["init"].dt.month != 7]
    rng = np.random.default_rng(2)
    frame = keys.assign(**{name: rng.normal(size=len(keys)) for name in ("obs", "m1", "m2", "m3")})
    dataset = read(frame, Layout(by="lead"))
    found = stages.compare(dataset, test_from="2020-04-01", methods=["raw"], jobs=1).comparison
    assert found.inference.horizon == 10
    to_frames(found.evaluation, found.times)["cases"].to_parquet(path := tmp_path / "a.parquet")
    cases = pd.read_parquet(path)
    assert from_frames({"cases": cases})[0].longest_lead == 240
    assert from_frames({"cases": cases.drop(columns="longest_lead")})[0].longest_lead == 0


def test_the_earlier_procedures_and_the_horizon_are_options():
    old, new = np.random.default_rng(3).uniform(1, 2, (2, 150))
    result = scored(runs(150, (720,)), old, new, **{"scoring.tests": "newey-west"})
    test, skill = diebold_mariano(old, new, variance="newey-west"), skill_score(old, new)
    assert result.summary["dm"].iloc[1] == pytest.approx(test.statistic)
    assert skill_shown(result)[1] == pytest.approx(100 * skill.lower, abs=0.05)
    assert result.comparison.confidence_sets["crps"] == model_confidence_set(
        {"old": old, "new": new}
    )
    assert "bootstrap" in exhibit(result, "Skill scores").caption
    given = scored(runs(150), old, new, **{"scoring.horizon": 40}).summary["dm"].iloc[1]
    assert given == pytest.approx(
        diebold_mariano(old, new, variance="cosine", horizon=40).statistic
    )
    with pytest.raises(InputError, match="horizon must be a whole number"):
        scored(runs(150), old, new, **{"scoring.horizon": 0})


@pytest.mark.parametrize(
    ("setting", "options", "how"),
    [
        ("seasonal", {}, {"variance": "cosine", "horizon": 2}),
        ("seasonal", {"scoring.tests": "newey-west"}, {"variance": "newey-west"}),
        ("gaussian", {}, {"variance": "hln"}),
    ],
)
def test_a_simulation_is_tested_as_its_cases_call_for(setting, options, how):
    sizes = {"d": 2, "m": 5, "n_train": 50, "n_test": 8}  # so few that the horizon counts
    cell = make_cell(setting, sizes | options, methods=["ecc-q", "raw"], scores=["energy"])
    rows, result = cell.evaluate(1, 1)
    expected = diebold_mariano(*(result.scores[row]["energy"] for row in ("ecc-q", "raw")), **how)
    assert rows[1]["p_value"] == pytest.approx(expected.p_value)
    assert any("only 8 issue times" in note for note in cell.run(1, 1)[1]) == (
        setting == "seasonal"
    )


@pytest.mark.parametrize(
    ("n", "memory", "words"), [(60, 0.0, "only 60"), (200, 0.98, "of new"), (200, 0.5, None)]
)
def test_a_series_that_is_short_for_its_memory_gets_a_warning(n, memory, words, mvpp_command):
    drift = signal.lfilter([1], [1, -memory], np.random.default_rng(4).normal(size=n))
    for name, errors in {"old": np.full(n, 50.0), "new": 50 + drift}.items():
        ensemble(runs(n), errors).to_csv(f"{name}.csv", index=False)
    printed = mvpp_command("score", "old.csv", "new.csv", "--scores", "crps", "--out", "out").err
    for text in (printed, Path("out/report.html").read_text()):
        assert ("surer than they are" in text) == bool(words)
        assert words is None or words in text
