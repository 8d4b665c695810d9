"""Where an episode's flights come from: drawn at random, or taken from users' schedules."""

import bisect
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cvq_env.costs import CostFunction, CostModel
from cvq_env.flights import AIRCRAFT_CLASSES, EPOCH_MINUTES, Flight, checked_flights
from cvq_env.game import Game
from cvq_env.schedules import Schedule
from cvq_env.support import streams
from cvq_env.support.compiled import inline, loop
from cvq_env.support.streams import TRAFFIC, normal, subkey, uniform
from cvq_env.support.validation import LARGEST, number, numbers, whole

PLANNED = np.dtype(
    [("scheduled", "f8"), ("airline", "i4"), ("runway", "i2"), ("kind", "i2")], align=True
)
MOST_AIRLINES = 1_000
_USUAL_AIRLINES = 5
MOST_DRAWN_FLIGHTS = 10_000_000
_MOST_MINUTES = 1_000_000
# Default slots hold all that an airline schedules within this time, which is longer than any
# mechanism holds a flight at an airport that copes with its traffic.
_PEAK_MINUTES = 32
# Epochs added to a schedule's default horizon for flights held at the gate.
_SPARE_EPOCHS = 8
# The same for drawn flights. By then lateness costs more than any push, under every preset.
_CLEARING_EPOCHS = 6
# How far ahead a game lists the flights of a published schedule.
UPCOMING_MINUTES = 16
_MOST_DEVIATIONS = 9  # no normal draw made from 53 random bits is larger
_TOO_MANY = 1e18  # stands for a count that overflows, so that it is refused like any large one


class Timetable(NamedTuple):
    """Airport b flies `flights[source[b], :lengths[source[b]]]`, in order of time."""

    flights: np.ndarray
    lengths: np.ndarray
    source: np.ndarray


class _Mix(NamedTuple):
    """How drawn flights are shared out. A bound is the sum of the shares up to its own."""

    airlines: int
    runways: int
    airline_bounds: np.ndarray  # all but the last; empty if airlines have no shares
    class_bounds: tuple[float, float]


@inline
def _draw_details(flight: np.recarray, key: int, mix: _Mix) -> None:
    if len(mix.airline_bounds):
        flight.airline = np.searchsorted(mix.airline_bounds, uniform(key, 0), side="right")
    else:
        flight.airline = int(uniform(key, 0) * mix.airlines)
    flight.runway = int(uniform(key, 1) * mix.runways)
    share = uniform(key, 2)
    flight.kind = int(share >= mix.class_bounds[0]) + int(share >= mix.class_bounds[1])


@loop
def _draw_poisson(
    keys: np.ndarray, rate: float, minutes: int, mix: _Mix, flights: np.ndarray, lengths: np.ndarray
) -> None:
    """Fill `flights`. A length beyond its width tells the caller to try a wider table."""
    for airport in range(len(keys)):
        key = subkey(keys[airport], TRAFFIC)
        row, time = 0, 0.0
        while True:
            own_key = subkey(key, row)
            time -= math.log(uniform(own_key, 3)) / rate
            if time >= minutes:
                break
            if row < flights.shape[1]:
                flights[airport, row].scheduled = math.floor(time)
                _draw_details(flights[airport, row], own_key, mix)
            row += 1
        lengths[airport] = row


@loop
def _draw_busy(keys: np.ndarray, spread: float, mix: _Mix, flights: np.ndarray) -> None:
    for airport in range(len(keys)):
        for row in range(flights.shape[1]):
            own_key = subkey(subkey(keys[airport], TRAFFIC), row)
            flights[airport, row].scheduled = 0.0 - max(0.0, spread * normal(own_key, 2))
            _draw_details(flights[airport, row], own_key, mix)


@loop
def _splice(past: Timetable, future: Timetable, now: float, spliced: Timetable) -> None:
    """Write the flights of `past` up to minute `now`, then those of `future` after it."""
    for airport in range(len(spliced.source)):
        size = 0
        for table, is_past in ((past, True), (future, False)):
            source = table.source[airport]
            for row in range(table.lengths[source]):
                if (table.flights[source, row].scheduled <= now) == is_past:
                    spliced.flights[airport, size] = table.flights[source, row]
                    size += 1
        spliced.lengths[airport] = size


