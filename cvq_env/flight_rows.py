"""What a per-flight network is shown: a row of numbers for each waiting flight.

A row comes from the airline's own observation and from constants of the world. It has the same
meaning with any number of slots and runways.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from cvq_env.airports import Airports
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.observation import BOUND, FLIGHTS, MINUTES, RATE, Offsets
from cvq_env.support.compiled import inline, loop, run_split
from cvq_env.support.validation import one_of

# What is counted at each runway, in epochs of its service. Urgent flights are late if held now.
_BY_RUNWAY = ("queue", "others_flights", "others_urgent", "own_flights", "own_urgent", "advised")
_COUNTS = len(_BY_RUNWAY)
_QUEUE, _OTHERS, _OTHERS_URGENT, _OWN, _OWN_URGENT, _ADVISED = range(_COUNTS)
_OF_FLIGHT = ("lateness", "urgent", "urgent_next", "small", "heavy", "slot", "rank", "advice")
_OF_EPOCH = ("time_left", "flights_still_come", "overflow", "is_equilibrium", "shock")
# Stored policies rely on these meanings and on their order.
FEATURES = (*_OF_FLIGHT, *_BY_RUNWAY, *(f"{name}_elsewhere" for name in _BY_RUNWAY), *_OF_EPOCH)
_HERE = len(_OF_FLIGHT)
_ELSEWHERE, _EPOCH = _HERE + _COUNTS, _HERE + 2 * _COUNTS
_LARGE = 4.0
# A slot's row says whether it holds a flight, and then gives the features.
COLUMNS = ("occupied", *FEATURES)
_WIDTH = len(COLUMNS)
# From this column on, an empty slot's row describes the airport. Before it, the row is 0.
FIRST_AIRPORT_COLUMN = 1 + _ELSEWHERE

# Below this many numbers to read, handing them to another thread takes longer than reading them.
_LEAST_SHARE = 200_000

Limits = tuple[float, float, float]


def limits_of(airports: Airports) -> Limits:
    """Return the constants of the world that `write_flights` needs.

    They are the lateness above which a flight is urgent, the minutes of one hold, and the time left
    just before the last flight comes.
    """
    world, constants = airports.world, airports.constants
    last = math.ceil(world.traffic.last_minute(world.epochs) / EPOCH_MINUTES)
    urgent_after = constants.late_threshold - constants.hold_minutes
    return float(urgent_after), float(constants.hold_minutes), 1 - (last - 0.5) / world.epochs


def room_for_counts(runways: int) -> np.ndarray:
    """Return the array that `write_flights` counts in."""
    return np.empty((runways, _COUNTS))


@inline
def _squashed(value: float) -> float:
    """`value`, growing only logarithmically once it is large, as in a gridlocked airport."""
    return value if value <= _LARGE else _LARGE + math.log1p(value - _LARGE)


@inline
def write_flights(
    seen: np.ndarray,
    at: Offsets,
    limits: Limits,
    counts: np.ndarray,
    flights: np.ndarray,
    slots: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Write the flights of one flat observation, and return how many there are.

    Their features go to the first rows of `flights`, and their slots to `slots`. `totals` gets the
    airline's position as a whole: half the sum of its flights' own features, then the airport's.
    """
    urgent_after, hold_minutes, last_arrival = limits
    runways, row = len(counts), 0
    for feature in range(_EPOCH):
        totals[feature] = 0
    for runway in range(runways):
        counts[runway, _QUEUE] = FLIGHTS * seen[at.queues + runway]
        counts[runway, _OTHERS] = FLIGHTS * seen[at.others_flights + runway]
        counts[runway, _OTHERS_URGENT] = FLIGHTS * seen[at.others_urgent + runway]
        counts[runway, _OWN] = counts[runway, _OWN_URGENT] = counts[runway, _ADVISED] = 0
    has_advice = seen[at.has_recommendation]
    totals[_EPOCH] = seen[at.time_left]
    totals[_EPOCH + 1] = seen[at.time_left] > last_arrival
    totals[_EPOCH + 2] = _squashed(seen[at.overflow])
    totals[_EPOCH + 3] = seen[at.is_equilibrium]
    totals[_EPOCH + 4] = seen[at.shock] * has_advice

    for slot in range(at.lateness - at.occupied):
        if not seen[at.occupied + slot]:
            continue
        runway = 0
        while runway < runways - 1 and not seen[at.runway + slot * runways + runway]:
            runway += 1
        lateness, advised = MINUTES * seen[at.lateness + slot], seen[at.recommendation + slot]
        flight = flights[row]
        flight[0] = _squashed(lateness / 4)
        flight[1] = lateness > urgent_after
        flight[2] = lateness > urgent_after - hold_minutes
        flight[3] = seen[at.aircraft_class + 3 * slot]
        flight[4] = seen[at.aircraft_class + 3 * slot + 2]
        flight[5] = _squashed(slot / 2)
        flight[6] = _squashed(counts[runway, _OWN])
        flight[7] = (2 * advised - 1) * has_advice
        flight[_HERE] = runway  # until the counts are complete
        counts[runway, _OWN] += 1
        counts[runway, _OWN_URGENT] += flight[1]
        counts[runway, _ADVISED] += advised
        slots[row] = slot
        row += 1

    for runway in range(runways):
        for count in range(_COUNTS):
            counts[runway, count] /= RATE * seen[at.service_rates + runway]
            totals[_ELSEWHERE + count] += counts[runway, count]
    for flight in flights[:row]:
        runway = int(flight[_HERE])
        for count in range(_COUNTS):
            elsewhere = totals[_ELSEWHERE + count] - counts[runway, count]
            flight[_HERE + count] = _squashed(counts[runway, count])
            flight[_ELSEWHERE + count] = _squashed(elsewhere / max(1, runways - 1))
        for feature in range(_ELSEWHERE):
            totals[feature] += flight[feature] / 2
        for feature in range(_EPOCH, len(flight)):
            flight[feature] = totals[feature]
    for count in range(_COUNTS):
        totals[_ELSEWHERE + count] = _squashed(totals[_ELSEWHERE + count] / runways)
    return row


