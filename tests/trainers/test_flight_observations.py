"""`flight_observations` gives the per-flight learner's rows, in every form and order."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from gymnasium.spaces import Box
from pettingzoo.test import state_test
from pettingzoo.utils import BaseParallelWrapper

import cvq_env
from agents import rollout
from agents.learning.flight_rows import FlightReader
from coordinators import coordinate
from cvq_env import (
    PoissonTraffic,
    action_number,
    batch_env,
    discrete_actions,
    flight_observations,
    parallel_env,
    relative_actions,
)
from cvq_env.flight_rows import COLUMNS
from cvq_lab.regression import check_env

ARGUMENTS = {"sigma": 0.05, "epochs": 5, "slots": 3, "service_rates": (1, 2, 0.5)}
ORDERS = list(
    itertools.permutations([coordinate, relative_actions, discrete_actions, flight_observations])
)
orders = pytest.mark.parametrize("order", ORDERS, ids=lambda o: "-".join(w.__name__[:4] for w in o))


def wrapped(env, order):
    for wrap in order:
        env = wrap(env)
    return env


def masks_in_observations(env):
    return discrete_actions(env, mask="observation")


def expected_rows(env, flat):
    """The learner's rows in their slots. Empty slots are worked out from the flat observation."""
    view, packed = env.unpack(flat), FlightReader(env.unwrapped.airports)(flat)
    own = view.runway[..., None] == np.arange(view.queues.shape[-1])
    urgent = view.lateness + 4 > env.world.cost_model.late_threshold
    mine = [
        (own * each[..., None]).sum(-2) for each in (view.occupied, urgent, view.recommendation)
    ]
    counts = [view.queues, view.others_flights, view.others_urgent, *mine]
    means = np.stack([(each / view.service_rates).mean(-1) for each in counts], -1)
    rows = np.zeros((*view.occupied.shape, len(COLUMNS)), np.float32)
    rows[..., 15:21] = (np.minimum(means, 4) + np.log1p(np.maximum(means - 4, 0)))[..., None, :]
    epoch = view.time_left, view.time_left > 1.5 / env.world.epochs, view.overflow / 8
    shock = view.shock / view.layout.shock_scale * view.has_recommendation
    rows[..., 21:] = np.stack([*epoch, view.is_equilibrium, shock], -1)[..., None, :]
    rows[view.occupied == 1] = np.column_stack([np.ones(len(packed.slots)), packed.features])
    return rows


def plain_steps(airports=1):
    """The first rows, and then each step's random flips, rows and final rows, past a restart."""
    env, rng = coordinate(batch_env(airports, **ARGUMENTS)), np.random.default_rng(0)
    flat, _ = env.reset(seed=3)
    yield expected_rows(env, flat)
    for _ in range(ARGUMENTS["epochs"] + 1):
        flips = rng.integers(2, size=(airports, 5, 3))
        flat, *_, infos = env.step(flips ^ env.unpack(flat).recommendation)
        rows = (expected_rows(env, each) for each in (flat, infos["final_observation"]))
        yield action_number(flips), *rows


def same(rows, expected):
    assert rows.dtype == np.float32
    np.testing.assert_allclose(rows, expected, atol=1e-6)


@orders
def test_a_batch_gives_the_rows_before_and_after_a_restart(order):
    env, steps = wrapped(batch_env(6, **ARGUMENTS), order), plain_steps(6)
    rows, infos = env.reset(seed=3)
    same(rows, next(steps))
    same(infos["final_observation"], rows)
    for actions, expected, final in steps:
        rows, *_, infos = env.step(actions)
        same(rows, expected)
        same(infos["final_observation"], final)
        same(env.state(), expected.reshape(6, -1))
        assert np.array_equal(infos["final_action_mask"].sum(-1), 2 ** final[..., 0].sum(-1))
        assert env.single_observation_space.contains(rows[0, 0])


