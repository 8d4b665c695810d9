"""Asking a user's coordinator about the games that a search imagines.

A search asks in any order, so the advice must depend only on the game and `PublicState.memory`.
That is checked by behaviour. Before the first search, a few episodes are played as usual, and
their epochs are asked about again in another order. During a search, some are asked about twice.
"""

import numpy as np

from coordinators.own import OwnAdviser
from cvq_env.airports import Airports
from cvq_env.own_parts.swapping import Visit
from cvq_env.world import World

_MOST_EPISODES, _EPOCHS_PLAYED = 16, 256  # The second limits a coordinator that is not batched.
_ASKED_TWICE_EVERY = 16


def searched(adviser: OwnAdviser, world: World) -> OwnAdviser:
    """Return the adviser that searches use in place of `adviser`, or raise `ValueError`."""
    if adviser.in_searches is None:
        adviser.in_searches = _Searched(adviser, world)
    return adviser.in_searches


class _Searched(OwnAdviser):
    """Asks one object about every imagined game, once that has given the advice of real play."""

    def __init__(self, real: OwnAdviser, world: World) -> None:
        super().__init__(real.coordinator, world)
        self.name, self.enforce = real.name, real.enforce
        self._imagining, self._asked = False, 0
        if self.calls.observes and not self.calls.memoryless:
            raise self._refusal("has observe, which is not called for imagined games")
        rng = np.random.default_rng(0)
        played = self._played(world, rng)
        self._imagining = True
        for index in rng.permutation(len(played)):
            unadvised, advised = played[index]
            rows = np.arange(advised.size)
            rows = np.concatenate([rows[::-1], rows[: advised.size // 2]])
            self._check(unadvised.branch(rows), advised.branch(rows))

    def __call__(self, airports: Airports) -> None:
        """Advise imagined airports."""
        self._asked += 1
        twice = self._asked % _ASKED_TWICE_EVERY == 0
        unadvised = _copy_of(airports) if twice else None
        super().__call__(airports)
        if unadvised is not None:
            self._check(unadvised, airports)

    def _ask(self, airports: Airports, visit: Visit) -> list[object]:
        if not self._imagining:
            return super()._ask(airports, visit)
        return [visit(self.calls.first, at) for at in range(1 if self.compiled else airports.size)]

    def _played(self, world: World, rng: np.random.Generator) -> list[tuple[Airports, Airports]]:
        """Each epoch of a few episodes, before and after its advice. Later ones deviate more."""
        count = _MOST_EPISODES if self.compiled else _EPOCHS_PLAYED // world.epochs
        starts, played = Airports(world, int(np.clip(count, 2, _MOST_EPISODES))), []
        starts.reset(0)
        rows = np.arange(starts.size)
        for some in [rows] if self.compiled else rows[:, None]:
            airports, deviation = starts.branch(some), some[:, None, None] / starts.size / 2
            while not airports.finished:
                unadvised = _copy_of(airports)
                super().__call__(airports)
                played.append((unadvised, _copy_of(airports)))
                flips = rng.random(airports.action_shape) < deviation
                airports.step(airports.state.recommended ^ flips)
        return played

    def _check(self, unadvised: Airports, advised: Airports) -> None:
        """Refuse the coordinator unless it advises `unadvised` as it did `advised`."""
        try:
            super().__call__(unadvised)
        except Exception as error:  # It has answered this before, so its memory is the cause.
            raise self._refusal(f"raised {error!r} when asked again about a game") from None
        new, old = unadvised.state, advised.state
        if not (
            np.array_equal(new.recommended, old.recommended)
            and np.array_equal(new.advice, old.advice)
            and _close(new.memory, old.memory)
            and _close(*map(_outlooks, (unadvised, advised)))
        ):
            raise self._refusal("gave other advice when asked again about the same game")

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"the coordinator {self.name} remembers earlier games or draws at random, so it cannot "
            f"be searched: it {reason}. It must keep no state of its own: write it with "
            "advise(public), and keep what it remembers in public.memory. To draw at random, write "
            "a function that returns a mixed Plan"
        )


def _copy_of(airports: Airports) -> Airports:
    return airports.branch(np.arange(airports.size))


def _outlooks(airports: Airports) -> np.ndarray:
    counts = airports.state.counts[:, None]
    used = np.arange(counts.max()) < counts
    return airports.state.eligible["outlook"][:, : used.shape[1]][used]


def _close(first: np.ndarray, second: np.ndarray) -> bool:
    """A network rounds otherwise in a batch of another size."""
    return np.allclose(first, second, rtol=1e-3, atol=1e-4, equal_nan=True)
