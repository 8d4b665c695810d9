"""The worst Nash gap among airlines that differ.

The largest of several noisy estimates is too high on average. So one set of episodes only chooses
the airline, and its gap is then measured on as many other episodes. That estimate and its interval
are honest for the airline that is named. If the choice is wrong, they understate the worst.
"""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.lineup import Lineup
from agents.search.nash import Gap, largest, one_of_each_policy, policy_groups, search_gaps
from agents.settings import Settings
from cvq_env import SchedulePool
from cvq_env.world import World


class Gaps(NamedTuple):
    """The gaps of a line-up.

    Attributes:
        usual: what `nash_gap` gives.
        searched: by agent, each gap that was searched on the same episodes.
        worst: the chosen airline's, on other episodes. None if the airlines are all alike.
    """

    usual: Gap
    searched: dict[str, Gap]
    worst: Gap | None


def one_of_each_kind(lineup: Lineup, world: World) -> list[str]:
    """One of each set of agents that have the same policy, shocks and share of drawn traffic."""
    if isinstance(world.traffic, SchedulePool):
        return list(world.airlines)
    kinds: dict[object, str] = {}
    for policy, agents in enumerate(policy_groups(lineup, world)):
        for index in sorted(map(world.airlines.index, agents)):
            kind = policy, world.traffic.shares[index], world.shocks[index]
            kinds.setdefault(kind, world.airlines[index])
    return list(kinds.values())


def _likely_size(gap: Gap) -> float:
    """The estimate less about one standard error, so that a small airline's luck seldom wins."""
    mean, half_width = np.nan_to_num(gap.estimate)
    return mean - half_width / 2


def survey_gaps(
    settings: Settings,
    airline: Any,
    episodes: int,
    seed: int,
    agent: str | None = None,
    seconds: float | None = None,
    *,
    every: bool = False,
) -> Gaps:
    """Search the usual gap, and the worst one if the airlines or their policies differ.

    Args:
        settings, airline, episodes, seed: as for `nash_gap`.
        agent: the only airline to search, if not all.
        seconds: of work for each search that is reported. The searches that serve only to choose
            the worst airline share one such limit.
        every: whether each airline's gap is to be reported, so that all are searched in full.
    """

    def search(agents: Sequence[str], limit: float | None, first: int = 0) -> list[Gap]:
        return search_gaps(settings, airline, episodes, seed, agents, seconds=limit, first=first)

    env = settings.make_batch(1)
    lineup, world = Lineup(env, airline), env.unwrapped.world
    kinds = [agent] if agent else one_of_each_kind(lineup, world)
    found = search([agent] if agent else one_of_each_policy(lineup, world), seconds)
    usual, done = largest(found), {gap.agent for gap in found}
    if every and not agent:
        found += search([name for name in world.airlines if name not in done], seconds)
    elif rest := [name for name in kinds if name not in done]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the search for the Nash gap was stopped")
            found += search(rest, seconds and seconds / len(rest))
    searched = {gap.agent: gap for gap in found}
    if len(kinds) == 1:
        return Gaps(usual, searched, None)
    chosen = max((searched[name] for name in kinds), key=_likely_size)
    return Gaps(usual, searched, *search([chosen.agent], seconds, first=episodes))
