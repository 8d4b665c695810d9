"""What the airline's and the coordinator's Gymnasium environments share.

A subclass names Gymnasium's class as a base again, because skrl looks only at direct bases.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from inspect import signature
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from cvq_env import PushbackEnv
from cvq_env.envs.unwrapping import AnyBatch
from cvq_env.support.validation import UnknownKeyword, whole
from cvq_env.world import FRAMES_PER_SECOND, World

Infos = dict[str, Any]
Spaces = tuple[gymnasium.Space, gymnasium.Space]

_AUTORESET_MODES = (AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP)
_FIXED_BY_A_SCENARIO = {*signature(World.of).parameters, "coordinator", "alpha", "belief"}


def refuse_keywords(keywords: Mapping[str, Any]) -> None:
    """Refuse any keyword left over beside a scenario, in Python's words, which TorchRL reads."""
    for name in keywords:
        message = f"the environment got an unexpected keyword argument {name!r}"
        if name in _FIXED_BY_A_SCENARIO:
            message += f": {name} cannot be given with a scenario, which fixes its own world"
        raise UnknownKeyword(message)


def refuse_render(render_mode: str | None) -> None:
    """Raise `ValueError` if a vector is asked to draw."""
    if render_mode is not None:
        raise ValueError(
            f"render_mode must be None in a batch, got {render_mode!r}; to draw each airport, "
            "pass vectorization_mode='sync' too"
        )


class Single(gymnasium.Env, ABC):
    """One learner in a parallel environment. A subclass gives `_start` and `step`."""

    # `gymnasium.make` reads the modes here, to offer "rgb_array_list" and "ansi_list" as well.
    metadata = {  # noqa: RUF012
        "render_modes": PushbackEnv.metadata["render_modes"],
        "render_fps": FRAMES_PER_SECOND,
    }

    def __init__(self, parallel: Any, spaces: Spaces) -> None:
        self.parallel = parallel
        self.observation_space, self.action_space = spaces
        self.render_mode = parallel.unwrapped.render_mode
        # `check_env` opens every listed mode, and a window fails on a machine with no screen.
        modes = ["ansi", "rgb_array", *(["human"] if self.render_mode == "human" else [])]
        self.metadata = self.metadata | {"render_modes": modes}

    @abstractmethod
    def _start(self, seed: int | None, options: Infos | None) -> tuple[Any, Infos]:
        """Reset the airport. Return the learner's observation, and an info with a step's keys."""

    def reset(self, *, seed: int | None = None, options: Infos | None = None) -> tuple[Any, Infos]:
        """Start an episode. With no seed, the next one of the last seed's sequence."""
        first = self._start(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        return first

    def render(self) -> Any:
        """Draw the whole airport in the epoch just decided."""
        return self.parallel.render()

    def close(self) -> None:
        """Close the environment beneath."""
        self.parallel.close()


class Lockstep(VectorEnv, ABC):
    """One learner at every airport of a batch. A subclass gives `_start` and `_advance`."""

    def __init__(
        self, batch: AnyBatch, spaces: Spaces, mode: AutoresetMode | str, limit: int | None
    ) -> None:
        if not any(mode in (each, each.value) for each in _AUTORESET_MODES):
            raise ValueError(f"autoreset_mode must be 'NextStep' or 'SameStep', got {mode!r}")
        if limit not in (None, -1):  # Gymnasium's -1 is no limit.
            whole("max_episode_steps", limit, least=1)
        self.batch, self._limit, self._ended = batch, limit, False
        self.autoreset_mode = AutoresetMode(mode)  # TorchRL reads this, and Gymnasium the metadata.
        self.metadata = {"render_modes": [], "autoreset_mode": self.autoreset_mode}
        self.num_envs = size = batch.unwrapped.num_airports
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space, self.action_space = (batch_space(each, size) for each in spaces)

    @abstractmethod
    def _start(self, seed: int | None, options: Infos | None) -> tuple[Any, Infos]:
        """Reset the airports. Return the learner's observations, and infos with a step's keys."""

    @abstractmethod
    def _advance(self, actions: Any) -> tuple[Any, ...]:
        """Decide one epoch. Return Gymnasium's five results, all of them of the same episodes."""

    def reset(self, *, seed: int | None = None, options: Infos | None = None) -> tuple[Any, Infos]:
        """Start every episode. One seed gives each airport traffic of its own."""
        if options and not np.all(options.get("reset_mask", True)):
            raise ValueError("options['reset_mask'] must be all True: the airports run in lockstep")
        observations, infos = self._start(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        self._ended = False
        return observations, self._marked(infos)

    def step(self, actions: Any) -> Any:
        """Decide one epoch everywhere. A step that only restarts ignores `actions`."""
        if self._ended:
            observations, infos = self.reset()
            return observations, np.zeros(self.num_envs), *np.zeros((2, self.num_envs), bool), infos
        observations, rewards, terminations, truncations, infos = self._advance(actions)
        if self.batch.unwrapped.airports.epoch == self._limit:
            truncations = np.ones_like(truncations)
        infos, self._ended = self._marked(infos), bool(truncations[0])
        if self._ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            final = self._marked({"final_obs": observations, "final_info": infos})
            observations, infos = self.reset()
            infos |= final
        return observations, rewards, terminations, truncations, infos

    def close_extras(self, **_: Any) -> None:
        """Close the batch."""
        if hasattr(self, "batch"):  # Gymnasium also closes a vector whose arguments were refused.
            self.batch.close()

    def _marked(self, infos: Infos) -> Infos:
        """Pair each key with "_key", which tells Gymnasium that every environment has it."""
        return infos | {f"_{key}": np.ones(self.num_envs, bool) for key in infos}
