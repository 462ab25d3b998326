from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mvpp import InputError
from mvpp.benchmark import explanations, findings
from mvpp.benchmark.edition import OFFICIAL
from mvpp.benchmark.entry import Attempt, LeakCheck
from mvpp.benchmark.entry_files import stored_entries
from mvpp.benchmark.opening import opening_words
from mvpp.benchmark.ranking import rank_entries
from mvpp.benchmark.ranking_charts import overview_chart
from mvpp.benchmark.ranking_report import write_ranking
from mvpp.benchmark.ranking_tables import ranking_table, task_table
from mvpp.benchmark.seen import OBSERVATIONS, PREDICTORS, seen_in, seen_text
from mvpp.report.chart import Box, Dots, Text
from mvpp.verification import diebold_mariano

TASKS = ["folsom-inflow", "knmi-temperature", "mjo-index", "seoul-temperature"]
EDITION = OFFICIAL.only(["history"], TASKS)


@pytest.fixture
def ranked(made_entry):
    def rank(edition=EDITION, yours=(), fields=None, **factors):
        entries = [
            made_entry(
                name,
                dict(zip(edition.tasks, own, strict=False)),
                edition,
                **(fields or {}).get(name, {}),
            )
            for name, own in ({"emos": [1] * 4} | factors).items()
        ]
        return rank_entries(edition, entries, yours)

    return rank


def test_skill_is_the_geometric_mean_with_students_interval(ranked):
    factors = [0.8, 0.9, 0.85, 0.7]
    found = ranked(good=factors).tracks["history"].standings()["good"]
    low, high = stats.ttest_1samp(np.log(factors), 0).confidence_interval()
    assert found.skill == pytest.approx(1 - stats.gmean(factors))
    assert (found.lower, found.upper) == pytest.approx((1 - np.exp(high), 1 - np.exp(low)))


def test_entries_share_a_rank_and_peers_are_tested_pair_by_pair(ranked):
    factors = {"a": [0.8, 0.81, 0.79, 0.8], "b": [0.7, 0.95, 0.75, 0.9], "c": [0.85] * 4}
    track = ranked(**factors).tracks["history"]
    ranks = {name: each.rank for name, each in track.standings().items()}
    assert ranks == {"a": 1, "b": 1, "c": 2, "emos": 3}
    logs = {name: np.log(each) for name, each in (factors | {"emos": [1] * 4}).items()}
    alike = [n for n in ("a", "c", "emos") if stats.ttest_rel(logs["b"], logs[n]).pvalue > 0.05]
    assert (track.peers("a"), track.peers("b")) == (["b"], alike)
    assert "c" in alike  # though it has another rank


def test_a_rank_that_is_owed_to_a_wide_interval_is_explained(ranked):
    (placing,) = findings.placings(ranked(yours=["wild"], a=[0.9] * 4, wild=[0.5, 3, 0.6, 2]))
    assert (
        "has rank 1 of 2 (shared with 1 other), ahead of 1 entry of higher skill only because"
        in placing
    )
    assert "place 3 of 3" in placing


def test_a_task_that_was_not_run_counts_as_the_reference_and_is_counted(ranked):
    ranking = ranked(yours=["part"], part=[0.5, "skipped", "failed"], idle=["skipped"] * 4)
    rows = ranking_table(ranking).query("score == 'energy'").set_index("entry")
    assert rows.loc["part", "skill"] == pytest.approx(1 - 0.5**0.25)
    assert rows.loc["part", ["ran", "skipped", "failed", "absent"]].tolist() == [1, 1, 1, 1]
    assert rows.loc["part", ["seconds", "miscalibration_average"]].tolist() == pytest.approx(
        [1.5, 1.8]
    )
    assert np.isnan(rows.loc["idle", "skill"])
    assert rows.loc["idle", "not_ranked"] == "it ran no task of this track"
    assert "It ran 1 task (1 skipped, 1 failed, 1 absent)" in findings.placings(ranking)[0]
    assert "place 1 of 2 by skill" in (brief := opening_words(ranking)[0])
    assert "having run 1 of 4 tasks" in brief
    by_task = task_table(ranking).query("score == 'energy' and entry == 'part'")
    assert by_task["status"].tolist() == ["ran", "skipped", "failed", "absent"]
    assert by_task["skill"].isna().tolist() == [False, True, True, True]


