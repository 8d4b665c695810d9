"""How the two table learners sort epochs into situations, each a row of their table."""

import numpy as np

from agents.seats import Seats
from cvq_env.costs import constants_of
from cvq_env.incentives import ROUNDING

_GAIN_EDGES = (-1.0, -0.1, -ROUNDING, ROUNDING, 0.1, 1.0)  # in a medium flight's minutes
_SHOCK_EDGES = (0.0, 1.0, 2.0)  # in the airline's own sigmas
# By: whether the advice claims an equilibrium; the band of the best deviation's gain.
BY_GAIN = (2, len(_GAIN_EDGES) + 1)
# By: the same claim; whether it holds no flight, only punctual ones or a late one; the shock.
BY_ADVICE = (2, 3, len(_SHOCK_EDGES) + 1)


def by_gain(seats: Seats) -> np.ndarray:
    """The no-swap-regret learner's situation, [airport, seat]."""
    gain = (seats.deviations.gain + seats.shocks) / constants_of(seats.world.cost_model).medium
    return np.ravel_multi_index((seats.is_equilibrium, np.digitize(gain, _GAIN_EDGES)), BY_GAIN)


def by_advice(seats: Seats) -> np.ndarray:
    """The trust learner's situation, [airport, seat]. It says nothing of what deviating gains."""
    constants = constants_of(seats.world.cost_model)
    held = seats.occupied & ~seats.default
    late = seats.view.lateness + constants.hold_minutes > constants.late_threshold
    burden = held.any(axis=-1).astype(int) + (held & late).any(axis=-1)
    sigmas = [seats.world.shocks[index].spread or 1.0 for index in seats.indices]
    shock = np.digitize(seats.shocks / sigmas, _SHOCK_EDGES, right=True)
    return np.ravel_multi_index((seats.is_equilibrium, burden, shock), BY_ADVICE)
