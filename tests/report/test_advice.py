"""What `compare` and `score` tell their user: advice, warnings, further scores and files."""

import html
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mvpp import InputError, load_plugin, stages
from mvpp.data import Layout, read
from mvpp.evaluation.further import FURTHER_SCORES
from mvpp.report import page
from mvpp.report.advice import advice, best_row
from mvpp.report.chart import Box
from mvpp.report.further import further_summary

START = "2020-06-01"
LAYOUT = Layout(across="the site")


def table(levels=(0, 0, 0), scales=(1, 1, 1), gaps=0.0, n=260):
    """Strongly correlated errors, and a biased ensemble with too little spread."""
    rng = np.random.default_rng(0)
    signal = 2 * rng.normal(size=(n, 3))
    obs = signal + rng.multivariate_normal(np.zeros(3), 0.9 + 0.1 * np.eye(3), n)
    obs[:, 1:][rng.random((n, 2)) < gaps] = np.nan
    values = {f"m{i}": signal + 1 + 0.4 * rng.normal(size=(n, 3)) for i in range(1, 9)}
    columns = {k: (levels + v * scales).ravel() for k, v in (values | {"obs": obs}).items()}
    dates = pd.date_range("2020-01-01", periods=n).repeat(3)
    return pd.DataFrame({"date": dates, "the site": list("abc") * n} | columns)


def compared(frame, methods=("ecc-q", "schaake"), **choices):
    return stages.compare(read(frame, LAYOUT), test_from=START, methods=methods, jobs=1, **choices)


def means(summary):
    return summary.set_index(["method", "score"])["mean"].sort_index()


@pytest.mark.parametrize("placement", ["own", "quantiles"])
def test_the_gain_is_over_the_raw_members_even_where_no_row_has_them(placement):
    frame = table(gaps=0.2)
    raw = means(compared(frame, ["raw"]).summary)["raw", "energy"]
    methods = ["schaake", "raw"] if placement == "quantiles" else ["schaake"]
    result = compared(frame, methods, options={"scoring.placement": placement})
    gain = 1 - means(result.summary)["schaake", "energy"] / raw
    first, second = advice(result.comparison)[:2]
    assert "schaake has the lowest energy score" in first
    assert f"{100 * gain:.1f} % below that of the raw ensemble" in first
    assert "alone in the 90 % confidence set" in second


@pytest.mark.parametrize(
    "flags",
    [
        ["--margins", "a=logistic,*=normal", "--location", "mean + I(mean ** 2)"],
        ["--margins-grid", "logistic,pooled", "--loss", "log", "--placement", "quantiles"],
    ],
)
def test_the_advised_command_fits_the_best_row(flags, mvpp_command):
    table().to_csv(name := "it's $mine.csv", index=False)
    reading = ["--across", "the site", "--members", "m*"]
    chosen = ["--methods", "gca", "--set", "scoring.draws=1", "--test-from", START]
    printed = mvpp_command("compare", name, *reading, *flags, *chosen, "--out", "out").out
    command = printed.partition("To fit it: ")[2].splitlines()[0]
    assert command in html.unescape(Path("out/report.html").read_text())
    assert Path("out/gains.csv").exists() == ("--margins-grid" in flags)
    assert ("mvpp apply --history" in printed) == ("--method gca" in command)
    later = ["--test-from", START, "--history", name]
    assert mvpp_command(*shlex.split(command)[1:], "--test-from", START).code == 0
    assert mvpp_command("apply", "model.mvpp", name, *later, "--out", "a.nc").code == 0
    scored = stages.score({"fitted": "a.nc"}, name, LAYOUT).summary
    best = pd.read_csv("out/summary.csv").query("score == 'energy'")["mean"].min()
    assert means(scored)["fitted", "energy"] == pytest.approx(best)


def test_nothing_is_advised_where_the_raw_ensemble_is_best():
    frame = table()
    members = [f"m{i}" for i in range(1, 9)]
    perfect = frame.assign(**{name: frame["obs"] + frame[name] / 100 for name in members})
    result = stages.score({"mine": frame, "raw": perfect}, frame, LAYOUT)
    assert best_row(result.comparison) == "raw"
    assert advice(result.comparison)[0] == "Nothing beats the raw ensemble in the energy score."


@pytest.mark.parametrize("gaps", [0.0, 0.2])
@pytest.mark.parametrize(
    "options",
    [{}, {"scoring.standardise": True, "brier.threshold": 0.5, "threshold-crps.quantile": 0.5}],
)
def test_the_further_scores_are_those_of_their_names(gaps, options):
    frame, options = table(levels=(0, 1, 2), gaps=gaps), options | {"scoring.draws": 1}
    result = compared(frame, options=options)
    named = compared(frame, options=options, scores=FURTHER_SCORES).summary
    expected = means(named.query("method != 'margins'"))
    assert len(expected) == 2 * (len(FURTHER_SCORES) - bool(gaps))
    pd.testing.assert_series_equal(means(further_summary(result.comparison)), expected)
    event = result.comparison.evaluation.diagnostics["schaake"]
    brier = np.mean((event["probability"] - event["occurred"]) ** 2)
    assert brier == pytest.approx(expected["schaake", "brier"])


