"""Gebetsberger et al. (2017): minimum CRPS against maximum likelihood."""

from mvpp.studies.gebetsberger2017.planning import Options, plan

__all__ = ["Options", "plan"]
