"""What all ensemble scores do with their input: checks, blocks of cases and missing members."""

from collections.abc import Callable, Iterator
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mvpp._core.arrays import Array, as_float, members_last, read_only
from mvpp._core.errors import InputError, NotApplicableError, unknown_name

NanPolicy = Literal["propagate", "omit", "raise"]
Seed = np.random.Generator | int | None

# From obs (case, dim) and members (case, dim, member) to scores (case,) or (case, dim).
Rule = Callable[[Array, Array], Array]

_BLOCK_VALUES = 2**18


def numeric(name: str, values: ArrayLike) -> NDArray:
    """`values` as an array of real numbers, which keeps its type and mask and is not copied."""
    try:
        array = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        if array.dtype.kind == "O":
            return as_float(array)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a regular array of numbers: {error}") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}")
    return array


def checked(
    obs: ArrayLike, ensemble: ArrayLike, *, univariate: bool = False
) -> tuple[Array, NDArray]:
    """`obs` as `(case, dim)` floats, and `ensemble` as `(case, member, dim)` of its own type.

    With `univariate`, both may lack the dim axis.
    """
    y, x = as_float(numeric("obs", obs)), numeric("ensemble", ensemble)
    shapes = f"obs has shape {y.shape} and ensemble {x.shape}"
    if x.shape == y.shape:
        raise InputError(f"the ensemble has no member axis: {shapes}; expected (case, member, dim)")
    if univariate and (y.ndim, x.ndim) == (1, 2):
        y, x = y[:, None], x[:, :, None]
    if x.ndim != 3 or y.shape != x.shape[::2]:
        hint = "; try ensemble.swapaxes(1, 2)" if x.ndim == 3 and y.shape == x.shape[:2] else ""
        raise InputError(f"expected (case, dim) and (case, member, dim), but {shapes}{hint}")
    if 0 in x.shape[1:]:
        raise InputError(f"the ensemble has no {'dims' if x.shape[1] else 'members'}: {shapes}")
    return y, x


def per_dim(name: str, values: ArrayLike, n_dims: int) -> Array:
    """A threshold for each dim, from one number or from as many."""
    array = as_float(numeric(name, values))
    if array.shape not in ((), (n_dims,)):
        raise InputError(f"{name} must be one number, or {n_dims}: one for each dim")
    if np.isnan(array).any():
        raise InputError(f"{name} must not be missing")
    return np.broadcast_to(array, n_dims)


def check_nan_policy(nan_policy: str) -> None:
    if nan_policy not in get_args(NanPolicy):
        raise unknown_name("nan_policy", nan_policy, get_args(NanPolicy))


def members_needed(ensemble: NDArray, fair: bool) -> int:
    """The fewest members that the plain or fair estimator takes; `ensemble` must have them."""
    if fair and ensemble.shape[1] < 2:
        raise NotApplicableError("a fair score needs at least 2 members, but the ensemble has 1")
    return 2 if fair else 1


def blocks(obs: Array, ensemble: NDArray) -> Iterator[tuple[Array, Array]]:
    """Runs of cases in the kernels' layout, short enough that a converted copy stays small."""
    from mvpp.scores.lanes import LANES  # with numba, which the checks above do without

    per_case = ensemble.shape[1] * ensemble.shape[2]
    size = max(_BLOCK_VALUES // (per_case * LANES), 1) * LANES
    for first in range(0, max(len(obs), 1), size):
        cases = slice(first, first + size)
        yield read_only(np.ascontiguousarray(obs[cases])), members_last(ensemble[cases])


def apply_rule(
    rule: Rule, obs: Array, ensemble: NDArray, nan_policy: NanPolicy, fewest: int
) -> Array:
    """Score all cases. A case left with under `fewest` members by omission is NaN."""
    check_nan_policy(nan_policy)
    parts: list[Array] = []
    for y, members in blocks(obs, ensemble):
        if nan_policy == "raise":
            _refuse_missing(y, members, first_case=sum(map(len, parts)))
        scores = rule(y, members)
        if nan_policy == "omit":
            if scores.ndim == 2:  # one score a dim, so each dim keeps the members that it has
                y, members = y.reshape(-1, 1), members.reshape(y.size, 1, members.shape[2])
            rescored = _without_missing(rule, y, members, scores.flatten(), fewest)
            scores = rescored.reshape(scores.shape)
        parts.append(scores)
    return np.concatenate(parts)


def _without_missing(rule: Rule, obs: Array, members: Array, scores: Array, fewest: int) -> Array:
    """Mend `scores` where members are missing; cases that keep as many are scored together."""
    missing = np.isnan(members).sum(axis=1) > 0
    counts = members.shape[2] - missing.sum(axis=1)
    scores[counts < fewest] = np.nan
    for count in np.unique(counts[(counts >= fewest) & (counts < members.shape[2])]):
        cases = counts == count
        kept = members[cases].swapaxes(1, 2)[~missing[cases]].reshape(-1, count, obs.shape[1])
        scores[cases] = rule(read_only(obs[cases]), members_last(kept)).ravel()
    return scores


def _refuse_missing(obs: Array, members: Array, first_case: int) -> None:
    if np.isnan(obs).any():
        case, dim = np.argwhere(np.isnan(obs))[0]
        raise InputError(f"obs[{first_case + case}, {dim}] is missing")
    if np.isnan(members).any():
        case, dim, member = np.argwhere(np.isnan(members))[0]
        raise InputError(f"ensemble[{first_case + case}, {member}, {dim}] is missing")
