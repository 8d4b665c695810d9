"""`method="compiled"`, and the compiled loop, against HiGHS and game-by-game advice."""

import random
from collections import Counter

import numpy as np
import pytest
import scipy.stats

from coordinators import Outlook, certify, coordinate, solve
from coordinators.adviser import Adviser
from coordinators.solvers import structured
from coordinators.solvers.column_generation import simplex, small, tabulation
from cvq_env import CostModel, Flight, Game, PoissonTraffic, batch_env, busy_epoch
from cvq_env.incentives import best_deviation, best_deviations

CROWDED = {"schedule": PoissonTraffic(1.3, airlines=12), "cost_model": "authors-code", "epochs": 6}


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or original(*given))
    return calls


def random_game(seed):
    rng = random.Random(seed)
    preset = rng.choice(["paper", "authors-code", "engines-on"])
    runways = rng.choice([1, 2, 2, 3])
    game = busy_epoch(
        rng.randint(5, 12),
        airlines=rng.randint(2, 6),
        service_rates=(2,) * runways,
        lateness=rng.choice([0, 0, 3]),
        cost_model=preset,
        seed=seed,
    )
    if preset == "engines-on" or rng.random() < 0.3:
        values = rng.choice([[0, 4, 12], [rng.uniform(-6, 25) for _ in range(9)]])
        game = game.with_outlook({flight.id: rng.choice(values) for flight in game.flights})
    sigma = rng.choice([0, 0.05, 0.3]) * (250 if preset == "authors-code" else 1)
    return game, rng.choice([0.2, 0.9, 0.9]), sigma


def counted_cost(game, plan):
    return sum(probability * game.system_cost(ids) for ids, probability in plan.support)


def test_it_equals_highs_and_is_certified(monkeypatch):
    highs, seen = count_calls(monkeypatch, structured, "cheapest_correlated"), Counter()
    for seed in range(2000):
        game, alpha, sigma = random_game(seed)
        reference = solve(game, "full-ccce", alpha, sigma, seed)
        highs.clear()
        plan = solve(game, "full-ccce", alpha, sigma, seed, method="compiled")
        assert plan.fell_back == reference.fell_back, seed
        seen.update(highs=len(highs), none=plan.fell_back)
        if not plan.fell_back:
            cost, least = counted_cost(game, plan), counted_cost(game, reference)
            assert cost == pytest.approx(least, rel=1e-7, abs=1e-7), seed
            assert plan.expected_cost - plan.lower_bound <= 1e-6 * (1 + abs(cost))
            assert certify(game, plan, alpha, sigma).problems == (), seed
            if len(plan.support) > 1:
                seen.update(mixed=1, negative=alpha < 0.5 < sigma, outlook=bool(game.outlook))
    assert seen.pop("highs") <= 40
    assert min(seen.values()) >= 20, seen


