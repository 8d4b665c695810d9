"""A user's module, and a quick stand-in for fitting, for the tests of own parts and foresight."""

import functools

import coordinators
from agents.setup import foresight
from coordinators import fit_outlook
from cvq_env import parallel_env

MINE = """
import pathlib

from cvq_env import CostModel
from mine_helper import MOST

pathlib.Path("imported").touch()
crowded = CostModel(taxiway_factor=4)
number = 3


def advise(game):
    return [flight.id for flight in game.flights if flight.id not in game.blocked][:MOST]


def flat(game, pushed):
    costs = dict.fromkeys(game.airlines, 0.0)
    for flight in game.flights:
        costs[flight.airline] += len(pushed) if flight.id in pushed else 3
    return sum(costs.values()), costs


class Airline:
    def act(self, seats):
        return seats.occupied


class Needy:
    def __init__(self, argument): ...
"""


def write_mine(folder, monkeypatch, most=2):
    """Put `mine.py`, and a helper that it imports, in a new working folder."""
    monkeypatch.chdir(folder)
    (folder / "mine.py").write_text(MINE)
    (folder / "mine_helper.py").write_text(f"MOST = {most}\n")


def quick_fits(folder, monkeypatch):
    """Empty both caches of outlooks, and return the list to which each fit adds its mechanism."""
    fits = []

    def fit(env, mechanism, **options):
        fits.append(mechanism)
        return fit_outlook(env, mechanism, rounds=1, episodes=20, **options)

    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    monkeypatch.setattr(coordinators, "fit_outlook", fit)
    monkeypatch.setattr(foresight, "_fitted", {})
    return fits


@functools.cache
def small_outlook(cost_model="paper"):
    return fit_outlook(parallel_env(cost_model=cost_model), rounds=2, episodes=50, progress=False)
