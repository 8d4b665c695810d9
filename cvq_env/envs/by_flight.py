"""Observations with a row for each slot, so that one small network can score every flight."""

from typing import Any, overload

import numpy as np
from gymnasium.spaces import Box, Dict
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper

from cvq_env.envs.batch import BatchReset, BatchStep, BatchWrapper
from cvq_env.envs.parallel import PushbackEnv
from cvq_env.envs.unwrapping import AnyBatch, AnyEnv, PettingZooEnv, base_of, layers_of
from cvq_env.flight_rows import FlightView, SlotRows


class _Rows:
    """What the three wrappers share."""

    def __init__(self, env: AnyEnv) -> None:
        self.env: Any = env
        self._airports = base_of(env).airports
        self._rows = SlotRows(self._airports)
        one, copies = self._rows.space(), len(self._airports.world.airlines)
        low, high = (np.tile(bound.ravel(), copies) for bound in (one.low, one.high))
        self.state_space = Box(low, high, dtype=np.float32)

    def state(self) -> np.ndarray:
        """All the airlines' rows end to end, for a centralised critic."""
        flat = self.env.state()
        by_airline = flat.reshape(*flat.shape[:-1], -1, self._airports.layout.size)
        return self._rows(by_airline).reshape(*flat.shape[:-1], -1)

    def unpack(self, observations: np.ndarray) -> Any:
        """Return a `FlightView`, which names the columns of observations with any leading axes."""
        view: FlightView = self._rows.unpack(observations)
        return view

    def _space_for(self, beneath: Any) -> Any:
        """The space of the rows, beside the mask if `discrete_actions` has put one `beneath`."""
        if isinstance(beneath, Dict) and "observation" in beneath.spaces:
            return Dict(beneath.spaces | {"observation": self._space_for(beneath["observation"])})
        if beneath != self._airports.layout.space():
            raise ValueError(
                "env must give its observations unchanged: put flight_observations beneath the "
                f"wrapper that changes them. Got a {type(beneath).__name__} of shape "
                f"{beneath.shape} that is not the environment's own space"
            )
        return self._rows.space()


class _RowsOfOne(_Rows):
    def __init__(self, env: PettingZooEnv) -> None:
        super().__init__(env)
        self.observation_spaces = {
            agent: self._space_for(env.observation_space(agent)) for agent in env.possible_agents
        }

    def observation_space(self, agent: str) -> Any:
        """A float32 box of shape [slots, features]."""
        self.env.observation_space(agent)  # refuses an unknown agent
        return self.observation_spaces[agent]

    def _converted(self, observations: list[Any]) -> list[Any]:
        """Convert several airlines' observations in one call of the kernel."""
        if not (observations and isinstance(observations[0], dict)):
            return list(self._rows(observations)) if observations else []
        rows = self._rows([each["observation"] for each in observations])
        return [each | {"observation": own} for each, own in zip(observations, rows, strict=True)]


class FlightsParallel(_RowsOfOne, BaseParallelWrapper):
    """A parallel environment whose observations have a row for each slot."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Start an episode."""
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._by_agent(observations), infos

    def step(self, actions: Any) -> Any:
        """Decide one epoch. A refused step changes nothing."""
        observations, *outcome = self.env.step(actions)
        return self._by_agent(observations), *outcome

    def _by_agent(self, observations: dict[str, Any]) -> dict[str, Any]:
        return dict(zip(observations, self._converted([*observations.values()]), strict=True))


class FlightsAEC(_RowsOfOne, BaseWrapper):
    """An AEC environment whose observations have a row for each slot."""

    def observe(self, agent: str) -> Any:
        """The agent's observation."""
        return self._converted([self.env.observe(agent)])[0]


class FlightsBatch(_Rows, BatchWrapper):
    """A batch whose observations, final ones included, are [airport, airline, slot, feature]."""

    def __init__(self, env: AnyBatch) -> None:
        super().__init__(env)
        self.single_observation_space = self._space_for(env.single_observation_space)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> BatchReset:
        """Start every airport's episode."""
        return self._converted(*self.env.reset(seed=seed, options=options))

    def step(self, actions: Any) -> BatchStep:
        """Decide one epoch everywhere. A refused step changes nothing."""
        observations, rewards, terminations, truncations, infos = self.env.step(actions)
        rows, infos = self._converted(observations, infos)
        return rows, rewards, terminations, truncations, infos

    def _converted(self, observations: np.ndarray, infos: dict[str, np.ndarray]) -> BatchReset:
        rows, final = self._rows(observations), infos["final_observation"]
        final = rows if final is observations else self._rows(final)
        return rows, infos | {"final_observation": final}


@overload
def flight_observations(env: PushbackEnv) -> FlightsParallel: ...
@overload
def flight_observations(env: AnyBatch) -> FlightsBatch: ...
@overload
def flight_observations(env: AECEnv) -> FlightsAEC: ...
@overload
def flight_observations(env: ParallelEnv) -> FlightsParallel: ...
def flight_observations(env: AnyEnv) -> FlightsParallel | FlightsAEC | FlightsBatch:
    """Give each airline a row for each slot, so that layers on the last axis score every flight.

    The wrapper may go above or below `coordinate`, `relative_actions` and `discrete_actions`.
    A row has 26 features, with any number of slots and runways:

    - 0: `occupied`, which is 1 for a slot with a flight.
    - 1 to 8, the flight: `lateness` in epochs; `urgent` and `urgent_next`, if it would be late
      after one hold or two; `small`; `heavy`; `slot`, halved; `rank` among the airline's flights at
      its runway; and `advice`, which is 1 to push, -1 to hold and 0 with no coordinator.
    - 9 to 14, its runway, in epochs of service: `queue`, `others_flights`, `others_urgent`,
      `own_flights`, `own_urgent` and `advised`.
    - 15 to 20: their means over the other runways, such as `queue_elsewhere`.
    - 21 to 25, the epoch: `time_left`, `flights_still_come`, `overflow`, `is_equilibrium` and
      `shock`, the last three scaled as in the flat observation.

    Lateness and counts grow logarithmically above 4. In an empty slot, features 0 to 14 are 0, and
    15 to 20 are means over all the runways, so that a critic always sees the airport.

    Args:
        env: a parallel, AEC or batched environment whose observations no wrapper has changed.

    Returns:
        An environment of the same form, in which an observation is float32 of shape [slots, 26].
        Its own `unpack` gives `occupied`, `recommendation`, and any feature as `view[name]`.

    Example:
        >>> from cvq_env import batch_env
        >>> env = flight_observations(batch_env(4))
        >>> observations, infos = env.reset(seed=0)
        >>> observations.shape, env.unpack(observations)["lateness"].shape
        ((4, 5, 8, 26), (4, 5, 8))
    """
    base_of(env)  # refuses anything but our environments
    if has_flight_observations(env):
        raise ValueError("env already has flight observations: wrap it once")
    if not isinstance(env, ParallelEnv | AECEnv):
        return FlightsBatch(env)
    return FlightsAEC(env) if isinstance(env, AECEnv) else FlightsParallel(env)


def has_flight_observations(env: AnyEnv) -> bool:
    """Whether `flight_observations` is among the wrappers of `env`."""
    return any(isinstance(layer, _Rows) for layer in layers_of(env))
