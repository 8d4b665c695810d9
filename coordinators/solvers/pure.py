"""The cheapest chance-constrained pure equilibrium (CC-PNE), without enumerating joint actions.

Whether an airline's class is stable depends on the others through the total pushes per runway
alone. For each total, the gain from one push more or fewer narrows every airline's counts to an
interval; the classes inside are checked against all deviations; and `cheapest_split` finds the
cheapest stable choices that sum to the total.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from coordinators.limits import Deadline
from coordinators.solvers.central import rank_runway
from coordinators.solvers.options import OptionTables, congestion
from coordinators.solvers.splitting import (
    DONE,
    NO_ROOM,
    PAUSED,
    WORK_SLICE,
    Split,
    cheapest_split,
    run_slices,
)
from cvq_env.game import GameArrays
from cvq_env.incentives import next_counts
from cvq_env.support.compiled import inline

POSSIBLE, IMPOSSIBLE, CROWDED = range(3)


class Search(NamedTuple):
    """A search that can be paused. `chosen` holds each airline's option, once `cost` is finite."""

    total: np.ndarray  # the next to try
    cost: np.ndarray  # one number
    chosen: np.ndarray
    floors: np.ndarray  # [runway, pushes]: the least system cost there, whatever the incentives
    payers: np.ndarray  # flights by runway
    ranked: np.ndarray  # room for one runway's flights
    least: np.ndarray  # room for `narrow`
    most: np.ndarray
    counts: np.ndarray  # room for one class's counts
    lowest: np.ndarray  # by runway: the pushes that airlines make at any congestion


def empty_search(airlines: int, runways: int, flights: int) -> Search:
    """Room for games up to these sizes."""
    return Search(
        np.empty(runways, np.int64),
        np.empty(1),
        np.empty(airlines, np.int64),
        np.empty((runways, flights + 1)),
        np.empty(runways, np.int64),
        np.empty(flights, np.int64),
        np.empty((airlines, runways), np.int64),
        np.empty((airlines, runways), np.int64),
        np.empty(runways, np.int64),
        np.empty(runways, np.int64),
    )


@inline
def _slopes(costs: np.ndarray, pushes: int) -> tuple[float, float]:
    """What one push more would add to `costs`, and what the last one added."""
    return costs[pushes + 1] - costs[pushes], costs[pushes] - costs[max(0, pushes - 1)]


@inline
def is_convex(costs: np.ndarray, most: int) -> bool:
    """Whether each push, up to `most` of them, adds at least as much to `costs` as the last."""
    convex = True
    for pushes in range(1, most):
        up, down = _slopes(costs, pushes)
        convex &= up >= down
    return convex


@inline
def _tempts(
    step: np.recarray, queue: tuple[float, float], taxiway: tuple[float, float]
) -> tuple[bool, bool]:
    """Whether the airline must make a push at these slopes, and whether it may."""
    add = step.runway_weight * queue[0] + step.weight * taxiway[0] - step.margin
    keep = step.runway_weight * queue[1] + step.weight * taxiway[1] + step.margin
    return step.saving > add, step.saving >= keep


@inline
def narrow(tables: OptionTables, total: np.ndarray, least: np.ndarray, most: np.ndarray) -> int:
    """Write the counts [airline, runway] that could be stable at `total`.

    Returns POSSIBLE, IMPOSSIBLE, or CROWDED if the airlines will not push as many on some runway.
    """
    pushes = 0
    for runway in range(len(total)):
        pushes += total[runway]
    taxiway = _slopes(tables.taxiway_costs, pushes)
    # Most totals fail on the sums over all airlines, so the first pass writes nothing.
    for writing in range(2):
        first = 0
        for runway in range(len(total)):
            here, stop = total[runway], first + tables.most[runway]
            queue, all_least, all_most = _slopes(tables.runway_costs[runway], here), 0, 0
            for airline in range(len(tables.airlines) * writing):
                least[airline, runway] = most[airline, runway] = 0
            for index in range(first, stop):
                step = tables.steps[index]
                must, may = _tempts(step, queue, taxiway)
                all_least += must
                all_most += may
                if writing:
                    least[step.airline, runway] += must
                    most[step.airline, runway] += may
            if (here < all_least) | (here > all_most):
                return CROWDED if here > all_most else IMPOSSIBLE
            for airline in range(len(tables.airlines) * writing):
                low, high = least[airline, runway], most[airline, runway]
                if low > high:
                    return IMPOSSIBLE
                least[airline, runway] = max(low, here - (all_most - high))
                most[airline, runway] = min(high, here - (all_least - low))
            first = stop
    return POSSIBLE


