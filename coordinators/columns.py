"""The compiled parts of `full-ccce`: the programme's coefficients, and the search for columns.

A column is a profile: one option per airline. A row says that an airline which is told some option
gains nothing by changing to the best subset of some other class.
"""

from typing import NamedTuple

import numpy as np

from coordinators.menus import Menus, congestion
from coordinators.pure import Search, system_congestion
from coordinators.splitting import OFFER, Offers, cheapest_split
from cvq_env.compiled import inline, kernel, loop
from cvq_env.incentives import next_counts

# Smaller coefficients would drown in the simplex method's tolerances. They are rounded up, which
# can only make a plan safer.
SMALLEST_GAIN = 1e-6
ROW = np.dtype([("option", "i8"), ("other", "i8"), ("next", "i8")])


class Viable(NamedTuple):
    """The options that some equilibrium might recommend, and the totals that they can make."""

    starts: np.ndarray  # by airline, into `options`
    options: np.ndarray
    least: np.ndarray  # by runway
    most: np.ndarray


class Rows(NamedTuple):
    """`heads[option]` starts the linked list of an option's rows, which -1 ends."""

    entries: np.ndarray
    heads: np.ndarray


class Pricing(NamedTuple):
    """A search for columns that can be paused. It keeps the cheapest, one per total at most."""

    total: np.ndarray  # the next to try
    values: np.ndarray  # cost plus priced incentives; the ceiling where a place is still free
    profiles: np.ndarray


@inline
def _gain(menus: Menus, option: int, other: int, total: np.ndarray) -> float:
    """What changing to class `other` gains, margin included, per unit of the airline's weight."""
    told = menus.options[option]
    own = menus.airlines[told.airline]
    gain = told.cost - menus.classes[other].cost + own.margin
    gain += congestion(menus, told.airline, total, told.klass, told.klass)
    gain -= congestion(menus, told.airline, total, told.klass, other)
    if abs(gain) < SMALLEST_GAIN * own.weight:
        return SMALLEST_GAIN if gain > own.tolerance else 0.0
    return gain / own.weight


@inline
def _step_range(costs: np.ndarray, first: int, last: int) -> tuple[float, float]:
    """The least and the most that one more push adds to `costs`, from `first` to `last` pushes."""
    low, high = np.inf, -np.inf
    for pushes in range(first, last + 1):
        step = costs[pushes + 1] - costs[pushes]
        low, high = min(low, step), max(high, step)
    return low, high


@loop
def _dominated(menus: Menus, option: int, least: np.ndarray, most: np.ndarray) -> bool:
    """Whether one push more, or one fewer, pays wherever the others are within their bounds.

    The bounds are [airline, runway]; their last row sums the airlines, their last column runways.
    """
    told = menus.options[option]
    airline, counts = told.airline, menus.counts[told.klass]
    own, pushes = menus.airlines[airline], 0
    for runway in range(len(counts)):
        pushes += counts[runway]
    for runway in range(len(counts)):
        stake = menus.stakes[airline, runway]
        for step in range(-1, 2, 2):
            if not 0 <= counts[runway] + step <= stake.size:
                continue
            here, overall = counts[runway] + min(step, 0), pushes + min(step, 0)
            queue_low, queue_high = _step_range(
                menus.runway_costs[runway],
                here + least[-1, runway] - least[airline, runway],
                here + most[-1, runway] - most[airline, runway],
            )
            taxiway_low, taxiway_high = _step_range(
                menus.taxiway_costs,
                overall + least[-1, -1] - least[airline, -1],
                overall + most[-1, -1] - most[airline, -1],
            )
            gain = told.cost - menus.classes[told.klass + step * stake.stride].cost + own.margin
            if step > 0:
                gain -= stake.weight * queue_high + own.weight * taxiway_high
            else:
                gain += stake.weight * queue_low + own.weight * taxiway_low
            if gain > 2 * own.tolerance:
                return True
    return False


