"""How a `Lineup` calls a user's airlines, and keeps what they remember of each airport."""

import copy
import dataclasses
from collections.abc import Iterator, Set
from typing import Any

import numpy as np

from agents.seats import Airline, Seats, Turn
from cvq_env import Epoch
from cvq_env.airports import checked_bits
from cvq_env.own_parts.importing import name_of
from cvq_env.own_parts.per_airport import PerAirport, UncopyableError, has_method
from cvq_env.own_parts.variables import changes, restore, variables_of


def actions_of(airline: Airline, seats: Seats) -> np.ndarray:
    """Return `airline.act(seats)` as booleans, or raise `ValueError`."""
    return checked_bits(f"the actions of {type(airline).__name__}", airline.act(seats), seats.shape)


def _private(epoch: Epoch, seats: Seats) -> Iterator[Epoch]:
    """Each seat's record of an epoch. Another's deviation or refusal would reveal its advice."""
    for agent in seats.agents:
        own = {flight.id for flight in epoch.game.flights_of(agent)}
        yield dataclasses.replace(
            epoch,
            recommended=None if epoch.recommended is None else epoch.recommended & own,
            deviated=epoch.deviated & {agent},
            refused=epoch.refused & own,
            shocks={agent: epoch.shocks[agent]},
            costs={agent: epoch.costs[agent]},
            rewards={agent: epoch.rewards[agent]},
        )


def _action(turn: Turn, answer: Any) -> np.ndarray:
    """The ids of the flights to push, or one bit per slot, as checked bits."""
    slots = turn.view.layout.slots
    listed = isinstance(answer, list | tuple | np.ndarray) and all(
        isinstance(item, str) for item in answer
    )
    if listed or isinstance(answer, Set):
        own = [flight.id for flight in turn.flights]
        if unknown := set(answer) - set(own):
            raise ValueError(
                f"{turn.agent!r} can push the flights with ids {own}, got {unknown.pop()!r}"
            )
        answer = [flight_id in answer for flight_id in own] + [False] * (slots - len(own))
    try:
        return checked_bits(f"the action of {turn.agent!r}", answer, (slots,))
    except ValueError as error:
        raise ValueError(f"{error}. It may also be a set of flight ids") from None


def _is_batched(part: Any) -> bool:
    return hasattr(part, "act") and not has_method(part, "observe", "epoch")


def player_of(given: Any) -> Any:
    """Return a function, object or class as one lineup calls it, with any memory that it needs."""
    calls = PerAirport(given, "airline", _is_batched)
    if not (callable(calls.first) or hasattr(calls.first, "act")):
        raise ValueError(f"airline {name_of(given)!r} needs act(seats) or __call__(turn)")
    if not calls.batched:
        return Scripted(calls)
    return calls.first if calls.memoryless and not calls.resets else ArrayAirline(calls)


class Scripted:
    """A function of a `Turn`, or an array airline with `observe`: asked airport by airport."""

    def __init__(self, calls: PerAirport) -> None:
        self.calls, self.given = calls, calls.given
        self.memoryless = calls.memoryless and not calls.observes

    def act(self, seats: Seats) -> np.ndarray:
        """Return the actions of `seats`, [airport, seat, slot]."""

        def decide(part: Any, airport: int) -> Any:
            if not hasattr(part, "act"):
                return [_action(turn, part(turn)) for turn in seats.turns(airport)]
            alone = seats.airports.branch(np.array([airport]))
            return actions_of(part, Seats(alone, seats.indices, seats.adviser))[0]

        return np.array(self.calls.ask(seats.airports, decide, lambda e: _private(e, seats)))

    def observe(self, seats: Seats) -> None:
        """Show it the epoch that `seats` have just played."""
        self.calls.observe(seats.airports, lambda epoch: _private(epoch, seats))

    def branch(self, airports: np.ndarray) -> "Scripted":
        """Return it with the memory of the airports that have these indices."""
        return Scripted(self.calls.branch(airports))


class ArrayAirline:
    """An airline that decides for all airports at once, with its `Seats.memory` and `reset`."""

    def __init__(self, calls: PerAirport) -> None:
        self.calls, self.given = calls, calls.given
        self.memoryless, self._is_branch = calls.memoryless, False
        self._epoch, self._size = -1, 0
        self._before: dict[str, Any] = {}  # that epoch, which may be decided again
        self._after: dict[str, Any] = {}

    def act(self, seats: Seats) -> np.ndarray:
        """Return the actions of `seats`, [airport, seat, slot]."""
        epoch, self._size = seats.airports.epoch, seats.airports.size
        if epoch == 0 or epoch != self._epoch:
            self._before = self._after if epoch else {}
        self._epoch, self._after = epoch, dict(self._before)
        seats.memory = self._after
        return self.calls.ask(seats.airports, lambda part, _: self._decide(part, seats))[0]

    def _decide(self, part: Airline, seats: Seats) -> np.ndarray:
        # A branch shares the real airline's object, and so must leave it as it was.
        watched = variables_of(part) if self._is_branch and not self.memoryless else {}
        actions = actions_of(part, seats)
        if changed := changes(watched):
            restore(watched[place] for place in changed)
            raise self._cannot_branch()
        return actions

    def branch(self, airports: np.ndarray) -> "ArrayAirline":
        """Return it with the memory of the airports that have these indices."""
        if not all(
            isinstance(v, np.ndarray) and len(v) == self._size for v in self._after.values()
        ):
            raise self._cannot_branch()
        other = copy.copy(self)
        other.calls, other._is_branch = self.calls.branch(airports), True
        other._size = len(airports)
        other._before = {name: array[airports] for name, array in self._before.items()}
        other._after = {name: array[airports] for name, array in self._after.items()}
        return other

    def _cannot_branch(self) -> ValueError:
        return UncopyableError(
            f"the memory of {name_of(self.given)} cannot be copied into simulated futures. "
            "Keep it in seats.memory as NumPy arrays by airport, or for ObservationPolicy return "
            "the state as one array by row. If it only keeps a log, set memoryless = True"
        )
