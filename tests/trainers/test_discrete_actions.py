import copy
import itertools
import pickle

import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import cvq_env
from coordinators import coordinate
from cvq_env import batch_env, parallel_env
from cvq_env.discrete import MOST_SLOTS, action_bits, action_number, discrete_actions

ARGUMENTS = {"sigma": 0.05, "slots": 3, "epochs": 8}
STACKS = {
    "bare": discrete_actions,
    "above": lambda env, *mask: discrete_actions(coordinate(env), *mask),
    "below": lambda env, *mask: coordinate(discrete_actions(env, *mask)),
}
each_stack = pytest.mark.parametrize("stack", STACKS.values(), ids=STACKS)
each_convention = pytest.mark.parametrize("mask", ["info", "observation"])


def plain_bits(number):
    return [number // 2**slot % 2 for slot in range(3)]


def plain_mask(occupied):
    """An action is admitted unless it pushes an empty slot."""
    return [int(all(np.less_equal(plain_bits(number), occupied))) for number in range(8)]


def test_numbers_and_bits_are_inverses():
    for bits in itertools.product([0, 1], repeat=3):
        number = action_number(bits)
        assert action_bits(number, 3).tolist() == plain_bits(number) == list(bits)


@each_stack
@each_convention
@pytest.mark.filterwarnings("error")
def test_pettingzoo_conformance(stack, mask):
    parallel_api_test(stack(parallel_env(**ARGUMENTS), mask), num_cycles=20)
    parallel_seed_test(lambda: stack(parallel_env(**ARGUMENTS), mask), num_cycles=20)
    api_test(stack(cvq_env.env(**ARGUMENTS), mask), num_cycles=20)
    api_test(parallel_to_aec(stack(parallel_env(**ARGUMENTS), mask)), num_cycles=20)


@each_convention
@pytest.mark.parametrize("order", ["above", "below"])
def test_it_plays_as_the_bits_do_and_masks_empty_slots(order, mask):
    env = STACKS[order](parallel_env(**ARGUMENTS), mask)
    plain, rng = coordinate(parallel_env(**ARGUMENTS)), np.random.default_rng(0)
    got, expected, admitted = env.reset(seed=1), plain.reset(seed=1), set()
    while True:
        for agent, observation in expected[0].items():
            seen, info = got[0][agent], got[-1][agent]
            found = (info if mask == "info" else seen).pop("action_mask")
            assert found.dtype == np.int8
            assert found.tolist() == plain_mask(plain.unpack(observation).occupied)
            assert np.array_equal(seen if mask == "info" else seen["observation"], observation)
            admitted.add(found.sum())
            found[:] = 0  # A caller's scribbles must not reach later masks.
        assert got[1:] == expected[1:]
        if not env.agents:
            break
        # Mostly holds, so that flights overflow the slots; masked actions are among the rest.
        actions = {agent: rng.integers(8) * (rng.random() < 0.3) for agent in env.agents}
        got = env.step(actions)
        expected = plain.step({agent: plain_bits(number) for agent, number in actions.items()})
    assert admitted == {1, 2, 4, 8}


@each_stack
def test_turn_by_turn_play_agrees_with_parallel_play(stack):
    aec, parallel = stack(cvq_env.env(**ARGUMENTS)), stack(parallel_env(**ARGUMENTS))
    aec.reset(seed=2)
    observations, infos = parallel.reset(seed=2)
    while parallel.agents:
        for agent in parallel.agents:
            observation, *_, info = aec.last()
            assert np.array_equal(observation, observations[agent])
            assert np.array_equal(info["action_mask"], infos[agent]["action_mask"])
            aec.step(2)
        observations, rewards, *_, infos = parallel.step(dict.fromkeys(parallel.agents, 2))
        assert aec.rewards == rewards


@pytest.mark.parametrize("order", ["above", "below"])
def test_a_batch_plays_as_the_bits_do_across_restarts(order):
    env, plain = STACKS[order](batch_env(6, **ARGUMENTS)), coordinate(batch_env(6, **ARGUMENTS))
    rng = np.random.default_rng(0)
    assert np.array_equal(env.reset(seed=3)[0], plain.reset(seed=3)[0])
    for _ in range(18):
        actions = rng.integers(8, size=(6, 5))
        observations, rewards, *_, infos = env.step(actions)
        expected = plain.step(np.stack(plain_bits(actions), axis=-1))
        assert np.array_equal(observations, expected[0])
        assert np.array_equal(rewards, expected[1])
        final = infos["final_observation"]
        for key, seen in ("action_mask", observations), ("final_action_mask", final):
            masks = np.apply_along_axis(plain_mask, -1, env.unpack(seen).occupied)
            assert np.array_equal(infos[key], masks)


@each_stack
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_carries_on_alone(stack, clone):
    env = stack(parallel_env(**ARGUMENTS))
    env.reset(seed=0)
    holds = dict.fromkeys(env.agents, 0)
    env.step(holds)
    twin = clone(env)
    expected = [env.step(holds) for _ in range(4)]
    np.testing.assert_equal([twin.step(holds) for _ in range(4)], expected)


@pytest.mark.parametrize("action", [-1, 8, 2**70, 1.0, True, None, "1", [1, 0, 1], [[1], [1, 0]]])
def test_a_bad_action_names_its_airline_and_changes_nothing(action):
    env = discrete_actions(parallel_env(**ARGUMENTS))
    env.reset(seed=0)
    with pytest.raises(ValueError, match="'airline_2' must be a whole number from 0 to 7"):
        env.step(dict.fromkeys(env.agents, 0) | {"airline_2": action})
    assert env.unwrapped.last_epoch is None


def test_too_many_slots_are_refused():
    assert discrete_actions(parallel_env(slots=MOST_SLOTS)).action_space("airline_0").n == 4096
    with pytest.raises(ValueError, match=r"slots must be at most 12 .* got 13.*slots=8"):
        discrete_actions(parallel_env(slots=MOST_SLOTS + 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: discrete_actions("cvq"), "env must come from"),
        (lambda: discrete_actions(STACKS["below"](parallel_env())), "already has discrete"),
        (lambda: discrete_actions(parallel_env(), "infos"), "mask must be one of"),
        (lambda: discrete_actions(batch_env(2), "observation"), "in a batch"),
        (lambda: discrete_actions(batch_env(2)).step([0, 0]), r"of shape \(2, 5\)"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()
