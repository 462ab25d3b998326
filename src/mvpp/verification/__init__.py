"""Tests of equal performance, skill scores and checks of calibration."""

from mvpp.verification.significance import DieboldMariano, diebold_mariano

__all__ = ["DieboldMariano", "diebold_mariano"]
