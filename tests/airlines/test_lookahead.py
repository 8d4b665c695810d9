"""The lookahead airline: what it gains, and what it must not know."""

import numpy as np
import pytest
from search_samples import mixed, subsidised

from agents import Lineup, Lookahead, evaluate, rollout
from coordinators import Plan, coordinate
from cvq_env import BusyEpoch, Flight, PoissonTraffic, batch_env, parallel_env

AGENT = "airline_0"


def returns(env, airline):
    return evaluate(env, {AGENT: airline, "*": "compliant"}).returns(AGENT)


@pytest.mark.parametrize("mechanism", ["rr-ccce", mixed])
def test_it_acts_the_same_whatever_the_true_future_and_the_others_secrets(mechanism):
    env = coordinate(batch_env(6, cost_model="engines-on", sigma=0.3), mechanism)
    # So few futures make its choice depend on which ones it draws.
    noisy = Lookahead(futures=2, depth=3, threshold=0)
    lineup, other_draws = (
        Lineup(env, {AGENT: airline}, partial=True)
        for airline in (noisy, Lookahead(futures=2, depth=3, threshold=0, seed=1))
    )
    env.reset(seed=0)
    airports, rng, sensitive = env.unwrapped.airports, np.random.default_rng(0), 0
    for _ in range(10):
        altered = airports.branch(np.arange(6), keys=rng.integers(2**62, size=6))
        altered.seed, altered.state.shocks[:, 1:] = 99, rng.normal(size=(6, 4))
        for airport, (masks, _) in altered.published.items():
            flights, advice = altered.eligible(airport), altered.state.recommended[airport]
            own, told = (
                flights["airline"] == 0,
                altered.by_flight(airport, airports.state.recommended),
            )
            drawn = flights[rng.choice(masks[(masks[:, own] == told[own]).all(axis=1)])]
            advice[:] = False
            advice[drawn["airline"], drawn["slot"]] = True
        assert altered.schedule(0) != airports.schedule(0)
        assert (lineup.actions(altered) == lineup.actions()).all()
        sensitive += (other_draws.actions() != lineup.actions()).any()
        env.step(airports.state.recommended)
    assert sensitive


def test_it_weighs_a_mixed_plan_by_what_its_own_advice_reveals():
    # Pushing saves 4, and costs 9 if B pushes its six too. A is told to hold in both cases.
    flights = [Flight("a", "A"), *(Flight(f"b{n}", "B", runway=1) for n in range(6))]
    crowd = [flight.id for flight in flights[1:]]

    def pushes(support):
        def advise(game):
            return Plan.of(game, support) if game.now == 0 else ()

        env = coordinate(batch_env(40, flights, (100, 100), epochs=1), advise)
        env.reset(seed=0)
        held = ~env.unwrapped.airports.state.recommended[:, 0, 0]
        return Lineup(env, {"A": Lookahead(400)}, partial=True).actions()[held, 0, 0]

    assert pushes([(crowd, 0.5), ([], 0.5)]).all()
    assert not pushes([(crowd, 0.45), ([], 0.02), (["a"], 0.53)]).any()


def test_it_finds_the_large_gain_against_myopic_advice_and_beats_pushing_everything():
    env = coordinate(batch_env(40, cost_model="engines-on"))
    complying, pushing, ahead = (
        returns(env, name) for name in ("compliant", "push-all", "lookahead")
    )
    assert ahead.mean() > max(0.85 * complying.mean(), pushing.mean())


def test_it_complies_where_the_advice_is_best_and_leaves_for_a_shock():
    env = coordinate(batch_env(200, [Flight("a", "A")], epochs=1, sigma=3.0), "cent")
    env.reset(seed=0)
    shocks = env.unwrapped.airports.state.shocks[:, 0].copy()
    deviated = env.step(Lineup(env, "lookahead").act())[4]["deviated"][:, 0]
    assert (deviated == (shocks > 2)).all()  # holding costs 4, and spares the runway's 2
    assert 0 < deviated.sum() < 100


def test_depth_decides_whether_it_sees_a_later_subsidy():
    env = parallel_env([Flight("a", "A", -4)], epochs=3, cost_model=subsidised)
    assert rollout(env, Lookahead(2, depth=0), 0).returns["A"] == -1
    assert rollout(env, Lookahead(2, depth=1), 0).returns["A"] == 6


def test_with_many_flights_it_still_finds_the_myopic_best_response():
    env = coordinate(batch_env(20, BusyEpoch(24, 3, airlines=2)), "fcfs")
    assert returns(env, "lookahead") == pytest.approx(returns(env, "best-response"))
    assert (returns(env, "lookahead") > returns(env, "compliant")).any()


@pytest.mark.parametrize("mechanism", ["rr-ccce", "full-ccce"])
def test_a_batch_plays_as_one_airport_does_and_the_published_plan_stays(mechanism):
    world = {"schedule": PoissonTraffic(airlines=3), "epochs": 6, "sigma": 0.02}
    airline, single = Lookahead(4, depth=2), coordinate(parallel_env(**world), mechanism)
    lineup, total = Lineup(single, {AGENT: airline, "*": "compliant"}), 0
    single.reset(seed=0)
    while single.agents:
        plan, actions = single.plan, lineup.act()
        assert single.plan == plan
        total += single.step(actions)[1][AGENT]
    assert returns(coordinate(batch_env(3, **world), mechanism), airline)[0] == pytest.approx(total)


def test_it_refuses_advice_from_a_coordinator_that_it_cannot_see():
    env = coordinate(parallel_env())
    env.reset(seed=0)
    with pytest.raises(ValueError, match="coordinate"):
        Lineup(env.unwrapped, "lookahead").act()


@pytest.mark.parametrize("name", ["futures", "depth", "threshold", "seed"])
def test_bad_arguments_are_named(name):
    with pytest.raises(ValueError, match=name):
        Lookahead(**{name: -1})
