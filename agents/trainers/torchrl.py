"""TorchRL's PettingZoo wrapper, set up for airlines that share a policy and a central critic."""

import warnings
from typing import Any

from pettingzoo import ParallelEnv

from cvq_env.extras import require

PettingZooWrapper: Any = require("torchrl.envs", "torchrl").PettingZooWrapper

GROUP = "airlines"


def torchrl_env(env: Any, seed: int | None = None, **options: Any) -> Any:
    """Wrap a parallel environment, with `state()` under "state" and all agents in "airlines".

    Left to itself TorchRL groups agents by name, which would put "UA" and "DL" in a group each.
    `options` go to `PettingZooWrapper`.
    """
    if not isinstance(env, ParallelEnv):
        raise ValueError(f"env must come from parallel_env, got {env!r}")
    defaults = {"group_map": {GROUP: list(env.possible_agents)}, "return_state": True}
    with warnings.catch_warnings():
        # It warns of every PettingZoo but 1.24.3, which is older than this environment accepts.
        warnings.filterwarnings("ignore", "PettingZoo in TorchRL is tested using version")
        return PettingZooWrapper(env, seed=seed, **defaults | options)
