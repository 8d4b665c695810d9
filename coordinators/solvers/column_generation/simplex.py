"""A dense primal simplex method for small programmes that grow by columns and rows.

It minimises c . z subject to sum(z) <= 1, A z <= 0 and z >= 0, starting from z = 0. Nearly every
vertex is degenerate, so ties in the ratio test are settled by a second, perturbed right-hand side,
which prevents cycling. Nothing here is trusted: the caller checks the solution and the multipliers.

QuantEcon's `linprog_simplex` also runs in numba, but it allocates and starts afresh at each call.
Column generation solves again after each new column or row, from the basis that it has.

The tableau holds the nonbasic columns only. Variable j >= 0 is column j of the programme, and
variable -i is the slack of row i.
"""

from typing import NamedTuple

import numpy as np

from cvq_env.support.compiled import inline, inline_unordered, unsigned

# The tableau's rows: the objective, the sum of z, and from FIRST_ROW on those of A.
OBJECTIVE, SUM, FIRST_ROW = range(3)
# Its columns: the two right-hand sides, and from FIRST_COLUMN on the nonbasic variables.
_VALUE, _PERTURBED, FIRST_COLUMN = range(3)
_LEAST_GAIN, _LEAST_PIVOT, _TIE = 1e-9, 1e-9, 1e-12
# For vector instructions, columns start on a cache line and end with zeros up to the next one.
_LINE = 8


class Tableau(NamedTuple):
    """Room for a programme. Callers count the rows and columns that are in use."""

    cells: np.ndarray  # [column, row]
    basic: np.ndarray  # each row's variable
    nonbasic: np.ndarray  # each column's variable
    slack_at: np.ndarray  # by row: its slack's column, or minus the row in which it is basic
    listed: (
        np.ndarray
    )  # room for columns. Listing them first saves branches that are hard to predict


