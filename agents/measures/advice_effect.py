"""Whether an airline listens: how often reversing one flight's advice changes its push.

The episodes are played once, and each epoch's opening is kept. The airlines are then asked about
copies of those openings, so nothing that they answer reaches the episode. An airline that may
remember lives through each episode again from its start, with one reversal in it. So its memory is
never copied, and never holds an earlier reversal when it is asked.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.lineup import Lineup
from agents.measures.intervals import Estimate, ratio_of
from agents.measures.steps import steps
from agents.search.branches import branches_at_once, first_epochs
from agents.settings import NO_COORDINATOR, Settings
from cvq_env.airports import Airports
from cvq_env.envs.unwrapping import base_of
from cvq_env.support.validation import one_of, whole

_REVERSALS = 16  # of each episode's flights, for airlines that may remember
_OPENINGS_AT_ONCE = 16  # times a search's branches


class _Waiting(NamedTuple):
    """Waiting flights, each once for every epoch in which it holds a slot."""

    airport: np.ndarray
    epoch: np.ndarray
    airline: np.ndarray
    slot: np.ndarray

    def select(self, which: np.ndarray) -> "_Waiting":
        return _Waiting(*(column[which] for column in self))


def advice_effect(
    settings: Settings,
    airline: Any,
    episodes: int = 200,
    seed: int = 0,
    *,
    agents: Sequence[str] | None = None,
) -> Estimate:
    """Measure the share of waiting flights whose push changes when their advice is reversed.

    One flight's advice is reversed at a time, and all else is kept. `compliant` has 1, and a rule
    that ignores the advice has 0, however often it agrees. Under allowances it is the request that
    counts. Changes that also occur with no reversal, as from unseeded sampling, are taken off.

    Args:
        settings: the world and its coordinator. Its `airlines` are not used.
        airline: anything that `rollout` takes. Unless it is a `Policy` or is marked `memoryless`,
            16 flights of each episode are tried, and not all.
        episodes: how many to play. They are the first that `evaluate` plays with this seed.
        seed: of the episodes.
        agents: the agents whose flights count; by default all.

    Returns:
        An `Estimate` from 0 to 1, which is NaN if there is no advice or no flight.

    Example:
        >>> [advice_effect(Settings(), name, episodes=5).mean for name in ("compliant", "push-all")]
        [1.0, 0.0]
    """
    if not isinstance(settings, Settings):
        raise ValueError(f"settings must be an agents.Settings, got {settings!r}")
    whole("episodes", episodes, least=1, most=10**6)
    env, rng = settings.make_batch(1), np.random.default_rng(whole("seed", seed))
    like = first_epochs(base_of(env).airports, 1, seed)
    names = like.world.airlines
    agents = [agents] if isinstance(agents, str) else agents or names
    counted = np.isin(names, [one_of("agent", agent, names) for agent in agents])
    Lineup(env, airline)  # refuses a bad one
    if settings.coordinator == NO_COORDINATOR:
        return Estimate(math.nan, math.nan)
    size = max(1, _OPENINGS_AT_ONCE * branches_at_once(like) // like.world.epochs)
    parts = []
    for first in range(0, episodes, size):
        starts = first_epochs(like, min(size, episodes - first), seed, first)
        parts.append(_Replays(starts, lambda: Lineup(env, airline)).changes(counted, rng))
    effect = ratio_of(*np.concatenate(parts, axis=1))
    return effect._replace(mean=float(np.clip(effect.mean, 0, 1)))


class _Replays:
    """Plays `starts` to the end, and then asks new lineups about the same epochs."""

    def __init__(self, starts: Airports, new_lineup: Callable[[], Lineup]) -> None:
        self._new_lineup, self._all, lineup = new_lineup, np.arange(starts.size), new_lineup()
        self._memoryless, starts.adviser = lineup.memoryless, lineup.adviser
        assert starts.adviser is not None
        starts.adviser(starts)
        played = [(s.airports.branch(self._all), s.joint) for s in steps(starts, lineup.actions)]
        self._openings = [opening for opening, _ in played]
        self._joints = np.stack([joint for _, joint in played], axis=1)

    def changes(self, counted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each episode, how many pushes of the `counted` airlines change, and of how many."""
        occupied = np.stack([opening.occupied() for opening in self._openings], axis=1)
        flights, size = _Waiting(*np.nonzero(occupied & counted[:, None])), len(self._all)
        totals = np.bincount(flights.airport, minlength=size)
        if self._memoryless:
            rounds = [flights]
        else:
            shuffled = flights.select(np.lexsort((rng.random(totals.sum()), flights.airport)))
            ranks = np.arange(totals.sum()) - (np.cumsum(totals) - totals)[shuffled.airport]
            rounds = [shuffled.select(ranks == n) for n in range(min(_REVERSALS, totals.max()))]
        changed, tried = np.zeros((2, size))
        for some in rounds:
            changed += np.bincount(some.airport, self._differ(some, reverse=True), size)
            tried += np.bincount(some.airport, minlength=size)
        by_chance = np.bincount(flights.airport, self._differ(flights, reverse=False), size)
        return np.stack([changed / np.maximum(tried, 1) * totals - by_chance, totals])

    def _differ(self, flights: _Waiting, reverse: bool) -> np.ndarray:
        """Ask again about each of `flights`, and return whether the answer differs."""
        lineup, differs = self._new_lineup(), np.zeros(len(flights.epoch), bool)
        for epoch, opening in enumerate(self._openings):
            now = flights.select(flights.epoch == epoch)
            apart = reverse and self._memoryless  # Each reversal gets a copy of its airport.
            if apart and not len(now.airport):
                continue
            airports = opening.branch(now.airport if apart else self._all)
            rows = np.arange(airports.size) if apart else now.airport
            if reverse:
                _reverse(airports, rows, now.airline, now.slot)
            answers = lineup.actions(airports)[rows, now.airline, now.slot]
            differs[flights.epoch == epoch] = answers != self._joints[now]
        return differs


def _reverse(airports: Airports, rows: np.ndarray, airlines: np.ndarray, slots: np.ndarray) -> None:
    """Reverse one flight's advice at each of the airports `rows`, and in its published plan."""
    airports.state.recommended[rows, airlines, slots] ^= True
    for index in np.flatnonzero(np.isin(rows, list(airports.published))):
        flights, row = airports.eligible(rows[index]), int(rows[index])
        masks, probabilities = airports.published[row]
        own = (flights["airline"] == airlines[index]) & (flights["slot"] == slots[index])
        airports.published[row] = masks ^ own, probabilities
