"""Means with 95% confidence intervals, for reports."""

from agents.measures.intervals import Estimate, estimate, relative_change

__all__ = ["Estimate", "estimate", "relative_change"]
