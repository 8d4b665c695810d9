"""How the batched environment's time and memory grow with the batch, the horizon and the steps.

    python benchmarks/scaling.py

Each row runs whole episodes under rr-ccce with compliant airlines, and is a ratio to the first.
Traffic is 0.8 flights a minute, below the runways' capacity, so that a long episode is no more
congested than a short one. Memory is the peak that tracemalloc sees, which covers NumPy and numba.
"""

import time
import tracemalloc

from agents import Lineup
from coordinators import coordinate
from cvq_env import PoissonTraffic, batch_env
from cvq_lab.terminal import print_table

# Airports, epochs, episodes.
SIZES = [(2048, 16, 2), (20480, 16, 2), (2048, 160, 2), (2048, 16, 20)]


def play(airports: int, epochs: int, episodes: int) -> float:
    """The seconds that the episodes take."""
    env = coordinate(batch_env(airports, PoissonTraffic(0.8), epochs=epochs, sigma=0.05))
    lineup, start = Lineup(env, "compliant"), time.perf_counter()
    env.reset(seed=0)
    for _ in range(epochs * episodes):
        env.step(lineup.act())
    return time.perf_counter() - start


def peak_bytes(*size: int) -> int:
    """Measured apart from the time, since tracing is slow."""
    tracemalloc.start()
    play(*size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    """Print the table."""
    play(*SIZES[0])
    seconds = [min(play(*size) for _ in range(3)) for size in SIZES]
    memory = [peak_bytes(*size) for size in SIZES]
    print_table(
        ["airports", "epochs", "episodes", "seconds", "ratio", "MB", "ratio"],
        [
            [
                *(f"{value:,}" for value in size),
                f"{took:.2f}",
                f"{took / seconds[0]:.1f}",
                f"{peak / 1e6:.0f}",
                f"{peak / memory[0]:.2f}",
            ]
            for size, took, peak in zip(SIZES, seconds, memory, strict=True)
        ],
        left=(),
    )


if __name__ == "__main__":
    main()
