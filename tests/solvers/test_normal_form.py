"""The dense solver on textbook games, and the traps of HiGHS."""

import highspy
import numpy as np
import pytest

from coordinators import GameTooLarge, SolverError, solve, solve_normal_form
from coordinators.solvers.dense_programme import check_size
from cvq_env import Game, busy_epoch

# Two cars at a crossing go (0) or stop (1), as in the paper.
INTERSECTION = np.array([[[5, -1], [1, 1]], [[5, 1], [-1, 1]]])
SHAPLEY = np.roll(np.eye(3), 1, axis=1)
TEXTBOOK = {
    "chicken": -np.array([[[0, 7], [2, 6]], [[0, 2], [7, 6]]]),
    "prisoners": np.array([[[1, 3], [0, 2]], [[1, 0], [3, 2]]]),
    "sexes": -np.array([[[3, 0], [0, 2]], [[2, 0], [0, 3]]]),
    "pennies": np.array([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]]),
    "shapley": -np.array([SHAPLEY, SHAPLEY.T]),
    "intersection": INTERSECTION,
    "three players": np.random.default_rng(0).normal(size=(3, 3, 2, 4)),
}


def test_the_intersection():
    found = solve_normal_form(INTERSECTION)
    assert found.expected_cost == pytest.approx(0)
    assert found.distribution[0, 1] + found.distribution[1, 0] == pytest.approx(1)
    # The car that may go gains 2 by it, so no plan survives a margin above that.
    assert solve_normal_form(INTERSECTION, alpha=0.9, sigma=1.5) is not None
    assert solve_normal_form(INTERSECTION, alpha=0.9, sigma=1.6) is None
    assert solve_normal_form(INTERSECTION, sigma=[2, 0]).distribution[1, 0] == pytest.approx(1)


def test_known_optima():
    chicken = solve_normal_form(TEXTBOOK["chicken"])
    assert chicken.distribution == pytest.approx(np.array([[0, 0.25], [0.25, 0.5]]))
    assert solve_normal_form(TEXTBOOK["prisoners"]).distribution[1, 1] == pytest.approx(1)
    assert solve_normal_form(TEXTBOOK["pennies"]).distribution == pytest.approx(0.25)
    own = solve_normal_form(TEXTBOOK["sexes"], system_cost=TEXTBOOK["sexes"][1])
    assert own.distribution[1, 1] == pytest.approx(1)


@pytest.mark.heavy
@pytest.mark.parametrize("name", TEXTBOOK)
def test_openspiel_agrees(name):
    from open_spiel.python.algorithms import jpsro

    payoffs = -TEXTBOOK[name].astype(float)
    ours = solve_normal_form(TEXTBOOK[name])
    repeats = [np.ones(actions, int) for actions in payoffs.shape[1:]]
    theirs, _ = jpsro._mwce(payoffs, repeats, ignore_repeats=True)
    assert -ours.expected_cost == pytest.approx((theirs * payoffs).sum(), abs=1e-3)
    constraints = jpsro._ace_constraints(payoffs, [0.0] * len(payoffs), remove_null=True)[0]
    assert (constraints @ ours.distribution.ravel()).max() <= 1e-9


def test_highs_is_silent_after_a_solve_with_other_threads(capfd, mixed_game):
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 3)
    other.minimize(other.addVariable(lb=1))
    assert solve_normal_form(TEXTBOOK["chicken"]).expected_cost == pytest.approx(-10.5)
    assert solve_normal_form(INTERSECTION, sigma=9) is None
    assert len(solve(mixed_game, "full-ccce", sigma=0.05).support) > 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_game_without_margins_is_never_called_infeasible(scale):
    rng = np.random.default_rng(1)
    for _ in range(40):
        assert solve_normal_form(scale * rng.integers(0, 3, (3, 2, 3, 2))) is not None


def test_a_solver_failure_is_an_error_and_no_fallback(monkeypatch, mixed_game):
    monkeypatch.setattr(highspy.Highs, "run", lambda self: None)
    with pytest.raises(SolverError):
        solve(mixed_game, "full-ccce", sigma=0.05)


def coupled_costs(game, pushed):
    """Each airline wants its flights out, but pays for how many other airlines push."""
    active = {flight.airline for flight in game.flights if flight.id in pushed}
    costs = {
        airline: sum(
            len(active) ** 2 if f.id in pushed else 5 + f.runway for f in game.flights_of(airline)
        )
        for airline in game.airlines
    }
    return sum(costs.values()), costs


def test_a_users_costs_go_through_the_dense_solver():
    game = Game(busy_epoch(7, seed=1).flights, cost_model=coupled_costs)
    for mechanism in ("rr-ccce", "full-ccce"):
        plan = solve(game, mechanism)
        assert not plan.fell_back
        assert plan.expected_cost >= solve(game, "cent").expected_cost
    with pytest.raises(GameTooLarge, match="17 flights for the dense solver"):
        solve(busy_epoch(17, cost_model=coupled_costs, seed=0), "cent")
    with pytest.raises(GameTooLarge, match="coefficients"):
        check_size((2**8, 2**8))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"costs": np.zeros((3, 2, 2))}, "shape"),
        ({"costs": [[[1, 2], [3]], [[1, 2], [3, 4]]]}, "rectangular"),
        ({"costs": INTERSECTION * np.nan}, "finite"),
        ({"costs": INTERSECTION, "system_cost": [1, 2]}, "system_cost"),
        ({"costs": INTERSECTION, "sigma": [1]}, "one entry per player"),
    ],
)
def test_bad_games_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve_normal_form(**arguments)
