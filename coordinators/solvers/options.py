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
from cvq_env.game import GameArrays
from cvq_env.rules import airline_saving, cost_size, runway_cost, taxiway_cost
from cvq_env.support.compiled import inline, loop, unsigned
from cvq_env.support.streams import epoch_key, uniform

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
GROUP = np.dtype([("start", "i8"), ("size", "i8"), ("runway", "i8")])
# One more push by an airline on a runway: what it saves, and the airline's weights and margin.
STEP = np.dtype(
    [
        ("saving", "f8"),
        ("runway_weight", "f8"),
        ("weight", "f8"),
        ("margin", "f8"),
        ("airline", "i8"),
    ]
)
# `cost` is the least G of the class. No other subset of the class objects to an option whose G is
# at most `rival` - margin. `head` starts the class's linked list of options.
CLASS = np.dtype([("cost", "f8"), ("rival", "f8"), ("head", "i8"), ("pushes", "i8")])
# An option pushes `flight` and what its `parent` pushes. An airline's first option pushes nothing.
OPTION = np.dtype(
    [
        ("cost", "f8"),
        ("system", "f8"),
        ("next", "i8"),
        ("count_class", "i4"),
        ("airline", "i4"),
        ("parent", "i4"),
        ("flight", "i4"),
    ]
)


class OptionTables(NamedTuple):
    """All airlines' classes and options. Own costs are relative to holding every flight.

    `airlines` has exactly one entry for each airline. The other arrays may have room to spare.
    """

    airlines: np.ndarray
    shares: np.ndarray  # [airline, runway]
    groups: np.ndarray  # [airline, group]
    ranked: np.ndarray  # the pushable flights, group by group, best first
    steps: np.ndarray  # one for each pushable flight, runway by runway
    classes: np.ndarray
    counts: np.ndarray  # [class, runway]
    options: np.ndarray
    most: np.ndarray  # pushable flights by runway
    runway_costs: np.ndarray  # [runway, pushes]
    taxiway_costs: np.ndarray  # [pushes]


def empty_tables(
    airlines: int, runways: int, flights: int, options: int, negative: bool
) -> OptionTables:
    """Room for games up to these sizes, in which a margin may be `negative` or not."""
    kinds = KINDS if negative else 1
    return OptionTables(
        np.empty(airlines, AIRLINE),
        np.empty((airlines, runways), RUNWAY_SHARE),
        np.empty((airlines, runways * kinds), GROUP),
        np.empty(flights, np.int64),
        np.empty(flights, STEP),
        *_option_arrays(options, options, runways),
        np.empty(runways, np.int64),
        # One push more than can happen, so that a neighbour of any total can be looked up.
        np.empty((runways, flights + 2)),
        np.empty(flights + 2),
    )


