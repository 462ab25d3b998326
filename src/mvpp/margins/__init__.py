"""Univariate post-processing: one predictive distribution for each case and dim."""

from mvpp.margins.emos import Emos, FittedEmos
from mvpp.margins.margins import Margins

__all__ = ["Emos", "FittedEmos", "Margins"]
