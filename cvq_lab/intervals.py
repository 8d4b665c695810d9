"""Means with 95% confidence intervals, for reports. They are defined in `agents.intervals`."""

from agents.intervals import Estimate, estimate, relative_change

__all__ = ["Estimate", "estimate", "relative_change"]
