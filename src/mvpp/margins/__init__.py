"""Univariate post-processing: one predictive distribution for each case and dim."""

from mvpp.distributions import FAMILIES
from mvpp.margins.emos import Emos, FittedEmos
from mvpp.margins.margins import Margins

__all__ = ["FAMILIES", "Emos", "FittedEmos", "Margins"]
