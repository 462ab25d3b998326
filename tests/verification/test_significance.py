import json

import numpy as np
import pytest

from mvpp.verification import diebold_mariano
from mvpp.verification.significance import newey_west_bandwidth


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference/core/diebold_mariano.json").read_text())


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("hln_h1", {}),
        ("hln_h3", {"horizon": 3}),
        ("hln_h3_bartlett", {"horizon": 3, "variance": "bartlett"}),
    ],
)
def test_corrected_test_agrees_with_r(reference, key, options):
    test = diebold_mariano(reference["reference_scores"], reference["candidate_scores"], **options)
    assert test.statistic == pytest.approx(reference[key]["statistic"], abs=1e-9)
    assert test.p_value == pytest.approx(reference[key]["p_value"], abs=1e-9)
    assert test.fallback is None


def test_newey_west_agrees_with_r(reference):
    first, second = np.array([reference["reference_scores"], reference["candidate_scores"]])
    expected = reference["newey_west_1994"]
    test = diebold_mariano(first, second, variance="newey-west")
    centred = first - second - np.mean(first - second)
    assert newey_west_bandwidth(centred) == pytest.approx(expected["bandwidth"], abs=1e-9)
    assert test.lag == expected["lag"]
    assert test.statistic == pytest.approx(expected["statistic"], abs=1e-9)
