"""The chance-constrained correlated equilibrium of any normal-form game, as one linear programme.

Minimise the expected system cost over distributions z on joint actions, such that for each player
i, each action x and each other action y,

    sum over the others' actions o of z(x, o) (J_i(x, o) - J_i(y, o) + margin_i) <= 0.
"""

import math
from collections.abc import Sequence

import numpy as np

from coordinators.limits import NEVER, Deadline, refuse_above
from coordinators.solvers.highs import INFINITY, cleaned, forbid, new_model, optimise
from coordinators.solvers.solution import ALLOWED_GAIN, TOLERANCE

MOST_COEFFICIENTS = 10_000_000


def check_size(shape: Sequence[int]) -> None:
    """Refuse a game whose programme would not fit in about a gigabyte."""
    coefficients = math.prod(shape) * max(1, sum(actions - 1 for actions in shape))
    remedy = "The dense solver lists every joint action: use fewer flights or actions."
    refuse_above(MOST_COEFFICIENTS, coefficients, "coefficients in its dense programme", remedy)


def incentive_matrix(
    costs: np.ndarray, margins: Sequence[float]
) -> tuple[np.ndarray, np.ndarray, int]:
    """The constraints by column: (row indices, values), both [joint action, entry], and the rows.

    Each player's rows are scaled to entries of at most 1.
    """
    shape = costs.shape[1:]
    rows, values, first = [], [], 0
    for player, actions in enumerate(shape):
        told: np.ndarray = np.indices(shape, sparse=True)[player]
        scale = np.ptp(costs[player], axis=player).max() + abs(margins[player]) or 1.0
        rounding = TOLERANCE * np.abs(costs[player]).max()
        for shift in range(1, actions):
            gain = costs[player] - np.roll(costs[player], -shift, axis=player) + margins[player]
            values.append(np.where(np.abs(gain) > rounding, gain, 0.0).ravel() / scale)
            rows.append(np.broadcast_to(first + told, shape).ravel())
            first += actions
    size = math.prod(shape)
    return np.array(rows, np.int32).reshape(-1, size).T, np.array(values).reshape(-1, size).T, first


def cheapest_equilibrium(
    costs: np.ndarray, system_cost: np.ndarray, margins: Sequence[float], deadline: Deadline = NEVER
) -> np.ndarray | None:
    """The optimal distribution for checked arrays, or None if there is no equilibrium."""
    rows, gains, count = incentive_matrix(costs, margins)
    size, model = len(rows), new_model()
    # The incentive rows form a cone. So with every cost made negative, and the probabilities
    # summing to at most 1, the optimum is the cheapest equilibrium if there is one, and else 0.
    objective = system_cost.ravel() - system_cost.min()
    objective = (objective / (objective.max() or 1.0) - 1.01) * 100
    indices = np.column_stack([np.zeros(size, np.int32), rows + 1]).ravel()
    values = np.column_stack([np.ones(size), gains]).ravel()
    lower, upper = np.full(count + 1, -INFINITY), np.append(1, np.zeros(count))
    model.addRows(
        count + 1, lower, upper, 0, np.zeros(count + 1, np.int32), indices[:0], values[:0]
    )
    starts = np.arange(size, dtype=np.int32) * (rows.shape[1] + 1)
    bounds = np.zeros(size), np.full(size, INFINITY)
    model.addCols(size, objective, *bounds, len(values), starts, indices, values)
    banned = np.zeros(size, bool)
    while (probabilities := optimise(model, deadline)[0] * ~banned).sum() > 0.5:
        probabilities = cleaned(probabilities)
        used = np.flatnonzero(probabilities)
        touched, weights = rows[used].ravel(), np.repeat(probabilities[used], rows.shape[1])
        likelihood = np.bincount(touched, weights, count)
        broken = (
            np.bincount(touched, weights * gains[used].ravel(), count) > ALLOWED_GAIN * likelihood
        )
        if not broken.any():
            return probabilities.reshape(system_cost.shape)
        # A very rare recommendation passed by tolerance alone, as `correlated` describes.
        banned |= (rows == np.where(broken, likelihood, np.inf).argmin()).any(axis=1)
        forbid(model, banned)
    return None
