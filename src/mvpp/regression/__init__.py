"""Additive predictors: formulas, splines, and the fitters that estimate them."""

from mvpp.regression.boosting import Boosting
from mvpp.regression.chains import effective_sample_size, r_hat
from mvpp.regression.distributional import DistributionalRegression
from mvpp.regression.distributional_result import FittedRegression
from mvpp.regression.formula import Design, Formula
from mvpp.regression.mcmc import Mcmc
from mvpp.regression.scoring import Scoring

__all__ = [
    "Boosting",
    "Design",
    "DistributionalRegression",
    "FittedRegression",
    "Formula",
    "Mcmc",
    "Scoring",
    "effective_sample_size",
    "r_hat",
]
