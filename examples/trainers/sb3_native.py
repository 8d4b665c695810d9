"""Stable-Baselines3's PPO learns to follow the advice. All five airlines share the policy.

The model is saved as sb3-SEED.zip. docs/trainers.md shows how to give it to `cvq score`.
"""

import argparse

from agents import scenario
from agents.trainers.sb3 import BatchVecEnv, PerFlightPolicy
from agents.trainers.scoring import ObservationPolicy, compared_score
from cvq_env import flight_observations

# isort: split
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=140, help="of 192 episodes each")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--flat", action="store_true", help="SB3's MlpPolicy, on flat observations")
arguments = parser.parse_args()
torch.set_num_threads(1)  # The networks are too small to gain from more.

task, flights = scenario("taxiway-v1"), not arguments.flat
batch = task.settings.make_batch(192, threads=1)
env = BatchVecEnv(flight_observations(batch) if flights else batch, bootstrap=False)
env = VecNormalize(env, norm_obs=False, gamma=1.0)  # Observations are scaled; costs are not.
round_steps = batch.world.epochs * env.num_envs
model = PPO(
    PerFlightPolicy if flights else "MlpPolicy",
    env,
    learning_rate=lambda remaining: 7e-3 * remaining,
    n_steps=batch.world.epochs,
    batch_size=round_steps // 8,
    n_epochs=1,
    gamma=1.0,
    gae_lambda=0.6,
    ent_coef=0.1,  # With much less, a policy can learn "push" first and never try holding again.
    seed=arguments.seed,
    device="cpu",
)
env.seed(1000 + arguments.seed)  # The task is scored on the episodes of seed 0.
model.learn(arguments.rounds * round_steps)
model.save(f"sb3-{arguments.seed}.zip")  # VecNormalize scaled only rewards, so play needs no more.

airline = ObservationPolicy(
    lambda seen: model.predict(seen, deterministic=True)[0], flights=flights
)
print(compared_score(task, airline))
