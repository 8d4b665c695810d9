"""A user's costs, coordinator and airline in `Settings`, in the commands and in training."""

import dataclasses
import json

import numpy as np
import pytest
from learning_samples import everyone, hour
from own_part_samples import write_mine

from agents import Lineup, Settings, Training, evaluate, exploitability, load, rollout, train
from agents.learning.choices import Menu, rewards_of
from coordinators import GameTooLarge, solve
from coordinators import mechanisms as mechanisms_module
from coordinators.solvers import dense
from cvq_env import CostModel, Flight, parallel_env, write_schedule
from cvq_env.own_parts.importing import imported
from cvq_lab import captions
from cvq_lab.cli import main


@pytest.fixture
def mine(tmp_path, monkeypatch):
    write_mine(tmp_path, monkeypatch)
    return tmp_path


def printed(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def as_function(game, pushed):
    """The paper's costs, but hidden in a function."""
    return type(game)(game.flights, game.queues, game.service_rates, game.now).costs(pushed)


def test_every_way_to_give_costs_leads_to_the_same_model(mine):
    wanted = CostModel(taxiway_factor=4)
    for given in (
        {"costs": {"taxiway_factor": 4}},
        *({"cost_model": m} for m in (wanted, "mine:crowded")),
    ):
        settings = Settings(**given)
        assert settings.make_env().unwrapped.world.cost_model == wanted
        assert Settings.from_dict(json.loads(json.dumps(settings.to_dict()))) == settings
    assert parallel_env(cost_model="mine:crowded").world.cost_model == wanted
    changed = Settings(cost_model="mine:crowded", costs={"weights": [1, 2, 3]})
    assert changed.loaded_costs == CostModel(taxiway_factor=4, weights=(1, 2, 3))


def test_a_command_plays_what_the_objects_play(mine, capsys):
    named = (
        "--coordinator mine:advise --cost-model mine:flat --airlines airline_0=mine:Airline,fcfs"
    )
    found = printed(capsys, f"run --traffic poisson --epochs 5 {named}")
    airlines = {"airline_0": imported("mine:Airline")(), "*": "fcfs"}
    objects = {"coordinator": imported("mine:advise"), "cost_model": imported("mine:flat")}
    settings = Settings(epochs=5, airlines=airlines, **objects)
    assert found["returns"] == rollout(settings.make_env(), settings.lineup(), 0).returns
    assert max(len(epoch["recommended"]) for epoch in found["epochs"]) == 2
    assert found["deviation_rate"] > 0


def test_compare_adds_a_row_for_a_users_coordinator(mine, capsys):
    command = "compare --traffic poisson --epochs 3 --episodes 2 --coordinator mine:advise --out c"
    assert [row["mechanism"] for row in printed(capsys, command)][-2:] == [
        "mine:advise",
        "push-all",
    ]
    assert "mine:advise" in (mine / "c" / "index.html").read_text()


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("--coordinator absent:advise", "no module 'absent' in the working folder"),
        ("--coordinator mine.py:advise", "leave out the .py"),
        ("--coordinator mine:other", "mine.py has no 'other'"),
        ("--coordinator mine:number", "must be a function, got 3"),
        ("--coordinator mine:Needy", "a class that needs arguments"),
        ("--coordinator broken:advise", "SyntaxError"),
        ("--coordinator advise", "or your own as 'module:name'"),
        ("--cost-model mine:number", "must be a function or a CostModel"),
        ("--cost-model mine:flat --costs taxiway_factor=2", "is a function"),
        ("--cost-model mine:flat --foresight", "gives no cost by flight"),
        ("--costs taxi=4", "a name in costs must be one of"),
        ("--costs taxiway_factor=-1", "taxiway_factor must be a finite number"),
        ("--costs taxiway_factor=1,2", "--costs must look like"),
        ("--costs 4", "--costs must look like"),
        ("--method fast", "method must be one of"),
        ("--coordinator mine:advise --foresight", "applies to the built-in mechanisms"),
        ("--coordinator none --foresight", "the coordinator is 'none'"),
        ("--outlook absent.npz", "absent.npz"),
        ("--outlook absent.npz --no-foresight", "not both"),
    ],
)
def test_a_bad_part_gets_one_line(mine, capsys, typed, message):
    (mine / "broken.py").write_text("1 /")
    assert main(["run", "--traffic", "poisson", *typed.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_settings_list_their_files_and_import_nothing(mine):
    (mine / "planes.csv").touch()
    settings = Settings(schedule=["a.csv", "b.csv"], coordinator="mine:advise", airlines="p.npz")
    names = [path.name for path in settings.input_files()]
    assert names == ["a.csv", "b.csv", "planes.csv", "p.npz", "mine.py", "mine_helper.py"]
    assert not (mine / "imported").exists()


def test_schedule_files_are_given_either_way_and_joined(mine, capsys):
    for name in "ab":
        write_schedule(mine / f"{name}.csv", [Flight(f"{name}1", name.upper() * 2, 0)])
    for typed in ("a.csv b.csv", "--schedule a.csv --schedule b.csv", "a.csv --schedule b.csv"):
        assert list(printed(capsys, f"run {typed}")["returns"]) == ["AA", "BB"]


def test_flags_override_a_scenario(mine, capsys):
    found = printed(capsys, "run --scenario hour-cent-v0 --costs taxiway_free=1")
    expected = hour(coordinator="cent", costs={"taxiway_free": 1})
    assert found["returns"] == rollout(expected.make_env(), "compliant", 0).returns
    assert len(printed(capsys, "run --scenario hour-v0 --traffic busy --epochs 1")["epochs"]) == 1
    printed(
        capsys, "train --scenario hour-noisy-v0 --sigma 1 --learner trust --steps 1 --episodes 2"
    )
    trained = Training.from_dict(load("policy.npz").training).settings
    assert (trained.sigma, trained.airlines) == (1, "rational")
    task = "train --scenario dilemma-v0 --num-airlines 2 --learner trust --steps 1 --episodes 2"
    printed(capsys, f"{task} --own-policies")
    assert load("policy.npz").owners == ("airline_0", "airline_1")


def test_only_a_long_slow_run_hears_of_the_compiled_method_and_only_once(capsys):
    captions._say_once.cache_clear()
    slow = Settings(coordinator="full-ccce")
    captions.suggest_compiled(slow, 16)
    captions.suggest_compiled(Settings(), 10**6)
    assert capsys.readouterr().err == ""
    for _ in range(2):
        captions.suggest_compiled(slow, 10**6)
    assert capsys.readouterr().err.count("--method compiled") == 1


def test_a_policy_keeps_its_costs_and_opens_with_no_import(mine):
    settings = hour(coordinator="mine:advise", cost_model="mine:crowded", epochs=4)
    train(Training(settings, "trust", steps=1)).save("policy.npz")
    (mine / "imported").unlink()
    (mine / "mine.py").write_text((mine / "mine.py").read_text() + "\n")  # so it would run again
    policy = load("policy.npz")
    assert Training.from_dict(policy.training).settings == settings
    assert (policy.cost_model, policy.costs) == ("paper", {"taxiway_factor": 4})
    evaluate(hour(costs={"taxiway_factor": 4}), policy, 1)
    assert not (mine / "imported").exists()
    with pytest.raises(ValueError, match=r"paper \(taxiway_factor=4\).* has 'paper'"):
        evaluate(hour(), policy, 1)


@pytest.mark.parametrize("coordinator", ["full-ccce", "none"])
def test_learners_see_a_users_cost_function(coordinator):
    """Against the compiled rewards, on the same airports with the costs swapped for a function."""
    env = hour(coordinator=coordinator, sigma=0.01, slots=2, initial_queues=(5, 6)).make_batch(12)
    env.reset(seed=3)
    airports, lineup, mixed = env.unwrapped.airports, Lineup(env, "random"), 0
    world = airports.world

    def doubled(game, pushed):
        system, costs = as_function(game, pushed)
        return 2 * system, {airline: 2 * cost for airline, cost in costs.items()}

    for _ in range(4):
        seats, joint = everyone(env), lineup.actions()
        actions, mixed = Menu(seats).actions, mixed + len(airports.published)
        shocks = (actions != seats.default[:, :, None]).any(axis=-1) * seats.shocks[..., None]
        for against in (None, joint):
            compiled = rewards_of(seats, actions, against) - shocks
            airports.world = dataclasses.replace(world, cost_model=doubled)
            assert rewards_of(everyone(env), actions, against) - shocks == pytest.approx(
                2 * compiled
            )
            airports.world = world
        env.step(joint)
    assert mixed or coordinator == "none"


def test_objects_are_trained_against_and_measured():
    def hold_everything(game):
        return []

    def lazy(turn):
        return set()

    settings = Settings(
        coordinator=hold_everything, cost_model=as_function, airlines=lazy, epochs=4
    )
    training = Training(settings.replace(rate=0.5), "swap-regret", steps=1)
    assert exploitability(training, seeds=1, episodes=10).savings[0] > 0
    assert json.loads(json.dumps(training.to_dict()))["settings"]["airlines"] == "<lazy>"
    assert np.all(evaluate(settings, episodes=2).epochs["pushed"] == 0)


def test_an_episode_outlives_a_game_too_large_for_a_cost_function(monkeypatch):
    for module in (dense, mechanisms_module):
        monkeypatch.setattr(module, "MOST_DENSE_FLIGHTS", 5)  # the real limit takes seconds
    flights = [Flight(f"F{index}", "AB"[index % 2], -20 - index, index % 2) for index in range(8)]
    settings = Settings(cost_model=as_function, epochs=2).with_traffic(flights)
    episode = rollout(settings.make_env(), "compliant", 0)
    first, second = episode.epochs
    assert (first.fell_back, first.equilibrium, second.fell_back) == (True, False, False)
    assert first.recommended == {"F3", "F4", "F5", "F6", "F7"}
    assert episode.fallback_reasons == {"too many flights": 1}
    with pytest.raises(GameTooLarge):
        solve(first.game)
