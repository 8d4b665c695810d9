"""Which agents a trainer controls, and the joint action once the others have decided too."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from agents.lineup import Lineup, make_airline
from cvq_env.airports import checked_bits
from cvq_env.discrete import action_bits, action_number, has_discrete_actions
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.unwrapping import base_of


class Seating:
    """The `learners` (names or positions; None for all) among airlines that play `others`."""

    def __init__(self, env: Any, learners: Any, others: Any) -> None:
        base = base_of(env)
        self._agents = list(base.world.airlines)
        self.indices = _positions(learners, self._agents)
        self.learners = [self._agents[index] for index in self.indices]
        self._size, self._slots = base.airports.size, base.world.slots
        self._discrete = has_discrete_actions(env)
        self._lineup = Lineup(env, self._by_agent(others), partial=True)

    def joint(self, actions: Any, shape: tuple[int, ...], name: str = "actions") -> np.ndarray:
        """Everyone's actions, [airport, airline, ...], given the learners' with axes `shape`."""
        if self._discrete:
            bits = action_bits(actions, self._slots, shape, name)
        else:
            bits = checked_bits(name, actions, (*shape, self._slots))
        joint = self._lineup.actions()
        joint[:, self.indices] = bits.reshape(self._size, len(self.indices), self._slots)
        return action_number(joint) if self._discrete else joint

    def _by_agent(self, others: Any) -> dict[str, Any]:
        chosen = dict(others) if isinstance(others, Mapping) else {EVERYONE_ELSE: others}
        rest = [agent for agent in self._agents if agent not in self.learners]
        for agent in chosen:
            if agent != EVERYONE_ELSE and agent not in rest:
                raise ValueError(f"others names {agent!r}, but the other agents are {rest}")
        missing = [agent for agent in rest if agent not in chosen]
        if EVERYONE_ELSE in chosen:
            # One object for all of them, so that they are decided in one call.
            chosen |= dict.fromkeys(missing, make_airline(chosen.pop(EVERYONE_ELSE)))
        elif missing:
            raise ValueError(f"others has no entry for {missing}; the key '*' covers the rest")
        return chosen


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
