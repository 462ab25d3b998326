"""The entries that come with mvpp are whole, and are what today's code gives.

If a change makes them stale, write them again as CONTRIBUTING.md says.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mvpp
from mvpp import stages
from mvpp.benchmark.attempts import attempt
from mvpp.benchmark.contenders import built_in_contenders
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.entry_files import STORED, require_fit, stored_entries
from mvpp.benchmark.ranking import rank_entries
from mvpp.benchmark.ranking_tables import ranking_table

ROOT = Path(__file__).parents[2]
CONTENDERS = {each.name: each for each in built_in_contenders()}
# The networks train in single precision, so their digits differ between processors.
NETWORKS = ("bqn", "drn", "cgm", "flow")
# Each other entry on the smallest task, and then tasks with bounds, gaps or a single forecast.
RECOMPUTED = [(name, "history", "mjo-index") for name in CONTENDERS if name not in NETWORKS] + [
    ("emos", "forecasts", "pnw-temperature"),
    ("emos", "history", "gefcom-solar"),
    ("auto", "forecasts", "folsom-inflow"),
    ("online", "forecasts", "seoul-temperature"),
    ("schaake", "forecasts", "innsbruck-tmin-rain"),
    ("gca", "dependence", "frankfurt-rain"),
    ("ecc-q", "dependence", "nordpool-prices"),
    ("analog-errors", "dependence", "glofas-discharge"),
]
FIFTH_DIGIT = 1e-4


@pytest.fixture(scope="module")
def stored():
    return {entry.name: entry for entry in stored_entries()}


def test_every_built_in_model_has_tried_every_task_of_the_tracks_that_fit_it(stored):
    assert set(stored) == set(CONTENDERS)
    for name, entry in stored.items():
        require_fit(entry, OFFICIAL, STORED)
        contender = CONTENDERS[name]
        tracks = {t.name: set(t.tasks) for t in OFFICIAL.tracks.values() if contender.fits(t)}
        assert {track: set(tried) for track, tried in entry.attempts.items()} == tracks
        verdicts = {track: check.verdict for track, check in entry.leak_checks.items()}
        assert verdicts == dict.fromkeys(tracks, "passed")
        assert (entry.ours, entry.informed_by_tests) == (
            contender.ours,
            contender.informed_by_tests,
        )
        assert entry.commit and not entry.commit.endswith("modified") and not entry.options


def test_the_readme_and_the_manual_quote_their_ranking(stored):
    table = ranking_table(rank_entries(OFFICIAL, stored.values()))
    assert table[["skill", "lower", "upper", "rank"]].notna().all(axis=None)
    leading = table[table["score"] == table["track"].map(lambda t: OFFICIAL.tracks[t].scores[0])]
    texts = {
        (row.track, row.entry, "{:.1f} ({:.1f} to {:.1f})".format(*np.multiply(100, row[4:7])))
        for row in leading.itertuples()
    }
    readme, manual = ((ROOT / page).read_text() for page in ("README.md", "docs/benchmark.md"))
    quoted = []
    for line in re.findall(r"^\| `.*% \(.*$", readme, re.MULTILINE):
        cells = re.findall(r"`([\w-]+)`, (\S+ % \(.*?\))", line)
        quoted += [(line.split("`")[1], *cell) for cell in cells]
    for line in re.findall(r"^\| \[?`.*\d\) \|$", manual, re.MULTILINE):
        cells = line.strip("| ").split(" | ")[1:]
        tracks = ["forecasts", "history"] if len(cells) == 2 else ["dependence"]
        quoted += [(t, line.split("`")[1], cell) for t, cell in zip(tracks, cells, strict=True)]
    assert len(quoted) == 28
    assert {(*key, text.replace("−", "-").replace(" %", "")) for *key, text in quoted} <= texts


def test_they_are_small_enough_to_ship():
    assert sum(path.stat().st_size for path in STORED.iterdir()) < 20e6


@pytest.mark.parametrize(("name", "track", "task"), RECOMPUTED)
def test_they_are_not_stale(public_data, stored, name, track, task):
    then = stored[name].attempts[track][task]
    now = attempt(OFFICIAL, CONTENDERS[name], OFFICIAL.tracks[track], OFFICIAL.tasks[task])
    assert (now.status, list(now.scores)) == (then.status, list(then.scores))
    for score, values in now.scores.items():
        np.testing.assert_allclose(values, then.scores[score], rtol=FIFTH_DIGIT, err_msg=score)


@pytest.mark.parametrize(
    ("name", "track", "task", "words"),
    [
        ("schaake", "history", "mjo-index", "--methods schaake"),
        ("online", "forecasts", "knmi-temperature", "--margins online --methods ecc-q"),
        ("emos", "history", "hannover-temperature", "--methods gca --placement quantiles"),
        (
            "ecc-q",
            "dependence",
            "nordpool-prices",
            "--margins online --methods ecc-q --placement quantiles --set scoring.size=50",
        ),
    ],
)
def test_an_entry_equals_mvpp_compare(public_data, mvpp_command, stored, name, track, task, words):
    scores = stored[name].attempts[track][task].scores
    done = mvpp_command(
        *f"compare dataset:{task} {words} --set scoring.draws=3 --out out".split(),
        *("--information", OFFICIAL.tracks[track].information, "--scores", ",".join(scores)),
    )
    assert done.code == 0, done.err
    method = words.partition("--methods ")[2].split()[0]
    means = pd.read_csv("out/summary.csv").set_index(["method", "score"])["mean"]
    for score, values in scores.items():
        assert means[method, score] == pytest.approx(np.mean(values), rel=1e-5)


def test_a_comparison_names_the_version_and_the_tasks_fingerprint(public_data, stored, tmp_path):
    result = stages.compare("dataset:mjo-index", methods=["ecc-q"], scores=["energy"])
    by_case = result.to_xarray()["energy"].sel(row="ecc-q")
    expected = stored["emos"].attempts["history"]["mjo-index"].scores["energy"]
    assert [float(f"{value:.5g}") for value in by_case.to_numpy()] == expected
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert OFFICIAL.tasks["mjo-index"].fingerprint in page and mvpp.__version__ in page
