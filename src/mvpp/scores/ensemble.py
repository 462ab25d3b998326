"""The CRPS, energy score and variogram score of an ensemble."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array, aligned_zeros, as_float, read_only
from mvpp._core.errors import InputError, unknown_name
from mvpp.scores import kernels
from mvpp.scores.inputs import NanPolicy, apply_rule, checked, members_needed, numeric
from mvpp.scores.labelled import labelled
from mvpp.scores.lanes import LANES

Pairs = Literal["all", "consecutive"]

# Beyond this many members NumPy's sort beats a sorting network.
_LARGEST_NETWORK = 2048


@labelled
def crps(
    obs: ArrayLike, ensemble: ArrayLike, *, fair: bool = False, nan_policy: NanPolicy = "propagate"
) -> Array:
    """The continuous ranked probability score of each margin.

    ``mean_k |x_k - y| - sum_kl |x_k - x_l| / (2 m^2)`` (Gneiting and Raftery 2007).

    Parameters
    ----------
    obs
        `(case, dim)`, or `(case,)` for one variable.
    ensemble
        `(case, member, dim)`, or `(case, member)`.
    fair
        Divide by `m (m - 1)` in place of `m^2`. For independent members this estimates the score
        of their distribution without bias, whatever their number (Ferro 2014).
    nan_policy
        What a NaN or masked member does: make the score NaN (`"propagate"`), drop out of that
        case and dim (`"omit"`), or cause an error (`"raise"`).

    Returns
    -------
    An array of the shape of `obs`. Lower is better.

    Examples
    --------
    >>> crps([2.0], [[1.0, 3.0]])
    array([0.5])
    """
    y, x = checked(obs, ensemble, univariate=True)

    def rule(y: Array, members: Array) -> Array:
        m = members.shape[2]
        if m <= _LARGEST_NETWORK:
            margins = y.reshape(-1, 1), members.reshape(-1, 1, m)
            return _run(kernels.crps, *margins, bool(fair)).reshape(y.shape)
        errors = members - y[:, :, None]
        errors.sort()
        with np.errstate(invalid="ignore"):
            spread = np.einsum("cdm,m->cd", errors, np.arange(1.0 - m, m, 2))
            return np.abs(errors, out=errors).mean(axis=2) - spread / (m * (m - bool(fair)))

    return apply_rule(rule, y, x, nan_policy, members_needed(x, fair)).reshape(np.shape(obs))


@labelled
def energy(
    obs: ArrayLike,
    ensemble: ArrayLike,
    *,
    fair: bool = False,
    pairs: Pairs = "all",
    nan_policy: NanPolicy = "propagate",
) -> Array:
    """The energy score, the CRPS with Euclidean distances.

    ``mean_k ||x_k - y|| - sum_kl ||x_k - x_l|| / (2 m^2)`` (Gneiting et al. 2008).

    Parameters
    ----------
    obs, ensemble
        `(case, dim)` and `(case, member, dim)`.
    fair
        As in `crps`.
    pairs
        `"consecutive"` gives the Monte Carlo estimator for large samples, whose cost is linear in
        m: its second term is ``sum_k ||x_k - x_(k+1)|| / (2 (m - 1))``. It is always fair. The
        members must be in random order, so it is wrong for sorted quantiles.
    nan_policy
        As in `crps`, but a member that misses one dim is omitted from the whole case.

    Returns
    -------
    `(case,)`. Lower is better.

    Examples
    --------
    >>> energy([[0.0, 0.0]], [[[0.0, 0.0], [3.0, 4.0]]])
    array([1.25])
    """
    y, x = checked(obs, ensemble)
    if pairs not in get_args(Pairs):
        raise unknown_name("choice of pairs", pairs, get_args(Pairs))

    def rule(y: Array, members: Array) -> Array:
        m = members.shape[2]
        reach, n_pairs = (m, m * (m - bool(fair)) / 2) if pairs == "all" else (1, m - 1.0)
        return _run(kernels.energy, y, members, reach, n_pairs)

    return apply_rule(rule, y, x, nan_policy, members_needed(x, fair or pairs != "all"))


@labelled
def variogram(
    obs: ArrayLike,
    ensemble: ArrayLike,
    *,
    p: float = 0.5,
    weights: ArrayLike | None = None,
    fair: bool = False,
    nan_policy: NanPolicy = "propagate",
) -> Array:
    """The variogram score of order `p`.

    ``sum_ij w_ij (|y_i - y_j|^p - mean_k |x_ki - x_kj|^p)^2`` over all ordered pairs of dims
    (Scheuerer and Hamill 2015).

    Parameters
    ----------
    obs, ensemble
        `(case, dim)` and `(case, member, dim)`.
    p
        Any positive order; 0.5, 1 and 2 are the fast ones.
    weights
        Non-negative, `(dim, dim)`; all 1 by default.
    fair
        Subtract the sampling variance of each mean over members, which removes the penalty on
        small ensembles of independent members.
    nan_policy
        As in `energy`.

    Returns
    -------
    `(case,)`. Lower is better.

    Examples
    --------
    >>> variogram([[0.0, 1.0]], [[[0.0, 2.0], [0.0, 4.0]]], p=1)
    array([8.])
    """
    y, x = checked(obs, ensemble)
    options = checked_order(p), checked_pair_weights(weights, y.shape[1]), bool(fair)

    def rule(y: Array, members: Array) -> Array:
        scores = _run(kernels.variogram, y, members, *options)
        if weights is not None or y.shape[1] == 1:  # the kernel may never have read some dims
            scores[np.isnan(y).any(axis=1) | np.isnan(members).any(axis=(1, 2))] = np.nan
        return scores

    return apply_rule(rule, y, x, nan_policy, members_needed(x, fair))


def checked_order(p: float) -> float:
    order = numeric("the order p", p)
    if order.ndim or not 0 < order < np.inf:
        raise InputError(f"the order p must be a positive number, not {p!r}")
    return float(p)


def checked_pair_weights(weights: ArrayLike | None, n_dims: int) -> Array:
    """The weights as the kernel takes them: empty for None."""
    if weights is None:
        return read_only(np.empty((0, 0)))
    matrix = as_float(numeric("weights", weights))
    if matrix.shape != (n_dims, n_dims):
        raise InputError(f"weights has shape {matrix.shape}; expected ({n_dims}, {n_dims})")
    if not (np.isfinite(matrix) & (matrix >= 0)).all():
        raise InputError("weights must be finite and not negative")
    return read_only(np.ascontiguousarray(matrix))


def _run(kernel: Callable[..., None], obs: Array, members: Array, *options: object) -> Array:
    """Give a kernel its work space, and return its scores."""
    n_cases, n_dims, m = members.shape
    block = aligned_zeros((m + 1, n_dims, LANES))
    out = np.empty(n_cases + -n_cases % LANES)
    kernel(obs, members, block, out, *options)
    return out[:n_cases]
