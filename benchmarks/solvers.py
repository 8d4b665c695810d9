"""Our solvers beside the dense programme and enumeration, in one process.

    python benchmarks/solvers.py [peers | growth | runways | start]

Games are the paper's busy epoch, with five airlines and two runways unless a table varies them. A
time is one `solve` call on a new `Game`. D is the dense programme's median time at 14 flights.
"""

import argparse
import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import NormalDist, median
from typing import Any

from baselines import dense_programme, enumerated_pure

from coordinators import GameTooLarge, solve
from cvq_env import Game, busy_epoch
from cvq_lab.terminal import print_table

CASES = [("paper", 0.0), ("paper", 0.05), ("authors-code", 0.0), ("authors-code", 12.5)]
# The solver, the flights, and the most that its median may take, in D.
GOALS = [
    ("full-ccce", 14, 1 / 50),
    ("full-ccce", 30, 1 / 5),
    ("full-ccce", 60, 10),
    ("rr-ccce", 14, 1 / 1000),
    ("rr-ccce", 200, 1 / 5),
]
# The flights, and what else differs from the paper's busy epoch.
GROWTH: list[tuple[int, dict[str, Any]]] = [(n, {}) for n in (14, 30, 60, 100, 200)]
GROWTH += [(60, {"airlines": airlines}) for airlines in (2, 10, 20)]
GROWTH += [(n, {"lateness": 0}) for n in (14, 30, 60)]
RUNWAYS = [(60, {"service_rates": (2,) * runways}) for runways in (1, 3, 4)]
GROWING = [("rr-ccce", "auto"), ("full-ccce", "auto"), ("full-ccce", "compiled")]
TIME_LIMIT = 20.0
FIRST_PLAN = "import cvq_env, coordinators as c; c.solve(cvq_env.busy_epoch(14, seed=0), {!r})"


def ours(game: Game, mechanism: str, sigma: float, method: str = "auto") -> float | None:
    """The plan's cost, or None if it fell back."""
    plan = solve(game, mechanism, sigma=sigma, time_limit=TIME_LIMIT, method=method)
    return None if plan.fell_back else plan.expected_cost


def timed(
    solver: Callable[[Game], float | None], games: int, flights: int, **epoch: Any
) -> tuple[list[float], list[float | None]]:
    """The seconds and the answer for each seed's game."""
    seconds, answers = [], []
    for seed in range(games):
        game, start = busy_epoch(flights, seed=seed, **epoch), time.perf_counter()
        answers.append(solver(game))
        seconds.append(time.perf_counter() - start)
    return seconds, answers


def milliseconds(seconds: list[float]) -> str:
    """The median and the worst."""
    return f"{1e3 * median(seconds):,.2f} / {1e3 * max(seconds):,.1f}"


def against_peers(games: int) -> None:
    """The goals. Where a peer solves the same games, the answers must agree."""
    for preset, sigma in CASES:
        margin = sigma * NormalDist().inv_cdf(0.9)
        peers = {
            mechanism: timed(partial(peer, margin=margin), games, 14, cost_model=preset)
            for mechanism, peer in (("full-ccce", dense_programme), ("rr-ccce", enumerated_pure))
        }
        unit = median(peers["full-ccce"][0])
        rows = [
            [name, "14", milliseconds(seconds), f"{unit / median(seconds):,.0f}", "", ""]
            for name, (seconds, _) in zip(("dense", "enumeration"), peers.values(), strict=True)
        ]
        for mechanism, flights, goal in GOALS:
            solver = partial(ours, mechanism=mechanism, sigma=sigma)
            seconds, answers = timed(solver, games, flights, cost_model=preset)
            pairs = zip(answers, peers[mechanism][1], strict=True) if flights == 14 else ()
            if not all(math.isclose(a or -1, b or -1, rel_tol=1e-6) for a, b in pairs):
                raise SystemExit(f"{mechanism} disagrees with its peer under {preset}, {sigma}")
            verdict = f"{1 / goal:g}, {'met' if median(seconds) <= goal * unit else 'MISSED'}"
            ratio, none = f"{unit / median(seconds):,.0f}", f"{answers.count(None) / games:.0%}"
            rows.append([mechanism, str(flights), milliseconds(seconds), ratio, verdict, none])
        print(f"\n{preset}, sigma {sigma}, {games} games")
        headers = ["solver", "flights", "ms, median / worst", "D / median", "goal", "fell back"]
        print_table(headers, rows)


def growth(sizes: list[tuple[int, dict[str, Any]]], games: int) -> None:
    """Time against flights, airlines, runways and ties, with all four cases pooled."""
    rows = []
    for flights, epoch in sizes:
        row = [str(flights), ", ".join(f"{name} {value}" for name, value in epoch.items())]
        for mechanism, method in GROWING:
            seconds: list[float] = []
            try:
                for preset, sigma in CASES:
                    solver = partial(ours, mechanism=mechanism, sigma=sigma, method=method)
                    seconds += timed(solver, games, flights, cost_model=preset, **epoch)[0]
            except GameTooLarge:
                row.append("refused")
                continue
            late = sum(took >= TIME_LIMIT for took in seconds)
            row.append(milliseconds(seconds) + f" ({late} cut off)" * bool(late))
        rows.append(row)
    print(f"\nGrowth: ms, median / worst of {4 * games} games, cut off at {TIME_LIMIT:g} s")
    print_table(["flights", "changed", "rr-ccce", "full-ccce", "compiled"], rows, left=(1,))


def first_plan() -> None:
    """A new process, with numba's cache warm, beside one that only imports the libraries."""
    programs = {name: FIRST_PLAN.format(name) for name in ("rr-ccce", "full-ccce")}
    programs["imports alone"] = "import numba, pettingzoo, highspy"
    for name, program in programs.items():
        seconds = []
        for _ in range(5):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", program], check=True)
            seconds.append(time.perf_counter() - start)
        print(f"New process, {name}: {median(seconds):.2f} s")


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--games", type=int, default=40, help="games in each row of the goals")
    parser.add_argument("part", nargs="?", choices=("peers", "growth", "runways", "start"))
    options = parser.parse_args()
    games = options.games
    for mechanism, method in GROWING:
        solve(busy_epoch(seed=0), mechanism, method=method)
    for part, sizes in (("growth", GROWTH), ("runways", RUNWAYS)):
        if options.part in (None, part):
            growth(sizes, max(1, games // 8))
    # Read before the dense programme, which needs far more, has run.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {peak / (2**20 if sys.platform == 'darwin' else 2**10):,.0f} MB")
    if options.part in (None, "peers"):
        against_peers(games)
    if options.part in (None, "start"):
        first_plan()


if __name__ == "__main__":
    main()