def test_crowded_games_lose_more_options_and_then_go_to_highs(monkeypatch):
    highs, taken = count_calls(monkeypatch, structured, "cheapest_correlated"), 0
    for seed, preset in enumerate(["paper", "authors-code", "engines-on"] * 2):
        game = busy_epoch(60, service_rates=(2,) * (2 + seed // 3), cost_model=preset, seed=seed)
        alpha = 0.5 + seed / 15
        with monkeypatch.context() as unpruned:
            unpruned.setattr(structured, "CROWD", 60)
            reference = solve(game, "full-ccce", alpha, 0.02)
        highs.clear()
        plan = solve(game, "full-ccce", alpha, 0.02, method="compiled")
        taken += len(highs)
        assert plan.expected_cost == pytest.approx(reference.expected_cost, rel=1e-7)
        assert plan.fell_back or certify(game, plan, alpha, 0.02)
    assert taken


def test_the_default_method_gives_a_crowded_game_the_plan_that_it_would_unpruned(monkeypatch):
    games = [
        busy_epoch(24, service_rates=(2,) * (2 + seed % 2), cost_model=preset, seed=seed)
        for seed in range(15)
        for preset in ("paper", "authors-code")
    ]
    unpruned = [solve(game, "full-ccce").support for game in games]
    monkeypatch.setattr(structured, "CROWD", 0)
    assert [solve(game, "full-ccce").support for game in games] == unpruned
    assert {len(support) > 1 for support in unpruned} == {False, True}


@pytest.mark.parametrize("seed", range(150))
def test_options_that_a_swap_dominates_are_in_no_optimum(seed, monkeypatch):
    game, alpha, sigma = random_game(seed)
    reference, original = solve(game, "full-ccce", alpha, sigma), structured.viable_options
    monkeypatch.setattr(structured, "viable_options", lambda tables: original(tables, True))
    plan = solve(game, "full-ccce", alpha, sigma)
    assert plan.fell_back == reference.fell_back
    assert counted_cost(game, plan) == pytest.approx(counted_cost(game, reference), abs=1e-6)


def test_highs_takes_a_programme_that_is_left_unsolved(monkeypatch):
    game = busy_epoch(8, lateness=0, cost_model="authors-code", seed=1)
    monkeypatch.setattr(small, "solve_small", lambda *given: (small.UNSOLVED, 0.0))
    plan = solve(game, "full-ccce", method="compiled")
    assert len(plan.support) > 1
    assert plan == solve(game, "full-ccce")


def game_with_free_runways(seed):
    """A game in which pushes add no runway cost. Round outlooks make many prices tie."""
    rng = random.Random(seed)
    rates, airlines = (2,) * rng.randint(1, 3), rng.randint(2, 7)
    model = CostModel(runway_minutes=0, taxiway_exponent=rng.choice([2, 2, 1.5, 0.7]))
    values = rng.choice([[0], [0, 4, 12], [rng.uniform(-6, 25) for _ in range(9)]])
    world = {"airlines": airlines, "service_rates": rates, "cost_model": model}
    game = busy_epoch(rng.randint(6, 14), lateness=0, seed=seed, **world)
    return game.with_outlook({flight.id: rng.choice(values) for flight in game.flights})


def test_tabulated_pricing_gives_exactly_the_plans_of_pricing_total_by_total(monkeypatch):
    def marked_room(*sizes):
        rooms.append(tabulation.empty_tabulation(*sizes))
        rooms[-1].values[:] = np.nan
        return rooms[-1]

    monkeypatch.setattr(small, "empty_tabulation", marked_room)
    mixed = 0
    for seed in range(400):
        game, rooms = game_with_free_runways(seed), []
        given = game, "full-ccce", (0.3, 0.5, 0.9)[seed % 3], 0.2, seed
        plan = solve(*given, method="compiled")
        mixed += len(plan.support) > 1 and any(room.values[0] == 0 for room in rooms)
        with monkeypatch.context() as no_room:
            no_room.setattr(tabulation, "_MOST_VALUES", 0)
            reference = solve(*given, method="compiled")
        assert (plan.support, plan.lower_bound) == (reference.support, reference.lower_bound), seed
    assert mixed >= 100


def test_rounding_in_the_quick_sums_does_not_change_the_entering_column():
    rng, tableau = np.random.default_rng(0), simplex.empty_tableau(62, 18)
    for _ in range(200):
        # Columns with the same entries in another order tie but for rounding.
        entries = rng.normal(size=63)
        tableau.cells[:, 1:64] = [rng.permutation(entries) for _ in tableau.cells]
        tableau.cells[:, 0] = rng.choice([-1, -rng.random(), 1], 20, p=[0.1, 0.4, 0.5])
        plain = simplex._steepest_column(tableau.cells, 64, 20)
        assert simplex._entering_column(tableau, 64, 20) == plain


def test_equal_mixtures_favour_no_airline():
    flights = [Flight(name, name, runway=0) for name in "ABCDEF"]
    model = CostModel(runway_minutes=0, taxiway_free=1, taxiway_factor=1.2)
    game, likeliest = Game(flights, (0,), (2,), cost_model=model), Counter()
    for seed in range(300):
        plan = solve(game, "full-ccce", seed=seed, method="compiled")
        assert len(plan.support) > 1
        likeliest.update(plan.support[0][0])
    assert scipy.stats.chisquare([likeliest[name] for name in "ABCDEF"]).pvalue > 0.001


def play(size, epochs=5, threads=1, world=CROWDED, **options):
    env = coordinate(batch_env(size, threads=threads, **world), "full-ccce", **options)
    env.reset(seed=3)
    for _ in range(epochs):
        yield env
        env.step(env.airports.state.recommended)


@pytest.mark.parametrize("method", ["auto", "compiled"])
@pytest.mark.parametrize("case", ["crowded", "negative margins", "few slots", "outlook"])
def test_the_loop_gives_the_plans_of_solve(method, case, monkeypatch):
    options = {
        "crowded": {},
        "negative margins": {"alpha": 0.3, "sigma": 20.0},
        "few slots": {"world": {"slots": 1, "sigma": 0.3}},
        "outlook": {
            "world": {},
            "outlook": Outlook(CostModel(), (2, 2), 16, "", {"queue": np.linspace(-6, 3, 16)}),
        },
    }[case] | {"method": method}
    one_by_one = count_calls(monkeypatch, Adviser, "_advise_one")
    # A short time limit takes the game-by-game path, and a stopped clock never reaches it.
    monkeypatch.setattr("coordinators.limits.perf_counter", lambda: 0.0)
    mixed = 0
    for fast, slow in zip(play(20, **options), play(20, time_limit=0.05, **options), strict=True):
        assert np.array_equal(fast.airports.observe(), slow.airports.observe())
        assert [fast.plan(at) for at in range(20)] == [slow.plan(at) for at in range(20)]
        assert list(fast.airports.published) == list(slow.airports.published)
        mixed += len(fast.airports.published)
    assert mixed or case == "few slots"
    assert len(one_by_one) - 120 <= (2 if method == "compiled" else 100)


def test_neither_threads_nor_the_batch_size_change_the_advice():
    sizes = (300, 1), (300, 2), (7, 1)
    runs = [play(size, 3, threads, method="compiled") for size, threads in sizes]
    for one, two, few in zip(*runs, strict=True):
        assert np.array_equal(one.airports.observe(), two.airports.observe())
        assert np.array_equal(one.airports.observe()[:7], few.airports.observe())


def test_packed_plans_reach_branches_and_airlines():
    *_, env = play(40, method="compiled")
    airports = env.airports
    mixed = np.array(list(airports.published))[::-1]
    branch = airports.branch(mixed)
    found = best_deviations(branch)
    assert len(branch.published) == len(mixed) > 3
    for at, origin in enumerate(mixed.tolist()):
        game, told = env.game(origin), branch.by_flight(at, branch.state.recommended)
        plan = env.plan(origin).arrays(game)
        assert all(map(np.array_equal, plan, branch.published[at]))
        for airline in game.airlines:
            gain = found.gain[at, env.possible_agents.index(airline)]
            assert gain == pytest.approx(best_deviation(game, airline, told, *plan).gain, abs=1e-9)