def test_a_report_of_data_with_gaps_has_every_exhibit_and_no_nan():
    section = compared(table(gaps=0.3)).section("Gaps")
    exhibits = {each.title: each for each in section.exhibits}
    assert {"Simple pre-ranks", "Further scores", "Reliability of an event"} <= set(exhibits)
    assert exhibits["Intervals and reliability"].rows.notna().all(axis=None)
    assert "confidence_sets.csv" in [each.name for each in section.downloads]


@pytest.mark.parametrize(
    ("shape", "score", "cause"),
    [
        ({"levels": (0, 280, 900)}, "variogram-1", "level"),
        ({"scales": (1, 1, 300)}, "energy", "small"),
    ],
)
def test_the_warning_comes_where_a_score_is_blind_to_dependence(shape, score, cause):
    frame, early = table(**shape), []

    def gain(result):
        found = means(result.summary)
        return 1 - found["schaake", score] / found["ecc-q", score]

    blind = compared(frame, scores=[score], warn=early.extend)
    (warning,) = blind.warnings
    assert early == [warning]
    assert all(word in warning for word in (score, cause, "--standardise"))
    assert stages.score({"raw": frame}, frame, LAYOUT, scores=[score]).warnings == [warning]
    seeing = compared(frame, scores=[score], options={"scoring.standardise": True})
    assert not seeing.warnings
    assert abs(gain(blind)) < gain(seeing) / 20
    assert not compared(table(), scores=[score]).warnings


def test_a_failed_write_leaves_the_earlier_outputs(tmp_path, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError(28, "No space left on device")

    (tmp_path / "summary.csv").write_text("earlier")
    monkeypatch.setattr(page, "write_page", full_disk)
    with pytest.raises(InputError, match=r"report\.html: cannot write it: No space left"):
        compared(table()).write(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_simulation_marks_our_methods_and_shares_ranks(mvpp_command):
    sizes = ["n_train=100", "n_test=50", "m=10", "scoring.draws=1", "--repetitions", 6, "--jobs", 1]
    printed = mvpp_command("run", "gaussian", *sizes, "--methods", "raw,blend", "--out", "out").out
    rows = {words[1]: words for line in printed.splitlines() if len(words := line.split()) > 2}
    assert rows["blend"][:3] == ["1", "blend", "mvpp"]
    assert int(rows["raw"][0]) > 1
    assert "mvpp" not in rows["raw"]


def test_only_the_half_that_is_ours_is_called_so():
    result = compared(table(), ["ecc-q"], options={"margins.grid": ["emos", "online"]})
    scores = result.comparison.evaluation.scores
    scores["online+ecc-q"]["energy"] = scores["emos+ecc-q"]["energy"] / 2
    assert "online+ecc-q (online is this project's own) has" in advice(result.comparison)[0]


def test_ensembles_and_scores_of_one_label_each_have_their_own_box(mvpp_command, tmp_path):
    (path := tmp_path / "copied.py").write_text(
        "import mvpp\n@mvpp.register_score('copied')\ndef copied(obs, ensemble):\n"
        "    'Energy score.'\n    return abs(ensemble.mean(1) - obs).mean(1)\n"
    )
    load_plugin(path)  # the fixture forgets it
    frame = table()
    moved = {by: frame.assign(m1=frame["m1"] + by) for by in (0, 2, 9)}
    ensembles = {"first": moved[0], "gca": moved[2], "GCA": moved[9]}
    result = stages.score(ensembles, frame, LAYOUT, scores=["energy", "copied"])
    mean, panels = means(result.summary), result.section("").opening.chart.panels
    assert [panel.title for panel in panels] == ["Energy score", "copied"]
    for score, panel in zip(["energy", "copied"], panels, strict=True):
        drawn = {panel.y.names[box.row]: box.mean for box in panel.marks if isinstance(box, Box)}
        gains = {name: mean["first", score] - mean[name, score] for name in ("gca", "GCA")}
        assert drawn == pytest.approx(gains)


def test_figures_that_leave_out_rows_say_so(monkeypatch):
    monkeypatch.setattr("mvpp.report.comparison._MOST_DRAWN", 3)
    frame = table()
    ensembles = {f"e{by}": frame.assign(m1=frame["m1"] + by) for by in range(4)}
    section = stages.score(ensembles, frame, LAYOUT, scores=["energy"]).section("")
    assert section.opening.chart.panels[0].y.names == ["e1", "e2"]
    assert "Only the best 2 are drawn." in section.opening.caption
    assert "Of the 4 rows" in section.notes[0]  # which go into each figure's caption file
