"""The cheapest chance-constrained pure equilibrium (CC-PNE), without enumerating joint actions.

Whether an airline's class is stable depends on the others through the total pushes per runway
alone. For each total, the gain from one push more or fewer narrows every airline's counts to an
interval; the classes inside are checked against all deviations; and `cheapest_split` finds the
cheapest stable choices that sum to the total.
"""

from typing import NamedTuple

import numpy as np

from coordinators.limits import Deadline
from coordinators.solvers.central import rank_runway
from coordinators.solvers.options import OptionTables, congestion
from coordinators.solvers.splitting import OFFER, Offers, cheapest_split
from cvq_env.compiled import inline, kernel, loop
from cvq_env.game import GameArrays
from cvq_env.incentives import next_counts

# Elementary steps between looks at the clock: a few milliseconds.
WORK_SLICE = 1_000_000


class Search(NamedTuple):
    """A search that can be paused. `chosen` holds each airline's option, once `cost` is finite."""

    total: np.ndarray  # the next to try
    cost: np.ndarray  # one number
    chosen: np.ndarray
    floors: (
        np.ndarray
    )  # [runway, pushes]: the least system cost there, with no regard to incentives
    payers: np.ndarray  # flights by runway


@loop
def narrow(tables: OptionTables, total: np.ndarray, least: np.ndarray, most: np.ndarray) -> bool:
    """Write the counts [airline, runway] that could be stable at `total`. False if none can."""
    pushes = 0
    for runway in range(len(total)):
        pushes += total[runway]
    taxiway = tables.taxiway_costs
    taxiway_up = taxiway[pushes + 1] - taxiway[pushes]
    taxiway_down = taxiway[pushes] - taxiway[max(0, pushes - 1)]
    for runway in range(len(total)):
        here, queue = total[runway], tables.runway_costs[runway]
        queue_up, queue_down = queue[here + 1] - queue[here], queue[here] - queue[max(0, here - 1)]
        all_least = all_most = 0
        for airline in range(len(tables.airlines)):
            own, share = tables.airlines[airline], tables.shares[airline, runway]
            low = high = 0
            if share.size:
                # Rounding in these differences must not rule out what the full check would pass.
                margin = own.margin - 2 * own.tolerance
                keep = share.weight * queue_down + own.weight * taxiway_down + margin
                add = share.weight * queue_up + own.weight * taxiway_up - margin
                index = own.first_class
                for _ in range(share.size):
                    saving = tables.classes[index].cost - tables.classes[index + share.stride].cost
                    low += saving > add
                    high += saving >= keep
                    index += share.stride
                if low > high:
                    return False
            least[airline, runway], most[airline, runway] = low, high
            all_least += low
            all_most += high
        if not all_least <= here <= all_most:
            return False
        for airline in range(len(tables.airlines)):
            low, high = least[airline, runway], most[airline, runway]
            least[airline, runway] = max(low, here - (all_most - high))
            most[airline, runway] = min(high, here - (all_least - low))
    return True


@inline
def class_index(tables: OptionTables, airline: int, counts: np.ndarray) -> int:
    """The airline's class with these counts."""
    index = tables.airlines[airline].first_class
    for runway in range(len(counts)):
        index += counts[runway] * tables.shares[airline, runway].stride
    return index


@loop
def allowance(tables: OptionTables, airline: int, total: np.ndarray, count_class: int) -> float:
    """The highest own cost G at which a subset of `count_class` is stable at `total`."""
    own, rival = tables.airlines[airline], tables.classes[count_class].rival
    here = congestion(tables, airline, total, count_class, count_class)
    for other in range(own.first_class, own.first_class + own.classes):
        if other != count_class:
            extra = congestion(tables, airline, total, count_class, other) - here
            rival = min(rival, tables.classes[other].cost + extra)
    return rival - own.margin + own.tolerance


@loop
def _stable_offers(
    tables: OptionTables,
    total: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    counts: np.ndarray,
    offers: Offers,
) -> int:
    """List the system's favourite stable option of each class. Returns the work done."""
    size = work = 0
    for airline in range(len(tables.airlines)):
        for runway in range(len(total)):
            counts[runway] = least[airline, runway]
        while True:
            count_class = class_index(tables, airline, counts)
            limit = allowance(tables, airline, total, count_class)
            work += tables.airlines[airline].classes
            offer, option = offers.entries[size], tables.classes[count_class].head
            offer.value = np.inf
            while option >= 0:
                entry = tables.options[option]
                if entry.cost <= limit and entry.system < offer.value:
                    offer.value, offer.count_class, offer.option = entry.system, count_class, option
                option = entry.next
            size += offer.value < np.inf
            if not next_counts(counts, least[airline], most[airline]):
                break
        offers.starts[airline + 1] = size
    return work


@kernel
def start_search(game: GameArrays, savings: np.ndarray, airlines: int) -> Search:
    """A search that has tried no total yet."""
    flights, runways = game.flights, len(game.rates)
    floors, ranked = np.zeros((runways, len(flights) + 1)), np.zeros(len(flights), np.int64)
    for runway in range(runways):
        rank_runway(game, savings, runway, ranked, floors[runway])
    payers, cost = np.zeros(runways, np.int64), np.zeros(1)
    for index in range(len(flights)):
        payers[flights[index].runway] += 1
    cost[0] = np.inf
    return Search(np.zeros(runways, np.int64), cost, np.zeros(airlines, np.int64), floors, payers)


@inline
def system_congestion(
    tables: OptionTables, search: Search, total: np.ndarray
) -> tuple[float, float]:
    """The system's runway and taxiway cost at `total`, and the least it can cost there in all."""
    runways = floor = 0.0
    flights = pushes = 0
    for runway in range(len(total)):
        runways += search.payers[runway] * tables.runway_costs[runway, total[runway]]
        floor += search.floors[runway, total[runway]]
        flights += search.payers[runway]
        pushes += total[runway]
    taxiway = flights * tables.taxiway_costs[pushes]
    return runways + taxiway, floor + taxiway


@kernel
def continue_search(tables: OptionTables, search: Search, budget: int) -> bool:
    """Try further totals for about `budget` steps. True once all are tried."""
    airlines, runways = tables.shares.shape
    bounds = np.zeros((2 * airlines + 2, runways), np.int64)
    least, most = bounds[:airlines], bounds[airlines : 2 * airlines]
    counts, none, total = bounds[-2], bounds[-1], search.total
    offers = Offers(np.zeros(airlines + 1, np.int64), np.zeros(len(tables.classes) + 1, OFFER))
    while budget > 0:
        shared, floor = system_congestion(tables, search, total)
        budget -= 1
        if floor < search.cost[0]:
            budget -= len(tables.ranked)
            if narrow(tables, total, least, most):
                budget -= _stable_offers(tables, total, least, most, counts, offers)
                ceiling = search.cost[0] - shared
                own, work = cheapest_split(total, offers, tables.counts, ceiling, search.chosen)
                search.cost[0] = min(search.cost[0], shared + own)
                budget -= work
        if not next_counts(total, none, tables.most):
            return True
    return False


def cheapest_pure(
    game: GameArrays, tables: OptionTables, savings: np.ndarray, deadline: Deadline
) -> Search:
    """Run the search to its end."""
    search = start_search(game, savings, len(tables.airlines))
    while not continue_search(tables, search, WORK_SLICE):
        deadline.remaining()
    return search
