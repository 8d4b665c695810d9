"""An airline's best deviation from a published plan, given what it was told itself.

Among an airline's subsets with the same counts per runway, the best pushes the flights that save
it most, whatever the others do. So it is enough to try each vector of counts. Where advice is
enforced, a request beyond the allowance ends as one within it, so only those are tried.
"""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cvq_env.airports import Airports, checked_bits
from cvq_env.costs import CostConstants, CostModel
from cvq_env.dynamics import ADVISED, ENFORCED, State
from cvq_env.game import Game, GameArrays
from cvq_env.published import Packed, PublishedPlans, flight_bit
from cvq_env.rules import airline_saving, held_cost, runway_cost, taxiway_cost
from cvq_env.support.compiled import inline, kernel, loop, run_split

# A gain below this share of an airline's cost is rounding, and no reason to deviate.
ROUNDING = 1e-9
MOST_CHOICES = 50_000_000
MOST_ENUMERATED_FLIGHTS = 16


class Deviations(NamedTuple):
    """By [airport, airline]: the best action other than the expected one, before the shock."""

    action: np.ndarray  # [airport, airline, slot]
    gain: np.ndarray  # the fall in expected cost; -inf for an airline that has no other action
    cost: np.ndarray  # the expected cost of not deviating

    def pays(self, shocks: np.ndarray | float = 0.0) -> np.ndarray:
        """Where deviating gains more than rounding."""
        return self.gain + shocks > ROUNDING * (1 + np.abs(self.cost))


@dataclass(frozen=True)
class BestDeviation:
    """One airline's best other action in one game."""

    pushed: frozenset[str]  # its own flights
    gain: float
    cost: float


@inline
def next_counts(counts: np.ndarray, least: np.ndarray, most: np.ndarray) -> bool:
    """Step to the next vector between the bounds, first entry fastest. False after the last."""
    for index in range(len(counts)):
        if counts[index] < most[index]:
            counts[index] += 1
            return True
        counts[index] = least[index]
    return False


@loop
def _rank_own(flights: np.ndarray, airline: int, told: np.ndarray, own: np.ndarray) -> int:
    """List the airline's pushable flights by runway, best saving first, advised first if equal."""
    size = 0
    for index in range(len(flights)):
        flight = flights[index]
        if flight.airline != airline or flight.blocked:
            continue
        place = size
        while place > 0:
            other = flights[own[place - 1]]
            better = airline_saving(flight) > airline_saving(other) or (
                airline_saving(flight) == airline_saving(other)
                and told[index] > told[own[place - 1]]
            )
            if flight.runway > other.runway or (flight.runway == other.runway and not better):
                break
            own[place] = own[place - 1]
            place -= 1
        own[place] = index
        size += 1
    return size


@loop
def _expected_congestion(
    game: GameArrays,
    weights: np.ndarray,
    others: np.ndarray,
    posterior: np.ndarray,
    counts: np.ndarray,
) -> float:
    """The runway and taxiway costs of flights with `weights` by runway, over the scenarios."""
    expected = 0.0
    for scenario in range(len(posterior)):
        if posterior[scenario] == 0:
            continue
        cost = total = weight = 0.0
        for runway in range(len(counts)):
            pushes = float(others[scenario, runway] + counts[runway])
            each = runway_cost(game.queues[runway], pushes, game.rates[runway], game.constants)
            cost += weights[runway] * each
            total += pushes
            weight += weights[runway]
        expected += posterior[scenario] * (cost + weight * taxiway_cost(total, game.constants))
    return expected


@loop
def _condition(
    flights: np.ndarray,
    airline: int,
    told: np.ndarray,
    support: np.ndarray,
    probabilities: np.ndarray,
    others: np.ndarray,
    posterior: np.ndarray,
) -> None:
    """Write each outcome's pushes by the others, and its probability given the airline's advice."""
    total = 0.0
    for outcome in range(len(probabilities)):
        posterior[outcome] = probabilities[outcome]
        for index in range(len(flights)):
            if flights[index].airline != airline:
                others[outcome, flights[index].runway] += support[outcome, index]
            elif support[outcome, index] != told[index]:
                posterior[outcome] = 0
        total += posterior[outcome]
    for outcome in range(len(posterior)):
        posterior[outcome] /= total


