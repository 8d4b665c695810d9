"""Airlines that follow a rule. With no advice, complying means pushing every flight."""

from dataclasses import dataclass

import numpy as np

from agents.seats import Seats
from cvq_env.support.validation import number


class _Memoryless:
    """Marks an airline that decides from the current epoch alone."""

    memoryless = True


@dataclass(frozen=True)
class Compliant(_Memoryless):
    """Does as it is advised."""

    def act(self, seats: Seats) -> np.ndarray:
        """Return the advice of `seats`, [airport, seat, slot]."""
        return seats.default


@dataclass(frozen=True)
class Rational(_Memoryless):
    """Takes its best deviation when that pays, shock included, and otherwise complies.

    It counts the published outlook in the cost of holding a flight. With no advice it
    best-responds to the others pushing everything. It never asks for what would be refused.

    Args:
        always: whether it also weighs advice that claims no equilibrium. By default it follows
            such advice, as in the paper.
    """

    always: bool = False

    def act(self, seats: Seats) -> np.ndarray:
        """Return the best responses of `seats` in this epoch's game, [airport, seat, slot]."""
        weighs = seats.is_equilibrium | ~seats.has_recommendation | self.always
        if not weighs.any():
            return seats.default
        deviates = weighs & seats.deviations.pays(seats.shocks)
        return np.where(deviates[..., None], seats.deviations.action, seats.default)


@dataclass(frozen=True)
class FirstCome(_Memoryless):
    """Takes as many pushes as it is advised, and uses them on its earliest flights."""

    def act(self, seats: Seats) -> np.ndarray:
        """Return the actions of `seats`, [airport, seat, slot].

        Among equally late flights it prefers those advised, so it complies with `fcfs`.
        """
        granted = seats.default
        order = np.lexsort((~granted, -seats.view.lateness), axis=-1)
        return order.argsort(axis=-1) < granted.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class PushAll(_Memoryless):
    """Pushes every flight as soon as it is eligible."""

    def act(self, seats: Seats) -> np.ndarray:
        """Return the occupied slots of `seats`, [airport, seat, slot]."""
        return seats.occupied


@dataclass(frozen=True)
class Random(_Memoryless):
    """Pushes each flight with probability one half."""

    def act(self, seats: Seats) -> np.ndarray:
        """Return a fair coin for each flight of `seats`, [airport, seat, slot]."""
        return seats.occupied & (seats.uniforms(seats.world.slots) < 0.5)


@dataclass(frozen=True)
class Complies(_Memoryless):
    """Complies with the given probability in each epoch, and otherwise takes its best other action.

    Its deviation rate is therefore 1 - `probability`, whatever the advice, except that an
    allowance of 0 leaves it no other action.

    Args:
        probability: of complying, from 0 to 1.
    """

    probability: float

    def __post_init__(self) -> None:
        if not 0 <= number("probability", self.probability) <= 1:
            raise ValueError(f"probability must be from 0 to 1, got {self.probability!r}")

    def act(self, seats: Seats) -> np.ndarray:
        """Return the actions of `seats`, [airport, seat, slot], tossing one coin for each seat."""
        return np.where(
            seats.uniforms(1) < self.probability, seats.default, seats.deviations.action
        )
