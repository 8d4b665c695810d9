"""Stable-Baselines3's PPO through SuperSuit. All five airlines share the policy."""

import argparse

from coordinators import coordinate
from cvq_env import parallel_env
from cvq_env.extras import require

ss, sb3, torch = (require(name, "sb3") for name in ("supersuit", "stable_baselines3", "torch"))

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=20, help="of 32 episodes each")
rounds = parser.parse_args().rounds
torch.set_num_threads(1)  # The networks are too small to gain from more.


def make_env(airports, seed):
    env = coordinate(parallel_env(sigma=0.05), "rr-ccce")
    env = ss.pettingzoo_env_to_vec_env_v1(env)
    env = ss.concat_vec_envs_v1(env, airports, base_class="stable_baselines3")
    # SuperSuit's wrapper cannot take a seed, so PPO(seed=...) fails. The vector beneath it can,
    # and later resets continue that seed's sequence.
    env.venv.reset(seed=seed)
    return env


def mean_return(model):
    """Of one airline, over the same 200 hours at each call."""
    env = make_env(200, seed=1000)
    observations, total, dones = env.reset(), 0.0, [False]
    while not dones[0]:
        observations, rewards, dones, _ = env.step(model.predict(observations)[0])
        total += rewards.mean()
    return total


sb3.common.utils.set_random_seed(0)
env = make_env(32, seed=0)
model = sb3.PPO("MlpPolicy", env, n_steps=16, batch_size=512, n_epochs=4, learning_rate=2e-3)
print(f"return before: {mean_return(model):.1f}")
model.learn(rounds * model.n_steps * env.num_envs)
print(f"return after: {mean_return(model):.1f}")
