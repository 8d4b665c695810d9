"""How likely rational airlines are to leave a plan, and what the system then really pays."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coordinators.plan import Plan
from coordinators.solvers.solution import Solution
from cvq_env import CostModel, Game, rules
from cvq_env.incentives import ROUNDING, best_deviation
from cvq_env.shocks import Shock, Sigma, shocks_of


@dataclass(frozen=True, eq=False)
class Temptation:
    """One airline's best deviation from one of its recommendations."""

    airline: str
    outcomes: np.ndarray  # which of the plan's outcomes make this recommendation
    changed: np.ndarray  # the flights on which the deviation differs from it
    gain: float
    confidence: float  # the probability that the airline complies


def temptations(game: Game, solution: Solution, shocks: Sequence[Shock]) -> list[Temptation]:
    """One for each recommendation of each airline that has a choice."""
    masks, probabilities = solution.masks, solution.probabilities
    found = []
    for airline, shock in zip(game.airlines, shocks, strict=True):
        mine = game.mask([flight.id for flight in game.flights_of(airline)])
        if not mine.any():
            continue
        for told in {(mask & mine).tobytes(): mask for mask in masks}.values():
            deviation = best_deviation(game, airline, told, masks, probabilities)
            confidence = shock.compliance(deviation.gain, ROUNDING * (1 + abs(deviation.cost)))
            outcomes = (masks[:, mine] == told[mine]).all(axis=1)
            changed = (told & mine) ^ game.mask(deviation.pushed)
            found.append(Temptation(airline, outcomes, changed, deviation.gain, confidence))
    return found


def _enumerated_cost(game: Game, told: np.ndarray, tempted: Sequence[Temptation]) -> float:
    expected = 0.0
    for leaves in itertools.product((False, True), repeat=len(tempted)):
        pushed, probability = told.copy(), 1.0
        for temptation, does in zip(tempted, leaves, strict=True):
            pushed ^= temptation.changed & does
            probability *= 1 - temptation.confidence if does else temptation.confidence
        expected += probability * game.costs_of_mask(pushed)[0]
    return expected


def _convolved_cost(game: Game, told: np.ndarray, tempted: Sequence[Temptation]) -> float:
    """Own costs add up, and congestion depends on the totals alone, so 2^airlines cases merge."""
    flights, queues, rates, constants = game.arrays
    on_runway = flights["runway"][:, None] == np.arange(len(rates))
    savings = flights["own_held"] - flights["own_pushed"]
    expected = flights["own_held"].sum() - savings @ told
    by_total = {tuple(on_runway[told].sum(axis=0)): 1.0}
    for temptation in tempted:
        change, leaves = temptation.changed * np.where(told, -1, 1), 1 - temptation.confidence
        expected -= leaves * (savings @ change)
        merged: dict[tuple[int, ...], float] = defaultdict(float)
        for total, probability in by_total.items():
            merged[total] += probability * temptation.confidence
            merged[tuple(total + change @ on_runway)] += probability * leaves
        by_total = merged
    for total, probability in by_total.items():
        runways = zip(on_runway.sum(axis=0), queues, total, rates, strict=True)
        queueing = sum(
            n * rules.runway_cost(q, float(a), rate, constants) for n, q, a, rate in runways
        )
        taxiing = len(flights) * rules.taxiway_cost(float(sum(total)), constants)
        expected += probability * (queueing + taxiing)
    return float(expected)


def realised(game: Game, solution: Solution, found: Sequence[Temptation]) -> float:
    """The expected system cost when each airline gives in to its temptation independently."""
    game = game.with_outlook(None)  # an outlook is weighed, but never paid
    cost = _convolved_cost if isinstance(game.cost_model, CostModel) else _enumerated_cost
    return math.fsum(
        probability * cost(game, told, [t for t in found if t.outcomes[index] and t.confidence < 1])
        for index, (told, probability) in enumerate(
            zip(solution.masks, solution.probabilities, strict=True)
        )
    )


def realised_cost(game: Game, plan: Plan, *, sigma: Sigma = 0.0, always: bool = False) -> float:
    """The plan's expected system cost after `rational` airlines have deviated.

    Args:
        game: the epoch that the plan is for.
        plan: the plan.
        sigma: the true shocks, as for `solve`.
        always: whether airlines also best-respond to a plan that claims no equilibrium.

    Returns:
        The exact expectation over the plan's outcomes and the airlines' shocks.
    """
    solution = Solution(*Plan.of(game, plan.support).arrays(game))
    shocks = shocks_of(sigma, game.airlines)
    weighed = game.with_outlook(plan.outlook or game.outlook)
    found = temptations(weighed, solution, shocks) if plan.equilibrium or always else []
    return realised(game, solution, found)
