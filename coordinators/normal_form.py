"""The chance-constrained correlated equilibrium of any normal-form game, as one linear programme.

Minimise the expected system cost over distributions z on joint actions, such that for each player
i, each action x and each other action y,

    sum over the others' actions o of z(x, o) (J_i(x, o) - J_i(y, o) + margin_i) <= 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coordinators.highs import ALLOWED_GAIN, INFINITY, cleaned, forbid, new_model, optimise
from coordinators.limits import NEVER, Deadline, refuse_above
from coordinators.menus import TOLERANCE
from cvq_env.shocks import Sigma, shocks_of
from cvq_env.validation import probability

MOST_COEFFICIENTS = 10_000_000


@dataclass(frozen=True, eq=False)
class CorrelatedEquilibrium:
    """`distribution[a_1, ..., a_n]` is the probability of that joint action."""

    distribution: np.ndarray
    expected_cost: float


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
    while (odds := optimise(model, deadline)[0] * ~banned).sum() > 0.5:
        odds = cleaned(odds)
        used = np.flatnonzero(odds)
        touched, weights = rows[used].ravel(), np.repeat(odds[used], rows.shape[1])
        likelihood = np.bincount(touched, weights, count)
        broken = (
            np.bincount(touched, weights * gains[used].ravel(), count) > ALLOWED_GAIN * likelihood
        )
        if not broken.any():
            return odds.reshape(system_cost.shape)
        # A very rare recommendation passed by tolerance alone, as `correlated` describes.
        banned |= (rows == np.where(broken, likelihood, np.inf).argmin()).any(axis=1)
        forbid(model, banned)
    return None


def _finite(name: str, value: Any) -> np.ndarray:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}")
    return array


def solve_normal_form(
    costs: Any, *, system_cost: Any = None, alpha: float = 0.9, sigma: Sigma = 0.0
) -> CorrelatedEquilibrium | None:
    """The equilibrium of least expected system cost, or None if the game has none.

    Args:
        costs: `costs[i][a_1, ..., a_n]` is player i's cost of a joint action.
        system_cost: one number per joint action; by default the players' sum.
        alpha: the confidence with which each player must prefer to comply.
        sigma: a standard deviation or `scipy.stats` distribution, or a list with one per player.
    """
    table = _finite("costs", costs)
    if table.ndim < 2 or len(table) != table.ndim - 1 or table.size == 0:
        raise ValueError(
            f"costs must have shape (players, actions of player 1, ...), got {table.shape}"
        )
    check_size(table.shape[1:])
    objective = table.sum(axis=0) if system_cost is None else _finite("system_cost", system_cost)
    if objective.shape != table.shape[1:]:
        raise ValueError(f"system_cost must have shape {table.shape[1:]}, got {objective.shape}")
    players = [f"player {index}" for index in range(len(table))]
    if isinstance(sigma, list | tuple | np.ndarray):
        if len(sigma) != len(players):
            raise ValueError(f"sigma must have one entry per player, got {sigma!r}")
        sigma = dict(zip(players, sigma, strict=True))
    alpha = probability("alpha", alpha)
    margins = [shock.margin(alpha) for shock in shocks_of(sigma, players)]
    distribution = cheapest_equilibrium(table, objective, margins)
    if distribution is None:
        return None
    return CorrelatedEquilibrium(distribution, float((distribution * objective).sum()))
