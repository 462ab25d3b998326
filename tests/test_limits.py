"""Every count among the options has a limit, and the manual states it."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

from mvpp import InputError, studies
from mvpp._core.registry import MARGIN_MODELS, METHODS, SETTINGS
from mvpp.data.schemes import Scheme
from mvpp.evaluation.procedure import ScoringOptions
from mvpp.evaluation.simulation import make_cell
from mvpp.studies.boxplots.plan import Grid

# These only bound something that the data bound too.
HARMLESS = {"order", "truncation", "trial_cases"}
NEEDS = {"training.window": "rolling", "training.refit": "rolling", "training.folds": "k-fold"}
PAGE = (Path(__file__).parents[1] / "docs" / "limits.md").read_text()


def counts(kind):
    parameters = inspect.signature(kind).parameters
    found = [key for key, each in parameters.items() if re.search(r"\bint\b", str(each.annotation))]
    return [key for key in found if key not in HARMLESS]


def all_counts():
    for name in METHODS.built_in():
        yield from ((f"{name}.{key}", name, {}) for key in counts(METHODS[name]))
    for name in MARGIN_MODELS.built_in():
        for key in counts(MARGIN_MODELS[name]):
            yield f"{name}.{key}", "gca", {"margins.model": name}
    yield from ((f"scoring.{key}", "gca", {}) for key in counts(ScoringOptions))
    for key in (f"training.{key}" for key in counts(Scheme)):
        yield key, "gca", {"training.scheme": NEEDS[key]}
    yield from ((key, "gca", {}) for key in counts(SETTINGS["gaussian"]))


@pytest.mark.parametrize(("key", "method", "others"), list(all_counts()))
def test_a_count_of_a_billion_is_refused_with_the_manuals_limit(key, method, others):
    with pytest.raises(InputError, match="must be at most") as refusal:
        make_cell("gaussian", others | {key: 10**9}, methods=[method])
    limit = re.search(r"at most ([\d,]+\d)", str(refusal.value))[1]
    assert any(f"`{key}`" in row and f"| {limit}" in row for row in PAGE.splitlines())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--repetitions", 10**9], "100000"),
        (["--jobs", 10**9], "1024"),
        (["scoring.size=100000"], "cases × size × dims must be at most 250,000,000"),
    ],
)
def test_the_command_refuses_too_much(mvpp_command, arguments, message):
    result = mvpp_command(
        "run", "gaussian", "--methods", "gca", "--jobs", 1, "--out", "out", *arguments
    )
    assert result.code != 0 and message in result.err


def integers(schema, key=None):
    if isinstance(schema, dict):
        if schema.get("type") == "integer":
            yield key, schema.get("maximum")
        for name, part in schema.items():
            yield from integers(part, key if name in ("items", "anyOf") else name)
    elif isinstance(schema, list):
        for part in schema:
            yield from integers(part, key)


@pytest.mark.parametrize(
    "study", [each.name for each in pkgutil.iter_modules(studies.__path__) if each.ispkg]
)
def test_every_count_of_a_study_has_a_limit_that_the_manual_states(study):
    schema = importlib.import_module(f"mvpp.studies.{study}.plan").Options.model_json_schema()
    name = "lerch2020" if study == "boxplots" else study
    (row,) = [row for row in PAGE.splitlines() if f"`{name}` |" in row]
    limits = {limit for key, limit in integers(schema) if key not in HARMLESS}
    assert limits == {int(n.replace(",", "")) for n in re.findall(r" (\d[\d,]*)", row)}


def test_a_grid_is_counted_before_it_is_laid_out():
    values = list(range(1000))
    grid = Grid(setting="gaussian", cells=[{"m": values, "d": values, "n_test": values}])
    with pytest.raises(InputError, match="number of cells must be at most 10,000"):
        grid.combinations()
