"""The record of one decided epoch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cvq_env.costs import constants_of
from cvq_env.game import Game


@dataclass(frozen=True)
class Epoch:
    """What was advised, done and paid in one epoch.

    Attributes:
        index: the epoch's number, from 0.
        game: the game that was decided.
        recommended: the ids of the flights advised to push; None with no coordinator.
        equilibrium: whether the advice claimed to be an equilibrium's.
        fell_back: whether the coordinator had no plan of its own.
        shocks, costs, rewards: by agent, with every agent in the agents' order.
        pushed: the ids of the flights that were pushed.
        deviated: the agents that left their advice.
        system_cost: the plain sum of all flights' costs.
        outlook: by flight id, what a far-sighted coordinator expected holding it to cost later.
        punishing: whether a trigger gave its punishment's advice, after an earlier deviation.
        enforced: whether each airline could push only as many flights as it was advised to.
        refused: the ids of the flights that airlines asked to push beyond that, and had to hold.
    """

    index: int
    game: Game
    recommended: frozenset[str] | None
    equilibrium: bool
    fell_back: bool
    shocks: Mapping[str, float]
    pushed: frozenset[str]
    deviated: frozenset[str]
    system_cost: float
    costs: Mapping[str, float]
    rewards: Mapping[str, float]
    outlook: Mapping[str, float] = field(default_factory=dict)
    punishing: bool = False
    enforced: bool = False
    refused: frozenset[str] = frozenset()

    def deviation_effects(self, airline: str) -> dict[str, float]:
        """What `airline`'s deviation changed in each airline's cost, before its shock.

        The comparison is with its complying while the others act as they did.
        """
        if airline not in self.deviated or self.recommended is None:
            return dict.fromkeys(self.costs, 0.0)
        own = {flight.id for flight in self.game.flights_of(airline)}
        complying = self.game.airline_costs((self.pushed - own) | (self.recommended & own))
        return {name: cost - complying.get(name, 0.0) for name, cost in self.costs.items()}

    def outlook_saving(self, airline: str) -> float:
        """What the outlook expects `airline`'s deviation to save it after this epoch.

        A flight pushed against advice saves its outlook, and one held against advice adds it, each
        weighted by its class. It is 0 under myopic advice.
        """
        if not self.outlook or self.recommended is None:
            return 0.0
        constants = constants_of(self.game.cost_model)
        return sum(
            getattr(constants, flight.aircraft_class)
            * self.outlook.get(flight.id, 0.0)
            * ((flight.id in self.pushed) - (flight.id in self.recommended))
            for flight in self.game.flights_of(airline)
        )
