"""The diagnostics of a comparison, and the exhibits made from them."""

import pickle
import subprocess
import sys
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from mvpp.data.cases import Cases
from mvpp.evaluation import diagnostics
from mvpp.evaluation.comparison import pool
from mvpp.evaluation.evaluation import evaluate
from mvpp.evaluation.procedure import make_procedure
from mvpp.evaluation.seeds import Seeds
from mvpp.report.chart import Box
from mvpp.report.colours import method_colours
from mvpp.report.comparison import comparison_section
from mvpp.report.differences import pairwise_tests, per_cent

METHODS = ["raw", "ecc-q", "gca"]


def overconfident_cases(seed, dims, n=600):
    """An ensemble whose spread is half of what its errors call for."""
    rng = np.random.default_rng(seed)
    signal = 3 * rng.normal(size=(n, len(dims)))
    return Cases.from_ensemble(
        signal[:, None] + 0.5 * rng.normal(size=(n, 19, len(dims))),
        obs=signal + rng.normal(size=signal.shape),
        dims=dims,
        times=np.datetime64("2020-01-01") + np.arange(n),
    )


@pytest.fixture(scope="module")
def comparison():
    problems = {
        "north": overconfident_cases(0, ("$a$", "b", "c")),
        "south": overconfident_cases(1, ("$a$", "b"), n=500),
    }
    procedure = make_procedure(
        {}, methods=METHODS, reference="ecc-q", scores=["crps", "energy", "dss"]
    )
    sent_to_a_worker = pickle.loads(pickle.dumps(diagnostics.calibration_diagnostics(2)))
    options = {"score_margins": True, "diagnostics": sent_to_a_worker}
    parts = [
        (evaluate(cases, 274, procedure, Seeds((1, label)), **options), cases.times[274:])
        for label, cases in problems.items()
    ]
    return pool(procedure, parts)


@pytest.fixture(scope="module")
def section(comparison):
    return comparison_section(comparison, title="Two regions", facts=[])


@pytest.fixture(scope="module")
def exhibits(section):
    return {exhibit.title: exhibit for exhibit in section.exhibits}


def test_the_report_has_its_figures(exhibits):
    for title in ("Skill scores", "Pairwise tests", "PIT histograms", "Rank histograms"):
        assert exhibits[title].chart.panels


def test_the_table_tells_calibrated_from_overconfident(exhibits):
    table = exhibits["Intervals and reliability"].rows.set_index("method")
    assert set(table.index) == {"margins", "margins of $a$", "margins of b", *METHODS}
    assert table.loc["raw", "coverage (%)"] < 70
    assert table.loc["raw", "reliability index"] > 0.4
    for method in ("margins", "ecc-q"):
        assert table.loc[method, "coverage (%)"] == pytest.approx(90, abs=3)
        assert table.loc[method, "width"] == pytest.approx(2 * 1.645, rel=0.1)
        assert table.loc[method, "reliability index"] < 0.2


def test_skill_and_pairwise_tests_agree_with_the_summary(comparison, section, exhibits):
    summary = comparison.summary().set_index(["score", "method"]).loc["energy"]
    tests = pd.read_csv(BytesIO(section.downloads[0].content))
    tests = tests.query("score == 'energy' and against == 'ecc-q'").set_index("method")
    for column in ("dm", "p_value"):
        assert tests[column].to_dict() == pytest.approx(summary[column].drop("ecc-q").to_dict())
    shown = exhibits["Skill scores in numbers"].rows.set_index("method").loc["gca", "energy"]
    skill = 1 - summary.loc["gca", "mean"] / summary.loc["ecc-q", "mean"]
    assert float(shown.split()[0]) == pytest.approx(100 * skill, abs=0.005)


def test_one_ensemble_from_elsewhere_needs_no_margins(comparison):
    found = comparison.evaluation
    alone = replace(
        found,
        scores={"ecc-q": found.scores["ecc-q"]},
        diagnostics={"ecc-q": found.diagnostics["ecc-q"]},
        treatments={},
    )
    section = comparison_section(replace(comparison, evaluation=alone), title="", facts=[])
    titles = [exhibit.title for exhibit in section.exhibits]
    assert titles == [
        "Scores, case by case",
        "Ranking",
        "Rank histograms",
        "Simple pre-ranks",
        "Intervals and reliability",
    ]
    assert "margins" not in " ".join([*section.facts, section.exhibits[1].caption]).lower()


