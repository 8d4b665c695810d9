"""The flat observation: its layout, the kernel that writes it, and the view that reads it."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from cvq_env.costs import CostConstants
from cvq_env.dynamics import ADVISED, EQUILIBRIUM, State, prefetch_next
from cvq_env.flights import AIRCRAFT_CLASSES
from cvq_env.support.compiled import inline, loop

# Powers of two, so that scaling loses nothing. Trainers need finite bounds; values are clipped.
MINUTES, FLIGHTS, RATE = 16.0, 8.0, 4.0
BOUND = 1024.0
_CLASSES = len(AIRCRAFT_CLASSES)


class Offsets(NamedTuple):
    """Where each block of the observation starts."""

    occupied: int
    lateness: int
    aircraft_class: int
    runway: int
    recommendation: int
    queues: int
    service_rates: int
    others_flights: int
    others_urgent: int
    overflow: int
    time_left: int
    shock: int
    has_recommendation: int
    is_equilibrium: int


class ObservationLayout:
    """The observation of an environment with these slots and runways."""

    def __init__(self, slots: int, runways: int, shock_scale: float) -> None:
        self.slots, self.runways, self.shock_scale = slots, runways, shock_scale
        widths = [slots, slots, slots * _CLASSES, slots * runways, slots, *[runways] * 4, *[1] * 5]
        *starts, self.size = itertools.accumulate(widths, initial=0)
        self.offsets = Offsets(*starts)
        self.blocks = {
            name: slice(start, start + width)
            for name, start, width in zip(Offsets._fields, starts, widths, strict=True)
        }

    def space(self, copies: int = 1) -> Box:
        """The space of one observation, or of several end to end."""
        low, high = np.zeros(self.size, np.float32), np.full(self.size, BOUND, np.float32)
        low[self.blocks["shock"]] = -BOUND
        for name in (
            "occupied",
            "aircraft_class",
            "runway",
            "recommendation",
            "time_left",
            "has_recommendation",
            "is_equilibrium",
        ):
            high[self.blocks[name]] = 1
        return Box(np.tile(low, copies), np.tile(high, copies), dtype=np.float32)

    def unpack(self, observation: Any) -> "View":
        """Name the parts of one observation, or of an array of them."""
        array = np.asarray(observation)
        if array.dtype.kind != "f" or array.shape[-1:] != (self.size,):
            raise ValueError(
                f"observation must be a float array whose last axis has {self.size} features, "
                f"got {array.dtype} of shape {array.shape}. Under flight_observations, call the "
                "wrapper's own unpack"
            )
        return View(array, self)


@dataclass(frozen=True, eq=False)
class View:
    """An `observation` in natural units, read by its `layout`. Get one from `unpack`.

    Leading axes (airports, airlines) are kept.
    """

    observation: np.ndarray
    layout: ObservationLayout

    def _block(self, name: str) -> np.ndarray:
        return self.observation[..., self.layout.blocks[name]]

    def _single(self, name: str, scale: float = 1.0) -> Any:
        value = self._block(name)[..., 0].astype(float) * scale
        return value if value.ndim else float(value)

    def _category(self, name: str) -> np.ndarray:
        one_hot = self._block(name).reshape(*self.observation.shape[:-1], self.layout.slots, -1)
        return np.where(self.occupied, one_hot.argmax(axis=-1), -1)

    @property
    def occupied(self) -> np.ndarray:
        """1 for each slot that holds a flight."""
        return self._block("occupied").astype(np.int64)

    @property
    def recommendation(self) -> np.ndarray:
        """The advised action; all 0 with no advice."""
        return self._block("recommendation").astype(np.int64)

    @property
    def lateness(self) -> np.ndarray:
        """Minutes, by slot."""
        return self._block("lateness") * MINUTES

    @property
    def aircraft_class(self) -> np.ndarray:
        """0 small, 1 medium, 2 heavy, or -1 for an empty slot."""
        return self._category("aircraft_class")

    @property
    def runway(self) -> np.ndarray:
        """Each slot's runway, or -1 for an empty slot."""
        return self._category("runway")

    @property
    def queues(self) -> np.ndarray:
        """Aircraft, by runway."""
        return self._block("queues") * FLIGHTS

    @property
    def service_rates(self) -> np.ndarray:
        """Aircraft an epoch, by runway."""
        return self._block("service_rates") * RATE

    @property
    def others_flights(self) -> np.ndarray:
        """The other airlines' eligible flights, by runway."""
        return self._block("others_flights") * FLIGHTS

    @property
    def others_urgent(self) -> np.ndarray:
        """Those of them that would be past the late threshold if held."""
        return self._block("others_urgent") * FLIGHTS

    @property
    def overflow(self) -> Any:
        """Own eligible flights beyond the slots."""
        return self._single("overflow", FLIGHTS)

    @property
    def time_left(self) -> Any:
        """The share of the episode's epochs still to be decided."""
        return self._single("time_left")

    @property
    def shock(self) -> Any:
        """What a deviation adds to this epoch's reward, in cost units."""
        return self._single("shock", self.layout.shock_scale)

    @property
    def has_recommendation(self) -> Any:
        """Whether a coordinator advises."""
        return self._single("has_recommendation") > 0

    @property
    def is_equilibrium(self) -> Any:
        """Whether the advice is claimed to come from an equilibrium."""
        return self._single("is_equilibrium") > 0


