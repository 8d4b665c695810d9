"""What happens between epochs, over a batch of airports: flights leave, arrive and take slots."""

from typing import NamedTuple

import numpy as np

from cvq_env.costs import CostConstants
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.rules import epoch_costs, next_queue, price
from cvq_env.support.compiled import inline, kernel, loop, prefetch
from cvq_env.support.streams import SHOCKS, epoch_key, normal, subkey
from cvq_env.traffic import Timetable

# The bits of `State.advice`.
ADVISED, EQUILIBRIUM, FELL_BACK, PUNISHING, ENFORCED = 1, 2, 4, 8, 16


class State(NamedTuple):
    """Every airport's state. The first axis of each array is the airport."""

    keys: np.ndarray  # of the episode's random streams
    eligible: np.ndarray  # rules.ELIGIBLE records, earliest first
    counts: np.ndarray  # how many of them are in use
    released: np.ndarray  # rows of the timetable that have become eligible
    queues: np.ndarray  # [airport, runway]
    loads: np.ndarray  # [airport, airline]: eligible flights, with those beyond the slots
    shocks: np.ndarray  # [airport, airline]
    recommended: np.ndarray  # [airport, airline, slot]
    advice: np.ndarray
    memory: np.ndarray  # [airport, number]: the coordinator's. See `Airports.keep_memory`.


class Outcome(NamedTuple):
    """What a joint action leads to, before shocks. The first axis is the airport."""

    system_cost: np.ndarray
    cost: np.ndarray  # [airport, airline]
    pushed: np.ndarray  # [airport, airline]: how many flights
    deviated: np.ndarray  # [airport, airline]
    runway_pushes: np.ndarray  # [airport, runway]
    departing: np.ndarray  # [airport, eligible flight]
    requested: np.ndarray  # [airport, eligible flight]: those that depart, and those refused
    refused: np.ndarray  # [airport, airline]: how many flights


@kernel
def fingerprints(state: State) -> np.ndarray:
    """A 64-bit hash of each airport's queues, flights at the gate and coordinator's memory.

    This defines "the same state" for every search: two branches with one future and one hash go
    on alike. It reads nothing that is private to an airline.
    """
    hashes = np.empty(len(state.counts), np.int64)
    queue_bits, memory_bits = state.queues.view(np.int64), state.memory.view(np.int64)
    for airport in range(len(hashes)):
        key = 0
        for bits in queue_bits[airport]:
            key = subkey(key ^ bits, 0)
        for index in range(state.counts[airport]):
            flight = state.eligible[airport, index]
            details = (flight.airline * 128 + flight.runway) * 4 + flight.kind
            key = subkey(subkey(key, flight.row), details)
        for bits in memory_bits[airport]:
            key = subkey(key ^ bits, 0)
        hashes[airport] = key
    return hashes


@inline
def prefetch_next(state: State, airport: int) -> None:
    """Ask for the next airport's flights, which lie too far off for the processor to foresee."""
    prefetch(state.eligible[min(airport + 1, len(state.counts) - 1)])


@inline
def _refuse(
    flights: np.ndarray, recommended: np.ndarray, departing: np.ndarray, refused: np.ndarray
) -> None:
    """Take out of `departing` each airline's latest flights beyond its allowance, and count them.

    The allowance is the number of its flights in `recommended`. `refused` must start at 0.
    """
    for index in range(len(flights)):
        flight = flights[index]
        if not flight.blocked:
            refused[flight.airline] -= recommended[flight.airline, flight.slot]
    for index in range(len(flights)):
        airline = flights[index].airline
        refused[airline] += departing[index]
        departing[index] &= refused[airline] <= 0
    for airline in range(len(refused)):
        refused[airline] = max(0, refused[airline])


