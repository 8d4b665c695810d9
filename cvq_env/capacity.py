"""The service rate that a schedule file needs, and a warning when the default rates fall short."""

import math
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from cvq_env.flights import EPOCH_MINUTES, Flight
from cvq_env.schedules import Schedule, ScheduleWarning

_EPOCHS_AN_HOUR = 60 / EPOCH_MINUTES


class DefaultRates(tuple[float, ...]):
    """Service rates that the user did not choose, as opposed to the same numbers passed in."""


DEFAULT_RATES = DefaultRates((2, 2))


def busiest_hour(flights: Iterable[Flight]) -> int:
    """The most flights that are scheduled for one runway within any 60 minutes."""
    table = np.array(sorted((flight.scheduled, flight.runway) for flight in flights)).reshape(-1, 2)
    most = 0
    for runway in np.unique(table[:, 1]):
        times = table[table[:, 1] == runway, 0]
        most = max(most, int((np.searchsorted(times, times + 60) - np.arange(len(times))).max()))
    return most


def rate_for(flights_an_hour: int) -> float:
    """The take-offs per epoch that serve so many flights, rounded up to a tenth."""
    return math.ceil(10 * flights_an_hour / _EPOCHS_AN_HOUR) / 10


def rates_advice(rate: float, runways: int) -> str:
    """Write one `rate` for every runway as the argument and as the flag."""
    flag = ",".join([f"{rate:g}"] * runways)
    return f"service_rates={(rate,) * runways} (--service-rates {flag})"


def warn_of_overload(days: Sequence[Schedule], rates: Sequence[float]) -> None:
    """Warn if the busiest hour of `days` has more flights than the default `rates` serve."""
    served = _EPOCHS_AN_HOUR * min(rates)
    day = max(days, key=busiest_hour, default=None)
    if day is None or (flights := busiest_hour(day)) <= served:
        return
    on = f" on {day.summary.date}" if day.summary.date else ""
    # The warning has this one location, so Python shows it once however many worlds are built.
    warnings.warn(
        f"{day.summary.source}{on} overloads the default service rates: its busiest hour has "
        f"{flights:,} flights on one runway, which serves {served:g}, so queues will be too long. "
        f"{rates_advice(rate_for(flights), len(rates))} would serve that hour",
        ScheduleWarning,
        stacklevel=1,
    )
