"""What stops a solver: the size of a game, and the clock."""

from dataclasses import dataclass
from time import perf_counter

MOST_FLIGHTS = 5_000
MOST_TOTALS = 10_000_000
MOST_OPTIONS = 5_000_000


class GameTooLarge(ValueError):
    """The game is past a solver's size. All but the last are checked before tables are allocated.

    - Every solver: 5,000 flights that can be pushed.
    - "rr-ccce", "rr-nominal" and "full-ccce": 10,000,000 totals, which is the product over the
      runways of (flights + 1). Also 5,000,000 classes of subsets over all airlines, which with a
      negative margin are counted by aircraft class too.
    - The dense solver: 16 flights, and 10,000,000 coefficients.
    - "full-ccce": 5,000,000 generated coefficients.
    """


class OutOfTime(Exception):
    """The time limit passed inside a solver. `Coordinator` turns this into a fallback."""


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock."""

    end: float = float("inf")

    @staticmethod
    def after(seconds: float) -> "Deadline":
        """The deadline that many seconds from now."""
        return Deadline(perf_counter() + seconds)

    def remaining(self) -> float:
        """The seconds left. Raises `OutOfTime` when there are none."""
        left = self.end - perf_counter()
        if left <= 0:
            raise OutOfTime
        return left


NEVER = Deadline()


def refuse_above(limit: int, size: float, what: str, remedy: str) -> None:
    """Raise `GameTooLarge` if `size`, a count of `what`, is above `limit`."""
    if size > limit:
        count = f"{size:,.0f}" if size < 1e15 else "over 10^15"
        raise GameTooLarge(f"this game has {count} {what}; the limit is {limit:,}. {remedy}")
