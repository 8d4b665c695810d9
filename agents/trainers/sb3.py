"""Stable-Baselines3's `VecEnv` over `batch_env`, and its per-flight policy."""

from typing import Any

import numpy as np

from agents.trainers.sb3_policy import PerFlightPolicy
from agents.trainers.seating import Seating
from cvq_env import BatchEnv
from cvq_env.envs.unwrapping import AnyBatch
from cvq_env.extras import require

VecEnv: Any = require("stable_baselines3.common.vec_env", "sb3").VecEnv

__all__ = ["BatchVecEnv", "PerFlightPolicy"]


class BatchVecEnv(VecEnv):
    """Each learning seat of each airport is one environment, so the learners share a policy.

    Environment `airport * len(learners) + seat` is `learners[seat]` at that airport. Infos are
    empty until an episode's last step, where they hold that step's "cost", "system_cost", "pushed",
    "deviated", "fell_back" and, if the advice is enforced, "refused". Every step's are arrays in
    `batch_infos`, as the batch gave them.

    Args:
        env: a `batch_env`, under any of our wrappers.
        learners: an agent's name or position, or several; by default all agents.
        others: the airline that plays the rest, or a dict by agent, as `rollout` takes them.
        bootstrap: report the horizon as a time limit, past which SB3 estimates the value. With
            False, it learns the return of the episode alone.
    """

    def __init__(
        self,
        env: AnyBatch,
        learners: Any = None,
        others: Any = "compliant",
        *,
        bootstrap: bool = True,
    ) -> None:
        if not isinstance(getattr(env, "unwrapped", None), BatchEnv):
            raise ValueError(f"env must come from batch_env, got {env!r}")
        self.env, self.bootstrap = env, bootstrap
        self._seating = Seating(env, learners, others)
        self.learners = self._seating.learners
        self.batch_infos: dict[str, np.ndarray] = {}
        self.render_mode = None
        self._actions: Any = None
        count = env.unwrapped.num_airports * len(self.learners)
        super().__init__(count, env.single_observation_space, env.single_action_space)

    def reset(self) -> np.ndarray:
        """Start every episode, from the seed given to `seed()` if there is a new one."""
        observations, self.batch_infos = self.env.reset(seed=self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        return self._own(observations)

    def step_async(self, actions: np.ndarray) -> None:
        """Keep the learners' actions for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        """Decide one epoch everywhere. Episodes end together, and restart at once."""
        joint = self._seating.joint(self._actions, (self.num_envs,))
        observations, rewards, _, truncations, self.batch_infos = self.env.step(joint)
        dones = self._own(truncations)
        # One dict each, because wrappers write into them.
        infos = self._last_infos() if dones[0] else [{} for _ in range(self.num_envs)]
        return self._own(observations), self._own(rewards).astype(np.float32), dones, infos

    def action_masks(self) -> np.ndarray:
        """Return the masks that sb3-contrib's `MaskablePPO` takes, which leave empty slots alone.

        They are [environment, 2 ** slots] for discrete actions, and otherwise [environment,
        2 * slots], with the entries for a 0 and a 1 of each slot in turn.
        """
        airports = self.env.unwrapped.airports
        seats = map(self._own, (airports.occupied(), airports.state.recommended))
        return self._seating.masks(*seats).reshape(self.num_envs, -1)

    def close(self) -> None:
        """Close the batch."""
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """The batch's attribute, once for each environment asked for."""
        value = getattr(
            self if attr_name in ("render_mode", "action_masks") else self.env, attr_name
        )
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute of the batch, which all environments share."""
        self._check_all(indices)
        setattr(self.env, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **keywords: Any
    ) -> list[Any]:
        """Call a method of the batch once, and give every environment its result."""
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        self._check_all(indices)
        return [getattr(self.env, method_name)(*arguments, **keywords)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """No Gymnasium wrapper lies beneath."""
        return [False for _ in self._get_indices(indices)]

    def _last_infos(self) -> list[dict[str, Any]]:
        """What SB3 and its monitors read at the end of an episode."""
        own, infos = self._seating.own, self.batch_infos
        columns = {key: own(infos[key]).ravel().tolist() for key in self._seating.infos}
        columns["terminal_observation"] = self._own(infos["final_observation"])
        columns["TimeLimit.truncated"] = [self.bootstrap] * self.num_envs
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def _check_all(self, indices: Any) -> None:
        if sorted(self._get_indices(indices)) != list(range(self.num_envs)):
            raise ValueError(f"indices must be None, as all share one batch, got {indices!r}")

    def _own(self, array: np.ndarray) -> np.ndarray:
        """From [airport, airline, ...] to [environment, ...]."""
        return self._seating.own(array).reshape(self.num_envs, *array.shape[2:])