@inline
def _write_flights(
    flights: np.ndarray, runways: int, at: Offsets, constants: CostConstants, rows: Any
) -> None:
    """Each flight goes into its airline's slot, and into every other airline's summary.

    The summaries start at minus the airline's own flights. The first row's blocks of queues and
    service rates, which are written later, collect everyone's.
    """
    share = np.float32(1 / FLIGHTS)
    for index in range(len(flights)):
        flight = flights[index]
        urgent = flight.lateness + constants.hold_minutes > constants.late_threshold
        rows[0, at.queues + flight.runway] += share
        rows[0, at.service_rates + flight.runway] += share * urgent
        rows[flight.airline, at.others_flights + flight.runway] -= share
        rows[flight.airline, at.others_urgent + flight.runway] -= share * urgent
        if not flight.blocked:
            row, slot = rows[flight.airline], flight.slot
            row[at.occupied + slot] = 1
            row[at.lateness + slot] = min(flight.lateness / MINUTES, BOUND)
            row[at.aircraft_class + slot * _CLASSES + flight.kind] = 1
            row[at.runway + slot * runways + flight.runway] = 1
    for runway in range(runways):
        everyone, urgent_ones = rows[0, at.queues + runway], rows[0, at.service_rates + runway]
        others, others_urgent = at.others_flights + runway, at.others_urgent + runway
        for airline in range(len(rows)):
            rows[airline, others] = min(rows[airline, others] + everyone, BOUND)
            rows[airline, others_urgent] = min(rows[airline, others_urgent] + urgent_ones, BOUND)


@loop
def observe(
    first: int,
    stop: int,
    state: State,
    rates: np.ndarray,
    time_left: float,
    shock_scale: float,
    at: Offsets,
    constants: CostConstants,
    observations: np.ndarray,
) -> None:
    """Write `observations[airport, airline]`."""
    airlines, slots = state.recommended.shape[1:]
    for airport in range(first, stop):
        prefetch_next(state, airport)
        rows = observations[airport]
        for airline in range(airlines):
            for feature in range(rows.shape[1]):
                rows[airline, feature] = 0
        _write_flights(
            state.eligible[airport, : state.counts[airport]], len(rates), at, constants, rows
        )
        for airline in range(airlines):
            row, load = rows[airline], state.loads[airport, airline]
            for slot in range(min(load, slots)):
                row[at.recommendation + slot] = state.recommended[airport, airline, slot]
            for runway in range(len(rates)):
                row[at.queues + runway] = min(state.queues[airport, runway] / FLIGHTS, BOUND)
                row[at.service_rates + runway] = min(rates[runway] / RATE, BOUND)
            row[at.overflow] = min(max(0, load - slots) / FLIGHTS, BOUND)
            row[at.time_left] = time_left
            row[at.shock] = max(-BOUND, min(state.shocks[airport, airline] / shock_scale, BOUND))
            row[at.has_recommendation] = state.advice[airport] & ADVISED != 0
            row[at.is_equilibrium] = state.advice[airport] & EQUILIBRIUM != 0