@inline
def settle(
    first: int,
    stop: int,
    state: State,
    actions: np.ndarray,
    rates: np.ndarray,
    constants: CostConstants,
    outcome: Outcome,
) -> None:
    """Write what `actions` cost into a zeroed `outcome`. The state does not change."""
    for airport in range(first, stop):
        prefetch_next(state, airport)
        flights = state.eligible[airport, : state.counts[airport]]
        departing = outcome.departing[airport]
        advised = state.advice[airport] & ADVISED != 0
        for index in range(len(flights)):
            flight = flights[index]
            asked = not flight.blocked and actions[airport, flight.airline, flight.slot]
            departing[index] = outcome.requested[airport, index] = asked
        if state.advice[airport] & ENFORCED:
            _refuse(flights, state.recommended[airport], departing, outcome.refused[airport])
        for index in range(len(flights)):
            flight, push = flights[index], departing[index]
            outcome.pushed[airport, flight.airline] += push
            if advised and not flight.blocked:
                differs = push != state.recommended[airport, flight.airline, flight.slot]
                outcome.deviated[airport, flight.airline] |= differs
        outcome.system_cost[airport] = epoch_costs(
            flights,
            departing,
            state.queues[airport],
            rates,
            constants,
            outcome.runway_pushes[airport],
            outcome.cost[airport],
        )


@inline
def depart(first: int, stop: int, state: State, rates: np.ndarray, outcome: Outcome) -> None:
    """Move the pushed flights from their gates to the runway queues."""
    for airport in range(first, stop):
        flights = state.eligible[airport]
        kept = 0
        for index in range(state.counts[airport]):
            if not outcome.departing[airport, index]:
                flights[kept] = flights[index]
                kept += 1
        state.counts[airport] = kept
        queues = state.queues[airport]
        for runway in range(len(rates)):
            pushes = outcome.runway_pushes[airport, runway]
            queues[runway] = next_queue(queues[runway], pushes, rates[runway])


@inline
def _release(state: State, airport: int, timetable: Timetable, now: float) -> None:
    source = timetable.source[airport]
    row, count = state.released[airport], state.counts[airport]
    while row < timetable.lengths[source] and timetable.flights[source, row].scheduled <= now:
        planned, flight = timetable.flights[source, row], state.eligible[airport, count]
        flight.scheduled, flight.row = planned.scheduled, row
        flight.airline, flight.runway, flight.kind = planned.airline, planned.runway, planned.kind
        row += 1
        count += 1
    state.released[airport], state.counts[airport] = row, count


@inline
def open_epoch(
    first: int,
    stop: int,
    state: State,
    timetable: Timetable,
    epoch: int,
    rates: np.ndarray,
    sigmas: np.ndarray,
    constants: CostConstants,
) -> None:
    """Release the flights that are due, fill the slots, draw the shocks and clear the advice."""
    now = float(EPOCH_MINUTES * epoch)
    airlines, slots = state.recommended.shape[1:]
    for airport in range(first, stop):
        _release(state, airport, timetable, now)
        following = min(airport + 1, len(state.counts) - 1)
        prefetch(timetable.flights[timetable.source[following], state.released[following] :])
        state.advice[airport] = 0
        key = epoch_key(state.keys[airport], SHOCKS, epoch)
        for airline in range(airlines):
            state.loads[airport, airline] = 0
            if sigmas[airline] > 0:
                state.shocks[airport, airline] = sigmas[airline] * normal(key, airline)
            for slot in range(slots):
                state.recommended[airport, airline, slot] = False
        flights = state.eligible[airport, : state.counts[airport]]
        price(flights, now, state.queues[airport], rates, constants)
        for index in range(len(flights)):
            flight = flights[index]
            flight.slot = state.loads[airport, flight.airline]
            flight.blocked = flight.slot >= slots
            state.loads[airport, flight.airline] += 1


@loop
def advance(
    first: int,
    stop: int,
    state: State,
    timetable: Timetable,
    actions: np.ndarray,
    epoch: int,
    rates: np.ndarray,
    sigmas: np.ndarray,
    constants: CostConstants,
    outcome: Outcome,
) -> None:
    """Settle the current epoch and open `epoch`, an airport at a time while it is in the cache.

    Epoch 0 has none before it to settle.
    """
    for airport in range(first, stop):
        if epoch > 0:
            settle(airport, airport + 1, state, actions, rates, constants, outcome)
            depart(airport, airport + 1, state, rates, outcome)
        open_epoch(airport, airport + 1, state, timetable, epoch, rates, sigmas, constants)
