"""Outlooks: what they measure, how they advise, and their files."""

import dataclasses
import pickle

import numpy as np
import pytest

from agents import evaluate, rollout
from coordinators import (
    MECHANISMS,
    Outlook,
    Plan,
    certify,
    coordinate,
    fit_outlook,
    load_outlook,
    solve,
)
from coordinators.outlook import trials
from coordinators.outlook.features import FEATURES
from coordinators.outlook.regression import TableRegression
from coordinators.wrapper import adviser_of
from cvq_env import CostModel, Flight, PoissonTraffic, SchedulePool, batch_env, parallel_env

QUICK = {"rounds": 4, "episodes": 60, "progress": False}
POOL = SchedulePool(PoissonTraffic().sample(seed) for seed in range(3))


@pytest.fixture(scope="module")
def outlook():
    return fit_outlook(parallel_env(cost_model="engines-on"), **QUICK)


@pytest.mark.parametrize("others_share", [None, 0.0, 0.3])
def test_a_trial_measures_what_a_hold_costs_later(monkeypatch, others_share):
    """Against whole episodes, replayed one at a time with one flight's advice reversed."""
    monkeypatch.setattr(trials, "EXPLORATION", 0)
    monkeypatch.setattr(trials, "MOST_TRIALS_A_STATE", 100)
    env = coordinate(parallel_env(epochs=6, cost_model=CostModel(queue_factor=1)))
    complying, expected = rollout(env, "compliant", seed=3).epochs, []
    for at, epoch in enumerate(complying[:-1]):
        for flight in epoch.game.flights:

            def reversing(turn, now=epoch.game.now, flight=flight):
                pairs = zip(turn.flights, turn.view.recommendation, strict=False)
                return {f.id for f, bit in pairs if bit != (f == flight and turn.game.now == now)}

            def later(epochs, at=at, flight=flight):
                weight = {"small": 0.75, "medium": 1, "heavy": 1.2}[flight.aircraft_class]
                costs = [each.game.costs(each.pushed) for each in epochs[at:]]
                system = [total for total, _ in costs]
                own = [by_airline.get(flight.airline, 0) / weight for _, by_airline in costs]
                if others_share is None:
                    return sum(system[1:])
                return sum(own[1:]) + others_share * (system[0] - own[0])

            extra = later(rollout(env, reversing, seed=3).epochs) - later(complying)
            expected.append(extra if flight.id in epoch.recommended else -extra)
    env.reset(seed=3)
    airports = env.unwrapped.airports
    airports.adviser = adviser_of(env)
    samples = trials.play_trials(airports, np.random.default_rng(0), others_share)
    assert len(set(expected)) > 10
    assert samples.later == pytest.approx(expected)


def test_the_regression_finds_a_known_function():
    rng = np.random.default_rng(0)
    features = rng.integers(0, list(FEATURES.values()), (40_000, len(FEATURES)))
    named = dict(zip(FEATURES, features.T, strict=True))
    truth = named["own"] * named["weight_class"] - 0.5 * named["queue"]
    least = rng.uniform(0, 20, len(truth))
    regression = TableRegression(["own-weight_class", "queue"])
    regression.add(trials.Samples(features, least, least + truth + rng.normal(size=len(truth))), 0)
    tables = regression.tables()
    found = tables["own-weight_class"][named["own"], named["weight_class"]]
    assert found + tables["queue"][named["queue"]] == pytest.approx(truth, abs=0.2)


def test_far_sighted_advice_beats_pushing_everything_and_myopic_advice_does_not():
    bare = batch_env(300)
    fitted = fit_outlook(bare, rounds=6, episodes=150, progress=False)
    far, pushing, myopic = (
        evaluate(env, "compliant").system_costs.mean()
        for env in (coordinate(bare, outlook=fitted), bare, coordinate(bare))
    )
    assert far < pushing < myopic


