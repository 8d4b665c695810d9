"""Searches over alpha: the highest that has an equilibrium, and the one that really costs least.

A higher alpha raises every margin, so the set of equilibria only shrinks. Both searches move in
standard normal quantiles of alpha, and jump to the confidence that each plan found really attains.
"""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from coordinators.solvers.solution import Solution
from coordinators.temptation import Temptation, realised, temptations
from cvq_env import Game
from cvq_env.shocks import Shock

Solver = Callable[[np.ndarray], Solution | None]

_NORMAL = Shock(sigma=1.0)
LEAST_ALPHA, MOST_ALPHA = 1e-12, 1 - 1e-12
# (first probe, precision) in standard deviations, for the pure solver and the linear programme.
# The programme is at its worst just past a pure plan's edge, so it comes at that from above.
_STEPS = ((1e-9, 1e-9), (0.05, 1e-6))
LEAST_AUTO_ALPHA = 0.01


class Found(NamedTuple):
    """The cheapest equilibrium at `alpha`, which is the highest confidence that it attains."""

    alpha: float
    solution: Solution
    temptations: list[Temptation]


def margins_at(alpha: float, shocks: Sequence[Shock]) -> np.ndarray:
    """Each airline's margin."""
    return np.array([shock.margin(alpha) for shock in shocks], dtype=float)


def _quantile(alpha: float) -> float:
    return NormalDist().inv_cdf(min(alpha, MOST_ALPHA))


def _attempt(game: Game, solver: Solver, shocks: Sequence[Shock], alpha: float) -> Found | None:
    solution = solver(margins_at(alpha, shocks))
    if solution is None:
        return None
    found = temptations(game, solution, shocks)
    attained = min((temptation.confidence for temptation in found), default=1.0)
    if attained < 1:
        # Near 1 a last digit of alpha is a large step in the margin, so it is rounded down.
        attained -= 2 * math.ulp(attained)
    return Found(max(alpha, attained), solution, found)


def most_confident(
    game: Game, solvers: Sequence[Solver], shocks: Sequence[Shock], below: float = 1.0
) -> Found | None:
    """The equilibrium of the highest confidence. None if there is none at any alpha.

    `solvers` is the pure one, and for `full-ccce` then the correlated one, which need only search
    above the pure answer.
    """
    best: Found | None = None
    for solver, steps in zip(solvers, _STEPS, strict=False):
        start = [] if best is None else [min(best.alpha, MOST_ALPHA)]
        best = _climb(game, solver, shocks, start, below, *steps)
    return best


def _climb(
    game: Game,
    solver: Solver,
    shocks: Sequence[Shock],
    start: list[float],
    below: float,
    probe: float,
    precision: float,
) -> Found | None:
    # Negative margins make larger tables, so they are tried only when they must be.
    for alpha in (*start, 0.5, 0.1, 1e-3, LEAST_ALPHA):
        best = _attempt(game, solver, shocks, alpha) if alpha < below else None
        if best is not None:
            break
        below = min(below, alpha)
    else:
        return None
    high, improved = _quantile(below), True
    while high - (low := _quantile(best.alpha)) > 2 * precision:
        # A pure plan just found is often the last, which one probe just above it shows.
        probing = improved and len(best.solution.masks) == 1
        middle = min(low + probe if probing else high, (low + high) / 2)
        alpha = max(_NORMAL.at_most(middle), math.nextafter(best.alpha, 1))
        if alpha >= below:
            break
        found = _attempt(game, solver, shocks, alpha)
        improved = found is not None and not probing
        if found is None:
            high, below = middle, alpha
        else:
            best = found
    return best


def least_realised(game: Game, solver: Solver, shocks: Sequence[Shock]) -> Found | None:
    """Of the plans for alphas from 0.01 up, the one of least realised cost.

    A pure plan is the answer for a whole interval of alphas, so every one is visited. Mixed plans
    vary continuously, and are sampled a quarter of a standard deviation apart.
    """
    best, least, alpha = None, math.inf, LEAST_AUTO_ALPHA
    while alpha < MOST_ALPHA and (found := _attempt(game, solver, shocks, alpha)):
        cost = realised(game, found.solution, found.temptations)
        if cost <= least:
            best, least = found, cost
        step = 1e-6 if len(found.solution.masks) == 1 else 0.25
        if found.alpha <= alpha:  # the solver's tolerance admitted this plan: get clear of it
            step = max(step, 0.01)
        alpha = max(_NORMAL.at_most(_quantile(found.alpha) + step), math.nextafter(found.alpha, 1))
    return best
