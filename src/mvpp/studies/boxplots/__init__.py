"""Studies in the manner of Lerch et al. (2020): grids of cells, and boxplots of DM statistics."""

from mvpp.studies.boxplots.options import Options
from mvpp.studies.boxplots.planning import plan

__all__ = ["Options", "plan"]