def _option_arrays(
    classes: int, options: int, runways: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    counts = np.empty((classes, runways), np.int64)
    return np.empty(classes, CLASS), counts, np.empty(options, OPTION)


def checked_tables(
    game: GameArrays, margins: np.ndarray, savings: np.ndarray, places: np.ndarray | None = None
) -> OptionTables:
    """Build the tables, or raise `GameTooLarge` before anything large is allocated.

    `places` gives each airline's position in the tables, by default its own index.
    """
    places = np.arange(len(margins)) if places is None else places
    negative = min(margins.tolist(), default=0) < 0
    tables = empty_tables(len(margins), len(game.rates), len(game.flights), 0, negative)
    totals, classes, options = lay_out(game, margins, places, tables)
    remedy = "Use fewer flights, slots or runways."
    refuse_above(MOST_TOTALS, totals, "combinations of pushes per runway", remedy)
    refuse_above(MOST_OPTIONS, options, "options for its airlines", remedy)
    arrays = _option_arrays(int(classes), int(options), len(game.rates))
    tables = tables._replace(classes=arrays[0], counts=arrays[1], options=arrays[2])
    fill_tables(game.flights, places, savings, tables)
    return tables


@inline
def draw_places(key: int, airlines: np.ndarray, draws: np.ndarray, places: np.ndarray) -> None:
    """Give `airlines`, listed in order of name, random places in the tables.

    The simplex method settles ties by position, so fixed places would favour an airline.
    """
    for index in range(len(airlines)):
        draws[index] = uniform(epoch_key(key, 0, 0), index)
    for index in range(len(airlines)):
        place = 0
        for other in range(len(airlines)):
            place += (draws[other] < draws[index]) | (draws[other] == draws[index]) & (
                other < index
            )
        places[airlines[index]] = place


@inline
def _group(flight: np.recarray, margin: float, runways: int, groups: int) -> int:
    if groups == runways:
        return flight.runway
    return flight.runway * KINDS + (flight.kind if margin < 0 else 0)


@inline
def lay_out(
    game: GameArrays, margins: np.ndarray, places: np.ndarray, tables: OptionTables
) -> tuple[float, float, float]:
    """Fill the tables whose sizes are known. Returns the numbers of totals, classes and options.

    An airline whose place is -1 has no flight, and is left out.
    """
    flights, runways, width = game.flights, len(game.rates), tables.groups.shape[1]
    for pushes in range(len(flights) + 2):
        tables.taxiway_costs[pushes] = taxiway_cost(float(pushes), game.constants)
        for runway in range(runways):
            queue, rate = game.queues[runway], game.rates[runway]
            cost = runway_cost(queue, float(pushes), rate, game.constants)
            tables.runway_costs[runway, pushes] = cost
    for runway in range(runways):
        tables.most[runway] = 0
    for airline in range(len(places)):
        place = places[airline]
        if place >= 0:
            own = tables.airlines[place]
            own.margin, own.tolerance, own.weight = margins[airline], 0.0, 0.0
            for runway in range(runways):
                share = tables.shares[place, runway]
                share.weight, share.size = 0.0, 0
            for index in range(width):
                tables.groups[place, index].size = 0
    for index in range(len(flights)):
        flight = flights[index]
        place = places[flight.airline]
        own, share = tables.airlines[place], tables.shares[place, flight.runway]
        own.weight += flight.weight
        dearest = tables.runway_costs[flight.runway, len(flights) + 1]
        own.tolerance += TOLERANCE * flight.weight * (cost_size(flight) + dearest)
        share.weight += flight.weight
        if not flight.blocked:
            share.size += 1
            tables.most[flight.runway] += 1
            group = tables.groups[place, _group(flight, own.margin, runways, width)]
            group.size += 1
            group.runway = flight.runway

    # The sizes are summed as floats, which do not overflow.
    pushable, totals, all_classes, all_options = 0, 1.0, 0.0, 0.0
    for runway in range(runways):
        totals *= tables.most[runway] + 1
    for airline in range(len(tables.airlines)):
        own, classes, options = tables.airlines[airline], 1.0, 1.0
        for runway in range(runways):
            tables.shares[airline, runway].stride = classes
            classes *= tables.shares[airline, runway].size + 1
        for index in range(width):
            group = tables.groups[airline, index]
            options *= group.size + 1
            group.start = pushable
            pushable += group.size
            group.size = 0  # counted again as the flights are ranked
        own.first_class, own.first_option = all_classes, all_options
        own.classes, own.options = classes, options
        all_classes += classes
        all_options += options
    return totals, all_classes, all_options


@inline
def _rank_groups(
    flights: np.ndarray, places: np.ndarray, savings: np.ndarray, tables: OptionTables
) -> None:
    """Order each group by the airline's saving, and equal ones by the system's."""
    runways, width = len(tables.most), tables.groups.shape[1]
    for index in range(len(flights)):
        flight = flights[index]
        if flight.blocked:
            continue
        own = tables.airlines[places[flight.airline]]
        group = tables.groups[places[flight.airline], _group(flight, own.margin, runways, width)]
        place = group.start + group.size
        while place > group.start:
            other = tables.ranked[place - 1]
            lead = airline_saving(flight) - airline_saving(flights[other])
            if abs(lead) <= own.tolerance:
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


@inline
def _list_options(
    flights: np.ndarray, savings: np.ndarray, tables: OptionTables, airline: int
) -> None:
    """Fill one airline's classes and options, with the first group's count changing fastest."""
    own, classes, options = tables.airlines[airline], tables.classes, tables.options
    for index in range(own.first_class, own.first_class + own.classes):
        classes[index].cost, classes[index].head = np.inf, -1
    first, entry = own.first_option, classes[own.first_class]
    new, size = options[first], first + 1
    new.cost, new.system, new.next, new.count_class = 0.0, 0.0, -1, own.first_class
    new.airline, new.parent = airline, -1
    # Until the end, `rival` is the least loss from swapping a pushed flight with a held one.
    entry.cost, entry.rival, entry.head, entry.pushes = 0.0, np.inf, first, 0
    for runway in range(len(tables.most)):
        tables.counts[own.first_class, runway] = 0
    for position in range(tables.groups.shape[1]):
        group, earlier = tables.groups[airline, position], size - first
        last = group.start + group.size - 1
        for place in range(group.start, last + 1):
            flight, spare = tables.ranked[place], tables.ranked[min(place + 1, last)]
            saving = airline_saving(flights[flight])
            swap = saving - airline_saving(flights[spare]) if place < last else np.inf
            for without in range(first, first + earlier):
                old, new = options[size - earlier], options[size]
                index = old.count_class + tables.shares[airline, group.runway].stride
                new.cost, new.system = old.cost - saving, old.system - savings[flight]
                new.count_class, new.airline = index, airline
                new.parent, new.flight = size - earlier, flight
                entry = classes[index]
                entry.pushes = classes[old.count_class].pushes + 1
                entry.rival = min(classes[options[without].count_class].rival, swap)
                for runway in range(len(tables.most)):
                    count = tables.counts[old.count_class, runway]
                    tables.counts[index, runway] = count + (runway == group.runway)
                _offer(entry, options, size)
                size += 1
    for index in range(own.first_class, own.first_class + own.classes):
        entry = classes[index]
        entry.rival = entry.cost + entry.rival if own.margin > 0 else entry.cost


@inline
def fill_tables(
    flights: np.ndarray, places: np.ndarray, savings: np.ndarray, tables: OptionTables
) -> None:
    """Finish the tables that `lay_out` began. They must have room for its numbers."""
    _rank_groups(flights, places, savings, tables)
    for airline in range(len(tables.airlines)):
        _list_options(flights, savings, tables, airline)
    size = 0
    for runway in range(len(tables.most)):
        for airline in range(len(tables.airlines)):
            own, share = tables.airlines[airline], tables.shares[airline, runway]
            index = own.first_class
            for _ in range(share.size):
                step = tables.steps[size]
                step.saving = tables.classes[index].cost - tables.classes[index + share.stride].cost
                step.runway_weight, step.weight, step.airline = share.weight, own.weight, airline
                # Rounding in these differences must not rule out what the full check would pass.
                step.margin = own.margin - 2 * own.tolerance
                index += share.stride
                size += 1


@loop
def mark_flights(tables: OptionTables, chosen: np.ndarray, pushed: np.ndarray) -> None:
    """Write the mask of the flights that are pushed when each airline takes its `chosen` option."""
    for index in range(len(pushed)):
        pushed[index] = False
    for airline in range(len(tables.airlines)):
        option = tables.options[chosen[airline]]
        while option.parent >= 0:
            pushed[option.flight] = True
            option = tables.options[option.parent]


@inline
def congestion(tables: OptionTables, airline: int, total: np.ndarray, old: int, new: int) -> float:
    """The airline's H at `total`, after it has changed from class `old` to class `new`."""
    cost, pushes = 0.0, 0
    shares = tables.shares[unsigned(airline)]
    before, after = tables.counts[unsigned(old)], tables.counts[unsigned(new)]
    for runway in range(len(total)):
        here = total[runway] - before[runway] + after[runway]
        cost += shares[runway].weight * tables.runway_costs[runway, unsigned(here)]
        pushes += here
    return cost + tables.airlines[unsigned(airline)].weight * tables.taxiway_costs[unsigned(pushes)]
