"""Rationing by schedule: metering as airports do it, with no cost model and no outlook."""

import math
from dataclasses import dataclass

import numpy as np

from cvq_env import Game
from cvq_env.airports import Airports
from cvq_env.dynamics import ADVISED, State, prefetch_next
from cvq_env.flights import EPOCH_MINUTES
from cvq_env.own_parts.importing import is_reference
from cvq_env.support.compiled import inline, loop, run_split
from cvq_env.support.streams import TIES, epoch_key, uniform
from cvq_env.support.validation import number, whole

RATION = "ration"
# Rates such as 1.1 leave rounding errors in a queue, which must not make room for a flight.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Ration:
    """The mechanism "ration": each runway takes the flights that it can serve, earliest first.

    That is ceil(rate - queue) + `spare` flights, or none if this is negative. The seed breaks ties.
    As text, such as in a flag, it is "ration" or "ration:spare=1:longest=20".

    Args:
        spare: how many more aircraft to keep in each runway's queue.
        longest: a flight that a hold would make more than this many minutes late goes anyway.
            With None or infinity, no flight does.

    Example:
        >>> from coordinators import solve
        >>> from cvq_env import Flight, Game
        >>> flights = [Flight(f"F{late}", "UA", -late, 0, "medium") for late in (1, 5, 3)]
        >>> sorted(solve(Game(flights, queues=(2, 0)), Ration(spare=2)).support[0][0])
        ['F3', 'F5']
    """

    spare: int = 0
    longest: float | None = 15

    def __post_init__(self) -> None:
        endless = self.longest in (None, math.inf)
        vars(self).update(
            spare=whole("spare", self.spare, most=10**6),
            longest=math.inf if endless else number("longest", self.longest, least=0),
        )

    def __str__(self) -> str:
        changed = {
            name: value for name, value in vars(self).items() if value != getattr(Ration, name)
        }
        return RATION + "".join(
            f":{name}={value}".removesuffix(".0") for name, value in changed.items()
        )


def ration_of(mechanism: object) -> Ration | None:
    """Return the `Ration` that `mechanism` is or names, or None if it is something else."""
    if not isinstance(mechanism, str):
        return mechanism if isinstance(mechanism, Ration) else None
    name, *options = mechanism.split(":")
    if name != RATION or is_reference(mechanism):
        return None  # "ration:advise" is a function in a user's module.
    try:
        given = dict(option.split("=") for option in options)
        spare, longest = int(given.pop("spare", Ration.spare)), given.pop("longest", Ration.longest)
        if given:
            raise ValueError(f"unknown options {list(given)}")
        minutes = None if longest in (None, "none") else float(longest)
    except ValueError:
        example = f"{RATION}:spare=1:longest=20"
        raise ValueError(f"ration's options must look like {example}, got {mechanism!r}") from None
    return Ration(spare, minutes)


@inline
def _mark(
    flights: np.ndarray,
    queues: np.ndarray,
    rates: np.ndarray,
    spare: int,
    longest: float,
    key: int,
    pushed: np.ndarray,
) -> None:
    """Write which flights go. They may be in any order."""
    for index in range(len(flights)):
        flight = flights[index]
        pushed[index] = not flight.blocked and flight.lateness + EPOCH_MINUTES > longest
    for runway in range(len(rates)):
        room = np.ceil(rates[runway] - queues[runway] - _ROUNDING) + spare
        for index in range(len(flights)):
            room -= pushed[index] & (flights[index].runway == runway)
        while room > 0:
            first, earliest = -1, np.inf
            for index in range(len(flights)):
                flight = flights[index]
                waits = (flight.runway == runway) & (not flight.blocked) & (not pushed[index])
                if waits & (flight.scheduled <= earliest) and (
                    flight.scheduled < earliest or uniform(key, index) > uniform(key, first)
                ):
                    first, earliest = index, flight.scheduled
            if first < 0:
                break
            pushed[first] = True
            room -= 1


@loop
def _advise(
    first: int,
    stop: int,
    state: State,
    rates: np.ndarray,
    epoch: int,
    spare: int,
    longest: float,
    pushed: np.ndarray,
) -> None:
    for airport in range(first, stop):
        if state.advice[airport]:
            continue
        prefetch_next(state, airport)
        flights = state.eligible[airport, : state.counts[airport]]
        key = epoch_key(state.keys[airport], TIES, epoch)
        _mark(flights, state.queues[airport], rates, spare, longest, key, pushed)
        for index in range(len(flights)):
            flight = flights[index]
            if not flight.blocked:
                state.recommended[airport, flight.airline, flight.slot] = pushed[index]
        state.advice[airport] = ADVISED


def advise_by_ration(ration: Ration, airports: Airports) -> None:
    """Advise every airport that has no advice yet."""
    state = airports.state
    given = state, airports.rates, airports.epoch, ration.spare, ration.longest

    def advise(first: int, stop: int) -> None:
        _advise(first, stop, *given, np.empty(state.eligible.shape[1], bool))  # type: ignore[arg-type]

    run_split(advise, airports.size, airports.threads)


def rationed(ration: Ration, game: Game, key: int) -> np.ndarray:
    """The flights of `game` that go, as a mask. `key` breaks ties."""
    flights, queues, rates, _ = game.arrays
    pushed = np.empty(len(flights), bool)
    _mark(flights, queues, rates, ration.spare, ration.longest, key, pushed)  # type: ignore[arg-type]
    return pushed
