"""The cheapest chance-constrained pure equilibrium (CC-PNE), without enumerating joint actions.

Whether an airline's class is stable depends on the others through the total pushes per runway
alone. For each total, the gain from one push more or fewer narrows every airline's counts to an
interval; the classes inside are checked against all deviations; and `cheapest_split` finds the
cheapest stable choices that sum to the total.
"""

from typing import NamedTuple

import numpy as np

from coordinators.central import rank_runway
from coordinators.limits import Deadline
from coordinators.menus import Menus, congestion
from coordinators.splitting import OFFER, Offers, cheapest_split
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
def narrow(menus: Menus, total: np.ndarray, least: np.ndarray, most: np.ndarray) -> bool:
    """Write the counts [airline, runway] that could be stable at `total`. False if none can."""
    pushes = 0
    for runway in range(len(total)):
        pushes += total[runway]
    taxiway = menus.taxiway_costs
    taxiway_up = taxiway[pushes + 1] - taxiway[pushes]
    taxiway_down = taxiway[pushes] - taxiway[max(0, pushes - 1)]
    for runway in range(len(total)):
        here, queue = total[runway], menus.runway_costs[runway]
        queue_up, queue_down = queue[here + 1] - queue[here], queue[here] - queue[max(0, here - 1)]
        all_least = all_most = 0
        for airline in range(len(menus.airlines)):
            own, stake = menus.airlines[airline], menus.stakes[airline, runway]
            low = high = 0
            if stake.size:
                # Rounding in these differences must not rule out what the full check would pass.
                margin = own.margin - 2 * own.tolerance
                keep = stake.weight * queue_down + own.weight * taxiway_down + margin
                add = stake.weight * queue_up + own.weight * taxiway_up - margin
                index = own.first_class
                for _ in range(stake.size):
                    saving = menus.classes[index].cost - menus.classes[index + stake.stride].cost
                    low += saving > add
                    high += saving >= keep
                    index += stake.stride
                if low > high:
                    return False
            least[airline, runway], most[airline, runway] = low, high
            all_least += low
            all_most += high
        if not all_least <= here <= all_most:
            return False
        for airline in range(len(menus.airlines)):
            low, high = least[airline, runway], most[airline, runway]
            least[airline, runway] = max(low, here - (all_most - high))
            most[airline, runway] = min(high, here - (all_least - low))
    return True


@inline
def class_index(menus: Menus, airline: int, counts: np.ndarray) -> int:
    """The airline's class with these counts."""
    index = menus.airlines[airline].first_class
    for runway in range(len(counts)):
        index += counts[runway] * menus.stakes[airline, runway].stride
    return index


@loop
def allowance(menus: Menus, airline: int, total: np.ndarray, klass: int) -> float:
    """The highest own cost G at which a subset of `klass` is stable at `total`."""
    own, rival = menus.airlines[airline], menus.classes[klass].rival
    here = congestion(menus, airline, total, klass, klass)
    for other in range(own.first_class, own.first_class + own.classes):
        if other != klass:
            extra = congestion(menus, airline, total, klass, other) - here
            rival = min(rival, menus.classes[other].cost + extra)
    return rival - own.margin + own.tolerance


@loop
def _stable_offers(
    menus: Menus,
    total: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    counts: np.ndarray,
    offers: Offers,
) -> int:
    """List the system's favourite stable option of each class. Returns the work done."""
    size = work = 0
    for airline in range(len(menus.airlines)):
        for runway in range(len(total)):
            counts[runway] = least[airline, runway]
        while True:
            klass = class_index(menus, airline, counts)
            limit = allowance(menus, airline, total, klass)
            work += menus.airlines[airline].classes
            offer, option = offers.entries[size], menus.classes[klass].head
            offer.value = np.inf
            while option >= 0:
                entry = menus.options[option]
                if entry.cost <= limit and entry.system < offer.value:
                    offer.value, offer.klass, offer.option = entry.system, klass, option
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
def system_congestion(menus: Menus, search: Search, total: np.ndarray) -> tuple[float, float]:
    """The system's runway and taxiway cost at `total`, and the least it can cost there in all."""
    runways = floor = 0.0
    flights = pushes = 0
    for runway in range(len(total)):
        runways += search.payers[runway] * menus.runway_costs[runway, total[runway]]
        floor += search.floors[runway, total[runway]]
        flights += search.payers[runway]
        pushes += total[runway]
    taxiway = flights * menus.taxiway_costs[pushes]
    return runways + taxiway, floor + taxiway


@kernel
def continue_search(menus: Menus, search: Search, budget: int) -> bool:
    """Try further totals for about `budget` steps. True once all are tried."""
    airlines, runways = menus.stakes.shape
    bounds = np.zeros((2 * airlines + 2, runways), np.int64)
    least, most = bounds[:airlines], bounds[airlines : 2 * airlines]
    counts, none, total = bounds[-2], bounds[-1], search.total
    offers = Offers(np.zeros(airlines + 1, np.int64), np.zeros(len(menus.classes) + 1, OFFER))
    while budget > 0:
        shared, floor = system_congestion(menus, search, total)
        budget -= 1
        if floor < search.cost[0]:
            budget -= len(menus.ranked)
            if narrow(menus, total, least, most):
                budget -= _stable_offers(menus, total, least, most, counts, offers)
                ceiling = search.cost[0] - shared
                own, work = cheapest_split(total, offers, menus.counts, ceiling, search.chosen)
                search.cost[0] = min(search.cost[0], shared + own)
                budget -= work
        if not next_counts(total, none, menus.most):
            return True
    return False


def cheapest_pure(
    game: GameArrays, menus: Menus, savings: np.ndarray, deadline: Deadline
) -> Search:
    """Run the search to its end."""
    search = start_search(game, savings, len(menus.airlines))
    while not continue_search(menus, search, WORK_SLICE):
        deadline.remaining()
    return search
