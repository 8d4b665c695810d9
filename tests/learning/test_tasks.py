"""The graded tasks, and `cvq score`."""

import dataclasses
import json

import numpy as np
import pytest

from agents import TASKS, scenario
from cvq_lab.cli import main


def cost_of_pushing_first(task, count, episodes):
    """The mean system cost when every airline pushes its first `count` flights."""
    batch = task.scoring.under("none").make_batch(episodes)
    batch.reset(seed=task.seed)
    actions = np.zeros(batch.airports.action_shape, bool)
    actions[..., :count] = True
    return sum(batch.step(actions)[4]["system_cost"].mean() for _ in range(batch.world.epochs))


@pytest.mark.parametrize("name", TASKS)
def test_no_fixed_rule_comes_within_12_percent_of_the_best_known_play(name):
    task = scenario(name)
    task = dataclasses.replace(task, episodes=task.episodes // 5)
    best = task.evaluate_best().system_costs.mean()
    counts = range(task.settings.slots + 1)  # from holding all to pushing all
    assert min(cost_of_pushing_first(task, count, task.episodes) for count in counts) > 1.12 * best


@pytest.mark.parametrize("name", TASKS)
def test_all_airlines_learn(name):
    task = scenario(name)
    for settings in (task.settings, task.scoring):
        assert tuple(settings.under("none").make_env().possible_agents) == task.focal


def test_newark_is_scored_on_other_days_and_every_flight_fits_in_the_horizon():
    task = scenario("newark-engines-on-v0")
    training, scoring = (set(s.loaded.schedules) for s in (task.settings, task.scoring))
    assert len(training) == len(scoring) == 14
    assert not training & scoring
    played = dataclasses.replace(task, episodes=20).evaluate("compliant")
    assert played.figures()["flights_left"] == 0


def test_the_score_is_0_for_push_all_and_1_for_the_best_known_play(capsys, tmp_path, monkeypatch):
    (tmp_path / "trained_elsewhere.py").write_text(
        "def first_two(turn):\n    return {flight.id for flight in turn.flights[:2]}\n"
    )
    monkeypatch.chdir(tmp_path)
    arguments = ["taxiway-v0", "trained_elsewhere:first_two", "--episodes", "30", "--json"]
    assert main(["score", *arguments]) == 0
    found = json.loads(capsys.readouterr().out)
    baselines = {row["airline"]: row for row in found["baselines"]}
    assert (baselines["push-all"]["score"], baselines["best known"]["score"]) == (0, 1)
    assert baselines["compliant"]["deviation_rate"] == 0 < found["deviation_rate"]
    assert 0 < found["score"] < baselines["compliant"]["score"]
    task = dataclasses.replace(scenario("taxiway-v0"), episodes=30)
    cost = cost_of_pushing_first(task, 2, 30)
    assert (found["system_cost"], found["score"]) == pytest.approx((cost, task.normalised(cost)))


def test_a_scenario_that_is_no_task_has_figures_and_no_score(capsys):
    assert main(["score", "hour-v0", "push-all", "--episodes", "5"]) == 0
    assert "Only the tasks have a score" in capsys.readouterr().out
    assert main(["score", "hour-v0", "nobody"]) == 2
    assert "airline must be one of" in capsys.readouterr().err
