"""What a deviation gained its airline, and what it cost the others."""

from collections.abc import Mapping
from dataclasses import dataclass

from cvq_env import Epoch


@dataclass(frozen=True)
class Deviation:
    """A deviation, measured in its epoch against complying while the others act as they did.

    Attributes:
        airline: the one that deviated.
        pushed: the flights that it pushed although it was advised to hold them.
        held: the flights that it held although it was advised to push them.
        saving: the fall in its own cost.
        shock: its shock in that epoch.
        paid: the rise in each other airline's cost, where there is a change.
        outlook_saving: what the outlook expects it to save later. It is never part of a reward.
    """

    airline: str
    pushed: tuple[str, ...]
    held: tuple[str, ...]
    saving: float
    shock: float
    paid: Mapping[str, float]
    outlook_saving: float = 0.0

    @property
    def gain(self) -> float:
        """The rise in the airline's reward."""
        return self.saving + self.shock

    @property
    def expected_gain(self) -> float:
        """`gain` with the outlook's part, which is what the `rational` airline weighs."""
        return self.gain + self.outlook_saving

    @property
    def others_paid(self) -> float:
        """The rise in all the other airlines' costs together."""
        return sum(self.paid.values())


def deviations_in(epoch: Epoch) -> list[Deviation]:
    """Return a `Deviation` for each airline that deviated in `epoch`, in the agents' order."""
    found, advised = [], epoch.recommended or frozenset()
    for airline in (name for name in epoch.costs if name in epoch.deviated):
        own = [flight.id for flight in epoch.game.flights_of(airline)]
        # Rounding takes out what is left of subtracting two equal sums.
        effects = {name: round(rise, 9) for name, rise in epoch.deviation_effects(airline).items()}
        found.append(
            Deviation(
                airline=airline,
                pushed=tuple(id_ for id_ in own if id_ in epoch.pushed and id_ not in advised),
                held=tuple(id_ for id_ in own if id_ in advised and id_ not in epoch.pushed),
                saving=-effects.pop(airline),
                shock=epoch.shocks[airline],
                paid={name: rise for name, rise in effects.items() if rise},
                outlook_saving=round(epoch.outlook_saving(airline), 9),
            )
        )
    return found
