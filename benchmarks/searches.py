"""The time of `hindsight` and `lookahead`, in plain episodes: python benchmarks/searches.py."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from agents import Settings, hindsight, rollout

HOURS = 100
WORLDS = {
    "paper": (Settings(), "airline_0", HOURS),
    "authors-code": (Settings(cost_model="authors-code"), "airline_0", HOURS),
    "taxiway_factor=4": (Settings(costs={"taxiway_factor": 4}), "airline_0", HOURS),
    "engines-on": (Settings(cost_model="engines-on"), "airline_0", HOURS),
    "demo day": (Settings(traffic="demo"), "UA", 2),
}


def timed(play: Callable[..., object], episodes: int) -> tuple[np.ndarray, list]:
    """Each seed's processor seconds and result, after one run to compile."""
    play(seed=0)
    seconds, results = [], []
    for seed in range(episodes):
        start = time.process_time()
        results.append(play(seed=seed))
        seconds.append(time.process_time() - start)
    return np.array(seconds), results


def main() -> None:
    """Print a row for each world, under myopic rr-ccce."""
    print("world              plain, ms  lookahead  hindsight: mean  median  worst  exact")
    for name, (settings, agent, episodes) in WORLDS.items():
        env = settings.make_env()
        plain = timed(partial(rollout, env, "compliant"), episodes)[0].mean()
        ahead = timed(partial(rollout, env, {agent: "lookahead", "*": "compliant"}), episodes)[0]
        seconds, found = timed(partial(hindsight, env, agent), episodes)
        ratios = seconds / plain
        print(
            f"{name:18} {1000 * plain:9.1f} {ahead.mean() / plain:10.1f} {ratios.mean():16.1f} "
            f"{np.median(ratios):7.1f} {ratios.max():6.0f} {np.mean([f.exact for f in found]):6.0%}"
        )


if __name__ == "__main__":
    main()
