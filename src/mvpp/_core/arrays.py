"""Array types and the memory layout that the kernels share."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

_CACHE_LINE = 64


def as_float(values: ArrayLike) -> Array:
    """`values` as float64, with masked entries as NaN; copies only where it must."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(np.float64), np.nan)
    return np.asarray(values, dtype=np.float64)


def read_only(values: NDArray) -> NDArray:
    """A view of `values` that refuses writes."""
    view = values.view()
    view.flags.writeable = False
    return view


def members_last(ensemble: ArrayLike) -> Array:
    """A `(case, member, dim)` ensemble as a contiguous, read-only `(case, dim, member)` array.

    Kernels vectorise over members. The ensembles that mvpp makes are `swapaxes(1, 2)` views of
    this layout, so for them nothing is copied. Always being read-only spares numba a second
    compilation.
    """
    return read_only(np.ascontiguousarray(as_float(ensemble).swapaxes(1, 2)))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)
