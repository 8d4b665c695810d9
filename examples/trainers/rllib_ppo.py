"""RLlib's PPO with remote environment runners on a local Ray. All airlines share the policy."""

import argparse

from agents.trainers.local_ray import local_ray
from agents.trainers.rllib import RLlibEnv

# isort: split
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=10, help="of 32 episodes each")
rounds = parser.parse_args().rounds
torch.set_num_threads(1)  # More would only take cores from the runners.

config = (
    PPOConfig()
    .environment(RLlibEnv, env_config={"coordinator": "rr-ccce", "sigma": 0.05})
    .env_runners(num_env_runners=2, create_env_on_local_worker=True)  # The local one evaluates.
    .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
    .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64]))
    .training(
        train_batch_size_per_learner=512,
        minibatch_size=512,
        num_epochs=4,
        lr=2e-3,
        gamma=0.9,
        lambda_=0.8,
        vf_clip_param=float("inf"),  # The default suits returns near 1; these are in the hundreds.
    )
    .evaluation(evaluation_duration=50, evaluation_config={"explore": True})
    .debugging(seed=0)
)


def mean_return(algorithm):
    """Of one airline, over the same 50 hours at each call."""
    returns = algorithm.evaluate()["env_runners"]["agent_episode_returns_mean"]
    return sum(returns.values()) / len(returns)


# On a cluster, call ray.init(address=...) first and raise num_env_runners.
with local_ray(cpus=2):
    algorithm = config.build_algo()
    print(f"return before: {mean_return(algorithm):.1f}")
    for _ in range(rounds):
        algorithm.train()
    print(f"return after: {mean_return(algorithm):.1f}")
    algorithm.stop()
