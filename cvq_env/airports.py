"""A batch of airports in lockstep: the one simulator behind both environments."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cvq_env import dynamics, observation
from cvq_env.costs import CostModel, constants_of
from cvq_env.dynamics import ADVISED, ENFORCED, EQUILIBRIUM, FELL_BACK, PUNISHING, Outcome, State
from cvq_env.epoch import Epoch
from cvq_env.flights import EPOCH_MINUTES, Flight
from cvq_env.game import Game
from cvq_env.published import PublishedPlans
from cvq_env.rules import ELIGIBLE
from cvq_env.support import streams
from cvq_env.support.compiled import run_split
from cvq_env.world import World

# Updates a coordinator's memory [airport, number] in place, from the outcome of an epoch.
Remember = Callable[[np.ndarray, Outcome], None]


def checked_bits(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return an array of zeros and ones of the given shape as booleans, or raise `ValueError`."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be 0s and 1s of shape {shape}, but is ragged") from error
    if array.shape != shape or array.dtype.kind not in "biuf":
        got = repr(value) if array.size <= 16 else f"{array.dtype} of shape {array.shape}"
        raise ValueError(f"{name} must be 0s and 1s of shape {shape}, one per slot, got {got}")
    bits = np.equal(array, 1, order="C")
    if np.count_nonzero(bits) != np.count_nonzero(array):
        raise ValueError(f"{name} must hold only 0 and 1, got {array[array != bits][0]}")
    return bits


def pushed_flights(eligible: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """One airport's `actions[airline, slot]` as a mask over its eligible flights."""
    slots = np.minimum(eligible["slot"], actions.shape[1] - 1)
    return actions[eligible["airline"], slots] & ~eligible["blocked"]


def within(actions: np.ndarray, allowances: np.ndarray) -> np.ndarray:
    """The earliest `allowances[...]` pushes of boolean `actions[..., slot]`, as `settle` grants."""
    return actions & (actions.cumsum(axis=-1) <= allowances[..., None])


def published_outlook(game: Game, eligible: np.ndarray) -> dict[str, float]:
    """The outlook in one airport's records by flight id, or nothing if all of it is 0."""
    costs = eligible["outlook"].tolist()
    return {f.id: cost for f, cost in zip(game.flights, costs, strict=True)} if any(costs) else {}


class Opening(NamedTuple):
    """Copies of what a step overwrites at one airport. An `Epoch` is slow to build from them."""

    epoch: int
    eligible: np.ndarray
    queues: np.ndarray
    shocks: np.ndarray
    recommended: np.ndarray
    advice: int


class LastStep(NamedTuple):
    """A batch's latest step, kept for the parts that `observe` it."""

    before: "Airports"
    outcome: Outcome
    rows: np.ndarray  # each airport's in both, which differs after a branch

    def epoch(self, airport: int) -> Epoch:
        """One airport's record of it."""
        row = int(self.rows[airport])
        return self.before.record(row, self.before.opening(row), self.outcome)


