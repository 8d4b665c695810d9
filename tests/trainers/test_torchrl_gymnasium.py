"""TorchRL's own wrappers of the Gymnasium environments."""

import gymnasium
import numpy as np
import pytest

import agents  # noqa: F401 (registers the ids)

pytestmark = [
    pytest.mark.heavy,
    pytest.mark.parametrize(
        ("name", "arguments"),
        [("cvq/taxiway-v1", {}), ("cvq/taxiway-v1", {"flights": True}), ("cvq/Coordinator-v1", {})],
    ),
]


def test_gym_env_makes_the_environment_by_id(name, arguments):
    from torchrl.envs import GymEnv, check_env_specs

    env = GymEnv(name, **arguments)
    check_env_specs(env)
    assert env.rollout(50).shape == (22,)


def test_gym_wrapper_plays_a_vectors_episodes(name, arguments):
    from torchrl.envs import GymWrapper

    wrapped, plain = (
        gymnasium.make_vec(name, 3, autoreset_mode="SameStep", **arguments) for _ in range(2)
    )
    env = GymWrapper(wrapped, categorical_action_encoding=True)
    data = env.rollout(
        30, break_when_any_done=False, tensordict=env.reset(seed=5), auto_reset=False
    )
    seen = plain.reset(seed=5)[0]
    for step in data.unbind(1):
        assert np.array_equal(step["observation"], seen)
        seen, rewards, _, truncations, infos = plain.step(step["action"].numpy())
        assert np.array_equal(step["next", "observation"], infos.get("final_obs", seen))
        assert step["next", "reward"].flatten().tolist() == pytest.approx(rewards)
        assert step["next", "truncated"].flatten().tolist() == truncations.tolist()
        if truncations.all():
            seen = plain.reset()[0]  # TorchRL resets a vector whose episodes all end together.
    assert data["next", "truncated"].sum() == 3