def test_a_score_that_an_attempt_lacks_counts_as_skipped(made_entry):
    entries = [made_entry(n, dict.fromkeys(TASKS, f), EDITION) for n, f in (("emos", 1), ("a", 2))]
    del entries[1].attempts["history"]["mjo-index"].scores["crps"]
    track = rank_entries(EDITION, entries).tracks["history"]
    assert track.standings("crps")["a"].skill == pytest.approx(1 - 2**0.75)
    assert (track.counts("a", "crps")["skipped"], track.counts("a")["skipped"]) == (1, 0)


@pytest.mark.parametrize(("horizon", "rank_of_reference"), [(1, 2), (100, 1)])
def test_on_one_task_the_confidence_set_decides_at_its_horizon(ranked, horizon, rank_of_reference):
    edition = OFFICIAL.only(["history"], ["folsom-inflow"])
    task = replace(edition.tasks["folsom-inflow"], horizon=horizon)
    edition = replace(edition, tasks={task.name: task})
    drift = 0.9 + 0.1 * np.cos(np.linspace(0, np.pi, task.test_cases))
    track = ranked(edition, a=[drift]).tracks["history"]
    scores = track.scores("energy", task.name)
    test = diebold_mariano(scores["emos"], scores["a"], variance="cosine", horizon=horizon)
    assert (test.p_value < 0.1) == (rank_of_reference == 2)
    assert track.standings()["emos"].rank == rank_of_reference
    assert track.standings()["a"].skill == pytest.approx(1 - sum(scores["a"]) / sum(scores["emos"]))


def test_degenerate_scores_give_no_wrong_number_and_a_whole_report(ranked, tmp_path):
    ranking = ranked(
        yours=["perfect", "wild"],
        emos=[1, 1, 1, 0],
        perfect=[1, 0, 1, 0],
        nearly=[1, 0.01, 1, 0],
        wild=[1e90, 1, 1e-3, 1],
    )
    track = ranking.tracks["history"]
    assert track.tasks() == TASKS[:3]
    assert "its energy on knmi-temperature is 0" in track.unranked["perfect"]
    assert "seoul-temperature" in explanations.unranked_notes(track)[-1]
    assert "nearly has a skill above 80 % on knmi-temperature" in findings.warnings(ranking)[0]
    assert list(track.standings()) == ["nearly", "emos", "wild"]
    write_ranking(ranking, tmp_path)
    assert "nan" not in (tmp_path / "ranking.csv").read_text()


def test_without_a_score_of_the_reference_nothing_is_ranked(ranked, tmp_path):
    ranking = ranked(yours=["a"], emos=["failed"] * 4, a=[1] * 4)
    assert "the reference emos has no score" in findings.placings(ranking)[0]
    write_ranking(ranking, tmp_path)
    with pytest.raises(InputError, match="needs its reference entry emos"):
        rank_entries(EDITION, [ranking.entries["a"]])


def test_an_entry_that_failed_its_leak_check_is_not_ranked_whatever_its_scores(ranked):
    failed = {"history": LeakCheck(verdict="failed", detail="it saw tomorrow")}
    ranking = ranked(fields={"sly": {"leak_checks": failed}}, sly=[0.5] * 4)
    assert ranking.caught == ["sly"]
    assert list(ranking.tracks["history"].standings()) == ["emos"]


