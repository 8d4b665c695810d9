"""The column generation of `correlated.py` for small programmes, all in compiled code.

A solution counts only if it passes two checks that do not rely on the simplex method: no
recommendation has a deviation that gains, and pricing proves that no equilibrium is cheaper.
Any other programme, and any past the sizes below, is left to HiGHS.

The constants decide which of several equally cheap mixtures is found. Seeds depend on them.
"""

import math
from typing import NamedTuple

import numpy as np

from coordinators.solvers.column_generation import coefficients, simplex
from coordinators.solvers.column_generation.coefficients import ROW, Rows
from coordinators.solvers.column_generation.correlated import Mixture, pure_mixture
from coordinators.solvers.column_generation.dominance import Viable
from coordinators.solvers.column_generation.pricing import (
    Pricing,
    continue_pricing,
    empty_pricing,
    start_pricing,
)
from coordinators.solvers.column_generation.simplex import FIRST_COLUMN, FIRST_ROW, SUM, Tableau
from coordinators.solvers.column_generation.tabulation import (
    Tabulation,
    empty_tabulation,
    prepare_tabulation,
    price_by_tabulation,
)
from coordinators.solvers.options import OptionTables
from coordinators.solvers.pure import Search, system_congestion
from coordinators.solvers.solution import ALLOWED_GAIN, CEILING_ERROR, GAP
from coordinators.solvers.splitting import DONE, PAUSED, Split, empty_split
from cvq_env.support.compiled import inline, loop

MOST_TOTALS, MOST_VIABLE, MOST_ROWS, MOST_COLUMNS = 400, 200, 300, 1000
_COLUMNS_PER_ROUND, _MOST_ROUNDS, _MOST_CELL_UPDATES = 8, 200, 100_000_000
# With more flights than this, the options that a swap dominates are removed first.
CROWD = 30
# In place of a number of outcomes: the programme is for HiGHS, or the pure search had the answer.
UNSOLVED, PURE_IS_BEST = -1, 0


class Columns(NamedTuple):
    """Profiles, each with its pushes per runway and its system cost."""

    profiles: np.ndarray
    totals: np.ndarray
    costs: np.ndarray


class Programme(NamedTuple):
    """Room for a small programme. Its solution is written to `support` and `probabilities`."""

    columns: Columns
    tableau: Tableau
    support: Columns
    probabilities: np.ndarray


class Prices(NamedTuple):
    """Room for pricing."""

    pricing: Pricing
    rows: Rows
    duals: np.ndarray
    tabulation: Tabulation


def empty_prices(airlines: int, runways: int, flights: int, options: int) -> Prices:
    """Room for games up to these sizes."""
    # Rows are appended before their number is checked.
    rows = np.empty(MOST_ROWS + MOST_VIABLE * 2 * runways, ROW)
    pricing = empty_pricing(airlines, runways, flights, MOST_VIABLE, _COLUMNS_PER_ROUND)
    tabulation = empty_tabulation(airlines, MOST_VIABLE, MOST_TOTALS)
    return Prices(pricing, Rows(rows, np.empty(options, np.int64)), np.empty(MOST_ROWS), tabulation)


def empty_programme(airlines: int, runways: int) -> Programme:
    """Room for games up to these sizes."""

    def columns(size: int) -> Columns:
        profiles = np.empty((size, min(airlines, MOST_VIABLE)), np.int64)
        return Columns(profiles, np.empty((size, runways), np.int64), np.empty(size))

    tableau, outcomes = simplex.empty_tableau(MOST_ROWS, MOST_COLUMNS), MOST_ROWS + 1
    return Programme(columns(MOST_COLUMNS), tableau, columns(outcomes), np.empty(outcomes))


@inline
def _is_small(tables: OptionTables, viable: Viable) -> bool:
    totals = 1.0
    for runway in range(len(viable.most)):
        totals *= viable.most[runway] - viable.least[runway] + 1
    return totals <= MOST_TOTALS and viable.starts[len(tables.airlines)] <= MOST_VIABLE


