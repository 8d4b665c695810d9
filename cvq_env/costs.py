"""The constants of the cost formulas, and their presets. `rules` computes with them."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from cvq_env.flights import AIRCRAFT_CLASSES, EPOCH_MINUTES
from cvq_env.own_parts.importing import is_reference, own_part
from cvq_env.support.validation import LARGEST, number, numbers, one_of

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

    With `wait` 0 for a pushed flight and `hold_minutes` for a held one::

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
    """Resolve a preset's name or a `module:name`; pass a model or a user's function through."""
    if is_reference(value):
        return own_part("cost_model", value, CostModel)
    if isinstance(value, CostModel) or callable(value):
        return value
    return CostModel.preset(value)


def constants_of(cost_model: CostModel | CostFunction) -> CostConstants:
    """A user's function has no constants: the paper's then describe flights in observations."""
    return (cost_model if isinstance(cost_model, CostModel) else PRESETS["paper"]).constants


def _power(base: float, exponent: float) -> float:
    try:
        return max(0.0, base) ** exponent
    except OverflowError:
        return math.inf


def check_finite_costs(
    cost_model: CostModel | CostFunction,
    flights: float,
    lateness: float,
    queues: Sequence[float],
    rates: Sequence[float],
    epochs: int = 1,
) -> None:
    """Raise `ValueError` if the costs could overflow. A user's function is checked as it is called.

    Args:
        cost_model: the costs.
        flights: the most that are eligible at once, or pushed in all.
        lateness: the most minutes by which one is late.
        queues: the aircraft at each runway before any is pushed.
        rates: each runway's service rate.
        epochs: how many epochs' costs are added up.
    """
    if not isinstance(model := cost_model, CostModel):
        return
    late, queue = lateness + model.hold_minutes, float(max(queues)) + flights
    own = model.lateness_factor * min(lateness, model.late_threshold) + model.hold_minutes
    own += _power(late, model.late_exponent) if late > model.late_threshold else 0.0
    runway = (1 + model.runway_minutes + EPOCH_MINUTES * model.queue_factor) * queue / min(rates)
    taxiway = model.taxiway_factor * _power(flights - model.taxiway_free, model.taxiway_exponent)
    times = max(1.0, *model.weights) * flights * epochs
    if not times * (own + runway + taxiway) <= LARGEST and flights:
        terms = {
            f"the taxiway_factor and taxiway_exponent, for up to {flights:,.0f} flights": taxiway,
            f"a lateness of up to {lateness:g} minutes, with the constants of the own cost": own,
            f"queues of up to {queue:g} at service_rates {tuple(rates)}, with their cost": runway,
            f"weights of {model.weights}": times,
        }
        cause = max(terms, key=lambda name: math.inf if math.isnan(terms[name]) else terms[name])
        raise ValueError(f"costs could overflow, because of {cause}; use smaller numbers")


def check_takes_outlook(cost_model: CostModel | CostFunction) -> None:
    """Raise `ValueError` for a user's cost function, which an outlook cannot be added to."""
    if not isinstance(cost_model, CostModel):
        raise ValueError(
            "an outlook is added to each held flight's own cost, and your cost function gives no "
            "cost by flight: use a CostModel, or advise without an outlook"
        )
