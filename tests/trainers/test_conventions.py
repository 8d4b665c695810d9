"""What users of Gymnasium and PettingZoo expect of any environment, and the scenarios in both."""

import pickle
import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo.utils import aec_to_parallel, wrappers

import cvq_env
from agents import AIRLINE_ENV_ID, SCENARIOS, Lineup, Settings
from coordinators import coordinate
from cvq_env import discrete_actions, relative_actions

COORDINATOR, TASK = "cvq/Coordinator-v1", "cvq/taxiway-v1"
every_kind = pytest.mark.parametrize("name", [AIRLINE_ENV_ID, TASK, COORDINATOR])
both_learners = pytest.mark.parametrize(
    ("name", "arguments"),
    [
        (AIRLINE_ENV_ID, {"epochs": 4, "discrete": True}),
        (COORDINATOR, {"scenario": Settings(epochs=4), "airlines": "random"}),
    ],
    ids=["airline", "coordinator"],
)


@pytest.mark.parametrize("name", [AIRLINE_ENV_ID, COORDINATOR])
@pytest.mark.parametrize(("mode", "kind"), [("rgb_array_list", np.ndarray), ("ansi_list", str)])
def test_gymnasium_collects_frames(name, mode, kind):
    env = gymnasium.make(name, render_mode=mode)
    env.reset(seed=0)
    env.step(np.zeros(env.action_space.shape, int))
    assert [type(frame) for frame in env.render()] == [kind, kind]


@every_kind
def test_a_batch_says_how_to_draw_a_vector(name):
    with pytest.raises(ValueError, match="vectorization_mode='sync'"):
        gymnasium.make_vec(name, 2, render_mode="rgb_array")
    envs = gymnasium.make_vec(name, 2, "sync", render_mode="ansi")
    envs.reset(seed=0)
    assert len(envs.render()) == 2


@both_learners
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("limit", [-1, 1, 3, 4, 9])
def test_a_vector_truncates_and_restarts_as_gymnasiums_own_does(name, arguments, limit, mode):
    common = arguments | {"max_episode_steps": limit, "disable_env_checker": True}
    ours = gymnasium.make_vec(name, 1, autoreset_mode=mode, **common)
    theirs = gymnasium.make_vec(name, 1, "sync", {"autoreset_mode": mode}, **common)
    assert ours.autoreset_mode is ours.metadata["autoreset_mode"] is theirs.autoreset_mode
    np.testing.assert_equal(ours.reset(seed=0), theirs.reset(seed=0))
    ours.action_space.seed(0)
    for _ in range(11):
        actions = ours.action_space.sample()
        got, expected = ours.step(actions), theirs.step(actions)
        if "final_obs" in expected[4]:
            expected[4]["final_obs"] = np.stack(expected[4]["final_obs"])
        np.testing.assert_equal(got, expected)


@every_kind
@pytest.mark.parametrize("limit", [0, 2.5, "5"])
def test_a_bad_time_limit_is_refused(name, limit):
    with pytest.raises(ValueError, match="max_episode_steps must be"):
        gymnasium.make_vec(name, 2, max_episode_steps=limit)


@both_learners
@pytest.mark.parametrize("make", [gymnasium.make, partial(gymnasium.make_vec, num_envs=2)])
def test_reset_and_step_give_infos_of_the_same_keys_and_types(make, name, arguments):
    def kinds(info):
        return {key: (type(v), np.asarray(v).dtype, np.shape(v)) for key, v in info.items()}

    env = make(name, **arguments)
    first = kinds(env.reset(seed=0)[1])
    assert "system_cost" in first
    for _ in range(6 if hasattr(env, "num_envs") else 4):  # A vector goes on past its restart.
        assert kinds(env.step(env.action_space.sample())[4]) == first


@every_kind
@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_an_unknown_keyword_raises_pythons_usual_error(make, name):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make(name, frameskip=1)


@pytest.mark.parametrize("form", ["parallel", "aec"])
@pytest.mark.parametrize("name", [cvq_env.ENV_ID, "cvq/hour-v0"])
def test_max_cycles_is_the_horizon(form, name):
    assert pettingzoo.make(form, name, max_cycles=3).unwrapped.world.epochs == 3


