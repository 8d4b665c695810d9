"""The most that one airline could have earned in an episode: an upper bound on any policy.

With the seed fixed, an episode is a deterministic problem for one airline. The search tries its
actions epoch by epoch. It merges equal states, and drops those that cannot beat the best return
known. A narrow first pass finds a good return, so that the full pass drops more.
"""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from agents.lineup import Lineup
from agents.search.bounds import least_now, least_on_arrival
from agents.search.branches import advise, branches_at_once, fingerprints, flipped_slots
from agents.search.work import is_compiled
from agents.seats import Seats
from cvq_env import BatchEnv, CostModel, streams
from cvq_env.airports import Airports
from cvq_env.incentives import expected_actions
from cvq_env.shocks import EVERYONE_ELSE
from cvq_env.unwrapping import AnyEnv, base_of
from cvq_env.validation import one_of, whole

COMPILED_BUDGET, PYTHON_BUDGET, OWN_COSTS_BUDGET = 2_000_000, 50_000, 5_000
_TIE = 1e-12  # returns that differ by less than this share are equal
_FIRST_PASS_ACTIONS = 96  # in each epoch
_MOST_BATCHES = 10  # of states kept in one epoch, which bounds the memory at about 300 MB


@dataclass(frozen=True, eq=False)
class Hindsight:
    """What `hindsight` found. For a batch, each field gains a first axis, the airport.

    It is also an airline: in the seat and the episode that were searched, it plays `actions`.

    Attributes:
        best_return: the highest return found, shocks included.
        actions: the 0s and 1s that earn it, [epoch, slot]. A 1 pushes that slot's flight.
        exact: whether no actions earn more. If False, `best_return` is not an upper bound.
        complying_return: the airline's return when it follows its advice.
        tried: how many actions the search tried, which is what the budget limits.
    """

    best_return: Any
    actions: np.ndarray
    exact: Any
    complying_return: Any
    tried: Any

    def act(self, seats: Seats) -> np.ndarray:
        """Return the current epoch's part of `actions` for `seats`, [airport, 1, slot]."""
        return self.actions[..., seats.airports.epoch, :].reshape(-1, 1, seats.world.slots)


def hindsight(
    env: AnyEnv,
    agent: str,
    others: Any = "compliant",
    seed: int | None = 0,
    *,
    budget: int | None = None,
) -> Hindsight:
    """Find the best actions of one airline that knows the whole episode in advance.

    The result includes the worth of knowing the future, so it exceeds the return of complying even
    under perfect advice. The search runs on copies, and leaves `env` as it is.

    Args:
        env: a parallel, AEC or batched environment, with any coordinator or none. A coordinator
            of your own must keep no state between calls.
        agent: the airline whose return is maximised.
        others: what the other agents play, as `rollout` takes it. An airline of your own may
            remember earlier epochs, so each state is searched apart, which is slow. If it does
            not, give it the attribute `memoryless = True`.
        seed: the episode is the one that `env.reset(seed=seed)` starts.
        budget: the most actions to try in one episode, beyond one for each epoch. By default
            2,000,000 where the advice is compiled, 50,000 where it is not or an airline has
            memory, and 5,000 with your own cost function. Past it, or past about 300 MB of
            states, the best actions found are returned with `exact=False`.

    Returns:
        A `Hindsight`. For a batch its fields are arrays by airport.

    Example:
        >>> from agents import Settings, rollout
        >>> env = Settings().make_env()
        >>> found = hindsight(env, "airline_0", seed=0)
        >>> found.exact, found.actions.shape
        (True, (16, 8))
        >>> replay = rollout(env, {"airline_0": found, "*": "compliant"}, seed=0)
        >>> replay.returns["airline_0"] == found.best_return
        True
    """
    base = base_of(env)
    airline = base.world.airlines.index(one_of("agent", agent, base.world.airlines))
    chosen = dict(others) if isinstance(others, Mapping) else {EVERYONE_ELSE: others}
    if agent in chosen:
        raise ValueError(f"others names {agent!r}, which is the agent whose actions are searched")
    lineup = Lineup(env, chosen | {agent: "compliant"})
    if budget is None:
        budget = default_budget(lineup, base.airports)
    whole("budget", budget)
    starts = Airports(base.world, base.airports.size)
    starts.horizon = base.airports.horizon
    starts.reset(streams.checked_seed(seed) % 2**64)
    found = [
        _Search(starts.branch(np.array([airport])), lineup, airline).run(budget)
        for airport in range(starts.size)
    ]
    if not isinstance(base, BatchEnv):
        return found[0]
    return Hindsight(**{name: np.array([vars(f)[name] for f in found]) for name in vars(found[0])})