def checked_airline_shares(shares: object, count: object, name: str) -> tuple[float, ...]:
    """Return `shares` as floats. `count`, the argument called `name`, must be None or agree."""
    checked = tuple(map(float, numbers("airline_shares", shares, positive=True)))
    if not math.isclose(total := sum(checked), 1, rel_tol=1e-6):
        raise ValueError(
            f"airline_shares must sum to 1, like (0.6, 0.4), but {checked} sums to {total:g}"
        )
    whole("the number of airline_shares", len(checked), most=MOST_AIRLINES)
    if count is not None and count != len(checked):
        raise ValueError(
            f"{name} is {count!r}, but airline_shares has {len(checked)} shares: give one for each "
            f"airline, or leave {name} out"
        )
    return checked


@dataclass(frozen=True, kw_only=True)
class _Generated:
    """Flights whose runway is uniform, and whose airline and class follow their shares."""

    airlines: int = None  # type: ignore[assignment]  # filled in below
    class_shares: tuple[float, ...] = (0.4, 0.3, 0.3)
    airline_shares: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        count = _USUAL_AIRLINES if self.airlines is None else self.airlines
        if self.airline_shares is not None:
            shares = checked_airline_shares(self.airline_shares, self.airlines, "airlines")
            object.__setattr__(self, "airline_shares", shares)
            count = len(shares)
        object.__setattr__(self, "airlines", whole("airlines", count, least=1, most=MOST_AIRLINES))
        shares = numbers("class_shares", self.class_shares)
        if len(shares) != len(AIRCRAFT_CLASSES) or not math.isclose(sum(shares), 1):
            raise ValueError(f"class_shares must be 3 numbers that sum to 1, got {shares}")
        object.__setattr__(self, "class_shares", tuple(map(float, shares)))

    @property
    def airline_names(self) -> tuple[str, ...]:
        """The agents' names."""
        return tuple(f"airline_{index}" for index in range(self.airlines))

    @property
    def shares(self) -> tuple[float, ...]:
        """Each airline's expected share of the flights."""
        return self.airline_shares or (1 / self.airlines,) * self.airlines

    def _mix(self, runways: int) -> _Mix:
        small, medium, _ = self.class_shares
        bounds = np.cumsum(self.airline_shares or (), dtype=float)[:-1]
        return _Mix(self.airlines, runways, bounds, (small, small + medium))

    def flights_at(self, timetable: Timetable, airport: int, rows: Sequence[int]) -> list[Flight]:
        """Rows of an airport's timetable as `Flight` objects."""
        records = timetable.flights[timetable.source[airport], rows].tolist()
        return [
            Flight(f"F{row}", f"airline_{airline}", scheduled, runway, AIRCRAFT_CLASSES[kind])
            for row, (scheduled, airline, runway, kind) in zip(rows, records, strict=True)
        ]

    def draw(self, keys: np.ndarray, epochs: int, runways: int) -> Timetable:
        """One timetable for each episode key."""
        raise NotImplementedError

    def upcoming(self, timetable: Timetable, airport: int, now: float) -> Sequence[Flight]:
        """Drawn flights are unknown until they are eligible."""
        return ()

    def redraw(
        self, timetable: Timetable, keys: np.ndarray, epoch: int, epochs: int, runways: int
    ) -> Timetable:
        """Keep each airport's flights that are due by `epoch`, and draw the later ones from `keys`.

        Arrivals in disjoint times are independent, so the result follows the traffic's own law.
        """
        fresh = self.draw(keys, epochs, runways)
        width = timetable.flights.shape[1] + fresh.flights.shape[1]
        spliced = fresh._replace(flights=np.empty((len(keys), width), PLANNED), lengths=0 * keys)
        _splice(timetable, fresh, float(EPOCH_MINUTES * epoch), spliced)
        return spliced._replace(flights=spliced.flights[:, : spliced.lengths.max()].copy())

    def sample(
        self, seed: int | None = None, *, epochs: int = 16, runways: int = 2
    ) -> list[Flight]:
        """The flights that an environment with this traffic draws at `reset(seed=seed)`."""
        keys = streams.episode_keys(streams.checked_seed(seed), 0, 1)
        table = self.draw(
            keys, whole("epochs", epochs, least=1), whole("runways", runways, least=1)
        )
        return self.flights_at(table, 0, range(table.lengths[0]))


