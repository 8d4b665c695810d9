"""Playing an episode through any wrappers, and keeping all that went in and came out."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import aec_to_parallel_wrapper

from cvq_env.envs.parallel import PushbackEnv
from cvq_env.envs.unwrapping import PettingZooEnv
from cvq_env.epoch import Epoch
from cvq_env.flights import Flight
from cvq_env.game import Game
from cvq_env.traces.trace import plain

ByAgent = Mapping[str, Any]
Act = Callable[[ByAgent, ByAgent], ByAgent]
"""(observations, infos) -> actions."""


@dataclass(frozen=True)
class Step:
    """`epoch` and `plan` come from the simulator, and the rest from the outermost wrapper."""

    epoch: Epoch
    plan: dict[frozenset[str], float]  # the published one, if it has several outcomes
    actions: ByAgent
    rewards: ByAgent
    terminations: ByAgent
    truncations: ByAgent
    infos: ByAgent


@dataclass(frozen=True)
class Playthrough:
    """`games` and `observations` have one entry before each step, and one after the last."""

    schedule: tuple[Flight, ...]
    reset_infos: ByAgent
    games: tuple[Game, ...]
    observations: tuple[ByAgent, ...]
    steps: tuple[Step, ...]


def simulator_of(env: PettingZooEnv) -> PushbackEnv:
    """The bare environment under a parallel or AEC one's wrappers."""
    base = getattr(env, "unwrapped", None)
    if not (isinstance(base, PushbackEnv) and isinstance(env, ParallelEnv | AECEnv)):
        raise ValueError(
            f"env must come from parallel_env or env, with or without wrappers, got {env!r}"
        )
    return base


def as_parallel(env: PettingZooEnv) -> ParallelEnv:
    """A parallel environment as it is, and an AEC one with all its wrappers still in use."""
    simulator_of(env)
    return aec_to_parallel_wrapper(env) if isinstance(env, AECEnv) else env


def _mixed_plan(base: PushbackEnv, game: Game) -> dict[frozenset[str], float]:
    if 0 not in base.airports.published:
        return {}
    masks, probabilities = base.airports.published[0]
    return dict(zip(map(game.ids, masks), probabilities.tolist(), strict=True))


def play(env: PettingZooEnv, act: Act, seed: int | None) -> Playthrough:
    """Play one episode. Everything kept is a copy, since a wrapper may reuse its buffers."""
    base, env = simulator_of(env), as_parallel(env)
    observations, infos = env.reset(seed=seed)
    schedule, reset_infos = base.schedule, plain(infos)
    games, seen = [base.game], [copy.deepcopy(observations)]
    steps: list[Step] = []
    # The horizon ends the loop even under a wrapper that starts the next episode by itself.
    for _ in range(base.world.epochs):
        plan, actions = _mixed_plan(base, games[-1]), dict(act(observations, infos))
        chosen = plain(actions)
        observations, *results, infos = env.step(actions)
        epoch = base.last_epoch
        if epoch is None:
            raise ValueError("env was reset during a step: leave out the wrapper that restarts it")
        if epoch.index != len(steps):
            raise ValueError("a step of env was not one epoch: leave out the wrapper that skips")
        steps.append(Step(epoch, plan, chosen, *map(plain, (*results, infos))))
        games.append(base.game)
        seen.append(copy.deepcopy(observations))
        if not env.agents:
            break
    return Playthrough(schedule, reset_infos, tuple(games), tuple(seen), tuple(steps))
