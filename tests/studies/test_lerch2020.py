from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mvpp.studies.boxplots.figures import draw
from mvpp.studies.boxplots.findings import fairness_remark
from mvpp.studies.lerch2020 import findings as lerch
from mvpp.studies.plan import Context
from mvpp.workflow.configuration import plan_study

ROOT = Path(__file__).parents[2]
JITTER = np.array([-0.01, 0, 0.01])


def rows(entries, **columns):
    """Three repetitions of each (method, mean, dm), in both multivariate scores."""
    return pd.DataFrame(
        columns
        | {"repetition": k, "method": method, "score": score, "mean": mean + step, "dm": dm + step}
        for method, mean, dm in entries
        for score in ("energy", "variogram-1")
        for k, step in enumerate(JITTER)
    )


def verdict(words, *tables, **arguments):
    table = lerch.findings(*tables, **arguments)
    (found,) = table["verdict"][table["claim"].str.contains(words, regex=False)]
    return found


SETTING_1 = {"setting": "gaussian", "variant": "paper", "epsilon": 1, "sigma": 0.5}
SETTING_3B = {"setting": "oscillating", "sigma": 1, "rho": 0.7, "rho0": 0.75}


def test_a_claim_is_judged_on_the_cells_that_the_paper_shows():
    shown = rows([("gca", 1, -5)], a=0.7, variant="paper", **SETTING_3B)
    other = rows([("gca", 1, 5)], a=0.2, variant="paper", **SETTING_3B)
    assert verdict("3B: GCA is worse than ECC-Q in VS", shown, other) == "reproduced"
    assert not lerch.findings(shown, other)["claim"].str.startswith("Setting 1").any()


def test_the_papers_qualifiers_count():
    far = rows([("ecc-s", 1, -3), ("schaake", 1, 9)], rho=0.25, rho0=0.75, **SETTING_1)
    near = rows([("ecc-s", 1, -0.2), ("schaake", 1, 1.5)], rho=0.5, rho0=0.75, **SETTING_1)
    assert verdict("losses of ECC-S can be detected", far, near) == "reproduced"
    assert verdict("SSh is significantly better in VS", far, near) == "partly"
    assert verdict("the more SSh gains", far, near) == "reproduced"


@pytest.mark.parametrize(("dm", "expected"), [(-4, "partly"), (4, "not reproduced")])
def test_a_claim_that_fails_is_tried_with_the_authors_scripts(dm, expected):
    text = rows([("decc", 1, 3)], a=0.7, variant="paper", **SETTING_3B)
    scripts = rows([("decc", 1, dm)], a=0.7, variant="authors-code", squared=True, **SETTING_3B)
    assert verdict("3B, ρ < ρ₀", text, scripts) == expected


@pytest.mark.parametrize(("dm", "expected"), [(-9, "reproduced"), (-1, "not reproduced")])
def test_a_sweep_is_judged_by_the_change_between_its_ends(dm, expected):
    cells = [
        rows([("gca", 1, value)], d=d, rho=0.5, rho0=0.5, **SETTING_1)
        for d, value in ((2, -2), (10, 7), (50, dm))
    ]
    assert verdict("GCA deteriorates", *cells, claims="dims") == expected


@pytest.mark.parametrize(("dm", "expected"), [(9, "misprint"), (-9, "not reproduced")])
def test_a_claim_is_a_misprint_only_if_its_correction_holds(dm, expected):
    printed = rows([("decc", 1, -9)], rho=0.75, rho0=0.25, **SETTING_1)
    meant = rows([("decc", 1, dm)], rho=0.25, rho0=0.75, **SETTING_1)
    assert verdict("dECC gains in ES, mostly", printed, meant) == expected


def test_one_rival_is_enough_to_outperform_the_schaake_shuffle():
    others = [(method, 1, -20) for method in ("raw", "emos-q", "ecc-s", "decc", "gca")]
    cell = rows([("ecc-q", 1, np.nan), ("schaake", 1, -5), *others], rho=0.5, **SETTING_1)
    assert verdict("difficult to outperform", cell) == "not reproduced"


def test_the_figures_have_the_authors_rows_and_columns():
    path, context = ROOT / "config/studies/lerch2020.yaml", Context("smoke", "paper", 1)
    (exhibit,) = [e for e in plan_study(path, None, context)[1].exhibits if e.name == "fig2"]
    cells = [
        rows([("gca", 1, 10 * rho)], rho=rho, rho0=rho0, **SETTING_1)
        for rho, rho0 in product([0.25, 0.75], repeat=2)
    ]
    top_right = draw(pd.concat(cells), **exhibit.arguments).axes[1]
    assert (top_right.get_ylabel(), top_right.get_title()) == ("ρ = 0.25", "ρ₀ = 0.75")
    assert top_right.lines[-1].get_ydata().mean() == pytest.approx(2.5)


def test_text_and_scripts_are_listed_only_where_they_disagree():
    cell = {"setting": "oscillating", "rho": 0.7, "rho0": 0.75}
    text = rows([("decc", 1, 3), ("gca", 1, -3)], variant="paper", restart=False, **cell)
    scripts = rows([("decc", 1, -3), ("gca", 1, -9)], variant="authors-code", restart=True, **cell)
    table = lerch.text_versus_scripts(text, scripts)
    assert set(zip(table["method"], table["text"], table["scripts"], strict=True)) == {
        ("dECC", "better (+3.0)", "worse (-3.0)")
    }


def test_a_challenger_meets_the_best_of_the_five_in_each_cell():
    cell = {"setting": "gaussian", "rho0": 0.5}
    first = rows([("ecc-q", 10, 0), ("gca", 8, 0), ("raw", 1, 0), ("mine", 9, 0)], rho=0.1, **cell)
    second = rows([("ecc-q", 10, 0), ("gca", 12, 0), ("mine", 9, 0)], rho=0.2, **cell)
    row = lerch.challengers(first, second).iloc[0]
    assert row.tolist() == ["mine", "energy", 2, 1, 1, 1, -12.5, -1.25, 10]


def test_this_projects_own_methods_are_marked():
    scores = rows([("ecc-q", 10, 0), ("blend", 9, 0), ("mbm", 9, 0)], setting="gaussian", rho=0.1)
    marked = {name for name in lerch.challengers(scores)["method"] if "(mvpp)" in name}
    assert [name.lower() for name in marked] == ["blend (mvpp)"]
    assert "alone has support points" in fairness_remark(["blend", "gca"], "own")
    assert "support points" not in fairness_remark(["blend", "gca"], "quantiles")
    assert not fairness_remark(["gca"], "own")