@loop
def _write_slots(
    observations: np.ndarray,
    at: Offsets,
    limits: Limits,
    room: tuple[np.ndarray, ...],
    rows: np.ndarray,
) -> None:
    """Fill `rows[observation, slot, column]`. `room` has the arrays that `write_flights` fills."""
    counts, flights, slots, totals = room
    for decision in range(len(observations)):
        found = write_flights(observations[decision], at, limits, counts, flights, slots, totals)
        for slot in range(len(slots)):
            for column in range(FIRST_AIRPORT_COLUMN):
                rows[decision, slot, column] = 0
            for column in range(FIRST_AIRPORT_COLUMN, _WIDTH):
                rows[decision, slot, column] = totals[column - 1]
        for flight in range(found):
            row = rows[decision, slots[flight]]
            row[0] = 1
            for column in range(1, _WIDTH):
                row[column] = flights[flight, column - 1]


class SlotRows:
    """Turns the flat observations of some `airports` into a row for each slot."""

    def __init__(self, airports: Airports) -> None:
        self._layout, self._threads = airports.layout, airports.threads
        self._limits, self.shape = limits_of(airports), (airports.layout.slots, _WIDTH)

    def __call__(self, observations: Any) -> np.ndarray:
        """Return a new array [..., slot, column] for `observations` [..., feature]."""
        layout = self._layout
        seen = np.ascontiguousarray(layout.unpack(observations).observation, np.float32)
        rows = np.empty((*seen.shape[:-1], *self.shape), np.float32)
        flat = seen.reshape(-1, layout.size), rows.reshape(-1, *self.shape)
        run_split(self._write, len(flat[0]), min(self._threads, seen.size // _LEAST_SHARE), *flat)
        return rows

    def _write(self, first: int, stop: int, seen: np.ndarray, rows: np.ndarray) -> None:
        layout = self._layout
        room = (
            room_for_counts(layout.runways),
            np.empty((layout.slots, len(FEATURES)), np.float32),
            np.empty(layout.slots, np.int64),
            np.empty(len(FEATURES), np.float32),
        )
        _write_slots(seen[first:stop], layout.offsets, self._limits, room, rows[first:stop])

    def space(self) -> Box:
        """The space of one airline's rows."""
        high = np.full(self.shape, BOUND, np.float32)
        low = -high
        low[:, 0], high[:, 0] = 0, 1
        return Box(low, high, dtype=np.float32)

    def unpack(self, rows: Any) -> "FlightView":
        """Name the columns of one airline's rows, or of an array of them."""
        array = np.asarray(rows)
        if array.dtype.kind != "f" or array.shape[-2:] != self.shape:
            raise ValueError(
                f"observation must be a float array whose last axes are {self.shape}, as "
                f"flight_observations gives it, got {array.dtype} of shape {array.shape}"
            )
        return FlightView(array)


@dataclass(frozen=True, eq=False)
class FlightView:
    """An `observation` of `flight_observations`. `view[name]` is one column, [..., slot]."""

    observation: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        return self.observation[..., COLUMNS.index(one_of("a column's name", name, COLUMNS))]

    @property
    def occupied(self) -> np.ndarray:
        """1 for each slot that holds a flight."""
        return self["occupied"].astype(np.int64)

    @property
    def recommendation(self) -> np.ndarray:
        """The advised action; all 0 with no advice."""
        return (self["advice"] > 0).astype(np.int64)
