import numpy as np
import pytest
from scipy.stats import binom

from mvpp.verification.binomial import binomial_range


@pytest.mark.parametrize("level", [0.6, 0.9, 0.95, 0.999])
def test_the_range_is_that_of_scipy(level):
    rng = np.random.default_rng(0)
    trials = np.ceil(10 ** rng.uniform(0, 7, 500))
    chance = np.r_[0, 1, 1 / 3, rng.random(497) ** 2]
    np.testing.assert_array_equal(
        binomial_range(level, trials, chance), binom.interval(level, trials, chance)
    )
