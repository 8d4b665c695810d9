"""How a per-flight policy spends an allowance: on its flights with the highest scores above 0.

If it asked for every flight above 0, the earliest would go. To prefer a later flight it would have
to hold one and ask for the other at once, which a learner seldom tries. With ranks, changing one
flight's score exchanges the two.
"""

import numpy as np


def highest(scores: np.ndarray, allowances: np.ndarray) -> np.ndarray:
    """Mark at most `allowances[...]` of `scores[..., slot]`: the highest of those above 0."""
    ranks = np.argsort(-scores, axis=-1, kind="stable").argsort(axis=-1)
    return (scores > 0) & (ranks < allowances[..., None])


def contests(
    scores: np.ndarray, allowances: np.ndarray, slots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each flight, the score that it has to beat, and its airline's action if that is reversed.

    Args:
        scores: those of the flight's airline, [flight, slot], with -inf in empty slots.
        allowances: its airline's, [flight]. With 0 there is no score that would do.
        slots: its own, [flight].
    """
    flights, others = np.arange(len(slots)), scores.copy()
    others[flights, slots] = -np.inf
    last_place = np.sort(others, axis=-1)[flights, -allowances]
    bars = np.where(allowances > 0, np.maximum(last_place, 0), np.inf)
    others[flights, slots] = np.where(scores[flights, slots] > bars, -np.inf, np.inf)
    return bars, highest(others, allowances)
