"""Sequential estimation of a vine, and the selection of its structure."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, combinations

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Indices
from mvpp._core.errors import InputError, unknown_name
from mvpp._core.options import MOST_JOBS, check_count
from mvpp._core.progress import reporting
from mvpp.copulas.inputs import Covariates, training_covariates, uniform_data
from mvpp.copulas.pair import PairCopula
from mvpp.copulas.recursion import Recursion
from mvpp.copulas.selection import Boosting, Candidates, PairFitter
from mvpp.copulas.structure import (
    Conditioned,
    Edge,
    Forest,
    Structure,
    arguments,
    results,
    tree_count,
)
from mvpp.copulas.variable import split_dims
from mvpp.copulas.vine import Vine

# Edges with the same candidates are boosted together, up to this many.
_EDGES_IN_STEP = 4


def fit_vine(
    u: ArrayLike,
    covariates: Covariates = None,
    *,
    structure: Structure | None = None,
    truncation: int | None = None,
    boosting: Boosting | None = None,
    families: Callable[[Edge], str | Sequence[str]] | None = None,
    candidates: Callable[[Edge], Iterable[str]] | None = None,
    jobs: int = 1,
) -> Vine:
    """Estimate a conditional vine copula tree by tree (Jobst et al. 2024, section 2.4).

    Each edge is fitted as by `fit_pair`, and its h-functions give the data of the next tree.

    Parameters
    ----------
    u
        Uniform data, `(case, dim)`.
    covariates
        A `(case, covariate)` matrix, or columns by name. The intercept is added.
    structure
        The regular vine. By default each tree is the spanning tree with the greatest sum of
        absolute empirical Kendall's tau (Dißmann et al. 2013).
    truncation
        Fit only this many trees, and assume independence in the others.
    boosting
        The options; the paper's by default.
    families, candidates
        Functions that name the families and the covariates which an edge may use; by default
        the families of `boosting`, and all covariates.
    jobs
        The number of threads that share a tree's edges. The result does not depend on it.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> season = {"winter": rng.uniform(-1, 1, 1000)}
    >>> pairs = [PairCopula("gumbel1", [0.6, 0.3], ("winter",))] * 2
    >>> u = Vine(Structure.d_vine(3, truncation=1), pairs).sample(1, season, rng=rng)[:, 0]
    >>> vine = fit_vine(u, season, truncation=1)
    >>> sorted(str(edge) for edge in vine.structure.edges), vine.pairs[0].selected
    (['0,1', '1,2'], ('winter',))
    """
    if structure is not None and not isinstance(structure, Structure):
        raise InputError(f"structure must be such as Structure.d_vine(5), but is {structure!r}")
    values = uniform_data(u, None if structure is None else structure.n_dims, members=False)
    matrix, names = training_covariates(covariates, len(values))
    check_count("jobs", jobs, 1, MOST_JOBS)
    n_dims = values.shape[1]
    n_trees = tree_count(n_dims, truncation)
    if structure is not None:
        n_trees = min(n_trees, len(structure.trees))
    fitter = PairFitter(matrix, names, boosting or Boosting())
    recursion = Recursion()
    recursion.start(split_dims(values))

    def describe(edge: Edge) -> Candidates:
        options = fitter.options if families is None else Boosting(families=families(edge))
        first, second = arguments(edge)
        return Candidates(recursion[first], recursion[second], options.families)

    def fit(group: Sequence[Edge]) -> list[PairCopula]:
        rows = None if candidates is None else _rows(names, candidates(group[0]))
        return fitter.fit([describe(edge) for edge in group], rows)

    edges: list[Edge] = []
    pairs: list[PairCopula] = []
    available: list[Conditioned] = [(dim, frozenset()) for dim in range(n_dims)]
    n_edges = sum(n_dims - 1 - level for level in range(n_trees))
    with reporting("vine") as report:
        for level in range(n_trees):
            tree = _strongest(available, recursion) if structure is None else structure.trees[level]
            size = 1 if candidates else min(-(-len(tree) // jobs), _EDGES_IN_STEP)
            groups = [tree[start : start + size] for start in range(0, len(tree), size)]
            for edge, pair in zip(tree, chain.from_iterable(_map(fit, groups, jobs)), strict=True):
                recursion.add(edge, pair, matrix)
                edges.append(edge)
                pairs.append(pair)
                report(len(edges) / n_edges)
            available = [result for edge in tree for result in results(edge)]
    order = () if structure is None else structure.order
    return Vine(Structure(n_dims, tuple(edges), order), pairs, names)


def _rows(names: Sequence[str], allowed: Iterable[str]) -> Indices:
    row_of = {name: row for row, name in enumerate(names, start=1)}
    try:
        return np.array(sorted({0, *(row_of[name] for name in allowed)}), dtype=np.int64)
    except KeyError as error:
        raise unknown_name("covariate", error.args[0], names) from None


def _map(
    fit: Callable[[Sequence[Edge]], list[PairCopula]], groups: Sequence[Sequence[Edge]], jobs: int
) -> Iterator[list[PairCopula]]:
    if jobs == 1:
        return map(fit, groups)
    from joblib import Parallel, delayed

    # The kernels release the interpreter's lock, so threads can share the covariates.
    threads = Parallel(n_jobs=jobs, require="sharedmem", return_as="generator")
    return threads(delayed(fit)(group) for group in groups)


def _strongest(available: Sequence[Conditioned], recursion: Recursion) -> Sequence[Edge]:
    """The spanning tree with the most dependence among the edges that the last tree allows."""
    from scipy.stats import kendalltau

    def strength(edge: Edge) -> float:
        first, second = (recursion[argument].uniform.ravel() for argument in arguments(edge))
        if np.ptp(first) == 0 or np.ptp(second) == 0:
            return 0.0
        return abs(kendalltau(first, second).statistic)

    neighbours: dict[frozenset[int], list[int]] = {}
    for dim, given in available:
        neighbours.setdefault(given, []).append(dim)
    allowed = [
        Edge(first, second, tuple(given))
        for given, dims in neighbours.items()
        for first, second in combinations(sorted(dims), 2)
    ]
    forest = Forest()
    return [edge for edge in sorted(allowed, key=strength, reverse=True) if forest.join(edge)]
