"""How much work a search does, counted from the games that it solves and not from a clock.

Work is in nominal microseconds: rough fits to one core's times. Because it is counted, a search
that is sized by it gives the same result on every machine.
"""

import math

import numpy as np

from agents.lineup import Lineup
from agents.own_airlines import Scripted
from agents.search.branches import advise
from coordinators.adviser import Adviser
from coordinators.mechanisms import Coordinator, Rule
from coordinators.solvers.dense import MOST_DENSE_FLIGHTS
from coordinators.trigger import TriggerAdviser
from cvq_env import CostModel
from cvq_env.airports import Airports
from cvq_env.world import World

# One step of a batch, whatever its size.
BATCH_STEP = 250.0
# Building one `Game` and passing it to Python code.
PYTHON_GAME = 200.0
# One airport's share of an array coordinator's call.
_ARRAY_GAME = 5.0
# One seat's share of an array airline's call.
_ARRAY_SEAT = 1.0
# `alpha="auto"` solves each game about this many times.
_AUTO_SOLVES = 10


def is_compiled(adviser: Adviser | None, world: World) -> bool:
    """Whether the costs and the advice, if there is any, are worked out in compiled code."""
    return isinstance(world.cost_model, CostModel) and (adviser is None or adviser.compiled)


def _solving(adviser: Adviser | None, world: World, flights: np.ndarray) -> np.ndarray:
    """The work of advising on games with these numbers of flights."""
    if adviser is None:
        return 0.0 * flights
    if isinstance(adviser, TriggerAdviser):  # Searches spend most of their time in punishment.
        return np.maximum(*(_own(each, world, flights) for each in (adviser, adviser.punisher)))
    return _own(adviser, world, flights)


def _own(adviser: Adviser, world: World, flights: np.ndarray) -> np.ndarray:
    """The same, for the adviser's own coordinator."""
    coordinator = adviser.coordinator
    if not isinstance(coordinator, Coordinator):
        return np.full(len(flights), _ARRAY_GAME if adviser.compiled else 3 * PYTHON_GAME)
    if coordinator.ration is not None:
        return 1 + 0.2 * flights
    compiled, kind = is_compiled(adviser, world), coordinator.kind
    if coordinator.method == "dense" or not isinstance(world.cost_model, CostModel):
        work = 30 * 2.0 ** np.minimum(flights, MOST_DENSE_FLIGHTS)
        work = work * 2 + 2000 if kind.rule == Rule.CORRELATED else work
    elif kind.rule == Rule.CORRELATED:
        work = (15 if compiled else 300) * np.exp(np.minimum(flights, 90) / (5 if compiled else 7))
    else:
        work = 2 + 0.03 * flights**2.6 if kind.seeks_equilibrium else 1 + 0.2 * flights
    if kind.has_margin and not isinstance(coordinator.alpha, float):
        work = _AUTO_SOLVES * (work + PYTHON_GAME)
    return work if compiled else work + 2 * PYTHON_GAME


class Meter:
    """Stands in for an adviser, and adds up the work of all the airports that it advises."""

    def __init__(self, adviser: Adviser | None, world: World) -> None:
        self.adviser, self._world = adviser, world
        # Stepping one branch. Each has room for all its episode's flights, which takes time too.
        self.step = 3.0 if isinstance(world.cost_model, CostModel) else PYTHON_GAME
        self.work = 0.0
        self.limit = math.inf  # of `work`, for `affordable`
        self.slowness = 1.0  # of a user's own code, against what is assumed here

    def __copy__(self) -> "Meter":
        return self  # Its copies count together.

    def __call__(self, airports: Airports) -> None:
        """Advise `airports`, and count that and the step which led to them."""
        solving = _solving(self.adviser, self._world, airports.state.counts).sum()
        self.add(BATCH_STEP + self.step * airports.size + solving)
        advise(airports, self.adviser)

    def affordable(self, counts: np.ndarray, epochs: int) -> int:
        """How many of the games with `counts` flights to solve, if the rest must last `epochs`."""
        work = self.slowness * (_solving(self.adviser, self._world, counts) + self.step)
        return max(1, int(np.searchsorted(np.cumsum(work), (self.limit - self.work) / epochs)))

    def add(self, work: float) -> None:
        """Count some more work."""
        self.work += self.slowness * work


class MeteredPlayers:
    """Stands in for a lineup, and adds the work of its decisions to a `Meter`."""

    def __init__(self, lineup: Lineup, meter: Meter) -> None:
        self._lineup, self._meter = lineup, meter

    def actions(self, airports: Airports) -> np.ndarray:
        """Return the lineup's joint action, [airport, airline, slot]."""
        for airline, indices in self._lineup.groups:
            by_game = PYTHON_GAME if isinstance(airline, Scripted) else _ARRAY_SEAT
            self._meter.add(by_game * airports.size * len(indices))
        return self._lineup.actions(airports)

    def branch(self, airports: np.ndarray) -> "MeteredPlayers":
        """Return the players of the airports with these indices."""
        return MeteredPlayers(self._lineup.branch(airports), self._meter)
