from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest

from mvpp.evaluation.simulation import make_cell
from mvpp.report.style import theme
from mvpp.studies.plan import ChartExhibit, Context, FigureExhibit
from mvpp.studies.simon2017 import compute, figures, findings
from mvpp.studies.simon2017.plan import FITTED_START, FROM_ZERO, Options

SETTING = {"d": 3, "m": 10, "n_train": 400, "n_test": 150}
BATCH = {"seed": 1, "iterations": 60, "step": 0.1, "large_sample": 30, "setting": SETTING}


@pytest.fixture(scope="module")
def tables():
    return compute.run_repetition(methods=["ecc-q", "mvn-boost", "truth"], **BATCH).tables


def test_its_scores_are_those_of_mvpp_run(tables):
    options = {
        "margins.loss": "log",
        "margins.location": "mean + harmonics(doy, 2)",
        "margins.scale": "log(sd) + harmonics(doy, 2)",
        "training.frozen": True,
    }
    cell = make_cell("seasonal", SETTING | options, methods=["truth"], scores=["energy"])
    expected = {row["method"]: row["mean"] for row in cell.run(1, 1)[0]}
    own = tables["scores"].query("placement == 'own' and score == 'energy'")
    assert own.groupby("method")["value"].mean()[list(expected)].to_dict() == pytest.approx(
        expected
    )


def test_the_large_sample_is_spared_the_cost_of_few_random_members(tables):
    skills = findings.skills(tables["scores"], "energy", "own")
    few, many = (skills["mvn-boost", FITTED_START + each] for each in ("", ", large sample"))
    # Ten random members raise the energy score of a calibrated forecast by a tenth.
    assert (100 - few.value) / (100 - many.value) == pytest.approx(1.1, abs=0.03)


def test_another_method_alone_gets_both_placements_and_no_boosting():
    tables = compute.run_repetition(methods=["gca"], **BATCH).tables
    rows = tables["scores"].query("method == 'gca'")
    assert rows.groupby("placement").size().to_dict() == {"own": 150, "quantiles": 150}
    assert tables["paths"].empty


def test_a_fit_that_met_its_limit_is_not_the_one_judged(tables):
    fits = tables["correlations"]
    assert findings.main_run(fits) == FITTED_START  # 60 steps from zero are far too few
    assert findings.main_run(fits.assign(converged=True)) == FROM_ZERO


def test_skill_is_paired_by_day_and_positive_for_the_lower_score():
    daily = np.random.default_rng(0).uniform(1, 9, 50)
    columns = {"score": "energy", "placement": "own", "run": "", "repetition": 1, "time": range(50)}
    rows = pd.concat(
        pd.DataFrame(columns | {"method": method, "value": factor * daily})
        for method, factor in (("ecc-q", 1), ("mine", 0.99))
    )
    assert findings.skills(rows, "energy", "own") == {("mine", ""): pytest.approx((1, 1, 1))}


def test_all_exhibits_are_made_and_name_their_data(tables, tmp_path, monkeypatch):
    monkeypatch.setenv("MVPP_DATA_DIR", str(tmp_path))
    options, context = Options(repetitions=1, iterations=60), Context("smoke", "paper", 1)
    for exhibit in figures.present(options, context).exhibits:
        with theme():
            given = (tables[name] for name in exhibit.tables)
            made = resolve_name(exhibit.make)(*given, **exhibit.arguments)
        if isinstance(exhibit, ChartExhibit):
            assert "simulated" in exhibit.caption
            assert made.is_boxplot
        elif isinstance(exhibit, FigureExhibit):
            assert "simulated" in made.get_suptitle()
            assert all(ax.has_data() for ax in made.axes)
        elif exhibit.name == "findings":
            assert "The fit from zero met the limit" in made["remark"][0]
            assert set(made["verdict"]) == {"not testable on these data"}
        else:
            assert all("simulated" in data for data in made["data"])
