"""The distributions of the airlines' private shocks."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from cvq_env.validation import number

Sigma = Any
"""A standard deviation or a frozen `scipy.stats` distribution, or a dict of these by airline."""

# In a dict by airline, the key that stands for all those not named.
EVERYONE_ELSE = "*"
_STANDARD = NormalDist()


@dataclass(frozen=True)
class Shock:
    """One airline's shock: N(0, sigma^2), unless it has a `distribution`."""

    sigma: float = 0.0
    distribution: Any = None

    def quantiles(self, probabilities: Any) -> np.ndarray:
        """The inverse distribution function of `distribution`."""
        # SciPy's classic distributions call it ppf, its newer ones icdf.
        inverse = getattr(self.distribution, "ppf", None) or self.distribution.icdf
        return np.asarray(inverse(probabilities), dtype=float)

    def margin(self, alpha: float) -> float:
        """The alpha-quantile."""
        if self.distribution is None:
            return self.sigma * _STANDARD.inv_cdf(alpha) + 0.0
        return float(self.quantiles(alpha))

    def at_most(self, value: float) -> float:
        """The probability that the shock does not exceed `value`."""
        if self.distribution is not None:
            return float(self.distribution.cdf(value))
        if self.sigma == 0:
            return float(value >= 0)
        return math.erfc(-value / self.sigma / math.sqrt(2)) / 2

    @functools.cached_property
    def spread(self) -> float:
        """A typical size: sigma, or the like for a distribution that may have no variance."""
        if self.distribution is None:
            return self.sigma
        return float(np.abs(self.quantiles([0.1587, 0.8413])).max())


def _shock(name: str, value: Any) -> Shock:
    if isinstance(value, Shock):
        return value
    if not (hasattr(value, "ppf") or hasattr(value, "icdf")):
        return Shock(sigma=number(name, value, least=0))
    shock = Shock(distribution=value)
    advice = f"{name} must be a frozen scalar distribution such as scipy.stats.t(3, scale=0.05)"
    try:
        median = shock.quantiles(0.5)
    except TypeError as error:
        raise ValueError(f"{advice}: {error}") from error
    if median.shape or not np.isfinite(median):
        raise ValueError(f"{advice}; this one's median is {median}")
    return shock


def shocks_of(sigma: Sigma, airlines: Sequence[str], *, only: bool = False) -> tuple[Shock, ...]:
    """One `Shock` per airline. With `only`, a dict may name no other airline."""
    if not isinstance(sigma, Mapping):
        return (_shock("sigma", sigma),) * len(airlines)
    shocks = {name: _shock(f"sigma[{name!r}]", value) for name, value in sigma.items()}
    if (rest := shocks.pop(EVERYONE_ELSE, None)) is not None:
        shocks = dict.fromkeys(airlines, rest) | shocks
    if only and (unknown := [name for name in shocks if name not in airlines]):
        raise ValueError(f"sigma names {unknown[0]!r}, but the airlines are {list(airlines)}")
    if missing := [airline for airline in airlines if airline not in shocks]:
        raise ValueError(
            f"sigma has no entry for {missing}; give one for the rest, under the key '*' or as in "
            "--sigma UA=0.1,0.05"
        )
    return tuple(shocks[airline] for airline in airlines)
