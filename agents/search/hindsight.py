"""The most that one airline could have earned in an episode: an upper bound on any policy.

With the seed fixed, an episode is a deterministic problem for one airline. The search tries its
actions epoch by epoch. It merges equal states, and drops those that cannot beat the best return
known. Narrow passes first find a good return, so that the full pass drops more.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.lineup import Lineup
from agents.measures.steps import steps
from agents.search.branches import advise, branches_at_once, first_epochs, flipped_slots
from agents.search.least_costs import least_costs
from agents.search.work import is_compiled
from agents.seats import Seats
from coordinators.wrapper import adviser_of
from cvq_env import BatchEnv, CostModel
from cvq_env.airports import Airports
from cvq_env.dynamics import fingerprints
from cvq_env.envs.unwrapping import AnyEnv, base_of
from cvq_env.incentives import expected_actions
from cvq_env.support.validation import one_of, whole

COMPILED_BUDGET, PYTHON_BUDGET, OWN_COSTS_BUDGET = 2_000_000, 50_000, 5_000
_TIE = 1e-12  # returns that differ by less than this share are equal
_FIRST_PASS_ACTIONS = 96  # in each epoch
_SECOND_PASS = 16  # times the first one's actions
_MOST_BATCHES = 10  # of states kept in one epoch, which bounds the memory at about 300 MB


@dataclass(frozen=True, eq=False)
class Hindsight:
    """What `hindsight` found. For a batch, each field gains a first axis, the airport.

    It is also an airline: in the seat and the episode that were searched, it plays `actions`.

    Attributes:
        best_return: the highest return found, shocks included.
        actions: the 0s and 1s that earn it, [epoch, slot]. A 1 pushes that slot's flight.
        exact: whether no actions earn more. If False, `best_return` is not an upper bound.
        ceiling: a return that no actions exceed. If `exact`, it is `best_return`. Otherwise it is
            a loose bound on the actions left untried, and infinite with your own cost function.
        complying_return: the airline's return when it follows its advice.
        tried: how many actions the search tried, which is what the budget limits.
    """

    best_return: Any
    actions: np.ndarray
    exact: Any
    ceiling: Any
    complying_return: Any
    tried: Any

    @staticmethod
    def stacked(found: Sequence["Hindsight"]) -> "Hindsight":
        """Return the results `found` for single episodes as that of a batch."""
        return Hindsight(**{key: np.array([vars(f)[key] for f in found]) for key in vars(found[0])})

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
            of your own must keep no state outside `PublicState.memory`.
        agent: the airline whose return is maximised.
        others: what the other agents play, as `rollout` takes it. An airline of your own may
            remember earlier epochs, so each state is searched apart, which is slow. If it does
            not, give it the attribute `memoryless = True`.
        seed: the episode is the one that `env.reset(seed=seed)` starts.
        budget: the most actions to try in one episode, beyond three for each epoch. By default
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
    lineup = Lineup.around(env, agent, others)
    budget = default_budget(env, lineup) if budget is None else whole("budget", budget)
    starts = first_epochs(base.airports, base.airports.size, seed)
    found = []
    for airport in range(starts.size):
        search = HindsightSearch(starts.branch(np.array([airport])), lineup, airline)
        found.append(search.run(budget))
        search.replay(found[-1])
    return Hindsight.stacked(found) if isinstance(base, BatchEnv) else found[0]


def check_repeated(returns: np.ndarray | float, searched: np.ndarray | float) -> None:
    """Refuse to give bounds if playing some actions does not earn what the search found."""
    if not np.allclose(returns, searched, rtol=1e-6, atol=1e-6):
        raise ValueError(
            "the same actions earned different returns when played twice, so no bound holds. A "
            "coordinator must depend on the game alone: keep no state in it, and return a mixed "
            "Plan instead of drawing at random. Airlines must draw from turn.rng, or predict with "
            "deterministic=True, and a time limit must not be reached only now and then"
        )


def default_budget(env: AnyEnv, lineup: Lineup) -> int:
    """The budget of a search in `env` among `lineup`."""
    world = base_of(env).world
    if not isinstance(world.cost_model, CostModel):
        return OWN_COSTS_BUDGET
    quick = is_compiled(adviser_of(env), world) and lineup.memoryless
    return COMPILED_BUDGET if quick else PYTHON_BUDGET


class _Level(NamedTuple):
    """How the states of an epoch were reached from those of the epoch before."""

    parents: np.ndarray
    actions: np.ndarray  # the airline's, [state, slot]


class _States(NamedTuple):
    """What the search knows of each state that it has reached."""

    returns: np.ndarray  # so far
    promise: np.ndarray  # the most that the return can become
    hashes: np.ndarray
    loads: np.ndarray  # how many flights the airline decides on there
    counts: np.ndarray  # of all the eligible flights


class HindsightSearch:
    """One episode's search, with the best actions that it has found so far.

    Args:
        start: one airport that has just been reset, and has no advice yet.
        lineup: in which the searched airline complies.
        airline: its position among the agents.
        affordable: a limit beside the budget. Given the states' numbers of flights, and over how
            many epochs the remaining work must last, it says how many states may be solved.
    """

    def __init__(
        self,
        start: Airports,
        lineup: Lineup,
        airline: int,
        affordable: Callable[[np.ndarray, int], int] = lambda counts, epochs: len(counts),
    ) -> None:
        self._affordable = affordable
        self._start, self._lineup, self._airline = start, lineup, airline
        self._epochs, self._slots = start.world.epochs, start.world.slots
        self._last_played: tuple[Lineup, list[int]] = lineup, []
        self._merges, self._tried = lineup.memoryless, 0
        start.keeps_last = not self._merges  # for the airlines' `observe`
        advise(start, lineup.adviser)
        self._best_return, self._best_actions, self._later = self._play(lineup)
        self._complying = self._best_return

    def consider(self, episode_return: float, actions: np.ndarray) -> None:
        """Keep `actions[epoch, slot]`, which earn `episode_return`, if they are the best so far."""
        if episode_return > self._best_return:
            self._best_return, self._best_actions = float(episode_return), actions

    def run(self, budget: int) -> Hindsight:
        """Search, trying up to `budget` actions, and return the result."""
        narrow = _FIRST_PASS_ACTIONS * self._epochs
        ceiling = self._pass(min(budget // 2, narrow), narrow=True)
        for limit in [_SECOND_PASS * narrow] * (4 * _SECOND_PASS * narrow <= budget) + [budget]:
            if ceiling > self._best_return and self._tried < limit:
                ceiling = min(ceiling, self._pass(limit, narrow=False))
        if ceiling > self._best_return:  # An unfinished search may have missed even this.
            agent = self._start.world.airlines[self._airline]
            self.consider(*self._play(self._lineup.with_airline(agent, "push-all"))[:2])
        best, actions = self._best_return, self._best_actions.astype(np.int64)
        ceiling = max(best, ceiling)
        return Hindsight(best, actions, ceiling == best, ceiling, self._complying, self._tried)

    def replay(self, found: Hindsight) -> None:
        """Raise `ValueError` unless complying and `found.actions` earn their returns again."""
        agent = self._start.world.airlines[self._airline]
        check_repeated(self._play(self._lineup)[0], found.complying_return)
        check_repeated(self._play(self._lineup.with_airline(agent, found))[0], found.best_return)

    def _play(self, lineup: Lineup) -> tuple[float, np.ndarray, np.ndarray]:
        """Play the episode once. Returns the airline's return, its actions and `later`.

        `later[t]` bounds what shocks from epoch t on, and flights that arrive after it, can add to
        the return. Neither depends on anyone's actions.
        """
        airports, airline = self._start.branch(np.zeros(1, int)), self._airline
        lineup, total, released = lineup.fresh(), 0.0, 0
        actions = np.zeros((self._epochs, self._slots), bool)
        shocks, arrivals = np.zeros((2, self._epochs + 1))

        def adviser(branch: Airports) -> None:
            advise(branch, lineup.adviser if branch.epoch else None)  # The start has its advice.

        for epoch, step in enumerate(steps(airports, lineup.actions, adviser)):
            if airports.state.advice[0]:
                shocks[epoch] = max(0.0, airports.state.shocks[0, airline])
            arrivals[epoch] = self._least_costs(airports, 0 * airports.state.queues, released)[0]
            released = int(airports.state.released[0])
            actions[epoch] = step.pushes[0, airline]
            total += float(step.rewards[0, airline])
        return total, actions, np.cumsum((shocks - arrivals)[::-1])[::-1] + arrivals

    def _pass(self, budget: int, narrow: bool) -> float:
        """Search until `budget` actions are tried in all. Returns the most that others could earn.

        A narrow pass spreads its budget evenly over the epochs. Another may spend half of what is
        left on one epoch, until it has had to leave something out.
        """
        airports, untried = self._start, -np.inf
        states = self._described(airports, np.zeros(1))
        levels: list[_Level] = []
        visited: list[Airports] = []
        joint = np.zeros(0)
        for epochs_left in range(self._epochs, 0, -1):
            spread = epochs_left if narrow or untried > -np.inf else min(epochs_left, 2)
            allowed = max(1, (budget - self._tried) // spread)
            # States are in order of promise, and state s gets the actions numbered up to ends[s].
            sizes = np.minimum(1 << states.loads.clip(0, 40), allowed + 1)
            room = self._affordable(states.counts, spread * (1 + narrow))
            ends = np.cumsum(sizes[: min(room, _MOST_BATCHES * branches_at_once(airports))])
            if (finished := np.searchsorted(ends, allowed, side="right")) < len(sizes):
                untried = max(untried, float(states.promise[finished]))
            numbers = np.arange(min(ends[-1], allowed))
            parents = np.searchsorted(ends, numbers, side="right")
            numbers -= (ends - sizes[: len(ends)])[parents]

            if levels:  # Only the states that get an action are built and advised.
                used = (part[: parents[-1] + 1] for part in levels[-1])
                airports = self._stepped(airports, joint, *used)[0]
                advise(airports, self._lineup.adviser)
            if not self._merges:
                visited.append(airports)
            joint = self._joint(airports, visited, levels)
            advice = expected_actions(airports)[parents, self._airline]
            actions = advice ^ flipped_slots(numbers, self._slots)
            if airports.enforced:  # A request beyond the allowance ends as one within it.
                granted = actions.sum(axis=1) <= advice.sum(axis=1)
                parents, actions = parents[granted], actions[granted]
            self._tried += len(parents)
            states = self._try(airports, joint, states.returns, parents, actions)
            kept = self._worth_keeping(states)
            if not len(kept):
                return untried
            levels.append(_Level(parents[kept], actions[kept]))
            states = _States(*(part[kept] for part in states))
        path = zip(levels, _path(levels, 0)[1:], strict=True)
        self._best_return = float(states.returns[0])
        self._best_actions = np.array([level.actions[state] for level, state in path])
        return untried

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
    ) -> _States:
        """Take each of `actions` in its state `parents`, and describe where it leads."""
        parts, size = [], max(1, branches_at_once(airports) // 4)  # Smaller batches stay in cache.
        for first in range(0, len(parents), size):
            rows = slice(first, first + size)
            children, rewards = self._stepped(airports, joint, parents[rows], actions[rows])
            parts.append(self._described(children, returns[parents[rows]] + rewards))
        return _States(*map(np.concatenate, zip(*parts, strict=True)))

    def _described(self, airports: Airports, returns: np.ndarray) -> _States:
        state = airports.state
        if airports.finished:
            promise = returns
        elif isinstance(airports.world.cost_model, CostModel):
            unavoidable = self._least_costs(airports, state.queues, 0)
            promise = returns + self._later[airports.epoch] - unavoidable
        else:  # A user's costs may be negative, so nothing bounds what is to come.
            promise = np.full(len(returns), np.inf)
        loads = np.minimum(state.loads[:, self._airline], self._slots)
        return _States(returns, promise, fingerprints(state), loads, state.counts)

    def _least_costs(self, airports: Airports, queues: np.ndarray, first_row: int) -> np.ndarray:
        fixed = self._epochs - airports.epoch, airports.rates, airports.constants
        return least_costs(airports.state, queues, self._airline, first_row, *fixed)

    def _worth_keeping(self, states: _States) -> np.ndarray:
        """The states that may beat the best return, once each, the most promising first."""
        best = self._best_return
        kept = np.flatnonzero(states.promise > best + _TIE * (1 + abs(best)))
        kept = kept[np.lexsort((-states.returns[kept], -states.promise[kept]))]
        if self._merges:
            kept = kept[np.sort(np.unique(states.hashes[kept], return_index=True)[1])]
        return kept

    def _joint(
        self, airports: Airports, visited: list[Airports], levels: list[_Level]
    ) -> np.ndarray:
        """What the others do in each state, [state, airline, slot]."""
        if self._merges:
            return self._lineup.actions(airports).astype(bool)
        # An airline may keep its memory anywhere, so a fresh copy lives through each history. The
        # copy that played last can go on, if its history is the start of the next.
        joint = np.zeros(airports.action_shape, bool)
        for state in range(airports.size):
            path = _path(levels, state)
            lineup, lived = self._last_played
            if path[:-1] != lived or not lived:
                lineup, lived = self._lineup.fresh(), []
            for epoch in range(len(lived), len(path)):
                joint[state] = lineup.actions(visited[epoch].branch(np.array([path[epoch]])))[0]
            self._last_played = lineup, path
        return joint


def _path(levels: list[_Level], state: int) -> list[int]:
    """The states that led to `state` of the last level, one for each epoch from the first."""
    path = [state]
    for level in reversed(levels):
        path.append(int(level.parents[path[-1]]))
    return path[::-1]
