"""The menu from which a learner picks an action, and what each choice would earn.

Choices are defined relative to the advice, so they mean the same with any number of slots.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.seats import Seats
from cvq_env.costs import CostConstants, CostModel
from cvq_env.dynamics import State
from cvq_env.incentives import expected_actions
from cvq_env.rules import epoch_costs
from cvq_env.support.compiled import kernel, run_split

CHOICES = ("comply", "best-other", "push-all", "one-more", "one-fewer", "all-but-one", "hold-all")
COMPLY, BEST_OTHER, PUSH_ALL = range(3)


@kernel
def _expected_costs(
    first: int,
    stop: int,
    state: State,
    rates: np.ndarray,
    constants: CostConstants,
    airlines: np.ndarray,
    joint: np.ndarray,
    candidates: np.ndarray,
    support: np.ndarray,
    probabilities: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Average over the outcomes in which the airline plays its part of `joint`.

    With an empty `support`, `joint` is the only outcome.
    """
    pushes, by_airline = np.zeros(len(rates)), np.zeros(joint.shape[1])
    for airport in range(first, stop):
        flights, queues = state.eligible[airport, : state.counts[airport]], state.queues[airport]
        told, pushed = np.zeros((1, len(flights)), np.bool_), np.zeros(len(flights), np.bool_)
        for index in range(len(flights)):
            flight = flights[index]
            told[0, index] = not flight.blocked and joint[airport, flight.airline, flight.slot]
        outcomes = support if len(support) else told
        for seat, airline in enumerate(airlines):
            found, total = costs[airport, seat], 0.0
            for choice in range(len(found)):
                found[choice] = 0
            if not state.loads[airport, airline]:
                continue
            for outcome in range(len(outcomes)):
                possible = True
                for index in range(len(flights)):
                    pushed[index] = outcomes[outcome, index]
                    possible &= flights[index].airline != airline or pushed[index] == told[0, index]
                if not possible:
                    continue
                total += probabilities[outcome]
                for choice in range(len(found)):
                    for index in range(len(flights)):
                        flight = flights[index]
                        if flight.airline == airline and not flight.blocked:
                            pushed[index] = candidates[airport, seat, choice, flight.slot]
                    epoch_costs(flights, pushed, queues, rates, constants, pushes, by_airline)
                    found[choice] += probabilities[outcome] * by_airline[airline]
            for choice in range(len(found)):
                found[choice] /= total


def _users_costs(
    seats: Seats, candidates: np.ndarray, joint: np.ndarray, published: Mapping[int, Any]
) -> np.ndarray:
    """What `_expected_costs` gives, by calling a user's cost function."""
    airports, costs = seats.airports, np.zeros(candidates.shape[:3])
    for airport in np.flatnonzero(airports.state.loads[:, seats.indices].any(axis=1)).tolist():
        flights, told = airports.eligible(airport), airports.by_flight(airport, joint)
        outcomes, probabilities = published.get(airport, (told[None], np.ones(1)))
        game = airports.game(airport)
        for seat, (agent, airline) in enumerate(zip(seats.agents, seats.indices, strict=True)):
            if not (own := (flights["airline"] == airline) & ~flights["blocked"]).any():
                continue
            possible = (outcomes[:, own] == told[own]).all(axis=1)
            pushed, weights = outcomes[possible], probabilities[possible]
            offered = candidates[airport, seat][:, flights["slot"][own]]
            for action in np.unique(offered, axis=0):
                pushed[:, own] = action
                paid = [game.airline_costs(game.ids(mask)).get(agent, 0.0) for mask in pushed]
                costs[airport, seat, (offered == action).all(axis=1)] = (
                    paid @ weights / sum(weights)
                )
    return costs


def outlooks_of(seats: Seats, candidates: np.ndarray) -> np.ndarray:
    """What the published outlook says that each candidate's held flights will cost later.

    `candidates` is [airport, seat, choice, slot], and the result [airport, seat, choice]. Flights
    beyond the slots are left out, since every choice holds them.
    """
    state = seats.airports.state
    flights = state.eligible[:, : state.counts.max()]
    present = np.arange(flights.shape[1]) < state.counts[:, None]
    at = np.nonzero(present & (flights["outlook"] != 0) & ~flights["blocked"])
    if not len(found := flights[at]):
        return np.zeros(candidates.shape[:3])
    later = np.zeros(seats.airports.action_shape)
    later[at[0], found["airline"], found["slot"]] = found["weight"] * found["outlook"]
    return (later[:, seats.indices, None] * ~candidates).sum(axis=-1)


def rewards_of(seats: Seats, candidates: np.ndarray, joint: np.ndarray | None = None) -> np.ndarray:
    """The reward of each of `candidates[airport, seat, choice, slot]`, shock included.

    It is what the seat expects from the published plan and its own advice, or given `joint`, what
    it would have had against the others' actions in that. No outlook is counted. Requests
    that would be refused count as holds.
    """
    airports = seats.airports
    published = airports.published if joint is None else {}
    joint = expected_actions(airports) if joint is None else joint
    joint = airports.granted(np.ascontiguousarray(joint, bool))
    candidates = seats.granted(np.ascontiguousarray(candidates, bool))
    if isinstance(seats.world.cost_model, CostModel):
        world = airports.state, airports.rates, airports.constants, np.array(seats.indices)
        arguments = *world, joint, candidates
        costs, certain = np.empty(candidates.shape[:3]), (np.zeros((0, 0), bool), np.ones(1))
        run_split(_expected_costs, airports.size, airports.threads, *arguments, *certain, costs)
        for airport, plan in published.items():
            _expected_costs(airport, airport + 1, *arguments, *plan, costs)
    else:
        costs = _users_costs(seats, candidates, joint, published)
    deviates = (candidates != seats.default[:, :, None]).any(axis=-1)
    return deviates * seats.shocks[..., None] - costs


def _earliest(flights: np.ndarray) -> np.ndarray:
    return flights & (flights.cumsum(axis=-1) == 1)


def _latest(flights: np.ndarray) -> np.ndarray:
    return _earliest(flights[..., ::-1])[..., ::-1]


class Menu:
    """Each seat's `CHOICES` in the current epoch. Arrays are [airport, seat, choice, ...].

    Where advice is enforced, a choice is only the part of it that would be granted.
    """

    def __init__(self, seats: Seats) -> None:
        self.seats = seats
        advised, occupied = seats.default, seats.occupied
        choices = [
            advised,
            seats.deviations.action,
            occupied,
            advised | _earliest(occupied & ~advised),
            advised & ~_latest(advised),
            occupied & ~_latest(occupied),
            np.zeros_like(occupied),
        ]
        self.actions = seats.granted(np.stack(choices, axis=2))

    @property
    def distinct(self) -> np.ndarray:
        """False for a choice whose action an earlier choice already offers."""
        packed = np.moveaxis(np.packbits(self.actions, axis=-1), -1, 0)
        same = functools.reduce(np.logical_and, (b[..., None] == b[..., None, :] for b in packed))
        return same.argmax(axis=-1) == np.arange(len(CHOICES))

    def take(self, choices: np.ndarray) -> np.ndarray:
        """The actions of `choices[airport, seat]`."""
        return np.take_along_axis(self.actions, choices[..., None, None], axis=2)[:, :, 0]

    def draw(self, probabilities: np.ndarray) -> np.ndarray:
        """One choice for each seat, fixed by the seed. The last axis may omit the later choices."""
        return (probabilities[..., :-1].cumsum(axis=-1) < self.seats.uniforms(1)).sum(axis=-1)
