"""The dense programme in exact arithmetic, for costs whose range defeats floating point.

It is the revised simplex method on whole numbers, with fraction-free pivots. Floating point only
suggests which column should enter. The rows have no slack at the start, so they are perturbed by a
symbolic, infinitely small amount, which keeps the method from cycling.
"""

import math
from collections.abc import Iterable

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
    basis times `determinant`, but only for the `tight` rows and the columns in `basis`, with the
    objective last. The other rows' slacks are basic, and are worked out when they are needed.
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
        self.basis: list[int] = []
        self.tight: list[int] = []
        self.tableau, self.determinant = np.zeros((1, _SIDES), object), 1
        self.sides = np.zeros((self.size, _SIDES), object)
        self.sides[_SUM, 0] = 1
        self.sides[:-1, 1] = np.random.default_rng(0).integers(2**39, 2**40, self.size - 1)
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

    def _leaving(self, entries: dict[int, int], direction: np.ndarray) -> tuple[int, int]:
        """The basic variable that reaches 0 first as a column enters, and its rate of fall."""
        basic = np.column_stack([self.tableau[:_OBJECTIVE, :_SIDES], direction[:_OBJECTIVE]])
        slacks = np.column_stack([self.sides, [0] * self.size])
        slacks[list(entries), -1] = np.array(list(entries.values()), object)
        slacks *= self.determinant
        for column, values in zip(self.basis, basic, strict=True):
            own = self.entries(column)
            slacks[list(own)] -= np.outer(np.array(list(own.values()), object), values)
        variables = [*self.basis, *(~row for row in range(self.size - 1))]
        rows = zip(variables, [*basic.tolist(), *slacks[:_OBJECTIVE].tolist()], strict=True)
        (first, (value, shift, rate)), *others = (row for row in rows if row[1][-1] > 0)
        for variable, (its_value, its_shift, its_rate) in others:
            if (its_value * rate - value * its_rate or its_shift * rate - shift * its_rate) < 0:
                first, value, shift, rate = variable, its_value, its_shift, its_rate
        return first, rate

    def _tighten(self, row: int) -> None:
        """Put a row's slack first in the basis and the tableau, so that it can be pivoted out."""
        line = np.zeros(self.tableau.shape[1], object)
        line[:_SIDES] = self.sides[row] * self.determinant
        for column, values in zip(self.basis, self.tableau, strict=False):
            if coefficient := self.entries(column).get(row):
                line -= coefficient * values
        self.tableau = np.column_stack(
            [np.vstack([line, self.tableau]), [0] * (len(self.basis) + 2)]
        )
        self.tableau[0, -1] = self.determinant
        self.basis.insert(0, ~row)
        self.tight.append(row)

    def pivot(self, variable: int) -> None:
        """Bring a variable into the basis."""
        entries = {~variable: 1} if variable < 0 else self.entries(variable)
        direction = np.zeros(len(self.tableau), object)
        direction[_OBJECTIVE] = entries.get(self.size - 1, 0) * self.determinant
        for index, row in enumerate(self.tight):
            if row in entries:
                direction += entries[row] * self.tableau[:, _SIDES + index]
        leaving, rate = self._leaving(entries, direction)
        if leaving < 0:
            self._tighten(~leaving)
            direction = np.insert(direction, 0, rate)
        kept = self.tableau[place := self.basis.index(leaving)]
        self.tableau = (self.tableau * rate - np.outer(direction, kept)) // self.determinant
        self.tableau[place], self.basis[place], self.determinant = kept, variable, rate
        if variable < 0:
            without_row = np.delete(self.tableau, place, axis=0)
            self.tableau = np.delete(without_row, _SIDES + self.tight.index(~variable), axis=1)
            self.tight.remove(~variable)
            self.basis.remove(variable)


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
    probabilities[simplex.basis] = simplex.tableau[:_OBJECTIVE, 0] / simplex.determinant
    if not probabilities.any():  # nothing is cheaper than the ceiling
        probabilities[pure.argmin()] = pure.min() < np.inf
    return probabilities if probabilities.any() else None
