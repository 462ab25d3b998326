"""The correlation matrices that `blend` mixes."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from mvpp._core.arrays import Array, Indices
from mvpp._core.compiled import kernel
from mvpp._core.correlation import correlation, to_correlation

Candidate = Literal["identity", "long-run", "recent", "ensemble", "smoothed"]


def from_scores(scores: Array, decay: float) -> Array:
    """Entry `n` is the exponentially weighted correlation of the first `n` normal scores."""
    padded = np.vstack([np.zeros_like(scores[:1]), scores])
    return to_correlation(_accumulate(padded[:, :, None] * padded[:, None, :], decay))


def from_members(ensembles: Sequence[Array], decay: float) -> dict[str, Array]:
    """For consecutive periods: each case's ensemble correlation, and its smoothed version."""
    own = np.concatenate([correlation(ensemble) for ensemble in ensembles])
    return {"ensemble": own, "smoothed": to_correlation(_accumulate(own, decay))}


def stack(
    names: Sequence[str], observed: dict[str, Array], known: Indices, forecast: dict[str, Array]
) -> Array:
    """`(candidate, case, dim, dim)`: the `observed` ones as each case knew them, and its own."""
    matrices = {name: running[known] for name, running in observed.items()} | forecast
    shape = matrices["long-run"].shape
    matrices["identity"] = np.broadcast_to(np.eye(shape[-1]), shape)
    return np.array([matrices[name] for name in names])


def _accumulate(values: Array, decay: float) -> Array:
    sums = np.array(values, order="C")
    _add_decayed(sums.reshape(len(sums), -1), float(decay))
    return sums


@kernel
def _add_decayed(sums: Array, decay: float) -> None:
    for case in range(1, len(sums)):
        for entry in range(sums.shape[1]):
            sums[case, entry] += decay * sums[case - 1, entry]