@dataclass(frozen=True)
class PoissonTraffic(_Generated):
    """`rate` flights a minute, on whole minutes.

    Args:
        rate: flights a minute, over all airlines. The defaults are the paper's hour.
        minutes: how long flights come for. The default horizon then covers emptying the gates.
            With None they come until the last epoch starts, and some may be left at the gate.
        airlines: how many there are: five, or one for each of `airline_shares`.
        class_shares: the probabilities of small, medium and heavy aircraft.
        airline_shares: the probability that a flight is each airline's; by default all are equal.
            The default slots follow the largest. A flight's runway is always uniform.
    """

    rate: float = 1.05
    minutes: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "rate", number("rate", self.rate, positive=True))
        if self.minutes is not None:
            minutes = whole("minutes", self.minutes, least=1, most=_MOST_MINUTES)
            object.__setattr__(self, "minutes", minutes)

    def default_epochs(self, queues: Sequence[float], rates: Sequence[float]) -> int:
        """The paper's hour, or with `minutes`, enough for the slowest runway to serve its load."""
        if self.minutes is None:
            return 16
        load = self.rate * self.minutes / len(rates)  # Flights choose their runways evenly.
        serving = max((load + queue) / rate for queue, rate in zip(queues, rates, strict=True))
        due = math.ceil(self.last_minute(0) / EPOCH_MINUTES) + 1
        return max(due, math.ceil(min(serving, _TOO_MANY))) + _CLEARING_EPOCHS

    def last_minute(self, epochs: int) -> float:
        """The latest minute for which a flight of an episode of `epochs` can be scheduled."""
        return (self.minutes or max(1, EPOCH_MINUTES * (epochs - 1))) - 1

    def default_slots(self) -> int:
        """Eight at the paper's traffic, and more if the largest airline is busier."""
        equals = 1 / max(self.airline_shares) if self.airline_shares else self.airlines
        return max(8, math.ceil(min(self.rate * _PEAK_MINUTES / equals, _TOO_MANY)))

    def extremes(self, epochs: int) -> tuple[float, float]:
        """Bounds on the flights in `epochs`, and on the minutes by which one starts late."""
        mean = min(self.rate * (self.minutes or EPOCH_MINUTES * epochs), MOST_DRAWN_FLIGHTS)
        return mean + 10 * math.sqrt(mean) + 10, 0.0

    def draw(self, keys: np.ndarray, epochs: int, runways: int) -> Timetable:
        """One timetable for each episode key."""
        minutes = int(self.last_minute(epochs)) + 1
        mean = self.rate * minutes
        if mean > MOST_DRAWN_FLIGHTS:
            raise ValueError(
                f"rate {self.rate:g} over {minutes:,} minutes makes about {mean:,.0f} flights an "
                f"episode; the limit is {MOST_DRAWN_FLIGHTS:,}"
            )
        width = int(mean + 5 * math.sqrt(mean)) + 4
        lengths, mix = np.empty(len(keys), np.int64), self._mix(runways)
        while True:
            flights = np.empty((len(keys), width), PLANNED)
            _draw_poisson(keys, self.rate, minutes, mix, flights, lengths)
            if lengths.max() <= width:
                return Timetable(flights, lengths, np.arange(len(keys)))
            width = lengths.max()


