"""A vine copula whose pair copulas depend on covariates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array
from mvpp._core.errors import InputError, unknown_name
from mvpp._core.noise import random_noise
from mvpp._core.options import check_count
from mvpp.copulas.inputs import Covariates, covariate_matrix, uniform_data
from mvpp.copulas.pair import PairCopula, pair_density, predictor
from mvpp.copulas.recursion import Recursion
from mvpp.copulas.structure import Conditioned, Structure, arguments, results
from mvpp.copulas.variable import Variable, split_dims

if TYPE_CHECKING:
    import pandas as pd

# Cases are worked in blocks of about this many values a variable, which stay in the cache,
# and of no more than the second number over all edges, which bounds the memory.
_BLOCK_VALUES = 2**13
_BLOCK_TOTAL = 2**22


@dataclass(frozen=True, eq=False)
class Vine:
    """A conditional vine copula: c(u; z) is the product of its pair copulas' densities.

    The edge (a, b; D) contributes c(F(u_a | u_D), F(u_b | u_D); tau(z)) (Jobst et al. 2024,
    eq. 2.4). The methods take `u` as `(case, dim)` or `(case, member, dim)`, and `covariates` as
    a `(case, covariate)` matrix or as columns by name.

    Attributes
    ----------
    structure
        The regular vine.
    pairs
        A pair copula for each of `structure.edges`, all with the same covariates.
    names
        Of the covariates; taken from the pair copulas unless given.

    Examples
    --------
    >>> pairs = [PairCopula(family, [0.4, 0.2]) for family in ("gaussian", "gumbel1", "clayton2")]
    >>> vine = Vine(Structure.d_vine(3), pairs)
    >>> vine.sample(100, [[-1.0], [1.0]], rng=1).shape
    (2, 100, 3)
    """

    structure: Structure
    pairs: Sequence[PairCopula]
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", tuple(self.pairs))
        if len(self.pairs) != len(self.structure.edges):
            raise InputError(
                f"{len(self.pairs)} pair copulas for {len(self.structure.edges)} edges"
            )
        names = tuple(self.names) or (self.pairs[0].names if self.pairs else ())
        object.__setattr__(self, "names", names)
        for edge, pair in zip(self.structure.edges, self.pairs, strict=True):
            if pair.names != names:
                raise InputError(f"the copula of edge {edge} has other covariates than the vine")

    def tau(self, covariates: Covariates = None) -> Array:
        """Kendall's tau of each pair copula, `(case, edge)`."""
        matrix = covariate_matrix(covariates, self.names, None)
        eta = np.array([predictor(pair, matrix) for pair in self.pairs])
        return np.tanh(eta.reshape(len(self.pairs), len(matrix)).T)

    def log_density(self, u: ArrayLike, covariates: Covariates = None) -> Array:
        """log c(u; z), with the shape of `u` less its last axis."""
        values, matrix, shape = self._prepare(u, covariates)
        total = np.zeros(values.shape[:2])
        recursion = self._recursion(matrix)
        for cases in self._blocks(*values.shape[:2]):
            recursion.start(split_dims(values[cases]), cases)
            for edge, pair in zip(self.structure.edges, self.pairs, strict=True):
                if pair.family != "independence":
                    first, second = (recursion[argument] for argument in arguments(edge))
                    eta = predictor(pair, matrix[cases])
                    total[cases] += pair_density(pair.family, eta, first, second)[0]
        return total.reshape(shape[:-1])

    def rosenblatt(self, u: ArrayLike, covariates: Covariates = None) -> Array:
        """Each dim's distribution function given the dims before it in `structure.order`.

        The result has the shape of `u`, and is independent and uniform if `u` follows the vine.
        """
        values, matrix, shape = self._prepare(u, covariates)
        levels = np.empty(values.shape)
        recursion, targets = self._recursion(matrix), self._targets()
        for cases in self._blocks(*values.shape[:2]):
            recursion.start(split_dims(values[cases]), cases)
            for dim, target in targets.items():
                levels[cases, :, dim] = recursion[target].uniform
        return levels.reshape(shape)

    def inverse_rosenblatt(self, u: ArrayLike, covariates: Covariates = None) -> Array:
        """The values whose Rosenblatt transform is `u`."""
        levels, matrix, shape = self._prepare(u, covariates)
        values = np.empty(levels.shape)
        recursion, targets = self._recursion(matrix), self._targets()
        for cases in self._blocks(*levels.shape[:2]):
            recursion.start((), cases)
            by_dim = split_dims(levels[cases])
            for dim, target in targets.items():
                values[cases, :, dim] = recursion.invert(target, by_dim[dim]).uniform
        return values.reshape(shape)

    def sample(
        self,
        n_members: int,
        covariates: Covariates = None,
        *,
        rng: np.random.Generator | int | None = None,
        n_cases: int | None = None,
        scale: Literal["uniform", "normal"] = "uniform",
    ) -> Array:
        """Draw `(case, member, dim)` values, each case from the copula at its covariates.

        Parameters
        ----------
        n_members
            The number of draws for each case.
        rng
            A generator or a seed.
        n_cases
            For a vine without covariates; 1 by default.
        scale
            Return "uniform" values, or their "normal" scores.
        """
        check_count("n_members", n_members, 1, 10_000_000)
        if n_cases is not None:
            check_count("n_cases", n_cases, 0, 10_000_000)
        shape = (
            len(covariate_matrix(covariates, self.names, n_cases)),
            n_members,
            self.structure.n_dims,
        )
        return self.transform_noise(
            random_noise(np.random.default_rng(rng), shape), covariates, scale=scale
        )

    def transform_noise(
        self,
        noise: Array,
        covariates: Covariates = None,
        *,
        scale: Literal["uniform", "normal"] = "uniform",
    ) -> Array:
        """As `sample`, in place of independent standard normal `noise`, `(case, member, dim)`."""
        if scale not in (scales := ("uniform", "normal")):
            raise unknown_name("scale", scale, scales)
        matrix = covariate_matrix(covariates, self.names, len(noise))
        draws = np.ascontiguousarray(noise.swapaxes(1, 2))
        recursion, targets = self._recursion(matrix), self._targets()
        for cases in self._blocks(len(matrix), noise.shape[1]):
            recursion.start((), cases)
            block = draws[cases]
            for dim, target in targets.items():
                drawn = recursion.invert(target, Variable(scores=block[:, dim].copy()))
                block[:, dim] = drawn.uniform if scale == "uniform" else drawn.scores
        return draws.swapaxes(1, 2)

    def summary(self, dims: Sequence[object] | None = None) -> "pd.DataFrame":
        """A row for each edge: its family, its fit and its selected covariates.

        `dims` are labels to use in place of the dims' numbers.
        """
        import pandas as pd

        if dims is not None and len(dims) != self.structure.n_dims:
            raise InputError(f"{len(dims)} labels for {self.structure.n_dims} dims")
        statistics = ("iterations", "df", "log_likelihood", "aic")
        rows = [
            (
                len(edge.given) + 1,
                edge.label(dims),
                pair.family,
                *(getattr(pair.fit, name, np.nan) for name in statistics),
                ", ".join(pair.selected),
            )
            for edge, pair in zip(self.structure.edges, self.pairs, strict=True)
        ]
        return pd.DataFrame(rows, columns=["tree", "edge", "family", *statistics, "selected"])

    def _prepare(
        self, u: ArrayLike, covariates: Covariates
    ) -> tuple[Array, Array, tuple[int, ...]]:
        values = uniform_data(u, self.structure.n_dims)
        matrix = covariate_matrix(covariates, self.names, len(values))
        return values if values.ndim == 3 else values[:, None], matrix, values.shape

    def _recursion(self, covariates: Array) -> Recursion:
        recursion = Recursion()
        for edge, pair in zip(self.structure.edges, self.pairs, strict=True):
            recursion.add(edge, pair, covariates)
        return recursion

    def _targets(self) -> dict[int, Conditioned]:
        """In order, each dim with the earlier dims that it depends on."""
        rank = {dim: position for position, dim in enumerate(self.structure.order)}
        targets: dict[int, Conditioned] = {dim: (dim, frozenset()) for dim in rank}
        for edge in self.structure.edges:
            later = results(edge)[rank[edge.second] > rank[edge.first]]
            targets[later[0]] = later
        return targets

    def _blocks(self, n_cases: int, n_members: int) -> Iterator[slice]:
        values = min(_BLOCK_VALUES, _BLOCK_TOTAL // max(len(self.pairs), 1))
        size = max(values // max(n_members, 1), 1)
        return (slice(start, start + size) for start in range(0, n_cases, size))
