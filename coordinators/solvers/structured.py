"""The solvers that use the structure of a `CostModel`, behind the interface of `dense.Dense`."""

import functools

import numpy as np

from coordinators.limits import MOST_FLIGHTS, Deadline, refuse_above
from coordinators.solvers.central import central_room, first_come, mark_optimum, write_savings
from coordinators.solvers.column_generation.correlated import (
    Mixture,
    cheapest_correlated,
    pure_mixture,
)
from coordinators.solvers.column_generation.dominance import Viable, viable_options
from coordinators.solvers.column_generation.small import CROWD, small_optimum
from coordinators.solvers.options import OptionTables, checked_tables, draw_places, mark_flights
from coordinators.solvers.pure import Search, cheapest_pure
from coordinators.solvers.solution import TIE_BREAK, Solution
from cvq_env import Flight, Game


class Structured:
    """One game, with the key that breaks its ties. Margins are in the order of `game.airlines`.

    With `compiled`, HiGHS gets only the programmes that the compiled simplex method leaves.
    """

    def __init__(self, game: Game, key: int, compiled: bool = False) -> None:
        refuse_above(
            MOST_FLIGHTS, len(game.flights) - len(game.blocked), "flights to decide on", ""
        )
        self.arrays, self.key, self.compiled = game.arrays, key, compiled
        self.savings = np.empty(len(game.flights))
        if not write_savings(self.arrays, key, self.savings):
            raise ValueError("this game's costs overflow: check its lateness and cost_model")

    def central(self) -> np.ndarray:
        """The joint action of least system cost."""
        pushed = np.empty(len(self.savings), bool)
        room = central_room(len(pushed), len(self.arrays.rates))
        mark_optimum(self.arrays, self.savings, room, pushed)
        return pushed

    def pure(self, margins: np.ndarray, deadline: Deadline) -> Solution | None:
        """The cheapest pure equilibrium."""
        deadline.remaining()
        tables = checked_tables(self.arrays, margins, self.savings)
        search = cheapest_pure(self.arrays, tables, self.savings, deadline)
        if search.cost[0] == np.inf:
            return None
        return Solution(self._masks(tables, search.chosen[None]), np.ones(1))

    def correlated(self, margins: np.ndarray, deadline: Deadline) -> Solution | None:
        """The cheapest correlated equilibrium."""
        deadline.remaining()
        places = np.arange(len(margins))
        draw_places(self.key, places.copy(), np.empty(len(places)), places)
        tables = checked_tables(self.arrays, margins, self.savings, places)
        search = cheapest_pure(self.arrays, tables, self.savings, deadline)
        mixture = self._mixture(tables, search, deadline)
        if mixture is None:
            return None
        bound = absolute_bound(self.arrays.flights, mixture.lower_bound)
        return Solution(self._masks(tables, mixture.profiles), mixture.probabilities, bound)

    def _mixture(self, tables: OptionTables, search: Search, deadline: Deadline) -> Mixture | None:
        if len(self.savings) > CROWD:
            # Removing more options is far quicker, but may end at another equally cheap mixture.
            # So the default method takes from it only that no mixture beats the pure equilibrium.
            found = self._optimum(tables, search, viable_options(tables, swaps=True), deadline)
            if self.compiled or found is None or _is_pure_optimum(found, search):
                return found
        return self._optimum(tables, search, viable_options(tables), deadline)

    def _optimum(
        self, tables: OptionTables, search: Search, viable: Viable, deadline: Deadline
    ) -> Mixture | None:
        if len(viable.options) <= len(tables.airlines):
            return pure_mixture(search)
        if self.compiled:
            solved, mixture = small_optimum(tables, search, viable)
            if solved:
                return mixture
        return cheapest_correlated(tables, search, viable, deadline)

    def _masks(self, tables: OptionTables, profiles: np.ndarray) -> np.ndarray:
        masks = np.empty((len(profiles), len(self.savings)), bool)
        for profile, mask in zip(profiles, masks, strict=True):
            mark_flights(tables, profile, mask)
        return masks


def _is_pure_optimum(mixture: Mixture, search: Search) -> bool:
    return search.cost[0] < np.inf and np.array_equal(mixture.profiles, search.chosen[None])


def absolute_bound(flights: np.ndarray, bound: float) -> float:
    """A lower bound on the system cost, from one against holding all, with its ties broken."""
    size = np.maximum(np.abs(flights["own_held"]), flights["own_pushed"]).sum()
    noise = TIE_BREAK * (1 + float(size)) * len(flights)
    return float(flights["own_held"].sum()) + bound - noise


@functools.cache
def warm_up(method: str, compiled: bool = False) -> None:
    """Compile or load a method's kernels, which must not count against anyone's time limit."""
    # A small game whose best equilibrium is mixed, so that it reaches every kernel.
    flights = [Flight(f"F{index}", f"A{index % 3}", runway=index % 2) for index in range(8)]
    game = Game(flights, queues=(3, 4), cost_model="authors-code")
    for each in {False, compiled}:
        solver = Structured(game, 0, each)
        getattr(solver, method)(np.zeros(len(game.airlines)), Deadline())
    game.costs_of_mask(first_come(game.arrays.flights, solver.central(), 0))
