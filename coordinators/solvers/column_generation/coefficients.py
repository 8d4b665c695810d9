"""The rows, columns and coefficients of `full-ccce`'s programme.

A column is a profile: one option per airline. A row says that an airline which is told some option
gains nothing by changing to the best subset of some other class.
"""

from typing import NamedTuple

import numpy as np

from coordinators.solvers.options import OptionTables, congestion
from coordinators.solvers.pure import Search, system_congestion
from cvq_env.support.compiled import inline, kernel, loop

# Smaller coefficients would drown in the simplex method's tolerances. They are rounded up, which
# can only make a plan safer.
SMALLEST_GAIN = 1e-6
ROW = np.dtype([("option", "i8"), ("other", "i8"), ("next", "i8")])


class Rows(NamedTuple):
    """`heads[option]` starts the linked list of an option's rows, which -1 ends."""

    entries: np.ndarray
    heads: np.ndarray


@inline
def per_weight(gain: float, own: np.recarray) -> float:
    """Turn an airline's gain into a coefficient of the programme."""
    if abs(gain) < SMALLEST_GAIN * own.weight:
        return SMALLEST_GAIN if gain > own.tolerance else 0.0
    return gain / own.weight


@inline
def deviation_gain(tables: OptionTables, option: int, other: int, total: np.ndarray) -> float:
    """What changing to class `other` gains, margin included, per unit of the airline's weight."""
    told = tables.options[option]
    own = tables.airlines[told.airline]
    gain = told.cost - tables.classes[other].cost + own.margin
    gain += congestion(tables, told.airline, total, told.count_class, told.count_class)
    gain -= congestion(tables, told.airline, total, told.count_class, other)
    return per_weight(gain, own)


@inline
def profile_cost(
    tables: OptionTables, search: Search, profile: np.ndarray, total: np.ndarray
) -> float:
    """Write a profile's pushes per runway. Returns its system cost against holding every flight."""
    cost = 0.0
    for runway in range(len(total)):
        total[runway] = 0
    for airline in range(len(tables.airlines)):
        told = tables.options[profile[airline]]
        cost += told.system
        for runway in range(len(total)):
            total[runway] += tables.counts[told.count_class, runway]
    return cost + system_congestion(tables, search, total)[0]


@kernel
def totals_and_costs(
    tables: OptionTables, search: Search, profiles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each profile's pushes per runway, and its `profile_cost`."""
    totals, costs = np.zeros((len(profiles), len(tables.most)), np.int64), np.zeros(len(profiles))
    for column in range(len(profiles)):
        costs[column] = profile_cost(tables, search, profiles[column], totals[column])
    return totals, costs


@kernel
def column_entries(
    tables: OptionTables, rows: Rows, profiles: np.ndarray, totals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """These columns in compressed form. Row 0 sums the probabilities, so row r here is r + 1."""
    size = len(profiles)
    for column in range(len(profiles)):
        for option in profiles[column]:
            row = rows.heads[option]
            while row >= 0:
                size, row = size + 1, rows.entries[row].next
    starts, indices, values = (
        np.zeros(len(profiles), np.int32),
        np.zeros(size, np.int32),
        np.zeros(size),
    )
    size = 0
    for column in range(len(profiles)):
        starts[column], values[size] = size, 1.0
        size += 1
        for option in profiles[column]:
            row = rows.heads[option]
            while row >= 0:
                indices[size] = row + 1
                values[size] = deviation_gain(
                    tables, option, rows.entries[row].other, totals[column]
                )
                size, row = size + 1, rows.entries[row].next
    return starts, indices, values


@kernel
def row_entries(tables: OptionTables, option: int, other: int, totals: np.ndarray) -> np.ndarray:
    """A row's coefficients in the columns that have its option and these totals."""
    gains = np.zeros(len(totals))
    for column in range(len(totals)):
        gains[column] = deviation_gain(tables, option, other, totals[column])
    return gains


@inline
def _has_row(rows: Rows, option: int, other: int) -> bool:
    row = rows.heads[option]
    while row >= 0 and rows.entries[row].other != other:
        row = rows.entries[row].next
    return row >= 0


@inline
def _append_row(rows: Rows, size: int, option: int, other: int) -> int:
    entry = rows.entries[size]
    entry.option, entry.other, entry.next = option, other, rows.heads[option]
    rows.heads[option] = size
    return size + 1


@loop
def append_neighbour_rows(tables: OptionTables, rows: Rows, size: int, profiles: np.ndarray) -> int:
    """Give each option that has no rows yet those of one push more or fewer. Returns the count."""
    for column in range(len(profiles)):
        for airline in range(len(tables.airlines)):
            option = profiles[column, airline]
            if rows.heads[option] >= 0:
                continue
            told = tables.options[option]
            for runway in range(len(tables.most)):
                share = tables.shares[told.airline, runway]
                for step in range(-1, 2, 2):
                    if 0 <= tables.counts[told.count_class, runway] + step <= share.size:
                        size = _append_row(
                            rows, size, option, told.count_class + step * share.stride
                        )
    return size


@inline
def _worst_deviation(
    tables: OptionTables,
    profiles: np.ndarray,
    totals: np.ndarray,
    probabilities: np.ndarray,
    option: int,
) -> tuple[int, float, float]:
    """The class that gains most over a recommended option, that gain, and its probability."""
    told = tables.options[option]
    own, worst, worst_gain, likelihood = tables.airlines[told.airline], -1, -np.inf, 0.0
    for column in range(len(profiles)):
        likelihood += probabilities[column] * (profiles[column, told.airline] == option)
    for other in range(own.first_class, own.first_class + own.classes):
        gain = 0.0
        for column in range(len(profiles)):
            if profiles[column, told.airline] == option:
                gain += probabilities[column] * deviation_gain(
                    tables, option, other, totals[column]
                )
        if other != told.count_class and gain > worst_gain:
            worst, worst_gain = other, gain
    return worst, worst_gain / likelihood, likelihood


@inline
def _is_first(profiles: np.ndarray, column: int, airline: int) -> bool:
    earlier = 0
    while profiles[earlier, airline] != profiles[column, airline]:
        earlier += 1
    return earlier == column


@loop
def append_violated_rows(
    tables: OptionTables,
    rows: Rows,
    size: int,
    profiles: np.ndarray,
    totals: np.ndarray,
    probabilities: np.ndarray,
) -> int:
    """For each option of a solution, add the row that it violates most, if that is missing."""
    for column in range(len(profiles)):
        for airline in range(len(tables.airlines)):
            if _is_first(profiles, column, airline):
                option = profiles[column, airline]
                other, gain, _ = _worst_deviation(tables, profiles, totals, probabilities, option)
                if gain > 0 and not _has_row(rows, option, other):
                    size = _append_row(rows, size, option, other)
    return size


@loop
def rarest_broken(
    tables: OptionTables,
    profiles: np.ndarray,
    totals: np.ndarray,
    probabilities: np.ndarray,
    allowed: float,
) -> int:
    """The least likely option of a solution from which a deviation gains too much, or -1."""
    rarest, least = -1, np.inf
    for column in range(len(profiles)):
        for airline in range(len(tables.airlines)):
            if _is_first(profiles, column, airline):
                option = profiles[column, airline]
                _, gain, likelihood = _worst_deviation(
                    tables, profiles, totals, probabilities, option
                )
                if gain > allowed and likelihood < least:
                    rarest, least = option, likelihood
    return rarest
