import itertools

import numpy as np
import pandas as pd
import pytest

STATIONS = ["02014", "St. Gallen", "Zürich"]


@pytest.fixture
def long():
    """14 days at 3 stations. Each value spells its place: day × 100 + station × 10 + member."""
    rows = [
        {
            "date": f"2020-01-{day:02}",
            "station": STATIONS[station],
            "obs": day * 100 + station * 10 - 0.25,
            **{f"m{member}": day * 100 + station * 10 + member + 0.5 for member in (1, 2, 3)},
        }
        for day, station in itertools.product(range(1, 15), range(3))
    ]
    return pd.DataFrame(rows)


@pytest.fixture
def assert_clean():
    """Asserts that a data set holds just what `long` does, on these `days`."""

    def check(dataset, days=range(1, 15)):
        (cases,) = dataset.problems.values()
        days = np.array(days)
        place = days[:, None] * 100 + np.arange(3) * 10
        assert cases.dims == tuple(STATIONS)
        np.testing.assert_array_equal(cases.times, np.datetime64("2019-12-31") + days)
        np.testing.assert_array_equal(cases.obs, place - 0.25)
        np.testing.assert_array_equal(cases.ensemble, place[:, None] + [[1.5], [2.5], [3.5]])

    return check


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