@loop
def _bound(menus: Menus, options: np.ndarray, least: np.ndarray, most: np.ndarray) -> None:
    """Write the bounds that `_dominated` takes, over these options."""
    airlines, runways = menus.stakes.shape
    for airline in range(airlines + 1):
        for column in range(runways + 1):
            least[airline, column] = len(menus.ranked) if airline < airlines else 0
            most[airline, column] = 0
    for option in options:
        told, pushes = menus.options[option], 0
        for column in range(runways + 1):
            count = menus.counts[told.klass, column] if column < runways else pushes
            least[told.airline, column] = min(least[told.airline, column], count)
            most[told.airline, column] = max(most[told.airline, column], count)
            pushes += count
    for airline in range(airlines):
        for column in range(runways + 1):
            least[-1, column] += least[airline, column]
            most[-1, column] += most[airline, column]


@kernel
def viable_options(menus: Menus) -> Viable:
    """Remove dominated options until none is left. An airline with no option has no equilibrium."""
    airlines, runways = menus.stakes.shape
    options, size = np.zeros(len(menus.options), np.int64), 0
    for klass in range(len(menus.classes)):
        option = menus.classes[klass].head
        while option >= 0:
            told = menus.options[option]
            own = menus.airlines[told.airline]
            if told.cost <= menus.classes[klass].rival - own.margin + own.tolerance:
                options[size] = option
                size += 1
            option = told.next
    least = np.zeros((airlines + 1, runways + 1), np.int64)
    most = np.zeros((airlines + 1, runways + 1), np.int64)
    while True:
        _bound(menus, options[:size], least, most)
        starts, kept, stranded = np.zeros(airlines + 1, np.int64), 0, False
        for option in options[:size]:
            if not _dominated(menus, option, least, most):
                options[kept] = option
                kept += 1
                starts[menus.options[option].airline + 1] = kept
        for airline in range(airlines):
            stranded |= starts[airline + 1] == 0
        if stranded or kept == size:
            return Viable(starts, options[: 0 if stranded else kept], least[-1, :-1], most[-1, :-1])
        size = kept


@loop
def _priced_offers(
    menus: Menus, viable: Viable, rows: Rows, duals: np.ndarray, total: np.ndarray, offers: Offers
) -> None:
    size = 0
    for airline in range(len(menus.airlines)):
        for option in viable.options[viable.starts[airline] : viable.starts[airline + 1]]:
            told, fits = menus.options[option], True
            for runway in range(len(total)):
                others = total[runway] - menus.counts[told.klass, runway]
                fits &= 0 <= others <= menus.most[runway] - menus.stakes[airline, runway].size
            if not fits:
                continue
            value, row = told.system, rows.heads[option]
            while row >= 0:
                if duals[row] > 0:
                    value += duals[row] * _gain(menus, option, rows.entries[row].other, total)
                row = rows.entries[row].next
            offer = offers.entries[size]
            offer.value, offer.klass, offer.option = value, told.klass, option
            size += 1
        offers.starts[airline + 1] = size


@kernel
def continue_pricing(
    menus: Menus,
    search: Search,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    pricing: Pricing,
    budget: int,
) -> bool:
    """Try further totals for about `budget` steps. True once all are tried."""
    starts = np.zeros(len(menus.airlines) + 1, np.int64)
    offers, total = Offers(starts, np.zeros(len(viable.options) + 1, OFFER)), pricing.total
    while budget > 0:
        worst = 0
        for place in range(len(pricing.values)):
            if pricing.values[place] > pricing.values[worst]:
                worst = place
        shared = system_congestion(menus, search, total)[0]
        _priced_offers(menus, viable, rows, duals, total, offers)
        ceiling = pricing.values[worst] - shared
        own, work = cheapest_split(total, offers, menus.counts, ceiling, pricing.profiles[worst])
        pricing.values[worst] = min(pricing.values[worst], shared + own)
        budget -= work + len(viable.options)
        if not next_counts(total, viable.least, viable.most):
            return True
    return False


