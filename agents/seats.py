"""What an airline is, and what it is shown when it must act."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from cvq_env import Flight, Game, View
from cvq_env.airports import Airports, published_outlook, within
from cvq_env.dynamics import ADVISED, EQUILIBRIUM
from cvq_env.incentives import Deviations, best_deviations
from cvq_env.support import streams

Advising = Callable[[Airports], None]
"""A coordinator at work: it writes the advice of the airports' current epoch."""


@runtime_checkable
class Airline(Protocol):
    """Anything that decides for some agents at every airport of an environment.

    One that remembers nothing between calls may say so with the attribute `memoryless = True`,
    which lets `hindsight` merge equal states when it is among the others. One that remembers may
    have `reset()`, which is called as each episode starts. If it has `observe(epoch)`, it is asked
    about one airport at a time, as a function of a `Turn` is.
    """

    def act(self, seats: "Seats") -> Any:
        """Return the actions of `seats` as 0s and 1s, [airport, seat, slot]."""


class Seats:
    """What some agents know in the current epoch. Arrays are [airport, seat, ...].

    A PettingZoo environment has one airport. Each seat's entries hold only what that agent may
    know, so an airline keeps the game's privacy by not letting one seat read another's. `airports`
    is the whole simulator, for compiled code; whoever reads it must keep that privacy too.

    Args:
        airports: the simulator.
        indices: the agents' positions among the world's airlines.
        adviser: the coordinator, for an airline that simulates it. Its rule is public.

    Attributes:
        memory: a dict that lasts for the episode, for an airline that has no `observe`. Assign
            NumPy arrays [airport, ...] to it, and searches can carry them into their futures.
    """

    def __init__(
        self, airports: Airports, indices: Sequence[int], adviser: Advising | None = None
    ) -> None:
        self.airports, self.indices, self.adviser = airports, list(indices), adviser
        self.world = airports.world
        self.agents = [self.world.airlines[index] for index in indices]
        self.shape = (airports.size, len(indices), self.world.slots)
        self.memory: dict[str, Any] = {}

    @functools.cached_property
    def observations(self) -> np.ndarray:
        """The agents' observations."""
        return self.airports.observe()[:, self.indices]

    @property
    def view(self) -> View:
        """The observations, by name."""
        return self.airports.layout.unpack(self.observations)

    @property
    def occupied(self) -> np.ndarray:
        """Which slots hold a flight."""
        return self.airports.occupied()[:, self.indices]

    @property
    def recommendation(self) -> np.ndarray:
        """The advised actions; all False with no advice."""
        return self.airports.state.recommended[:, self.indices]

    @property
    def default(self) -> np.ndarray:
        """The advice, or with none, pushing every flight."""
        advised = self.has_recommendation[..., None]
        return (
            self.recommendation
            if advised.all()
            else np.where(advised, self.recommendation, self.occupied)
        )

    @property
    def has_recommendation(self) -> np.ndarray:
        """Whether there is advice, [airport, 1]."""
        return self.airports.state.advice[:, None] & ADVISED != 0

    @property
    def is_equilibrium(self) -> np.ndarray:
        """Whether it claims to be an equilibrium's, [airport, 1]."""
        return self.airports.state.advice[:, None] & EQUILIBRIUM != 0

    @functools.cached_property
    def allowances(self) -> np.ndarray:
        """The most flights that each seat can push: all it has, unless the advice is enforced."""
        return self.airports.allowances()[:, self.indices]

    def granted(self, actions: np.ndarray) -> np.ndarray:
        """Boolean `actions[airport, seat, ..., slot]`, less the requests that would be refused."""
        if not self.airports.enforced:
            return actions
        return within(actions, self.allowances.reshape(*self.shape[:2], *[1] * (actions.ndim - 3)))

    @property
    def shocks(self) -> np.ndarray:
        """What deviating adds to the reward: the shock where there is advice, otherwise 0."""
        return self.airports.state.shocks[:, self.indices] * self.has_recommendation

    @functools.cached_property
    def deviations(self) -> Deviations:
        """The best action other than `default`, if the others follow the published plan."""
        found = best_deviations(self.airports, self.indices)
        return Deviations(*(array[:, self.indices] for array in found))

    def uniforms(self, count: int) -> np.ndarray:
        """`count` random numbers in (0, 1) for each seat, fixed by the seed, epoch and agent."""
        airports, airlines = self.airports, len(self.world.airlines)
        draws = streams.uniforms(
            airports.state.keys, streams.AIRLINES, airports.epoch, count * airlines
        )
        return draws.reshape(airports.size, count, airlines).transpose(0, 2, 1)[:, self.indices]

    def turns(self, airport: int) -> list["Turn"]:
        """Each seat's view of one airport, as objects."""
        airports = self.airports
        game, state = airports.game(airport), airports.state
        support = None
        if state.advice[airport] & ADVISED:
            certain = airports.by_flight(airport, state.recommended)[None], np.ones(1)
            masks, probabilities = airports.published.get(airport, certain)
            support = tuple(zip(map(game.ids, masks), probabilities.tolist(), strict=True))
        key = streams.epoch_key(int(state.keys[airport]), streams.AIRLINES, airports.epoch)
        return [
            Turn(
                agent=agent,
                game=game,
                flights=game.flights_of(agent),
                view=airports.layout.unpack(self.observations[airport, seat]),
                support=support,
                seed=streams.subkey(key, index) % 2**64,
                outlook=published_outlook(game, airports.eligible(airport)),
                allowance=int(self.allowances[airport, seat]) if airports.enforced else None,
            )
            for seat, (agent, index) in enumerate(zip(self.agents, self.indices, strict=True))
        ]


@dataclass(frozen=True)
class Turn:
    """What one airline knows when it decides.

    Attributes:
        agent: its name.
        game: the epoch's public game.
        flights: its own, slot by slot.
        view: its observation, by name.
        support: the published plan, as (pushed flight ids, probability) pairs; None with no advice.
            A plan with one outcome shows everyone's advice.
        seed: of `rng`.
        outlook: by flight id, what the plan expects holding the flight to cost later.
        allowance: the most flights that it can push, if the advice is enforced; otherwise None.
    """

    agent: str
    game: Game
    flights: tuple[Flight, ...]
    view: View
    support: tuple[tuple[frozenset[str], float], ...] | None
    seed: int
    outlook: Mapping[str, float] = field(default_factory=dict)
    allowance: int | None = None

    @property
    def observation(self) -> np.ndarray:
        """The flat observation."""
        return self.view.observation

    @property
    def recommended(self) -> frozenset[str] | None:
        """The ids of its own flights that it is advised to push; None with no coordinator."""
        if not self.view.has_recommendation:
            return None
        bits = self.view.recommendation
        return frozenset(flight.id for flight, bit in zip(self.flights, bits, strict=False) if bit)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """A generator fixed by the episode's seed, the epoch and the agent."""
        return np.random.default_rng(self.seed)
