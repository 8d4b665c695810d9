"""Steps a second of the environments, as ratios to simple_spread in the same run.

    python benchmarks/stepping.py        (needs the extra "bench")

A single environment is compared with MPE2's simple_spread, and a batch with VMAS's.
A step is one epoch of one airport on the default Poisson hour, resets included. Only `reset` and
`step` are timed, here and for the peers. Bare environments get random actions; coordinated ones
get compliant actions, since the coordinator's work depends on what it has left at the gates. The
contestants take turns, and each one's median round counts.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from agents import Lineup
from coordinators import PublicState, Trigger, coordinate, fit_outlook
from cvq_env import batch_env, parallel_env
from cvq_env.extras import require
from cvq_env.support.compiled import usable_cores
from cvq_lab.terminal import print_table

SIGMA = 0.05
MPE2, VMAS = "MPE2", "VMAS"
Calls = Iterator[tuple[int, Callable[..., Any], tuple[Any, ...]]]
"""An endless sequence of (steps made, function, arguments)."""


class Metering:
    """A simple array coordinator. Flights wait up to 8 minutes unless the runways are clear."""

    def advise(self, public: PublicState) -> np.ndarray:
        """Return the advice, [airport, airline, slot]."""
        clear = public.queues.max(axis=1) < 1
        return clear[:, None, None] | (public.lateness >= 8)


def parallel_calls(env: Any, act: Callable[[], Any] | None = None) -> Calls:
    """Episodes of a PettingZoo environment, by default with random actions."""
    env.reset(seed=0)
    for index, agent in enumerate(env.agents):
        env.action_space(agent).seed(index)
    while True:
        while env.agents:
            actions = act() if act else {a: env.action_space(a).sample() for a in env.agents}
            yield 1, env.step, (actions,)
        yield 0, env.reset, ()


def batch_calls(env: Any, airlines: str) -> Calls:
    """Steps of a batch, which restarts by itself. Actions are int64, as trainers give them."""
    lineup = Lineup(env, airlines)
    env.reset(seed=0)
    while True:
        yield env.num_airports, env.step, (lineup.act().astype(np.int64),)


def vmas_calls(size: int) -> Calls:
    """Steps of VMAS's batched simple_spread, reset every 25 steps like MPE2's."""
    vmas = require("vmas", "bench")
    env = vmas.make_env("simple_spread", size, device="cpu", n_agents=5, seed=0)
    while True:
        yield 0, env.reset, ()
        for _ in range(25):
            yield size, env.step, (env.get_random_actions(),)


def steps_a_second(calls: Calls, seconds: float) -> float:
    """Time calls for at least `seconds`, in runs of 16: the epochs of an hour differ in cost."""
    steps, spent, count = 0, 0.0, 0
    while spent < seconds or count % 16:
        count += 1
        made, function, arguments = next(calls)
        start = time.perf_counter()
        function(*arguments)
        spent += time.perf_counter() - start
        steps += made
    return steps / spent


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--airports", type=int, default=4096)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    size = options.airports

    def batch(mechanism: Any, airports: int = size, **options: Any) -> Calls:
        env = coordinate(batch_env(airports, sigma=SIGMA), mechanism, **options)
        # Deviations make a trigger trust some airports and punish others.
        return batch_calls(env, "complies:0.95" if "trigger" in options else "compliant")

    spread = require("mpe2.simple_spread.simple_spread", "bench").parallel_env(N=5)
    advised = coordinate(parallel_env(sigma=SIGMA), "rr-ccce")
    outlook = fit_outlook(batch_env(1, sigma=SIGMA), "rr-ccce", progress=False)
    central = fit_outlook(batch_env(1, sigma=SIGMA), "cent", progress=False)
    # Each contestant's calls, and its peer.
    contestants = {
        MPE2: (parallel_calls(spread), MPE2),
        "parallel_env": (parallel_calls(parallel_env(sigma=SIGMA)), MPE2),
        "parallel_env, rr-ccce": (parallel_calls(advised, Lineup(advised, "compliant").act), MPE2),
        VMAS: (vmas_calls(size), VMAS),
        "batch_env": (batch_calls(batch_env(size, sigma=SIGMA), "random"), VMAS),
        "batch_env, fcfs": (batch("fcfs"), VMAS),
        "batch_env, fcfs, enforced": (batch("fcfs", enforce=True), "batch_env, fcfs"),
        "batch_env, ration": (batch("ration"), "batch_env, fcfs"),
        "batch_env, ration, enforced": (batch("ration", enforce=True), "batch_env, ration"),
        "batch_env, an array coordinator": (batch(Metering()), VMAS),
        "batch_env, rr-ccce": (batch("rr-ccce"), VMAS),
        "batch_env, rr-ccce, outlook": (batch("rr-ccce", outlook=outlook), VMAS),
        "batch_env, trigger": (batch("cent", outlook=central, trigger=Trigger(6, outlook)), VMAS),
        "batch_env, full-ccce, compiled": (batch("full-ccce", method="compiled"), VMAS),
        "batch_env, full-ccce, compiled, outlook": (
            batch("full-ccce", method="compiled", outlook=outlook),
            VMAS,
        ),
        "batch_env, full-ccce, HiGHS (16 airports)": (batch("full-ccce", 16), VMAS),
    }
    rounds: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(options.rounds + 1):
        for name, (calls, _) in contestants.items():
            rounds[name].append(steps_a_second(calls, 0.5))
    # The first round compiles.
    speeds = {name: statistics.median(values[1:]) for name, values in rounds.items()}
    print(f"{size:,} airports in a batch, {usable_cores()} cores")
    print_table(
        ["environment", "steps a second", "times its peer"],
        [
            [name, f"{speeds[name]:,.0f}", f"{speeds[name] / speeds[peer]:.3g} {peer}"]
            for name, (_, peer) in contestants.items()
        ],
    )


if __name__ == "__main__":
    main()
