"""Proper scoring rules. Each returns one value a case, and lower is better."""

from typing import TYPE_CHECKING

from mvpp._core.lazy import loaded_on_use

if TYPE_CHECKING:
    from mvpp.scores.copula import copula_energy, copula_variogram
    from mvpp.scores.dawid_sebastiani import dss, gaussian_dss, gaussian_log_score
    from mvpp.scores.ensemble import crps, energy, variogram
    from mvpp.scores.transformed import aggregated_crps, exceedance_brier
    from mvpp.scores.weighted import threshold_crps, threshold_energy, threshold_variogram

__all__ = [
    "aggregated_crps",
    "copula_energy",
    "copula_variogram",
    "crps",
    "dss",
    "energy",
    "exceedance_brier",
    "gaussian_dss",
    "gaussian_log_score",
    "threshold_crps",
    "threshold_energy",
    "threshold_variogram",
    "variogram",
]

# The kernels need numba, which a ranking from stored scores does without.
__getattr__ = loaded_on_use(__name__, "copula dawid_sebastiani ensemble transformed weighted")


def __dir__() -> list[str]:
    return __all__