def test_large_problems_are_sampled_and_stay_calibrated():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(300, 101, 40))
    of_ensemble = diagnostics.calibration_diagnostics(25).of_ensemble
    found = of_ensemble(values[:, 0], np.sort(values[:, 1:], axis=1), rng)
    assert found["univariate"].shape == (100, diagnostics.MOST_POOLED_DIMS)
    assert set(found["members"]) == {diagnostics.MOST_MEMBERS}
    assert found["univariate"].mean() == pytest.approx(0.5, abs=0.06)
    assert of_ensemble(values[:, 0], values[:, 1:2], rng) == {}


def test_undated_cases_get_the_test_of_the_summary(comparison):
    numbered = replace(comparison, times=np.arange(len(comparison.times)))
    summary = numbered.summary().set_index(["score", "method"]).loc["energy"]
    tests = pairwise_tests(numbered, METHODS)["energy"]
    assert tests.p_value[:, 1] == pytest.approx(summary.loc[METHODS, "p_value"].to_numpy())


def test_ranks_come_from_issue_times_so_a_copied_problem_adds_no_evidence(comparison):
    twice = pool(comparison.procedure, [(comparison.evaluation, comparison.times)] * 2)
    once = comparison.confidence_sets["energy"]
    assert twice.confidence_sets["energy"] == once
    assert once.ranks["raw"] > once.ranks["ecc-q"]


def test_a_rule_sees_each_case_in_its_observed_dims():
    rng = np.random.default_rng(0)
    obs, ensemble = rng.normal(size=(30, 5)), rng.normal(size=(30, 4, 5))
    obs[:, 1:][rng.random((30, 4)) < 0.4] = np.nan
    found = diagnostics.by_observed_dims(lambda y, x: (y * x[:, 2]).sum(axis=1), obs, ensemble)
    assert found == pytest.approx(np.nansum(obs * ensemble[:, 2], axis=1))


def test_rows_of_a_grid_take_their_methods_colours():
    colours = method_colours(["b+mine", "b+gca", "a+gca", "a+raw", "a+mine"])
    assert list(colours) == ["a+raw", "a+gca", "b+gca", "a+mine", "b+mine"]
    assert colours["a+gca"] == colours["b+gca"] == method_colours(["gca"])["gca"]
    assert len(set(colours.values())) == 3


def test_the_page_opens_well_and_needs_no_slow_import(comparison, require_good_opening, tmp_path):
    (tmp_path / "comparison").write_bytes(pickle.dumps(comparison))
    script = (
        "import pickle, sys; from mvpp.stages import Result;"
        "Result(pickle.load(open('comparison', 'rb')), [], 1).write('.');"
        "print(*{'matplotlib', 'scipy.stats', 'statsmodels'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == []
    require_good_opening(tmp_path / "report.html")


def test_the_boxplot_has_the_gains_of_the_leading_score_first(comparison, section):
    panel, scores = section.opening.chart.panels[0], comparison.evaluation.scores
    boxes = {panel.y.names[each.row]: each for each in panel.marks if isinstance(each, Box)}
    assert (panel.title, list(boxes)) == ("Energy score", ["GCA", "Raw"])
    gains = scores["ecc-q"]["energy"] - scores["raw"]["energy"]
    assert (boxes["Raw"].median, boxes["Raw"].mean) == pytest.approx(
        (np.median(gains), gains.mean())
    )


def test_blue_means_that_the_row_beats_the_column(exhibits):
    panel = exhibits["Pairwise tests"].chart.panels[0]
    good, bad = panel.y.names.index("ECC-Q"), panel.x.names.index("Raw")
    red, _, blue = bytes.fromhex(panel.marks[0].colours[good][bad][1:])
    assert blue > red + 50
    red, _, blue = bytes.fromhex(panel.marks[0].colours[bad][good][1:])
    assert red > blue + 50


def test_a_skill_is_rounded_once():
    shares = [0.12646, 0.09996, 0.01234, -0.00001]
    assert list(map(per_cent, shares)) == ["12.6", "10.0", "1.23", "0.00"]
