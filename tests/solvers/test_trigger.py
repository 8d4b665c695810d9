"""The trigger, against a plain restatement of its rule, on every path that a mechanism takes."""

import copy
import json
import pickle

import numpy as np
import pytest

from agents import Lineup, Settings, evaluate, rollout
from coordinators import Trigger, certify, coordinate
from cvq_env import batch_env, parallel_env
from cvq_env import env as aec_env
from cvq_lab.cli import main
from cvq_lab.regression import record, verify

TRUST = Settings(
    cost_model="engines-on",
    minutes=60,
    sigma=0.2,
    coordinator="cent",
    outlook="engines-on-v1-cent",
    trigger=3,
    airlines="complies:0.9",
)


def punished_epochs(deviated, epochs):
    """The rule, restated: a deviation outside a punishment starts one."""
    punished = set()
    for index, any_deviated in enumerate(deviated):
        if any_deviated and index not in punished:
            punished |= set(range(index + 1, index + 1 + epochs))
    return [index in punished for index in range(len(deviated))]


@pytest.mark.parametrize(
    "changes",
    [{}, {"time_limit": 0.09}, {"coordinator": "full-ccce", "method": "compiled"}],
    ids=["compiled", "game by game", "mixed plans"],
)
def test_each_epoch_gets_the_advice_of_the_mechanism_that_the_rule_names(changes):
    settings, seen = TRUST.overridden(**changes), set()
    plain = settings.replace(trigger=None)
    advisers = [each.make_env().adviser for each in (plain, plain.under("rr-ccce"))]
    env = settings.make_batch(4, threads=2)
    env.reset(seed=0)
    airports, lineup, history = env.unwrapped.airports, Lineup(env, "complies:0.9"), []
    for _ in range(airports.world.epochs):
        for airport in range(airports.size):
            punished = punished_epochs([*(row[airport] for row in history), False], 3)[-1]
            alone = airports.branch(np.array([airport]))
            alone.state.advice[:], alone.state.recommended[:] = 0, False
            advisers[punished](alone)
            assert (alone.state.recommended[0] == airports.state.recommended[airport]).all()
            assert env.plan(airport) == advisers[punished].plan(alone, 0)
            seen.add(punished)
        history.append(env.step(lineup.actions())[4]["deviated"].any(axis=1))
    assert seen == {False, True}
    assert not airports.state.memory.any()  # The next episode starts with trust.


def test_obeyed_it_is_its_mechanism_and_its_punishment_is_an_equilibrium():
    obeyed = [evaluate(each, "compliant", 20) for each in (TRUST, TRUST.replace(trigger=None))]
    assert (obeyed[0].system_costs == obeyed[1].system_costs).all()
    assert obeyed[0].figures()["punishment_rate"] == 0
    env, checked = TRUST.make_env(), 0
    env.reset(seed=0)
    while env.agents:
        if env.plan.equilibrium:
            game, outlook = env.unwrapped.game, TRUST.loaded_trigger.outlook
            assert certify(game, env.plan, sigma=0.2, outlook=outlook).valid
            checked += 1
        env.step(Lineup(env, "push-all").act())
    assert checked


def test_all_forms_and_measures_agree():
    episode = rollout(TRUST.make_env(), TRUST.lineup(), seed=3)
    flags = [epoch.punishing for epoch in episode.epochs]
    assert flags == punished_epochs([epoch.deviated for epoch in episode.epochs], 3)
    assert 0 < episode.punishment_rate < 1
    figures = evaluate(TRUST, episodes=1, seed=3).figures()
    assert figures["punishment_rate"] == pytest.approx(episode.punishment_rate)
    assert figures["system_cost"] == pytest.approx(episode.system_cost)

    env, seen = TRUST.advise(aec_env(**TRUST.env_arguments())), []
    env.reset(seed=3)
    lineup = Lineup(env, TRUST.lineup())
    for _ in episode.epochs:
        for action in lineup.act().values():
            env.step(action)
        seen.append(env.unwrapped.last_epoch)
    assert tuple(seen) == episode.epochs


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_remembers_on_its_own(clone):
    env = TRUST.make_env()
    env.reset(seed=0)
    while not env.unwrapped.airports.state.memory.any():
        env.step(Lineup(env, "push-all").act())
    for each in (clone(env), env):
        punishing = []
        for _ in range(4):
            each.step(Lineup(each, "compliant").act())
            punishing.append(each.unwrapped.last_epoch.punishing)
        assert punishing == [True, True, True, False]