@kernel
def _best_other(
    game: GameArrays,
    airline: int,
    told: np.ndarray,
    support: np.ndarray,
    probabilities: np.ndarray,
    allowance: int,
    choice: np.ndarray,
) -> tuple[float, float]:
    """Write the airline's best other action of up to `allowance` pushes into `choice`.

    Returns its gain, and the cost of doing as told.
    """
    flights, runways = game.flights, len(game.rates)
    others, posterior = np.zeros((len(support), runways), np.int64), np.zeros(len(support))
    _condition(flights, airline, told, support, probabilities, others, posterior)
    own = np.zeros(len(flights), np.int64)
    size = _rank_own(flights, airline, told, own)

    scratch = np.zeros((6, runways), np.int64)
    none, sizes, starts = scratch[0], scratch[1], scratch[2]
    told_counts, counts, best_counts = scratch[3], scratch[4], scratch[5]
    weights, all_held = np.zeros(runways), 0.0
    for index in range(len(flights)):
        if flights[index].airline == airline:
            weights[flights[index].runway] += flights[index].weight
            all_held += flights[index].weight * held_cost(flights[index])
    saved, told_saving = np.zeros(size + 1), 0.0
    for place in range(size):
        flight = flights[own[place]]
        saved[place + 1] = saved[place] + airline_saving(flight)
        told_saving += airline_saving(flight) * told[own[place]]
        told_counts[flight.runway] += told[own[place]]
        sizes[flight.runway] += 1
    choices = sizes[0] + 1.0
    for runway in range(1, runways):
        starts[runway] = starts[runway - 1] + sizes[runway - 1]
        choices *= sizes[runway] + 1
    if choices > MOST_CHOICES:
        raise ValueError("an airline has over 50,000,000 choices of counts: use fewer slots")
    told_cost = _expected_congestion(game, weights, others, posterior, told_counts) - told_saving

    # If the advice is the best subset with its counts, the next best swaps two neighbours.
    told_is_top, swap_loss, swap_place = True, np.inf, -1
    for runway in range(runways):
        edge = starts[runway] + told_counts[runway]
        for place in range(starts[runway], edge):
            told_is_top &= told[own[place]]
        if 0 < told_counts[runway] < sizes[runway]:
            loss = airline_saving(flights[own[edge - 1]]) - airline_saving(flights[own[edge]])
            if loss < swap_loss:
                swap_loss, swap_place = loss, edge

    best_cost, swaps = np.inf, False
    while True:
        cost, same = _expected_congestion(game, weights, others, posterior, counts), told_is_top
        pushes = 0
        for runway in range(runways):
            pushes += counts[runway]
            cost -= saved[starts[runway] + counts[runway]] - saved[starts[runway]]
            same &= counts[runway] == told_counts[runway]
        if same:
            cost = told_cost + swap_loss
        if cost < best_cost and pushes <= allowance:
            best_cost, swaps = cost, same
            for runway in range(runways):
                best_counts[runway] = counts[runway]
        if not next_counts(counts, none, sizes):
            break
    for place in range(size):
        runway = flights[own[place]].runway
        choice[own[place]] = place - starts[runway] < best_counts[runway]
    if swaps:
        choice[own[swap_place - 1]], choice[own[swap_place]] = False, True
    return told_cost - best_cost, all_held + told_cost


@kernel
def _deviations(
    first: int,
    stop: int,
    state: State,
    rates: np.ndarray,
    constants: CostConstants,
    airlines: np.ndarray,
    expected: np.ndarray,
    support: np.ndarray,
    probabilities: np.ndarray,
    plans: Packed,
    found: Deviations,
) -> None:
    """With an empty `support` and no packed plan, everyone plays `expected` for certain."""
    for airport in range(first, stop):
        flights = state.eligible[airport, : state.counts[airport]]
        game = GameArrays(flights, state.queues[airport], rates, constants)
        told, choice = np.zeros((1, len(flights)), np.bool_), np.zeros(len(flights), np.bool_)
        for index in range(len(flights)):
            flight = flights[index]
            told[0, index] = not flight.blocked and expected[airport, flight.airline, flight.slot]
        outcomes, chances = support if len(support) else told, probabilities
        if len(plans.sizes) and plans.sizes[airport]:
            chances = plans.probabilities[airport, : plans.sizes[airport]]
            outcomes = np.zeros((len(chances), len(flights)), np.bool_)
            for outcome in range(len(chances)):
                for index in range(len(flights)):
                    outcomes[outcome, index] = (
                        plans.masks[airport, outcome] & flight_bit(index) != 0
                    )
        for airline in airlines:
            if state.loads[airport, airline]:
                most = len(flights)
                if state.advice[airport] & ENFORCED:
                    most = 0
                    for advised in state.recommended[airport, airline]:
                        most += advised
                gain, cost = _best_other(game, airline, told[0], outcomes, chances, most, choice)
                found.gain[airport, airline], found.cost[airport, airline] = gain, cost
        for index in range(len(flights)):
            flight = flights[index]
            if not flight.blocked:
                found.action[airport, flight.airline, flight.slot] = choice[index]


