"""The search for columns that would improve `full-ccce`'s programme, given its multipliers.

It visits every total of pushes per runway, and most can be passed over at once. An option's price
depends on the total mainly through its sum, by the taxiway term. Taking the runway terms at their
least gives one lower bound for all the totals with the same sum.
"""

import math
from typing import NamedTuple

import numpy as np

from coordinators.solvers.column_generation.coefficients import Rows, deviation_gain
from coordinators.solvers.column_generation.dominance import Viable
from coordinators.solvers.options import OptionTables
from coordinators.solvers.pure import Search, system_congestion
from coordinators.solvers.splitting import (
    DONE,
    NO_ROOM,
    PAUSED,
    WORK_SLICE,
    Split,
    cheapest_anywhere,
    cheapest_split,
)
from cvq_env.incentives import next_counts
from cvq_env.support.compiled import inline, loop


class Pricing(NamedTuple):
    """A search for columns that can be paused. It keeps the cheapest, one per total at most."""

    total: np.ndarray  # the next to try
    values: np.ndarray  # cost plus priced incentives; the ceiling where a place is still free
    profiles: np.ndarray
    floors: (
        np.ndarray
    )  # by the sum of a total: the bound on its options' prices, or NaN until needed
    least_prices: np.ndarray  # by viable option: its least price, without the taxiway terms


def empty_pricing(airlines: int, runways: int, flights: int, options: int, columns: int) -> Pricing:
    """Room for a search over games up to these sizes that keeps this many columns."""
    profiles = np.zeros((columns, airlines), np.int64)
    bounds = np.empty(flights + 1), np.empty(options)
    return Pricing(np.empty(runways, np.int64), np.empty(columns), profiles, *bounds)


@inline
def _least_price(
    tables: OptionTables, viable: Viable, rows: Rows, duals: np.ndarray, option: int
) -> float:
    """A lower bound on an option's price at any total, without the taxiway terms."""
    told = tables.options[option]
    own, price, row = tables.airlines[told.airline], 0.0, rows.heads[option]
    while row >= 0:
        if duals[row] > 0:
            other = rows.entries[row].other
            # `deviation_gain` rounds down by the tolerance at most. The rest allows for rounding.
            gain = told.cost - tables.classes[other].cost + own.margin
            gain -= own.tolerance + 1e-9 * own.weight
            for runway in range(len(tables.most)):
                count, queue = tables.counts[told.count_class, runway], tables.runway_costs[runway]
                change, least = tables.counts[other, runway] - count, np.inf
                share = tables.shares[told.airline, runway]
                most = min(viable.most[runway], count + tables.most[runway] - share.size)
                if change:
                    for here in range(count, most + 1):
                        least = min(least, queue[here] - queue[here + change])
                    gain += share.weight * least
            price += duals[row] * gain
        row = rows.entries[row].next
    return told.system + price / own.weight


@inline
def start_pricing(
    tables: OptionTables,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    ceiling: float,
    pricing: Pricing,
) -> None:
    """Make `pricing` a search for columns priced below `ceiling` that has tried no total yet."""
    pushes = 0
    for runway in range(len(pricing.total)):
        pricing.total[runway] = viable.least[runway]
        pushes += viable.most[runway]
    for count in range(pushes + 1):
        pricing.floors[count] = np.nan
    for place in range(len(pricing.values)):
        pricing.values[place] = ceiling
    for place in range(viable.starts[len(tables.airlines)]):
        option = viable.options[place]
        pricing.least_prices[place] = _least_price(tables, viable, rows, duals, option)


@inline
def _floor_at(
    tables: OptionTables,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    least_prices: np.ndarray,
    pushes: int,
    split: Split,
) -> float:
    """A lower bound on the summed prices of any profile with this many pushes."""
    size, pushable, taxiway = 0, 0, tables.taxiway_costs
    for runway in range(len(tables.most)):
        pushable += tables.most[runway]
    for airline in range(len(tables.airlines)):
        own = tables.airlines[airline]
        most_by_others = pushable - tables.classes[own.first_class + own.classes - 1].pushes
        for place in range(viable.starts[airline], viable.starts[airline + 1]):
            option, offer = viable.options[place], split.offers[size]
            offer.pushes = tables.classes[tables.options[option].count_class].pushes
            others, row = pushes - offer.pushes, rows.heads[option]
            if 0 <= others <= most_by_others:
                offer.value = least_prices[place]
                while row >= 0:
                    after = others + tables.classes[rows.entries[row].other].pushes
                    offer.value += duals[row] * (taxiway[pushes] - taxiway[after])
                    row = rows.entries[row].next
                size += 1
        split.starts[airline + 1] = size
    floor = cheapest_anywhere(pushes, len(tables.airlines), split)
    return floor - 1e-9 * (1 + abs(floor)) if floor < np.inf else floor


@inline
def _dearest(values: np.ndarray) -> int:
    """The first place that holds the largest value."""
    found, largest = 0, values[0]
    for place in range(len(values)):
        found = place if values[place] > largest else found
        largest = max(largest, values[place])
    return found


@inline
def keep_if_cheaper(values: np.ndarray, worst: int, value: float) -> int:
    """Put `value` in the place of the `worst` if it is lower. Returns the worst place now."""
    if value < values[worst]:
        values[worst] = value
        return _dearest(values)
    return worst


@inline
def priced_offers(
    tables: OptionTables,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    total: np.ndarray,
    split: Split,
) -> None:
    """List in `split` the viable options that fit `total`, with their prices there."""
    size = 0
    for airline in range(len(tables.airlines)):
        for option in viable.options[viable.starts[airline] : viable.starts[airline + 1]]:
            told, fits = tables.options[option], True
            for runway in range(len(total)):
                others = total[runway] - tables.counts[told.count_class, runway]
                fits &= 0 <= others <= tables.most[runway] - tables.shares[airline, runway].size
            if not fits:
                continue
            value, row = told.system, rows.heads[option]
            while row >= 0:
                if duals[row] > 0:
                    value += duals[row] * deviation_gain(
                        tables, option, rows.entries[row].other, total
                    )
                row = rows.entries[row].next
            offer = split.offers[size]
            offer.value, offer.count_class, offer.option = value, told.count_class, option
            offer.pushes = tables.classes[told.count_class].pushes
            size += 1
        split.starts[airline + 1] = size


@loop
def continue_pricing(
    tables: OptionTables,
    search: Search,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    pricing: Pricing,
    split: Split,
) -> int:
    """Try further totals for one slice of work. Returns DONE, PAUSED or NO_ROOM."""
    total, airlines, budget = pricing.total, len(tables.airlines), WORK_SLICE
    worst = _dearest(pricing.values)
    while budget > 0:
        shared, pushes = system_congestion(tables, search, total)[0], 0
        for runway in range(len(total)):
            pushes += total[runway]
        if math.isnan(pricing.floors[pushes]):
            least = pricing.least_prices
            pricing.floors[pushes] = _floor_at(tables, viable, rows, duals, least, pushes, split)
        ceiling, picked = pricing.values[worst] - shared, pricing.profiles[worst]
        budget -= 1
        if pricing.floors[pushes] < ceiling:
            priced_offers(tables, viable, rows, duals, total, split)
            own, work = cheapest_split(total, airlines, split, tables.counts, ceiling, picked)
            if work < 0:
                return NO_ROOM
            worst = keep_if_cheaper(pricing.values, worst, shared + own)
            budget -= work + viable.starts[airlines] * (1 + pushes)
        if not next_counts(total, viable.least, viable.most):
            return DONE
    return PAUSED