def test_lookahead_fears_it_and_leaves_the_real_plan_alone():
    lineup, slow = {"airline_0": "lookahead", "*": "compliant"}, TRUST.replace(time_limit=0.09)
    fearing, free = (
        evaluate(each, lineup, 8).figures("airline_0")["deviation_rate"]
        for each in (TRUST.replace(trigger=20), TRUST.replace(trigger=None))
    )
    assert fearing < free / 2
    env = slow.make_env()
    env.reset(seed=0)
    while not env.unwrapped.airports.state.memory.any():
        env.step(Lineup(env, "push-all").act())
    plan, branch = env.plan, env.unwrapped.airports.branch(np.zeros(1, int))
    branch.step(branch.state.recommended)
    copy.copy(env.adviser)(branch)
    assert env.plan is plan


def test_settings_and_traces_carry_both_outlooks(tmp_path, monkeypatch):
    assert TRUST.loaded_trigger.outlook.mechanism != "cent"
    own = TRUST.replace(trigger=Trigger(2, TRUST.loaded_trigger.outlook))
    for index, settings in enumerate([TRUST, own]):
        stored = json.loads(json.dumps(settings.to_dict()))
        assert Settings.from_dict(stored).to_dict() == stored
        trace = record(tmp_path / f"{index}.jsonl", settings, seed=3)
        assert any(epoch.airport.get("punishing") for epoch in trace.epochs)
    monkeypatch.setattr("agents.setup.building.fitted_outlook", None)
    verify(tmp_path / "0.jsonl")
    verify(tmp_path / "0.jsonl", TRUST.replace(outlook=None))
    verify(tmp_path / "1.jsonl")
    assert "trigger" not in Settings().to_dict()
    assert TRUST.under("none").trigger is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Trigger(0), "epochs"),
        (lambda: Trigger(outlook="engines-on"), "outlook must"),
        (lambda: Settings(trigger=2.5), "epochs"),
        (lambda: Settings(trigger=True), "epochs"),
        (lambda: Settings(trigger=6, coordinator="none"), "built-in"),
        (lambda: coordinate(parallel_env(), "cent", trigger=6), "must be a Trigger"),
        (lambda: coordinate(parallel_env(), lambda game: [], trigger=Trigger()), "built-in"),
        (lambda: coordinate(batch_env(2), "cent", trigger=TRUST.loaded_trigger), "other costs"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_commands_show_punishment_only_with_a_trigger(capsys, tmp_path):
    flags = ["--scenario", "trust-v1", "--airlines", "push-all"]
    assert main(["run", *flags, "--out", str(tmp_path / "replay.html")]) == 0
    assert "of epochs under punishment" in " ".join(capsys.readouterr().out.split())
    page = (tmp_path / "replay.html").read_text()
    assert page.index("Trust is lost: airline_") < page.index("Trust is regained")
    assert main(["run", *flags, "--trigger", "none"]) == 0
    assert "punish" not in capsys.readouterr().out

    grid = ["--coordinator", "cent,none", "--trigger", "none,3", "--airlines", "push-all"]
    where = ["--episodes", "1", "--backend", "serial", "--out", str(tmp_path / "sweep"), "--json"]
    assert main(["sweep", *grid, *where]) == 0
    rows = json.loads(capsys.readouterr().out)
    punished = [(row["mechanism"], row["trigger"], row["punishment_rate"] > 0) for row in rows]
    assert punished == [("cent", None, False), ("cent", 3, True), ("none", None, False)]
