import pytest

from coordinators import solve
from cvq_env import busy_epoch


@pytest.fixture(scope="session")
def mixed_game():
    """A game of 60 flights whose best equilibrium at sigma 0.05 beats every pure one."""
    games = (busy_epoch(60, seed=seed) for seed in range(50))
    return next(game for game in games if len(solve(game, "full-ccce", sigma=0.05).support) > 1)
