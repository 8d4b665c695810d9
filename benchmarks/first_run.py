"""The quick start with an empty cache of kernels, beside another checkout's.

    python benchmarks/first_run.py OTHER_CHECKOUT

Each checkout runs its own examples/quick_start.py in a new process. They take turns, and each
one's median counts.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

QUICK_START = Path("examples", "quick_start.py")


def seconds_cold(checkout: Path) -> float:
    """The wall-clock time of one run that has to compile everything."""
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        command, start = [sys.executable, str(checkout / QUICK_START)], time.perf_counter()
        subprocess.run(command, env=variables, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def main() -> None:
    """Print both times and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the root of the checkout to compare with")
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    if not (options.other / QUICK_START).is_file():
        parser.error(f"{options.other} has no {QUICK_START}")
    checkouts = Path(__file__).resolve().parents[1], options.other.resolve()
    rounds = [[seconds_cold(each) for each in checkouts] for _ in range(max(1, options.rounds))]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    print(f"this checkout {ours:.1f} s, the other {theirs:.1f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
