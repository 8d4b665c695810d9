"""The dense solver with huge penalties and mixed scales, against a plain exact simplex method."""

import itertools
import os
import signal
import threading
import time
from fractions import Fraction

import numpy as np
import pytest

from coordinators import SolverError, certify, solve, solve_normal_form
from coordinators.solvers import dense_programme
from cvq_env import Game, busy_epoch


def constraints(costs, margin):
    """One row of exact coefficients for each player, recommendation and deviation."""
    joints = list(np.ndindex(costs.shape[1:]))
    for player, own in enumerate(costs):
        for told, other in itertools.permutations(range(own.shape[player]), 2):
            yield [
                Fraction(own[j]) - Fraction(own[(*j[:player], other, *j[player + 1 :])]) + margin
                if j[player] == told
                else Fraction(0)
                for j in joints
            ]


def exact_optimum(costs, system_cost, margin):
    """The least cost, or None, by a full tableau of fractions and Bland's rule."""
    prices = [Fraction(cost) for cost in system_cost.ravel()]
    rows, ceiling = [[Fraction(1)] * len(prices), *constraints(costs, margin)], max(prices) + 1
    table = [
        [*row, *(int(i == k) for k in range(len(rows))), int(i == 0)] for i, row in enumerate(rows)
    ]
    last = [price - ceiling for price in prices] + [0] * (len(rows) + 1)
    basis = [len(prices) + i for i in range(len(rows))]
    while (enters := next((j for j, cost in enumerate(last[:-1]) if cost < 0), None)) is not None:
        *_, leaves = min(
            (Fraction(row[-1]) / row[enters], basis[i], i)
            for i, row in enumerate(table)
            if row[enters] > 0
        )
        pivot = [Fraction(value) / table[leaves][enters] for value in table[leaves]]
        *table, last = (
            [a - row[enters] * b for a, b in zip(row, pivot, strict=True)] if row[enters] else row
            for row in (*table, last)
        )
        table[leaves], basis[leaves] = pivot, enters
    return float(ceiling - last[-1]) if last[-1] else None


def hard_game(seed):
    rng = np.random.default_rng(seed)
    shape = [(2, 2), (3, 2), (3, 3), (2, 2, 2), (4, 3), (2, 3, 2)][rng.integers(6)]
    size = (len(shape), *shape)
    costs = rng.integers(0, 8, size).astype(float) if seed % 2 else rng.uniform(0, 8, size)
    penalty = 10.0 ** rng.choice([4, 7, 9, 12, 18, 100])
    if seed % 5 == 0:  # an action that is never worth it
        costs[0, -1] = penalty
    elif seed % 5 == 1:  # outcomes that are ruinous for all
        costs[:, rng.random(shape) < 0.25] = penalty
    elif seed % 5 == 2:
        costs[rng.random(size) < 0.2] = penalty
    elif seed % 5 == 3:  # players with units of their own
        costs *= 10.0 ** rng.integers(-6, 10, (len(shape),) + (1,) * len(shape))
    else:
        costs *= 10.0 ** rng.integers(-4, 10, size)
    return costs, rng.choice([0, 0, 0.3, -0.3])


class Constant:
    def __init__(self, value):
        self.ppf = lambda probabilities: np.full(np.shape(probabilities), value)


def assert_optimal(costs, margin):
    found = solve_normal_form(costs, sigma=Constant(margin))
    best = exact_optimum(costs, costs.sum(axis=0), Fraction(margin))
    assert (found is None) == (best is None)
    if found is not None:
        assert found.expected_cost == pytest.approx(best, rel=1e-8, abs=1e-9)
        assert found.distribution.sum() == pytest.approx(1, abs=1e-12)
        for row in constraints(costs, Fraction(margin)):
            terms = [
                Fraction(p) * gain for p, gain in zip(found.distribution.flat, row, strict=True)
            ]
            assert sum(terms) <= 1e-10 * sum(map(abs, terms))


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e15, 1e300])
def test_a_penalty_does_not_hide_the_other_costs(penalty):
    found = solve_normal_form([[[1, 3], [0, 2], [penalty] * 2], [[1, 0], [3, 2], [0, 0]]])
    assert found.distribution.tolist() == [[0, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize("seed", [*range(120), 1227, 1577])
def test_hard_games_get_the_exact_optimum(seed):
    assert_optimal(*hard_game(seed))


@pytest.mark.parametrize("seed", range(200, 240))
def test_the_exact_method_alone_finds_it(seed, monkeypatch):
    monkeypatch.setattr(dense_programme, "_by_highs", lambda *_: (None, False))
    assert_optimal(*hard_game(seed))


def test_an_answer_that_fails_the_check_is_an_error(monkeypatch):
    monkeypatch.setattr(dense_programme, "_by_highs", lambda *_: (np.array([1.0, 0, 0, 0]), True))
    with pytest.raises(SolverError):
        solve_normal_form([[[1, 3], [0, 2]], [[1, 0], [3, 2]]])


def penalised(plain, penalty, most):
    """The game's own costs, but every airline that pushes pays if over `most` flights go."""

    def costs(game, pushed):
        system_cost, own = plain.costs(pushed)
        guilty = {f.airline for f in game.flights if f.id in pushed and len(pushed) > most}
        fined = {name: penalty if name in guilty else cost for name, cost in own.items()}
        return system_cost + penalty * len(guilty), fined

    return Game(plain.flights, plain.queues, cost_model=costs)


@pytest.mark.parametrize("penalty", [1e9, 1e15])
@pytest.mark.parametrize("seed", range(8))
def test_mechanisms_with_a_penalty_in_the_users_costs(seed, penalty):
    plain = busy_epoch(6, seed=seed)
    game, mild = penalised(plain, penalty, 3), penalised(plain, 1e5, 3)
    for mechanism in ("cent", "rr-ccce"):
        assert solve(game, mechanism).support == solve(mild, mechanism).support
    plan = solve(game, "full-ccce")
    assert not plan.fell_back
    assert certify(game, plan)
    assert plan.expected_cost <= solve(game, "rr-ccce").expected_cost + 1e-6


def slow_game():
    own = np.random.default_rng(0).normal(size=(90, 90))
    return np.array([own, -own])


def test_the_time_limit_is_an_error():
    with pytest.raises(SolverError, match="time limit"):
        solve_normal_form(slow_game(), time_limit=0.3)
    with pytest.raises(ValueError, match="time_limit"):
        solve_normal_form([[1, 2]], time_limit=-1)


def test_ctrl_c_stops_highs_before_its_time_limit():
    interrupt = threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT))
    previous, start = signal.signal(signal.SIGINT, signal.default_int_handler), time.monotonic()
    interrupt.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_normal_form(slow_game(), time_limit=30)
    finally:
        interrupt.cancel()
        signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - start < 30
    assert solve_normal_form([[2, 1]]).expected_cost == 1
