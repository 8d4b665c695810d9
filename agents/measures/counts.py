"""The definitions of the rates, for every way of playing episodes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cvq_env.dynamics import FELL_BACK, PUNISHING

# Each rate is one count over another. An epoch is active if it has a flight.
RATES = {
    "deviation_rate": ("deviations", "decisions"),
    "any_deviation_rate": ("any_deviated", "active"),
    "fallback_rate": ("fell_back", "active"),
    "punishment_rate": ("punishing", "active"),
    "refusal_rate": ("refused", "requests"),
}
# A deviation rate says little unless the other two stand beside it.
SHOWN_RATES = ("deviation_rate", "fallback_rate", "punishment_rate")


def share(part: float, whole: float) -> float:
    """Return part / whole, or 0 if whole is 0."""
    return part / whole if whole else 0.0


def counts_of(
    loads: np.ndarray,
    advice: np.ndarray,
    outcome: Mapping[str, np.ndarray],
    agents: Sequence[int] | slice = slice(None),
) -> dict[str, np.ndarray]:
    """The counts in `RATES` for one epoch, each [airport].

    Args:
        loads, advice: the state's, from before the step.
        outcome: the step's infos, or the fields of its `Outcome`.
        agents: the airlines whose decisions, deviations and requests count.
    """
    active, deviated = loads.any(axis=1), outcome["deviated"]
    pushed = outcome["pushed"][:, agents].sum(axis=1)
    refused = outcome["refused"][:, agents].sum(axis=1) if "refused" in outcome else 0 * pushed
    return {
        "decisions": np.count_nonzero(loads[:, agents], axis=1),
        "deviations": deviated[:, agents].sum(axis=1),
        "active": active,
        "any_deviated": deviated.any(axis=1),
        "fell_back": active & (advice & FELL_BACK != 0),
        "punishing": active & (advice & PUNISHING != 0),
        "refused": refused,
        "requests": pushed + refused,
    }


def rates_of(counts: Mapping[str, Any]) -> dict[str, float]:
    """Each of `RATES`, pooled over `counts`, which are numbers or arrays."""
    return {
        name: float(share(np.sum(counts[part]), np.sum(counts[whole])))
        for name, (part, whole) in RATES.items()
    }
