"""The cheapest way to share a total of pushes among the airlines: a dynamic programme."""

from typing import NamedTuple

import numpy as np

from coordinators.limits import GameTooLarge
from cvq_env.compiled import kernel

_MOST_STATES = 20_000_000
_STATE = np.dtype([("value", "f8"), ("parent", "i4"), ("offer", "i4")])
OFFER = np.dtype([("value", "f8"), ("count_class", "i8"), ("option", "i8")])


class Offers(NamedTuple):
    """Airline i may take any of `entries[starts[i]:starts[i + 1]]`, which are `OFFER` records."""

    starts: np.ndarray
    entries: np.ndarray


@kernel
def cheapest_split(
    total: np.ndarray, offers: Offers, counts: np.ndarray, ceiling: float, picked: np.ndarray
) -> tuple[float, int]:
    """Pick one offer per airline so that their classes' `counts` sum to `total`.

    Returns the least sum of values, or infinity if none is below `ceiling`, and the work done.
    `picked` changes only if there is one.
    """
    starts, entries = offers
    airlines, runways = len(starts) - 1, len(total)
    # What the airlines from each one on must push at least, can push at most, and cost at least.
    least, most = (
        np.zeros((airlines + 1, runways), np.int64),
        np.zeros((airlines + 1, runways), np.int64),
    )
    floor = np.zeros(airlines + 1)
    for airline in range(airlines - 1, -1, -1):
        cheapest = np.inf
        for offer in range(starts[airline], starts[airline + 1]):
            cheapest = min(cheapest, entries[offer].value)
        floor[airline] = floor[airline + 1] + cheapest
        for runway in range(runways):
            low, high = total[runway] + 1, 0
            for offer in range(starts[airline], starts[airline + 1]):
                count = counts[entries[offer].count_class, runway]
                low, high = min(low, count), max(high, count)
            least[airline, runway] = least[airline + 1, runway] + low
            most[airline, runway] = most[airline + 1, runway] + high
    cells, layer, capacity = 1, 1, 1
    for runway in range(runways):
        cells *= max(0, total[runway] - least[0, runway] + 1)
    if cells == 0 or floor[0] >= ceiling:
        return np.inf, 0
    for airline in range(airlines):
        layer = min(cells, layer * (starts[airline + 1] - starts[airline]))
        capacity += layer
    if capacity > _MOST_STATES:
        raise GameTooLarge("this game needs over 20,000,000 partial sums; use fewer flights")

    # A state is what is left of the total. `where` finds a state of the newest layer by its cell.
    states, left = np.empty(capacity, _STATE), np.empty((capacity + 1, runways), np.int32)
    where = np.zeros(cells, np.int64)
    states[0].value = 0.0
    for runway in range(runways):
        left[0, runway] = total[runway]
    first, stop, size, work = 0, 1, 1, 0
    for airline in range(airlines):
        work += (stop - first) * (starts[airline + 1] - starts[airline])
        for state in range(first, stop):
            for offer in range(starts[airline], starts[airline + 1]):
                value = states[state].value + entries[offer].value
                if value + floor[airline + 1] >= ceiling:
                    continue
                cell = 0
                for runway in range(runways):
                    rest = left[state, runway] - counts[entries[offer].count_class, runway]
                    if not least[airline + 1, runway] <= rest <= most[airline + 1, runway]:
                        cell = -1
                        break
                    left[size, runway] = rest
                    cell *= total[runway] - least[0, runway] + 1
                    cell += rest - least[airline + 1, runway]
                if cell < 0:
                    continue
                if where[cell] < stop:
                    where[cell] = size
                    size += 1
                elif states[where[cell]].value <= value:
                    continue
                reached = states[where[cell]]
                reached.value, reached.parent, reached.offer = value, state, offer
        first, stop = stop, size
    if first == stop:
        return np.inf, work
    state = first
    for airline in range(airlines - 1, -1, -1):
        picked[airline] = entries[states[state].offer].option
        state = states[state].parent
    return states[first].value, work
