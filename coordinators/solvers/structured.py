"""The solvers that use the structure of a `CostModel`, behind the interface of `dense.Dense`."""

import functools

import numpy as np

from coordinators.limits import MOST_FLIGHTS, Deadline, refuse_above
from coordinators.solvers.central import central_optimum, first_come, system_savings
from coordinators.solvers.column_generation.correlated import cheapest_correlated
from coordinators.solvers.options import checked_tables, flights_in
from coordinators.solvers.pure import cheapest_pure
from coordinators.solvers.solution import TIE_BREAK, Solution
from cvq_env import Flight, Game, streams


class Structured:
    """One game, with the key that breaks its ties. Margins are in the order of `game.airlines`."""

    def __init__(self, game: Game, key: int) -> None:
        refuse_above(
            MOST_FLIGHTS, len(game.flights) - len(game.blocked), "flights to decide on", ""
        )
        self.arrays, self.key = game.arrays, key
        self.savings = system_savings(self.arrays, key)
        if not np.isfinite(self.savings).all():
            raise ValueError("this game's costs overflow: check its lateness and cost_model")

    def central(self) -> np.ndarray:
        """The joint action of least system cost."""
        return central_optimum(self.arrays, self.savings)

    def pure(self, margins: np.ndarray, deadline: Deadline) -> Solution | None:
        """The cheapest pure equilibrium."""
        deadline.remaining()
        tables = checked_tables(self.arrays, margins, self.savings)
        search = cheapest_pure(self.arrays, tables, self.savings, deadline)
        if search.cost[0] == np.inf:
            return None
        return Solution.certain(flights_in(tables, search.chosen, len(self.savings)))

    def correlated(self, margins: np.ndarray, deadline: Deadline) -> Solution | None:
        """The cheapest correlated equilibrium."""
        deadline.remaining()
        # The simplex method settles ties by position, so the airlines' positions are drawn.
        order = np.argsort(streams.uniforms(np.array([self.key]), 0, 0, len(margins))[0])
        flights = self.arrays.flights.copy()
        flights["airline"] = np.argsort(order)[flights["airline"]]
        arrays = self.arrays._replace(flights=flights)
        tables = checked_tables(arrays, margins[order], self.savings)
        search = cheapest_pure(arrays, tables, self.savings, deadline)
        mixture = cheapest_correlated(tables, search, deadline)
        if mixture is None:
            return None
        masks = np.array(
            [flights_in(tables, profile, len(flights)) for profile in mixture.profiles]
        )
        all_held = float(flights["own_held"].sum())
        size = np.maximum(np.abs(flights["own_held"]), flights["own_pushed"]).sum()
        noise = TIE_BREAK * (1 + float(size)) * len(flights)
        return Solution(masks, mixture.probabilities, all_held + mixture.lower_bound - noise)


@functools.cache
def warm_up(method: str) -> None:
    """Compile or load a method's kernels, which must not count against anyone's time limit."""
    # A small game whose best equilibrium is mixed, so that it reaches every kernel.
    flights = [Flight(f"F{index}", f"A{index % 3}", runway=index % 2) for index in range(8)]
    game = Game(flights, queues=(3, 4), cost_model="authors-code")
    solver = Structured(game, 0)
    getattr(solver, method)(np.zeros(len(game.airlines)), Deadline())
    game.costs_of_mask(first_come(game.arrays.flights, solver.central(), 0))
