"""Far-sighted `Settings`: the cache of outlooks, and training and measuring under one."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import oracle
import pytest
from learning_samples import hour
from own_part_samples import quick_fits, small_outlook, write_mine

from agents import Settings, Training, evaluate, rollout, scenario, train
from agents.learning.training_env import TrainingEnv
from agents.setup import foresight
from coordinators import solve
from cvq_env import Flight, Game, write_schedule
from cvq_lab.cli import main
from cvq_lab.flags import parse_setting
from cvq_lab.sweep import points_of


@pytest.fixture
def fits(tmp_path, monkeypatch):
    return quick_fits(tmp_path, monkeypatch)


def tables(**changes):
    return Settings(**{"foresight": True, "epochs": 4} | changes).loaded_outlook.to_dict()


def test_an_outlook_is_fitted_once_and_a_damaged_cache_is_a_miss(fits, tmp_path, capsys):
    first = tables()
    assert (tables(airlines="random", time_limit=9), len(fits)) == (first, 1)
    assert "Fitting" in capsys.readouterr().err
    foresight._fitted.clear()
    assert (tables(), len(fits)) == (first, 1)
    (file,) = (tmp_path / "cache").rglob("*.npz")
    file.write_bytes(file.read_bytes()[:-30])
    foresight._fitted.clear()
    assert (tables(), len(fits)) == (first, 2)
    foresight._fitted.clear()
    assert (tables(), len(fits)) == (first, 2)


def test_a_cache_that_cannot_be_written_is_done_without(fits, tmp_path):
    (tmp_path / "cache").touch()
    assert (tables() == tables(), len(fits)) == (True, 1)


def test_whatever_a_fit_depends_on_is_in_its_key(fits, tmp_path, monkeypatch):
    changes = {"rate": 0.5, "epochs": 5, "slots": 3, "sigma": 0.1, "belief": 0.1, "alpha": 0.6}
    changes |= {"costs": {"queue_factor": 1}, "service_rates": (1, 2), "initial_queues": (1, 0)}
    for change in [{}, {"coordinator": "cent"}, *({n: v} for n, v in changes.items())]:
        tables(**change)
    assert len(fits) == len(changes) + 2
    fits.clear()
    for name, minute in (("a", 0), ("moved", 0), ("a", 1)):
        write_schedule(tmp_path / f"{name}.csv", [Flight("F1", "UA", minute)])
        tables(schedule=tmp_path / f"{name}.csv")
    assert len(fits) == 2
    monkeypatch.setattr(foresight, "_fitting_code", lambda: b"edited")
    tables()
    assert len(fits) == 3


def test_a_saved_or_shipped_outlook_is_used_and_none_is_fitted(fits, tmp_path, monkeypatch):
    small_outlook().save(tmp_path / "usual.npz")
    monkeypatch.setattr(foresight, "SHIPPED", tmp_path)
    for outlook in (tmp_path / "usual.npz", "usual", small_outlook()):
        settings = Settings.from_dict(json.loads(json.dumps(Settings(outlook=outlook).to_dict())))
        assert settings.foresight
        assert settings.loaded_outlook.to_dict() == small_outlook().to_dict()
        assert settings.under("none").loaded_outlook is None
    assert not fits
    with pytest.raises(ValueError, match="fitted for other costs"):
        Settings(outlook="usual", cost_model="engines-on").make_env()
    Settings(outlook="usual").overridden(cost_model="engines-on", epochs=2).make_env()
    assert fits == ["rr-ccce"]


@pytest.mark.parametrize("name", foresight.shipped_outlooks())
def test_a_shipped_outlooks_name_gives_its_kind(name):
    assert (foresight.saved_outlook(name).mechanism == "cent") == name.endswith("-cent")


def test_each_kind_of_mechanism_gets_its_own_outlook(fits):
    hub = scenario("hub-v0").settings
    assert [hub.under(m).outlook for m in ("cent", "fcfs")] == ["hub-cent"] * 2
    assert hub.overridden(coordinator="cent").under("full-ccce").outlook == "hub"
    assert hub.overridden(coordinator="cent", foresight=False).loaded_outlook is None
    assert hub.outlook_for("fcfs").to_dict() == foresight.saved_outlook("hub-cent").to_dict()
    assert (Settings().outlook_for("cent"), fits) == (None, [])
    own = Settings(outlook=small_outlook(), epochs=4)
    assert own.outlook_for("rr-nominal") is own.outlook
    assert own.under("cent").loaded_outlook.mechanism == "cent"
    alone = Settings(cost_model="authors-code", coordinator="cent", outlook="dilemma-cent")
    assert alone.outlook_for("rr-ccce").mechanism == "rr-ccce"


def test_an_outlook_given_for_the_other_kind_is_used_with_a_warning():
    given = scenario("hub-v0").settings.overridden(coordinator="cent", outlook="hub")
    assert given.loaded_outlook.mechanism == "rr-ccce"
    with pytest.warns(UserWarning, match="cent was given an outlook that was fitted for rr-ccce"):
        given.make_env()


def test_a_game_past_the_fitted_horizon_must_say_how_many_epochs_follow():
    game = Game([Flight("F1", "UA", 590)], queues=(0, 0), service_rates=(2, 2), now=600)
    with pytest.raises(ValueError, match="epochs_left"):
        solve(game, outlook=small_outlook())
    assert solve(dataclasses.replace(game, epochs_left=5), outlook=small_outlook()).outlook


def test_a_users_file_is_not_mistaken_for_a_shipped_outlook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_outlook().save("engines-on")
    for path in (Path("./engines-on"), "./engines-on", parse_setting("outlook", "engines-on")):
        stored = Settings.from_dict(Settings(outlook=path).to_dict())
        assert stored.loaded_outlook.to_dict() == small_outlook().to_dict()
    with pytest.warns(UserWarning, match="means the shipped outlook"):
        frozen = scenario("engines-on-v0").settings.replace().loaded_outlook
    assert frozen.cost_model.queue_factor > 0


def test_compare_makes_each_mechanism_far_sighted_and_leaves_push_all(fits, capsys):
    def costs(*more):
        command = ["compare", "--traffic", "poisson", "--epochs", "8", "--episodes", "2", "--json"]
        assert main([*command, *more]) == 0
        return {row["mechanism"]: row["system_cost"] for row in json.loads(capsys.readouterr().out)}

    myopic, far = costs(), costs("--foresight")
    assert [name for name in myopic if myopic[name] == far[name]] == ["push-all"]
    assert fits == list(myopic)[:-1]


def test_compare_gives_each_row_its_own_advice_whatever_is_added(tmp_path, monkeypatch, capsys):
    def rows(*more):
        assert (
            main(["compare", "--scenario", "taxiway-v0", "--episodes", "2", "--json", *more]) == 0
        )
        found = json.loads(capsys.readouterr().out)
        return {r["mechanism"]: (r["system_cost"], r["advice"], r["outlook"]) for r in found}

    write_mine(tmp_path, monkeypatch)
    usual = rows()
    best = scenario("taxiway-v0").settings.replace(coordinator="cent", outlook="taxiway-cent")
    cost = np.mean([rollout(best.make_env(), "compliant", seed).system_cost for seed in (0, 1)])
    assert usual["cent"] == (cost, "far-sighted", "taxiway-cent")
    assert (usual["rr-ccce"][2], usual["push-all"][1]) == ("taxiway", "none")
    for more in ([], ["--foresight"]):
        added = rows("--coordinator", "mine:advise", *more)
        assert added.pop("mine:advise")[1] == "its own"
        assert added == usual


def test_a_sweep_gives_its_only_outlook_to_the_mechanisms_of_that_kind():
    def outlooks(coordinators, given):
        return [p.outlook for p in points_of({"coordinator": coordinators, "outlook": given})]

    with pytest.warns(UserWarning, match="another kind of mechanism than cent"):
        assert outlooks("cent,rr-ccce,none", "hub") == ["hub-cent", "hub", None]
    assert outlooks("cent", "hub") == ["hub"]
    assert outlooks("cent,rr-ccce", "hub,hub-cent") == ["hub", "hub-cent"] * 2


def test_a_learner_gets_the_advice_of_the_real_horizon():
    settings = hour(traffic="demo", hours="6-7", epochs=6, outlook=small_outlook(), sigma=0)
    settings = settings.replace(service_rates=(2, 2))
    practice = TrainingEnv(Training(settings, "trust", steps=1))
    real = settings.make_batch(practice.airports)
    real.reset(seed=practice.seed_of(0))
    for seats in practice.epochs(0):
        ours, theirs = seats.airports, real.unwrapped.airports
        assert ours.eligible(0)["outlook"].tolist() == theirs.eligible(0)["outlook"].tolist()
        assert (ours.state.recommended == theirs.state.recommended).all()
        nothing = np.zeros(ours.action_shape, np.int8)
        practice.step(nothing)
        real.step(nothing)


@pytest.mark.parametrize("preset", ["paper", "engines-on"])
def test_regret_counts_the_outlook_and_gain_does_not(preset):
    settings = hour(cost_model=preset, outlook=small_outlook(preset), sigma=0.1, slots=3)
    regrets, gains = [], []
    for epoch in rollout(settings.make_env(), "complies:0.5", 1).epochs:
        game, weights = epoch.game, oracle.WEIGHTS[preset]
        facts = preset, game.flights, game.queues, game.service_rates, game.now
        for airline in game.airlines:
            flights = game.flights_of(airline)
            own = frozenset(flight.id for flight in flights)
            told, done = epoch.recommended & own, epoch.pushed & own
            paid, counted = {}, {}
            for ids in oracle.subsets(own):
                cost = oracle.costs(*facts, epoch.pushed - own | ids)[1][airline]
                paid[ids] = epoch.shocks[airline] * (ids != told) - cost
                held = [f for f in flights if f.id not in ids]
                later = sum(weights[f.aircraft_class] * epoch.outlook.get(f.id, 0) for f in held)
                counted[ids] = paid[ids] - later
            regrets.append(max(counted.values()) - counted[done])
            gains.append(paid[done] - paid[told])
    decisions = evaluate(settings, "complies:0.5", 1, 1).decisions
    assert np.sort(decisions["regret"]) == pytest.approx(np.sort(regrets))
    assert np.sort(decisions["gain"]) == pytest.approx(np.sort(gains))
    calm = evaluate(settings.replace(sigma=0), "compliant", 20).decisions
    assert calm["regret"][calm["equilibrium"]] == pytest.approx(0, abs=1e-6)


def test_the_no_regret_learner_follows_far_sighted_equilibria():
    settings = hour(outlook=small_outlook())
    policy = train(Training(settings, "swap-regret", steps=4000))
    played = evaluate(settings, {"airline_0": policy, "*": "compliant"}, 50)
    assert played.figures("airline_0")["equilibrium_deviation_rate"] < 0.02
