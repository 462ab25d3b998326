"""Predictive distributions: cdf, quantile, CRPS and log score, and their derivatives."""

from mvpp.distributions.distribution import Distribution
from mvpp.distributions.family import FAMILIES, Family

__all__ = ["FAMILIES", "Distribution", "Family"]
