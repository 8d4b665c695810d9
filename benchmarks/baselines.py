"""The peers of our solvers: every joint action listed with NumPy, as the paper does it."""

import highspy
import numpy as np

from coordinators.solvers.dense_programme import incentive_matrix
from cvq_env import Game


def cost_tables(game: Game) -> tuple[np.ndarray, np.ndarray]:
    """The airlines' costs [airline, action, ...] and the system's, in whole-array operations."""
    flights, queues, rates, constants = game.arrays
    flights = flights[np.argsort(flights["airline"], kind="stable")]
    pushed = (np.arange(2 ** len(flights))[:, None] >> np.arange(len(flights))[::-1]) & 1
    pushes = pushed @ (flights["runway"][:, None] == np.arange(len(rates)))
    charged = queues + pushes - constants.runway_served * rates - constants.runway_free
    runway = constants.runway_minutes * np.maximum(0, charged) / rates
    crowding = np.maximum(0, pushes.sum(axis=1, keepdims=True) - constants.taxiway_free)
    each = np.where(pushed, flights["own_pushed"], flights["own_held"])
    each += (
        runway[:, flights["runway"]]
        + constants.taxiway_factor * crowding**constants.taxiway_exponent
    )
    owners = flights["airline"] == np.arange(len(game.airlines))[:, None]
    shape = tuple(2 ** owners.sum(axis=1))
    by_airline = (owners * flights["weight"]) @ each.T
    return by_airline.reshape(-1, *shape), each.sum(axis=1).reshape(shape)


def enumerated_pure(game: Game, margin: float) -> float | None:
    """The cost of the cheapest pure equilibrium."""
    costs, system_cost = cost_tables(game)
    stable = np.ones(system_cost.shape, bool)
    for airline, own in enumerate(costs):
        two = np.partition(own, 1, axis=airline)
        best, second = two.take([0], axis=airline), two.take([1], axis=airline)
        stable &= own + margin <= np.where(own == best, second, best) + 1e-7
    return float(system_cost[stable].min()) if stable.any() else None


def dense_programme(game: Game, margin: float) -> float | None:
    """The cost of the cheapest correlated equilibrium: a sparse matrix, and HiGHS's defaults."""
    costs, system_cost = cost_tables(game)
    rows, values, count = incentive_matrix(costs, [margin] * len(costs))
    size, model = len(rows), highspy.Highs()
    model.silent()
    lower, upper = np.append(np.full(count, -np.inf), 1), np.append(np.zeros(count), 1)
    model.addRows(count + 1, lower, upper, 0, np.zeros(count + 1, np.int32), [], [])
    starts = np.arange(size, dtype=np.int32) * (rows.shape[1] + 1)
    rows = np.column_stack([rows, np.full(size, count, np.int32)]).ravel()
    values = np.column_stack([values, np.ones(size)]).ravel()
    bounds = np.zeros(size), np.full(size, np.inf)
    model.addCols(size, system_cost.ravel(), *bounds, len(values), starts, rows, values)
    model.run()
    solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue() if solved else None
