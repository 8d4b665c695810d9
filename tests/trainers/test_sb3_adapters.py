import numpy as np
import pytest

from agents import Lineup
from coordinators import coordinate
from cvq_env import batch_env, parallel_env, relative_actions
from cvq_env.discrete import action_bits, discrete_actions

pytestmark = pytest.mark.heavy
ARGUMENTS = {"sigma": 0.05, "epochs": 6, "slots": 4}


def make_batch(airports=3):
    return coordinate(batch_env(airports, **ARGUMENTS))


def native(*arguments, **keywords):
    from agents.trainers.sb3 import BatchVecEnv

    return BatchVecEnv(*arguments, **keywords)


def through_supersuit():
    import supersuit

    env = supersuit.pettingzoo_env_to_vec_env_v1(coordinate(parallel_env(**ARGUMENTS)))
    return supersuit.concat_vec_envs_v1(env, 1, base_class="stable_baselines3")


@pytest.mark.parametrize("bootstrap", [True, False])
def test_each_learning_seat_is_an_environment(bootstrap):
    env = native(make_batch(), ["airline_3", 1], "rational", bootstrap=bootstrap)
    plain, rng = make_batch(), np.random.default_rng(0)
    seats = [(airport, airline) for airport in range(3) for airline in (3, 1)]
    env.seed(0)
    first = plain.reset(seed=0)[0]
    assert np.array_equal(env.reset(), [first[seat] for seat in seats])
    for step in range(1, 14):
        actions, joint = rng.integers(2, size=(6, 4)), Lineup(plain, "rational").actions()
        for seat, action in zip(seats, actions, strict=True):
            joint[seat] = action
        observations, rewards, dones, infos = env.step(actions)
        expected = plain.step(joint)
        assert dones.tolist() == [step % 6 == 0] * 6
        assert len(set(map(id, infos))) == 6
        for index, seat in enumerate(seats):
            assert np.array_equal(observations[index], expected[0][seat])
            assert rewards[index] == np.float32(expected[1][seat])
            final = expected[4]["final_observation"][seat]
            ended = {"terminal_observation": final, "TimeLimit.truncated": bootstrap}
            ended |= {key: expected[4][key][seat] for key in ("cost", "pushed", "deviated")}
            ended |= {key: expected[4][key][seat[0]] for key in ("system_cost", "fell_back")}
            np.testing.assert_equal(infos[index], ended if dones[index] else {})


def test_it_agrees_with_supersuit():
    ours, theirs, rng = native(make_batch(1)), through_supersuit(), np.random.default_rng(0)
    for env in ours.env, theirs.venv:
        env.reset(seed=4)
    assert np.array_equal(ours.reset(), theirs.reset())
    for _ in range(12):
        actions = rng.integers(2, size=(5, 4))
        got, expected = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(got[:3], expected[:3])
    for own, other in zip(got[3], expected[3], strict=True):
        assert np.array_equal(own["terminal_observation"], other["terminal_observation"])


def test_supersuit_has_the_limits_that_the_docs_list():
    from stable_baselines3 import PPO

    env = through_supersuit()
    with pytest.raises(AttributeError, match="seed"):
        PPO("MlpPolicy", env, seed=0)
    env.venv.reset(seed=0)
    *_, (_, rewards, dones, infos) = (env.step(np.zeros((5, 4), int)) for _ in range(6))
    assert dones.all()
    assert dones.dtype == np.uint8
    assert not any("TimeLimit.truncated" in info for info in infos)
    assert rewards.any()
    assert not any(info["cost"] for info in infos)


def test_supersuits_indicator_and_black_death_are_as_the_docs_say():
    import supersuit

    marked = supersuit.agent_indicator_v0(parallel_env(**ARGUMENTS))
    assert marked.reset(seed=0)[0]["airline_1"][-5:].tolist() == [0, 1024, 0, 0, 0]
    mended = supersuit.observation_lambda_v0(
        marked, lambda seen, _: np.concatenate([seen[:-5], seen[-5:] / 1024]), lambda space: space
    )
    assert mended.reset(seed=0)[0]["airline_1"][-5:].tolist() == [0, 1, 0, 0, 0]

    env = supersuit.black_death_v3(parallel_env(**ARGUMENTS))
    env.reset(seed=0)
    zeros = dict.fromkeys(env.agents, np.zeros(4, int))
    for _ in range(6):
        assert not any(env.step(zeros)[3].values())
    with pytest.raises(ValueError, match="the episode ended"):
        env.step(zeros)


def test_supersuits_copies_of_a_seeded_environment_are_alike_until_it_seeds_them():
    import supersuit

    env = parallel_env(**ARGUMENTS)
    env.reset(seed=0)
    copies = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 2)
    assert np.array_equal(*np.split(copies.reset()[0], 2))
    assert not np.array_equal(*np.split(copies.reset(seed=0)[0], 2))


