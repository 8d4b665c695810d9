import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from pettingzoo.utils import BaseParallelWrapper, aec_to_parallel

from agents import Lineup, load, rollout, scenario
from agents.single import AIRLINE_ENV_ID, AirlineEnv, AirlineVectorEnv
from coordinators import coordinate
from cvq_env import PushbackAEC, batch_env, demo_schedule, flight_observations, parallel_env
from cvq_env.discrete import action_number, discrete_actions

MODES = [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        {"coordinator": None},
        {"coordinator": "full-ccce", "sigma": 0.05, "others": "random"},
        {"discrete": True, "learner": "airline_3", "others": "rational"},
        {"schedule": demo_schedule(), "learner": "UA"},
        {"scenario": "taxiway-v1", "flights": True},
    ],
)
def test_gymnasium_conformance(arguments):
    check_env(gymnasium.make(AIRLINE_ENV_ID, **arguments).unwrapped)


def test_a_window_is_listed_for_those_who_ask():
    assert "human" in gymnasium.make(AIRLINE_ENV_ID, render_mode="human").metadata["render_modes"]


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("others", ["rational", {"airline_0": "push-all", "*": "random"}])
def test_a_compliant_learner_earns_what_it_does_in_a_rollout(others, discrete):
    lineup = (others if isinstance(others, dict) else {"*": others}) | {"airline_2": "compliant"}
    episode = rollout(coordinate(parallel_env(sigma=0.05), alpha=0.6), lineup, seed=0)
    env = gymnasium.make(
        AIRLINE_ENV_ID, learner=2, others=others, sigma=0.05, alpha=0.6, discrete=discrete
    )
    observation, _ = env.reset(seed=0)
    for epoch in episode.epochs:
        advice = env.unwrapped.unpack(observation).recommendation
        action = action_number(advice) if discrete else advice
        observation, reward, terminated, truncated, info = env.step(action)
        assert (reward, info["system_cost"]) == (epoch.rewards["airline_2"], epoch.system_cost)
        assert (terminated, truncated) == (False, epoch is episode.epochs[-1])
    with pytest.raises(ValueError, match="call reset"):
        env.step(action)


def test_the_learner_is_not_played_by_the_others():
    asked = set()
    env = AirlineEnv(parallel_env(), 1, lambda turn: asked.add(turn.agent) or set())
    env.reset(seed=0)
    env.step(np.zeros(8, int))
    assert asked == {"airline_0", "airline_2", "airline_3", "airline_4"}


def test_steps_go_through_a_users_wrapper():
    class Flat(BaseParallelWrapper):
        def step(self, actions):
            observations, rewards, *rest = self.env.step(actions)
            return observations, dict.fromkeys(rewards, 7.0), *rest

    env = AirlineEnv(Flat(discrete_actions(coordinate(parallel_env()), "observation")))
    env.reset(seed=0)
    observation, reward, *_ = env.step(0)
    assert reward == 7.0
    assert observation in env.observation_space
    assert env.unpack(observation["observation"]).has_recommendation


@pytest.mark.parametrize("name", ["taxiway-v1", "hub-v1"])
def test_flight_observations_are_the_learners_rows_in_every_form(name):
    settings, learner = scenario(name).settings, scenario(name).focal[0]
    plain = flight_observations(settings.make_env())
    lineup = Lineup(plain, {learner: "random", "*": "rational"})
    turns = aec_to_parallel(flight_observations(PushbackAEC(settings.make_env())))
    singles = [
        gymnasium.make(f"cvq/{name}", others="rational", flights=True).unwrapped,
        AirlineEnv(flight_observations(settings.make_env()), learner, "rational"),
        AirlineEnv(turns, learner, "rational"),
    ]
    vectors = [
        gymnasium.make_vec(f"cvq/{name}", 2, others="rational", flights=True),
        AirlineVectorEnv(flight_observations(settings.make_batch(2)), learner, "rational"),
    ]
    for env in plain, *singles, *vectors:
        env.reset(seed=2)
    while plain.agents:
        actions = lineup.act()
        rows, reward = (by_agent[learner] for by_agent in plain.step(actions)[:2])
        occupied = plain.unpack(rows).occupied
        for env in singles:
            np.testing.assert_equal(env.step(actions[learner])[:2], (rows, reward))
            assert rows in env.observation_space
            np.testing.assert_equal(env.unpack(rows).occupied, occupied)
        for env in vectors:
            seen, rewards, *_ = env.step([actions[learner]] * 2)
            np.testing.assert_equal((seen[0], rewards[0]), (rows, reward))
            np.testing.assert_equal(env.unpack(seen).occupied[0], occupied)


