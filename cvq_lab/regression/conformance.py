"""Whether an environment keeps to PettingZoo's interface and to the promises of `cvq-v0`."""

import contextlib
import copy
import io
import math
import traceback
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from gymnasium.utils.env_checker import data_equivalence
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from cvq_env.traces.playing import ByAgent, as_parallel, simulator_of
from cvq_lab.regression.failures import CheckFailed
from cvq_lab.regression.trials import SEEDS, EnvOrMaker, checked_seeds, fresh, mixed_play

# `api_test` gives this advice about any MultiDiscrete action and any agent named like "UA". It also
# takes the rows of `flight_observations` for a picture, and the last ones may be all zeros.
_KNOWN_WARNINGS = (
    "Action space for each agent probably should be|We recommend agents to be named"
    "|The observation contains negative numbers|Observation numpy array is all zeros"
)
_RESULTS = ("observations", "rewards", "terminations", "truncations", "infos")


def _agents_problems(agents: list[str], **results: ByAgent) -> Iterator[str]:
    for name, result in results.items():
        if set(result) != set(agents):
            yield f"the keys of {name} are {list(result)}, but the agents are {agents}"


def _observation_problems(env: ParallelEnv, observations: ByAgent) -> Iterator[str]:
    for agent, observation in observations.items():
        if not env.observation_space(agent).contains(observation):
            yield f"the observation of {agent} is outside its space, by value, shape or dtype"


def _problems(env: ParallelEnv, seed: int) -> Iterator[str]:
    """What is wrong in one episode. Only the first is asked for, so later ones may rely on it."""
    agents, horizon = list(env.possible_agents), simulator_of(env).world.epochs
    act = mixed_play(env, seed)
    observations, infos = env.reset(seed=seed)
    yield from _agents_problems(agents, observations=observations, infos=infos)
    yield from _observation_problems(env, observations)
    for _ in range(horizon):
        kept, before = dict(observations), copy.deepcopy(dict(observations))
        results: Any = env.step(dict(act(observations, infos)))
        observations, rewards, terminations, truncations, infos = results
        yield from _agents_problems(agents, **dict(zip(_RESULTS, results, strict=True)))
        yield from _observation_problems(env, observations)
        if not data_equivalence(kept, before, exact=True):
            yield "a step changed the observations that the one before returned"
        if not all(map(math.isfinite, rewards.values())):
            yield f"rewards must be finite, got {dict(rewards)}"
        if any(terminations.values()):
            yield "an airline was terminated, but the horizon is a time limit: truncate it instead"
        if set(truncations.values()) != {not env.agents}:
            yield f"truncations are {truncations}, while the agents left are {env.agents}"
        if not env.agents:
            return
    yield f"the episode goes on after its {horizon} epochs"


def _pettingzoo_tests(env: EnvOrMaker) -> None:
    # This import loads pytest, and example environments that PettingZoo itself has deprecated.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        from pettingzoo.test import api_test, parallel_api_test

    made = fresh(env)
    cycles = simulator_of(made).world.epochs + 1
    for index, agent in enumerate(made.possible_agents):
        made.action_space(agent).seed(index)
    # With no seed of their own, the tests' resets go on from the seed 0 of their first.
    if not isinstance(made, AECEnv):
        parallel_api_test(made, cycles)
        made = parallel_to_aec_wrapper(made)
    api_test(made, cycles)


def check_conformance(env: EnvOrMaker, seeds: Iterable[int] = SEEDS) -> None:
    """Pass PettingZoo's API tests, and avoid the traps that those let through.

    Every dictionary has every agent, observations lie in their spaces and are not overwritten
    later, rewards are finite, and all airlines are truncated together.

    `env` and `seeds` are as for `check_env`.
    """
    __tracebackhide__ = True
    for seed in checked_seeds(seeds):
        if problem := next(_problems(as_parallel(fresh(env)), seed), None):
            raise CheckFailed(f"with seed {seed}, {problem}")
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.filterwarnings("ignore", _KNOWN_WARNINGS)
        try:
            _pettingzoo_tests(env)
        except AssertionError as error:
            cause = str(error) or traceback.extract_tb(error.__traceback__)[-1].line
            raise CheckFailed(f"PettingZoo's API test failed: {cause}") from error
