"""The public data sets against their reference values, and recipes as users write them."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mvpp._core.errors import InputError
from mvpp._core.registry import DATASETS
from mvpp.data import Layout, read
from mvpp.data.catalogue import Recipe, cached_datasets, open_recipe, public_datasets
from mvpp.data.checks import margin_advice, suspicions

MODELS = "CMCG,ETA,GASP,GFS,JMA,NGPS,TCWB,UKMO"
EXAMPLE = Path(__file__).parents[2] / "plugins" / "_example_dataset.py"


@pytest.fixture
def cache(public_data):
    return public_data


def test_the_downloads_are_those_of_the_list_of_sources(shared):
    listed = set()
    for sources in ("sources.csv", "more-sources.csv"):
        with (shared / "data/public" / sources).open() as file:
            listed |= {tuple(row) for row in list(csv.reader(file))[1:]}
    assert listed == {
        (name, each.name, str(each.size), each.sha256, each.url)
        for name in public_datasets()
        for each in DATASETS[name].downloads
    }


@pytest.mark.parametrize(
    ("name", "shape", "tested", "score"),
    [
        ("frankfurt-rain", (3589, 52, 5), 1073, 3.08322),
        ("magdeburg-temperature", (4426, 52, 3), 1152, 2.11490),
        ("knmi-temperature", (404, 11, 32), 116, 5.94768),
        ("glofas-discharge", (2080, 11, 12), 520, 109.8693),
        ("mjo-index", (510, 4, 9), 132, 2.27055),
        ("surfrad-solar", (1459, 1, 42), 365, 856.0736),
        ("gefcom-wind", (692, 1, 240), 326, 2.98332),
        ("gefcom-solar", (819, 1, 36), 364, 1.01246),
        ("seoul-temperature", (281, 1, 50), 162, 10.82412),
        ("nordpool-prices", (728, 8, 24), 219, 8.65995),
        ("folsom-inflow", (620, 59, 14), 206, 13.30065),
    ],
)
def test_the_tasks_have_their_cases_and_raw_energy_scores(cache, name, shape, tested, score):
    dataset = read(f"dataset:{name}", Layout(gaps="complete"))
    cases = dataset.problems["all"]
    members = cases.mean[:, None] if cases.is_single else cases.ensemble
    is_test = cases.times >= np.datetime64(dataset.test_from)
    scores = [
        np.linalg.norm(x - y, axis=1).mean() - np.linalg.norm(x[:, None] - x, axis=2).mean() / 2
        for x, y in zip(members[is_test], cases.obs[is_test], strict=True)
    ]
    assert (members.shape, is_test.sum()) == (shape, tested)
    assert np.mean(scores) == pytest.approx(score, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "layout", "tested"),
    [
        ("innsbruck-temperature", {}, 350),
        ("hannover-temperature", {}, 361),
        ("innsbruck-tmin-rain", {"valid_time": "time", "lead": 30}, 719),
        ("pnw-temperature", {"valid_time": "date", "lead": 48, "members": MODELS}, 17),
    ],
)
def test_the_others_equal_their_csv_files(cache, shared, name, layout, tested):
    file = shared / "data" / f"{name.replace('-', '_')}.csv"
    expected = read(file, Layout(**layout)).problems["all"]
    select = {"station": expected.dims} if name == "pnw-temperature" else None
    dataset = read(f"dataset:{name}", Layout(select=select))
    cases = dataset.problems["all"]
    assert cases.dims == expected.dims
    np.testing.assert_array_equal(cases.times, expected.times)
    for part in ("obs", "mean", "sd", "leads"):
        np.testing.assert_allclose(getattr(cases, part), getattr(expected, part), atol=1e-3)
    assert np.sum(cases.times >= np.datetime64(dataset.test_from)) == tested


def test_the_pacific_northwest_has_all_its_stations(cache):
    assert read("dataset:pnw-temperature").problems["all"].obs.shape == (52, 969)


@pytest.mark.parametrize("name", public_datasets())
def test_no_public_data_set_draws_a_false_warning(cache, name):
    dataset = read(f"dataset:{name}")
    warnings = suspicions(dataset.forecasts.blocks, dataset.layout)
    if name == "pnw-temperature":  # its ships report from another place each day
        assert warnings.pop().startswith("Stations move: 3EZJ9 by 534 km")
    assert warnings == []
    advice = margin_advice(dataset.problems["all"], "normal")
    is_near_zero = "margins.family" in dataset.options and name != "surfrad-solar"  # at midday
    assert len(advice) == is_near_zero


def test_flags_choose_other_leads_and_stations(cache):
    def dims(**layout):
        problems = read("dataset:knmi-temperature", Layout(**layout)).problems
        return {label: cases.dims for label, cases in problems.items()}

    assert dims(select={"lead": "1,2", "station": "De Bilt"}) == {"all": ("De Bilt/1", "De Bilt/2")}
    assert len(dims(select={"station": "De Bilt"})["all"]) == 8
    assert len(dims(select={"step": "all"})["all"]) == 4 * 48
    assert dims(by="station")["De Bilt"] == tuple(str(lead) for lead in range(6, 49, 6))
    assert len(dims(across="station")) == 8


def test_a_damaged_parsed_table_is_made_again(cache):
    before = read("dataset:mjo-index").problems["all"]
    (parsed,) = (cache / "mjo-index").glob("parsed-*")
    content = bytearray(parsed.read_bytes())
    content[len(content) // 2] ^= 0xFF
    parsed.write_bytes(content)
    np.testing.assert_array_equal(
        read("dataset:mjo-index").problems["all"].ensemble, before.ensemble
    )
    assert parsed.read_bytes() != content
    assert cached_datasets() == public_datasets()


def test_a_model_follows_its_own_leads_through_a_data_set(cache, mvpp_command):
    chosen = ["--select", "lead=24,48", "--test-from", "2011-07-01"]
    assert not mvpp_command("fit", "dataset:mjo-index", *chosen, "--out", "m", "--jobs", 1).code
    applied = mvpp_command("apply", "m", "dataset:mjo-index", *chosen[2:], "--out", "new.csv")
    assert not applied.code, applied.err
    assert len(pd.read_csv("new.csv")) == 132 * 2


class Network(Recipe):
    layout = Layout(time="init", across="station,lead", members="m*", select={"lead": "6"})

    def load(self):
        return "network.csv"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"valid_time": "valid"}, {"time": None, "valid_time": "valid"}),
        ({"mean": "a", "sd": "b"}, {"members": None, "mean": "a"}),
        ({"by": "site"}, {"by": "site", "across": ("lead",)}),
        ({"across": "lead"}, {"by": ("station",), "across": "lead"}),
        ({"select": {"station": "A"}}, {"select": {"lead": "6", "station": "A"}}),
        ({"select": {"Lead": "all"}}, {"select": None}),
    ],
)
def test_a_flag_overrides_the_recipe_and_what_it_rules_out(given, expected):
    source, layout = open_recipe(Network(), Layout(**given))
    assert source == "network.csv"
    assert {key: getattr(layout, key) for key in expected} == expected


def test_a_misspelt_name_is_corrected():
    with pytest.raises(InputError, match="did you mean 'mjo-index'"):
        read("dataset:mjo-indx")


def test_a_plugin_s_data_set_stands_wherever_a_file_does(mvpp_command, tmp_path):
    shutil.copy(EXAMPLE, "valley.py")
    plugin, one_job = ["--plugin", "valley.py"], ["--jobs", 1]
    split = ["--test-from", "2024-01-01"]
    commands = [
        ["compare", "dataset:valley", "--methods", "raw", "--out", "compared", *one_job],
        ["fit", "dataset:valley", *split, "--out", "model", *one_job],
        ["apply", "model", "dataset:valley", *split, "--out", "new.nc"],
        ["score", "ecc-q=new.nc", "raw=dataset:valley", "--observations", "dataset:valley"],
    ]
    commands[-1] += [*split, "--out", "scored"]
    for command in commands:
        result = mvpp_command(*command, *plugin)
        assert not result.code, result.err
    compared, scored = (
        pd.read_csv(tmp_path / name / "summary.csv").set_index(["score", "method"])["mean"]
        for name in ("compared", "scored")
    )
    assert scored["energy", "raw"] == pytest.approx(compared["energy", "raw"])
    assert scored["energy", "ecc-q"] < scored["energy", "raw"]
    assert "Made-up" in mvpp_command("datasets", "list", *plugin).out
    assert "cannot be fetched" in mvpp_command("datasets", "fetch", "valley", *plugin).err
    assert "valley passes" in mvpp_command("check-method", "valley.py").out
