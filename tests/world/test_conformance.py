"""PettingZoo's own tests, and the traps that users of other environments have met."""

import copy
import pickle
import warnings

import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test
from pettingzoo.test.state_test import state_test

import cvq_env
from agents import Lineup
from coordinators import MECHANISMS, coordinate

pytestmark = pytest.mark.filterwarnings("error")
ARGUMENTS = [
    {"sigma": 0.05},
    {"cost_model": "authors-code", "sigma": 20, "service_rates": (1, 2, 1.5), "slots": 2},
    {"schedule": cvq_env.BusyEpoch(9, airlines=1), "service_rates": (2,)},
]


@pytest.fixture(params=[None, *MECHANISMS])
def advise(request):
    return lambda env: coordinate(env, request.param) if request.param else env


@pytest.fixture
def env(advise):
    return advise(cvq_env.parallel_env(sigma=0.05))


def play(env, steps):
    lineup = Lineup(env, "random")
    return [env.step(lineup.act()) for _ in range(steps)]


@pytest.mark.parametrize("arguments", ARGUMENTS)
def test_parallel_api_seeds_and_state(advise, arguments):
    def parallel():
        return advise(cvq_env.parallel_env(**arguments))

    def aec():
        return advise(cvq_env.env(**arguments))

    parallel_api_test(parallel(), num_cycles=40)
    parallel_seed_test(parallel)
    seed_test(aec)
    state_test(aec(), parallel())


@pytest.mark.parametrize("arguments", ARGUMENTS)
def test_aec_api(advise, arguments):
    with warnings.catch_warnings():
        # It says this of every MultiDiscrete space, which is the one that trainers accept.
        warnings.filterwarnings("ignore", "Action space for each agent probably should be")
        api_test(advise(cvq_env.env(**arguments)), num_cycles=40)


@pytest.mark.skipif(pettingzoo.__version__.startswith("1.26."), reason="it has no registry")
@pytest.mark.parametrize("form", ["parallel", "aec"])
def test_pettingzoo_makes_both_forms_by_id(form):
    env = pettingzoo.make(form, "cvq/cvq-v0", slots=3)
    assert env.action_space("airline_0").shape == (3,)


def test_seed_zero_is_a_seed_for_whole_episodes_and_those_after(env):
    def two_episodes(seed):
        return [(env.reset(seed=given), play(env, 16)) for given in (seed, None)]

    first = two_episodes(0)
    assert data_equivalence(first, two_episodes(0), exact=True)
    assert not data_equivalence(first[0], first[1])
    assert not data_equivalence(first[1], two_episodes(1)[0])


def test_unseeded_environments_differ():
    first, second = cvq_env.parallel_env(), cvq_env.parallel_env()
    first.reset()
    second.reset()
    assert first.schedule != second.schedule


def test_spaces_are_built_once_and_alike(env):
    bare = cvq_env.parallel_env()
    for agent in env.possible_agents:
        assert env.observation_space(agent) is env.observation_space(agent)
        assert env.action_space(agent) is env.action_space(agent)
        assert env.observation_space(agent) == bare.observation_space("airline_0")
        assert env.action_space(agent) == bare.action_space("airline_0")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_the_episode(env, clone):
    env.reset(seed=2)
    play(env, 5)
    twin = clone(env)
    assert data_equivalence(play(env, 11), play(twin, 11), exact=True)
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_the_horizon_truncates_everyone_together(env):
    env.reset(seed=0)
    steps = play(env, 16)
    for index, step in enumerate(steps):
        assert all(list(part) == env.possible_agents for part in step)
        assert set(step[2].values()) == {False}
        assert set(step[3].values()) == {index == 15}
    assert env.agents == []


def test_observations_are_fresh_float32_and_infos_are_numbers(env):
    observations, first_infos = env.reset(seed=0)
    kept = copy.deepcopy(observations)
    for later, _, _, _, infos in play(env, 16):
        for agent in env.possible_agents:
            assert later[agent].dtype == np.float32
            assert env.observation_space(agent).contains(later[agent])
            kinds = {key: type(value) for key, value in infos[agent].items()}
            assert kinds == {key: type(value) for key, value in first_infos[agent].items()}
            assert set(kinds.values()) <= {int, float}
    assert data_equivalence(observations, kept, exact=True)


def test_extreme_values_stay_inside_the_space():
    schedule = [cvq_env.Flight("F", "airline_0", -1e6)]
    env = cvq_env.parallel_env(schedule, service_rates=(1e5,), initial_queues=(1e5,))
    assert env.observation_space("airline_0").contains(env.reset(seed=0)[0]["airline_0"])
