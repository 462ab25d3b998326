import sys

import numpy as np
import pytest

from mvpp._core.noise import standard_normal

MAKERS = {
    "default": np.random.default_rng,
    "Mersenne twister": lambda seed: np.random.Generator(np.random.MT19937(seed)),
    "legacy": np.random.RandomState,
}


@pytest.mark.parametrize("maker", MAKERS)
@pytest.mark.parametrize("shape", [(0, 3), (1,), (2000, 5, 50)])
def test_normal_numbers_are_numpys_and_leave_the_generator_where_it_would(maker, shape):
    # The largest shape has over a hundred values from the tail, which has its own algorithm.
    ours, numpys = MAKERS[maker](3), MAKERS[maker](3)
    assert np.array_equal(standard_normal(ours, shape), numpys.standard_normal(shape))
    assert ours.random() == numpys.random()


def test_the_generator_is_released():
    rng = np.random.default_rng(1)
    standard_normal(rng, (2,))  # compiling may hold on to it
    references = sys.getrefcount(rng)
    standard_normal(rng, (2,))
    assert sys.getrefcount(rng) <= references
