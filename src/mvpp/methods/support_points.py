"""The few points that best represent a standard normal law (Mak and Joseph 2018)."""

from functools import cache

import numpy as np
from scipy.special import gammaln, hyp1f1

from mvpp._core.arrays import Array, read_only
from mvpp._core.noise import Shape

# Beyond this the search takes long, and a whitened random sample is nearly as good.
_MOST_POINTS = 500
_ROTATIONS = 101  # which the cases take in turn


@cache
def support_points(size: int, dims: int) -> Array:
    """`(size, dims)` points that minimise the energy distance to N(0, I)."""
    from scipy.optimize import minimize

    start = np.random.default_rng(0).standard_normal((size, dims))
    if size > _MOST_POINTS:
        return read_only(start)
    options = {"maxiter": 300, "ftol": 1e-11, "gtol": 1e-8}
    found = minimize(energy, start.ravel(), (dims,), "L-BFGS-B", jac=True, options=options)
    return read_only(found.x.reshape(size, dims))


def rotated_support_points(rng: np.random.Generator, shape: Shape) -> Array:
    """Noise of `shape` in which each case has the support points, turned at random.

    The normal law looks the same from all sides. Turning the points removes the luck of how one
    arrangement suits one method's factorisation.
    """
    cases, size, dims = shape
    rank = min(size - 1, dims)
    # Whitened points have no principal axes, so an SVD's would depend on the processor.
    points = _orthonormal(whiten(support_points(size, dims))[:, :rank])
    points *= np.sqrt(size * dims / max(rank, 1))
    bases = _orthonormal(rng.standard_normal((min(cases, _ROTATIONS), dims, rank)))
    return (bases @ points.T)[np.arange(cases) % len(bases)].swapaxes(1, 2)


def _orthonormal(matrices: Array) -> Array:
    """The columns as Gram and Schmidt's process leaves them."""
    bases, triangles = np.linalg.qr(matrices)
    return bases * np.sign(np.einsum("...ii->...i", triangles))[..., None, :]


def energy(flat: Array, dims: int) -> tuple[float, Array]:
    """The points' expected energy score under N(0, I), times their number, and its gradient."""
    points = flat.reshape(-1, dims)
    squares = (points**2).sum(axis=1)
    # E|x - Z| is the mean of a noncentral chi distribution.
    central = np.sqrt(2) * np.exp(gammaln((dims + 1) / 2) - gammaln(dims / 2))
    to_law = central * hyp1f1(-0.5, dims / 2, -squares / 2)
    slope = central / dims * hyp1f1(0.5, dims / 2 + 1, -squares / 2)
    distances = np.sqrt((squares[:, None] + squares - 2 * points @ points.T).clip(min=1e-24))
    np.fill_diagonal(distances, 0)
    closeness = np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0)
    repulsion = (closeness.sum(axis=1)[:, None] * points - closeness @ points) / len(points)
    value = to_law.sum() - distances.sum() / (2 * len(points))
    return value, (slope[:, None] * points - repulsion).ravel()


def whiten(points: Array) -> Array:
    """The nearest points with mean 0 and covariance I, as far as their number allows."""
    left, spread, right = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    kept = spread > 1e-9 * spread[0]
    return np.sqrt(len(points)) * left[:, kept] @ right[kept]
