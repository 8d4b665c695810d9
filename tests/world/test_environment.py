"""The PettingZoo environment against the plain rules, and what it refuses."""

import math
import pickle
import random

import numpy as np
import oracle
import pytest
import scipy.stats

import cvq_env
from agents import Lineup, rollout
from coordinators import coordinate
from cvq_env import Flight, parallel_env

CLASSES = ["small", "medium", "heavy"]


@pytest.mark.parametrize("seed", range(40))
def test_every_step_equals_the_plain_rules(seed):
    rng = random.Random(seed)
    preset, runways, slots = oracle.PRESETS[seed % 2], rng.randint(1, 3), rng.randint(1, 5)
    times = [rng.choice([rng.uniform(-12, 40), rng.randrange(40)]) for _ in range(15)]
    schedule = oracle.random_flights(rng, 40, rng.randint(1, 4), runways, times)
    queues = [rng.randint(0, 6) for _ in range(runways)]
    rates = [rng.choice([1, 1.5, 2]) for _ in range(runways)]
    env = parallel_env(schedule, rates, queues, 14, preset, sigma=1.0, slots=slots)
    plain = oracle.Airport(preset, schedule, queues, rates, slots)
    observations, _ = env.reset(seed=seed)
    departed = []
    while env.agents:
        assert list(env.game.flights) == plain.eligible()
        assert env.game.queues == pytest.approx(plain.queues)
        for agent in env.agents:
            assert list(env.flights_of(agent)) == plain.in_slots(agent)
            assert_describes(env.unpack(observations[agent]), agent, plain)
        actions = {agent: [rng.random() < 0.4 for _ in range(slots)] for agent in env.agents}
        pushed, system_cost, costs = plain.step(actions)
        observations, rewards, _, _, infos = env.step(actions)
        assert env.last_epoch.pushed == pushed
        for agent in env.possible_agents:
            assert rewards[agent] == pytest.approx(-costs.get(agent, 0))
            assert infos[agent]["system_cost"] == pytest.approx(system_cost)
        departed += env.last_epoch.pushed
    left = [flight.id for flight in env.game.flights]
    assert sorted(departed + left) == sorted(flight.id for flight in schedule)


def assert_describes(view, agent, plain):
    own = plain.in_slots(agent)
    empty = plain.slots - len(own)
    others = [flight for flight in plain.eligible() if flight.airline != agent]
    by_runway = [[f for f in others if f.runway == runway] for runway in range(len(plain.rates))]
    assert view.occupied.tolist() == [1] * len(own) + [0] * empty
    lateness = [plain.now - flight.scheduled for flight in own] + [0] * empty
    assert view.lateness == pytest.approx(lateness, rel=1e-6)
    assert view.runway.tolist() == [flight.runway for flight in own] + [-1] * empty
    classes = [CLASSES.index(flight.aircraft_class) for flight in own]
    assert view.aircraft_class.tolist() == classes + [-1] * empty
    assert (view.queues.tolist(), view.service_rates.tolist()) == (plain.queues, plain.rates)
    assert view.others_flights.tolist() == [len(flights) for flights in by_runway]
    urgent = [sum(plain.now - f.scheduled + 4 > 10 for f in flights) for flights in by_runway]
    assert view.others_urgent.tolist() == urgent
    assert view.overflow == len(plain.eligible()) - len(others) - len(own)
    assert view.time_left == pytest.approx(1 - plain.now / 4 / 14)
    assert not view.has_recommendation
    assert not view.recommendation.any()


def test_the_shock_is_paid_for_deviating_only():
    env = coordinate(parallel_env(sigma=2.0, slots=3), "cent")
    observations, _ = env.reset(seed=1)
    lineup, seen = Lineup(env, "random"), set()
    while env.agents:
        views = {agent: env.unwrapped.unpack(observations[agent]) for agent in env.agents}
        # A 1 on an empty slot is no deviation.
        actions = {agent: bits | 1 - views[agent].occupied for agent, bits in lineup.act().items()}
        observations, rewards, _, _, infos = env.step(actions)
        for agent, view in views.items():
            deviated = bool((actions[agent] * view.occupied != view.recommendation).any())
            seen.add(deviated)
            assert infos[agent]["deviated"] == deviated
            expected = pytest.approx(view.shock, abs=1e-5) if deviated else 0
            assert rewards[agent] + infos[agent]["cost"] == expected
    assert seen == {False, True}


def test_shocks_follow_their_distributions_independently():
    laplace = scipy.stats.laplace(scale=3)
    sigma = {"airline_0": 0.0, "airline_1": 2.0, "airline_2": laplace}
    env = cvq_env.batch_env(4000, cvq_env.PoissonTraffic(airlines=3), sigma=sigma)
    first = env.unpack(env.reset(seed=0)[0]).shock
    second = env.unpack(env.step(np.zeros((4000, 3, env.world.slots)))[0]).shock
    assert not first[:, 0].any()
    assert scipy.stats.kstest(first[:, 1], scipy.stats.norm(scale=2).cdf).pvalue > 0.001
    assert scipy.stats.kstest(first[:, 2], laplace.cdf).pvalue > 0.001
    correlations = np.corrcoef(np.hstack([first[:, 1:], second[:, 1:]]).T)
    assert np.abs(correlations - np.eye(4)).max() < 0.06


