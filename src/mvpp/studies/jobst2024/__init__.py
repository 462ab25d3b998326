"""Jobst et al. (2024): gradient-boosted conditional vine copulas."""

from mvpp.studies.jobst2024.options import Options
from mvpp.studies.jobst2024.planning import plan

__all__ = ["Options", "plan"]
