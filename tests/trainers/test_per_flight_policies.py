"""The per-flight network on the rows of `flight_observations`, in torch, SB3 and TorchRL."""

import copy

import numpy as np
import pytest

from agents import Settings, evaluate
from agents.trainers.scoring import ObservationPolicy
from cvq_env import action_bits, discrete_actions, flight_observations

SETTINGS = Settings(sigma=0.05, epochs=6, slots=5, rate=2.0)
heavy = pytest.mark.heavy


def played(env):
    """The observations after two epochs in which everything was held."""
    env.reset(seed=0)
    return [env.step(np.zeros(env.airports.action_shape, int))[0] for _ in range(2)][-1]


def randomised(module):
    import torch

    torch.manual_seed(0)
    for weights in module.parameters():
        torch.nn.init.normal_(weights, std=0.3)
    return module


def ppo(wrap=lambda env: env, **options):
    from stable_baselines3 import PPO

    from agents.trainers.sb3 import BatchVecEnv, PerFlightPolicy

    env = BatchVecEnv(wrap(flight_observations(SETTINGS.make_batch(4))), bootstrap=False)
    return PPO(PerFlightPolicy, env, n_steps=6, batch_size=60, n_epochs=1, seed=0, **options)


@pytest.mark.parametrize("recurrent", [False, True])
def test_an_observation_policy_is_given_the_wrappers_rows(recurrent):
    given = []

    def follow(rows, *state):
        given.append(rows)
        return (rows[..., 8] > 0, None) if state else rows[..., 8] > 0

    airline = ObservationPolicy(follow, recurrent=recurrent, flights=True)
    own, compliant = (evaluate(SETTINGS, each, 3, 0) for each in (airline, "compliant"))
    assert np.array_equal(own.system_costs, compliant.system_costs)
    first, _ = flight_observations(SETTINGS.make_batch(3)).reset(seed=0)
    assert np.array_equal(given[0], first.reshape(15, 5, 26))


@heavy
def test_the_same_weights_give_the_same_logits_on_rows_and_on_flat_observations():
    from agents.trainers.per_flight import PerFlightNetwork

    flat = SETTINGS.make_batch(8)
    wrapped = flight_observations(copy.deepcopy(flat))
    on_flat, on_rows = (randomised(PerFlightNetwork(env))(played(env)) for env in (flat, wrapped))
    assert (on_flat == -30).any()
    assert on_flat.unique().numel() > 40
    assert on_flat.allclose(on_rows, atol=1e-6)
    with pytest.raises(ValueError, match=r"reads the rows \[slots, 26\] of flight_observations"):
        PerFlightNetwork()(played(flat))


@heavy
@pytest.mark.parametrize("name", ["PerFlightNetwork", "PerFlightCritic"])
def test_on_rows_it_works_under_vmap_and_on_another_device(name):
    import torch

    from agents.trainers import per_flight

    network = randomised(getattr(per_flight, name)())
    rows = torch.from_numpy(played(flight_observations(SETTINGS.make_batch(8))))
    plain, mapped = network(rows), torch.vmap(network)(rows)
    assert plain.allclose(mapped, atol=1e-5)
    first = next(network.parameters())
    one, other = (torch.autograd.grad(each.sum(), first)[0] for each in (plain, mapped))
    assert one.allclose(other, atol=1e-3)
    assert network.to("meta")(rows).shape == plain.shape


@heavy
@pytest.mark.parametrize("discrete", [False, True])
def test_sb3s_log_probability_and_entropy_count_the_waiting_flights_only(discrete):
    import torch

    policy = randomised((ppo(discrete_actions) if discrete else ppo()).policy)
    rows = torch.from_numpy(played(flight_observations(SETTINGS.make_batch(8)))).flatten(0, 1)
    actions, _, sampled = policy(rows)
    bits = action_bits(actions, 5) if discrete else actions.numpy()
    occupied, push = rows[..., 0].numpy() > 0, policy.actor(rows).sigmoid().detach().numpy()
    assert bits.any()
    assert not bits[~occupied].any()
    chosen = np.log(np.where(bits, push, 1 - push)).sum(axis=1, where=occupied)
    entropy = -(push * np.log(push) + (1 - push) * np.log1p(-push)).sum(axis=1, where=occupied)
    padded = torch.from_numpy(
        (bits | ~occupied) @ 2 ** np.arange(5) if discrete else bits | ~occupied
    )
    with torch.no_grad():
        found = sampled.detach(), *policy.evaluate_actions(rows, padded)[1:]
    np.testing.assert_allclose(np.stack(found), [chosen, chosen, entropy], atol=1e-5)


@heavy
@pytest.mark.parametrize("wrap", [lambda env: env, discrete_actions], ids=["bits", "discrete"])
@pytest.mark.parametrize("sizes", [None, {"pi": [8], "vf": [4, 4, 4]}])
def test_sb3_saves_and_loads_the_model_and_the_policy(wrap, sizes, tmp_path):
    model = ppo(wrap, policy_kwargs={"net_arch": sizes}).learn(120)
    assert model.policy.actor.score[0].out_features == (8 if sizes else 32)
    randomised(model.policy)
    model.save(tmp_path / "model")
    model.policy.save(tmp_path / "policy")
    rows = played(flight_observations(SETTINGS.make_batch(8))).reshape(40, 5, 26)
    actions = model.predict(rows, deterministic=True)[0]
    assert actions.any()
    assert model.action_space.contains(model.predict(rows[0])[0])
    loaded = type(model).load(tmp_path / "model", env=model.env)
    for copied in loaded, type(model.policy).load(tmp_path / "policy"):
        assert np.array_equal(copied.predict(rows, deterministic=True)[0], actions)
    assert loaded.learn(120, reset_num_timesteps=False).num_timesteps == 240


@heavy
def test_sb3s_policy_objects_to_observations_that_it_cannot_read():
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    from agents.trainers.sb3 import BatchVecEnv, PerFlightPolicy

    with pytest.raises(ValueError, match="of flight_observations, got the shape"):
        PPO(PerFlightPolicy, BatchVecEnv(SETTINGS.make_batch(4)))
    model = ppo()
    model.set_env(VecNormalize(model.env))
    with pytest.warns(UserWarning, match="norm_obs=False"):
        model.learn(120)


@heavy
@pytest.mark.parametrize("options", [None, {}, {"discrete_slots": 3}])
def test_torchrl_gives_the_rows(options):
    from torchrl.envs import check_env_specs

    from agents.trainers.torchrl import torchrl_env

    def make():
        return flight_observations(
            SETTINGS.make_env() if options is None else SETTINGS.make_batch(2)
        )

    env, first = torchrl_env(make(), **options or {}), make().reset(seed=4)[0]
    check_env_specs(env)
    first = np.stack(list(first.values())) if options is None else first
    started = env.reset(seed=4)
    assert np.array_equal(started["airlines", "observation"], first)
    assert np.array_equal(started["state"].flatten(), first.ravel())
