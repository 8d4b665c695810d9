"""Keeping the airports of a batch apart for one function or object that remembers.

This is only for programs that rely on it: new ones give a class, or set `memoryless`. The part
cannot simply be copied, because it may be keeping a log for its owner. Instead, the variables that
it changes are swapped between calls, so that each airport has its own. It is then called once more
on its real variables, for the log.
"""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from cvq_env.own_parts.variables import Variables, changes, holds_iterator, restore, variables_of

Visit = Callable[[Any, int], Any]
"""Calls a part about the airport with this index, and returns its answer."""

_MOST_ITEMS = 20_000  # in a container that is swapped
_SWAPPED = "so they are swapped for each airport and it is called twice for each decision"


class Swapping:
    """Gives each airport its own values of the variables that `part` changes.

    Args:
        part: a user's function or object.
        label: its role and name, for warnings.
    """

    def __init__(self, part: Any, label: str) -> None:
        self._part, self._label, self._is_branch = part, label, False
        self._lost_history = False  # whether the airports' values may be wrong
        self._mixes = False  # whether it has answered otherwise on its real variables
        self._warned: set[str] = set()
        self._own: list[Variables] = []  # by airport
        self._initial: Variables = {}  # what each episode starts from, where that has changed
        self._real: Variables = {}  # the same variables, as the part's owner sees them

    def __getstate__(self) -> dict[str, Any]:
        # A copy cannot take a module's globals along. It warns if it then lacks a memory.
        return vars(self) | {"_own": [], "_initial": {}, "_real": {}}

    def prepare(self, count: int, starting: bool) -> None:
        """Get ready for an epoch of `count` airports."""
        if starting or len(self._own) != count:
            self._own, self._lost_history = [{} for _ in range(count)], not starting
        if starting and self._is_needed(count) and holds_iterator(variables_of(self._part)):
            self._warn_of_mixing("one is an iterator, which cannot be kept for each airport")

    def each(self, count: int, visit: Visit) -> list[Any]:
        """Visit each airport with its own variables. If any changed, visit all with the real."""
        if not self._is_needed(count):
            return [visit(self._part, 0)]
        for place in changes(self._real):  # What the owner has set holds for every airport.
            del self._real[place], self._initial[place]
            self._lost_history |= any(self._own)
            self._own = [{p: v for p, v in own.items() if p != place} for own in self._own]
        restore(self._initial.values())
        every = variables_of(self._part)
        large = {place: each for place, each in every.items() if each.size > _MOST_ITEMS}
        start = {place: each for place, each in every.items() if place not in large}
        answers, changed = [], False
        try:
            for airport, own in enumerate(self._own):
                restore(own.values())
                try:
                    answers.append(visit(self._part, airport))
                finally:
                    new = changes(start)
                    if changes(own) or new.keys() - own.keys():
                        changed, reached = True, variables_of(self._part)
                        made = {place: reached[place] for place in reached.keys() - every.keys()}
                        self._own[airport] = new | made
                    restore(start[place] for place in new)
        finally:
            restore(self._real.values())
        if changes(large):
            self._warn_of_mixing("one is too large to keep for each airport")
        if changed:
            self._warn(_SWAPPED)
        if changed and not self._is_branch:
            self._visit_again(visit, answers, start)
        if self._lost_history and self._mixes:
            self._warn_of_mixing("it was changed, copied or first used in mid-episode")
        return answers

    def branch(self, airports: np.ndarray) -> "Swapping":
        """Return a copy for the airports with these indices, which keeps no log."""
        other = object.__new__(Swapping)
        vars(other).update(vars(self))
        other._is_branch, other._initial, other._real = True, dict(self._initial), dict(self._real)
        other._own = [self._own[airport] for airport in airports if self._own]
        return other

    def _is_needed(self, count: int) -> bool:
        return count > 1 or self._is_branch

    def _visit_again(self, visit: Visit, answers: list[Any], start: Variables) -> None:
        for airport, answer in enumerate(answers):
            same = False
            with contextlib.suppress(Exception):  # Mixed memories may make no sense to it.
                same = np.array_equal(visit(self._part, airport), answer)
            self._mixes |= not same
        self._initial |= {place: start[place] for place in changes(start)}
        self._real = self._initial | changes(self._initial)

    def _warn_of_mixing(self, reason: str) -> None:
        self._warn(f"and {reason}, so it may mix the airports up")

    def _warn(self, effect: str) -> None:
        if effect not in self._warned:
            self._warned.add(effect)
            warnings.warn(
                f"{self._label} changes variables that all the airports of this batch share, "
                f"{effect}. Give a class instead, which is made once for each airport, or if it "
                "only keeps a log or a cache, set memoryless = True",
                stacklevel=1,
            )
