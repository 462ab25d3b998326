"""Vine copulas whose parameters depend on covariates, fitted by gradient boosting."""

from mvpp.copulas.families import FAMILIES
from mvpp.copulas.fitting import fit_vine
from mvpp.copulas.pair import PairCopula, PairFit
from mvpp.copulas.selection import Boosting, fit_pair
from mvpp.copulas.structure import Edge, Structure
from mvpp.copulas.vine import Vine

__all__ = [
    "FAMILIES",
    "Boosting",
    "Edge",
    "PairCopula",
    "PairFit",
    "Structure",
    "Vine",
    "fit_pair",
    "fit_vine",
]
