"""A policy's file, where it plays, and what it refuses."""

import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from learning_samples import everyone, hour, random_network, table_policy

from agents import Lineup, Settings, Training, evaluate, load, rollout, scenario
from cvq_env import CostModel, parallel_env
from cvq_lab.cli import main

OWNERS = tuple(f"airline_{index}" for index in range(5))
POLICIES = {
    "menu": random_network,
    "slots": lambda: random_network("slots"),
    "own": lambda: random_network(owners=OWNERS),
    "swap-regret": table_policy,
    "trust": lambda: table_policy("trust"),
}


@pytest.mark.parametrize("kind", POLICIES)
def test_a_saved_policy_plays_the_same_alone_and_in_a_batch(kind, tmp_path):
    policy, settings = POLICIES[kind](), hour(coordinator="cent", sigma=3)
    policy.save(path := tmp_path / "a policy.npz")
    episode = rollout(settings.make_env(), policy, seed=4)
    assert episode.deviation_rate > 0
    assert rollout(settings.make_env(), path, seed=4).epochs == episode.epochs
    batch = evaluate(settings, str(path), episodes=3, seed=4)
    assert batch.system_costs[0] == pytest.approx(episode.system_cost)
    assert (load(path).training, load(path).curve) == (policy.training, policy.curve)


def test_each_owner_plays_its_own_weights():
    policy, env = random_network(owners=OWNERS), hour().make_batch(50)
    env.reset(seed=0)
    for _ in range(5):
        env.step(Lineup(env, "random").act())
    together = policy.act(everyone(env))
    assert (together == Lineup(env, {name: policy.of(name) for name in OWNERS}).act()).all()
    assert (together != Lineup(env, policy.of(OWNERS[0])).act()).any()


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("menu", {"service_rates": (2, 2, 2)}, "with 2 runway.*has 3"),
        ("trust", {"cost_model": "authors-code"}, "cost model 'paper'.*has 'authors-code'"),
        ("menu", {"cost_model": CostModel(hold_minutes=5)}, "has a custom one"),
        ("slots", {"slots": 5}, "8 slots.*has 5"),
    ],
)
def test_a_world_that_does_not_fit_is_refused_before_any_step(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        Lineup(parallel_env(**arguments), POLICIES[kind]())


def test_own_weights_are_refused_to_a_stranger():
    with pytest.raises(ValueError, match="none for 'airline_5'"):
        Lineup(hour(num_airlines=6).make_env(), POLICIES["own"]())


def test_a_menu_policy_does_not_notice_the_number_of_slots():
    costs = [rollout(hour(slots=slots).make_env(), "learned", 1).system_cost for slots in (8, 30)]
    assert costs[0] == costs[1]


def rewritten(path, header=None, **arrays):
    with np.load(path) as archive:
        entries = dict(archive) | arrays
    text = json.dumps(json.loads(entries["header"].tobytes()) | (header or {}))
    entries["header"] = np.frombuffer(text.encode(), np.uint8)
    np.savez(path, **{name: array for name, array in entries.items() if array is not None})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "no policy file"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:500]), "damaged"),
        (lambda path: np.savez(path, weights=np.ones(3)), "no header"),
        (lambda path: rewritten(path, output=np.array([{}], object)), "plain arrays"),
        (lambda path: rewritten(path, {"version": 2}), "version 2.*reads version 1"),
        (lambda path: rewritten(path, {"format": "cvq-checkpoint"}), "'cvq-checkpoint'"),
        (lambda path: rewritten(path, {"learner": "dqn"}), "learner must be"),
        (lambda path: rewritten(path, second=None), "lacks 'second'"),
        (lambda path: rewritten(path, output=np.ones((1, 3))), "'output' must be"),
        (lambda path: rewritten(path, output=np.full((1, 32), np.nan)), "finite"),
    ],
)
def test_a_bad_file_is_refused(damage, message, tmp_path):
    random_network().save(path := tmp_path / "policy.npz")
    damage(path)
    with pytest.raises(ValueError, match=message):
        load(path)


def test_a_network_for_other_features_is_refused():
    policy = random_network()
    narrow = policy.arrays | {"shared": policy.arrays["shared"][:, 1:]}
    with pytest.raises(ValueError, match="features"):
        rollout(hour().make_env(), dataclasses.replace(policy, arrays=narrow))


def test_the_shipped_policy_saves_its_airline_money_in_the_demo():
    newark = dataclasses.replace(scenario("newark-v0"), episodes=5)
    assert newark.score("learned")["saving"] > max(0.1, newark.score("rational")["saving"])
    assert Training.from_dict(load("learned").training).discount == 0.99


def test_playing_a_network_never_imports_torch():
    program = (
        "import sys, agents; agents.rollout(agents.Settings().make_env(), agents.load(), 0);"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_the_commands_take_a_policy(tmp_path, capsys):
    (policy := random_network()).save(path := tmp_path / "policy.npz")
    expected = rollout(Settings().make_env(), policy, 0).system_cost
    flags = ["--traffic", "poisson", "--airlines", str(path)]
    sweep = ["sweep", "--out", str(tmp_path / "sweep"), "--backend", "serial"]
    for command in (["compare"], sweep):
        assert main([*command, *flags, "--episodes", "1", "--json"]) == 0
        rows = json.loads(capsys.readouterr().out)
        found = [row["system_cost"] for row in rows if row["mechanism"] == "rr-ccce"]
        assert found == [pytest.approx(expected)]
    assert main(["run", *flags]) == 0
    assert main(["run", *flags, "--cost-model", "authors-code"]) == 2
    assert "trained under cost model 'paper'" in capsys.readouterr().err
