"""One learning airline among others, as a Gymnasium environment and as a vector of them."""

from typing import Any

import numpy as np
from gymnasium import Env
from gymnasium.vector import AutoresetMode, VectorEnv
from pettingzoo import ParallelEnv

from agents.scenarios import in_task, scenario
from agents.settings import NO_COORDINATOR
from agents.trainers.gymnasium_bases import Infos, Lockstep, Single, refuse_keywords, refuse_render
from agents.trainers.seating import Seating, background
from coordinators import coordinate
from cvq_env import BatchEnv, PushbackEnv, discrete_actions, flight_observations, relative_actions
from cvq_env.envs.unwrapping import AnyBatch, AnyEnv, layers_of
from cvq_env.shocks import Sigma
from cvq_env.support.validation import whole

AIRLINE_ENV_ID = "cvq/Airline-v0"


class AirlineEnv(Single, Env):
    """What one airline sees and does in a parallel environment.

    Args:
        env: a `parallel_env`, under any wrappers. Every step goes through them.
        learner: the agent's name or position.
        others: the airline that plays the rest, or a dict by agent, as `rollout` takes them.
    """

    def __init__(self, env: ParallelEnv, learner: str | int = 0, others: Any = "compliant") -> None:
        if not isinstance(env, ParallelEnv):
            raise ValueError(f"env must come from parallel_env, got {env!r}")
        self._seating = Seating(env, [learner], others)
        self.learner = self._seating.learners[0]
        super().__init__(env, (env.observation_space(self.learner), env.action_space(self.learner)))

    def _start(self, seed: int | None, options: Infos | None) -> tuple[Any, Infos]:
        observations, infos = self.parallel.reset(seed=seed, options=options)
        return observations[self.learner], infos[self.learner]

    def step(self, action: Any) -> Any:
        """Decide one epoch. A refused step changes nothing."""
        self.parallel.unwrapped.airports.check_running()
        joint = self._seating.joint(action, (), "action")[0].astype(np.int64)
        results = self.parallel.step(dict(zip(self.parallel.possible_agents, joint, strict=True)))
        return tuple(by_agent[self.learner] for by_agent in results)

    def unpack(self, observation: np.ndarray) -> Any:
        """Name the parts of an observation, as the outermost wrapper with an `unpack` does."""
        layers: list[Any] = [*layers_of(self.parallel), self.parallel.unwrapped]
        return next(each for each in layers if hasattr(each, "unpack")).unpack(observation)


