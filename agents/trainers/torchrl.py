"""TorchRL environments for airlines that share a policy: one airport, or a whole batch."""

import warnings
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from agents.trainers.seating import Seating
from cvq_env import BatchEnv
from cvq_env.envs.unwrapping import AnyBatch
from cvq_env.extras import require
from cvq_env.support.validation import number

envs: Any = require("torchrl.envs", "torchrl")
specs: Any = require("torchrl.data", "torchrl")
torch: Any = require("torch", "torchrl")
TensorDict: Any = require("tensordict", "torchrl").TensorDict
PettingZooWrapper: Any = envs.PettingZooWrapper

GROUP = "airlines"
LATER = GROUP, "later_slots"
_ENDS = ("done", "terminated", "truncated")


class BatchTorchEnv(envs.EnvBase):
    """A `batch_env` as one TorchRL environment whose batch size is the number of airports.

    The learners form the group "airlines". Its entries "observation", "action", "reward", "info"
    and, for discrete actions, "action_mask" are [airport, learner, ...].

    Args:
        env: a `batch_env`, under any of our wrappers.
        learners: an agent's name or position, or several; by default all agents.
        others: the airline that plays the rest, or a dict by agent, as `rollout` takes them.
        seed: the seed of the first reset. Later resets continue its sequence.
        discrete_slots: gives the learners discrete actions on this many slots. Their later slots
            get a 0, which holds the flight, or with relative actions follows the advice. A
            policy may set those bits itself, as the group's entry "later_slots".
        reward_scale: rewards are multiplied by it.
        bootstrap: report the horizon as a truncation. With False it is a termination, and the
            trainer learns the return of the episode alone.
        return_state: also give all the agents' observations, [airport, feature], under "state".
        device: where the tensors are put. The airports themselves run on the CPU.
    """

    def __init__(
        self,
        env: AnyBatch,
        learners: Any = None,
        others: Any = "compliant",
        *,
        seed: int | None = None,
        discrete_slots: int | None = None,
        reward_scale: float = 1.0,
        bootstrap: bool = True,
        return_state: bool = True,
        device: Any = "cpu",
    ) -> None:
        if not isinstance(getattr(env, "unwrapped", None), BatchEnv):
            raise ValueError(f"env must come from batch_env, got {env!r}")
        super().__init__(device=device, batch_size=[env.num_airports])
        self.batch, self.seating = env, Seating(env, learners, others, discrete_slots)
        self.group_map = {GROUP: self.seating.learners}
        self._reward_scale = number("reward_scale", reward_scale, positive=True)
        self._bootstrap, self._return_state = bootstrap, return_state
        self._shape = (env.num_airports, len(self.seating.learners))
        self._next_seed = seed
        # The batch restarts within its last step, so its first observations wait here for `reset`.
        self._restart: np.ndarray | None = None
        self._make_specs()

    def _make_specs(self) -> None:
        shape, slots = self._shape, self.seating.slots

        def grouped(**entries: Any) -> Any:
            group = specs.Composite(entries, shape=shape)
            return specs.Composite({GROUP: group}, shape=self.batch_size)

        observed = grouped(
            observation=specs.Unbounded((*shape, *self.batch.single_observation_space.shape)),
            info=specs.Composite(
                {key: specs.Unbounded(shape) for key in self.seating.infos}, shape=shape
            ),
        )
        if self.seating.discrete:
            observed[GROUP, "action_mask"] = specs.Categorical(
                2, (*shape, 2**slots), dtype=torch.bool
            )
            self.action_spec = grouped(action=specs.Categorical(2**slots, shape))
        else:
            self.action_spec = grouped(action=specs.Categorical(2, (*shape, slots)))
        if self._return_state:
            observed["state"] = specs.Unbounded((shape[0], *self.batch.state_space.shape))
        self.observation_spec = observed
        self.reward_spec = grouped(reward=specs.Unbounded((*shape, 1)))
        ends = {key: specs.Categorical(2, (shape[0], 1), dtype=torch.bool) for key in _ENDS}
        self.done_spec = specs.Composite(ends, shape=self.batch_size)

    def _set_seed(self, seed: int | None) -> None:
        self._next_seed = seed

    def _reset(self, tensordict: Any = None, seed: int | None = None, **_: Any) -> Any:
        chosen = None if tensordict is None else tensordict.get("_reset", None)
        if chosen is not None and not chosen.all():
            raise ValueError("_reset must be all True: the airports run in lockstep")
        observations, seed = self._restart, self._next_seed if seed is None else seed
        if observations is None or seed is not None:
            observations, _infos = self.batch.reset(seed=seed)
        self._restart = self._next_seed = None
        infos = {key: np.zeros(self._shape, np.float32) for key in self.seating.infos}
        return self._packed(observations, False, info=infos)

    def _step(self, tensordict: Any) -> Any:
        actions = tensordict.get((GROUP, "action")).cpu().numpy()
        later = tensordict.get(LATER, None)
        later = None if later is None else later.cpu().numpy()
        joint = self.seating.joint(actions, self._shape, later=later)
        first, rewards, _, truncations, infos = self.batch.step(joint)
        ended = bool(truncations[0, 0])
        self._restart = first if ended else None
        return self._packed(
            infos["final_observation"] if ended else first,
            ended,
            reward=self._own(rewards * self._reward_scale)[..., None],
            info={key: self._own(infos[key]) for key in self.seating.infos},
        )

    def _own(self, array: np.ndarray) -> np.ndarray:
        return self.seating.own(array).astype(np.float32, copy=False)

    def _packed(self, observations: np.ndarray, ended: bool, **group: Any) -> Any:
        group["observation"] = own = self._own(observations)
        if self.seating.discrete:
            view = self.batch.unpack(own)
            group["action_mask"] = self.seating.masks(view.occupied, view.recommendation)
        ends = ended, ended and not self._bootstrap, ended and self._bootstrap
        root = {key: np.full((len(own), 1), end) for key, end in zip(_ENDS, ends, strict=True)}
        if self._return_state:
            root["state"] = observations.reshape(len(own), -1)
        entries = root | {GROUP: TensorDict(group, self._shape)}
        return TensorDict(entries, self.batch_size, device=self.device)


def torchrl_env(env: ParallelEnv | AnyBatch, seed: int | None = None, **options: Any) -> Any:
    """Wrap an environment for TorchRL, with `state()` under "state" and all agents in "airlines".

    Left to itself TorchRL groups agents by name, which would put "UA" and "DL" in a group each.

    Args:
        env: a `parallel_env` or a `batch_env`, under any wrappers.
        seed: the seed of the episodes.
        **options: go to TorchRL's `PettingZooWrapper`, or for a batch to `BatchTorchEnv`.

    Returns:
        A TorchRL environment whose batch size is [] or [airports].
    """
    if isinstance(getattr(env, "unwrapped", None), BatchEnv):
        return BatchTorchEnv(env, seed=seed, **options)  # type: ignore[arg-type]
    if not isinstance(env, ParallelEnv):
        raise ValueError(f"env must come from parallel_env or batch_env, got {env!r}")
    defaults = {"group_map": {GROUP: list(env.possible_agents)}, "return_state": True}
    with warnings.catch_warnings():
        # It warns of every PettingZoo but 1.24.3, which is older than this environment accepts.
        warnings.filterwarnings("ignore", "PettingZoo in TorchRL is tested using version")
        return PettingZooWrapper(env, seed=seed, **defaults | options)
