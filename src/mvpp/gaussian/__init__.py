"""Multivariate Gaussian regression, in which the means and the covariance depend on covariates."""

from mvpp.gaussian.fitted import FittedGaussian
from mvpp.gaussian.forecast import GaussianForecast
from mvpp.gaussian.model import GaussianRegression
from mvpp.gaussian.plots import plot_chain, plot_paths

__all__ = ["FittedGaussian", "GaussianForecast", "GaussianRegression", "plot_chain", "plot_paths"]
