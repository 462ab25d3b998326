import numpy as np
import pytest

from mvpp import InputError
from mvpp.data import Cases

ENSEMBLE = np.random.default_rng(0).normal(size=(3, 4, 2))


def test_summaries_and_formula_columns():
    times = np.array(["2019-12-30", "2019-12-31", "2020-12-30"], dtype="datetime64[D]")
    cases = Cases.from_ensemble(ENSEMBLE, obs=np.zeros((3, 2)), times=times, leads=[0, 24])
    columns = cases.columns(1)
    assert columns["mean"] == pytest.approx(ENSEMBLE[:, :, 1].mean(axis=1))
    assert columns["sd"] == pytest.approx(ENSEMBLE[:, :, 1].std(axis=1, ddof=1))
    assert columns["doy"].tolist() == [365, 1, 366]


def test_selection_keeps_cases_together_and_read_only():
    obs = np.arange(6).reshape(3, 2)
    part = Cases.from_ensemble(ENSEMBLE, obs=obs, covariates={"x": -obs})[1:]
    assert np.array_equal(part.ensemble, ENSEMBLE[1:])
    assert np.array_equal(part.covariates["x"], -part.obs)
    assert not part.obs.flags.writeable
    assert not hasattr(part.without_obs(), "obs")


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"obs": np.zeros((3, 3))}, "obs has shape"),
        ({"dims": ("a", "a")}, "different labels"),
        ({"times": np.array([3, 2, 1], dtype="datetime64[D]")}, "rising order"),
    ],
)
def test_inconsistent_arrays_are_refused(others, message):
    with pytest.raises(InputError, match=message):
        Cases.from_ensemble(ENSEMBLE, **({"obs": np.zeros((3, 2))} | others))