@dataclass(frozen=True)
class BusyEpoch(_Generated):
    """`flights` flights, all eligible at once, each late by max(0, N(0, lateness^2)) minutes.

    Args:
        flights: how many there are.
        lateness: the standard deviation, in minutes.
        airlines, class_shares, airline_shares: as for `PoissonTraffic`.
    """

    flights: int = 8
    lateness: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("flights", self.flights, most=MOST_DRAWN_FLIGHTS)
        object.__setattr__(self, "lateness", number("lateness", self.lateness, least=0))
        if self.lateness > LARGEST:
            raise ValueError(f"lateness must be at most {LARGEST:g}, got {self.lateness:g}")

    def default_epochs(self, queues: Sequence[float], rates: Sequence[float]) -> int:
        """A single decision."""
        return 1

    def default_slots(self) -> int:
        """Enough for one airline to own every flight."""
        return max(1, self.flights)

    def last_minute(self, epochs: int) -> float:
        """Every flight is due from the start."""
        return 0.0

    def extremes(self, epochs: int) -> tuple[float, float]:
        """Bounds on the flights in `epochs`, and on the minutes by which one starts late."""
        return self.flights, _MOST_DEVIATIONS * self.lateness

    def draw(self, keys: np.ndarray, epochs: int, runways: int) -> Timetable:
        """One timetable for each episode key."""
        flights = np.empty((len(keys), self.flights), PLANNED)
        _draw_busy(keys, self.lateness, self._mix(runways), flights)
        order = np.argsort(flights["scheduled"], axis=1, kind="stable")
        lengths = np.full(len(keys), self.flights, np.int64)
        return Timetable(np.take_along_axis(flights, order, axis=1), lengths, np.arange(len(keys)))


def busy_queues(runways: int) -> tuple[int, ...]:
    """The paper's queues, 3 and 4, repeated over any further runways."""
    return tuple(3 + runway % 2 for runway in range(runways))


def busy_epoch(
    flights: int = 8,
    *,
    airlines: int | None = None,
    lateness: float = 10.0,
    queues: Sequence[float] | None = None,
    service_rates: Sequence[float] = (2, 2),
    cost_model: str | CostModel | CostFunction = "paper",
    seed: int | None = None,
    airline_shares: Sequence[float] | None = None,
) -> Game:
    """The game of the paper's busy single epoch, by default with its queues of 3 and 4.

    Args:
        flights: how many are eligible.
        airlines, airline_shares, lateness: as for `BusyEpoch`.
        queues: aircraft waiting at each runway.
        service_rates: take-offs per epoch, one number for each runway.
        cost_model: as for `Game`.
        seed: fixes the flights; None draws fresh ones.

    Returns:
        The `Game`, at minute 0.

    Example:
        >>> game = busy_epoch(6, seed=0)
        >>> len(game.flights), game.queues
        (6, (3, 4))
    """
    runways = len(numbers("service_rates", service_rates, positive=True))
    if queues is None:
        queues = busy_queues(runways)
    among: dict[str, Any] = {"airlines": airlines, "airline_shares": airline_shares}
    drawn = BusyEpoch(flights, lateness, **among).sample(seed, runways=runways)
    return Game(drawn, queues, service_rates, cost_model=cost_model)


