"""An RLlib environment that each runner builds for itself from plain settings."""

from collections.abc import Mapping
from typing import Any

from agents.settings import Settings
from cvq_env.extras import require

ParallelPettingZooEnv: Any = require(
    "ray.rllib.env.wrappers.pettingzoo_env", "rllib"
).ParallelPettingZooEnv


class RLlibEnv(ParallelPettingZooEnv):
    """Give this class to `config.environment`, with fields of `Settings` as its `env_config`."""

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        env = Settings.from_dict(config or {}).make_env()
        super().__init__(env)
        # RLlib lists the agents through a set, whose order differs from process to process.
        self.possible_agents, self.agents = list(env.possible_agents), list(env.possible_agents)
        self.observation_spaces = {agent: env.observation_space(agent) for agent in self.agents}
        self.action_spaces = {agent: env.action_space(agent) for agent in self.agents}