def test_mechanisms_meet_the_same_traffic_and_shocks():
    first, second = (
        rollout(coordinate(parallel_env(sigma=0.05), name), airlines, seed=4)
        for name, airlines in (("full-ccce", "rational"), ("fcfs", "random"))
    )
    assert first.schedule == second.schedule
    assert [epoch.shocks for epoch in first.epochs] == [epoch.shocks for epoch in second.epochs]


def test_defaults_cover_a_schedule():
    schedule = [Flight(f"F{index}", "UA", 100) for index in range(13)] + [Flight("G", "9E", -3)]
    env = parallel_env(schedule)
    assert (env.possible_agents, env.world.slots) == (["9E", "UA"], 13)
    assert rollout(coordinate(env, "cent"), "compliant", seed=0).flights_left == 0
    assert env.game.queues == (0, 0)


def test_state_is_all_observations():
    env = coordinate(parallel_env(sigma=0.05))
    observations, _ = env.reset(seed=0)
    assert np.array_equal(env.state(), np.concatenate(list(observations.values())))


def test_text_render_names_flights_advice_and_deviations():
    schedule = [Flight("UA1", "UA", -20), Flight("UA2", "UA", -1)]
    env = coordinate(parallel_env(schedule, slots=1, render_mode="ansi"), "cent")
    env.reset(seed=0)
    assert "UA2 (medium, runway 0, 1 min late, no slot)" in env.render()
    env.step({"UA": [0]})
    assert "* UA1" in env.render()
    assert "deviated" in env.render()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sigma": -1}, "sigma.*at least 0.*-1"),
        ({"sigma": math.nan}, "sigma.*nan"),
        ({"sigma": {"airline_0": 1}}, "no entry for.*airline_1"),
        ({"sigma": {"UA": 1}}, "sigma names 'UA'"),
        ({"sigma": scipy.stats.t}, "frozen"),
        ({"sigma": scipy.stats.norm(scale=-1)}, "frozen"),
        ({"service_rates": (2, 0)}, "service_rates"),
        ({"initial_queues": (1, 2, 3)}, "initial_queues"),
        ({"epochs": 0}, "epochs"),
        ({"slots": 1.5}, "slots"),
        ({"render_mode": "video"}, "render_mode"),
        ({"schedule": []}, "no flights"),
        ({"schedule": "day.csv"}, "read_schedule"),
        ({"schedule": [Flight("F", "UA", runway=2)]}, "runway 2"),
        ({"schedule": [Flight("F", "UA")] * 2}, "repeated"),
        ({"schedule": [Flight("F", "UA", 1e12)]}, "epochs that this schedule needs"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        parallel_env(**arguments)


GOOD = {f"airline_{index}": [1] * 8 for index in range(5)}


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        (GOOD | {"airline_4": [1] * 7}, "'airline_4'.*shape"),
        (GOOD | {"airline_4": [2] * 8}, "'airline_4'.*only 0 and 1, got 2"),
        (GOOD | {"airline_4": [0.5] * 8}, "got 0.5"),
        (GOOD | {"airline_4": [math.nan] * 8}, "got nan"),
        (GOOD | {"airline_4": ["1"] * 8}, "'airline_4'"),
        (GOOD | {"airline_4": None}, "None"),
        (GOOD | {"airline_4": [[1], [1, 0]]}, "ragged"),
        (GOOD | {"UA": [1] * 8}, "got 'UA'"),
        ({"airline_0": [1] * 8}, "missing.*airline_1"),
        (list(GOOD.values()), "dict"),
    ],
)
def test_a_refused_step_changes_nothing(actions, message):
    env = coordinate(parallel_env(sigma=0.05))
    env.reset(seed=0)
    env.step(GOOD)
    before = pickle.dumps(env)
    with pytest.raises(ValueError, match=message):
        env.step(actions)
    assert pickle.dumps(env) == before


def test_stepping_outside_an_episode_is_refused():
    env = parallel_env(epochs=1)
    with pytest.raises(ValueError, match="not been reset"):
        env.step(GOOD)
    env.reset(seed=0)
    env.step(GOOD)
    with pytest.raises(ValueError, match="ended"):
        env.step(GOOD)
    with pytest.raises(ValueError, match="seed"):
        env.reset(seed=-1)


def test_aec_refuses_a_bad_action_on_its_own_turn():
    env = cvq_env.env(epochs=1)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="'airline_0'"):
        env.step([3] * 8)
    assert env.agent_selection == "airline_0"
    for _ in env.agent_iter():
        env.step(None if env.last()[3] else [1] * 8)
    with pytest.raises(ValueError, match="reset"):
        env.step([1] * 8)
