"""What both searches need of branched airports: their start, their advice and other actions."""

import copy
import warnings

import numpy as np

from agents.seats import Advising
from coordinators.own import OwnAdviser
from coordinators.searched import searched
from cvq_env import CostModel
from cvq_env.airports import Airports

# A branch has room for all the flights of its episode. This many records fill about 30 MB.
_RECORDS_AT_ONCE = 400_000


def branches_at_once(airports: Airports) -> int:
    """How many branches of `airports` to hold in one batch."""
    return max(1, _RECORDS_AT_ONCE // max(1, airports.timetable.flights.shape[1]))


def first_epochs(like: Airports, count: int, seed: int | None, first: int = 0) -> Airports:
    """Start `count` episodes of `seed` in the world of `like`, from number `first`, unadvised."""
    starts = Airports(like.world, count)
    starts.reset(seed, first)
    return starts


def advise(airports: Airports, adviser: Advising | None) -> None:
    """Advise branches that were stepped without advice.

    Solving is the slow part of a step, so a search first drops the branches that it does not need.
    The real adviser is left alone, because it keeps the plans of the real episode's current epoch.
    """
    if isinstance(adviser, OwnAdviser):
        searched(adviser, airports.world)(airports)
    elif adviser is not None:
        copy.copy(adviser)(airports)
    if not isinstance(airports.world.cost_model, CostModel):
        _check_costs(airports)


def _check_costs(airports: Airports) -> None:
    """Warn if a user's cost function prices the first airport's pushes in two ways."""
    game = airports.game(0)
    pushed = game.ids(airports.by_flight(0, airports.occupied()))
    (system, own), _, again = (game.costs(ids) for ids in (pushed, (), pushed))
    if not np.allclose([system, *own.values()], [again[0], *again[1].values()]):
        warnings.warn(
            "the cost function gave two costs for the same pushes, so this search may be wrong "
            "and will not repeat. It must not remember or draw at random",
            stacklevel=1,
        )


def flipped_slots(numbers: np.ndarray, slots: int) -> np.ndarray:
    """Each number's binary digits as a mask over the slots, lowest first. [number, slot]."""
    flips = np.zeros((len(numbers), slots), bool)
    used = min(slots, 62)
    flips[:, :used] = numbers[:, None] >> np.arange(used) & 1
    return flips
