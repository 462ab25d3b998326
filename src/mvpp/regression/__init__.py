"""Additive predictors: formulas, splines, and the fitters that estimate them."""

from mvpp.regression.formula import Design, Formula

__all__ = ["Design", "Formula"]
