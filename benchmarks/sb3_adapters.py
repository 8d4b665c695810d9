"""Stable-Baselines3 through SuperSuit and through the native adapter, in one run.

Both play the default Poisson hour under rr-ccce with all five airlines learning, in one process on
one thread. A step is one epoch of one airport, resets included. Each figure is the median of
interleaved repeats, in CPU time.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table

from agents.trainers.sb3 import BatchVecEnv
from coordinators import coordinate
from cvq_env import batch_env, parallel_env
from cvq_env.extras import require

ss, sb3, torch = (require(name, "sb3") for name in ("supersuit", "stable_baselines3", "torch"))
EPOCHS, AIRLINES = 16, 5


def through_supersuit(airports: int) -> Any:
    env = ss.pettingzoo_env_to_vec_env_v1(coordinate(parallel_env(sigma=0.05), "rr-ccce"))
    env = ss.concat_vec_envs_v1(env, airports, base_class="stable_baselines3")
    env.venv.reset(seed=0)
    return env


def native(airports: int, bootstrap: bool) -> Any:
    batch = coordinate(batch_env(airports, sigma=0.05, threads=1), "rr-ccce")
    env = BatchVecEnv(batch, bootstrap=bootstrap)
    env.seed(0)
    return env


ADAPTERS: dict[str, Callable[[int], Any]] = {
    "SuperSuit": through_supersuit,
    # SuperSuit never bootstraps, so this is the row that does the same work.
    "native, bootstrap=False": lambda airports: native(airports, bootstrap=False),
    "native": lambda airports: native(airports, bootstrap=True),
}


def stepping(env: Any) -> Callable[[], object]:
    """An episode of random actions."""
    shape = (EPOCHS, env.num_envs, *env.action_space.shape)
    actions = np.random.default_rng(0).integers(2, size=shape)
    env.reset()
    return lambda: [env.step(action) for action in actions]


def training(env: Any) -> Callable[[], object]:
    """An episode and an update of a new PPO model."""
    sb3.common.utils.set_random_seed(0)
    samples = EPOCHS * env.num_envs
    model = sb3.PPO("MlpPolicy", env, n_steps=EPOCHS, batch_size=samples // AIRLINES, n_epochs=4)
    return lambda: model.learn(samples, reset_num_timesteps=False)


def episodes_a_second(episode: Callable[[], object]) -> float:
    start, count = time.process_time(), 0
    while (elapsed := time.process_time() - start) < 0.2:
        episode()
        count += 1
    return count / elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--airports", type=int, default=256)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    table = Table("work", "adapter", "steps a second", "times SuperSuit")
    for label, work in ("stepping alone", stepping), ("PPO training", training):
        episodes = [work(make(arguments.airports)) for make in ADAPTERS.values()]
        for episode in episodes:
            episode()  # Compiles, and fills caches.
        repeats = [list(map(episodes_a_second, episodes)) for _ in range(arguments.repeats)]
        rates = [statistics.median(column) for column in zip(*repeats, strict=True)]
        for name, rate in zip(ADAPTERS, rates, strict=True):
            steps = rate * EPOCHS * arguments.airports
            table.add_row(label, name, f"{steps:,.0f}", f"{rate / rates[0]:.1f}")
    Console(width=100).print(table)


if __name__ == "__main__":
    main()
