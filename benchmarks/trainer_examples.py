"""The trainers' examples, run whole on `taxiway-v1`: score, deviation rate and CPU seconds by seed.

    python benchmarks/trainer_examples.py [NAME ...] [--seeds 3]        (needs the extra "dev-all")

Each run is a new process, and its CPU seconds include imports and scoring. The two slowest
kinds, RLlib and the flat network, take one seed. The exit status is 1 if a per-flight run scores
below 0.80 or deviates in over 1% of its decisions.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from agents import scenario
from cvq_lab.terminal import print_table

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "trainers"
RUNS = {
    "sb3": "sb3_native.py",
    "single-file": "single_file_ppo.py",
    "torchrl": "torchrl_mappo.py",
    "benchmarl-ippo": "benchmarl_tasks.py",
    "benchmarl-mappo": "benchmarl_tasks.py --algorithm mappo",
    "rllib": "rllib_ppo.py",
    "sb3-flat": "sb3_native.py --flat",
    "sb3-flat-long": "sb3_native.py --flat --rounds 475",
}
LEAST_SCORE, MOST_DEVIATION = 0.80, 0.01


def cpu_of_children() -> float:
    """The user and system seconds of all the processes that have ended."""
    times = os.times()
    return times.children_user + times.children_system


def run(name: str, seed: int) -> tuple[float, float, float]:
    """Return the score, the deviation rate and the CPU seconds of one training."""
    script, *flags = RUNS[name].split()
    command, start = (
        [sys.executable, EXAMPLES / script, *flags, f"--seed={seed}"],
        cpu_of_children(),
    )
    with tempfile.TemporaryDirectory() as folder:
        # RLlib makes a folder of results in the home directory.
        variables = os.environ | ({"HOME": folder} if name == "rllib" else {})
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    found = re.search(r"^score (\S+), deviation (\S+)%", done.stdout, re.MULTILINE)
    if done.returncode or not found:
        raise SystemExit(f"{RUNS[name]} failed:\n{done.stderr[-2000:]}")
    return float(found[1]), float(found[2]) / 100, cpu_of_children() - start


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(RUNS)}")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.names) - set(RUNS):
        parser.error(f"NAME must be one of {', '.join(RUNS)}, got {', '.join(sorted(unknown))}")
    rows, missed = [], False
    for rule in ("compliant", "push-all"):
        figures = scenario("taxiway-v1").score(rule)  # This also compiles what the runs share.
        rows.append([rule, "", f"{figures['score']:.3f}", f"{figures['deviation_rate']:.2%}", ""])
    for name in options.names or RUNS:
        flat = "--flat" in RUNS[name]
        for seed in range(1 if flat or name == "rllib" else options.seeds):
            score, deviation, seconds = run(name, seed)
            missed |= not flat and (score < LEAST_SCORE or deviation > MOST_DEVIATION)
            rows.append([name, str(seed), f"{score:.3f}", f"{deviation:.2%}", f"{seconds:.0f}"])
            print(*rows[-1], file=sys.stderr, flush=True)
    print_table(["policy", "seed", "score", "deviation", "CPU seconds"], rows)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