def test_the_headline_follows_the_evidence(ranked):
    fields = {"own": {"ours": True, "informed_by_tests": True, "leak_checks": {}}}
    (clear,) = findings.headlines(ranked(fields=fields, own=[0.8] * 4, rival=[0.9] * 4))
    assert "own (mvpp) has the highest skill in the energy score over 4 tasks, 20.0 %" in clear
    for words in ("from each other entry", "informed its design", "not checked", "rival is first"):
        assert words in clear
    (unclear,) = findings.headlines(ranked(a=[0.7, 1.2, 0.9, 1]))
    assert unclear.endswith("It cannot be told from emos.")
    (lost,) = findings.headlines(ranked(a=[1.1] * 4))
    assert "no entry has a higher skill" in lost
    five = OFFICIAL.only(["history"], [*TASKS, "surfrad-solar"])
    (carried,) = findings.headlines(ranked(five, emos=[1] * 5, a=[0.99, 0.99, 0.5, 0.99, 0.99]))
    assert "Without mjo-index its skill is 1.0 %." in carried


def test_a_box_has_the_tasks_that_were_run_and_outliers_are_shown(ranked):
    edition = OFFICIAL.only(["history"], list(OFFICIAL.tasks)[:9])
    factors = [0.9, 0.91, 0.92, 0.93, 0.94, 0.5, 3, "skipped", "failed"]
    (panel,) = overview_chart(ranked(edition, emos=[1] * 9, a=factors), "").panels
    row = panel.y.names.index("a")
    (box,) = [mark for mark in panel.marks if isinstance(mark, Box) and mark.row == row]
    assert (box.low, box.median, box.high) == pytest.approx((6, 8, 10))
    assert box.mean == pytest.approx(100 * (1 - np.prod(factors[:7]) ** (1 / 9)))
    dots = [x for mark in panel.marks if isinstance(mark, Dots) for x in mark.x]
    assert dots == pytest.approx([50]) and panel.x.end > 50
    assert [(mark.y, mark.text) for mark in panel.marks if isinstance(mark, Text)] == [(row, "◂")]


def test_a_margin_model_takes_no_part_where_the_margins_are_equal(made_entry):
    edition = OFFICIAL.only(["dependence"], TASKS[:1])
    entries = [
        made_entry("gca", {TASKS[0]: 1}, edition),
        made_entry("model", {}, edition, margins="model"),
        made_entry("idle", {TASKS[0]: "skipped"}, edition, margins="emos", method="idle"),
    ]
    ranking = rank_entries(edition, entries, ["model", "idle"])
    (note,) = explanations.unranked_notes(ranking.tracks["dependence"])
    assert note.startswith("idle is not ranked")
    assert "model takes no part" in findings.placings(ranking)[0]
    assert ranking.nowhere == ["idle"]


@pytest.mark.parametrize(
    ("texts", "brief"),
    [
        (["no shared predictors"], "no shared predictors"),
        (["forecasts", ""], "shared predictors, not stated"),
        (["margins: history; method: past observations"], "shared predictors, past observations"),
        (
            ["no shared predictors", "margins: no shared predictors; method: past observations"],
            "past observations, no shared predictors",
        ),
    ],
)
def test_what_an_entry_saw_is_all_that_either_half_saw_on_any_task(texts, brief):
    assert seen_text(seen_in(Attempt(status="ran", sees=text) for text in texts)) == brief


def test_the_stored_entries_are_all_ranked_on_all_tasks_without_a_warning():
    ranking = rank_entries(OFFICIAL, stored_entries())
    assert findings.warnings(ranking) == []
    assert ranking.tracks["history"].unranked == {}
    for track in ranking.tracks.values():
        for score in track.track.scores:
            assert track.tasks(score) == list(track.track.tasks)
        seen = seen_in(attempt for name in track.ranked for attempt in track.finished(name))
        allowed = {PREDICTORS} if track.track.name == "forecasts" else {PREDICTORS, OBSERVATIONS}
        assert seen == allowed
