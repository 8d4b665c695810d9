"""Iterated dominance: the options that no correlated equilibrium can recommend."""

from typing import NamedTuple

import numpy as np

from coordinators.solvers.options import OptionTables
from coordinators.solvers.pure import is_convex
from cvq_env.support.compiled import inline, loop


class Viable(NamedTuple):
    """The options that some equilibrium might recommend, and the totals that they can make."""

    starts: np.ndarray  # by airline, into `options`
    options: np.ndarray
    least: np.ndarray  # by runway
    most: np.ndarray
    lows: np.ndarray  # the bounds that `_dominated` takes; `least` and `most` are their last rows
    highs: np.ndarray


def empty_viable(airlines: int, runways: int, options: int) -> Viable:
    """Room for games up to these sizes."""
    lows, highs = np.empty((2, airlines + 1, runways + 1), np.int64)
    starts, kept = np.zeros(airlines + 1, np.int64), np.empty(options, np.int64)
    return Viable(starts, kept, lows[-1, :-1], highs[-1, :-1], lows, highs)


@inline
def _all_convex(tables: OptionTables) -> bool:
    """Whether each push adds at least as much as the last to every cost, rounding included."""
    convex, pushable = True, 0
    for runway in range(len(tables.most)):
        convex &= is_convex(tables.runway_costs[runway], tables.most[runway])
        pushable += tables.most[runway]
    return convex and is_convex(tables.taxiway_costs, pushable)


@inline
def _step_range(costs: np.ndarray, first: int, last: int, convex: bool) -> tuple[float, float]:
    """The least and the most that one more push adds to `costs`, from `first` to `last` pushes."""
    if convex:
        return costs[first + 1] - costs[first], costs[last + 1] - costs[last]
    low, high = np.inf, -np.inf
    for pushes in range(first, last + 1):
        step = costs[pushes + 1] - costs[pushes]
        low, high = min(low, step), max(high, step)
    return low, high


@inline
def _dominated(
    tables: OptionTables, option: int, least: np.ndarray, most: np.ndarray, convex: bool
) -> bool:
    """Whether one push more, or one fewer, pays wherever the others are within their bounds.

    The bounds are [airline, runway]; their last row sums the airlines, their last column runways.
    """
    told = tables.options[option]
    airline, counts = told.airline, tables.counts[told.count_class]
    own, pushes = tables.airlines[airline], tables.classes[told.count_class].pushes
    for runway in range(len(counts)):
        share = tables.shares[airline, runway]
        for step in range(-1, 2, 2):
            if not 0 <= counts[runway] + step <= share.size:
                continue
            here, overall = counts[runway] + min(step, 0), pushes + min(step, 0)
            queue_low, queue_high = _step_range(
                tables.runway_costs[runway],
                here + least[-1, runway] - least[airline, runway],
                here + most[-1, runway] - most[airline, runway],
                convex,
            )
            taxiway_low, taxiway_high = _step_range(
                tables.taxiway_costs,
                overall + least[-1, -1] - least[airline, -1],
                overall + most[-1, -1] - most[airline, -1],
                convex,
            )
            gain = (
                told.cost - tables.classes[told.count_class + step * share.stride].cost + own.margin
            )
            if step > 0:
                gain -= share.weight * queue_high + own.weight * taxiway_high
            else:
                gain += share.weight * queue_low + own.weight * taxiway_low
            if gain > 2 * own.tolerance:
                return True
    return False


@inline
def _dominated_by_swap(
    tables: OptionTables, option: int, least: np.ndarray, most: np.ndarray, convex: bool
) -> bool:
    """Whether moving one push to another runway always pays. The bounds are `_dominated`'s."""
    told = tables.options[option]
    airline, counts = told.airline, tables.counts[told.count_class]
    own, shares = tables.airlines[airline], tables.shares[airline]
    for source in range(len(counts)):
        for target in range(len(counts)):
            if source == target or counts[source] == 0 or counts[target] == shares[target].size:
                continue
            other = told.count_class - shares[source].stride + shares[target].stride
            gain = told.cost - tables.classes[other].cost + own.margin
            for runway in (source, target):
                here = counts[runway] - (runway == source)
                low, high = _step_range(
                    tables.runway_costs[runway],
                    here + least[-1, runway] - least[airline, runway],
                    here + most[-1, runway] - most[airline, runway],
                    convex,
                )
                gain += shares[runway].weight * (low if runway == source else -high)
            if gain > 2 * own.tolerance:
                return True
    return False


@inline
def _bound(tables: OptionTables, options: np.ndarray, least: np.ndarray, most: np.ndarray) -> None:
    """Write the bounds that `_dominated` takes, over these options."""
    airlines, runways = len(tables.airlines), len(tables.most)
    for column in range(runways + 1):
        least[-1, column] = most[-1, column] = 0
        for airline in range(airlines):
            least[airline, column], most[airline, column] = len(tables.ranked), 0
    for option in options:
        told = tables.options[option]
        pushes = tables.classes[told.count_class].pushes
        for column in range(runways + 1):
            count = tables.counts[told.count_class, column] if column < runways else pushes
            least[told.airline, column] = min(least[told.airline, column], count)
            most[told.airline, column] = max(most[told.airline, column], count)
    for airline in range(airlines):
        for column in range(runways + 1):
            least[-1, column] += least[airline, column]
            most[-1, column] += most[airline, column]


@loop
def find_viable(tables: OptionTables, viable: Viable, swaps: bool) -> int:
    """Remove dominated options until none is left, and return how many remain.

    That is 0 if some airline has none, and then there is no equilibrium. `swaps` removes more
    options, which may change the choice among equally cheap mixtures.
    """
    airlines, options, starts, size = len(tables.airlines), viable.options, viable.starts, 0
    for airline in range(airlines):
        own = tables.airlines[airline]
        for count_class in range(own.first_class, own.first_class + own.classes):
            option = tables.classes[count_class].head
            while option >= 0:
                told = tables.options[option]
                if told.cost <= tables.classes[count_class].rival - own.margin + own.tolerance:
                    options[size] = option
                    size += 1
                option = told.next
        starts[airline + 1] = size
    least, most, convex = viable.lows, viable.highs, _all_convex(tables)
    while True:
        for airline in range(airlines):
            if starts[airline + 1] == starts[airline]:
                return 0
        _bound(tables, options[:size], least, most)
        first = kept = 0
        for airline in range(airlines):
            for place in range(first, starts[airline + 1]):
                option = options[kept] = options[place]
                kept += not (
                    _dominated(tables, option, least, most, convex)
                    or (swaps and _dominated_by_swap(tables, option, least, most, convex))
                )
            first, starts[airline + 1] = starts[airline + 1], kept
        if kept == size:
            return size
        size = kept


def viable_options(tables: OptionTables, swaps: bool = False) -> Viable:
    """What `find_viable` leaves, with no room to spare."""
    viable = empty_viable(len(tables.airlines), len(tables.most), len(tables.options))
    return viable._replace(options=viable.options[: find_viable(tables, viable, swaps)])
