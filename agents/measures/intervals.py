"""Means with 95% confidence intervals."""

import math
from collections.abc import Sequence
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


def ratio_of(parts: Any, wholes: Any) -> Estimate:
    """Return mean(`parts`) / mean(`wholes`) for pairs, with the delta method's interval."""
    parts, wholes = np.asarray(parts, dtype=float), np.asarray(wholes, dtype=float)
    if wholes.mean() == 0:
        return Estimate(math.nan, math.nan)
    ratio = parts.mean() / wholes.mean()
    residual = estimate((parts - ratio * wholes) / wholes.mean())
    return Estimate(float(ratio) + 0.0, residual.half_width)


def relative_change(values: Any, baseline: Any) -> Estimate:
    """Return mean(`values`) / mean(`baseline`) - 1 for pairs, with the delta method's interval."""
    ratio = ratio_of(values, baseline)
    return Estimate(ratio.mean - 1, ratio.half_width)


def saving(returns: Any, usual: Any) -> Estimate:
    """Return the share of the `usual` cost that is saved. Both are returns, paired by episode."""
    if not (np.any(returns) or np.any(usual)):  # There was nothing to pay.
        return Estimate(0.0, 0.0)
    change = relative_change(returns, usual)
    return Estimate(math.copysign(1, np.mean(usual)) * change.mean + 0.0, change.half_width)


def over_trainings(estimates: Sequence[Estimate]) -> Estimate:
    """Return the mean of several trainings' `estimates`, all measured on the same episodes.

    The interval joins the spread between the trainings to the episodes' error. Since they share the
    episodes, that error does not shrink with their number.
    """
    between = estimate([each.mean for each in estimates])
    errors = [each.half_width for each in estimates if not math.isnan(each.half_width)]
    return Estimate(between.mean, math.hypot(between.half_width, sum(errors) / max(1, len(errors))))
