"""The record of one decided epoch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cvq_env.game import Game


@dataclass(frozen=True)
class Epoch:
    """What was advised, done and paid. The mappings have every agent, in the agents' order."""

    index: int
    game: Game
    recommended: frozenset[str] | None  # None with no coordinator
    equilibrium: bool  # whether the advice claimed to be an equilibrium's
    fell_back: bool
    shocks: Mapping[str, float]
    pushed: frozenset[str]
    deviated: frozenset[str]
    system_cost: float
    costs: Mapping[str, float]
    rewards: Mapping[str, float]
    # By flight id, what a far-sighted coordinator expected holding the flight to cost later.
    outlook: Mapping[str, float] = field(default_factory=dict)

    def deviation_effects(self, airline: str) -> dict[str, float]:
        """What `airline`'s deviation changed in each airline's cost, before its shock.

        The comparison is with its complying while the others act as they did.
        """
        if airline not in self.deviated or self.recommended is None:
            return dict.fromkeys(self.costs, 0.0)
        own = {flight.id for flight in self.game.flights_of(airline)}
        complying = self.game.airline_costs((self.pushed - own) | (self.recommended & own))
        return {name: cost - complying.get(name, 0.0) for name, cost in self.costs.items()}
