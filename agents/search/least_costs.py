"""The least that an airline's flights can cost, by which the hindsight search prunes."""

import numpy as np

from cvq_env.compiled import kernel
from cvq_env.costs import CostConstants
from cvq_env.dynamics import State
from cvq_env.rules import own_cost, runway_cost


@kernel
def least_now(
    state: State, airline: int, rates: np.ndarray, constants: CostConstants
) -> np.ndarray:
    """By airport, the least that the airline can pay in the current epoch, whoever pushes what."""
    least = np.zeros(len(state.counts))
    for airport in range(len(least)):
        for index in range(state.counts[airport]):
            flight = state.eligible[airport, index]
            if flight.airline == airline:
                queue, rate = state.queues[airport, flight.runway], rates[flight.runway]
                pushed = flight.own_pushed + runway_cost(queue, 1.0, rate, constants)
                held = flight.own_held + runway_cost(queue, 0.0, rate, constants)
                least[airport] += flight.weight * min(pushed, held)
    return least


@kernel
def least_on_arrival(
    flights: np.ndarray, airline: int, first_row: int, rates: np.ndarray, constants: CostConstants
) -> float:
    """The least that the airline's flights from `first_row` on cost now, whatever the queues."""
    least = 0.0
    for index in range(len(flights)):
        flight = flights[index]
        if flight.airline == airline and flight.row >= first_row:
            rate = rates[flight.runway]
            pushed = own_cost(flight.lateness, 0.0, constants)
            pushed += runway_cost(0.0, 1.0, rate, constants)
            least += flight.weight * min(pushed, flight.own_held)
    return least
