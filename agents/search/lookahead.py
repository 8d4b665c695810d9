"""The airline that simulates futures before it decides: a lower bound on what deviating gains.

For each candidate action it plays the same futures, in which everyone complies afterwards, and
compares its cost with that of complying now. A future is followed only until it reaches the same
state as complying does, since nothing differs from then on. For the Nash gap, the airlines' own
policy takes the place of complying.
"""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from agents.search.branches import advise, branches_at_once, flipped_slots
from agents.seats import Seats
from cvq_env import CostModel
from cvq_env.airports import Airports, within
from cvq_env.dynamics import fingerprints
from cvq_env.incentives import ROUNDING, expected_actions
from cvq_env.support import streams
from cvq_env.support.validation import number, whole

# Up to this many flights, every subset is a candidate.
_FEW_FLIGHTS = 4
# With more, the candidates change one of the earliest flights, or push the earliest few. Under
# an allowance they also exchange two of them.
_EARLIEST = 6
# Candidates are tried on these shares of the futures. After each, those that seem to lose by more
# than `_HOPELESS` standard errors are dropped.
_STAGES = (1 / 8, 3 / 8, 1)
_LEAST_STAGE, _HOPELESS = 4, 1.0


class Players(Protocol):
    """What futures need of a `Lineup`."""

    def actions(self, airports: Airports) -> np.ndarray:
        """Return the joint action, [airport, airline, slot]."""

    def branch(self, airports: np.ndarray) -> "Players":
        """Return the players of the airports with these indices."""


