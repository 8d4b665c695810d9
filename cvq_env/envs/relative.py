"""Actions that are relative to the advice: a 1 flips that slot's advice, and zeros comply."""

from collections.abc import Callable, Mapping
from typing import Any, overload

import numpy as np
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper

from cvq_env.airports import checked_bits
from cvq_env.discrete import Masking, action_bits, action_number, has_discrete_actions
from cvq_env.envs.batch import BatchEnv, BatchReset, BatchStep, BatchWrapper
from cvq_env.envs.parallel import ParallelReset, ParallelStep, PushbackEnv
from cvq_env.envs.unwrapping import (
    AnyBatch,
    AnyEnv,
    Relative,
    base_of,
    has_relative_actions,
    layers_of,
)


class _Flipping(Relative):
    """What the three wrappers share. The action space stays that of the environment beneath."""

    def __init__(self, env: AnyEnv) -> None:
        self.env: Any = env
        self._airports, self._discrete = base_of(env).airports, has_discrete_actions(env)
        self._seats = {agent: seat for seat, agent in enumerate(self._airports.world.airlines)}
        self._masking = next((each for each in layers_of(env) if isinstance(each, Masking)), None)

    def _inner(self, method: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        """Call a method of `env`. Any masks that it makes meanwhile are for relative actions."""
        if self._masking is None:
            return method(*arguments, **keywords)
        self._masking.relative = True
        try:
            return method(*arguments, **keywords)
        finally:
            self._masking.relative = False

    def _flipped(self, name: str, actions: Any, advice: np.ndarray) -> Any:
        if self._discrete:
            flips = action_bits(actions, advice.shape[-1], advice.shape[:-1], name)
            return action_number(flips ^ advice)
        return (checked_bits(name, actions, advice.shape) ^ advice).view(np.int8)

    def _of_agent(self, agent: str, action: Any) -> Any:
        if agent not in self._seats:  # The environment refuses it.
            return action
        advice = self._airports.state.recommended[0, self._seats[agent]]
        return self._flipped(f"the action of {agent!r}", action, advice)


class RelativeParallel(_Flipping, BaseParallelWrapper):
    """A parallel environment with relative actions."""

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> ParallelReset:
        """Start an episode."""
        return self._inner(self.env.reset, seed=seed, options=options)

    def step(self, actions: Mapping[str, Any]) -> ParallelStep:
        """Decide one epoch. A refused step changes nothing."""
        if isinstance(actions, Mapping):  # The environment refuses anything else.
            actions = {agent: self._of_agent(agent, action) for agent, action in actions.items()}
        return self._inner(self.env.step, actions)


class RelativeAEC(_Flipping, BaseWrapper):
    """An AEC environment with relative actions."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start an episode."""
        self._inner(self.env.reset, seed=seed, options=options)

    def observe(self, agent: str) -> Any:
        """The agent's observation."""
        return self._inner(self.env.observe, agent)

    def step(self, action: Any) -> None:
        """Take the selected airline's action, which is None once the episode has ended."""
        if action is not None and self.env.agents:
            action = self._of_agent(self.env.agent_selection, action)
        self._inner(self.env.step, action)


class RelativeBatch(_Flipping, BatchWrapper):
    """A batch with relative actions."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> BatchReset:
        """Start every airport's episode."""
        return self._inner(self.env.reset, seed=seed, options=options)

    def step(self, actions: Any) -> BatchStep:
        """Decide one epoch everywhere. A refused step changes nothing."""
        advice = self._airports.state.recommended
        return self._inner(self.env.step, self._flipped("actions", actions, advice))


@overload
def relative_actions(env: PushbackEnv) -> RelativeParallel: ...
@overload
def relative_actions(env: AnyBatch) -> RelativeBatch: ...
@overload
def relative_actions(env: AECEnv) -> RelativeAEC: ...
@overload
def relative_actions(env: ParallelEnv) -> RelativeParallel: ...
def relative_actions(env: AnyEnv) -> RelativeParallel | RelativeAEC | RelativeBatch:
    """Make actions relative to the advice: a 1 flips that slot's advice, and zeros comply.

    With no coordinator the actions mean what they did. The wrapper may go above or below
    `coordinate` and `discrete_actions`; the discrete action 0 complies, and masks are of the flips.

    Args:
        env: a parallel, AEC or batched environment.

    Returns:
        An environment of the same form, with the same spaces and array shapes.

    Example:
        >>> from coordinators import coordinate
        >>> from cvq_env import batch_env
        >>> env = relative_actions(coordinate(batch_env(4), "rr-ccce"))
        >>> observations, infos = env.reset(seed=0)
        >>> *_, infos = env.step(np.zeros((4, 5, 8), int))
        >>> bool(infos["deviated"].any())
        False
    """
    base = base_of(env)
    if has_relative_actions(env):
        raise ValueError("env already has relative actions: wrap it once")
    if isinstance(base, BatchEnv):
        return RelativeBatch(env)
    return RelativeAEC(env) if isinstance(env, AECEnv) else RelativeParallel(env)


def bits_for(env: AnyEnv, pushes: np.ndarray) -> np.ndarray:
    """Return `pushes[airport, airline, slot]`, as flips of the advice if `env` takes flips."""
    relative = has_relative_actions(env)
    return pushes ^ base_of(env).airports.state.recommended if relative else pushes


def actions_for(env: AnyEnv, pushes: np.ndarray) -> np.ndarray:
    """Return what `env.step` takes: `bits_for(env, pushes)`, as [airport, airline] if discrete."""
    bits = bits_for(env, pushes)
    return action_number(bits) if has_discrete_actions(env) else bits
