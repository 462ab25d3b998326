"""Labelled cases, training schemes, and the files that they come from."""

from mvpp.data.cases import Cases, Forecasts

__all__ = ["Cases", "Forecasts"]
