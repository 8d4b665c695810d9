"""Chance-constrained correlated equilibria of any game that is given as cost tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from coordinators.solvers.dense_programme import cheapest_equilibrium, check_size
from cvq_env.shocks import Sigma, shocks_of
from cvq_env.validation import probability


@dataclass(frozen=True, eq=False)
class CorrelatedEquilibrium:
    """`distribution[a_1, ..., a_n]` is the probability of that joint action."""

    distribution: np.ndarray
    expected_cost: float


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
