"""Tests of equal performance, skill scores and checks of calibration."""

from typing import TYPE_CHECKING

from mvpp._core.lazy import loaded_on_use

if TYPE_CHECKING:
    from mvpp.verification.confidence_set import ConfidenceSet, model_confidence_set
    from mvpp.verification.events import Reliability, exceedance_reliability
    from mvpp.verification.histograms import (
        Histogram,
        pit_histogram,
        randomised_pit,
        rank_histogram,
        ranks,
    )
    from mvpp.verification.pairwise import (
        PairwiseTests,
        benjamini_hochberg,
        pairwise_diebold_mariano,
    )
    from mvpp.verification.prediction_intervals import Intervals, ensemble_intervals, intervals
    from mvpp.verification.significance import DieboldMariano, diebold_mariano
    from mvpp.verification.skill import Skill, skill_score

__all__ = [
    "ConfidenceSet",
    "DieboldMariano",
    "Histogram",
    "Intervals",
    "PairwiseTests",
    "Reliability",
    "Skill",
    "benjamini_hochberg",
    "diebold_mariano",
    "ensemble_intervals",
    "exceedance_reliability",
    "intervals",
    "model_confidence_set",
    "pairwise_diebold_mariano",
    "pit_histogram",
    "randomised_pit",
    "rank_histogram",
    "ranks",
    "skill_score",
]

# The histograms need numba, which a ranking from stored scores does without.
__getattr__ = loaded_on_use(
    __name__, "confidence_set events histograms pairwise prediction_intervals significance skill"
)


def __dir__() -> list[str]:
    return __all__