@inline
def class_index(tables: OptionTables, airline: int, counts: np.ndarray) -> int:
    """The airline's class with these counts."""
    index = tables.airlines[airline].first_class
    for runway in range(len(counts)):
        index += counts[runway] * tables.shares[airline, runway].stride
    return index


@inline
def allowance(tables: OptionTables, airline: int, total: np.ndarray, count_class: int) -> float:
    """The highest own cost G at which a subset of `count_class` is stable at `total`."""
    own, rival = tables.airlines[airline], tables.classes[count_class].rival
    here = congestion(tables, airline, total, count_class, count_class)
    for other in range(own.first_class, own.first_class + own.classes):
        if other != count_class:
            extra = congestion(tables, airline, total, count_class, other) - here
            rival = min(rival, tables.classes[other].cost + extra)
    return rival - own.margin + own.tolerance


@inline
def _stable_offers(tables: OptionTables, search: Search, split: Split) -> int:
    """List the system's favourite stable option of each class. Returns the work done."""
    total, least, most, counts = search.total, search.least, search.most, search.counts
    size = work = 0
    for airline in range(len(tables.airlines)):
        for runway in range(len(total)):
            counts[runway] = least[airline, runway]
        while True:
            count_class = class_index(tables, airline, counts)
            limit = allowance(tables, airline, total, count_class)
            work += tables.airlines[airline].classes
            offer, option = split.offers[size], tables.classes[count_class].head
            offer.value, offer.pushes = np.inf, tables.classes[count_class].pushes
            while option >= 0:
                entry = tables.options[option]
                if entry.cost <= limit and entry.system < offer.value:
                    offer.value, offer.count_class, offer.option = entry.system, count_class, option
                option = entry.next
            size += offer.value < np.inf
            if not next_counts(counts, least[airline], most[airline]):
                break
        split.starts[airline + 1] = size
    return work


@inline
def _steepest(costs: np.ndarray, most: int) -> float:
    """The most that one push more adds to `costs`, from up to `most` pushes."""
    slope = -np.inf
    for pushes in range(most + 1):
        slope = max(slope, costs[pushes + 1] - costs[pushes])
    return slope


@inline
def start_search(
    game: GameArrays, savings: np.ndarray, tables: OptionTables, search: Search
) -> None:
    """Make `search` one that has tried no total yet."""
    first, taxiway = 0, _steepest(tables.taxiway_costs, len(game.flights))
    for runway in range(len(game.rates)):
        size = rank_runway(game, savings, runway, search.ranked, search.floors[runway])
        queue, forced = _steepest(tables.runway_costs[runway], len(game.flights)), 0
        for index in range(first, first + size):
            forced += _tempts(tables.steps[index], (queue, queue), (taxiway, taxiway))[0]
        search.total[runway] = search.lowest[runway] = forced
        search.payers[runway] = 0
        first += size
    for index in range(len(game.flights)):
        search.payers[game.flights[index].runway] += 1
    search.cost[0] = np.inf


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


@inline
def _skip_larger(total: np.ndarray, least: np.ndarray, most: np.ndarray) -> None:
    """Move to the last of the totals that follow this one and are no smaller on any runway."""
    for runway in range(len(total)):
        was, total[runway] = total[runway], most[runway]
        if was > least[runway]:
            break


@inline
def continue_search(tables: OptionTables, search: Search, split: Split) -> int:
    """Try further totals for one slice of work. Returns DONE, PAUSED or NO_ROOM."""
    total, budget, pushable = search.total, WORK_SLICE, 0
    for runway in range(len(total)):
        pushable += tables.most[runway]
    # If each push adds at least as much as the last, any total above a crowded one is crowded.
    convex = is_convex(tables.taxiway_costs, pushable)
    while budget > 0:
        shared, floor = system_congestion(tables, search, total)
        budget -= 1
        if floor < search.cost[0]:
            budget -= pushable
            verdict = narrow(tables, total, search.least, search.most)
            if verdict == CROWDED and convex:
                _skip_larger(total, search.lowest, tables.most)
            elif verdict == POSSIBLE:
                budget -= _stable_offers(tables, search, split)
                ceiling, airlines = search.cost[0] - shared, len(tables.airlines)
                own, work = cheapest_split(
                    total, airlines, split, tables.counts, ceiling, search.chosen
                )
                if work < 0:
                    return NO_ROOM
                search.cost[0] = min(search.cost[0], shared + own)
                budget -= work
        if not next_counts(total, search.lowest, tables.most):
            return DONE
    return PAUSED


def cheapest_pure(
    game: GameArrays, tables: OptionTables, savings: np.ndarray, deadline: Deadline
) -> Search:
    """Run the search to its end."""
    search = empty_search(len(tables.airlines), len(game.rates), len(game.flights))
    start_search(game, savings, tables, search)
    run_slices(partial(continue_search, tables, search), tables, deadline)
    return search
