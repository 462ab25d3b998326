"""The independent noise that simulators and sampling methods turn into members."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from mvpp._core.arrays import Array
from mvpp._core.compiled import kernel

Shape = tuple[int, int, int]
# Standard normal values of a `(case, member, dim)` shape.
Noise = Callable[[np.random.Generator, Shape], Array]


class Sampler(Protocol):
    def __call__(self, rng: np.random.Generator, count: int, noise: Noise | None = None) -> Array:
        """`count` members for each case, `(case, member, dim)`: at random, or from `noise`."""


def random_noise(rng: np.random.Generator, shape: Shape) -> Array:
    cases, size, dims = shape
    return standard_normal(rng, (cases, dims, size)).swapaxes(1, 2)


def standard_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """The very numbers of `rng.standard_normal(shape)`, which numba draws faster than NumPy."""
    if type(rng) is not np.random.Generator:  # such as a caller's RandomState
        return rng.standard_normal(shape)
    with rng.bit_generator.lock:
        return _standard_normal(rng, math.prod(shape)).reshape(shape)


@kernel
def _standard_normal(rng: np.random.Generator, count: int) -> Array:
    # A kernel that allocates nothing keeps no reference counts, and so would never release `rng`.
    values = np.empty(count)
    for i in range(count):
        values[i] = rng.standard_normal()
    return values
