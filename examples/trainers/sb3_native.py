"""Stable-Baselines3's PPO on a batch of airports. All five airlines share the policy."""

import argparse

from agents.trainers.sb3 import BatchVecEnv
from coordinators import coordinate
from cvq_env import batch_env

# isort: split
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=20, help="of 32 episodes each")
rounds = parser.parse_args().rounds
torch.set_num_threads(1)  # The networks are too small to gain from more.


def make_env(airports):
    return BatchVecEnv(coordinate(batch_env(airports, sigma=0.05), "rr-ccce"))


def mean_return(model):
    """Of one airline, over the same 200 hours at each call."""
    env = make_env(200)
    env.seed(1000)
    observations, total, dones = env.reset(), 0.0, [False]
    while not dones[0]:
        observations, rewards, dones, _ = env.step(model.predict(observations)[0])
        total += rewards.mean()
    return total


env = VecNormalize(make_env(32), norm_obs=False)  # Observations are scaled already; costs are not.
model = PPO("MlpPolicy", env, n_steps=16, batch_size=512, n_epochs=4, learning_rate=2e-3, seed=0)
print(f"return before: {mean_return(model):.1f}")
model.learn(rounds * model.n_steps * env.num_envs)
print(f"return after: {mean_return(model):.1f}")
