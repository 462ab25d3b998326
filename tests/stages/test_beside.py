"""Finished ensembles beside the methods of a comparison."""

import numpy as np
import pandas as pd
import pytest

from mvpp import stages
from mvpp._core.errors import InputError
from mvpp.data import Layout, read

MEMBERS = [f"m{k}" for k in range(1, 6)]
TEST_FROM = "2024-03-01"
SCORES = ["energy", "crps"]


def forecasts(leads=(24,)):
    days = pd.date_range("2024-01-01", periods=80)
    keys = pd.MultiIndex.from_product([days, ["007", "A", "B"], leads])
    table = keys.to_frame(index=False, name=["init", "station", "lead"])
    rng = np.random.default_rng(1)
    weather = rng.normal(10, 3, len(table))
    members = {name: rng.normal(weather + 1, 0.5) for name in MEMBERS}
    return table.assign(obs=rng.normal(weather, 1), **members)


@pytest.fixture(scope="module")
def dataset():
    return read(forecasts())


@pytest.fixture
def answer():
    table = forecasts()
    return table[table["init"] >= TEST_FROM].drop(columns="obs").reset_index(drop=True)


def compare(dataset, source, **settings):
    settings = {"test_from": TEST_FROM, "methods": ["raw"], "scores": SCORES, "jobs": 1} | settings
    return stages.compare(dataset, ensembles={"mine": source}, **settings)


def assert_same_scores(result, row="raw"):
    scores = result.comparison.evaluation.scores
    assert scores["mine"].keys() == scores[row].keys()
    for name, values in scores[row].items():
        np.testing.assert_allclose(scores["mine"][name], values, rtol=1e-12)


def as_r_writes(table, path):
    names = dict(zip(MEMBERS, ["X1", "X2", "X3", "X4", "X5"], strict=True))
    table = table.rename(columns=names).assign(station=table["station"].str.lstrip("0"))
    table.set_axis((table.index + 1).astype(str)).to_csv(path, quoting=2)


def shuffled(table):
    return table.sample(frac=1, random_state=1)[table.columns[::-1]]


def melted(table, **names):
    return table.melt(["init", "station", "lead"], **names)


def as_netcdf(table, path):
    rows = melted(table, var_name="member").drop(columns="lead")
    rows.set_index(["member", "station", "init"]).to_xarray().to_netcdf(path)


FORMS = {
    "R's write.csv": as_r_writes,
    "any order": lambda table, path: shuffled(table).to_csv(path),
    "numbers as names": lambda table, path: table.set_axis(
        ["init", "station", "lead", *range(5)], axis=1
    ).to_csv(path),
    "a row a member": lambda table, path: melted(table, var_name="member").to_csv(path),
    "pandas's melt": lambda table, path: shuffled(melted(table)).to_csv(path, index=False),
    "pivot_longer": lambda table, path: melted(table, var_name="name").to_csv(path, index=False),
    "no lead time": lambda table, path: table.drop(columns="lead").to_csv(path, index=False),
    "NetCDF": as_netcdf,
}


@pytest.mark.parametrize("form", FORMS)
def test_the_raw_members_get_the_scores_of_raw_in_any_form(dataset, answer, tmp_path, form):
    FORMS[form](answer, tmp_path / "mine")
    assert_same_scores(compare(dataset, tmp_path / "mine"))


@pytest.mark.parametrize(
    "options",
    [
        {"scoring.standardise": True},
        {"training.scheme": "k-fold", "training.folds": 3, "scoring.standardise": True},
        {"scoring.placement": "quantiles"},
    ],
)
def test_it_is_treated_as_the_methods_are(dataset, options):
    test_from = None if "training.folds" in options else TEST_FROM
    assert_same_scores(compare(dataset, forecasts(), test_from=test_from, options=options))


def test_several_problems_with_gaps():
    table = forecasts(leads=(24, 48)).sample(frac=0.85, random_state=1)
    table.loc[table.index[:20], "obs"] = np.nan
    dataset = read(table, Layout(gaps="partial"))
    assert len(dataset.problems) == 3
    assert_same_scores(compare(dataset, table.dropna()))
    with pytest.raises(InputError, match="it lacks the problem B; it has 007, A"):
        compare(dataset, table[table["station"] != "B"])


@pytest.mark.parametrize("name", ["", "applied.csv", "applied.nc"])
def test_what_apply_gives_has_the_scores_of_its_method(tmp_path, name):
    dataset = read(forecasts(leads=(24, 48)), Layout(across="station,lead"))
    source = stages.fit(dataset, "ecc-q", test_from=TEST_FROM).apply(dataset, test_from=TEST_FROM)
    if name:
        source.write(tmp_path / name)
    assert_same_scores(compare(dataset, tmp_path / name if name else source), "ecc-q")