class Airports:
    """The state of `size` independent airports, and the steps that change it.

    A wrapper advises by setting `adviser`, which is called whenever an epoch opens. It writes
    `state.recommended` and `state.advice`, for a plan with several outcomes also `published`, and
    for a far-sighted plan the `outlook` of each eligible flight. Searches share one adviser between
    branches, so what it remembers of earlier epochs must be in `keep_memory`.
    """

    _drawn_seed: int | None = None  # `seed`, if nobody gave one
    _needs_own_seed = False
    _remember: Remember | None = None
    keeps_last = False  # whether the rest of this episode's steps set `last`
    last: LastStep | None = None
    overtime = 0  # epochs past the horizon that a trainer opens, to see what would come next

    def __init__(self, world: World, size: int, threads: int = 1) -> None:
        self.world, self.size, self.threads = world, size, threads
        self.action_shape = (size, len(world.airlines), world.slots)
        self.rates = np.array(world.service_rates, float)
        self.constants = constants_of(world.cost_model)
        scale = max(shock.spread for shock in world.shocks) or 1.0
        self.layout = observation.ObservationLayout(world.slots, len(self.rates), scale)
        self.adviser: Callable[[Airports], None] | None = None
        self.published = PublishedPlans()
        self.seed: int | None = None
        self.episode = self.epoch = 0
        self._sigmas = np.array([shock.sigma for shock in world.shocks])
        self._distributed = [i for i, s in enumerate(world.shocks) if s.distribution is not None]
        self._state: State | None = None
        self._opened = False

    def __setstate__(self, values: dict[str, Any]) -> None:
        # Trainers copy one environment to make many. Unless it has a seed, they expect variety.
        vars(self).update(values)
        self._needs_own_seed = self._drawn_seed is not None

    @property
    def state(self) -> State:
        """The arrays of the current epoch."""
        if self._state is None:
            raise ValueError("the environment has not been reset: call reset() first")
        return self._state

    @property
    def finished(self) -> bool:
        """Whether the episode has reached its horizon."""
        return self.epoch == self.world.epochs + self.overtime

    @property
    def enforced(self) -> bool:
        """Whether this epoch's advice is enforced, which it is at all the airports or at none."""
        return bool(self.state.advice.item(0) & ENFORCED)

    def reset(self, seed: int | None = None, first: int = 0) -> None:
        """Start the first episode of `seed`, or with no seed the next episode.

        A copy of airports that were never given a seed draws one of its own. The airports are
        those of a larger batch from its airport `first` on.
        """
        self.keeps_last, self.last = False, self.last if self.finished else None
        inherited = self._needs_own_seed and self.seed == self._drawn_seed
        if seed is None and self.seed is not None and not inherited:
            self.episode += 1
        else:
            self.seed, self.episode = streams.checked_seed(seed), 0
            self._drawn_seed, self._needs_own_seed = self.seed if seed is None else None, False
        size, world = self.size, self.world
        keys = streams.episode_keys(self.seed, self.episode, first + size)[first:]
        self.timetable = world.traffic.draw(keys, world.epochs + self.overtime, len(self.rates))
        self._state = State(
            keys=keys,
            eligible=self._room_for(self.timetable.flights.shape[1]),
            counts=np.zeros(size, np.int64),
            released=np.zeros(size, np.int64),
            queues=np.full((size, len(self.rates)), world.initial_queues, float),
            loads=np.zeros(self.action_shape[:2], np.int64),
            shocks=np.zeros(self.action_shape[:2]),
            recommended=np.zeros(self.action_shape, bool),
            advice=np.zeros(size, np.uint8),
            memory=np.zeros((size, 0)),
        )
        self.epoch, self._remember = 0, None
        self._advance(self.state.recommended, self._blank_outcome())

    def keep_memory(self, width: int, remember: Remember) -> np.ndarray:
        """Return the coordinator's memory, [airport, `width`], which starts each episode at 0.

        An adviser calls this in every epoch, before it reads `state`. `branch` copies the memory,
        and `dynamics.fingerprints` tells states apart by it. From here on each step calls
        `remember`, also in branches that have no adviser, since searches compare states before
        they advise them. It must keep nothing itself, and with a user's cost function it must not
        read the outcome's costs.
        """
        if self.state.memory.shape[1] != width:
            self._state = self.state._replace(memory=np.zeros((self.size, width)))
        self._remember = remember
        return self.state.memory

    def check_running(self) -> None:
        """Raise `ValueError` unless there is an epoch to decide."""
        if self.state is not None and self.finished:
            raise ValueError(f"the episode ended after {self.epoch} epochs: call reset() first")
        if not self._opened:
            raise ValueError("the coordinator failed to advise on this epoch: call reset() first")

    def step(self, actions: np.ndarray) -> tuple[Outcome, np.ndarray]:
        """Decide the epoch with checked, boolean actions. Returns the outcome and the rewards."""
        self.check_running()
        shocks, outcome = self.state.shocks.copy(), self._blank_outcome()
        # A user's cost function may fail, so it runs before anything changes.
        users = None if isinstance(self.world.cost_model, CostModel) else self.preview(actions)
        self.last = None
        if self.keeps_last:
            rows = np.arange(self.size)
            self.last = LastStep(self.branch(rows), outcome if users is None else users, rows)
        self.epoch += 1
        self._advance(actions, outcome)
        outcome = outcome if users is None else users
        return outcome, np.where(outcome.deviated, shocks, 0.0) - outcome.cost

    def branch(self, airports: np.ndarray, keys: np.ndarray | None = None) -> "Airports":
        """Return new airports that go on from where those with the indices `airports` stand now.

        They keep this epoch's shocks and advice. They have no adviser until one is set. With no
        `keys` they meet the same future as their originals. With one key for each, all that is not
        public about later epochs is drawn anew from it: drawn traffic, shocks, ties and advice.
        """
        state, other = self.state, copy.copy(self)
        other.size, other.adviser, other.overtime = len(airports), None, 0
        other.action_shape = (other.size, *self.action_shape[1:])
        other.last = self.last and self.last._replace(rows=self.last.rows[airports])
        other.published = self.published.select(airports)
        other.timetable = self.timetable._replace(source=self.timetable.source[airports])
        if keys is not None:
            epochs = self.epoch, self.world.epochs
            other.timetable = self.world.traffic.redraw(
                other.timetable, keys, *epochs, len(self.rates)
            )
        eligible = np.empty((other.size, other.timetable.flights.shape[1]), ELIGIBLE)
        used = state.counts[airports].max(initial=0) * ELIGIBLE.itemsize
        # NumPy copies records field by field, and bytes at once.
        eligible.view(np.uint8)[:, :used] = state.eligible.view(np.uint8)[airports, :used]
        copied = {
            name: array[airports] for name, array in state._asdict().items() if name != "eligible"
        }
        other._state = State(eligible=eligible, **copied | ({} if keys is None else {"keys": keys}))
        return other

    def preview(self, actions: Any) -> Outcome:
        """What `actions[airport, airline, slot]` would cost now. Nothing changes."""
        outcome = self._blank_outcome()
        bits = checked_bits("actions", actions, self.action_shape)
        self._run(dynamics.settle, bits, self.rates, self.constants, outcome)
        if not isinstance(self.world.cost_model, CostModel):
            for airport in range(self.size):
                game = self.game(airport)
                pushed = game.ids(outcome.departing[airport, : len(game.flights)])
                outcome.system_cost[airport], costs = game.costs(pushed)
                outcome.cost[airport] = [costs.get(name, 0.0) for name in self.world.airlines]
        return outcome

    def observe(self) -> np.ndarray:
        """A new array of observations, [airport, airline, feature]."""
        layout = self.layout
        observations = np.empty((*self.action_shape[:2], layout.size), np.float32)
        time_left = 1 - self.epoch / self.world.epochs
        fixed = layout.shock_scale, layout.offsets, self.constants
        self._run(observation.observe, self.rates, time_left, *fixed, observations)
        return observations

    def eligible(self, airport: int) -> np.ndarray:
        """An airport's eligible flights as records, in the order of `game(airport).flights`."""
        return self.state.eligible[airport, : self.state.counts[airport]]

    def by_flight(self, airport: int, actions: np.ndarray) -> np.ndarray:
        """Which of an airport's eligible flights `actions[airport, airline, slot]` pushes."""
        return pushed_flights(self.eligible(airport), actions[airport])

    def occupied(self) -> np.ndarray:
        """Which slots hold a flight, [airport, airline, slot]."""
        return np.arange(self.world.slots) < self.state.loads[..., None]

    def allowances(self) -> np.ndarray:
        """The most flights that each airline can push now, [airport, airline]."""
        if self.enforced:
            return self.state.recommended.sum(axis=-1)
        return np.minimum(self.state.loads, self.world.slots)

    def granted(self, actions: np.ndarray) -> np.ndarray:
        """Boolean `actions[airport, airline, slot]`, less the requests that would be refused."""
        return within(actions, self.allowances()) if self.enforced else actions

    def game(self, airport: int) -> Game:
        """The game that an airport's next step decides."""
        return self.game_of(airport, self.eligible(airport), self.state.queues[airport], self.epoch)

    def game_of(self, airport: int, eligible: np.ndarray, queues: np.ndarray, epoch: int) -> Game:
        """The game of records kept from some epoch of this episode."""
        world = self.world
        flights = world.traffic.flights_at(self.timetable, airport, eligible["row"].tolist())
        blocked = [flights[index].id for index in np.flatnonzero(eligible["blocked"])]
        now = EPOCH_MINUTES * epoch
        return Game(
            flights,
            queues.tolist(),
            world.service_rates,
            now,
            world.cost_model,
            blocked,
            epochs_left=max(0, world.epochs - epoch - 1),
            upcoming=world.traffic.upcoming(self.timetable, airport, now),
        )

    def opening(self, airport: int) -> Opening:
        """What `record` will need of an airport's current epoch, once it has been decided."""
        state = self.state
        # NumPy copies records field by field, and bytes at once.
        eligible = np.frombuffer(self.eligible(airport).tobytes(), ELIGIBLE)
        queues, shocks = state.queues[airport].copy(), state.shocks[airport].copy()
        advised, advice = state.recommended[airport].copy(), int(state.advice[airport])
        return Opening(self.epoch, eligible, queues, shocks, advised, advice)

    def record(self, airport: int, opening: Opening, outcome: Outcome) -> Epoch:
        """The record of an airport's epoch, from its `opening` and the batch's `outcome`."""
        index, flights, queues, shocks, recommended, advice = opening
        game, names = self.game_of(airport, flights, queues, index), self.world.airlines
        deviated, costs = outcome.deviated[airport], outcome.cost[airport]
        rewards = np.where(deviated, shocks, 0.0) - costs
        advised = pushed_flights(flights, recommended)
        pushed, refused = game.ids(outcome.departing[airport, : len(flights)]), frozenset[str]()
        if advice & ENFORCED:
            refused = game.ids(outcome.requested[airport, : len(flights)]) - pushed
        return Epoch(
            index=index,
            game=game,
            recommended=game.ids(advised) if advice & ADVISED else None,
            equilibrium=bool(advice & EQUILIBRIUM),
            fell_back=bool(advice & FELL_BACK),
            shocks=dict(zip(names, shocks.tolist(), strict=True)),
            pushed=pushed,
            deviated=frozenset(name for name, did in zip(names, deviated, strict=True) if did),
            system_cost=float(outcome.system_cost[airport]),
            costs=dict(zip(names, costs.tolist(), strict=True)),
            rewards=dict(zip(names, rewards.tolist(), strict=True)),
            outlook=published_outlook(game, flights),
            punishing=bool(advice & PUNISHING),
            enforced=bool(advice & ENFORCED),
            refused=refused,
        )

    def schedule(self, airport: int) -> tuple[Flight, ...]:
        """All the flights of an airport's episode, earliest first."""
        self.state  # noqa: B018 (raises before the first reset)
        rows = range(self.timetable.lengths[self.timetable.source[airport]])
        return tuple(self.world.traffic.flights_at(self.timetable, airport, rows))

    def _run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        run_split(kernel, self.size, self.threads, self.state, *arguments)

    def _room_for(self, flights: int) -> np.ndarray:
        # Reusing the last episode's table spares the page faults of a new one.
        if self._state is not None and self._state.eligible.shape[1] >= flights:
            return self._state.eligible
        return np.empty((self.size, flights), ELIGIBLE)

    def _blank_outcome(self) -> Outcome:
        by_airline = self.action_shape[:2]
        counts = self.state.counts
        by_flight = self.size, counts[counts.argmax()]
        return Outcome(
            system_cost=np.empty(self.size),
            cost=np.empty(by_airline),
            pushed=np.zeros(by_airline, np.int64),
            deviated=np.zeros(by_airline, bool),
            runway_pushes=np.empty((self.size, len(self.rates))),
            departing=np.zeros(by_flight, bool),
            requested=np.zeros(by_flight, bool),
            refused=np.zeros(by_airline, np.int64),
        )

    def _advance(self, actions: np.ndarray, outcome: Outcome) -> None:
        """Settle the epoch before `self.epoch`, if there is one, and open that epoch."""
        fixed = self.rates, self._sigmas, self.constants
        self._run(dynamics.advance, self.timetable, actions, self.epoch, *fixed, outcome)
        self._opened = False
        if self._remember is not None:
            self._remember(self.state.memory, outcome)
        if self._distributed:
            state, shocks = self.state, self.world.shocks
            draws = streams.uniforms(state.keys, streams.SHOCKS, self.epoch, len(shocks))
            for airline in self._distributed:
                state.shocks[:, airline] = shocks[airline].quantiles(draws[:, airline])
        self.published = PublishedPlans()
        if self.adviser is not None:
            self.adviser(self)
        self._opened = True
