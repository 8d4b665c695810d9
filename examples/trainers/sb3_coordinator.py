"""Stable-Baselines3's PPO learns to advise airlines that leave the advice whenever that pays.

PPO chooses how many pushes each runway gets, which it learns far sooner than 40 separate bits.
The model is saved as coordinator.zip. To judge it, with both files in the working folder:

    cvq judge engines-on-v1 sb3_coordinator:Learned
"""

import argparse

import gymnasium
import numpy as np

import agents.trainers.sb3  # noqa: F401 (names the install command if the library is missing)
from agents import evaluate, scenario

# isort: split
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

TASK = scenario("engines-on-v1")
torch.set_num_threads(1)  # The network is too small to gain from more.


def flights(seen):
    """Each slot's lateness [row, slot] and runway [row, slot, runway], from the observations."""
    return seen[:, 40:80], seen[:, 200:280].reshape(-1, 40, 2)


def summary(seen):
    """The flights that wait for each runway, the queues and the time left."""
    return np.hstack([flights(seen)[1].sum(axis=1) / 4, 4 * seen[:, -3:-1], seen[:, -1:]])


def advice(seen, pushes):
    """Each runway's `pushes` go to its most overdue flights."""
    lateness, runway = flights(seen)
    places = np.argsort(-(1 + lateness[..., None]) * runway, axis=1, kind="stable").argsort(axis=1)
    return (runway * (places < pushes[:, None])).any(axis=2)


class ByRunway(gymnasium.Wrapper):
    observation_space = gymnasium.spaces.Box(0, np.inf, (5,))
    action_space = gymnasium.spaces.MultiDiscrete([5, 5])

    def reset(self, **options):
        self.seen, info = self.env.reset(**options)
        return summary(self.seen[None])[0], info

    def step(self, pushes):
        self.seen, *results = self.env.step(advice(self.seen[None], pushes[None])[0])
        return summary(self.seen[None])[0], *results


class Learned:
    """The saved model as an array coordinator, with the claim and outlook of its training."""

    equilibrium, outlook = True, TASK.settings.outlook_for("rr-ccce")
    memoryless = True  # so that it is loaded once, and not for each episode

    def __init__(self):
        self.model = PPO.load("coordinator.zip")  # a pickle, so load only your own

    def advise(self, public):
        seen = public.observations
        pushes = self.model.predict(summary(seen), deterministic=True)[0]
        return advice(seen, pushes).reshape(public.shape)


def report(when, model):
    """Minus the system cost, beside the scenario's own advice obeyed, and no advice at all."""
    model.save("coordinator.zip")
    own, obeyed, pushing = (
        -evaluate(settings, airlines, 200).system_costs.mean()
        for settings, airlines in (
            (TASK.settings.under(Learned), "best-response"),
            (TASK.settings, "compliant"),
            (TASK.settings.under("none"), "push-all"),
        )
    )
    print(f"return {when}: {own:.1f} (compliant {obeyed:.1f}, push-all {pushing:.1f})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15, help="of 128 episodes each")
    rounds = parser.parse_args().rounds
    make = {"env_kwargs": {"scenario": TASK.name}, "wrapper_class": ByRunway}
    env = make_vec_env("cvq/Coordinator-v1", 32, **make)
    env = VecNormalize(env, norm_obs=False)  # Observations are scaled already; costs are not.
    options = {"n_steps": 88, "batch_size": 704, "gamma": 0.9, "gae_lambda": 0.7}
    # The seeds are also the environments', and the task is scored on seed 0.
    model = PPO("MlpPolicy", env, learning_rate=3e-3, seed=1, **options)
    report("before", model)
    model.learn(rounds * model.n_steps * env.num_envs)
    report("after", model)
