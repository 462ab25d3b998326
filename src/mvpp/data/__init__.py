"""Labelled cases, training schemes, and the files that they come from."""

from mvpp.data.cases import Cases, Forecasts
from mvpp.data.csv_output import write_csv

__all__ = ["Cases", "Forecasts", "write_csv"]
