"""The Nash gap of a policy: what one airline saves by leaving it while the others keep it."""

import math
import time
import warnings
from typing import Any

import numpy as np

from agents.lineup import Lineup
from agents.measures.intervals import Estimate
from agents.search.branches import advise, first_epochs
from agents.search.gains import busiest_airline, gain_of
from agents.search.lookahead import Lookahead
from agents.seats import Seats
from agents.settings import Settings
from cvq_env.airports import Airports
from cvq_env.envs.unwrapping import base_of
from cvq_env.own_parts.per_airport import UncopyableError
from cvq_env.support.validation import number, one_of, whole

# Deep enough to see the end of a punishment. Most futures meet again, and stop, far sooner.
_LOOKAHEAD = Lookahead(futures=32, depth=10)


def nash_gap(
    settings: Settings,
    airline: Any,
    episodes: int = 200,
    seed: int = 0,
    *,
    agent: str | None = None,
    lookahead: Lookahead = _LOOKAHEAD,
    seconds: float | None = None,
) -> Estimate:
    """Measure the share of its cost that one airline saves by leaving a policy that all play.

    The same episodes are played twice. In the second, one airline tries its other actions on
    simulated futures in which all go on with the policy, and takes one that gains. A better reply
    may exist, so this is a lower bound, and noise can put it below 0.

    Args:
        settings: the world and its coordinator. Its `airlines` are not used.
        airline: the policy: anything that `rollout` takes, so a dict gives agents different ones.
        episodes: how many to play. They are the first that `evaluate` plays with this seed.
        seed: of the episodes.
        agent: the airline that leaves. By default the one with most flights, or the first.
        lookahead: how hard it searches.
        seconds: a limit on the time. If it is reached, fewer episodes count, with a warning.

    Returns:
        An `Estimate`: the `mean` share, and the `half_width` of its 95% interval.

    Example:
        >>> nash_gap(Settings(minutes=60), "compliant", episodes=10).mean > 0.2
        True
    """
    if not isinstance(settings, Settings):
        raise ValueError(f"settings must be an agents.Settings, got {settings!r}")
    if not isinstance(lookahead, Lookahead):
        raise ValueError(f"lookahead must be an agents.Lookahead, got {lookahead!r}")
    whole("episodes", episodes, least=1, most=10**6)
    limit = math.inf if seconds is None else number("seconds", seconds, positive=True)
    env = settings.make_batch(1)
    world = base_of(env).world
    agent = busiest_airline(world) if agent is None else one_of("agent", agent, world.airlines)
    starts = first_epochs(base_of(env).airports, episodes, whole("seed", seed))
    leaver = _Leaver(world.airlines.index(agent), lookahead, time.monotonic() + limit)
    kept, left, done = [], [], 0
    while done < episodes and not leaver.is_late():
        # Against the clock, small batches come first, so that some finish.
        size = episodes if seconds is None else max(2, done)
        some = np.arange(done, min(episodes, done + min(size, 256)))
        pair = [
            leaver.returns(starts.branch(some), Lineup(env, airline), leaves)
            for leaves in (False, True)
        ]
        if leaver.is_late() and done:
            break
        kept.append(pair[0])
        left.append(pair[1])
        done += len(some)
    if leaver.is_late():
        warnings.warn(
            f"the search for the Nash gap was stopped after {limit:g} s, so it rests on {done} of "
            f"{episodes} episodes and may be weak. agents.nash_gap has no limit by default",
            stacklevel=2,
        )
    return gain_of(np.concatenate(left), np.concatenate(kept))


class _Leaver:
    """The airline with this `index`, which searches for better actions until the `deadline`."""

    def __init__(self, index: int, lookahead: Lookahead, deadline: float) -> None:
        self._index, self._lookahead, self._deadline = index, lookahead, deadline
        self._knows_policy, self._started = True, False

    def is_late(self) -> bool:
        """Whether it has begun, and its time is up."""
        return self._started and time.monotonic() > self._deadline

    def returns(self, airports: Airports, lineup: Lineup, leaves: bool) -> np.ndarray:
        """Play unadvised `airports` to the end, and return its sum of rewards in each."""
        total, self._started = np.zeros(airports.size), True
        while not airports.finished:
            advise(airports, lineup.adviser)
            if leaves and not self.is_late():
                joint = self._with_reply(airports, lineup)
            else:
                joint = lineup.actions(airports)
            total += airports.step(joint.astype(bool))[1][:, self._index]
        return total

    def _with_reply(self, airports: Airports, lineup: Lineup) -> np.ndarray:
        """The lineup's joint action, with this airline's replaced by the best that it finds."""
        seats, own = Seats(airports, [self._index], lineup.adviser), [self._index]
        if self._knows_policy:
            try:
                # Copies do the searching, before the real airlines decide and remember it.
                usual = lineup.branch(np.arange(airports.size)).actions(airports).astype(bool)
                reply = self._lookahead.improve(seats, usual, lineup)
            except UncopyableError as error:
                self._knows_policy = False
                weak = "The Nash gap is a weaker bound: its futures assume that all comply, because"
                warnings.warn(f"{weak} {error}", stacklevel=4)
        joint = lineup.actions(airports).astype(bool)
        if not self._knows_policy:
            usual, reply = joint, self._lookahead.improve(seats, joint, None)
        leaves = (reply != usual[:, own]).any(axis=-1, keepdims=True)
        joint[:, own] = np.where(leaves, reply, joint[:, own])
        return joint