def assert_first_agrees(got, expected):
    if isinstance(expected, dict):
        assert got.keys() == expected.keys()
        for key in expected:
            assert_first_agrees(got[key], expected[key])
    else:
        assert len(got) == 3
        assert np.array_equal(got[0], expected[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flights", [False, True])
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_the_vector_form_agrees_with_gymnasiums_own_vector(mode, discrete, flights):
    arguments = {"learner": 1, "others": "rational", "sigma": 0.05, "epochs": 6}
    arguments |= {"discrete": discrete, "flights": flights}
    fast = gymnasium.make_vec(AIRLINE_ENV_ID, 3, autoreset_mode=mode, **arguments)
    plain = gymnasium.make_vec(AIRLINE_ENV_ID, 1, "sync", {"autoreset_mode": mode}, **arguments)
    assert isinstance(fast, AirlineVectorEnv)
    assert fast.metadata["autoreset_mode"] is mode
    fast.action_space.seed(0)
    # Resets in mid-episode, and just after an episode's end, with and without a seed.
    for seed, steps in (0, 15), (None, 6), (None, 6), (5, 8):
        pairs = [(fast.reset(seed=seed), plain.reset(seed=seed))]
        for _ in range(steps):
            actions = fast.action_space.sample()
            pairs.append((fast.step(actions), plain.step(actions[:1])))
        for got, expected in pairs:
            assert got[0] in fast.observation_space
            assert_first_agrees(dict(enumerate(got)), dict(enumerate(expected)))


def test_gymnasiums_statistics_see_whole_episodes():
    envs = RecordEpisodeStatistics(gymnasium.make_vec(AIRLINE_ENV_ID, 4, epochs=5))
    envs.reset(seed=0)
    holds = np.zeros(envs.action_space.shape, int)
    for _ in range(2):
        steps = [envs.step(holds) for _ in range(5)]
        returns = sum(step[1] for step in steps)
        assert len(set(returns)) > 1
        assert steps[-1][4]["episode"]["r"] == pytest.approx(returns)
        assert steps[-1][4]["episode"]["l"].tolist() == [5] * 4
        envs.step(holds)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AirlineEnv(batch_env(2)), "env must come from parallel_env"),
        (lambda: AirlineVectorEnv(parallel_env()), "env must come from batch_env"),
        (lambda: AirlineEnv(parallel_env(), "UA"), "learner must be one of .* got 'UA'"),
        (lambda: AirlineEnv(parallel_env(), 5), "position from 0 to 4, got 5"),
        (lambda: AirlineEnv(parallel_env(), 0, {"airline_0": "fcfs"}), "others names 'airline_0'"),
        (lambda: AirlineEnv(parallel_env(), 0, {"airline_1": "fcfs"}), "others has no entry"),
        (lambda: AirlineEnv(parallel_env()).step([0] * 8), "call reset"),
        (lambda: AirlineVectorEnv(batch_env(2)).step([0] * 8), r"shape \(2, 8\)"),
        (lambda: AirlineVectorEnv(batch_env(2), autoreset_mode="Disabled"), "autoreset_mode"),
        (
            lambda: AirlineVectorEnv(batch_env(2)).reset(options={"reset_mask": [True, False]}),
            "lockstep",
        ),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_others_can_be_trained_airlines():
    lineup = {"airline_0": "push-all", "*": "learned"}
    episode = rollout(coordinate(parallel_env(sigma=0.05)), lineup, seed=0)
    envs = gymnasium.make_vec(AIRLINE_ENV_ID, 2, others=load(), sigma=0.05)
    envs.reset(seed=0)
    costs = [envs.step(np.ones((2, 8), int))[4]["system_cost"][0] for _ in episode.epochs]
    assert costs == [epoch.system_cost for epoch in episode.epochs]
