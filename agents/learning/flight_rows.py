"""The rows of the waiting flights alone, packed together, so that empty slots cost nothing."""

from typing import NamedTuple

import numpy as np

from cvq_env.airports import Airports
from cvq_env.flight_rows import FEATURES, Limits, limits_of, room_for_counts, write_flights
from cvq_env.observation import Offsets
from cvq_env.support.compiled import loop


class FlightRows(NamedTuple):
    """The flights of some observations, in the order of those observations."""

    features: np.ndarray  # [flight, feature]
    decisions: np.ndarray  # each flight's observation
    slots: np.ndarray  # each flight's slot
    totals: np.ndarray  # [observation, feature]: the airline's position as a whole, for a critic


@loop
def _write_packed(
    observations: np.ndarray, at: Offsets, limits: Limits, counts: np.ndarray, rows: FlightRows
) -> None:
    first = 0
    for decision in range(len(observations)):
        room = rows.features[first:], rows.slots[first:], rows.totals[decision]
        for _ in range(write_flights(observations[decision], at, limits, counts, *room)):
            rows.decisions[first] = decision
            first += 1


class FlightReader:
    """Turns the flat observations of some `airports` into `FlightRows`."""

    def __init__(self, airports: Airports) -> None:
        self.layout, self._limits = airports.layout, limits_of(airports)

    def __call__(self, observations: np.ndarray) -> FlightRows:
        """Return the rows of `observations`, whose leading axes count as one."""
        layout = self.layout
        layout.unpack(observations)  # refuses another environment's
        seen = np.ascontiguousarray(observations, np.float32).reshape(-1, layout.size)
        flights = np.count_nonzero(seen[:, layout.blocks["occupied"]])
        rows = FlightRows(
            np.empty((flights, len(FEATURES)), np.float32),
            np.empty(flights, np.int64),
            np.empty(flights, np.int64),
            np.empty((len(seen), len(FEATURES)), np.float32),
        )
        _write_packed(seen, layout.offsets, self._limits, room_for_counts(layout.runways), rows)
        return rows