@orders
@pytest.mark.parametrize("mask", ["info", "observation"])
def test_the_parallel_and_aec_forms_give_the_batchs_rows(order, mask):
    if mask == "observation":
        order = [masks_in_observations if wrap is discrete_actions else wrap for wrap in order]
    parallel, aec = (wrapped(make(**ARGUMENTS), order) for make in (parallel_env, cvq_env.env))
    steps, observations = plain_steps(), parallel.reset(seed=3)[0]
    aec.reset(seed=3)

    def check(expected):
        for agent, rows in zip(parallel.possible_agents, expected[0], strict=True):
            for env, seen in (parallel, observations[agent]), (aec, aec.observe(agent)):
                assert env.observation_space(agent).contains(seen)
                assert env.state_space.contains(env.state())
                same(seen if mask == "info" else seen["observation"], rows)

    check(next(steps))
    for actions, _, final in itertools.islice(steps, ARGUMENTS["epochs"]):
        observations = parallel.step(dict(zip(parallel.agents, actions[0], strict=True)))[0]
        for action in actions[0]:
            aec.step(action)
        check(final)


def test_threads_do_not_change_the_rows_of_a_gridlocked_airport():
    def rows(threads):
        env = flight_observations(batch_env(2000, PoissonTraffic(4), slots=6, threads=threads))
        env.reset(seed=0)
        return [env.step(np.zeros((2000, 5, 6), int))[0] for _ in range(8)][-1]

    assert np.array_equal(alone := rows(1), rows(3))
    assert 4 < alone.max() < 10


@pytest.mark.parametrize("make", [parallel_env, cvq_env.env])
@pytest.mark.parametrize("inner", [(), (masks_in_observations,)])
def test_it_passes_pettingzoos_tests_and_the_privacy_check(make, inner):
    check_env(wrapped(make(**ARGUMENTS), (*inner, coordinate, flight_observations)), seeds=[0])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_passes_pettingzoos_state_test():
    forms = (flight_observations(make(**ARGUMENTS)) for make in (cvq_env.env, parallel_env))
    state_test(*forms, num_cycles=3)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does(clone):
    env = flight_observations(coordinate(batch_env(3, **ARGUMENTS)))
    pushes = env.unpack(env.reset(seed=0)[0]).occupied
    twin = clone(env)
    for _ in range(7):
        assert np.array_equal(env.step(pushes)[0], twin.step(pushes)[0])


def test_unpack_names_the_columns():
    flat = coordinate(batch_env(20, **ARGUMENTS))
    env = relative_actions(flight_observations(copy.deepcopy(flat)))
    plain, view = (each.unpack(each.reset(seed=0)[0]) for each in (flat, env))
    assert 0 < plain.recommendation.sum() <= plain.occupied.sum()
    assert np.array_equal(view.occupied, plain.occupied)
    assert np.array_equal(view.recommendation, plain.recommendation)
    assert np.array_equal(view["heavy"], plain.aircraft_class == 2)
    assert all(
        f"`{name.removesuffix('_elsewhere')}`" in flight_observations.__doc__ for name in COLUMNS
    )
    with pytest.raises(ValueError, match="a column's name must be one of 'occupied'"):
        view["runway"]
    with pytest.raises(ValueError, match=r"last axes are \(3, 26\)"):
        env.unpack(plain.observation)
    with pytest.raises(ValueError, match="the wrapper's own unpack"):
        env.unwrapped.unpack(view.observation)


def test_scripted_airlines_play_as_without_it():
    env = coordinate(parallel_env(**ARGUMENTS))
    assert rollout(flight_observations(env), seed=1).returns == rollout(env, seed=1).returns


def test_it_refuses_what_it_cannot_read():
    class Scaled(BaseParallelWrapper):
        def observation_space(self, agent):
            return Box(0, 1, super().observation_space(agent).shape)

    with pytest.raises(ValueError, match="beneath the wrapper that changes them"):
        flight_observations(Scaled(parallel_env()))
    with pytest.raises(ValueError, match="wrap it once"):
        flight_observations(coordinate(flight_observations(parallel_env())))
    with pytest.raises(ValueError, match="env must come from"):
        flight_observations("taxiway-v1")
