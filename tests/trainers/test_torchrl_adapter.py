import numpy as np
import pytest

from coordinators import coordinate
from cvq_env import demo_schedule, parallel_env
from cvq_env.discrete import discrete_actions

pytestmark = pytest.mark.heavy


@pytest.mark.parametrize("wrap", [lambda env: env, discrete_actions], ids=["bits", "discrete"])
@pytest.mark.parametrize("schedule", [None, demo_schedule()], ids=["poisson", "newark"])
def test_specs(schedule, wrap):
    from torchrl.envs import check_env_specs

    from agents.trainers.torchrl import torchrl_env

    parallel = wrap(coordinate(parallel_env(schedule, sigma=0.05, slots=6)))
    env = torchrl_env(parallel, seed=0)
    check_env_specs(env)
    assert env.group_map == {"airlines": parallel.possible_agents}


def test_an_episode_is_the_parallel_environments():
    from agents.trainers.torchrl import torchrl_env

    env, plain = torchrl_env(coordinate(parallel_env()), seed=0), coordinate(parallel_env())
    data = env.rollout(100)
    # TorchRL spends the seed's first episode on reading the specs.
    plain.reset(seed=0)
    plain.reset()
    for step in data:
        assert np.array_equal(step["state"], plain.state())
        actions = dict(zip(plain.agents, step["airlines", "action"].numpy(), strict=True))
        rewards = list(plain.step(actions)[1].values())
        assert step["next", "airlines", "reward"].flatten().tolist() == pytest.approx(rewards)
    assert data["next", "truncated"].flatten().tolist() == [False] * 15 + [True]
    assert not data["next", "terminated"].any()
