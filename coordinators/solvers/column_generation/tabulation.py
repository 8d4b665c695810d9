"""Quicker pricing for small programmes in which pushes add nothing to the runway costs.

An option's price then depends on the other airlines only through their number of pushes. So one
dynamic programme finds the least price at every total, where `pricing.py` runs one for each total.

Both find the same columns in the same order, to the last bit, because both add the prices airline
by airline. Where a tie or rounding could decide, the total is left to `cheapest_split`.

All counts here are relative to the least that viable options push. A *cell* numbers a vector of
pushes per runway, with the first runway changing fastest.
"""

from typing import NamedTuple

import numpy as np

from coordinators.solvers.column_generation.coefficients import Rows, per_weight
from coordinators.solvers.column_generation.dominance import Viable
from coordinators.solvers.column_generation.pricing import Pricing, keep_if_cheaper, priced_offers
from coordinators.solvers.options import OptionTables
from coordinators.solvers.pure import Search, system_congestion
from coordinators.solvers.splitting import DONE, NO_ROOM, Split, cheapest_split
from cvq_env.incentives import next_counts
from cvq_env.support.compiled import inline, loop, unsigned

_MOST_VALUES = 16_384
# Layer i holds the least price of the airlines before i, at `start + cell * width + rest`: they
# push `cell`, and the other airlines push `rest` in all.
_LAYER = np.dtype([("start", "i8"), ("cells", "i8"), ("width", "i8")])
# What a viable option adds to a cell and to the pushes, and where its prices start.
_MOVE = np.dtype([("cell", "i8"), ("pushes", "i8"), ("prices", "i8")])


class Tabulation(NamedTuple):
    """Room for the dynamic programme."""

    layers: np.ndarray
    moves: np.ndarray
    pushes: np.ndarray  # each cell's, at the place of its first value
    prices: np.ndarray  # for each viable option, by the other airlines' pushes
    values: np.ndarray


def empty_tabulation(airlines: int, options: int, totals: int) -> Tabulation:
    """Room for programmes with up to this many airlines, viable options and totals."""
    return Tabulation(
        np.empty(airlines + 1, _LAYER),
        np.empty(options, _MOVE),
        np.empty(_MOST_VALUES, np.int64),
        np.empty(options * totals),
        np.empty(_MOST_VALUES),
    )


@inline
def prepare_tabulation(tables: OptionTables, viable: Viable, room: Tabulation) -> bool:
    """Lay out the programme for a game. False if its runways cost something, or it does not fit."""
    for runway in range(len(tables.most)):
        if tables.runway_costs[runway, tables.most[runway]] != 0:
            return False
    lows, highs, first = viable.lows, viable.highs, room.layers[0]
    first.start, first.cells, first.width = 0, 1, highs[-1, -1] - lows[-1, -1] + 1
    for airline in range(len(tables.airlines)):
        before, after, farthest = room.layers[airline], room.layers[airline + 1], 0
        for place in range(viable.starts[airline], viable.starts[airline + 1]):
            count_class, move = tables.options[viable.options[place]].count_class, room.moves[place]
            move.cell, move.prices = 0, place * first.width
            move.pushes = tables.classes[count_class].pushes - lows[airline, -1]
            for runway in range(len(tables.most) - 1, -1, -1):
                move.cell *= viable.most[runway] - viable.least[runway] + 1
                move.cell += tables.counts[count_class, runway] - lows[airline, runway]
            farthest = max(farthest, move.cell)
        after.start = before.start + before.cells * before.width
        after.cells = before.cells + farthest
        after.width = before.width - (highs[airline, -1] - lows[airline, -1])
    last = room.layers[len(tables.airlines)]
    return last.start + last.cells <= len(room.values)


