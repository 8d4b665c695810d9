"""The batched environment against the PettingZoo one."""

import copy
import multiprocessing
import pickle

import numpy as np
import oracle
import pytest
from gymnasium.utils.env_checker import data_equivalence

from agents import Lineup
from coordinators import MECHANISMS, coordinate, solve
from cvq_env import batch_env, parallel_env


def advised(env, mechanism):
    return coordinate(env, mechanism) if mechanism else env


def run(env, steps, airlines="complies:0.7"):
    lineup = Lineup(env, airlines)
    return [env.reset(seed=3)] + [env.step(lineup.act()) for _ in range(steps)]


def stacked(by_agent):
    return np.array(list(by_agent.values()))


@pytest.mark.parametrize("mechanism", [None, *MECHANISMS])
@pytest.mark.parametrize(("preset", "sigma"), [("paper", 0.05), ("authors-code", 20)])
def test_airport_zero_is_the_pettingzoo_environment(mechanism, preset, sigma):
    arguments = {"cost_model": preset, "sigma": sigma, "slots": 4, "epochs": 9}
    batch = advised(batch_env(3, **arguments), mechanism)
    single = advised(parallel_env(**arguments), mechanism)
    many, one = Lineup(batch, "complies:0.7"), Lineup(single, "complies:0.7")
    observations, expected = batch.reset(seed=5)[0], single.reset(seed=5)[0]
    for _ in range(20):
        assert np.array_equal(observations[0], stacked(expected))
        assert np.array_equal(batch.state()[0], single.state())
        observations, *results, infos = batch.step(many.act())
        expected, *wanted, single_infos = single.step(one.act())
        for result, by_agent in zip(results, wanted, strict=True):
            assert np.array_equal(result[0], stacked(by_agent))
        assert np.array_equal(infos["final_observation"][0], stacked(expected))
        for key in single_infos["airline_0"]:
            assert (infos[key][0] == [info[key] for info in single_infos.values()]).all()
        if not single.agents:
            expected = single.reset()[0]


def test_every_airport_follows_the_plain_rules():
    env, rng = batch_env(300, slots=3, threads=2), np.random.default_rng(0)
    env.reset(seed=0)
    plain = {
        airport: oracle.Airport("paper", env.airports.schedule(airport), (0, 0), (2, 2), 3)
        for airport in (1, 149, 150, 299)
    }
    assert len({tuple(airport.left) for airport in plain.values()}) == len(plain)
    for _ in range(16):
        actions = rng.integers(0, 2, (300, 5, 3))
        rewards = env.step(actions)[1]
        for index, airport in plain.items():
            costs = airport.step(dict(zip(env.possible_agents, actions[index], strict=True)))[2]
            assert rewards[index] == pytest.approx([-costs.get(a, 0) for a in env.possible_agents])


@pytest.mark.parametrize("mechanism", ["cent", "rr-nominal", "rr-ccce"])
@pytest.mark.parametrize("alpha", [0.2, 0.9])
def test_compiled_advice_is_the_solvers_plan(mechanism, alpha):
    env = coordinate(batch_env(60, sigma=0.3, slots=3), mechanism, alpha)
    observations = run(env, 6)[-1][0]
    for airport in range(60):
        game, plan = env.game(airport), env.plan(airport)
        expected = solve(game, mechanism, alpha, 0.3)
        assert (plan.fell_back, plan.equilibrium) == (expected.fell_back, expected.equilibrium)
        assert plan.fell_back or plan.expected_cost == pytest.approx(expected.expected_cost)
        bits = env.unpack(observations[airport]).recommendation
        own = zip(map(game.flights_of, env.possible_agents), bits, strict=True)
        told = {f.id for flights, row in own for f, bit in zip(flights, row, strict=False) if bit}
        assert told == plan.support[0][0]


def final_rewards(threads):
    env = coordinate(batch_env(600, sigma=0.05, threads=threads), "rr-ccce")
    return run(env, 3)[-1][1]


@pytest.mark.parametrize("mechanism", [None, "fcfs", "rr-ccce"])
def test_threads_change_nothing(mechanism):
    first, *others = (
        run(advised(batch_env(700, sigma=0.05, epochs=5, threads=threads), mechanism), 7)
        for threads in (1, 2, 5)
    )
    assert all(data_equivalence(first, other, exact=True) for other in others)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_threads_work_in_a_forked_child():
    expected = final_rewards(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(final_rewards, (2,)).get(timeout=120), expected)


def test_bad_input_changes_nothing():
    env = coordinate(batch_env(4))
    with pytest.raises(ValueError, match="reset"):
        env.step(np.zeros((4, 5, 8)))
    env.reset(seed=0)
    before = pickle.dumps(env)
    for actions in (np.zeros((4, 5, 7)), np.full((4, 5, 8), 257), np.full((4, 5, 8), -1), None):
        with pytest.raises(ValueError, match="actions must"):
            env.step(actions)
    assert pickle.dumps(env) == before
    with pytest.raises(ValueError, match="airports"):
        batch_env(0)


def first_hours(envs):
    return {env.reset()[0].tobytes() for env in envs}


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_diverge_at_their_next_reset_unless_there_was_a_seed(clone):
    env = coordinate(batch_env(3, sigma=0.05))
    env.reset()
    copies, actions = [env, clone(env), clone(env)], np.ones((3, 5, 8), int)
    assert len({each.step(actions)[0].tobytes() for each in copies}) == 1
    assert len(first_hours(copies)) == 3
    assert len(first_hours([copies[1], clone(copies[1])])) == 2
    env.reset(seed=0)
    env.reset()
    assert len(first_hours([env, clone(env), clone(env)])) == 1


def test_supersuits_copies_of_an_unseeded_environment_differ():
    supersuit = pytest.importorskip("supersuit")
    env = coordinate(parallel_env(sigma=0.05))
    env.reset()
    copies = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 3)
    assert len({rows.tobytes() for rows in copies.reset()[0].reshape(3, -1)}) == 3
