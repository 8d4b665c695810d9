"""The shipped reference: its data, its policies, and the manual's table and picture of it."""

import hashlib
import itertools
import json
import subprocess
import sys
from pathlib import Path

import gymnasium
import pytest
from PIL import Image

from agents import TASKS, load, reference, reference_results, rollout, scenario
from cvq_lab.baselines.cells import REFERENCE, SCRIPTED, reference_cells
from cvq_lab.baselines.reference import manual_table
from cvq_lab.cli import main

DOCS = Path(__file__).parents[2] / "docs"
CURRENT = list({name.rpartition("-v")[0]: name for name in TASKS}.values())


def recorded(task, policy, seed=None):
    wanted = task, policy, seed
    (row,) = (r for r in reference_results() if (r["task"], r["policy"], r["seed"]) == wanted)
    return row


@pytest.mark.parametrize("name", CURRENT)
def test_a_shipped_policy_has_its_recorded_score(name):
    task = scenario(name)
    score = task.score_of(task.evaluate(task.reference)).mean
    assert score == pytest.approx(recorded(name, "per-flight", 0)["score"], abs=1e-3)


@pytest.mark.parametrize("name", CURRENT)
def test_a_task_has_every_policy_and_its_learners_have_equal_budgets(name):
    rows = [row for row in reference_results() if row["task"] == name]
    wanted = [(rule, None) for rule in SCRIPTED] + list(itertools.product(REFERENCE, range(3)))
    assert [(row["policy"], row["seed"]) for row in rows] == wanted
    steps = [row["steps"] for row in rows if row["seed"] is not None]
    assert max(steps) < 1.05 * min(steps)  # Each is rounded up to whole rounds.
    for row in rows:
        assert row["score"] is None or row["nash_gap_half_width"] is not None
        assert (row["curve"][-1]["steps"] if row["curve"] else 0) == row["steps"]


def test_the_manual_shows_the_data():
    assert manual_table() in (DOCS / "tasks.md").read_text()
    with Image.open(DOCS / "images" / "curves.png") as picture:
        assert picture.text["data"] == hashlib.sha256(reference.RESULTS.read_bytes()).hexdigest()


def test_the_flat_network_has_the_settings_and_budget_of_the_others():
    cells = reference_cells([("taxiway-v1", name) for name in REFERENCE], [0], None)
    own, *others = cells[len(SCRIPTED) :]
    assert [cell["recipe"] for cell in others] == [others[0]["recipe"]] * 3
    assert others[0]["recipe"]["steps"] == own["steps"]


def test_a_score_stands_beside_the_reference_and_is_plotted_among_it(capsys, tmp_path):
    flags = ["--episodes", "10", "--json", "--out", str(tmp_path)]
    assert main(["score", "taxiway-v1", "reference", *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    shown = {row["airline"]: row for row in found["reference"]}
    assert shown["compliant"]["score"] == recorded("taxiway-v1", "compliant")["score"]
    assert found["advice_effect"] > 0.9
    assert "yours: reference" in (tmp_path / "among-the-reference.csv").read_text()
    assert (tmp_path / "among-the-reference.png").read_bytes().startswith(b"\x89PNG")


def test_a_baseline_is_ranked_once(capsys):
    assert main(["score", "taxiway-v1", "push-all"]) == 0
    ranked = capsys.readouterr().out.partition("Nash gap")[2].splitlines()
    names = [line.partition("  ")[0] for line in ranked]
    assert {"push-all", "rational", "published: compliant"} <= set(names)
    assert "compliant" not in names


def test_commands_and_environments_take_it_as_an_airline(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    task, flags = scenario("dilemma-v1"), "--scenario dilemma-v1 --airlines reference"
    assert main(f"sweep {flags} --episodes 1 --backend serial --json".split()) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["system_cost"] == rollout(task.settings.make_env(), task.reference, 0).system_cost
    assert main(f"record {flags} --out hour.jsonl".split()) == 0
    assert main(["verify", "hour.jsonl"]) == 0
    training = "--agents airline_0 --others reference --learner trust --steps 1 --episodes 2"
    assert main(f"train --scenario dilemma-v1 {training}".split()) == 0
    assert load("policy.npz").training["settings"]["airlines"] == "reference:dilemma-v1"
    assert gymnasium.make("cvq/dilemma-v1", others="reference").reset(seed=0)[0].any()


@pytest.mark.parametrize(
    ("command", "message"),
    [("run --airlines reference", "give --scenario"), ("score hour-v0 reference", "these have")],
)
def test_it_needs_a_task(command, message, capsys):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err


def test_it_plays_without_torch():
    program = (
        "import sys; sys.modules['torch'] = None; import agents; t = agents.scenario('taxiway-v0');"
        "print(agents.rollout(t.settings.make_env(), t.reference, 0).system_cost > 0)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "True"
