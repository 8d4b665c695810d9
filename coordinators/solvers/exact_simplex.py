"""The dense programme in exact arithmetic, for costs whose range defeats floating point.

It is the revised simplex method on whole numbers, with fraction-free pivots. Floating point only
suggests which column should enter. The rows have no slack at the start, so they are perturbed by a
symbolic, infinitely small amount, which keeps the method from cycling.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from coordinators.limits import Deadline
from coordinators.solvers.dense_incentives import Incentives

_SUM, _OBJECTIVE = 0, -1  # the first and last rows; the incentives lie between them
_SIDES = 2  # the tableau's first columns: the right-hand side, and its perturbation


def _denominator(values: Iterable[float]) -> int:
    """A power of two that makes each of the values whole."""
    return max(float(value).as_integer_ratio()[1] for value in values)


def _whole(value: float, denominator: int) -> int:
    numerator, own = float(value).as_integer_ratio()
    return numerator * (denominator // own)


def _ratio(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf


class _Simplex:
    """Minimises (cost - ceiling) . z subject to the incentives and sum(z) <= 1.

    Variables from 0 up are columns, and ~r is the slack of row r. The tableau holds the inverse
    basis times `determinant`, but only its columns for the `tight` rows: the rest are unit vectors.
    """

    def __init__(self, incentives: Incentives, system_cost: np.ndarray, ceiling: float) -> None:
        self.incentives, self.system_cost, self.ceiling = incentives, system_cost, ceiling
        needed = incentives.rows_with(incentives.gains > 0)
        self.size = int(needed.sum()) + 2
        self.rows = np.cumsum(needed)[incentives.rows] * needed[incentives.rows]
        self.gains = incentives.gains * needed[incentives.rows]
        self.sizes = incentives.sizes * needed[incentives.rows]
        self.gain_unit = _denominator([*np.unique(incentives.costs), *incentives.margins])
        self.cost_unit = _denominator([*np.unique(system_cost), ceiling])
        self.basis, self.determinant = [~row for row in range(self.size)], 1
        self.tight: list[int] = []
        self.tableau = np.zeros((self.size, _SIDES), object)
        self.tableau[_SUM, 0] = 1
        self.tableau[:-1, 1] = np.random.default_rng(0).integers(2**39, 2**40, self.size - 1)
        self._columns: dict[int, dict[int, int]] = {}

    def entries(self, column: int) -> dict[int, int]:
        """A column of the programme, by row."""
        if column not in self._columns:
            game, unit = self.incentives, self.gain_unit
            told = np.unravel_index(game.joint[column], game.costs.shape[1:])
            cost = _whole(self.system_cost[column], self.cost_unit)
            found = {_SUM: 1, self.size - 1: cost - _whole(self.ceiling, self.cost_unit)}
            for entry in np.flatnonzero(self.gains[column]):
                player, other = game.players[entry], list(told)
                own = game.costs[player]
                other[player] = (told[player] + game.shifts[entry]) % own.shape[player]
                terms = own[told], -own[tuple(other)], game.margins[player]
                found[int(self.rows[column, entry])] = sum(_whole(term, unit) for term in terms)
            self._columns[column] = found
        return self._columns[column]

    def entering(self, deadline: Deadline) -> int | None:
        """A variable whose reduced cost is negative, or None at the optimum."""
        duals = dict(zip(self.tight, self.tableau[_OBJECTIVE, _SIDES:], strict=True))
        if duals and duals[row := min(duals, key=duals.__getitem__)] < 0:
            return ~row
        scale, rough = self.determinant * self.cost_unit, np.zeros(self.size)
        for row, dual in duals.items():
            rough[row] = _ratio(dual * self.gain_unit, scale)
        ceiling = _whole(self.ceiling, self.cost_unit) * self.determinant
        level, prices = _ratio(ceiling - duals.get(_SUM, 0), scale), rough[self.rows]
        prices[self.rows == _SUM] = 0
        reduced = self.system_cost - level + (prices * self.gains).sum(axis=1)
        error = 1e-13 * (np.abs(self.system_cost) + abs(level) + (prices * self.sizes).sum(axis=1))
        doubtful = np.flatnonzero(~(reduced > error))
        for column in doubtful[np.argsort(reduced[doubtful], kind="stable")].tolist():
            deadline.remaining()
            entries = self.entries(column)
            priced = sum(duals[row] * value for row, value in entries.items() if row in duals)
            if priced + self.determinant * entries[self.size - 1] < 0:
                return column
        return None

    def pivot(self, variable: int) -> None:
        """Bring a variable into the basis."""
        direction = np.zeros(self.size, object)
        for row, value in ({~variable: 1} if variable < 0 else self.entries(variable)).items():
            if row in self.tight:
                direction += value * self.tableau[:, _SIDES + self.tight.index(row)]
            else:
                direction[self.basis.index(~row)] += value * self.determinant
        limiting = np.flatnonzero(direction[:_OBJECTIVE] > 0).tolist()
        place = limiting[0]
        for other in limiting[1:]:
            ours, theirs = self.tableau[place, :_SIDES], self.tableau[other, :_SIDES]
            if list(theirs * direction[place]) < list(ours * direction[other]):
                place = other
        if variable < 0:
            self.tableau = np.delete(self.tableau, _SIDES + self.tight.index(~variable), axis=1)
            self.tight.remove(~variable)
        if self.basis[place] < 0:
            self.tight.append(~self.basis[place])
            self.tableau = np.column_stack([self.tableau, np.zeros(self.size, object)])
            self.tableau[place, -1] = self.determinant
        kept = self.tableau[place].copy()
        crossed = self.tableau * direction[place] - np.outer(direction, kept)
        self.tableau = crossed // self.determinant
        self.tableau[place] = kept
        self.basis[place], self.determinant = variable, direction[place]


def exact_equilibrium(
    incentives: Incentives, system_cost: np.ndarray, deadline: Deadline
) -> np.ndarray | None:
    """The optimal probability of each column, or None if there is no equilibrium."""
    probabilities = np.zeros(len(system_cost))
    pure = np.where((incentives.gains <= 0).all(axis=1), system_cost, np.inf)
    ceiling = min(pure.min(), system_cost.max() + np.abs(system_cost).max() + 1)
    simplex = _Simplex(incentives, system_cost, ceiling)
    with np.errstate(over="ignore", invalid="ignore"):
        while (variable := simplex.entering(deadline)) is not None:
            deadline.remaining()
            simplex.pivot(variable)
    for variable, value in zip(simplex.basis, simplex.tableau[:, 0], strict=True):
        if variable >= 0:
            probabilities[variable] = Fraction(value, simplex.determinant)
    if not probabilities.any():  # nothing is cheaper than the ceiling
        probabilities[pure.argmin()] = pure.min() < np.inf
    return probabilities if probabilities.any() else None
