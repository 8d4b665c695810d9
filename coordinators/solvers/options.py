"""What each airline can be told: its count classes, and the subsets worth recommending in each.

An airline's cost is G(own subset) + H(pushes per runway, by everyone). Subsets with the same counts
per runway form a *class*, and G ranks them whatever the others do. With a margin of 0 or more, only
the best of a class can be recommended. With a negative margin, so can any within the margin of the
best, and of those the Pareto front of (airline's cost, system's cost) is kept. These subsets are
the airline's *options*.

A runway's flights of one aircraft class have one weight, so the airline and the system agree on
their order. An option is therefore a number of flights from the top of each *group*: a runway's
flights, or with a negative margin a runway's flights of one aircraft class.
"""

from typing import NamedTuple

import numpy as np

from coordinators.limits import MOST_OPTIONS, MOST_TOTALS, refuse_above
from coordinators.solvers.solution import TOLERANCE
from cvq_env.compiled import inline, kernel, loop
from cvq_env.game import GameArrays
from cvq_env.incentives import next_counts
from cvq_env.rules import airline_saving, cost_size, runway_cost, taxiway_cost

KINDS = 3

AIRLINE = np.dtype(
    [
        ("margin", "f8"),
        ("tolerance", "f8"),
        ("weight", "f8"),
        ("first_class", "i8"),
        ("classes", "i8"),
        ("first_option", "i8"),
        ("options", "i8"),
    ]
)
# An airline's share of a runway. `stride` is what one more push there adds to a class's index.
RUNWAY_SHARE = np.dtype([("weight", "f8"), ("size", "i8"), ("stride", "i8")])
GROUP = np.dtype([("start", "i8"), ("size", "i8")])
# `cost` is the least G of the class. No other subset of the class objects to an option whose G is
# at most `rival` - margin. `head` starts the class's linked list of options.
CLASS = np.dtype([("cost", "f8"), ("rival", "f8"), ("head", "i8")])
OPTION = np.dtype(
    [("cost", "f8"), ("system", "f8"), ("next", "i8"), ("count_class", "i4"), ("airline", "i4")]
)


class OptionTables(NamedTuple):
    """All airlines' classes and options. Own costs are relative to holding every flight."""

    airlines: np.ndarray
    shares: np.ndarray  # [airline, runway]
    groups: np.ndarray  # [airline, runway * KINDS + kind]
    ranked: np.ndarray  # the pushable flights, group by group, best first
    classes: np.ndarray
    counts: np.ndarray  # [class, runway]
    options: np.ndarray
    most: np.ndarray  # pushable flights by runway
    runway_costs: np.ndarray  # [runway, pushes]
    taxiway_costs: np.ndarray  # [pushes]


@inline
def _group(flight: np.recarray, margins: np.ndarray) -> int:
    return flight.runway * KINDS + (flight.kind if margins[flight.airline] < 0 else 0)


@kernel
def table_sizes(game: GameArrays, margins: np.ndarray) -> tuple[float, float]:
    """The number of totals and of options, without building either."""
    flights, runways = game.flights, len(game.rates)
    sizes = np.zeros((len(margins) + 1, runways * KINDS), np.int64)
    for index in range(len(flights)):
        if not flights[index].blocked:
            sizes[flights[index].airline, _group(flights[index], margins)] += 1
            sizes[-1, flights[index].runway] += 1
    options = product = 0.0
    for row in range(len(sizes)):
        options += product
        product = 1.0
        for group in range(runways * KINDS):
            product *= sizes[row, group] + 1
    return product, options


def checked_tables(game: GameArrays, margins: np.ndarray, savings: np.ndarray) -> OptionTables:
    """Build the tables, or raise `GameTooLarge` before anything large is allocated."""
    totals, options = table_sizes(game, margins)
    remedy = "Use fewer flights, slots or runways."
    refuse_above(MOST_TOTALS, totals, "combinations of pushes per runway", remedy)
    refuse_above(MOST_OPTIONS, options, "options for its airlines", remedy)
    return build_tables(game, margins, savings)


@loop
def _rank_groups(
    flights: np.ndarray, margins: np.ndarray, savings: np.ndarray, tables: OptionTables
) -> None:
    """Order each group by the airline's saving, and equal ones by the system's."""
    for index in range(len(flights)):
        flight = flights[index]
        if flight.blocked:
            continue
        group = tables.groups[flight.airline, _group(flight, margins)]
        place = group.start + group.size
        while place > group.start:
            other = tables.ranked[place - 1]
            lead = airline_saving(flight) - airline_saving(flights[other])
            if abs(lead) <= tables.airlines[flight.airline].tolerance:
                lead = savings[index] - savings[other]
            if lead <= 0:
                break
            tables.ranked[place] = other
            place -= 1
        tables.ranked[place] = index
        group.size += 1


@inline
def _offer(entry: np.recarray, options: np.ndarray, new: int) -> None:
    """Add an option to a class's Pareto front, unless one there is as good on both costs."""
    previous, old = -1, entry.head
    while old >= 0:
        if options[old].cost <= options[new].cost and options[old].system <= options[new].system:
            return
        if options[new].cost > options[old].cost or options[new].system > options[old].system:
            previous = old
        elif previous < 0:
            entry.head = options[old].next
        else:
            options[previous].next = options[old].next
        old = options[old].next
    options[new].next, entry.head = entry.head, new
    entry.cost = min(entry.cost, options[new].cost)