@inline
def _write_prices(
    tables: OptionTables, viable: Viable, rows: Rows, duals: np.ndarray, room: Tabulation
) -> float:
    """Price the options as `priced_offers` does. Returns a bound on any sum's absolute value."""
    taxiway, prices, size = tables.taxiway_costs, room.prices, 0.0
    for airline in range(len(tables.airlines)):
        own, largest = tables.airlines[airline], 0.0
        width = room.layers[0].width - room.layers[airline].width + room.layers[airline + 1].width
        least = viable.lows[-1, -1] - viable.lows[airline, -1]
        for place in range(viable.starts[airline], viable.starts[airline + 1]):
            option, start = viable.options[place], room.moves[place].prices
            told, row = tables.options[option], rows.heads[option]
            largest = max(largest, abs(told.system))
            for others in range(width):
                prices[unsigned(start + others)] = told.system
            while row >= 0:
                if duals[row] > 0:
                    other = tables.classes[rows.entries[row].other]
                    alone = told.cost - other.cost + own.margin
                    here = least + tables.classes[told.count_class].pushes
                    for others in range(width):
                        gain = alone + own.weight * taxiway[unsigned(here + others)]
                        gain -= own.weight * taxiway[unsigned(least + other.pushes + others)]
                        prices[unsigned(start + others)] += duals[row] * per_weight(gain, own)
                        largest = max(largest, abs(prices[unsigned(start + others)]))
                row = rows.entries[row].next
        size += largest
    return size


@loop
def _fill_layers(starts: np.ndarray, airlines: int, room: Tabulation) -> None:
    layers, moves, pushes, prices, values = room
    for index in range(layers[airlines].start + layers[airlines].cells):
        values[index] = 0.0 if index < layers[0].width else np.inf
    pushes[0] = 0
    for airline in range(airlines):
        before, after = layers[airline], layers[airline + 1]
        width, first, stop = after.width, starts[airline], starts[airline + 1]
        for cell in range(before.cells):
            source = before.start + cell * before.width
            if values[unsigned(source)] == np.inf:
                continue
            earlier = pushes[unsigned(source)]
            for place in range(first, stop):
                move = moves[unsigned(place)]
                old, price = source + move.pushes, move.prices + earlier
                new = after.start + (cell + move.cell) * width
                pushes[unsigned(new)] = earlier + move.pushes
                for rest in range(width):
                    value = values[unsigned(old + rest)] + prices[unsigned(price + rest)]
                    values[unsigned(new + rest)] = min(values[unsigned(new + rest)], value)


@inline
def _trace(viable: Viable, airlines: int, room: Tabulation, cell: int, picked: np.ndarray) -> bool:
    """Write the cheapest profile whose total is `cell`. False if it ties with another."""
    layers, moves, pushes, prices, values = room
    end = layers[airlines].start + cell
    least, rest, all_pushes = values[end], 0, pushes[end]
    for airline in range(airlines - 1, -1, -1):
        before, matches, best = layers[airline], 0, 0
        for place in range(viable.starts[airline], viable.starts[airline + 1]):
            move = moves[unsigned(place)]
            # Reading a harmless entry is quicker than a branch that cannot be predicted.
            fits = (0 <= cell - move.cell < before.cells) & (move.pushes <= all_pushes)
            old = before.start + (cell - move.cell) * before.width + move.pushes + rest
            price = move.prices + all_pushes - move.pushes
            match = fits & (values[unsigned(old * fits)] + prices[unsigned(price * fits)] == least)
            matches += match
            best += match * place
        if matches != 1:
            return False
        picked[airline] = viable.options[best]
        cell, rest = cell - moves[best].cell, rest + moves[best].pushes
        least = values[before.start + cell * before.width + rest]
    return True


@inline
def price_by_tabulation(
    tables: OptionTables,
    search: Search,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    limit: float,
    pricing: Pricing,
    split: Split,
    room: Tabulation,
) -> int:
    """Leave in `pricing` what a whole search below `limit` would. Returns DONE or NO_ROOM."""
    total, airlines, worst = pricing.total, len(tables.airlines), 0
    size = _write_prices(tables, viable, rows, duals, room)
    _fill_layers(viable.starts, airlines, room)
    for runway in range(len(total)):
        total[runway] = viable.least[runway]
    for place in range(len(pricing.values)):
        pricing.values[place] = limit
    last = room.layers[airlines]
    for cell in range(last.cells):
        shared, own = system_congestion(tables, search, total)[0], room.values[last.start + cell]
        ceiling, picked = pricing.values[worst] - shared, pricing.profiles[worst]
        if own < ceiling:
            # `cheapest_split` prunes by sums in another order, which differ by less than this.
            rounding = 1e-15 * airlines * (size + abs(ceiling))
            if own >= ceiling - rounding or not _trace(viable, airlines, room, cell, picked):
                priced_offers(tables, viable, rows, duals, total, split)
                own, work = cheapest_split(total, airlines, split, tables.counts, ceiling, picked)
                if work < 0:
                    return NO_ROOM
            worst = keep_if_cheaper(pricing.values, worst, shared + own)
        next_counts(total, viable.least, viable.most)
    return DONE
