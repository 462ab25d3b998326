"""Plugins that are unusual or broken, and options that cannot work."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import mvpp
from mvpp import InputError, stages
from mvpp._core import storage
from mvpp._core.plugins import forget_plugins
from mvpp.data import read
from mvpp.margins import Margins
from mvpp.methods.registry import method_class
from mvpp.stages.fitting import require_storable


@pytest.fixture(autouse=True)
def without_plugins():
    yield
    forget_plugins()


@pytest.fixture(scope="module")
def table():
    values = np.random.default_rng(1).normal(size=(100, 5))
    labels = {"case": np.repeat(np.arange(1, 51), 2), "dim": ["a", "b"] * 50}
    return pd.DataFrame(values, columns=["obs", "m1", "m2", "m3", "m4"]).assign(**labels)


def compared(table, methods=("ecc-q",), options=None):
    result = stages.compare(read(table), test_from="41", methods=methods, options=options, jobs=1)
    return result.comparison.evaluation


class Shifted(mvpp.Method):
    shift = 100.0

    def predict(self, task, rng):
        return task.ensemble + self.shift


class Standard(mvpp.MarginModel):
    def fit(self, train, rng):
        pass

    def predict(self, forecasts, history):
        return Margins.normal(forecasts.mean, 1.0)


def test_a_fit_that_the_constructor_assigns_is_called(table):
    @mvpp.register("assigned")
    class Assigned(Shifted):
        def __init__(self):
            self.fit = lambda train: setattr(self, "shift", 0.0)

    scores = compared(table, ["raw", "assigned"]).scores
    assert scores["assigned"]["energy"] == pytest.approx(scores["raw"]["energy"])


def test_a_plugin_may_give_a_built_in_class_another_name(table):
    mvpp.register("my-name")(method_class("raw"))
    scores = compared(table, ["raw", "my-name"]).scores
    assert scores["my-name"]["energy"] == pytest.approx(scores["raw"]["energy"])


def test_a_constructor_that_fails_is_named(table):
    def broken(self, k: int = 1):
        raise ValueError("no luck")

    mvpp.register("method")(type("Broken", (Shifted,), {"__init__": broken}))
    mvpp.register_margins("model")(type("Broken", (Standard,), {"__init__": broken}))
    with pytest.raises(InputError, match="method failed: ValueError: no luck"):
        compared(table, ["method"], {"method.k": 2})
    with pytest.raises(InputError, match="method failed: ValueError: no luck"):
        require_storable(read(table), "method")
    with pytest.raises(InputError, match="model failed: ValueError: no luck"):
        compared(table, options={"margins.model": "model"})


def test_a_summary_table_may_be_a_data_frame_and_a_bad_one_is_named(table):
    summaries = {
        "frame": lambda self: pd.DataFrame({"a": [1, 2]}),
        "raises": lambda self: 1 / 0,
    }
    for name, summary in summaries.items():
        mvpp.register_margins(name)(type("Model", (Standard,), {"summary_table": summary}))
    found = compared(table, options={"margins.grid": "frame,raises"})
    assert found.margin_tables == {"frame": {"a": [1, 2]}}
    assert "raises failed: ZeroDivisionError: division by zero" in found.notes


def test_a_model_that_fit_lets_go_of_is_storable(table, tmp_path):
    @mvpp.register("ridge")
    class LetsGo(Shifted):
        def __init__(self):
            self.model = Ridge()

        def fit(self, train):
            self.shift = self.model.fit(train.forecasts.mean, train.obs).intercept_
            self.model = None

    require_storable(read(table), "ridge")
    model = stages.fit(read(table), "ridge", test_from="41", jobs=1)
    model.save(tmp_path / "model")
    stored = stages.load(tmp_path / "model").apply(table)["all"].ensemble
    assert np.array_equal(stored, model.apply(table)["all"].ensemble)


@pytest.mark.parametrize("first_format", [False, True])
def test_a_plugins_model_is_not_given_to_its_built_in_namesake(table, tmp_path, first_format):
    mvpp.register("auto")(Shifted)
    stages.fit(read(table), "auto", test_from="41", jobs=1).save(path := tmp_path / "model")
    if first_format:
        tree = storage.load(path)
        del tree["plugged"]
        tree["problems"]["all"]["margins"] = tree["problems"]["all"]["margins"]["emos"]["fitted"]
        storage.save(tree, path)
    assert stages.load(path).apply(table)["all"].ensemble.min() > 90
    forget_plugins()
    with pytest.raises(InputError, match="a plugin's method auto, not of the built-in one"):
        stages.load(path).apply(table)


def test_a_built_in_model_is_not_given_to_a_plugin_of_its_name(table):
    options = {"margins.model": "pooled"}
    model = stages.fit(read(table), "ecc-q", test_from="41", options=options, jobs=1)
    mvpp.register_margins("pooled")(Standard)
    with pytest.raises(InputError, match="built-in margin model pooled, but a plugin has taken"):
        model.apply(table)


@pytest.mark.parametrize("option", [{"scoring.placement": "quantiles"}, {"margins.loss": "log"}])
def test_score_refuses_an_option_that_would_change_nothing(table, option):
    with pytest.raises(InputError, match="would change nothing"):
        stages.score({"mine": table}, table, options=option)


@pytest.mark.parametrize("count", ["window", "refit"])
def test_a_moving_scheme_has_limits(table, count):
    with pytest.raises(InputError, match=f"{count} must be at most 100,000,000"):
        compared(table, options={"training.scheme": "rolling", f"training.{count}": 10**30})