@loop
def _list_options(
    flights: np.ndarray,
    savings: np.ndarray,
    tables: OptionTables,
    airline: int,
    scratch: np.ndarray,
) -> None:
    """Fill one airline's classes and options. `scratch` is [3, groups], with zeros in two rows."""
    own, groups, shares = tables.airlines[airline], tables.groups[airline], tables.shares[airline]
    none, taken, sizes = scratch[0], scratch[1], scratch[2]
    for group in range(len(groups)):
        sizes[group] = groups[group].size
    for index in range(own.first_class, own.first_class + own.classes):
        tables.classes[index].cost, tables.classes[index].head = np.inf, -1
    for option in range(own.first_option, own.first_option + own.options):
        index, cost, system, swap = own.first_class, 0.0, 0.0, np.inf
        for group in range(len(groups)):
            if taken[group] == 0:
                continue
            index += taken[group] * shares[group // KINDS].stride
            edge = groups[group].start + taken[group]
            for place in range(groups[group].start, edge):
                cost -= airline_saving(flights[tables.ranked[place]])
                system -= savings[tables.ranked[place]]
            if taken[group] < sizes[group]:
                last, spare = flights[tables.ranked[edge - 1]], flights[tables.ranked[edge]]
                swap = min(swap, airline_saving(last) - airline_saving(spare))
        entry, new = tables.classes[index], tables.options[option]
        new.cost, new.system, new.count_class, new.airline = cost, system, index, airline
        _offer(entry, tables.options, option)
        entry.rival = cost + swap if own.margin > 0 else entry.cost
        for runway in range(len(shares)):
            group = runway * KINDS
            tables.counts[index, runway] = taken[group] + taken[group + 1] + taken[group + 2]
        next_counts(taken, none, sizes)


@kernel
def build_tables(game: GameArrays, margins: np.ndarray, savings: np.ndarray) -> OptionTables:
    """The tables of a game whose `table_sizes` are within the limits."""
    flights, runways = game.flights, len(game.rates)
    airlines, most = np.zeros(len(margins), AIRLINE), np.zeros(runways, np.int64)
    shares = np.zeros((len(margins), runways), RUNWAY_SHARE)
    groups = np.zeros((len(margins), runways * KINDS), GROUP)
    # One push more than can happen, so that a neighbour of any total can be looked up.
    runway_costs, taxiway_costs = np.zeros((runways, len(flights) + 2)), np.zeros(len(flights) + 2)
    for pushes in range(len(flights) + 2):
        taxiway_costs[pushes] = taxiway_cost(float(pushes), game.constants)
        for runway in range(runways):
            queue, rate = game.queues[runway], game.rates[runway]
            runway_costs[runway, pushes] = runway_cost(queue, float(pushes), rate, game.constants)
    for index in range(len(flights)):
        flight = flights[index]
        own, share = airlines[flight.airline], shares[flight.airline, flight.runway]
        own.weight += flight.weight
        own.tolerance += (
            TOLERANCE * flight.weight * (cost_size(flight) + runway_costs[flight.runway, -1])
        )
        share.weight += flight.weight
        if not flight.blocked:
            share.size += 1
            most[flight.runway] += 1
            groups[flight.airline, _group(flight, margins)].size += 1

    pushable = classes = options = 0
    for airline in range(len(margins)):
        own = airlines[airline]
        own.margin, own.first_class, own.first_option = margins[airline], classes, options
        own.classes = own.options = 1
        for runway in range(runways):
            shares[airline, runway].stride = own.classes
            own.classes *= shares[airline, runway].size + 1
        for index in range(runways * KINDS):
            group = groups[airline, index]
            own.options *= group.size + 1
            group.start = pushable
            pushable += group.size
            group.size = 0  # counted again as the flights are ranked
        classes += own.classes
        options += own.options

    tables = OptionTables(
        airlines,
        shares,
        groups,
        np.zeros(pushable, np.int64),
        np.zeros(classes, CLASS),
        np.zeros((classes, runways), np.int64),
        np.zeros(options, OPTION),
        most,
        runway_costs,
        taxiway_costs,
    )
    _rank_groups(flights, margins, savings, tables)
    scratch = np.zeros((3, runways * KINDS), np.int64)
    for airline in range(len(margins)):
        _list_options(flights, savings, tables, airline, scratch)
    return tables


@kernel
def flights_in(tables: OptionTables, chosen: np.ndarray, flights: int) -> np.ndarray:
    """The mask of the flights that are pushed when each airline takes its `chosen` option."""
    pushed = np.zeros(flights, np.bool_)
    for airline in range(len(chosen)):
        code = chosen[airline] - tables.airlines[airline].first_option
        for index in range(tables.groups.shape[1]):
            group = tables.groups[airline, index]
            if code and group.size:
                for place in range(group.start, group.start + code % (group.size + 1)):
                    pushed[tables.ranked[place]] = True
                code //= group.size + 1
    return pushed


@inline
def congestion(tables: OptionTables, airline: int, total: np.ndarray, old: int, new: int) -> float:
    """The airline's H at `total`, after it has changed from class `old` to class `new`."""
    cost, pushes = 0.0, 0
    for runway in range(len(total)):
        here = total[runway] - tables.counts[old, runway] + tables.counts[new, runway]
        cost += tables.shares[airline, runway].weight * tables.runway_costs[runway, here]
        pushes += here
    return cost + tables.airlines[airline].weight * tables.taxiway_costs[pushes]
