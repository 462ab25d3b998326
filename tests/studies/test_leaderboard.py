import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mvpp import InputError
from mvpp.studies.leaderboard import findings
from mvpp.studies.leaderboard.estimates import gains, in_cells, over_cells, shared_ranks
from mvpp.workflow.__main__ import execute
from mvpp.workflow.benchmark import Workflow

SMALL = """
methods: [independent, gca, mvn-constant, blend, auto, truth]
repetitions: 2
options: {m: 8, d: 2, n_train: 60, n_test: 30, scoring.draws: 1}
cells:
  Steady: {setting: gaussian, options: {rho: 0.1, rho0: 0.9}}
  Drifting: {setting: periodic, options: {training.window: 40}}
margins: {stack: [gca]}
ablation: {shrinkage: {blend.without: [identity]}}
"""


def table(values, columns):
    """From `(cell, repetition, method)`."""
    index = pd.MultiIndex.from_product(map(range, values.shape[:2]), names=["cell", "repetition"])
    return pd.DataFrame(values.reshape(len(index), -1), index, columns)


def test_skill_is_the_share_of_the_references_mean_score():
    means = table(np.array([[[1.0, 1.0], [3.0, 2.0]], [[10, np.nan], [10, np.nan]]]), ["ref", "a"])
    rows = means.rename_axis(columns="method").stack().rename("mean").reset_index()
    skill = gains(rows.assign(score="energy"), "energy", "ref")
    assert in_cells(skill)[0].at[0, "a"] == 25
    assert findings.standings(skill).at["a", "skill"] == 12.5  # 0 where it does not apply


def test_the_intervals_are_students_and_welchs():
    rng = np.random.default_rng(0)
    first, second = rng.normal(1, 1, 6), rng.normal(5, 4, 6)
    values = table(np.array([first, second])[..., None], ["a"])
    mean, half = (each.at[0, "a"] for each in in_cells(values))
    np.testing.assert_allclose(
        [mean - half, mean + half], stats.ttest_1samp(first, 0).confidence_interval()
    )
    mean, half = (each["a"] for each in over_cells(values))
    of_sum = stats.ttest_ind(first, -second, equal_var=False).confidence_interval()
    np.testing.assert_allclose([mean - half, mean + half], np.array(of_sum) / 2)


def test_equal_methods_share_a_rank_however_much_the_cells_differ():
    rng, kept, apart = np.random.default_rng(1), 0, 0
    for _ in range(100):
        by_cell = 50 * rng.standard_normal((12, 1, 4))
        values = by_cell - by_cell.mean(axis=0) + rng.standard_normal((12, 5, 4)) - [0, 0, 0, 1.5]
        ranks = shared_ranks(table(values, list("abcd")))
        kept += (ranks[list("abc")] == 1).all()
        apart += ranks["d"] > ranks[list("abc")].min()
    assert 81 <= kept <= 99  # 90, give or take three standard errors
    assert apart == 100


def test_methods_that_differ_only_in_how_they_break_ties_share_a_rank():
    rng = np.random.default_rng(2)
    values = np.zeros((12, 5, 3))
    values[:2, :, 1] = -rng.uniform(0.03, 0.07, (2, 5))  # per cent, in the cells with point masses
    values[:, :, 2] = -rng.uniform(0.03, 0.07, (12, 5))
    energy, expected = (
        table(values, ["ecc-q", "ecc-r", "worse"]),
        {"ecc-q": 1, "ecc-r": 1, "worse": 2},
    )
    assert shared_ranks(energy).to_dict() == expected
    assert shared_ranks(7 * energy, energy).to_dict() == expected  # as in the variogram score
    assert shared_ranks(7 * energy)["ecc-r"] == 2


@pytest.fixture
def study(mvpp_command):
    mvpp_command("init", ".")
    shutil.rmtree("config/studies")
    Path("config/studies").mkdir()
    Path("config/studies/leaderboard.yaml").write_text(SMALL)
    return lambda **changes: Workflow({"leaderboard": changes}).studies["leaderboard"]


def orders(study):
    return [
        study.compute(analysis, batch).order
        for analysis in study.analyses
        for batch in study.batches[analysis.name]
    ]


def test_one_set_of_fits_gives_each_view_and_plugins_of_four_kinds_join_it(study):
    built_in = orders(study())
    for kind in ("", "_margins", "_score", "_setting"):
        shutil.copy(f"plugins/_example{kind}.py", f"plugins/mine{kind}.py")
    board = study()
    assert set(built_in) < set(orders(board))
    summaries = [name for name in board.exhibits if "summaries" in board.exhibit_paths(name)[0]]
    presenting = board.exhibit(*summaries, "views")
    for order in [*orders(board), board.join(*board.tables).order, presenting.order]:
        execute(order)

    def read(name):
        return pd.read_csv(f"results/leaderboard/{name}.csv")

    placed = read("tables/placed").query(
        "score == 'crps' and not method.str.contains('+', regex=False)"
    )
    crps = placed.groupby(["cell", "repetition"])["mean"]
    np.testing.assert_allclose(crps.max(), crps.min(), atol=1e-9, rtol=0)
    assert not read("tables/scores").duplicated(["cell", "repetition", "method", "score"]).any()

    published = read("summaries/leaderboard").set_index("method")
    rows = {"Auto (ours)", "Stack (ours) + GCA", "debiased + ECC-Q", "Stack (ours) + error-shuffle"}
    assert rows < set(published.index)
    assert (published["cells"] == 3).all()
    assert (published["crps-range ±"].drop("ECC-Q") > 0).all()
    assert published["ES rank"].isna().to_dict() == {row: row == "Truth" for row in published.index}

    alone = set(read("summaries/dependence-alone")["method"])
    assert {"ECC-Q ‡", "error-shuffle ‡", "GCA", "Blend (ours)", "Truth"} < alone
    assert not any("+" in row or "Auto" in row for row in alone)
    assert "shared-error" in set(read("summaries/which-method-when")["situation"])
    fitted = read("summaries/treatments").set_index("method")["margins fitted, rolling"]
    assert (fitted["GCA"], fitted["MVN constant"]) == ("every case", "every 20 cases")
    seen = read("summaries/treatments").set_index("method")["margins see"]
    assert (seen["GCA"], seen["Auto (ours)"]) == ("no shared predictors", "history")
    assert "--information forecasts or history" in read("summaries/headline")["text"].iloc[-1]
    assert "all-boxplots" not in board.exhibits


def test_the_placement_cannot_be_overridden(study):
    with pytest.raises(InputError, match=r"options: scoring\.placement cannot be set"):
        study(options={"scoring.placement": "quantiles"})
