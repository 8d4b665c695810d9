"""One airline learns among rational ones through the Gymnasium view: REINFORCE in plain NumPy."""

import argparse

import gymnasium
import numpy as np
from scipy.special import expit

from agents.single import AIRLINE_ENV_ID

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=60, help="of 256 episodes each")
rounds = parser.parse_args().rounds

envs = gymnasium.make_vec(AIRLINE_ENV_ID, 256, others="rational", coordinator="rr-ccce", sigma=0.05)
rng = np.random.default_rng(0)
# A logistic policy for each slot.
weights = np.zeros((envs.single_observation_space.shape[0], envs.single_action_space.shape[0]))


def play(seed):
    """An episode at each airport: observations, gradients by logit and rewards, [epoch, ...]."""
    observations, _ = envs.reset(seed=seed)
    steps, truncated = [], [False]
    while not truncated[0]:
        probabilities = expit(observations @ weights)
        actions = rng.random(probabilities.shape) < probabilities
        following, rewards, _, truncated, _ = envs.step(actions)
        steps.append((observations, actions - probabilities, rewards))
        observations = following
    return [np.array(column) for column in zip(*steps, strict=True)]


def mean_return():
    """Over the same 256 hours at each call."""
    return play(seed=10**6)[2].sum(axis=0).mean()


print(f"return before: {mean_return():.1f}")
for seed in range(rounds):
    observations, gradients, rewards = play(seed)
    to_go = rewards[::-1].cumsum(axis=0)[::-1]
    advantages = (to_go - to_go.mean(axis=1, keepdims=True)) / to_go.std()
    ascent = np.tensordot(observations, gradients * advantages[..., None], axes=([0, 1], [0, 1]))
    weights += 0.5 * ascent / envs.num_envs
print(f"return after: {mean_return():.1f}")
