"""`Discrete(2 ** slots)` actions with a mask, for value-based learners.

Bit i of an action pushes slot i. Flights fill the slots from the first, so an airline with n
flights has the distinct actions 0 to 2 ** n - 1, and the mask admits exactly those. A masked action
is no error: its bits on empty slots are ignored, as in the environment beneath. Where advice is
enforced, the mask also leaves out the actions of which a part would be refused.
"""

import functools
from collections.abc import Mapping
from typing import Any, overload

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper

from cvq_env.envs.batch import BatchWrapper
from cvq_env.envs.parallel import PushbackEnv
from cvq_env.envs.unwrapping import AnyBatch, AnyEnv, PettingZooEnv, base_of, has_relative_actions
from cvq_env.support.validation import one_of

MOST_SLOTS = 12


def action_number(bits: Any) -> Any:
    """Return the discrete actions [...] that push the slots `bits[..., slot]`.

    Example:
        >>> int(action_number([1, 0, 1]))
        5
    """
    array = np.asarray(bits, np.int64)
    return array @ (1 << np.arange(array.shape[-1]))


def action_bits(
    action: Any, slots: int, shape: tuple[int, ...] | None = None, name: str = "action"
) -> np.ndarray:
    """Return the 0s and 1s [..., slot] of discrete actions: the inverse of `action_number`.

    Args:
        action: a whole number, or an array of them.
        slots: how many bits each has.
        shape: if given, only actions of this shape are accepted.
        name: what an error calls the actions.
    """
    try:
        array = np.asarray(action)
    except ValueError:  # It is ragged, and refused below.
        array = np.asarray(action, object)
    if array.dtype.kind not in "iu" or shape not in (None, array.shape):
        got = repr(action) if array.size <= 16 else f"{array.dtype} of shape {array.shape}"
    elif (outside := (array < 0) | (array >= 2**slots)).any():
        got = str(array[outside][0])
    else:
        return array.astype(np.int64)[..., None] >> np.arange(slots) & 1
    wanted = f"whole numbers of shape {shape}" if shape else "a whole number"
    raise ValueError(f"{name} must be {wanted} from 0 to {2**slots - 1}, got {got}")


@functools.cache
def _mask_table(slots: int) -> np.ndarray:
    # Row n is the mask of an airline with n flights. Gymnasium samples with int8 alone.
    return (np.arange(2**slots) < 2 ** np.arange(slots + 1)[:, None]).astype(np.int8)


@functools.cache
def _allowance_table(slots: int, relative: bool) -> np.ndarray:
    # Row a admits the actions that push no more flights than the advice whose number is a.
    numbers = np.arange(2**slots)
    pushes = action_bits(numbers, slots).sum(axis=-1)
    return np.array([pushes[numbers ^ (a * relative)] <= pushes[a] for a in numbers]).view(np.int8)


def action_masks(
    flights: np.ndarray, slots: int, enforced: np.ndarray | None = None, relative: bool = False
) -> np.ndarray:
    """Return the masks [..., 2 ** slots] of airlines that have `flights[...]` eligible flights.

    Args:
        flights: how many each airline has.
        slots: how many slots an action covers. Any later ones are taken to follow the advice.
        enforced: the advice [..., slot], if it is enforced. Actions that push more are left out.
        relative: whether an action's bits flip that advice.
    """
    masks = _mask_table(slots).take(np.minimum(flights, slots), axis=0)
    if enforced is not None:
        advice = action_number(enforced[..., :slots])
        masks &= _allowance_table(slots, relative).take(advice, axis=0)
    return masks


class Masking:
    """What the three wrappers share: the masks of the current epoch.

    Attributes:
        relative: whether the masks are for actions that flip the advice.
    """

    def __init__(self, env: AnyEnv) -> None:
        self.env: Any = env
        self._airports = base_of(env).airports
        self._slots, self.relative = self._airports.world.slots, has_relative_actions(env)

    def _masks(self) -> np.ndarray:
        return self._masks_of(self._airports.state.loads, self._airports.state.recommended)

    def _masks_of(self, flights: np.ndarray, advice: np.ndarray) -> np.ndarray:
        enforced = advice if self._airports.enforced else None
        return action_masks(flights, self._slots, enforced, self.relative)


class _MaskingOne(Masking):
    def __init__(self, env: PettingZooEnv, mask: str) -> None:
        super().__init__(env)
        self._observes_mask = mask == "observation"
        count = 2**self._slots
        self.action_spaces: dict[str, Any] = {
            agent: Discrete(count) for agent in env.possible_agents
        }
        self.observation_spaces = {
            agent: Dict(
                observation=env.observation_space(agent), action_mask=Box(0, 1, (count,), np.int8)
            )
            if self._observes_mask
            else env.observation_space(agent)
            for agent in env.possible_agents
        }

    def action_space(self, agent: str) -> Any:
        """One action for each subset of the slots."""
        self.env.action_space(agent)  # refuses an unknown agent
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Any:
        """The space beneath, or a `Dict` of it and the mask."""
        self.env.observation_space(agent)  # refuses an unknown agent
        return self.observation_spaces[agent]

    def _bits(self, agent: str, action: Any) -> np.ndarray:
        return action_bits(action, self._slots, (), f"the action of {agent!r}")

    def _masked_observations(self, observations: dict[str, Any]) -> dict[str, Any]:
        if not self._observes_mask:
            return observations
        return self._with_masks({agent: {"observation": o} for agent, o in observations.items()})

    def _masked_infos(self, infos: dict[str, Any]) -> dict[str, Any]:
        return infos if self._observes_mask else self._with_masks(infos)

    def _with_masks(self, by_agent: dict[str, Any]) -> dict[str, Any]:
        masks = dict(zip(self._airports.world.airlines, self._masks()[0], strict=True))
        return {agent: {**entry, "action_mask": masks[agent]} for agent, entry in by_agent.items()}


