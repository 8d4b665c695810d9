"""The constants of the cost formulas, and their presets. `rules` computes with them."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from cvq_env.flights import AIRCRAFT_CLASSES
from cvq_env.validation import number, numbers, one_of

if TYPE_CHECKING:
    from cvq_env.game import Game

CostFunction = Callable[["Game", frozenset[str]], tuple[float, Mapping[str, float]]]
"""A user's own costs: (game, pushed flight ids) -> (system cost, {airline: cost})."""


class CostConstants(NamedTuple):
    """A `CostModel` in the form that compiled code takes."""

    hold_minutes: float
    late_threshold: float
    late_exponent: float
    lateness_factor: float
    runway_minutes: float
    runway_served: float
    runway_free: float
    taxiway_free: float
    taxiway_exponent: float
    taxiway_factor: float
    queue_factor: float
    small: float
    medium: float
    heavy: float


_CONSTANTS = CostConstants._fields[: -len(AIRCRAFT_CLASSES)]


@dataclass(frozen=True)
class CostModel:
    """Every eligible flight, pushed or held, costs own + runway + taxiway.

    With `wait` 0 for a pushed flight and `hold_minutes` for a held one:

      own     = (lateness + wait) ** late_exponent    if lateness + wait > late_threshold
                lateness_factor * lateness + wait     otherwise
                + queue_factor * 4 * queue / rate     if it is pushed
      runway  = runway_minutes * max(0, queue + pushes - runway_served * rate - runway_free) / rate
      taxiway = taxiway_factor * max(0, all pushes - taxiway_free) ** taxiway_exponent

    `queue` is the flight's runway's as the epoch opens, so `queue_factor` prices the minutes that a
    pushed flight waits with its engines on. An airline weighs its flights by `weights`: small,
    medium, heavy. The defaults are the paper's.
    """

    hold_minutes: float = 4.0
    late_threshold: float = 10.0
    late_exponent: float = 2.0
    lateness_factor: float = 1.0
    runway_minutes: float = 4.0
    runway_served: float = 0.0
    runway_free: float = 0.0
    taxiway_free: float = 4.0
    taxiway_exponent: float = 2.0
    taxiway_factor: float = 1.0
    weights: tuple[float, ...] = (0.75, 1.0, 1.2)
    queue_factor: float = 0.0

    def __post_init__(self) -> None:
        for name in _CONSTANTS:
            value = number(name, getattr(self, name), least=0, positive=name.endswith("exponent"))
            object.__setattr__(self, name, value)
        weights = numbers("weights", self.weights, positive=True)
        if len(weights) != len(AIRCRAFT_CLASSES):
            raise ValueError(f"weights must be 3 numbers (small, medium, heavy), got {weights}")
        object.__setattr__(self, "weights", tuple(map(float, weights)))

    @staticmethod
    def preset(name: str) -> "CostModel":
        """Return the model whose `name` is "paper", "authors-code" or "engines-on"."""
        return PRESETS[one_of("cost_model", name, PRESETS)]

    @functools.cached_property
    def constants(self) -> CostConstants:
        """The constants, for compiled code."""
        return CostConstants(*(getattr(self, name) for name in _CONSTANTS), *self.weights)

    @property
    def tariff(self) -> CostConstants:
        """Another name for `constants`."""
        return self.constants


PRESETS = {
    "paper": CostModel(),
    "authors-code": CostModel(
        lateness_factor=0, runway_served=1, runway_free=4, weights=(180, 250, 300)
    ),
    # Our own assumption: a queued minute costs twice a gate minute, and a flight counts as late
    # after the 15 minutes of the on-time statistics.
    "engines-on": CostModel(lateness_factor=0, late_threshold=15, runway_minutes=0, queue_factor=2),
}


def checked_cost_model(value: str | CostModel | CostFunction) -> CostModel | CostFunction:
    """Resolve a preset's name; pass a model or a user's function through."""
    if isinstance(value, CostModel) or callable(value):
        return value
    return CostModel.preset(value)


def constants_of(cost_model: CostModel | CostFunction) -> CostConstants:
    """A user's function has no constants: the paper's then describe flights in observations."""
    return (cost_model if isinstance(cost_model, CostModel) else PRESETS["paper"]).constants


def check_takes_outlook(cost_model: CostModel | CostFunction) -> None:
    """Raise `ValueError` for a user's cost function, which an outlook cannot be added to."""
    if not isinstance(cost_model, CostModel):
        raise ValueError(
            "an outlook is added to each held flight's own cost, and your cost function gives no "
            "cost by flight: use a CostModel, or advise without an outlook"
        )
