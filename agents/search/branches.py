"""What both searches need of branched airports: advising them, and telling equal ones apart."""

import copy

import numpy as np

from agents.seats import Advising
from cvq_env.airports import Airports
from cvq_env.compiled import kernel
from cvq_env.dynamics import State
from cvq_env.streams import branch

# A branch has room for all the flights of its episode. This many records fill about 30 MB.
_RECORDS_AT_ONCE = 400_000


def branches_at_once(airports: Airports) -> int:
    """How many branches of `airports` to hold in one batch."""
    return max(1, _RECORDS_AT_ONCE // max(1, airports.timetable.flights.shape[1]))


def first_epochs(like: Airports, count: int, seed: int | None) -> Airports:
    """New airports in the world of `like`, as a batch of `count` starts, with no advice yet."""
    starts = Airports(like.world, count)
    starts.horizon = like.horizon
    starts.reset(seed)
    return starts


def advise(airports: Airports, adviser: Advising | None) -> None:
    """Advise branches that were stepped without advice.

    Solving is the slow part of a step, so a search first drops the branches that it does not need.
    The adviser is copied, because it keeps the plans of the real episode's current epoch.
    """
    if adviser is not None:
        copy.copy(adviser)(airports)


@kernel
def fingerprints(state: State) -> np.ndarray:
    """A 64-bit hash of each airport's queues and flights at the gate, which are public."""
    hashes = np.empty(len(state.counts), np.int64)
    queue_bits = state.queues.view(np.int64)
    for airport in range(len(hashes)):
        key = 0
        for bits in queue_bits[airport]:
            key = branch(key ^ bits, 0)
        for index in range(state.counts[airport]):
            flight = state.eligible[airport, index]
            details = (flight.airline * 128 + flight.runway) * 4 + flight.kind
            key = branch(branch(key, flight.row), details)
        hashes[airport] = key
    return hashes


def flipped_slots(numbers: np.ndarray, slots: int) -> np.ndarray:
    """Each number's binary digits as a mask over the slots, lowest first. [number, slot]."""
    flips = np.zeros((len(numbers), slots), bool)
    used = min(slots, 62)
    flips[:, :used] = numbers[:, None] >> np.arange(used) & 1
    return flips
