"""Every mechanism against brute force."""

import math
import random
from collections import Counter

import pytest
import scipy.stats
from oracle import WEIGHTS, Enumerated

from coordinators import (
    MECHANISMS,
    GameTooLarge,
    certify,
    count_pure_equilibria,
    solve,
)
from coordinators.mechanisms import METHODS
from coordinators.solvers import structured
from cvq_env import CostModel, Flight, Game, busy_epoch


def random_case(seed):
    """A game, alpha, each airline's sigma and the margins that they make."""
    plain, rng = Enumerated.random(seed), random.Random(-seed)
    alpha, unit = rng.choice([0.05, 0.3, 0.5, 0.9, 0.9]), WEIGHTS[plain.preset]["medium"]
    size = rng.choice([0, 0.05, 0.3, 3] if alpha < 0.5 else [0, 0, 0.05, 0.3])
    sigma = {airline: unit * size * rng.choice([0, 0.5, 1, 1]) for airline in plain.own}
    quantile = scipy.stats.norm.ppf(alpha)
    return plain, alpha, sigma, {airline: value * quantile for airline, value in sigma.items()}


@pytest.mark.parametrize("seed", range(400))
def test_costs_existence_and_counts_equal_brute_force(seed):
    plain, alpha, sigma, margins = random_case(seed)
    plain = plain if seed < 250 else plain.with_random_outlook(seed)
    game = plain.game
    expected = {
        "cent": plain.central_cost(),
        "rr-nominal": plain.pure_cost(dict.fromkeys(margins, 0)),
        "rr-ccce": plain.pure_cost(margins),
        "full-ccce": plain.correlated_cost(margins),
    }
    for method in METHODS:
        for mechanism, cost in expected.items():
            plan = solve(game, mechanism, alpha, sigma, seed, method=method)
            assert plan.fell_back == (cost is None)
            assert sum(probability for _, probability in plan.support) == pytest.approx(1)
            if plan.fell_back:
                assert (plan.reason, plan.equilibrium) == ("no equilibrium", False)
                assert plan.support == solve(game, "fcfs", seed=seed, method=method).support
                continue
            counted = sum(p * plain.table[pushed][0] for pushed, p in plan.support)
            paid = sum(p * game.with_outlook(None).system_cost(ids) for ids, p in plan.support)
            assert (counted, plan.expected_cost) == pytest.approx((cost, paid), abs=1e-6)
            if mechanism.endswith("ccce"):
                assert certify(game, plan, alpha, sigma).problems == ()
            if mechanism == "full-ccce":
                assert -1e-9 <= plan.expected_cost - plan.lower_bound <= 1e-6 * (1 + abs(cost))
    assert count_pure_equilibria(game, alpha, sigma) == len(plain.pure_equilibria(margins))


def test_the_random_games_reach_the_hard_cases():
    seen = Counter()
    for plain, alpha, sigma, margins in map(random_case, range(250)):
        plan = solve(plain.game, "full-ccce", alpha, sigma)
        seen["mixed"] += len(plan.support) > 1
        seen["none"] += plan.fell_back
        seen["negative"] += min(margins.values(), default=0) < 0
        seen["one airline"] += len(margins) == 1
        seen["no flights"] += not margins
        seen[plain.preset] += 1
        seen["blocked"] += bool(plain.game.blocked)
    assert min(seen.values()) >= 5, seen


@pytest.mark.parametrize("seed", range(60))
def test_fcfs_spends_the_central_counts_on_the_earliest_flights(seed):
    plain = Enumerated.random(seed)
    game = (plain.with_random_outlook(seed) if seed % 2 else plain).game
    central, first = (solve(game, name, seed=seed).support[0][0] for name in ("cent", "fcfs"))
    for airline in game.airlines:
        own = game.flights_of(airline)
        earliest = sorted(f.scheduled for f in own)[: sum(f.id in central for f in own)]
        assert sorted(flight.scheduled for flight in own if flight.id in first) == earliest


def test_fcfs_breaks_ties_without_knowing_the_central_choice():
    twins = [Flight("F1", "UA"), Flight("F2", "UA")]
    model = CostModel(runway_minutes=0, taxiway_free=1, taxiway_factor=9)
    game = Game(twins, cost_model=model)
    same = [
        solve(game, "cent", seed=s).support == solve(game, "fcfs", seed=s).support
        for s in range(200)
    ]
    assert 70 < sum(same) < 130


@pytest.mark.parametrize("seed", range(40))
def test_any_constants_agree_with_the_dense_solver(seed):
    rng = random.Random(seed)
    model = CostModel(
        late_exponent=rng.choice([0.5, 1.5, 2]),
        runway_free=rng.choice([0, 5]),
        runway_minutes=rng.choice([0, 1, 4]),
        taxiway_free=rng.choice([0, 1.5, 4]),
        taxiway_exponent=rng.choice([0.3, 0.6, 1, 3]),
        taxiway_factor=rng.choice([0.5, 3]),
    )
    game = busy_epoch(9, airlines=3, lateness=5, cost_model=model, seed=seed)
    alpha = rng.choice([0.2, 0.5, 0.8])
    for mechanism in ("cent", "rr-ccce", "full-ccce"):
        fast, dense = (solve(game, mechanism, alpha, 0.3, method=m) for m in ("auto", "dense"))
        assert fast.fell_back == dense.fell_back
        assert fast.fell_back or fast.expected_cost == pytest.approx(dense.expected_cost)


