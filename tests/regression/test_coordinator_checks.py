"""The checks pass on the five mechanisms, and fail on coordinators broken to test them."""

from dataclasses import replace
from functools import partial

import pytest

from coordinators import MECHANISMS, Plan, solve
from cvq_lab.regression import (
    CheckFailed,
    check_confidence,
    check_coordinator,
    check_plans,
    sample_games,
)

SIGMAS = {"paper": 0.3, "authors-code": 20.0}


def test_sample_games_have_the_awkward_cases():
    games = sample_games()
    assert {len(game.flights) for game in games} == set(range(11))
    assert any(game.blocked for game in games)
    assert any(len(game.airlines) == 1 and len(game.flights) > 1 for game in games)
    assert games == sample_games() != sample_games(seed=1)


@pytest.mark.parametrize("preset", SIGMAS)
@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_every_mechanism_passes(mechanism, preset):
    sigma, games = SIGMAS[preset], sample_games(preset)
    coordinator = partial(solve, mechanism=mechanism, alpha=0.9, sigma=sigma)
    check_plans(coordinator, games)
    check_coordinator(coordinator, games, sigma=sigma)
    if mechanism.endswith("ccce"):
        check_confidence(coordinator, games, sigma=sigma, alpha=0.9)
    else:
        with pytest.raises(CheckFailed, match=r"complies with probability .* below 0\.9"):
            check_confidence(coordinator, games, sigma=sigma, alpha=0.9)


@pytest.mark.parametrize(
    "options", [{"alpha": 0.2}, {"alpha": "auto"}, {"alpha": 0.99, "fallback": "max-confidence"}]
)
def test_other_claims_of_the_project_hold(options):
    check_confidence(partial(solve, sigma=1.0, **options), sigma=1.0)


def altered(mechanism="rr-ccce", sigma=0.0, **claims):
    return lambda game: replace(solve(game, mechanism, sigma=sigma), **claims)


@pytest.mark.parametrize(
    ("coordinator", "message"),
    [
        (lambda game: ["ghost"], "'ghost', which is not the id"),
        (lambda game: [flight.id for flight in game.flights], "beyond its airline's slots"),
        (lambda game: None, "must return a Plan or flight ids"),
        (lambda game: [game.flights[0].id], r"of 0 flight.*raised IndexError"),
        (altered(support=((frozenset(), 0.9),)), "must sum to 1"),
        (altered(support=((frozenset(), 1.5), (frozenset(), -0.5))), "of at least 0"),
        (altered(support=((frozenset(), float("nan")),)), "finite"),
        (altered(expected_cost=-1.0), "says that it costs -1"),
        (altered(lower_bound=1e9), "lower bound"),
        (altered(alpha=90), "alpha must be above 0 and at most 1"),
    ],
)
def test_an_invalid_plan_fails(coordinator, message):
    with pytest.raises(CheckFailed, match=message):
        check_plans(coordinator)
    with pytest.raises(CheckFailed, match=message):
        check_coordinator(coordinator, sigma=0)


@pytest.mark.parametrize(
    "coordinator",
    [
        altered("rr-nominal", alpha=0.9),
        altered(sigma=0.3, alpha=0.9999),
        altered(sigma=0.03),
        altered("cent", equilibrium=True),
        altered("cent", alpha=0.9, fell_back=True),
    ],
    ids=["no margin", "inflated", "wrong belief", "optimum", "claiming fallback"],
)
def test_a_false_claim_fails(coordinator):
    check_plans(coordinator)
    for check in (check_confidence, check_coordinator):
        with pytest.raises(CheckFailed, match="complies with probability"):
            check(coordinator, sigma=0.3)


def test_confidence_does_not_pass_with_nothing_checked():
    def gives_up(game):
        return Plan.of(
            game, [((), 1.0)], fell_back=bool(game.flights), equilibrium=not game.flights
        )

    check_coordinator(gives_up, sigma=0.3)
    with pytest.raises(CheckFailed, match="no confidence was checked"):
        check_confidence(gives_up, sigma=0.3)
    with pytest.raises(CheckFailed, match="no confidence was checked"):
        check_coordinator(gives_up, sigma=0.3, alpha=0.9)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="games must be one or more"):
        check_plans(solve, [])
    with pytest.raises(ValueError, match="coordinator must be a function"):
        check_plans("rr-ccce")
    with pytest.raises(ValueError, match="alpha must be"):
        check_confidence(solve, sigma=0, alpha=90)
