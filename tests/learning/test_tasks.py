"""The graded tasks, and `cvq score`."""

import dataclasses
import json

import numpy as np
import pytest
from scipy import stats

from agents import TASKS, scenario
from cvq_lab.cli import main

ALONE = ("taxiway-myopic-v1", "busy-epoch-v1")
TOGETHER = [name for name in TASKS if name not in ALONE]


def cost_of_pushing_first(task, count, episodes):
    """The mean system cost when every airline pushes its first `count` flights."""
    batch = task.scoring.under("none").make_batch(episodes)
    batch.reset(seed=task.seed)
    actions = np.zeros(batch.airports.action_shape, bool)
    actions[..., :count] = True
    return sum(batch.step(actions)[4]["system_cost"].mean() for _ in range(batch.world.epochs))


@pytest.mark.parametrize("name", TOGETHER)
def test_no_fixed_rule_comes_within_12_percent_of_the_best_known_play(name):
    task = scenario(name)
    task = dataclasses.replace(task, episodes=task.episodes // 5)
    best = task.evaluate_best().system_costs.mean()
    counts = range(task.settings.slots + 1)  # from holding all to pushing all
    assert min(cost_of_pushing_first(task, count, task.episodes) for count in counts) > 1.12 * best


@pytest.mark.parametrize("name", TOGETHER)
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
    arguments = ["taxiway-v0", "trained_elsewhere:first_two", "--episodes", "10", "--json"]
    assert main(["score", *arguments]) == 0
    found = json.loads(capsys.readouterr().out)
    baselines = {row["airline"]: row for row in found["baselines"]}
    assert (baselines["push-all"]["score"], baselines["best known"]["score"]) == (0, 1)
    assert baselines["compliant"]["deviation_rate"] == 0 < found["deviation_rate"]
    assert 0 < found["score"] < baselines["compliant"]["score"]
    task = dataclasses.replace(scenario("taxiway-v0"), episodes=10)
    cost = cost_of_pushing_first(task, 2, 10)
    assert (found["system_cost"], found["score"]) == pytest.approx((cost, task.normalised(cost)))


def test_a_scenario_that_is_no_task_has_figures_and_no_score(capsys):
    assert main(["score", "hour-v0", "push-all", "--episodes", "5"]) == 0
    assert "Only the tasks have a score" in capsys.readouterr().out
    assert main(["score", "hour-v0", "nobody"]) == 2
    assert "airline must be one of" in capsys.readouterr().err


@pytest.mark.parametrize("name", [n for n in TASKS if n.endswith("-v1") and "busy" not in n])
def test_the_gates_end_empty(name):
    task = dataclasses.replace(scenario(name), episodes=scenario(name).episodes // 10)
    for played in task.evaluate_best(), task.evaluate("compliant"):
        assert played.figures()["flights_left"] < 0.01


@pytest.mark.parametrize("name", ALONE)
def test_one_learner_is_scored_by_its_return_from_complying_to_the_best_reply(name, capsys):
    episodes = scenario(name).episodes // 10
    assert main(["score", name, "push-all", "--episodes", str(episodes), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    zero, *_, best = found["baselines"]
    assert (zero["airline"], zero["score"], best["score"]) == ("compliant", 0, 1)
    assert best["return"] > max(zero["return"], found["return"])
    score = (found["return"] - zero["return"]) / (best["return"] - zero["return"])
    task = dataclasses.replace(scenario(name), episodes=episodes)
    assert found["score"] == pytest.approx(score) == task.score("push-all")["score"]
    with pytest.raises(ValueError, match="own_return"):
        task.normalised(found["system_cost"])


def test_several_policies_get_an_interval_over_them_and_each_its_nash_gap(capsys):
    airlines = ["complies:0.7", "complies:0.8", "complies:0.9"]
    assert main(["score", "dilemma-v1", *airlines, "--episodes", "8", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    task = dataclasses.replace(scenario("dilemma-v1"), episodes=8)
    gaps = [row["nash_gap"] for row in found["policies"]]
    assert gaps == [task.nash_gap(each).mean for each in airlines]
    for measure in "score", "nash_gap":
        values = [row[measure] for row in found["policies"]]
        assert found[measure] == pytest.approx(np.mean(values))
        width = stats.t.ppf(0.975, 2) * stats.sem(values)
        episodes = np.mean([row[f"{measure}_half_width"] for row in found["policies"]])
        assert found[f"{measure}_half_width"] == pytest.approx(np.hypot(width, episodes))
    assert main(["score", "dilemma-v1", "push-all", "push-all"]) == 2
    assert "given twice" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "warned"), [("engines-on-v0", True), ("engines-on-v1", False)])
def test_a_score_says_when_flights_are_left_at_the_gate(name, warned, capsys):
    assert main(["score", name, "compliant", "--episodes", "10"]) == 0
    assert ("later cost is not counted" in " ".join(capsys.readouterr().err.split())) == warned
