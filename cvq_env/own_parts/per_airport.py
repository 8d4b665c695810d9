"""Calling a user's airline or coordinator so that it remembers each airport apart.

`PerAirport` calls `reset` and `observe` when they are due. Which object it calls is left to one
of three kinds, chosen once: `_OneForAll`, `_OneEach`, or for older programs `Swapping`.
"""

import copy
import inspect
import pickle
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cvq_env.airports import Airports
from cvq_env.epoch import Epoch
from cvq_env.own_parts.importing import instance_of, name_of
from cvq_env.own_parts.swapping import Swapping, Visit


class UncopyableError(ValueError):
    """An airline's memory cannot be copied into simulated futures."""


def has_method(part: Any, name: str, *arguments: str) -> bool:
    """Whether `part` has a method `name` that can be called with as many `arguments`."""
    try:
        inspect.signature(getattr(part, name)).bind(*arguments)
    except (AttributeError, TypeError, ValueError):
        return False
    return True


class _OneForAll:
    """One object serves every airport: it remembers nothing, or tells the airports apart itself."""

    def __init__(self, part: Any) -> None:
        self._part = part

    def prepare(self, count: int, starting: bool) -> None:
        pass

    def each(self, count: int, visit: Visit) -> list[Any]:
        return [visit(self._part, airport) for airport in range(count)]

    def branch(self, airports: np.ndarray) -> "_OneForAll":
        return self


class _OneEach:
    """Each airport has an object of a class, made anew each episode unless it `resets`."""

    def __init__(self, make: type, resets: bool, unused: list[Any]) -> None:
        self._make, self._resets, self._unused = make, resets, unused
        self._made: list[Any] = []

    def prepare(self, count: int, starting: bool) -> None:
        kept = self._unused or ([] if starting and not self._resets else self._made[:count])
        self._made, self._unused = kept + [self._make() for _ in range(count - len(kept))], []

    def each(self, count: int, visit: Visit) -> list[Any]:
        return [visit(self._made[airport], airport) for airport in range(count)]

    def branch(self, airports: np.ndarray, how: Callable[[Any], Any] = copy.deepcopy) -> "_OneEach":
        other = _OneEach(self._make, self._resets, [])
        other._made = [copied(self._made[airport], how) for airport in airports if self._made]
        return other


class PerAirport:
    """A user's part, with what it remembers of each airport.

    Args:
        given: a function, an object, or a class that takes no arguments.
        role: "airline" or "coordinator", for messages.
        is_batched: tells from an object whether it answers for all airports in one call.

    Attributes:
        first: `given`, or the first object of that class.
    """

    def __init__(self, given: Any, role: str, is_batched: Callable[[Any], bool]) -> None:
        self.given, self.first = given, instance_of(role, given)
        label = f"the {role} {name_of(given)}"
        self.batched = is_batched(self.first)
        self.memoryless = bool(getattr(self.first, "memoryless", False))
        self.resets = _has_hook(self.first, label, "reset")
        self.observes = _has_hook(self.first, label, "observe", "epoch")
        self._unobserved: int | None = None  # the epoch that it last decided
        self._kind: _OneForAll | _OneEach | Swapping
        if isinstance(given, type) and not self.memoryless:
            self._kind = _OneEach(given, self.resets, [self.first])
        elif self.memoryless or self.batched:
            self._kind = _OneForAll(self.first)
        else:
            self._kind = Swapping(self.first, label)

    @property
    def swaps(self) -> bool:
        """Whether one function or object, which may remember, is asked about each airport."""
        return isinstance(self._kind, Swapping)

    def ask(
        self,
        airports: Airports,
        visit: Visit,
        shown: Callable[[Epoch], Iterable[Epoch]] = lambda epoch: (),
    ) -> list[Any]:
        """Return each airport's answer, after `observe` and `reset`. A batched part gives one."""
        self.observe(airports, shown)
        starting, count = airports.epoch == 0, 1 if self.batched else airports.size
        self._kind.prepare(count, starting)
        self._unobserved = airports.epoch
        airports.keeps_last |= self.observes

        def visit_after_reset(part: Any, airport: int) -> Any:
            part.reset()
            return visit(part, airport)

        return self._kind.each(count, visit_after_reset if starting and self.resets else visit)

    def observe(self, airports: Airports, shown: Callable[[Epoch], Iterable[Epoch]]) -> None:
        """Show the part the epoch that it last decided, as `shown` censors it, if that is over."""
        last = airports.last

        def tell(part: Any, airport: int) -> None:
            assert last is not None
            for epoch in shown(last.epoch(airport)):
                part.observe(epoch)

        if self.observes and last is not None and last.before.epoch == self._unobserved:
            self._unobserved = None
            self._kind.each(airports.size, tell)

    def branch(self, airports: np.ndarray) -> "PerAirport":
        """Return a part that remembers what this one does at the airports with these indices."""
        other = copy.copy(self)
        if self.batched and isinstance(self._kind, _OneEach):
            # Branches share its one object, since `seats.memory` is all that can follow them.
            other._kind = self._kind.branch(np.zeros(1, int), lambda part: part)
        else:
            other._kind = self._kind.branch(airports)
        return other


def _has_hook(part: Any, label: str, name: str, *arguments: str) -> bool:
    """`has_method`, with a warning if the method is there but takes other arguments."""
    if not (found := has_method(part, name, *arguments)) and callable(getattr(part, name, None)):
        warnings.warn(
            f"{label} has a method {name} that is never called, because it cannot be called as "
            f"{name}({', '.join(arguments)}). Change its arguments, or rename it",
            stacklevel=1,
        )
    return found


def copied(part: Any, how: Callable[[Any], Any]) -> Any:
    """Return the copy that `how` makes of a user's part, or raise `UncopyableError`."""
    try:
        return how(part)
    except (TypeError, RuntimeError, pickle.PickleError) as error:
        raise UncopyableError(
            f"a search must copy the airlines, and cannot ({error}). If they remember nothing "
            "from one epoch to the next, give them the attribute memoryless = True"
        ) from error