class DiscreteParallel(_MaskingOne, BaseParallelWrapper):
    """A parallel environment with discrete actions."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Start an episode."""
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._masked_observations(observations), self._masked_infos(infos)

    def step(self, actions: Any) -> Any:
        """Decide one epoch. A refused step changes nothing."""
        if isinstance(actions, Mapping):  # The environment refuses anything else.
            actions = {agent: self._bits(agent, action) for agent, action in actions.items()}
        observations, *outcome, infos = self.env.step(actions)
        return self._masked_observations(observations), *outcome, self._masked_infos(infos)


class DiscreteAEC(_MaskingOne, BaseWrapper):
    """An AEC environment with discrete actions."""

    @property
    def infos(self) -> dict[str, Any]:  # type: ignore[override]
        """The infos of the airlines that are still in the episode."""
        return {agent: self._infos[agent] for agent in self.env.infos}

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start an episode."""
        self.env.reset(seed=seed, options=options)
        self._infos = self._masked_infos(self.env.infos)

    def observe(self, agent: str) -> Any:
        """The agent's observation."""
        return self._masked_observations({agent: self.env.observe(agent)})[agent]

    def step(self, action: Any) -> None:
        """Take the selected airline's action, which is None once the episode has ended."""
        if action is not None and self.env.agents:
            action = self._bits(self.env.agent_selection, action)
        self.env.step(action)
        self._infos = self._masked_infos(self.env.infos)


class DiscreteBatch(Masking, BatchWrapper):
    """A batch whose actions are [airport, airline].

    `infos["action_mask"]` goes with the observations returned, and `infos["final_action_mask"]`
    with `infos["final_observation"]`. Both are [airport, airline, action].
    """

    def __init__(self, env: AnyBatch) -> None:
        super().__init__(env)
        self.single_action_space: Any = Discrete(2**self._slots)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        """Start every airport's episode."""
        observations, infos = self.env.reset(seed=seed, options=options)
        masks = self._masks()
        return observations, {**infos, "action_mask": masks, "final_action_mask": masks}

    def step(self, actions: Any) -> Any:
        """Decide one epoch everywhere. A refused step changes nothing."""
        bits = action_bits(actions, self._slots, self._airports.action_shape[:2], "actions")
        *outcome, truncations, infos = self.env.step(bits)
        masks = final = self._masks()
        if truncations.any():
            view = self.env.unpack(infos["final_observation"])
            final = self._masks_of(view.occupied.sum(axis=-1), view.recommendation)
        return *outcome, truncations, {**infos, "action_mask": masks, "final_action_mask": final}


@overload
def discrete_actions(env: PushbackEnv, mask: str = ...) -> DiscreteParallel: ...
@overload
def discrete_actions(env: AnyBatch, mask: str = ...) -> DiscreteBatch: ...
@overload
def discrete_actions(env: AECEnv, mask: str = ...) -> DiscreteAEC: ...
@overload
def discrete_actions(env: ParallelEnv, mask: str = ...) -> DiscreteParallel: ...
def discrete_actions(
    env: AnyEnv, mask: str = "info"
) -> DiscreteParallel | DiscreteAEC | DiscreteBatch:
    """Give an environment the actions `Discrete(2 ** slots)`, above or below `coordinate`.

    Args:
        env: a parallel, AEC or batched environment with at most 12 slots.
        mask: "info" puts "action_mask" in each agent's info, and "observation" makes the
            observation a dict of "observation" and "action_mask". A batch takes "info" only.

    Returns:
        An environment of the same form. A mask is int8 of shape [2 ** slots]. A batch takes
        actions [airport, airline], and its masks are [airport, airline, 2 ** slots].

    Example:
        >>> from cvq_env import parallel_env
        >>> discrete_actions(parallel_env(slots=3)).action_space("airline_0")
        Discrete(8)
    """
    base = base_of(env)
    if has_discrete_actions(env):
        raise ValueError("env already has discrete actions: wrap it once")
    if (slots := base.world.slots) > MOST_SLOTS:
        raise ValueError(
            f"slots must be at most {MOST_SLOTS} for discrete actions, got {slots}, which makes "
            f"2**{slots} actions. Make the environment with slots=8, say: further flights then "
            "wait for a slot"
        )
    if not isinstance(env, ParallelEnv | AECEnv):
        one_of("mask, in a batch,", mask, ("info",))
        return DiscreteBatch(env)
    one_of("mask", mask, ("info", "observation"))
    return DiscreteAEC(env, mask) if isinstance(env, AECEnv) else DiscreteParallel(env, mask)


def has_discrete_actions(env: AnyEnv) -> bool:
    """Whether an environment, under whatever wrappers, takes one number for each airline."""
    if isinstance(env, ParallelEnv | AECEnv):
        return isinstance(env.action_space(env.possible_agents[0]), Discrete)
    return isinstance(env.single_action_space, Discrete)
