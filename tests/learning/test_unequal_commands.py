"""What the commands say about airlines that differ."""

import dataclasses
import json

import pytest

from agents import Settings, Training, evaluate, rollout, scenario
from agents.search.worst_gap import survey_gaps
from cvq_lab.cli import main
from cvq_lab.experiments import judging
from cvq_lab.experiments.training import TrainingPlan

HOUR = "--traffic poisson --airline-shares 0.7,0.3 --epochs 4 --by-airline"
SETTINGS = Settings(airline_shares=(0.7, 0.3), epochs=4)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(command, capsys):
    assert main(command.split()) == 0
    out, err = capsys.readouterr()
    return json.loads(out) if "--json" in command else " ".join((out + err).split())


def test_run_and_compare_give_the_episodes_own_figures(capsys):
    expected = rollout(SETTINGS.make_env(), seed=0).by_airline()
    assert printed(f"run {HOUR} --json", capsys)["by_airline"] == expected
    rows = {row["mechanism"]: row for row in printed(f"compare {HOUR} --episodes 1 --json", capsys)}
    assert rows["rr-ccce"]["by_airline"] == expected
    for command in (f"run {HOUR}", f"compare {HOUR} --episodes 1"):
        assert f"{expected['airline_1']['cost_per_flight']:.2f}" in printed(command, capsys)


def test_a_line_up_is_scored_and_its_odd_airline_is_named(capsys):
    command = "score taxiway-v1 airline_3=random,compliant --episodes 4 --by-airline"
    found = printed(f"{command} --json", capsys)
    played = evaluate(scenario("taxiway-v1").settings, {"airline_3": "random", "*": "compliant"}, 4)
    assert found["system_cost"] == pytest.approx(played.system_costs.mean())
    assert found["worst_airline"] == "airline_3"
    for agent, own in played.by_airline().items():
        assert own.items() < found["by_airline"][agent].items()
    assert found["by_airline"]["airline_3"]["nash_gap"] == found["nash_gap"] != found["worst_gap"]
    assert "worst gap" in printed(command, capsys)
    assert "worst_gap" not in printed("score taxiway-v1 compliant --episodes 2 --json", capsys)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("taxiway-v1 UA=push-all,compliant", "names 'UA'"),
        ("taxiway-myopic-v1 airline_1=push-all", "seats to fill are airline_0"),
        ("taxiway-v1 airline_1=push-al", "airline must be one of"),
        ("taxiway-v1 airline_1=fcfs,random random,airline_1=fcfs", "given twice"),
    ],
)
def test_a_bad_line_up_is_refused(arguments, message, capsys):
    assert main(["score", *arguments.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_policy_whose_path_has_an_equals_sign_is_no_line_up(capsys):
    printed("train --learner trust --steps 1 --episodes 1 --out seed=1.npz", capsys)
    task = dataclasses.replace(scenario("hour-v0"), episodes=2)
    assert task.evaluate("seed=1.npz").episodes == 2


@pytest.mark.filterwarnings("ignore:the search for the Nash gap was stopped")
def test_a_gap_on_a_published_schedule_is_set_apart(capsys):
    said = printed("score newark-v0 compliant --episodes 1 --seconds 0.01", capsys)
    assert "does not compare with a gap on drawn traffic" in said


@pytest.mark.heavy
def test_a_judgement_has_the_worst_gain_and_each_airlines_figures(capsys, monkeypatch):
    monkeypatch.setattr(judging, "RIVALS", ("none",))
    command = "judge dominant-v1 rr-ccce --episodes 3 --steps 1000 --backend serial --by-airline"
    own = printed(f"{command} --json", capsys)[0]
    settings = scenario("dominant-v1").settings
    worst = survey_gaps(settings, "compliant", 3, 0).worst
    assert (own["worst_airline"], own["worst_gain"]) == (worst.agent, worst.estimate.mean)
    assert own["obeyed_by_airline"] == evaluate(settings, "compliant", 3).by_airline()
    assert "By airline, after learning" in printed(command, capsys)


@pytest.mark.parametrize(("airline", "doubted"), [("push-all", True), ("compliant", False)])
def test_a_gap_far_above_that_of_complying_casts_doubt_on_a_training(airline, doubted):
    settings = scenario("dominant-v1").settings
    plan = TrainingPlan(Training(settings, "per-flight", "all"), settings, 20, 0)
    assert ("probably not converged: airline_0 would save" in plan.doubt(airline)) == doubted