def test_a_monitor_logs_any_info():
    from stable_baselines3.common.vec_env import VecMonitor

    keys = "cost", "system_cost", "pushed", "deviated", "fell_back"
    env = VecMonitor(native(make_batch(), [1, 2]), info_keywords=keys)
    env.seed(0)
    env.reset()
    *_, (_, _, _, infos) = (env.step(np.zeros((6, 4), int)) for _ in range(6))
    costs = env.venv.batch_infos["cost"][:, 1:3].ravel().tolist()
    assert [info["episode"]["cost"] for info in infos] == costs
    assert any(costs)


@pytest.mark.parametrize("wrap", [lambda env: env, discrete_actions], ids=["bits", "discrete"])
def test_maskable_ppo_leaves_empty_slots_alone_and_learns(wrap):
    from sb3_contrib import MaskablePPO
    from sb3_contrib.common.maskable.evaluation import evaluate_policy
    from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

    def make():
        return VecMonitor(native(wrap(relative_actions(make_batch(32)))))

    def mean_return():
        (unseen := make()).seed(1000)
        return evaluate_policy(model, unseen, 160, deterministic=False)[0]

    env = VecNormalize(make(), norm_obs=False)
    sizes = {"n_steps": 6, "batch_size": 480, "n_epochs": 4, "learning_rate": 3e-3}
    model = MaskablePPO("MlpPolicy", env, seed=0, **sizes)
    before = mean_return()
    model.learn(960)
    actions = model.rollout_buffer.actions.astype(int)
    bits = action_bits(actions[:, 0], 4) if wrap is discrete_actions else actions
    occupied = env.env.unpack(model.rollout_buffer.observations).occupied
    assert bits.any()
    assert (bits <= occupied).all()
    model.learn(7 * 960)
    assert mean_return() > 0.7 * before


def test_the_models_seed_fixes_the_training():
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

    def train(seed):
        env = VecNormalize(VecMonitor(native(make_batch())))
        model = PPO("MlpPolicy", env, n_steps=6, batch_size=90, n_epochs=1, seed=seed).learn(180)
        assert [episode["l"] for episode in model.ep_info_buffer] == [6] * 30
        return model.policy.parameters_to_vector().tolist()

    assert train(0) == train(0) != train(1)


def test_dqn_stores_time_limits_from_a_discrete_batch():
    from stable_baselines3 import DQN

    env = native(discrete_actions(make_batch()), 0)
    model = DQN("MlpPolicy", env, buffer_size=300, learning_starts=12, seed=0).learn(36)
    assert model.replay_buffer.timeouts[:12].sum(axis=1).tolist() == [0, 0, 0, 0, 0, 3] * 2


def test_attributes_are_the_batchs():
    env = native(make_batch(), 0)
    assert env.get_attr("num_airports", [0, 2]) == [3, 3]
    assert not env.has_attr("label")
    env.set_attr("label", "a")
    assert env.env.label == "a"
    with pytest.raises(ValueError, match="indices must be None"):
        env.env_method("state", indices=0)


@pytest.mark.parametrize("learners", [[], [0, "airline_0"], "UA", -1, True])
def test_bad_learners(learners):
    with pytest.raises(ValueError, match=r"learners? must"):
        native(make_batch(), learners)


def test_a_parallel_environment_is_refused():
    with pytest.raises(ValueError, match="env must come from batch_env"):
        native(parallel_env())


@pytest.mark.parametrize("relative", [False, True])
def test_masks_and_infos_under_enforced_advice(relative):
    def make(*wrappers):
        batch = coordinate(batch_env(40, **ARGUMENTS, initial_queues=(4, 4)), "fcfs", enforce=True)
        for wrap in (*wrappers, *[relative_actions] * relative):
            batch = wrap(batch)
        env = native(batch)
        env.seed(0)
        env.reset()
        for _ in range(3):
            seen = env.step(np.zeros((200, *env.action_space.shape), int))[0]
        return env, batch.unpack(seen)

    discrete = make(discrete_actions)[0]
    wrappers = discrete.batch_infos["action_mask"].reshape(200, -1)
    assert np.array_equal(discrete.action_masks(), wrappers)
    env, view = make()
    allowed = view.occupied * view.recommendation.any(axis=1, keepdims=True)
    assert 0 < allowed.sum() < view.occupied.sum()
    assert np.array_equal(env.action_masks()[:, 1::2], allowed)
    infos = [env.step(np.ones((200, 4), int))[3] for _ in range(3)][-1]
    assert [info["refused"] for info in infos] == env.batch_infos["refused"].ravel().tolist()