@pytest.mark.parametrize("mask", ["info", "observation"])
@pytest.mark.parametrize(
    "make",
    [
        lambda: cvq_env.env(epochs=3),
        lambda: relative_actions(coordinate(cvq_env.env(epochs=3))),
        lambda: pettingzoo.make("aec", "cvq/hour-v0", max_cycles=3),
    ],
    ids=["bare", "advised", "scenario"],
)
def test_an_illegal_action_ends_the_episode_under_pettingzoos_wrappers(make, mask):
    env = wrappers.TerminateIllegalWrapper(discrete_actions(make(), mask), illegal_reward=-7)
    env = wrappers.OrderEnforcingWrapper(wrappers.AssertOutOfBoundsWrapper(env))
    for offender in ("airline_2", None, "airline_0"):
        env.reset(seed=0)
        last, turns = {}, 0
        for agent in env.agent_iter():
            _, reward, terminated, truncated, _ = env.last()
            assert list(env.infos) == env.agents
            last[agent], turns = (reward, terminated), turns + 1
            env.step(None if terminated or truncated else 255 * (agent == offender))
        if offender:
            assert last == {agent: (-7 * (agent == offender), True) for agent in last}
            assert len(last) == 5
        else:
            assert turns == 20
            assert not any(terminated for _, terminated in last.values())


def test_the_aec_form_converts_back_and_pickles():
    env, plain = aec_to_parallel(cvq_env.env()), cvq_env.parallel_env()
    assert data_equivalence(env.reset(seed=0), plain.reset(seed=0))
    env, actions = pickle.loads(pickle.dumps(env)), dict.fromkeys(plain.agents, (1,) * 8)
    assert env.step(actions)[1] == plain.step(actions)[1] == env.unwrapped.rewards
    assert not hasattr(plain, "rewards")


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_is_the_same_world_in_every_form(name):
    settings, learner = SCENARIOS[name].settings, SCENARIOS[name].focal[0]
    plain = settings.make_env()
    parallel, aec = (pettingzoo.make(form, f"cvq/{name}") for form in ("parallel", "aec"))
    single = gymnasium.make(f"cvq/{name}")
    vector = gymnasium.make_vec(AIRLINE_ENV_ID, 2, scenario=name)
    lineup = Lineup(plain, settings.lineup() | {learner: "push-all"})
    for env in plain, parallel, aec, single, vector:
        env.reset(seed=1)
    for _ in range(min(4, settings.epochs)):
        actions = lineup.act()
        observations = plain.step(actions)[0]
        assert data_equivalence(parallel.step(actions)[0], observations)
        for action in actions.values():
            aec.step(action)
        for seen in (
            aec.observe(learner),
            single.step(actions[learner])[0],
            vector.step([actions[learner]] * 2)[0][0],
        ):
            assert np.array_equal(seen, observations[learner])
    advised = plain.unwrapped.unpack(observations[learner]).has_recommendation
    assert advised == (settings.coordinator != "none")


def test_the_packages_work_with_a_pettingzoo_that_has_no_registry():
    program = (
        "import gymnasium, pettingzoo; vars(pettingzoo).pop('register', None); import agents;"
        f"print(gymnasium.make('{TASK}').action_space.shape)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "(8,)"


@every_kind
@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_a_direct_base_is_gymnasiums_so_that_skrl_knows_the_environment(make, name):
    assert {gymnasium.Env, gymnasium.vector.VectorEnv} & set(type(make(name).unwrapped).__bases__)


def test_a_scenarios_world_cannot_be_changed():
    with pytest.raises(ValueError, match="sigma cannot be given with a scenario"):
        gymnasium.make("cvq/hour-v0", sigma=1)
    with pytest.raises(ValueError, match="sigma cannot be given with a scenario"):
        gymnasium.make_vec(COORDINATOR, 2, sigma=1)
    with pytest.raises(ValueError, match="scenario must be one of"):
        gymnasium.make_vec(AIRLINE_ENV_ID, 2, scenario="hour")
