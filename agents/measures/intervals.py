"""Means with 95% confidence intervals."""

import math
from typing import Any, NamedTuple

import numpy as np


class Estimate(NamedTuple):
    """A mean and the half-width of its interval, which is NaN for fewer than two values."""

    mean: float
    half_width: float

    @property
    def low(self) -> float:
        """The interval's lower end."""
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        """The interval's upper end."""
        return self.mean + self.half_width

    def __format__(self, spec: str) -> str:
        if math.isnan(self.mean):
            return "-"
        mean = format(self.mean, spec)
        return (
            mean
            if math.isnan(self.half_width)
            else f"{mean} ± {self.half_width:{spec.lstrip('+')}}"
        )


def estimate(values: Any) -> Estimate:
    """Return the mean of independent `values`, with Student's interval."""
    from scipy.special import stdtrit

    array = np.asarray(values, dtype=float)
    if array.size < 2:
        return Estimate(float(array.sum()) if array.size else math.nan, math.nan)
    error = array.std(ddof=1) / math.sqrt(array.size)
    return Estimate(float(array.mean()), float(stdtrit(array.size - 1, 0.975) * error))


def relative_change(values: Any, baseline: Any) -> Estimate:
    """Return mean(`values`) / mean(`baseline`) - 1 for pairs, with the delta method's interval."""
    values, baseline = np.asarray(values, dtype=float), np.asarray(baseline, dtype=float)
    if baseline.mean() == 0:
        return Estimate(math.nan, math.nan)
    ratio = values.mean() / baseline.mean()
    residual = estimate((values - ratio * baseline) / baseline.mean())
    return Estimate(float(ratio - 1), residual.half_width)
