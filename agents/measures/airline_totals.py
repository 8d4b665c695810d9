"""What each airline's flights waited, burned and cost, for episodes and evaluations alike.

Totals add up over airlines and over episodes, and every figure is made from totals.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from agents.measures.counts import share
from cvq_env.flights import EPOCH_MINUTES

Totals = Mapping[str, np.ndarray]
"""For each of `FLIGHT_TOTALS`, "cost", "return", "decisions" and "deviations", [airline]."""

FLIGHT_TOTALS = ("flights", "late_minutes", "gate_minutes", "queue_minutes", "fuel_kg")
# Taxiing regional, narrow-body and wide-body aircraft, taken as small, medium and heavy. From
# EUROCONTROL's Standard Inputs for Economic Analyses (CC BY 4.0).
FUEL_KG_A_MINUTE = np.array([8.2, 11.7, 25.8])
CO2_PER_FUEL = 3.15


def _mean_waits(queues: np.ndarray, pushes: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The mean minutes to take-off of the `pushes` [game, runway]. Runways serve in order."""
    places = np.arange(1, pushes.max(initial=0) + 1)[:, None, None]
    waits = np.ceil((queues + places) / rates - 1e-9) - 1
    return EPOCH_MINUTES * (waits * (places <= pushes)).sum(axis=0) / np.maximum(pushes, 1)


def flight_totals(
    flights: Mapping[str, np.ndarray], queues: np.ndarray, rates: np.ndarray, airlines: int
) -> dict[str, np.ndarray]:
    """Return each of `FLIGHT_TOTALS`, [game, airline], for the eligible flights of some games.

    Flights that are pushed to one runway in one epoch share their mean wait.

    Args:
        flights: columns of "game", "airline", "runway" and "kind", which are indices, "lateness",
            and whether the flight is "new" in this epoch and whether it is "pushed".
        queues: as the games open, [game, runway].
        rates: the runways' service rates.
        airlines: how many there are.
    """
    game, new, pushed = flights["game"], flights["new"], flights["pushed"]

    def summed(column: np.ndarray, size: int, values: np.ndarray) -> np.ndarray:
        sums = np.bincount(game * size + column, values, len(queues) * size)
        return sums.reshape(len(queues), size)

    pushes = summed(flights["runway"], queues.shape[1], pushed)
    waits = pushed * _mean_waits(queues, pushes, rates)[game, flights["runway"]]
    by_flight = {
        "flights": new,
        "late_minutes": new * flights["lateness"],
        "gate_minutes": EPOCH_MINUTES * ~pushed,
        "queue_minutes": waits,
        "fuel_kg": waits * FUEL_KG_A_MINUTE[flights["kind"]],
    }
    return {name: summed(flights["airline"], airlines, each) for name, each in by_flight.items()}


def delay_minutes(totals: Totals) -> np.ndarray:
    """The minutes from schedule to take-off: lateness when first eligible, hold and queue."""
    return totals["late_minutes"] + totals["gate_minutes"] + totals["queue_minutes"]


def _physical(totals: Totals, airlines: int | slice, episodes: int) -> dict[str, float]:
    flights, fuel = (float(totals[name][airlines].sum()) for name in ("flights", "fuel_kg"))
    minutes = {
        "gate_hold": totals["gate_minutes"],
        "queue_wait": totals["queue_minutes"],
        "takeoff_delay": delay_minutes(totals),
    }
    means = {name: share(float(each[airlines].sum()), flights) for name, each in minutes.items()}
    return means | {"fuel_kg": fuel / episodes, "co2_kg": CO2_PER_FUEL * fuel / episodes}


def gini(values: np.ndarray) -> float:
    """Half the mean difference between two of `values`, over their mean. It is 0 if all are 0."""
    differences = np.abs(values[:, None] - values).sum()
    return share(float(differences), 2 * len(values) * float(values.sum()))


def airport_figures(totals: Totals, episodes: int = 1) -> dict[str, float]:
    """The minutes a flight, the kilograms an episode, and how unequal the airlines' delays are."""
    flown = totals["flights"] > 0
    delays = delay_minutes(totals)[flown] / totals["flights"][flown]
    return _physical(totals, slice(None), episodes) | {"delay_gini": gini(delays)}


def airline_figures(
    names: Sequence[str], totals: Totals, episodes: int = 1
) -> dict[str, dict[str, float]]:
    """Each airline's figures, as `Evaluation.by_airline` describes them."""
    rows = {}
    for index, name in enumerate(names):
        own = {key: float(column[index]) for key, column in totals.items()}
        rows[name] = {
            "flights": own["flights"] / episodes,
            "return": own["return"] / episodes,
            "cost_per_flight": share(own["cost"], own["flights"]),
            **_physical(totals, index, episodes),
            "deviation_rate": share(own["deviations"], own["decisions"]),
        }
    return rows
