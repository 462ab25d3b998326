"""Agreement with R's scoringRules."""

import json

import pytest
from numpy.testing import assert_allclose

from mvpp import scores


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference/core/scores_and_reordering.json").read_text())


@pytest.mark.parametrize(
    ("key", "score", "options"),
    [
        ("crps", scores.crps, {}),
        ("energy", scores.energy, {}),
        ("variogram_p1", scores.variogram, {"p": 1}),
        ("variogram_p05", scores.variogram, {"p": 0.5}),
    ],
)
def test_scores_agree_with_r(reference, key, score, options):
    ours = score(reference["obs"], reference["ensemble"], **options)
    assert_allclose(ours, reference[key], rtol=0, atol=1e-9)


def test_weighted_variogram_agrees_with_r(reference):
    weights = reference["pair_weights"]
    ours = scores.variogram(reference["obs"], reference["ensemble"], weights=weights)
    assert_allclose(ours, reference["variogram_p05_weighted"], rtol=0, atol=1e-9)
