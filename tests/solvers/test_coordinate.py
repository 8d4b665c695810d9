"""The wrapper that gives advice."""

import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper

from agents import rollout
from coordinators import Plan, certify, coordinate
from cvq_env import CostModel, Flight, Game, batch_env, busy_epoch, parallel_env

PAIR = [Flight("A1", "A"), Flight("B1", "B")]


def test_a_users_function_advises():
    def runway_zero(game):
        return [f.id for f in game.flights if f.runway == 0 and f.id not in game.blocked]

    episode = rollout(coordinate(parallel_env(), runway_zero), "rational", seed=0)
    assert all(epoch.pushed == set(runway_zero(epoch.game)) for epoch in episode.epochs)
    assert any(epoch.pushed for epoch in episode.epochs)


def test_advice_is_drawn_with_the_plans_probabilities():
    plan = Plan([({"A1"}, 0.2), ({"B1"}, 0.5), ((), 0.3)], equilibrium=True)
    env = coordinate(batch_env(2000, PAIR), lambda game: plan)
    view = env.unpack(env.reset(seed=0)[0])
    assert view.recommendation.mean(axis=0)[:, 0] == pytest.approx([0.2, 0.5], abs=0.04)
    assert view.recommendation.sum(axis=(1, 2)).max() == 1
    assert view.is_equilibrium.all()


def test_an_observation_hides_the_others_advice_and_shocks():
    def seen_by_a(advice, sigma_b):
        env = parallel_env(PAIR, sigma={"A": 1.0, "B": sigma_b})
        return coordinate(env, lambda game: advice).reset(seed=0)[0]["A"]

    assert np.array_equal(seen_by_a({"A1"}, 0.1), seen_by_a({"A1", "B1"}, 0.7))
    assert not np.array_equal(seen_by_a({"A1"}, 0.1), seen_by_a({"B1"}, 0.1))


def test_belief_defaults_to_the_truth():
    def fallbacks(**belief):
        return rollout(coordinate(parallel_env(sigma=5.0), **belief), seed=0).fallback_rate

    assert fallbacks() == fallbacks(sigma=5.0) > 0.5
    assert fallbacks(sigma=0.0) == 0


@pytest.mark.parametrize("mechanism", ["cent", "fcfs", "rr-ccce", "full-ccce"])
def test_the_compiled_loop_and_the_solver_break_ties_alike(mechanism):
    def advice(**options):
        env = coordinate(parallel_env(sigma=0.05, slots=3), mechanism, **options)
        return [epoch.recommended for epoch in rollout(env, "random", seed=1).epochs]

    # A short time limit takes the game-by-game path, which can read a clock.
    assert advice() == advice(time_limit=0.099)


def test_a_game_too_large_for_the_compiled_loop_is_still_solved():
    game = busy_epoch(150, service_rates=(2,) * 4, seed=0)
    env = coordinate(parallel_env(game.flights, game.service_rates, game.queues))
    env.reset(seed=0)
    assert certify(env.unwrapped.game, env.plan)


def test_the_time_limit_and_the_better_fallback_reach_the_episode():
    late = rollout(coordinate(parallel_env(), time_limit=0), seed=0)
    assert late.fallback_reasons == {"time limit": len(late.active_epochs)}
    relaxed = rollout(coordinate(parallel_env(sigma=2.0), fallback="max-confidence"), seed=0)
    assert any(epoch.fell_back and epoch.equilibrium for epoch in relaxed.epochs)


@pytest.mark.parametrize("mechanism", ["rr-ccce", "full-ccce"])
def test_a_users_cost_function_runs_the_whole_loop(mechanism):
    def doubled(game, pushed):
        plain = Game(game.flights, game.queues, game.service_rates, game.now, CostModel())
        system, airlines = plain.costs(pushed)
        return 2 * system, {airline: 2 * cost for airline, cost in airlines.items()}

    env = parallel_env(cost_model=doubled, sigma=8.0, slots=1, epochs=6)
    episode = rollout(coordinate(env, mechanism, alpha=0.3), "rational", seed=0)
    assert episode.deviation_rate > 0
    for epoch in episode.epochs:
        system, airlines = doubled(epoch.game, epoch.pushed)
        assert epoch.system_cost == pytest.approx(system)
        for airline, cost in airlines.items():
            shock = epoch.shocks[airline] * (airline in epoch.deviated)
            assert epoch.rewards[airline] == pytest.approx(shock - cost)


def test_it_works_through_wrappers_and_leaves_the_inner_environment_bare():
    bare = parallel_env()
    for env, advised in ((coordinate(BaseParallelWrapper(bare)), True), (bare, False)):
        assert bare.unpack(env.reset(seed=0)[0]["airline_0"]).has_recommendation == advised
    with pytest.raises(ValueError, match="already has a coordinator"):
        coordinate(BaseParallelWrapper(coordinate(bare)))
    with pytest.raises(ValueError, match="env must come from"):
        coordinate("rr-ccce")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "must return a Plan"),
        ({"ghost"}, "'ghost'"),
        (PAIR, "use flight.id"),
        (Plan([({"A1"}, 0.5)]), "sum to 1"),
        (Plan([({"A1"}, 2), ((), -1)]), "probability"),
    ],
)
def test_a_bad_plan_is_named_and_stops_the_episode(answer, message):
    env = coordinate(parallel_env(PAIR), lambda game: answer)
    with pytest.raises(ValueError, match=message):
        env.reset(seed=0)
    env.adviser.coordinator = lambda game: ()
    with pytest.raises(ValueError, match="failed to advise"):
        env.step({"A": [1], "B": [1]})
