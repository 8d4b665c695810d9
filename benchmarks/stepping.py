"""Steps a second of the environments, as ratios to simple_spread in the same run.

    python benchmarks/stepping.py        (needs the extra "bench")

A single environment is compared with MPE2's simple_spread, and a batch with VMAS's.
A step is one epoch of one airport on the default Poisson hour, resets included. Only `reset` and
`step` are timed, here and for the peers. Bare environments get random actions; coordinated ones
get compliant actions, since the coordinator's work depends on what it has left at the gates. The
contestants take turns, and each one's median round counts.

A second table compares batches with each other on one thread, in CPU time. There random play
stands for an untrained policy, which fills the gates. `--one-thread` prints only that table, and
needs no extra.
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from agents import Lineup, scenario
from coordinators import PublicState, Trigger, coordinate, fit_outlook
from cvq_env import batch_env, flight_observations, parallel_env
from cvq_env.extras import require
from cvq_env.support.compiled import usable_cores
from cvq_lab.terminal import print_table

SIGMA = 0.05
HOUR_EPOCHS, TASK_EPOCHS = 16, 22
MPE2, VMAS = "MPE2", "VMAS"
Calls = Iterator[tuple[int, Callable[..., Any], tuple[Any, ...]]]
"""An endless sequence of (steps made, function, arguments)."""
Contestants = dict[str, tuple[Calls, str]]
"""By name: a contestant's calls, and the name of its peer."""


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


def steps_a_second(calls: Calls, seconds: float, clock: Callable[[], float], epochs: int) -> float:
    """Time calls for at least `seconds`, in whole episodes, since their epochs differ in cost."""
    steps, spent, count = 0, 0.0, 0
    while spent < seconds or count % epochs:
        count += 1
        made, function, arguments = next(calls)
        start = clock()
        function(*arguments)
        spent += clock() - start
        steps += made
    return steps / spent


def against_peers(size: int) -> Contestants:
    """Return the environments on the default hour, with MPE2 and VMAS."""

    def batch(mechanism: Any, airports: int = size, **options: Any) -> Calls:
        env = coordinate(batch_env(airports, sigma=SIGMA), mechanism, **options)
        # Deviations make a trigger trust some airports and punish others.
        return batch_calls(env, "complies:0.95" if "trigger" in options else "compliant")

    spread = require("mpe2.simple_spread.simple_spread", "bench").parallel_env(N=5)
    advised = coordinate(parallel_env(sigma=SIGMA), "rr-ccce")
    outlook = fit_outlook(batch_env(1, sigma=SIGMA), "rr-ccce", progress=False)
    central = fit_outlook(batch_env(1, sigma=SIGMA), "cent", progress=False)
    return {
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


def on_one_thread(size: int) -> Contestants:
    """Return batches with episodes of `TASK_EPOCHS`, each with a plainer batch as its peer."""

    def task(name: str) -> Any:
        return scenario(name).settings.make_batch(size, threads=1)

    def bare() -> Any:
        return batch_env(size, epochs=TASK_EPOCHS, sigma=SIGMA, threads=1)

    contestants = {}
    for play in ("compliant", "random"):
        peer = f"taxiway-v1, {play}"
        for name in ("taxiway-v1", "engines-on-v1"):
            contestants[f"{name}, {play}"] = batch_calls(task(name), play), peer
    contestants["batch_env, random"] = batch_calls(bare(), "random"), "batch_env, random"
    for name, env in ("taxiway-v1", task("taxiway-v1")), ("batch_env", bare()):
        calls = batch_calls(flight_observations(env), "random")
        contestants[f"{name}, random, flight_observations"] = calls, f"{name}, random"
    return contestants


def race(contestants: Contestants, rounds: int, clock: Callable[[], float], epochs: int) -> None:
    """Let the contestants take turns, and print their median speeds."""
    timed: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(rounds + 1):
        for name, (calls, _) in contestants.items():
            timed[name].append(steps_a_second(calls, 0.5, clock, epochs))
    # The first round compiles.
    speeds = {name: statistics.median(values[1:]) for name, values in timed.items()}
    print_table(
        ["environment", "steps a second", "times its peer"],
        [
            [name, f"{speeds[name]:,.0f}", f"{speeds[name] / speeds[peer]:.3g} {peer}"]
            for name, (_, peer) in contestants.items()
        ],
    )


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--airports", type=int, default=4096)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--one-thread", action="store_true", help="print only the second table")
    options = parser.parse_args()
    size = options.airports
    if not options.one_thread:
        print(f"{size:,} airports in a batch, {usable_cores()} cores, wall-clock time")
        race(against_peers(size), options.rounds, time.perf_counter, HOUR_EPOCHS)
    print(f"{size:,} airports in a batch, one thread, CPU time")
    race(on_one_thread(size), options.rounds, time.process_time, TASK_EPOCHS)


if __name__ == "__main__":
    main()