@dataclass(frozen=True)
class Lookahead:
    """An airline that leaves its advice when simulated futures show a gain above the noise.

    It knows the public game, the coordinator's rule, the published plan, the traffic's law or the
    published schedule, and its own advice and shock. It never sees the episode's true future, nor
    another airline's advice or shock. It calls your own coordinator on the games that it imagines,
    and refuses one that remembers outside `PublicState.memory`.

    Args:
        futures: how many futures a promising action is tried on.
        depth: the most epochs that a future is followed for, after the current one.
        threshold: by how many standard errors an action must beat the advice.
        seed: of the futures. They do not depend on the episode's seed.

    Example:
        >>> from agents import Settings, rollout
        >>> env = Settings().make_env()
        >>> ahead = rollout(env, {"airline_0": Lookahead(futures=32), "*": "compliant"}, seed=0)
        >>> ahead.returns["airline_0"] > rollout(env, "compliant", seed=0).returns["airline_0"]
        True
    """

    futures: int = 64
    depth: int = 6
    threshold: float = 1.0
    seed: int = 0
    memoryless: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole("futures", self.futures, least=2, most=100_000)
        whole("depth", self.depth)
        number("threshold", self.threshold, least=0)
        whole("seed", self.seed, most=2**63 - 1)

    def act(self, seats: Seats) -> np.ndarray:
        """Return the actions of `seats`, [airport, seat, slot]. Each seat decides on its own."""
        return self.improve(seats, expected_actions(seats.airports), None)

    def improve(self, seats: Seats, joint: np.ndarray, players: Players | None) -> np.ndarray:
        """Return each seat's action in `joint`, or another where the futures show a gain.

        The futures are played by `players`, who have yet to decide this epoch. With None all
        comply. The other airlines' actions in `joint` are not looked at.
        """
        if seats.adviser is None and seats.has_recommendation.any():
            raise ValueError(
                "lookahead simulates the coordinator, so it needs the environment that coordinate "
                "returned, not the bare one inside it"
            )
        actions = joint[:, seats.indices]
        share = max(1, branches_at_once(seats.airports) // self.futures)
        for seat in range(len(seats.indices)):
            deciding = np.flatnonzero(seats.allowances[:, seat])
            for first in range(0, len(deciding), share):
                airports = deciding[first : first + share]
                usual = actions[airports, seat]
                actions[airports, seat] = self._choose(seats, seat, airports, usual, players)
        return actions

    def _choose(
        self,
        seats: Seats,
        seat: int,
        airports: np.ndarray,
        usual: np.ndarray,
        players: Players | None,
    ) -> np.ndarray:
        """One seat's actions at the `airports` where it can push a flight, [airport, slot]."""
        airline, chosen = seats.indices[seat], usual.copy()
        owners, actions = _candidates(seats, seat, airports, usual)
        # Hashing the public state gives each airport of a batch futures of its own.
        roots = fingerprints(seats.airports.state)[airports] ^ self.seed
        draws = streams.uniforms(roots, airline, seats.airports.epoch, self.futures)
        keys = (draws * 2**52).astype(np.int64)
        gains, done = np.zeros((len(owners), self.futures)), 0
        for stop in self._stages():
            used, origins = np.unique(owners, return_inverse=True)
            futures = _Futures(seats, airline, airports[used], keys[used, done:stop], players)
            gains[:, done:stop] = futures.gains(usual[used], origins, actions, self.depth)
            done = stop
            mean = gains[:, :done].mean(axis=1)
            error = gains[:, :done].std(axis=1, ddof=1) / np.sqrt(done)
            lower = mean - self.threshold * error - ROUNDING * (1 + futures.scale[origins])
            if done < self.futures:
                to_beat = np.zeros(len(airports))
                np.maximum.at(to_beat, owners, mean - _HOPELESS * error)
                upper = mean + _HOPELESS * error
                kept = (upper > 0) & (upper >= to_beat[owners])
                owners, actions, gains = owners[kept], actions[kept], gains[kept]
                if not kept.any():
                    return chosen
        ranked = np.lexsort((-lower, owners))
        best = ranked[np.unique(owners[ranked], return_index=True)[1]]
        best = best[lower[best] > 0]
        chosen[owners[best]] = actions[best]
        return chosen

    def _stages(self) -> list[int]:
        """The numbers of futures after which candidates are compared."""
        sizes = (max(_LEAST_STAGE, round(share * self.futures)) for share in _STAGES)
        return sorted({min(size, self.futures) for size in sizes})


def _candidates(
    seats: Seats, seat: int, airports: np.ndarray, default: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The actions to try beside `default`: each one's position in `airports`, and its bits.

    None asks for a push that would be refused.
    """
    slots, allowances = seats.world.slots, seats.allowances[airports, seat]
    enforced = seats.airports.enforced
    default = within(default, allowances) if enforced else default
    loads = np.minimum(seats.airports.state.loads[airports, seats.indices[seat]], slots)
    owners, numbers = np.nonzero(np.arange(1, 2**_FEW_FLIGHTS) < 2.0 ** loads[:, None].clip(0, 62))
    few = loads[owners] <= _FEW_FLIGHTS
    all_owners = [owners[few]]
    all_actions = [default[owners[few]] ^ flipped_slots(numbers[few] + 1, slots)]
    for owner in np.flatnonzero(loads > _FEW_FLIGHTS):
        load = loads[owner]
        earliest = min(load, _EARLIEST)
        counts = np.array([*range(earliest), load])
        tried = [
            default[owner] ^ np.eye(earliest, slots, dtype=bool),
            np.arange(slots) < counts[:, None],
            seats.default[airports[owner], seat][None],
        ]
        if isinstance(seats.world.cost_model, CostModel):
            tried.append(seats.deviations.action[airports[owner], seat][None])
        if enforced:
            pushed, held = (np.flatnonzero(default[owner, :earliest] == bit) for bit in (1, 0))
            flips = np.eye(earliest, slots, dtype=bool)
            tried.append((default[owner] ^ flips[pushed, None] ^ flips[held]).reshape(-1, slots))
        actions = np.unique(np.concatenate(tried), axis=0)
        actions = actions[(actions != default[owner]).any(axis=1)]
        all_owners.append(np.full(len(actions), owner))
        all_actions.append(actions)
    owners, actions = np.concatenate(all_owners), np.concatenate(all_actions)
    granted = (actions.sum(axis=1) <= allowances[owners]) | (not enforced)
    return owners[granted], actions[granted]


class _Futures:
    """What one airline imagines at some airports: a future for each of `keys[airport, future]`."""

    def __init__(
        self,
        seats: Seats,
        airline: int,
        airports: np.ndarray,
        keys: np.ndarray,
        players: Players | None,
    ) -> None:
        self._adviser, self._airline, self._count = seats.adviser, airline, keys.shape[1]
        origins = np.repeat(airports, self._count)
        self._start = start = seats.airports.branch(origins, keys.ravel())
        self._joint = expected_actions(start)
        for position, airport in enumerate(airports.tolist()):
            if airport in seats.airports.published:
                rows = slice(position * self._count, (position + 1) * self._count)
                self._joint[rows] = _redrawn(seats.airports, airport, airline, keys[position])
                start.state.recommended[rows] = self._joint[rows]
        self._players = None if players is None else players.branch(origins)
        if self._players is not None:
            _redraw_shocks(start, airline)
            self._joint = self._players.actions(start).astype(bool)
        self.scale = np.zeros(
            len(airports)
        )  # the cost of the usual action now, which sizes rounding

    def gains(
        self, usual: np.ndarray, origins: np.ndarray, actions: np.ndarray, depth: int
    ) -> np.ndarray:
        """What each action at its airport `origins` adds to the `usual` one, [action, future]."""
        count, airline = self._count, self._airline
        # The first rows act as usual. Each later row tries an action, beside its twin among them.
        controls = self._start.size
        tried = (origins[:, None] * count + np.arange(count)).ravel()
        twins = np.concatenate([np.arange(controls), tried])
        cells = np.arange(-controls, len(tried))  # each row's place in `gains`
        joint = self._joint[twins]
        joint[:, airline] = np.repeat(np.concatenate([usual, actions]), count, axis=0)
        players = self._players and self._players.branch(twins)
        airports, gains = self._start.branch(twins), np.zeros(len(tried))
        for step in range(depth + 1):
            rewards = airports.step(joint)[1][:, airline]
            if step == 0:
                self.scale = np.abs(rewards[:controls:count])
            deviates = cells >= 0
            gains[cells[deviates]] += (rewards - rewards[twins])[deviates]
            if step == depth or airports.finished:
                break
            hashes = fingerprints(airports.state)
            needed = hashes != hashes[twins]
            needed[twins[needed]] = True
            if not needed.any():
                break
            if not needed.all():
                rows = np.flatnonzero(needed)
                twins, cells = (np.cumsum(needed) - 1)[twins[rows]], cells[rows]
                airports, players = airports.branch(rows), players and players.branch(rows)
            advise(airports, self._adviser)
            joint = (
                players.actions(airports).astype(bool) if players else expected_actions(airports)
            )
        return gains.reshape(len(origins), count)


def _redraw_shocks(airports: Airports, airline: int) -> None:
    """Draw this epoch's shocks anew for all but one airline, which cannot know the true ones."""
    from scipy.special import ndtri  # SciPy is slow to import

    state, shocks = airports.state, airports.world.shocks
    draws = streams.uniforms(state.keys, streams.SHOCKS, airports.epoch, len(shocks)).T
    for other, (shock, draw) in enumerate(zip(shocks, draws, strict=True)):
        if other != airline:
            normal = shock.distribution is None
            state.shocks[:, other] = shock.sigma * ndtri(draw) if normal else shock.quantiles(draw)


def _redrawn(airports: Airports, airport: int, airline: int, keys: np.ndarray) -> np.ndarray:
    """Joint advice [key, airline, slot], drawn from a mixed plan given one airline's own."""
    flights, (masks, probabilities) = airports.eligible(airport), airports.published[airport]
    own, told = (
        flights["airline"] == airline,
        airports.by_flight(airport, airports.state.recommended),
    )
    possible = (masks[:, own] == told[own]).all(axis=1)
    cumulative = np.cumsum(probabilities[possible])
    draws = streams.uniforms(keys, streams.ADVICE, airports.epoch, 1)[:, 0] * cumulative[-1]
    future, pushed = np.nonzero(masks[possible][np.searchsorted(cumulative[:-1], draws)])
    joint = np.zeros((len(keys), *airports.action_shape[1:]), bool)
    joint[future, flights["airline"][pushed], flights["slot"][pushed]] = True
    return joint