@inline
def _ceiling(tables: OptionTables, search: Search, viable: Viable) -> float:
    """The cheapest pure equilibrium's cost, or else more than any viable profile's."""
    if search.cost[0] < np.inf:
        return search.cost[0]
    shared, own = system_congestion(tables, search, viable.most)[0], 0.0
    for airline in range(len(tables.airlines)):
        dearest = -np.inf
        for place in range(viable.starts[airline], viable.starts[airline + 1]):
            dearest = max(dearest, tables.options[viable.options[place]].system)
        own += dearest
    return shared + own + 1e-3 * (1 + shared + abs(own))


@inline
def _price(
    tables: OptionTables,
    search: Search,
    viable: Viable,
    split: Split,
    prices: Prices,
    limit: float,
    tabulated: bool,
) -> float:
    """Find columns priced below `limit`. Returns the least price, `limit`, or NaN if no room."""
    (pricing, rows, duals, room), status, least = prices, PAUSED, limit
    if tabulated:
        status = price_by_tabulation(
            tables, search, viable, rows, duals, limit, pricing, split, room
        )
    else:
        start_pricing(tables, viable, rows, duals, limit, pricing)
    while status == PAUSED:
        status = continue_pricing(tables, search, viable, rows, duals, pricing, split)
    for place in range(len(pricing.values)):
        least = min(least, pricing.values[place])
    return least if status == DONE else np.nan


@inline
def _load_column(
    tables: OptionTables, rows: Rows, programme: Programme, column: int, height: int, cost: float
) -> None:
    """Put a column of the programme into the tableau."""
    columns, tableau, place = programme.columns, programme.tableau, FIRST_COLUMN + column
    simplex.add_column(tableau, height, place, cost)
    simplex.add_entry(tableau, height, place, SUM, 1.0)
    for airline in range(len(tables.airlines)):
        option = columns.profiles[column, airline]
        row = rows.heads[option]
        while row >= 0:
            other = rows.entries[row].other
            gain = coefficients.deviation_gain(tables, option, other, columns.totals[column])
            simplex.add_entry(tableau, height, place, FIRST_ROW + row, gain)
            row = rows.entries[row].next


@inline
def _read_support(programme: Programme, height: int) -> tuple[int, float]:
    """Write the solution without its dust. Returns its number of outcomes and its cost."""
    columns, support, probabilities = programme.columns, programme.support, programme.probabilities
    size, mass, cost = 0, 0.0, 0.0
    for row in range(SUM, height):
        column, value = programme.tableau.basic[row], simplex.value_in(programme.tableau, row)
        if column >= 0 and value > 1e-11:
            for airline in range(columns.profiles.shape[1]):
                support.profiles[size, airline] = columns.profiles[column, airline]
            for runway in range(columns.totals.shape[1]):
                support.totals[size, runway] = columns.totals[column, runway]
            probabilities[size], support.costs[size] = value, columns.costs[column]
            size, mass = size + 1, mass + value
    for outcome in range(size):
        probabilities[outcome] /= mass
        cost += probabilities[outcome] * support.costs[outcome]
    return size, cost


