"""The search for columns that would improve `full-ccce`'s programme, given its multipliers."""

from typing import NamedTuple

import numpy as np

from coordinators.solvers.column_generation.coefficients import Rows, deviation_gain
from coordinators.solvers.column_generation.dominance import Viable
from coordinators.solvers.options import OptionTables
from coordinators.solvers.pure import Search, system_congestion
from coordinators.solvers.splitting import DONE, NO_ROOM, PAUSED, WORK_SLICE, Split, cheapest_split
from cvq_env.compiled import inline, loop
from cvq_env.incentives import next_counts


class Pricing(NamedTuple):
    """A search for columns that can be paused. It keeps the cheapest, one per total at most."""

    total: np.ndarray  # the next to try
    values: np.ndarray  # cost plus priced incentives; the ceiling where a place is still free
    profiles: np.ndarray


def empty_pricing(airlines: int, runways: int, columns: int) -> Pricing:
    """Room for a search that keeps this many columns."""
    profiles = np.zeros((columns, airlines), np.int64)
    return Pricing(np.empty(runways, np.int64), np.empty(columns), profiles)


@inline
def start_pricing(viable: Viable, ceiling: float, pricing: Pricing) -> None:
    """Make `pricing` a search for columns priced below `ceiling` that has tried no total yet."""
    for runway in range(len(pricing.total)):
        pricing.total[runway] = viable.least[runway]
    for place in range(len(pricing.values)):
        pricing.values[place] = ceiling


@inline
def _dearest(values: np.ndarray) -> int:
    dearest = 0
    for place in range(len(values)):
        if values[place] > values[dearest]:
            dearest = place
    return dearest


@inline
def _priced_offers(
    tables: OptionTables,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    total: np.ndarray,
    split: Split,
) -> None:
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
        shared = system_congestion(tables, search, total)[0]
        _priced_offers(tables, viable, rows, duals, total, split)
        ceiling, picked = pricing.values[worst] - shared, pricing.profiles[worst]
        own, work = cheapest_split(total, airlines, split, tables.counts, ceiling, picked)
        if work < 0:
            return NO_ROOM
        if shared + own < pricing.values[worst]:
            pricing.values[worst] = shared + own
            worst = _dearest(pricing.values)
        budget -= work + viable.starts[airlines]
        if not next_counts(total, viable.least, viable.most):
            return DONE
    return PAUSED