@pytest.mark.parametrize(("preset", "sigma"), [("paper", 0.05), ("authors-code", 10)])
@pytest.mark.parametrize("flights", [14, 30, 60])
def test_large_games_are_certified_and_ordered(preset, sigma, flights):
    solved = 0
    for seed in range(4):
        game = busy_epoch(flights, cost_model=preset, seed=seed)
        central, full, pure = (
            solve(game, m, sigma=sigma) for m in ("cent", "full-ccce", "rr-ccce")
        )
        if not full.fell_back:
            solved += 1
            certificate = certify(game, full, sigma=sigma)
            assert certificate.problems == ()
            assert certificate.gap <= 1e-6 * full.expected_cost
            assert central.expected_cost <= full.expected_cost + 1e-6
        if not pure.fell_back:
            assert certify(game, pure, sigma=sigma)
            assert not full.fell_back
            assert full.expected_cost <= pure.expected_cost + 1e-6
    assert solved


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("method", METHODS)
def test_ties_favour_no_airline(mechanism, method):
    flights = [Flight(name, name) for name in "ABCDEF"]
    game = Game(flights, (0,), (2,), cost_model=CostModel(runway_minutes=0, taxiway_free=1))
    pushes = Counter()
    for seed in range(200):
        for pushed, probability in solve(game, mechanism, seed=seed, method=method).support:
            pushes.update(dict.fromkeys(pushed, probability))
    assert 0 < pushes.total() < 200 * 6
    assert scipy.stats.chisquare([pushes[name] for name in "ABCDEF"]).pvalue > 0.001


def test_any_scipy_distribution_sets_the_margin():
    shock, fell_back = scipy.stats.laplace(scale=0.4), set()
    for seed in range(20):
        plain = Enumerated.random(seed, 5)
        cost = plain.pure_cost(dict.fromkeys(plain.own, shock.ppf(0.8)))
        plan = solve(plain.game, "rr-ccce", 0.8, shock)
        fell_back.add(plan.fell_back)
        assert plan.fell_back if cost is None else plan.expected_cost == pytest.approx(cost)
    assert fell_back == {False, True}


def test_counts_past_64_bits_are_exact():
    # Each of 140 airlines pushes its one flight while fewer than 70 others do.
    flights = [Flight(f"F{index}", f"A{index}") for index in range(140)]
    model = CostModel(runway_minutes=0, taxiway_free=70, taxiway_factor=5)
    assert count_pure_equilibria(Game(flights, cost_model=model)) == math.comb(140, 70)


@pytest.mark.parametrize("mechanism", ["full-ccce", "rr-ccce"])
def test_past_the_time_limit_the_plan_is_fcfs(mechanism):
    game = busy_epoch(14, seed=0)
    plan = solve(game, mechanism, time_limit=0)
    assert (plan.fell_back, plan.reason) == (True, "time limit")
    assert plan.support == solve(game, "fcfs").support


@pytest.mark.parametrize(
    ("mechanism", "flights", "runways"), [("full-ccce", 60, 3), ("rr-ccce", 200, 4)]
)
def test_the_clock_is_read_inside_the_search(mechanism, flights, runways, monkeypatch):
    game = busy_epoch(flights, service_rates=(2,) * runways, seed=0)
    structured.warm_up("pure")
    structured.warm_up("correlated")
    # A clock that ticks once per reading passes the limit only if the search keeps reading it.
    ticks = iter(range(10**6))
    monkeypatch.setattr("coordinators.limits.perf_counter", lambda: next(ticks))
    assert solve(game, mechanism, time_limit=2.5).reason == "time limit"


def test_a_game_past_the_stated_size_is_refused():
    game = busy_epoch(400, service_rates=(2,) * 6, seed=0)
    for attempt in (solve, count_pure_equilibria):
        with pytest.raises(GameTooLarge, match="limit is 10,000,000"):
            attempt(game)
    assert solve(game, "cent").support
    with pytest.raises(GameTooLarge, match="5,001 flights"):
        solve(busy_epoch(5001, seed=0), "cent")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mechanism": "best"}, "mechanism.*'rr-ccce'.*'best'"),
        ({"alpha": 0}, "alpha"),
        ({"alpha": 1.0}, "alpha"),
        ({"alpha": math.nan}, "alpha"),
        ({"sigma": -0.1}, "sigma"),
        ({"sigma": math.nan}, "sigma"),
        ({"sigma": {"airline_0": 1}}, "no entry"),
        ({"time_limit": -1}, "time_limit"),
        ({"fallback": "cent"}, "fallback"),
        ({"method": "fast"}, "method.*'compiled'"),
        ({"seed": 1.5}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(busy_epoch(seed=0), **arguments)
