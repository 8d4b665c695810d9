"""Rationing by schedule, against the oracle and in an hour."""

import math
import random
from collections import Counter

import numpy as np
import oracle
import pytest

from agents import evaluate
from coordinators import MECHANISMS, Ration, Trigger, coordinate, fit_outlook, solve
from coordinators.ration import ration_of
from cvq_env import Flight, Game, PoissonTraffic, batch_env, parallel_env


def times_by_runway(game, pushed):
    return [
        sorted(f.scheduled for f in game.flights if f.id in pushed and f.runway == runway)
        for runway in range(len(game.queues))
    ]


def test_plans_are_the_oracles():
    for seed in range(300):
        rng, game = random.Random(seed), oracle.Enumerated.random(seed, 0).game
        runways = len(game.queues)
        flights = oracle.random_flights(rng, rng.randint(0, 12), 3, runways, [0, -3, -11, -12, -20])
        queues = [rng.choice([0, 0.25, 1, 1.5, 4]) for _ in range(runways)]
        blocked = [flight.id for flight in flights if rng.random() < 0.1]
        game = Game(flights, queues, game.service_rates, 0, game.cost_model, blocked)
        spare, longest = rng.randint(0, 2), rng.choice([0, 7, 15, math.inf])
        ((pushed, _),) = solve(game, Ration(spare, longest), seed=seed).support
        assert times_by_runway(game, pushed) == oracle.rationed_times(game, spare, longest)


@pytest.mark.parametrize("rates", [(2, 2), (1.1, 0.3, 2.6), (3.7,)])
def test_a_batch_is_advised_as_the_oracle_says(rates):
    env = coordinate(batch_env(8, service_rates=rates, slots=2, epochs=40), "ration")
    observations, rng = env.reset(seed=0)[0], np.random.default_rng(0)
    for _ in range(39):
        for airport in range(8):
            game, plan = env.game(airport), env.plan(airport)
            assert not plan.equilibrium
            assert not plan.fell_back
            assert times_by_runway(game, plan.support[0][0]) == oracle.rationed_times(game, 0, 15)
        advice = env.unpack(observations).recommendation
        observations = env.step(advice ^ (rng.random(advice.shape) < 0.1))[0]


def test_ties_favour_no_airline():
    flights = [Flight(name, name, 0, 0, "medium") for name in "ABCD"]
    env = coordinate(batch_env(2000, flights, service_rates=(1,)), "ration")
    shares = env.unpack(env.reset(seed=0)[0]).recommendation[..., 0].mean(axis=0)
    assert shares == pytest.approx([0.25] * 4, abs=0.04)
    game = Game(flights, service_rates=(1,))
    chosen = Counter(solve(game, "ration", seed=seed).support[0][0] for seed in range(200))
    assert len(chosen) == 4
    assert min(chosen.values()) > 30


def test_it_moves_the_wait_to_the_gate_and_adds_no_delay():
    world = {"schedule": PoissonTraffic(minutes=60), "cost_model": "engines-on"}
    free = evaluate(batch_env(300, **world), "push-all").figures()
    metered = evaluate(coordinate(batch_env(300, **world), "ration"), "compliant").figures()
    assert metered["queue_wait"] < 0.2 * free["queue_wait"]
    assert metered["flights_left"] == 0
    assert metered["gate_hold"] + metered["queue_wait"] == pytest.approx(free["queue_wait"])


def test_a_trigger_punishes_deviations_from_it():
    env = coordinate(batch_env(20), "ration", trigger=Trigger(2))
    assert evaluate(env, "compliant").figures()["punishment_rate"] == 0
    assert evaluate(env, "push-all").figures()["punishment_rate"] > 0.2


@pytest.mark.parametrize(
    "ration", [Ration(), Ration(10), Ration(0, 20), Ration(1, 7.5), Ration(longest=None)]
)
def test_its_text_names_it(ration):
    assert ration_of(str(ration)) == ration
    assert (str(ration) == "ration") == (ration == Ration())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Ration(spare=-1), "spare"),
        (lambda: Ration(spare=0.5), "spare"),
        (lambda: Ration(longest=math.nan), "longest"),
        (lambda: Ration(longest="15"), "longest"),
        (lambda: coordinate(parallel_env(), "ration:spar=1"), "ration:spare=1"),
        (lambda: coordinate(parallel_env(), "ration:1"), "ration:spare=1"),
        (lambda: coordinate(parallel_env(), Ration), "Ration\\(\\)"),
        (lambda: solve("game", "ration"), "game must be"),
        (lambda: fit_outlook(parallel_env(), "ration"), "takes no outlook"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_papers_mechanisms_stay_five():
    assert MECHANISMS == ("cent", "fcfs", "full-ccce", "rr-nominal", "rr-ccce")
