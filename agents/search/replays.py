"""Checking by replay that a user's airlines can be carried into simulated futures."""

import warnings
from typing import Any

import numpy as np

from agents.lineup import Lineup
from agents.measures.steps import steps
from agents.search.branches import advise, first_epochs
from cvq_env.airports import Airports
from cvq_env.envs.unwrapping import AnyEnv, base_of
from cvq_env.own_parts.importing import OUR_PACKAGES
from cvq_env.own_parts.per_airport import UncopyableError

_MOST_EPISODES, _EPOCHS_PLAYED = 8, 128


def check_airlines(env: AnyEnv, airlines: Any) -> None:
    """Play a few episodes under `airlines` in several ways, which should all give one result.

    Warns if the order of the episodes matters. Raises `UncopyableError` if asking about futures
    changes what the airlines do in the real episode.
    """
    if all(map(_is_ours, (airline for airline, _ in Lineup(env, airlines).groups))):
        return
    like = base_of(env).airports
    rows = np.arange(np.clip(_EPOCHS_PLAYED // like.world.epochs, 2, _MOST_EPISODES))
    starts = first_epochs(like, len(rows), 0)
    usual = _actions(starts.branch(rows), Lineup(env, airlines))
    backwards = _actions(starts.branch(rows[::-1]), Lineup(env, airlines))
    if not np.array_equal(usual[:, ::-1], backwards):
        warnings.warn(
            "the airlines acted otherwise when the same episodes were played in another order, so "
            "this search may be wrong and may not repeat. To remember, give a class or use "
            "seats.memory. To draw at random, use turn.rng or seats.uniforms. A trained model "
            "should play its likeliest action, as with Stable-Baselines3's deterministic=True",
            stacklevel=1,
        )
        return
    try:
        branched = _actions(starts.branch(rows), Lineup(env, airlines), rows[::-1])
    except UncopyableError:
        return  # The search will be told so too, and can use the airlines until then.
    if not np.array_equal(usual, branched):
        raise UncopyableError(
            "asking the airlines about futures changed their real actions. Keep what they "
            "remember in seats.memory, as NumPy arrays by airport"
        )


def _is_ours(airline: Any) -> bool:
    """Whether it is built in. Any that calls a user's code is wrapped, and so has `given`."""
    package = type(airline).__module__.partition(".")[0]
    return package in OUR_PACKAGES and not hasattr(airline, "given")


def _actions(airports: Airports, lineup: Lineup, imagined: np.ndarray | None = None) -> np.ndarray:
    """Play to the end, asking first in each epoch about copies of the `imagined` airports."""

    def decide(real: Airports) -> np.ndarray:
        if imagined is not None:
            lineup.branch(imagined).actions(real.branch(imagined))
        return lineup.actions(real)

    played = steps(airports, decide, lambda each: advise(each, lineup.adviser))
    return np.array([step.joint for step in played])