def default_budget(lineup: Lineup, airports: Airports) -> int:
    """The budget of a search among `lineup` in the world of `airports`."""
    if not isinstance(airports.world.cost_model, CostModel):
        return OWN_COSTS_BUDGET
    quick = is_compiled(lineup.adviser) and lineup.memoryless
    return COMPILED_BUDGET if quick else PYTHON_BUDGET


class _Level(NamedTuple):
    """How the states of an epoch were reached from those of the epoch before."""

    parents: np.ndarray
    actions: np.ndarray  # the airline's, [state, slot]


class _Search:
    """One episode's search. `start` is its one airport, just reset and not yet advised."""

    def __init__(self, start: Airports, lineup: Lineup, airline: int) -> None:
        self._start, self._lineup, self._airline = start, lineup, airline
        self._epochs, self._slots = start.world.epochs, start.world.slots
        self._priced = isinstance(start.world.cost_model, CostModel)
        self._merges, self._tried = lineup.memoryless, 0
        advise(start, lineup.adviser)
        self._best_return, self._best_actions, self._later = self._comply()

    def run(self, budget: int) -> Hindsight:
        complying = self._best_return
        exact = self._pass(min(budget // 2, _FIRST_PASS_ACTIONS * self._epochs), narrow=True)
        exact = exact or self._pass(budget, narrow=False)
        actions = self._best_actions.astype(np.int64)
        return Hindsight(self._best_return, actions, exact, complying, self._tried)

    def _comply(self) -> tuple[float, np.ndarray, np.ndarray]:
        """Play the episode by the advice. Returns the return, the actions and `later`.

        `later[t]` bounds what shocks from epoch t on, and flights that arrive after it, can add to
        the return. Neither depends on anyone's actions.
        """
        airports, airline = self._start.branch(np.zeros(1, int)), self._airline
        lineup, total, released = self._fresh_lineup(), 0.0, 0
        actions = np.zeros((self._epochs, self._slots), bool)
        shocks, arrivals = np.zeros((2, self._epochs + 1))
        for epoch in range(self._epochs):
            if epoch:
                advise(airports, lineup.adviser)
            if lineup.adviser is not None:
                shocks[epoch] = max(0.0, airports.state.shocks[0, airline])
            given = airline, released, airports.rates, airports.constants
            arrivals[epoch] = least_on_arrival(airports.eligible(0), *given)
            released = int(airports.state.released[0])
            joint = lineup.actions(airports).astype(bool)
            actions[epoch] = joint[0, airline]
            total += float(airports.step(joint)[1][0, airline])
        return total, actions, np.cumsum((shocks - arrivals)[::-1])[::-1] + arrivals

    def _pass(self, budget: int, narrow: bool) -> bool:
        """Search until `budget` actions are tried in all. Returns whether nothing was left out."""
        airports, returns = self._start, np.zeros(1)
        levels: list[_Level] = []
        visited: list[Airports] = []
        complete = True
        for epoch in range(self._epochs):
            # A search that is still complete may spend most of what is left on one hard epoch.
            left, epochs_left = max(0, budget - self._tried), self._epochs - epoch
            allowed = max(
                1, left // (epochs_left if narrow or not complete else min(epochs_left, 2))
            )
            if not self._merges:
                visited.append(airports)
            joint = self._joint(airports, visited, levels)
            parents, actions, all_tried = self._children(airports, allowed)
            reached, promise, hashes = self._try(airports, joint, returns, parents, actions)
            kept = self._worth_keeping(reached, promise, hashes)
            complete &= all_tried
            if not len(kept):
                return complete
            if epochs_left == 1:
                kept = kept[:1]
            else:
                # Every state needs at least one of the next epoch's actions.
                left = max(0, budget - self._tried)
                room = left // (epochs_left - 1 if narrow or not complete else 1)
                room = max(1, min(room, _MOST_BATCHES * branches_at_once(airports)))
                complete &= len(kept) <= room
                kept = kept[:room]
                airports = self._stepped(airports, joint, parents[kept], actions[kept])[0]
                advise(airports, self._lineup.adviser)
            levels.append(_Level(parents[kept], actions[kept]))
            returns = reached[kept]
        path = _path(levels, 0)
        self._best_return = float(returns[0])
        self._best_actions = np.array(
            [lv.actions[s] for lv, s in zip(levels, path[1:], strict=True)]
        )
        return complete

    def _children(self, airports: Airports, allowed: int) -> tuple[np.ndarray, np.ndarray, bool]:
        """Up to `allowed` pairs of a state and an action, and whether those are all there are."""
        loads = np.minimum(airports.state.loads[:, self._airline], min(self._slots, 40))
        ends = np.cumsum(np.minimum(1 << loads, allowed + 1))
        numbers = np.arange(min(ends[-1], allowed))
        parents = np.searchsorted(ends, numbers, side="right")
        numbers -= np.concatenate([[0], ends])[parents]
        advice = expected_actions(airports)[parents, self._airline]
        self._tried += len(parents)
        return parents, advice ^ flipped_slots(numbers, self._slots), bool(ends[-1] <= allowed)

    def _stepped(
        self, airports: Airports, joint: np.ndarray, parents: np.ndarray, actions: np.ndarray
    ) -> tuple[Airports, np.ndarray]:
        """The states that `actions` lead to, not yet advised, and the airline's rewards."""
        children, played = airports.branch(parents), joint[parents]
        played[:, self._airline] = actions
        return children, children.step(played)[1][:, self._airline]

    def _try(
        self,
        airports: Airports,
        joint: np.ndarray,
        returns: np.ndarray,
        parents: np.ndarray,
        actions: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each action: the return so far, the most it can become, and the state's hash."""
        reached, size = returns[parents], branches_at_once(airports)
        promise, hashes = np.empty(len(parents)), np.empty(len(parents), np.int64)
        for first in range(0, len(parents), size):
            rows = slice(first, first + size)
            children, rewards = self._stepped(airports, joint, parents[rows], actions[rows])
            reached[rows] += rewards
            promise[rows], hashes[rows] = reached[rows], fingerprints(children.state)
            if children.finished:
                continue
            if self._priced:
                now = least_now(children.state, self._airline, children.rates, children.constants)
                promise[rows] += self._later[children.epoch] - now
            else:  # A user's costs may be negative, so nothing bounds what is to come.
                promise[rows] = np.inf
        return reached, promise, hashes

    def _worth_keeping(
        self, reached: np.ndarray, promise: np.ndarray, hashes: np.ndarray
    ) -> np.ndarray:
        """The states that may beat the best return, once each, the most promising first."""
        best = self._best_return
        kept = np.flatnonzero(promise > best + _TIE * (1 + abs(best)))
        kept = kept[np.lexsort((-reached[kept], -promise[kept]))]
        if self._merges:
            kept = kept[np.sort(np.unique(hashes[kept], return_index=True)[1])]
        return kept

    def _joint(
        self, airports: Airports, visited: list[Airports], levels: list[_Level]
    ) -> np.ndarray:
        """What the others do in each state, [state, airline, slot]."""
        if self._merges:
            return self._lineup.actions(airports).astype(bool)
        # An airline may keep its memory anywhere, so a fresh copy lives through each history.
        joint = np.zeros(airports.action_shape, bool)
        for state in range(airports.size):
            lineup = self._fresh_lineup()
            for earlier, ancestor in zip(visited, _path(levels, state), strict=True):
                joint[state] = lineup.actions(earlier.branch(np.array([ancestor])))[0]
        return joint

    def _fresh_lineup(self) -> Lineup:
        """The others as they were given, with what they remember of this search left out."""
        if self._merges:
            return self._lineup
        lineup = copy.copy(self._lineup)
        try:
            # Unlike deepcopy, this also copies what a function holds in its closure.
            lineup.groups = cloudpickle.loads(cloudpickle.dumps(lineup.groups))
        except Exception as error:
            raise ValueError(
                f"hindsight copies the other airlines, and could not ({error}). If they remember "
                "nothing from one epoch to the next, give them the attribute memoryless = True"
            ) from error
        return lineup


def _path(levels: list[_Level], state: int) -> list[int]:
    """The states that led to `state` of the last level, one for each epoch from the first."""
    path = [state]
    for level in reversed(levels):
        path.append(int(level.parents[path[-1]]))
    return path[::-1]
