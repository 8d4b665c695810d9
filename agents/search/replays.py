"""Checking by replay that a user's airlines can be carried into simulated futures."""

import warnings
from typing import Any

import numpy as np

from agents.lineup import Lineup
from agents.measures.steps import steps
from agents.own_airlines import ArrayAirline, Scripted
from agents.search.branches import advise, first_epochs
from cvq_env.airports import Airports
from cvq_env.envs.unwrapping import AnyEnv, base_of
from cvq_env.own_parts.per_airport import UncopyableError

_EPISODES = 8


def check_airlines(env: AnyEnv, airlines: Any) -> None:
    """Play a few episodes under `airlines` in several ways, which should all give one result.

    Warns if the order of the episodes matters. Raises `UncopyableError` if asking about futures
    changes what the airlines do in the real episode.
    """
    lineup = Lineup(env, airlines)
    if not any(isinstance(each, Scripted | ArrayAirline) for each, _ in lineup.groups):
        return
    starts, rows = first_epochs(base_of(env).airports, _EPISODES, 0), np.arange(_EPISODES)
    usual = _actions(starts.branch(rows), lineup)
    if not np.array_equal(usual[:, ::-1], _actions(starts.branch(rows[::-1]), lineup)):
        warnings.warn(
            "the airlines acted otherwise when the same episodes were played in another order, so "
            "this search may be wrong and may not repeat. To remember, give a class or use "
            "seats.memory. To draw at random, use turn.rng or seats.uniforms",
            stacklevel=1,
        )
    elif not np.array_equal(usual, _actions(starts.branch(rows), lineup, rows[::-1])):
        raise UncopyableError(
            "asking the airlines about futures changed their real actions. Keep what they "
            "remember in seats.memory, as NumPy arrays by airport"
        )


def _actions(airports: Airports, lineup: Lineup, imagined: np.ndarray | None = None) -> np.ndarray:
    """Play to the end, asking first in each epoch about copies of the `imagined` airports."""

    def decide(real: Airports) -> np.ndarray:
        if imagined is not None:
            lineup.branch(imagined).actions(real.branch(imagined))
        return lineup.actions(real)

    played = steps(airports, decide, lambda each: advise(each, lineup.adviser))
    return np.array([step.joint for step in played])
