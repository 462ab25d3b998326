"""Proper scoring rules. Each returns one value a case, and lower is better."""

from mvpp.scores.dawid_sebastiani import dss, gaussian_dss, gaussian_log_score
from mvpp.scores.ensemble import crps, energy, variogram

__all__ = ["crps", "dss", "energy", "gaussian_dss", "gaussian_log_score", "variogram"]