class AirlineVectorEnv(Lockstep, VectorEnv):
    """The same airline at every airport of a batch. Arrays are [airport, ...].

    Args:
        env: a `batch_env`, under any wrappers. Every step goes through them.
        learner: the agent's name or position.
        others: the airline that plays the rest, or a dict by agent, as `rollout` takes them.
        autoreset_mode: episodes end together, and by default the following step restarts them.
            With "SameStep" the last step does, and its infos hold "final_obs".
        max_episode_steps: truncates longer episodes, as Gymnasium's `TimeLimit` does.
    """

    def __init__(
        self,
        env: AnyBatch,
        learner: str | int = 0,
        others: Any = "compliant",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        if not isinstance(getattr(env, "unwrapped", None), BatchEnv):
            raise ValueError(f"env must come from batch_env, got {env!r}")
        self._seating = Seating(env, [learner], others)
        self.learner, self._index = self._seating.learners[0], self._seating.indices[0]
        spaces = env.single_observation_space, env.single_action_space
        super().__init__(env, spaces, autoreset_mode, max_episode_steps)
        # The batch restarts within its last step, so its first observations may have to wait here.
        self._restart: tuple[np.ndarray, Infos] | None = None

    def unpack(self, observations: np.ndarray) -> Any:
        """Name the parts of observations."""
        return self.batch.unpack(observations)

    def _start(self, seed: int | None, options: Infos | None) -> tuple[Any, Infos]:
        first = self._restart
        if seed is not None or first is None:
            observations, infos = self.batch.reset(seed=seed, options=options)
            first = self._own(observations), self._own_infos(infos)
        self._restart = None
        return first

    def _advance(self, actions: Any) -> tuple[Any, ...]:
        *arrays, batch_infos = self.batch.step(self._seating.joint(actions, (self.num_envs,)))
        observations, rewards, terminations, truncations = map(self._own, arrays)
        infos = self._own_infos(batch_infos)
        if truncations[0]:  # The observations and masks belong to the next episodes.
            opening = {key: np.zeros_like(value) for key, value in infos.items()}
            if "action_mask" in infos:
                opening["action_mask"] = infos["action_mask"]
                infos["action_mask"] = self._own(batch_infos["final_action_mask"])
            self._restart = observations, opening
            observations = self._own(batch_infos["final_observation"])
        return observations, rewards, terminations, truncations, infos

    def _own(self, array: np.ndarray) -> np.ndarray:
        return array if array.ndim == 1 else array.take(self._index, axis=1)

    def _own_infos(self, infos: Infos) -> Infos:
        return {key: self._own(v) for key, v in infos.items() if not key.startswith("final_")}


def airline_env(
    learner: str | int | None = None, others: Any = None, **arguments: Any
) -> AirlineEnv:
    """What `gymnasium.make("cvq/Airline-v0", ...)` calls.

    Args:
        learner: the agent's name or position; by default 0, or a scenario's first focal agent.
        others: the airline that plays the rest, or a dict by agent; by default "compliant", or a
            scenario's own airlines.
        **arguments: `discrete` and `relative` choose the form of the actions, and `flights` gives
            the learner `flight_observations`. The world is either a `scenario`, by name, or
            `parallel_env`'s arguments with `coordinator` (a mechanism or None), its `alpha`,
            `enforce`, and its `belief` about sigma if that is not the true one.

    Example:
        >>> env = airline_env(scenario="taxiway-v1", relative=True)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step([0] * 8)
        >>> info["deviated"]
        0
    """
    env = _built(None, **arguments)
    return AirlineEnv(env, *_seats(env, arguments.get("scenario"), learner, others))


vars(airline_env)["metadata"] = Single.metadata  # `gymnasium.make` reads it here.


def airline_vector_env(
    num_envs: int,
    learner: str | int | None = None,
    others: Any = None,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    *,
    max_episode_steps: int | None = None,
    disable_env_checker: bool | None = None,
    **arguments: Any,
) -> AirlineVectorEnv:
    """What `gymnasium.make_vec` calls.

    Args:
        num_envs: the number of airports.
        learner, others: as for `airline_env`.
        autoreset_mode, max_episode_steps: as for `AirlineVectorEnv`.
        disable_env_checker: has no effect, since Gymnasium checks no vector.
        **arguments: `airline_env`'s, and `threads`.
    """
    refuse_render(arguments.pop("render_mode", None))
    env = _built(whole("num_envs", num_envs, least=1), **arguments)
    seats = _seats(env, arguments.get("scenario"), learner, others)
    return AirlineVectorEnv(env, *seats, autoreset_mode, max_episode_steps)


def _built(
    airports: int | None,
    scenario: str | None = None,
    discrete: bool = False,
    relative: bool = False,
    flights: bool = False,
    **arguments: Any,
) -> Any:
    """Return a batch of that many airports, or a parallel environment if `airports` is None."""
    if scenario is None:
        env = _advised(airports, **arguments)
    else:
        env = _of_scenario(airports, scenario, **arguments)
    env = flight_observations(env) if flights else env
    env = relative_actions(env) if relative else env
    return discrete_actions(env) if discrete else env


def _advised(
    airports: int | None,
    coordinator: Any = "rr-ccce",
    alpha: float | str = 0.9,
    belief: Sigma = None,
    enforce: bool = False,
    **arguments: Any,
) -> AnyEnv:
    env: AnyEnv = PushbackEnv(**arguments) if airports is None else BatchEnv(airports, **arguments)
    if coordinator in (None, NO_COORDINATOR):
        if enforce:
            raise ValueError("enforce needs a coordinator: choose one, such as 'ration'")
        return env
    return coordinate(env, coordinator, alpha, belief, enforce=enforce)


def _of_scenario(airports: int | None, name: str, **arguments: Any) -> AnyEnv:
    option = arguments.pop("render_mode" if airports is None else "threads", None)
    refuse_keywords(arguments)
    settings = scenario(name).settings
    return settings.make_env(option) if airports is None else settings.make_batch(airports, option)


def _seats(env: AnyEnv, name: str | None, learner: Any, others: Any) -> tuple[Any, Any]:
    """Return the learner and the others, with their defaults filled in."""
    if name is None:
        return 0 if learner is None else learner, "compliant" if others is None else others
    learner = scenario(name).focal[0] if learner is None else learner
    if others is None:
        return learner, background(env, scenario(name).settings, learner)
    return learner, in_task(name, others)
