"""Advising with a user's coordinator: game by game, or for all airports in one call."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from coordinators.adviser import Adviser
from coordinators.outlook.model import checked_outlook
from coordinators.plan import Plan, checked_plan
from coordinators.public_state import PublicState
from cvq_env import Epoch, Game
from cvq_env.airports import Airports, checked_bits, published_outlook
from cvq_env.dynamics import ADVISED, EQUILIBRIUM
from cvq_env.own_parts.importing import imported, name_of
from cvq_env.own_parts.per_airport import PerAirport, has_method
from cvq_env.own_parts.swapping import Visit
from cvq_env.support.validation import whole
from cvq_env.world import World


class ArrayCoordinator(Protocol):
    """A coordinator that advises every airport in one call.

    It may have the attributes `equilibrium`, which is the claim that makes `rational` airlines
    weigh its advice; `outlook`, an `Outlook` to publish; and `memory_size`, for `public.memory`.
    """

    def advise(self, public: PublicState) -> Any:
        """Return the pushes to advise as 0s and 1s, [airport, airline, slot]."""


OwnCoordinator = Callable[[Game], Any] | ArrayCoordinator | type


def is_own(coordinator: object) -> bool:
    """Whether `coordinator` is a user's function, object or class, as opposed to a name."""
    return callable(coordinator) or hasattr(coordinator, "advise")


def advises_all(part: Any) -> bool:
    """Whether `part` is asked through `advise(public)`, and not called with a `Game`.

    Some objects allow both: a `torch.nn.Module` can always be called, and a function of a `Game`
    may have a helper named `advise`. The names of their arguments then decide.
    """
    if not (callable(part) and has_method(part, "advise", "public")):
        return not callable(part)
    advise, call = (inspect.signature(each).parameters for each in (part.advise, part.__call__))
    return "game" not in {*advise, *call} and ("public" in advise or "args" in call)


def _public(epoch: Epoch) -> list[Epoch]:
    """An epoch without its shocks, and without the rewards that would reveal them."""
    return [dataclasses.replace(epoch, shocks={}, rewards={})]


class OwnAdviser(Adviser):
    """What `Airports` calls when an epoch opens, under a user's coordinator.

    Args:
        given: an `OwnCoordinator`, or its `module:name`.
        world: the world of the airports that it will advise.

    Attributes:
        in_searches: what `searched` made of it, once a search has begun.
    """

    def __init__(self, given: Any, world: World) -> None:
        super().__init__(imported(given) if isinstance(given, str) else given, world)
        self.calls = PerAirport(self.coordinator, "coordinator", advises_all)
        self.name, part = name_of(given), self.calls.first
        if not is_own(part):
            raise ValueError(
                f"coordinator {self.name!r} must be a function, got {part!r:.60}. It may also be "
                "an object with advise(public)"
            )
        self.compiled = self.calls.batched
        self.in_searches: OwnAdviser | None = None
        if self.compiled:
            if self.calls.observes:
                raise ValueError(
                    f"coordinator {self.name!r} has advise(public), so its observe would not be "
                    "called: read public.last_pushed and public.last_deviated instead"
                )
            self._memory_size = whole("memory_size", getattr(part, "memory_size", 0))
            self._outlook = checked_outlook(getattr(part, "outlook", None))
            if self._outlook is not None:
                self._outlook.check(world.cost_model, world.service_rates)

    def plan(self, airports: Airports, airport: int) -> Plan:
        """The plan from which an airport's current advice was drawn."""
        if not self.compiled:
            return self._plans[airport]
        game, state = airports.game(airport), airports.state
        return Plan.of(
            game,
            [(game.ids(airports.by_flight(airport, state.recommended)), 1.0)],
            equilibrium=bool(state.advice[airport] & EQUILIBRIUM),
            outlook=published_outlook(game, airports.eligible(airport)),
        )

    def _advise(self, airports: Airports) -> None:
        if self.compiled:
            return self._advise_all(airports)
        games = [airports.game(airport) for airport in range(airports.size)]

        def plan(part: Any, airport: int) -> Plan:
            return checked_plan(games[airport], part(games[airport]))

        plans = self._ask(airports, plan)
        for airport, (game, each) in enumerate(zip(games, plans, strict=True)):
            if later := game.with_outlook(each.outlook).outlook:
                airports.eligible(airport)["outlook"] = [later.get(f.id, 0) for f in game.flights]
            self._publish(airports, airport, game, each)

    def _advise_all(self, airports: Airports) -> None:
        public = PublicState(airports, self._memory_size)

        def advise(part: Any, _: int) -> None:
            bits = checked_bits(f"the advice of {self.name}", part.advise(public), public.shape)
            write_advice(airports, bits, bool(getattr(part, "equilibrium", False)))

        self._ask(airports, advise)

    def _ask(self, airports: Airports, visit: Visit) -> list[Any]:
        return self.calls.ask(airports, visit, _public)


def write_advice(airports: Airports, bits: np.ndarray, equilibrium: bool) -> None:
    """Advise the pushes `bits[airport, airline, slot]`. Empty slots are left out."""
    np.logical_and(bits, airports.occupied(), out=airports.state.recommended)
    airports.state.advice[:] = ADVISED | EQUILIBRIUM * equilibrium
