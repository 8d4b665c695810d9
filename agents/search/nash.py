"""The Nash gap of a policy: what one airline saves by leaving it while the others keep it."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.learning.policy import Policy
from agents.lineup import Lineup, given_of
from agents.measures.intervals import Estimate, saving
from agents.measures.steps import steps
from agents.search.branches import first_epochs
from agents.search.gains import busiest_airline
from agents.search.lookahead import Lookahead
from agents.search.replays import check_airlines
from agents.search.work import Meter, MeteredPlayers
from agents.seats import Seats
from agents.settings import Settings
from coordinators.wrapper import adviser_of
from cvq_env.airports import Airports
from cvq_env.envs.unwrapping import base_of
from cvq_env.own_parts.per_airport import UncopyableError
from cvq_env.support.validation import number, one_of, whole
from cvq_env.world import World

# Deep enough to see the end of a punishment. Most futures meet again, and stop, far sooner.
_LOOKAHEAD = Lookahead(futures=32, depth=10)
_AT_ONCE = 256  # episodes


class Gap(NamedTuple):
    """One agent's returns [episode] when it has `left` the policy, and when it has `kept` it."""

    agent: str
    left: np.ndarray
    kept: np.ndarray

    @property
    def estimate(self) -> Estimate:
        """The share of its cost that it saves by leaving."""
        return saving(self.left, self.kept)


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
        agent: the airline that leaves. By default the one with most flights, or the first. Where
            agents play different policies, one of each is tried, and the largest gap is returned.
        lookahead: how hard it searches.
        seconds: a limit on the work for each agent. It is counted, not timed, so results repeat.
            If it is reached, fewer episodes count, with a warning.

    Returns:
        An `Estimate`: the `mean` share, and the `half_width` of its 95% interval.

    Example:
        >>> nash_gap(Settings(minutes=60), "compliant", episodes=10).mean > 0.2
        True
    """
    agents = None if agent is None else [agent]
    return largest(
        search_gaps(settings, airline, episodes, seed, agents, lookahead, seconds)
    ).estimate


def nash_gaps(
    settings: Settings,
    airline: Any,
    episodes: int = 200,
    seed: int = 0,
    *,
    lookahead: Lookahead = _LOOKAHEAD,
    seconds: float | None = None,
) -> dict[str, Estimate]:
    """Measure `nash_gap` for every airline in turn, on the same episodes.

    The largest of these estimates is too high on average, since noise helps to choose it. To report
    the worst gap, measure that agent again with `nash_gap` and another seed.

    Args:
        settings, airline, episodes, seed, lookahead, seconds: as for `nash_gap`.

    Returns:
        By agent, the share of its own cost that it saves by leaving.

    Example:
        >>> list(nash_gaps(Settings(airline_shares=(0.8, 0.2), minutes=20), "compliant", 3))
        ['airline_0', 'airline_1']
    """
    agents = _checked(settings).world.airlines
    gaps = search_gaps(settings, airline, episodes, seed, agents, lookahead, seconds)
    return {gap.agent: gap.estimate for gap in gaps}


def _checked(settings: object) -> Settings:
    if not isinstance(settings, Settings):
        raise ValueError(f"settings must be an agents.Settings, got {settings!r}")
    return settings


def largest(gaps: Sequence[Gap]) -> Gap:
    """Return the gap with the largest estimate."""
    return max(gaps, key=lambda gap: np.nan_to_num(gap.estimate.mean))


def search_gaps(
    settings: Settings,
    airline: Any,
    episodes: int,
    seed: int,
    agents: Sequence[str] | None = None,
    lookahead: Lookahead = _LOOKAHEAD,
    seconds: float | None = None,
    first: int = 0,
) -> list[Gap]:
    """Search the gap of each of `agents`, by default one for each policy. See `nash_gap`.

    The episodes are those of `seed` from number `first`.
    """
    _checked(settings)
    if not isinstance(lookahead, Lookahead):
        raise ValueError(f"lookahead must be an agents.Lookahead, got {lookahead!r}")
    whole("episodes", episodes, least=1, most=10**6)
    whole("seed", seed)
    limit = math.inf if seconds is None else number("seconds", seconds, positive=True)
    env = settings.make_batch(1)
    world = base_of(env).world
    if agents is None:
        agents = one_of_each_policy(Lineup(env, airline), world)
    gaps = []
    for agent in [one_of("agent", each, world.airlines) for each in agents]:
        leaver = _Leaver(env, airline, agent, lookahead, 1e6 * limit)
        gaps.append(leaver.search(episodes, seed, first))
        if (done := len(gaps[-1].kept)) < episodes or leaver.gave_up:
            warnings.warn(
                f"the search for the Nash gap was stopped after {limit:g} s of counted work, so it "
                f"rests on {done} of {episodes} episodes and may be weak. Give it more seconds",
                stacklevel=3,
            )
    return gaps


def one_of_each_policy(lineup: Lineup, world: World) -> list[str]:
    """For each policy in `lineup`, the agent with most flights among those that play it."""
    return [busiest_airline(world, agents) for agents in policy_groups(lineup, world)]


def policy_groups(lineup: Lineup, world: World) -> list[list[str]]:
    """For each policy in `lineup`, the agents that play it."""
    playing: list[tuple[Any, list[str]]] = []
    for airline, indices in lineup.groups:
        agents = [world.airlines[index] for index in indices]
        given = given_of(airline)  # Agents of one class can have a group each.
        if isinstance(airline, Policy) and airline.owners:
            alike: dict[bytes, list[str]] = {}  # Owners that trained together have equal weights.
            for agent in agents:
                weights = b"".join(each.tobytes() for each in airline.of(agent).arrays.values())
                alike.setdefault(weights, []).append(agent)
            playing += [(None, names) for names in alike.values()]
        elif earlier := [names for policy, names in playing if policy is given]:
            earlier[0].extend(agents)
        else:
            playing.append((given, agents))
    return [agents for _, agents in playing]


class _Leaver:
    """One `agent`, which searches for better actions until it has done the `allowed` work."""

    def __init__(
        self, env: Any, airline: Any, agent: str, lookahead: Lookahead, allowed: float
    ) -> None:
        world = base_of(env).world
        self._env, self._airline, self._agent = env, airline, agent
        self._index, self._lookahead = world.airlines.index(agent), lookahead
        self._meter, self._allowed = Meter(adviser_of(env), world), allowed
        self._knows_policy = True
        try:
            check_airlines(env, airline)
        except UncopyableError as error:
            self._assume_compliance(error)
        self.gave_up = False  # whether it stopped searching within an episode that counts

    def search(self, episodes: int, seed: int, first: int) -> Gap:
        """Play `episodes` of `seed` from the `first` both ways, or as many as the work allows."""
        left, kept, done, meter = [], [], 0, self._meter
        while done < episodes:
            size = min(_AT_ONCE, episodes - done)
            if self._allowed < math.inf:  # Small batches come first, and show what more will take.
                fitting = int((self._allowed - meter.work) * done / meter.work) if done else 2
                size = min(size, max(2, 3 * done), fitting)
            if size < 1:
                break
            starts = first_epochs(base_of(self._env).airports, size, seed, first + done)
            meter.limit = math.inf if done else self._allowed  # Later batches are sized to fit.
            kept.append(self._returns(starts.branch(np.arange(size)), leaves=False))
            left.append(self._returns(starts, leaves=True))
            done += size
        return Gap(self._agent, np.concatenate(left), np.concatenate(kept))

    def _assume_compliance(self, error: UncopyableError) -> None:
        self._knows_policy = False
        weak = "The Nash gap is a weaker bound: its futures assume that all comply, because"
        warnings.warn(f"{weak} {error}", stacklevel=2)

    def _returns(self, airports: Airports, leaves: bool) -> np.ndarray:
        """Play unadvised `airports` to the end, and return the agent's sum of rewards in each."""
        lineup = Lineup(self._env, self._airline)
        lineup.adviser = self._meter
        players = MeteredPlayers(lineup, self._meter)
        decide = (lambda each: self._with_reply(each, players)) if leaves else players.actions
        played = steps(airports, decide, self._meter)
        return sum((step.rewards[:, self._index] for step in played), np.zeros(airports.size))

    def _with_reply(self, airports: Airports, players: MeteredPlayers) -> np.ndarray:
        """The players' joint action, with this airline's replaced by the best that it finds."""
        if self._meter.work > self._meter.limit:
            self.gave_up = True
            return players.actions(airports)
        seats, own = Seats(airports, [self._index], self._meter), [self._index]
        if self._knows_policy:
            try:
                # Copies do the searching, before the real airlines decide and remember it.
                usual = players.branch(np.arange(airports.size)).actions(airports).astype(bool)
                reply = self._lookahead.improve(seats, usual, players)
            except UncopyableError as error:
                self._assume_compliance(error)
        joint = players.actions(airports).astype(bool)
        if not self._knows_policy:
            usual, reply = joint, self._lookahead.improve(seats, joint, None)
        leaves = (reply != usual[:, own]).any(axis=-1, keepdims=True)
        joint[:, own] = np.where(leaves, reply, joint[:, own])
        return joint
