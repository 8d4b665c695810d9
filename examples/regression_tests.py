"""Check a coordinator and a wrapper of your own, record an episode, and see what a change moves."""

import tempfile
from functools import partial
from pathlib import Path

from pettingzoo.utils import BaseParallelWrapper

from coordinators import coordinate, solve
from cvq_env import parallel_env
from cvq_lab.regression import (
    CheckFailed,
    TraceMismatch,
    check_coordinator,
    check_env,
    record,
    verify,
)

SIGMA = 0.3


def cautious(game, alpha=0.9):
    """The cheapest equilibrium, or with none, the most confident one."""
    return solve(game, "rr-ccce", alpha, SIGMA, fallback="max-confidence")


def make_env(alpha=0.9):
    return coordinate(parallel_env(sigma=SIGMA, epochs=8), partial(cautious, alpha=alpha))


class Gossip(BaseParallelWrapper):
    """Tells everyone how many airlines deviated, which gives away their advice."""

    def step(self, actions):
        *results, infos = self.env.step(actions)
        deviators = sum(info["deviated"] for info in infos.values())
        return *results, {agent: info | {"deviators": deviators} for agent, info in infos.items()}


check_coordinator(cautious, sigma=SIGMA, alpha=0.9)
check_env(make_env, seeds=[0])
print("The coordinator and its environment pass.")

try:
    check_env(Gossip(make_env()), seeds=[0])
except CheckFailed as failure:
    print(f"The wrapper fails: {failure}")

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "cautious.jsonl"
    record(path, make_env(), "rational", seed=0)
    verify(path, make_env(), "rational")
    try:
        verify(path, make_env(alpha=0.1), "rational")
    except TraceMismatch as mismatch:
        print(f"A lower alpha first shows at {mismatch.first}")
