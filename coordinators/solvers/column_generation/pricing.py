"""The search for columns that would improve `full-ccce`'s programme, given its multipliers."""

from typing import NamedTuple

import numpy as np

from coordinators.solvers.column_generation.coefficients import Rows, deviation_gain
from coordinators.solvers.column_generation.dominance import Viable
from coordinators.solvers.options import OptionTables
from coordinators.solvers.pure import Search, system_congestion
from coordinators.solvers.splitting import OFFER, Offers, cheapest_split
from cvq_env.compiled import kernel, loop
from cvq_env.incentives import next_counts


class Pricing(NamedTuple):
    """A search for columns that can be paused. It keeps the cheapest, one per total at most."""

    total: np.ndarray  # the next to try
    values: np.ndarray  # cost plus priced incentives; the ceiling where a place is still free
    profiles: np.ndarray


@loop
def _priced_offers(
    tables: OptionTables,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    total: np.ndarray,
    offers: Offers,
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
            offer = offers.entries[size]
            offer.value, offer.count_class, offer.option = value, told.count_class, option
            size += 1
        offers.starts[airline + 1] = size


@kernel
def continue_pricing(
    tables: OptionTables,
    search: Search,
    viable: Viable,
    rows: Rows,
    duals: np.ndarray,
    pricing: Pricing,
    budget: int,
) -> bool:
    """Try further totals for about `budget` steps. True once all are tried."""
    starts = np.zeros(len(tables.airlines) + 1, np.int64)
    offers, total = Offers(starts, np.zeros(len(viable.options) + 1, OFFER)), pricing.total
    while budget > 0:
        worst = 0
        for place in range(len(pricing.values)):
            if pricing.values[place] > pricing.values[worst]:
                worst = place
        shared = system_congestion(tables, search, total)[0]
        _priced_offers(tables, viable, rows, duals, total, offers)
        ceiling = pricing.values[worst] - shared
        own, work = cheapest_split(total, offers, tables.counts, ceiling, pricing.profiles[worst])
        pricing.values[worst] = min(pricing.values[worst], shared + own)
        budget -= work + len(viable.options)
        if not next_counts(total, viable.least, viable.most):
            return True
    return False