def with_value(table, value):
    table.loc[4, "m3"] = value
    return table


def test_a_note_says_that_it_gets_no_support_points(dataset, answer):
    result = compare(dataset, answer, options={"scoring.placement": "support-points"})
    assert any("mine" in note and "support points" in note for note in result.notes)


FAULTS = {
    r"of the 20 test cases, it lacks 1 case \(2024-03-01\)$": lambda t: t[3:],
    r"lacks 20 cases .* it has 20 other cases \(2024-03-01 12:00": lambda t: t.assign(
        init=t["init"] + pd.Timedelta(hours=12)
    ),
    "the forecast for 2024-03-02 and the dim A is missing": lambda t: t.drop(index=4),
    "row 5: the member m3 for 2024-03-02 and the dim A": lambda t: with_value(t, np.nan),
    "row 5, column 'm3': the value is infinite": lambda t: with_value(t, np.inf),
    r"lacks 1 dim \(B\); it has 1 other dim \(C\)": lambda t: t.replace({"station": {"B": "C"}}),
    "the lead time 48 h in place of 24 h": lambda t: t.assign(lead=48),
    "it has 4 members .* needs 5 .*scoring.size": lambda t: t.drop(columns="m5"),
    "it has 6 members": lambda t: t.assign(m6=1.0),
    "it has a single forecast": lambda t: t.drop(columns=MEMBERS).assign(forecast=1.0),
    "it has a mean and an sd": lambda t: t.drop(columns=MEMBERS).assign(mean=1.0, sd=1.0),
    "duplicates of earlier ones: 61": lambda t: pd.concat([t, t[:1]]),
    "rows 1 and 61: duplicate rows": lambda t: pd.concat([t, t[:1].assign(m1=0.0)]),
    "the members may be m1, …, m5 or V1, V2": lambda t: t.assign(V1=1.0, V2=2.0),
    "cannot tell which column holds the time.*only to the data": lambda t: t.drop(columns="init"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_and_refused(dataset, answer, message):
    with pytest.raises(InputError, match=message):
        compare(dataset, FAULTS[message](answer))


@pytest.mark.parametrize("name", ["gca", "stack", "margins", "emos+gca", "=1+1"])
def test_it_cannot_pose_as_a_method(dataset, answer, name):
    with pytest.raises(InputError, match=r"is taken|cannot name an ensemble"):
        stages.compare(dataset, test_from=TEST_FROM, ensembles={name: answer})


def test_what_is_not_tested_is_named(dataset):
    table = forecasts()
    more = pd.concat([table, table[table["station"] == "A"].assign(station="Z")])
    notes = " ".join(compare(dataset, more).notes)
    assert "60 cases (2024-01-01, " in notes and "1 dim (Z)" in notes


def test_it_may_be_the_reference_and_may_stand_beside_a_grid(dataset, answer):
    summary = compare(dataset, answer, reference="mine").summary.set_index(["method", "score"])
    assert summary.loc[("ecc-q", "energy"), "dm"] > 2
    grid = compare(dataset, answer, options={"margins.grid": "normal,logistic"})
    assert_same_scores(grid, "normal+raw")
    assert "mine" not in set(grid.gains["method"])


def test_the_command_marks_it_as_the_users_and_as_unchecked(mvpp_command, tmp_path, answer):
    table = forecasts()
    table.to_csv(tmp_path / "data.csv", index=False)
    peeked = table.loc[table["init"] >= TEST_FROM, "obs"].to_numpy()
    answer.assign(**{m: peeked + k / 10 for k, m in enumerate(MEMBERS)}).to_csv(tmp_path / "a.csv")
    done = mvpp_command(
        *("compare", "data.csv", "--test-from", TEST_FROM, "--methods", "raw", "--jobs", "1"),
        *("--scores", "energy", "--ensembles", "seer=a.csv", "--out", "out"),
    )
    assert done.code == 0, done.err
    assert ["1", "seer", "you"] in [line.split()[:3] for line in done.out.splitlines()]
    assert "seer (made elsewhere, and not checked for leaks) has the lowest" in done.out
    assert "mvpp fit" not in done.out
    assert "seer" in set(pd.read_csv(tmp_path / "out/summary.csv")["method"])
    assert "not checked for leaks: seer." in (tmp_path / "out/report.html").read_text()