@kernel
def totals_and_costs(
    menus: Menus, search: Search, profiles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each profile's pushes per runway, and its system cost against holding every flight."""
    totals, costs = np.zeros((len(profiles), len(menus.most)), np.int64), np.zeros(len(profiles))
    for column in range(len(profiles)):
        for option in profiles[column]:
            costs[column] += menus.options[option].system
            for runway in range(len(menus.most)):
                totals[column, runway] += menus.counts[menus.options[option].klass, runway]
        costs[column] += system_congestion(menus, search, totals[column])[0]
    return totals, costs


@kernel
def column_entries(
    menus: Menus, rows: Rows, profiles: np.ndarray, totals: np.ndarray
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
                values[size] = _gain(menus, option, rows.entries[row].other, totals[column])
                size, row = size + 1, rows.entries[row].next
    return starts, indices, values


@kernel
def row_entries(menus: Menus, option: int, other: int, totals: np.ndarray) -> np.ndarray:
    """A row's coefficients in the columns that have its option and these totals."""
    gains = np.zeros(len(totals))
    for column in range(len(totals)):
        gains[column] = _gain(menus, option, other, totals[column])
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
def append_neighbour_rows(menus: Menus, rows: Rows, size: int, profiles: np.ndarray) -> int:
    """Give each option that has no rows yet those of one push more or fewer. Returns the count."""
    for column in range(len(profiles)):
        for option in profiles[column]:
            if rows.heads[option] >= 0:
                continue
            told = menus.options[option]
            for runway in range(len(menus.most)):
                stake = menus.stakes[told.airline, runway]
                for step in range(-1, 2, 2):
                    if 0 <= menus.counts[told.klass, runway] + step <= stake.size:
                        size = _append_row(rows, size, option, told.klass + step * stake.stride)
    return size


@loop
def _worst_deviation(
    menus: Menus, profiles: np.ndarray, totals: np.ndarray, odds: np.ndarray, option: int
) -> tuple[int, float, float]:
    """The class that gains most over a recommended option, that gain, and the option's odds."""
    told = menus.options[option]
    own, worst, worst_gain, likelihood = menus.airlines[told.airline], -1, -np.inf, 0.0
    for column in range(len(profiles)):
        likelihood += odds[column] * (profiles[column, told.airline] == option)
    for other in range(own.first_class, own.first_class + own.classes):
        gain = 0.0
        for column in range(len(profiles)):
            if profiles[column, told.airline] == option:
                gain += odds[column] * _gain(menus, option, other, totals[column])
        if other != told.klass and gain > worst_gain:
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
    menus: Menus, rows: Rows, size: int, profiles: np.ndarray, totals: np.ndarray, odds: np.ndarray
) -> int:
    """For each option of a solution, add the row that it violates most, if that is missing."""
    for column in range(len(profiles)):
        for airline in range(profiles.shape[1]):
            if _is_first(profiles, column, airline):
                option = profiles[column, airline]
                other, gain, _ = _worst_deviation(menus, profiles, totals, odds, option)
                if gain > 0 and not _has_row(rows, option, other):
                    size = _append_row(rows, size, option, other)
    return size


@loop
def rarest_broken(
    menus: Menus, profiles: np.ndarray, totals: np.ndarray, odds: np.ndarray, allowed: float
) -> int:
    """The least likely option of a solution from which a deviation gains too much, or -1."""
    rarest, least = -1, np.inf
    for column in range(len(profiles)):
        for airline in range(profiles.shape[1]):
            if _is_first(profiles, column, airline):
                option = profiles[column, airline]
                _, gain, likelihood = _worst_deviation(menus, profiles, totals, odds, option)
                if gain > allowed and likelihood < least:
                    rarest, least = option, likelihood
    return rarest