def _enumerated(
    game: Game,
    airline: str,
    told: np.ndarray,
    support: np.ndarray,
    probabilities: np.ndarray,
    allowance: int,
) -> BestDeviation:
    """The same by trying every subset, for a user's cost function."""
    own = [flight.id for flight in game.flights_of(airline)]
    if len(own) > MOST_ENUMERATED_FLIGHTS:
        raise ValueError(
            f"{airline!r} has {len(own)} flights to decide on; with your own cost function every "
            f"subset is tried, which is limited to {MOST_ENUMERATED_FLIGHTS}: use fewer slots"
        )
    mine = game.mask(own)
    possible = (support[:, mine] == told[mine]).all(axis=1)
    others = [game.ids(outcome & ~mine) for outcome in support[possible]]
    posterior = probabilities[possible] / probabilities[possible].sum()
    costs = {
        frozenset(subset): float(
            posterior @ [game.costs({*rest, *subset})[1][airline] for rest in others]
        )
        for size in range(min(len(own), allowance) + 1)
        for subset in itertools.combinations(own, size)
    }
    cost = costs.pop(game.ids(told & mine))
    best = min(costs, key=costs.__getitem__, default=frozenset())
    return BestDeviation(best, cost - costs.get(best, np.inf), cost)


def best_deviation(
    game: Game, airline: str, told: np.ndarray, support: np.ndarray, probabilities: np.ndarray
) -> BestDeviation:
    """The airline's best other action when it is told its part of `told`.

    `told` and each row of `support` are masks over the game's flights.
    """
    given = told, support, probabilities, len(game.flights)
    if not isinstance(game.cost_model, CostModel):
        return _enumerated(game, airline, *given)
    choice, index = np.zeros(len(game.flights), bool), game.airlines.index(airline)
    gain, cost = _best_other(game.arrays, index, *given, choice)
    return BestDeviation(game.ids(choice), gain, cost)


def expected_actions(airports: Airports) -> np.ndarray:
    """The advice, or where there is none, pushing everything. [airport, airline, slot]."""
    state = airports.state
    advised = state.advice & ADVISED != 0
    if advised.all():
        return state.recommended.copy()
    return np.where(advised[:, None, None], state.recommended, airports.occupied())


def best_deviations(airports: Airports, airlines: Any = None, against: Any = None) -> Deviations:
    """Each airline's best alternative to `expected_actions`, as far as it can know.

    It uses the public game, the published plan and its own advice. With `against`, a joint action
    [airport, airline, slot], it is instead the best alternative to that in hindsight. `airlines`
    limits the work to those indices. No alternative asks for a push that would be refused.
    """
    shape, names = airports.action_shape, airports.world.airlines
    chosen = np.arange(shape[1]) if airlines is None else np.array(airlines, np.int64)
    if ((chosen < 0) | (chosen >= shape[1])).any():
        raise ValueError(f"airlines must be indices from 0 to {shape[1] - 1}, got {airlines!r}")
    if against is None:
        expected, published = expected_actions(airports), airports.published
    else:
        expected = airports.granted(checked_bits("against", against, shape))
        published = PublishedPlans()
    found = Deviations(np.zeros(shape, bool), np.full(shape[:2], -np.inf), np.zeros(shape[:2]))
    if isinstance(airports.world.cost_model, CostModel):
        shared = airports.state, airports.rates, airports.constants, chosen, expected
        certain = np.zeros((0, 0), bool), np.ones(1), published.packed
        run_split(_deviations, airports.size, airports.threads, *shared, *certain, found)
        for airport, plan in published.listed.items():
            _deviations(airport, airport + 1, *shared, *plan, published.packed, found)
        return found
    for airport, allowances in enumerate(airports.allowances().tolist()):
        game, told = airports.game(airport), airports.by_flight(airport, expected)
        support, chances = published.get(airport, (told[None], np.ones(1)))
        for airline in chosen[airports.state.loads[airport, chosen] > 0]:
            most = allowances[airline]
            deviation = _enumerated(game, names[airline], told, support, chances, most)
            bits = [flight.id in deviation.pushed for flight in game.flights_of(names[airline])]
            found.action[airport, airline, : len(bits)] = bits
            found.gain[airport, airline] = deviation.gain
            found.cost[airport, airline] = deviation.cost
    return found