def empty_tableau(rows: int, columns: int) -> Tableau:
    """Room for this many rows of A and columns."""
    height, width = (FIRST_ROW + rows + _LINE) // _LINE * _LINE, FIRST_COLUMN + columns
    basic, slack_at = np.empty((2, height), np.int64)
    memory = np.empty(width * height + _LINE)
    cells = memory[-memory.ctypes.data // memory.itemsize % _LINE :][: width * height]
    nonbasic, listed = np.empty((2, width), np.int64)
    return Tableau(cells.reshape(width, height), basic, nonbasic, slack_at, listed)


@inline
def _padded(height: int) -> int:
    return (height + _LINE - 1) // _LINE * _LINE


@inline
def add_rows(tableau: Tableau, first: int, stop: int, width: int) -> None:
    """Add the rows from `first` to `stop`, in which the columns so far have no entry."""
    for column in range(width):
        for row in range(first, _padded(stop)):
            tableau.cells[column, row] = 0.0
    for row in range(first, stop):
        tableau.cells[_VALUE, row] = row == SUM
        tableau.cells[_PERTURBED, row] = 1 + (row * 40503 & 65535) / 65536
        tableau.basic[row] = tableau.slack_at[row] = -row


@inline
def add_column(tableau: Tableau, height: int, column: int, cost: float) -> None:
    """Start a column with this cost and no other entry."""
    for row in range(_padded(height)):
        tableau.cells[column, row] = 0.0
    tableau.cells[column, OBJECTIVE], tableau.nonbasic[column] = cost, column - FIRST_COLUMN


@inline
def _add_multiple(target: np.ndarray, factor: float, source: np.ndarray, height: int) -> None:
    for row in range(_padded(height)):
        target[row] += factor * source[row]


@inline
def add_entry(tableau: Tableau, height: int, column: int, row: int, entry: float) -> None:
    """Give the newest column an entry in a row of the programme, in terms of the current basis."""
    at = tableau.slack_at[row]
    if at < 0:
        tableau.cells[column, -at] += entry
    else:
        _add_multiple(tableau.cells[column], entry, tableau.cells[at], height)


@inline
def _steepest_column(cells: np.ndarray, height: int, width: int) -> int:
    """The column that gains most for the size of the entries that limit it. -1 if none gains."""
    best, steepest = -1, 0.0
    for column in range(FIRST_COLUMN, width):
        gain, size = -cells[column, OBJECTIVE], _LEAST_PIVOT
        if gain > _LEAST_GAIN:
            for row in range(SUM, height):
                limiting = max(0.0, cells[column, row])
                size += limiting * limiting
            if gain * gain > steepest * size:
                best, steepest = column, gain * gain / size
    return best


@inline_unordered
def _rough_size(column: np.ndarray, height: int) -> float:
    size = _LEAST_PIVOT
    for row in range(_padded(height)):  # a column that gains is negative in the objective's row
        limiting = max(0.0, column[row])
        size += limiting * limiting
    return size


@inline
def _entering_column(tableau: Tableau, height: int, width: int) -> int:
    """The same column as `_steepest_column`, from quicker sums unless their rounding matters."""
    cells, listed, count = tableau.cells, tableau.listed, 0
    for column in range(FIRST_COLUMN, width):
        listed[unsigned(count)] = column
        count += -cells[unsigned(column), OBJECTIVE] > _LEAST_GAIN
    best, steepest, second = -1, 0.0, 0.0
    for index in range(count):
        entries = cells[unsigned(listed[index])]
        slope = entries[OBJECTIVE] * entries[OBJECTIVE] / _rough_size(entries, height)
        best = listed[index] if slope > steepest else best
        steepest, second = max(steepest, slope), max(second, min(steepest, slope))
    if best >= 0 and second >= steepest * (1 - _TIE):
        return _steepest_column(cells, height, width)
    return best


@inline
def _leaving_row(cells: np.ndarray, height: int, column: int) -> int:
    """The ratio test. -1 if no row limits the column."""
    best, least, least_perturbed = -1, np.inf, np.inf
    for row in range(SUM, height):
        entry = cells[column, row]
        if entry > _LEAST_PIVOT:
            value = cells[_VALUE, row]
            ratio = value / entry if value > _TIE else 0.0
            perturbed = cells[_PERTURBED, row] / entry
            if ratio < least - _TIE or (ratio <= least + _TIE and perturbed < least_perturbed):
                best, least, least_perturbed = row, ratio, perturbed
    return best


@inline
def _pivot(tableau: Tableau, height: int, width: int, row: int, column: int) -> None:
    cells, scale = tableau.cells, 1 / tableau.cells[column, row]
    listed, count = tableau.listed, 0
    for other in range(width):
        listed[unsigned(count)] = other
        count += (other != column) & (cells[other, unsigned(row)] * scale != 0)
    for index in range(count):
        entries = cells[unsigned(listed[index])]
        factor = entries[unsigned(row)] * scale
        _add_multiple(entries, -factor, cells[column], height)
        entries[unsigned(row)] = factor
    for index in range(_padded(height)):
        cells[column, index] *= -scale
    cells[column, row] = scale
    entering, leaving = tableau.nonbasic[column], tableau.basic[row]
    tableau.basic[row], tableau.nonbasic[column] = entering, leaving
    if entering < 0:
        tableau.slack_at[-entering] = -row
    if leaving < 0:
        tableau.slack_at[-leaving] = column


@inline
def optimise(tableau: Tableau, height: int, width: int, most_pivots: int) -> int:
    """Pivot to the optimum. Returns the number of pivots, or -1 if that failed."""
    for pivots in range(most_pivots):
        column = _entering_column(tableau, height, width)
        if column < 0:
            return pivots
        row = _leaving_row(tableau.cells, height, column)
        if row < 0:
            break
        _pivot(tableau, height, width, row, column)
    return -1


@inline
def multiplier(tableau: Tableau, row: int) -> float:
    """A row's multiplier at the optimum, which is not negative."""
    at = tableau.slack_at[row]
    return 0.0 if at < 0 else max(0.0, tableau.cells[at, OBJECTIVE])


@inline
def value_in(tableau: Tableau, row: int) -> float:
    """The value of the variable that is basic in a row."""
    return tableau.cells[_VALUE, row]
