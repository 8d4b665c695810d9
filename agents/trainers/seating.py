"""Which agents a trainer controls, and the joint action once the others have decided too."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from agents.lineup import Lineup, seated_airline
from agents.settings import Settings
from coordinators.wrapper import adviser_of
from cvq_env.airports import checked_bits
from cvq_env.discrete import (
    MOST_SLOTS,
    action_bits,
    action_masks,
    action_number,
    has_discrete_actions,
)
from cvq_env.envs.relative import has_relative_actions
from cvq_env.envs.unwrapping import AnyEnv, base_of
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.support.validation import whole

_INFOS = ("cost", "system_cost", "pushed", "deviated", "fell_back")


class Seating:
    """The learners' seats among other airlines.

    Args:
        env: an environment whose actions may be discrete, relative or both.
        learners: names or positions; None for all.
        others: the airline that plays the rest, or a dict by agent.
        discrete_slots: gives the learners discrete actions on this many slots, whose later slots
            get a 0. The others keep all their slots.
    """

    def __init__(
        self, env: AnyEnv, learners: Any, others: Any, discrete_slots: int | None = None
    ) -> None:
        self._airports = base_of(env).airports
        self._agents, slots = list(self._airports.world.airlines), self._airports.world.slots
        self.indices = _positions(learners, self._agents)
        self.learners = [self._agents[index] for index in self.indices]
        self._env_is_discrete, self._relative = has_discrete_actions(env), has_relative_actions(env)
        if discrete_slots is not None:
            if self._env_is_discrete:
                raise ValueError("discrete_slots must be None, as env has discrete actions already")
            slots = min(slots, whole("discrete_slots", discrete_slots, least=1, most=MOST_SLOTS))
        self.slots, self.discrete = slots, self._env_is_discrete or discrete_slots is not None
        self._enforced = getattr(adviser_of(env), "enforce", False)
        self.infos = (*_INFOS, "refused") if self._enforced else _INFOS
        self._lineup = Lineup(env, self._by_agent(others), partial=True)

    def joint(
        self, actions: Any, shape: tuple[int, ...], name: str = "actions", later: Any = None
    ) -> np.ndarray:
        """Everyone's actions, [airport, airline, ...], given the learners' with axes `shape`.

        `later[airport, learner, slot]` gives their bits for the slots beyond the discrete ones.
        """
        if self.discrete:
            bits = action_bits(actions, self.slots, shape, name)
        else:
            bits = checked_bits(name, actions, (*shape, self.slots))
        joint = self._lineup.actions()
        if self._relative:
            joint ^= self._airports.state.recommended
            joint[:, self.indices] = 0
        joint[:, self.indices, : self.slots] = bits.reshape(-1, len(self.indices), self.slots)
        if later is not None:
            joint[:, self.indices, self.slots :] = later
        return action_number(joint) if self._env_is_discrete else joint

    def masks(self, occupied: np.ndarray, advice: np.ndarray) -> np.ndarray:
        """Which actions leave empty slots alone and would not be refused, for seats [..., slot].

        They are [..., 2 ** slots] for discrete actions, and otherwise [..., slot, 2], for a 0 and
        a 1. One bit alone is refused only where the airline may push nothing.
        """
        if self.discrete:
            enforced = advice if self._enforced else None
            return action_masks(occupied.sum(-1), self.slots, enforced, self._relative).view(bool)
        may_push = advice.any(-1, keepdims=True) if self._enforced else True
        return np.stack([np.ones(occupied.shape, bool), occupied & may_push], axis=-1)

    def own(self, array: np.ndarray) -> np.ndarray:
        """The learners' entries, [airport, learner, ...]. Each gets a copy of the airport's own."""
        if array.ndim == 1:
            return np.repeat(array[:, None], len(self.indices), axis=1)
        return array.take(self.indices, axis=1)

    def _by_agent(self, others: Any) -> dict[str, Any]:
        chosen = dict(others) if isinstance(others, Mapping) else {EVERYONE_ELSE: others}
        rest = [agent for agent in self._agents if agent not in self.learners]
        for agent in chosen:
            if agent != EVERYONE_ELSE and agent not in rest:
                raise ValueError(f"others names {agent!r}, but the other agents are {rest}")
        missing = [agent for agent in rest if agent not in chosen]
        if EVERYONE_ELSE in chosen:
            # One object for all of them, so that they are decided in one call.
            chosen |= dict.fromkeys(missing, seated_airline(chosen.pop(EVERYONE_ELSE)))
        elif missing:
            raise ValueError(f"others has no entry for {missing}; the key '*' covers the rest")
        return chosen


def background(env: AnyEnv, settings: Settings, learners: Any) -> dict[str, Any]:
    """The settings' own airlines as `others`, without those in the seats of `learners`."""
    agents = list(base_of(env).world.airlines)
    taken = {agents[position] for position in _positions(learners, agents)}
    lineup = {EVERYONE_ELSE: "compliant"} | settings.lineup()
    return {agent: airline for agent, airline in lineup.items() if agent not in taken}


def _positions(learners: Any, agents: list[str]) -> list[int]:
    if learners is None:
        return list(range(len(agents)))
    several = isinstance(learners, Iterable) and not isinstance(learners, str)
    positions = [_position(learner, agents) for learner in (learners if several else [learners])]
    if not positions or len(set(positions)) < len(positions):
        raise ValueError(f"learners must name one or more agents, once each, got {learners!r}")
    return positions


def _position(learner: Any, agents: list[str]) -> int:
    if isinstance(learner, str) and learner in agents:
        return agents.index(learner)
    is_whole = isinstance(learner, int | np.integer) and not isinstance(learner, bool)
    if is_whole and 0 <= learner < len(agents):
        return int(learner)
    raise ValueError(
        f"learner must be one of {agents} or a position from 0 to {len(agents) - 1}, "
        f"got {learner!r}"
    )