class SchedulePool:
    """Schedules, such as the days of a month, of which each reset draws one at random.

    The agents are the airlines of all the schedules together.

    Args:
        schedules: lists of flights, or a dict of them such as `read_days` returns.
    """

    days_read: tuple[Schedule, ...] = ()  # the days of files that the schedules come from

    def __init__(
        self, schedules: Iterable[Iterable[Flight]] | Mapping[str, Iterable[Flight]]
    ) -> None:
        schedules = list(schedules.values() if isinstance(schedules, Mapping) else schedules)
        self.days_read = tuple(day for day in schedules if isinstance(day, Schedule))
        self.schedules = tuple(
            tuple(sorted(checked_flights("schedule", flights), key=lambda f: f.scheduled))
            for flights in schedules
        )
        self.airline_names = tuple(sorted({f.airline for day in self.schedules for f in day}))
        if not self.airline_names:
            raise ValueError("schedule has no flights, so there are no airlines; give at least one")
        whole("the number of airlines", len(self.airline_names), most=MOST_AIRLINES)
        index = {airline: position for position, airline in enumerate(self.airline_names)}
        self._lengths = np.array([len(day) for day in self.schedules], np.int64)
        self._flights = np.zeros((len(self.schedules), self._lengths.max()), PLANNED)
        for table, day in zip(self._flights, self.schedules, strict=True):
            table[: len(day)] = [
                (
                    flight.scheduled,
                    index[flight.airline],
                    whole(f"runway of flight {flight.id!r}", flight.runway, most=2**15 - 1),
                    AIRCRAFT_CLASSES.index(flight.aircraft_class),
                )
                for flight in day
            ]

    @property
    def shares(self) -> tuple[float, ...]:
        """Each airline's share of the flights of all the schedules."""
        used = np.arange(self._flights.shape[1]) < self._lengths[:, None]
        return tuple((np.bincount(self._flights["airline"][used]) / used.sum()).tolist())

    def windows(self, minutes: float) -> "SchedulePool":
        """A pool of each schedule's consecutive windows that have flights, each from minute 0."""
        minutes = number("a window's minutes", minutes, least=EPOCH_MINUTES)
        pool = SchedulePool(
            [replace(flight, scheduled=flight.scheduled - index * minutes) for flight in flights]
            for day in self.schedules
            for index, flights in itertools.groupby(day, lambda f: max(0, f.scheduled // minutes))
        )
        pool.days_read = self.days_read
        return pool

    def default_epochs(self, queues: Sequence[float], rates: Sequence[float]) -> int:
        """Enough for the runways to serve every flight, and some to spare."""
        last = 0.0
        for day in self.schedules:
            free_at = [queue / rate for queue, rate in zip(queues, rates, strict=True)]
            for flight in day:
                due = math.ceil(flight.scheduled / EPOCH_MINUTES)
                free_at[flight.runway] = max(free_at[flight.runway], due) + 1 / rates[flight.runway]
            last = max(last, *free_at)
        return math.ceil(min(last, _TOO_MANY) - 1e-9) + _SPARE_EPOCHS

    def default_slots(self) -> int:
        """The most that one airline schedules within 32 minutes."""
        peak = 1
        for table, length in zip(self._flights, self._lengths, strict=True):
            day = table[:length]
            for airline in np.unique(day["airline"]):
                times = np.maximum(day["scheduled"][day["airline"] == airline], 0)
                within = np.searchsorted(times, times + _PEAK_MINUTES) - np.arange(len(times))
                peak = max(peak, int(within.max()))
        return peak

    def last_minute(self, epochs: int) -> float:
        """The latest minute for which a flight is scheduled."""
        return float(self._flights["scheduled"].max())

    def extremes(self, epochs: int) -> tuple[float, float]:
        """Bounds on the flights in `epochs`, and on the minutes by which one starts late."""
        return int(self._lengths.max()), max(0.0, -float(self._flights["scheduled"].min()))

    def draw(self, keys: np.ndarray, epochs: int, runways: int) -> Timetable:
        """Choose a schedule for each episode key."""
        choice = streams.uniforms(keys, TRAFFIC, 0, 1)[:, 0] * len(self.schedules)
        return Timetable(self._flights, self._lengths, choice.astype(np.int64))

    def flights_at(self, timetable: Timetable, airport: int, rows: Sequence[int]) -> list[Flight]:
        """Rows of an airport's timetable as the user's own `Flight` objects."""
        day = self.schedules[timetable.source[airport]]
        return [day[row] for row in rows]

    def upcoming(self, timetable: Timetable, airport: int, now: float) -> Sequence[Flight]:
        """The flights of an airport's schedule that are due in the 16 minutes after `now`."""
        day = self.schedules[timetable.source[airport]]
        first, stop = (
            bisect.bisect_right(day, minute, key=lambda flight: flight.scheduled)
            for minute in (now, now + UPCOMING_MINUTES)
        )
        return day[first:stop]

    def redraw(
        self, timetable: Timetable, keys: np.ndarray, epoch: int, epochs: int, runways: int
    ) -> Timetable:
        """A schedule is published in advance, so nothing of it is drawn again."""
        return timetable


Traffic = PoissonTraffic | BusyEpoch | SchedulePool
