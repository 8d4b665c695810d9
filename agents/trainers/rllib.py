"""An RLlib environment that each runner builds for itself from plain settings."""

from collections.abc import Mapping
from typing import Any

from agents.scenarios import scenario
from agents.settings import Settings
from cvq_env import flight_observations, relative_actions
from cvq_env.extras import require
from cvq_env.support.validation import number

ParallelPettingZooEnv: Any = require(
    "ray.rllib.env.wrappers.pettingzoo_env", "rllib"
).ParallelPettingZooEnv


class RLlibEnv(ParallelPettingZooEnv):
    """Give this class to `config.environment`, with `config` as its `env_config`.

    Args:
        config: fields of `Settings`, and any of these keys.

            - "scenario": a name. The fields then change that scenario's settings.
            - "relative": with True, a 1 flips the advice.
            - "flights": with True, observations are those of `flight_observations`.
            - "reward_scale": rewards are multiplied by it.
            - "bootstrap": with False the horizon is a termination, not a truncation, and RLlib
              learns the return of the episode alone.
    """

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        fields = dict(config or {})
        name, relative = fields.pop("scenario", None), fields.pop("relative", False)
        flights, self._bootstrap = fields.pop("flights", False), fields.pop("bootstrap", True)
        self._reward_scale = number("reward_scale", fields.pop("reward_scale", 1), positive=True)
        settings = Settings() if name is None else scenario(name).settings
        settings = settings.under(fields.get("coordinator", settings.coordinator))
        env = settings.replace(**fields).make_env()
        env = relative_actions(env) if relative else env
        env = flight_observations(env) if flights else env
        super().__init__(env)
        # RLlib lists the agents through a set, whose order differs from process to process.
        self.possible_agents, self.agents = list(env.possible_agents), list(env.possible_agents)
        self.observation_spaces = {agent: env.observation_space(agent) for agent in self.agents}
        self.action_spaces = {agent: env.action_space(agent) for agent in self.agents}

    def step(self, action_dict: Mapping[str, Any]) -> tuple[Any, ...]:
        """Decide one epoch."""
        observations, rewards, terminated, truncated, infos = super().step(action_dict)
        rewards = {agent: reward * self._reward_scale for agent, reward in rewards.items()}
        ends = (terminated, truncated) if self._bootstrap else (truncated, terminated)
        return observations, rewards, *ends, infos