def test_fitting_is_seeded_and_leaves_the_environment_alone(outlook, capsys):
    env = batch_env(7, cost_model="engines-on", threads=1)
    before = env.reset(seed=5)[0]
    assert fit_outlook(env, **QUICK | {"progress": True}).to_dict() == outlook.to_dict()
    assert capsys.readouterr() == ("", "Fitting an outlook for rr-ccce, in 4 rounds:\n 1 2 3 4\n")
    assert fit_outlook(env, seed=1, **QUICK).to_dict() != outlook.to_dict()
    assert np.array_equal(env.state().ravel(), before.ravel())


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("schedule", [None, POOL], ids=["poisson", "pool"])
def test_the_loop_advises_as_solve_does(mechanism, schedule):
    bare = parallel_env(schedule, cost_model="engines-on", sigma=0.05)
    fitted = fit_outlook(bare, mechanism, rounds=2, episodes=20, progress=False)
    env = coordinate(bare, mechanism, outlook=fitted)
    observations, seen = env.reset(seed=2)[0], 0
    while env.agents:
        game, plan = bare.game, env.plan
        alone = solve(game, mechanism, sigma=0.05, outlook=fitted)
        assert dict(alone.outlook) == pytest.approx(dict(plan.outlook))
        assert alone.fell_back == plan.fell_back
        if plan.equilibrium:
            sigma = 0.05 * (mechanism != "rr-nominal")
            assert certify(game, plan, sigma=sigma, outlook=fitted).valid
        seen += len(plan.outlook)
        actions = {a: bare.unpack(o).recommendation for a, o in observations.items()}
        observations = env.step(actions)[0]
    assert seen > 40


def test_an_outlook_is_never_paid_and_is_zero_in_the_last_epoch(outlook):
    env = coordinate(parallel_env(cost_model="engines-on"), outlook=outlook)
    episode = rollout(env, "rational", seed=0)
    assert episode.deviation_rate == 0
    assert any(epoch.outlook for epoch in episode.epochs)
    assert not episode.epochs[-1].outlook
    paid = sum(epoch.game.system_cost(epoch.pushed) for epoch in episode.epochs)
    assert episode.system_cost == pytest.approx(paid)


def test_an_outlook_does_not_see_drawn_flights_coming():
    tables = {"due_next": np.arange(FEATURES["due_next"]) * 100.0}
    watching = Outlook(CostModel(), (2, 2), 16, "rr-ccce", tables)

    def largest(schedule):
        env = coordinate(parallel_env(schedule), outlook=watching)
        return max(max(e.outlook.values(), default=0) for e in rollout(env, seed=0).epochs)

    blind = dataclasses.replace(watching, tables={})
    assert largest(PoissonTraffic().sample(0)) > 400
    played = (rollout(coordinate(parallel_env(), outlook=o), seed=0) for o in (watching, blind))
    assert len({episode.system_cost for episode in played}) == 1


def test_an_outlook_survives_its_file_and_a_pickle(outlook, tmp_path):
    outlook.save(tmp_path / "outlook.npz")
    assert load_outlook(tmp_path / "outlook.npz").to_dict() == outlook.to_dict()
    env = coordinate(parallel_env(cost_model="engines-on"), outlook=outlook)
    costs = [rollout(each, seed=1).system_cost for each in (env, pickle.loads(pickle.dumps(env)))]
    assert costs[0] == costs[1]


def test_a_damaged_file_is_refused(outlook, tmp_path):
    path = tmp_path / "outlook.npz"
    outlook.save(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ValueError, match=r"not an outlook.*damaged"):
        load_outlook(path)
    with pytest.raises(ValueError, match=r"damaged.*'queue'.*shape"):
        Outlook.from_dict(outlook.to_dict() | {"tables": {"queue": [1.0]}})


def own_costs(game, pushed):
    return 0.0, dict.fromkeys(game.airlines, 0.0)


@pytest.mark.parametrize(
    ("world", "reason"),
    [
        ({}, "other costs.*queue_factor 2.0, not 0.0"),
        ({"cost_model": "engines-on", "service_rates": (2, 2, 2)}, "other runways"),
        ({"cost_model": own_costs}, "your cost function"),
    ],
)
def test_an_outlook_for_another_world_is_refused(outlook, world, reason):
    env = parallel_env(**world)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=reason):
        coordinate(env, outlook=outlook)
    with pytest.raises(ValueError, match=reason):
        solve(env.game, outlook=outlook)


def test_fitting_refuses_what_it_cannot_fit():
    with pytest.raises(ValueError, match="already has a coordinator"):
        fit_outlook(coordinate(parallel_env()))
    with pytest.raises(ValueError, match="your cost function"):
        fit_outlook(parallel_env(cost_model=own_costs))
    with pytest.raises(ValueError, match="mechanism"):
        fit_outlook(parallel_env(), "best")


def test_a_world_of_one_epoch_has_nothing_to_look_ahead_to():
    env = parallel_env([Flight("F1", "UA")], epochs=1)
    assert not any(table.any() for table in fit_outlook(env, **QUICK).tables.values())


def test_a_plan_of_a_game_with_an_outlook_publishes_it(outlook):
    def advise(game):
        game = outlook.apply(game)
        return Plan.of(game, solve(game, "rr-ccce").support, equilibrium=True)

    env = coordinate(parallel_env(cost_model="engines-on"), advise)
    assert [rollout(env, "rational", seed).deviation_rate for seed in range(3)] == [0, 0, 0]
