"""Many airports stepped at once, as arrays."""

from typing import Any

import numpy as np
from gymnasium.spaces import MultiDiscrete

from cvq_env.airports import Airports, checked_bits
from cvq_env.dynamics import FELL_BACK
from cvq_env.game import Game
from cvq_env.observation import View
from cvq_env.support.compiled import usable_cores
from cvq_env.support.validation import whole
from cvq_env.world import World

MOST_AIRPORTS = 10_000_000
BatchReset = tuple[np.ndarray, dict[str, np.ndarray]]
BatchStep = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]


class BatchEnv:
    """`airports` independent copies of `parallel_env(**arguments)`, in lockstep.

    Arrays are indexed [airport, airline, ...]. All episodes have the same horizon, so they end in
    the same step, which returns the first observations of the next episodes. What the step really
    led to is always in `infos["final_observation"]`. Airport 0 meets the same traffic, shocks and
    advice as the PettingZoo environment with the same seed.

    Args:
        airports: how many. The further arguments are `parallel_env`'s.
        threads: by default all cores. It has no effect on results.
        render_mode: must be None.

    Example:
        >>> batch = batch_env(16, sigma=0.05)
        >>> observations, infos = batch.reset(seed=0)
        >>> observations.shape
        (16, 5, 77)
        >>> rewards = batch.step(batch.unpack(observations).occupied)[1]
        >>> rewards.shape
        (16, 5)
    """

    def __init__(
        self,
        airports: int,
        *arguments: Any,
        threads: int | None = None,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        if render_mode is not None:
            raise ValueError(f"render_mode must be None in a batch, got {render_mode!r}")
        self.num_airports = whole("airports", airports, least=1, most=MOST_AIRPORTS)
        threads = usable_cores() if threads is None else whole("threads", threads, least=1)
        self.world = World.of(*arguments, **keywords)
        self.airports = Airports(self.world, self.num_airports, threads)
        self.possible_agents = list(self.world.airlines)
        self.single_observation_space = self.airports.layout.space()
        self.single_action_space = MultiDiscrete([2] * self.world.slots)
        self.state_space = self.airports.layout.space(copies=len(self.possible_agents))

    @property
    def unwrapped(self) -> "BatchEnv":
        """This environment, as wrappers expose it too."""
        return self

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> BatchReset:
        """Start every airport's episode."""
        self.airports.reset(seed)
        observations = self.airports.observe()
        by_airline = observations.shape[:2]
        infos: dict[str, np.ndarray] = {
            "cost": np.zeros(by_airline),
            "system_cost": np.zeros(self.num_airports),
            "pushed": np.zeros(by_airline, np.int64),
            "deviated": np.zeros(by_airline, bool),
            "fell_back": np.zeros(self.num_airports, bool),
            "final_observation": observations,
        }
        if self.airports.enforced:
            infos["refused"] = np.zeros(by_airline, np.int64)
        return observations, infos

    def step(self, actions: Any) -> BatchStep:
        """Decide one epoch everywhere. A refused step changes nothing."""
        airports = self.airports
        bits = checked_bits("actions", actions, airports.action_shape)
        fell_back, enforced = airports.state.advice & FELL_BACK != 0, airports.enforced
        outcome, rewards = airports.step(bits)
        observations = airports.observe()
        infos = {
            "cost": outcome.cost,
            "system_cost": outcome.system_cost,
            "pushed": outcome.pushed,
            "deviated": outcome.deviated,
            "fell_back": fell_back,
            "final_observation": observations,
        }
        if enforced:
            infos["refused"] = outcome.refused
        truncations = np.full(rewards.shape, airports.finished)
        if airports.finished:
            airports.reset()
            observations = airports.observe()
        return observations, rewards, np.zeros(rewards.shape, bool), truncations, infos

    def state(self) -> np.ndarray:
        """Each airport's observations end to end, [airport, feature]."""
        return self.airports.observe().reshape(self.num_airports, -1)

    def game(self, airport: int) -> Game:
        """The game that the next step decides at one airport."""
        return self.airports.game(whole("airport", airport, most=self.num_airports - 1))

    def unpack(self, observations: np.ndarray) -> View:
        """Name the parts of observations with any leading axes."""
        return self.airports.layout.unpack(observations)

    def close(self) -> None:
        """There is nothing to release; trainers call this all the same."""


batch_env = BatchEnv


class BatchWrapper:
    """The base of wrappers around a batch. What a subclass leaves alone is passed on to `env`."""

    def __init__(self, env: "BatchEnv | BatchWrapper") -> None:
        self.env = env

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        return getattr(self.env, name)

    @property
    def unwrapped(self) -> BatchEnv:
        """The bare batch."""
        return self.env.unwrapped

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> BatchReset:
        """Start every airport's episode."""
        return self.env.reset(seed=seed, options=options)

    def step(self, actions: Any) -> BatchStep:
        """Decide one epoch everywhere."""
        return self.env.step(actions)

    def unpack(self, observations: np.ndarray) -> View:
        """Name the parts of observations with any leading axes."""
        return self.env.unpack(observations)
