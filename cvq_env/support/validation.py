"""Argument checks whose errors name the argument, the value and what would be right."""

import math
from collections.abc import Collection, Mapping, Set
from numbers import Integral, Real
from typing import Any

import numpy as np

# Costs and shocks stay below this, so that their sums and differences are finite too.
LARGEST = 1e300


class UnknownKeyword(TypeError, ValueError):
    """A keyword that a function does not take: Python's `TypeError`, and bad input to us."""


def _is_finite(value: float) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # a whole number beyond the floats
        return False


def number(name: str, value: Any, *, least: float | None = None, positive: bool = False) -> float:
    """Return `value` as a finite float, or raise `ValueError`."""
    valid = isinstance(value, float | int | Real) and not isinstance(value, bool)
    valid = valid and _is_finite(value) and (value > 0 or not positive)
    if valid and (least is None or value >= least):
        return float(value)
    bound = " above 0" if positive else "" if least is None else f" of at least {least:g}"
    raise ValueError(f"{name} must be a finite number{bound}, got {value!r}")


def whole(name: str, value: Any, *, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int within the bounds, or raise `ValueError`."""
    valid = isinstance(value, int | Integral) and not isinstance(value, bool)
    if valid and value >= least and (most is None or value <= most):
        return int(value)
    bound = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise ValueError(f"{name} must be a whole number {bound}, got {value!r}")


def numbers(name: str, values: Any, *, positive: bool = False) -> tuple[float, ...]:
    """Return a non-empty sequence of non-negative numbers as a tuple; whole ones become ints."""
    if (
        isinstance(values, str | Mapping | Set)
        or not isinstance(values, Collection)
        or not len(values)
    ):
        raise ValueError(f"{name} must be a sequence of numbers such as (2, 2), got {values!r}")
    checked = (number(f"each of {name}", value, least=0, positive=positive) for value in values)
    return tuple(int(value) if value.is_integer() else value for value in checked)


def truth(name: str, value: Any) -> bool:
    """Return `value` if it is True or False, or raise `ValueError`."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False, got {value!r}")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`, or raise `ValueError`."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def probability(name: str, value: Any) -> float:
    """Return `value` as a float strictly between 0 and 1, or raise `ValueError`."""
    if isinstance(value, float | Real) and 0 < float(value) < 1:
        return float(value)
    raise ValueError(f"{name} must be a number strictly between 0 and 1, got {value!r}")