@inline
def _generate(
    tables: OptionTables,
    search: Search,
    viable: Viable,
    split: Split,
    prices: Prices,
    programme: Programme,
    ceiling: float,
    bound: float,
    tabulated: bool,
) -> tuple[int, float]:
    """Go on from the columns of the first pricing, whose least cost is `bound`."""
    pricing, rows, duals, _ = prices
    columns, tableau, support, probabilities = programme
    rounding, unit = CEILING_ERROR * (1 + abs(ceiling)), (ceiling - bound) / 100
    limit, gap = ceiling - rounding, GAP * (ceiling - bound) + rounding
    # The rows and columns found, and the height and columns that the tableau has taken in.
    row_count = column_count = height = loaded = 0
    budget = _MOST_CELL_UPDATES
    for _ in range(_MOST_ROUNDS):
        first = column_count
        for place in range(len(pricing.values)):
            if pricing.values[place] < limit:
                if column_count == MOST_COLUMNS:
                    return UNSOLVED, bound
                profile, total = columns.profiles[column_count], columns.totals[column_count]
                for airline in range(len(tables.airlines)):
                    profile[airline] = pricing.profiles[place, airline]
                columns.costs[column_count] = coefficients.profile_cost(
                    tables, search, profile, total
                )
                column_count += 1
        new = columns.profiles[first:column_count]
        row_count = coefficients.append_neighbour_rows(tables, rows, row_count, new)
        if row_count > MOST_ROWS:
            break
        simplex.add_rows(tableau, height, FIRST_ROW + row_count, FIRST_COLUMN + loaded)
        height, width = FIRST_ROW + row_count, FIRST_COLUMN + column_count
        for column in range(loaded, column_count):
            objective = (columns.costs[column] - ceiling) / unit
            _load_column(tables, rows, programme, column, height, objective)
        pivots = simplex.optimise(tableau, height, width, budget // (height * width))
        if pivots <= 0:  # with no pivot, the tableau no longer agrees with pricing
            break
        loaded, budget = column_count, budget - pivots * height * width

        for row in range(row_count):
            duals[row] = unit * simplex.multiplier(tableau, FIRST_ROW + row)
        cost = ceiling - unit * simplex.multiplier(tableau, SUM)
        limit = cost - gap
        least = _price(tables, search, viable, split, prices, limit, tabulated)
        if math.isnan(least):
            break
        bound = max(bound, least)
        if cost >= ceiling - gap:
            if least >= limit:
                return PURE_IS_BEST, bound
            continue
        size, cost = _read_support(programme, height)
        solution = support.profiles[:size], support.totals[:size], probabilities[:size]
        if coefficients.rarest_broken(tables, *solution, ALLOWED_GAIN) >= 0:
            known = row_count
            row_count = coefficients.append_violated_rows(tables, rows, row_count, *solution)
            if row_count > known:  # the basis breaks these rows, so start again from z = 0
                height = loaded = 0
        elif size and cost <= bound + 2 * gap:
            return size, bound
    return UNSOLVED, bound


@loop
def solve_small(
    tables: OptionTables,
    search: Search,
    viable: Viable,
    split: Split,
    prices: Prices,
    programme: Programme | None,
) -> tuple[int, float]:
    """Return the optimum's number of outcomes, UNSOLVED or PURE_IS_BEST, and a lower bound.

    With no `programme`, only a game in which no profile beats the pure equilibrium is solved.
    """
    if not _is_small(tables, viable):
        return UNSOLVED, 0.0
    for place in range(viable.starts[len(tables.airlines)]):
        prices.rows.heads[viable.options[place]] = -1
    ceiling = _ceiling(tables, search, viable)
    limit = ceiling - CEILING_ERROR * (1 + abs(ceiling))
    tabulated = prepare_tabulation(tables, viable, prices.tabulation)
    bound = _price(tables, search, viable, split, prices, limit, tabulated)
    if bound >= limit:
        return PURE_IS_BEST, ceiling
    if programme is None:
        return UNSOLVED, 0.0
    if math.isnan(bound):
        return UNSOLVED, 0.0
    return _generate(tables, search, viable, split, prices, programme, ceiling, bound, tabulated)


def small_optimum(
    tables: OptionTables, search: Search, viable: Viable
) -> tuple[bool, Mixture | None]:
    """Return whether the programme was solved, and then what `cheapest_correlated` would."""
    sizes = len(tables.airlines), len(tables.most), len(tables.ranked)
    states = min(sizes[0], MOST_VIABLE) * MOST_TOTALS + 2
    split, programme = empty_split(*sizes, MOST_VIABLE, states), empty_programme(*sizes[:2])
    prices = empty_prices(*sizes, len(tables.options))
    size, bound = solve_small(tables, search, viable, split, prices, programme)
    if size > 0:
        return True, Mixture(
            programme.support.profiles[:size], programme.probabilities[:size], bound
        )
    pure = pure_mixture(search)
    return size == PURE_IS_BEST, pure and pure._replace(lower_bound=bound)
