"""`cvq judge`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from agents import SCENARIOS, Training, evaluate, load, nash_gap, scenario, train
from cvq_lab.cli import main
from cvq_lab.commands import judge
from cvq_lab.experiments import judging
from cvq_lab.experiments.ladder import rungs_of

JUDGED = """
class Metering:
    def advise(self, public):
        return (public.queues.max(axis=1) < 1)[:, None, None] | (public.lateness >= 8)


class Counting:
    def __init__(self):
        self.calls = 0

    def __call__(self, game):
        self.calls += 1
        return [flight.id for flight in game.flights[: 2 + self.calls % 5]]


def unknown_flight(game):
    return ["no such flight"]
"""
SMALL = ["--episodes", "3", "--steps", "1000", "--backend", "serial"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    (tmp_path / "judged.py").write_text(JUDGED)
    monkeypatch.chdir(tmp_path)


@pytest.mark.heavy
def test_its_figures_are_the_librarys_and_rivals_are_reused(capsys, monkeypatch):
    monkeypatch.setattr(judging, "RIVALS", ("none", "trigger"))
    assert main(["judge", "engines-on-v1", "judged:Metering", *SMALL, "--json"]) == 0
    own, bare, trigger = json.loads(capsys.readouterr().out)
    assert (own["coordinator"], bare["coordinator"]) == ("judged:Metering", "none")
    settings = scenario("trust-v1").settings
    learned = evaluate(settings, train(Training(settings, "per-flight", "all", steps=1000)), 3)
    assert trigger["learned_cost"] == pytest.approx(learned.system_costs.mean())
    assert trigger["punishment_rate"] == learned.figures()["punishment_rate"] > 0
    assert trigger["gain"] == nash_gap(settings, "compliant", 3).mean
    obeyed = evaluate(settings.under("judged:Metering"), "compliant", 3)
    assert own["obeyed_cost"] == pytest.approx(obeyed.system_costs.mean())

    monkeypatch.setattr(judge, "_SLOW_SECONDS", 0)
    assert main(["judge", "engines-on-v1", "judged:Counting", *SMALL]) == 0
    printed = capsys.readouterr()
    assert "will take about" in printed.err.splitlines()[0]
    assert "4 of 6 cells were already stored" in printed.out
    assert "has no gain, because" in printed.out
    assert "remembers earlier games" in " ".join(printed.out.split())


@pytest.mark.heavy
def test_only_the_judged_coordinator_is_enforced(capsys, monkeypatch):
    monkeypatch.setattr(judging, "RIVALS", ("ration",))
    assert main(["judge", "engines-on-v1", "ration", "--enforce", *SMALL, "--json"]) == 0
    bound, free = json.loads(capsys.readouterr().out)
    assert (bound["coordinator"], free["coordinator"]) == ("enforced ration", "ration")
    assert bound["obeyed_cost"] == free["obeyed_cost"]
    assert (bound["enforce"], free["enforce"]) == (True, False)
    assert main(["judge", "virtual-queue-v1", "ration", *SMALL]) == 0
    assert "4 of 4 cells were already stored" in capsys.readouterr().out


@pytest.mark.heavy
def test_seeds_give_an_interval_and_each_trainings_policy_is_kept(capsys, monkeypatch):
    monkeypatch.setattr(judging, "RIVALS", (judging.YARDSTICK,))
    command = ["judge", "engines-on-v1", "judged:Metering", *SMALL[:-2], "--seed", "4"]
    assert main([*command, "--backend", "joblib", "--workers", "1"]) == 0
    assert "enforced fcfs. That is today's practice." in " ".join(capsys.readouterr().out.split())
    shutil.rmtree("out/judge/policies")  # The stored cells have them too.
    assert main([*command, "--seeds", "2", "--backend", "serial", "--json"]) == 0
    printed = capsys.readouterr()
    assert "4 of 6 cells were already stored" in printed.err
    task = scenario("engines-on-v1")
    worlds = task.settings.under("judged:Metering"), rungs_of(task)["enforced fcfs"]
    for row, settings in zip(json.loads(printed.out), worlds, strict=True):
        policies = [load(Path("out/judge", each["policy"])) for each in row["trainings"]]
        assert [policy.training["seed"] for policy in policies] == [4, 5]
        costs = np.array([evaluate(settings, policy, 3).system_costs for policy in policies])
        between = stats.t.ppf(0.975, 1) * stats.sem(costs.mean(axis=1))
        within = stats.t.ppf(0.975, 2) * stats.sem(costs, axis=1).mean()
        assert row["learned_cost"] == pytest.approx(costs.mean())
        assert row["learned_cost_half_width"] == pytest.approx(np.hypot(between, within))
        shown = f"{row['learned_cost']:,.1f} ± {row['learned_cost_half_width']:,.1f}"
        assert shown in Path("out/judge/index.html").read_text(encoding="utf-8")
    assert Path("out/judge/curves.png").exists()


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_rival_is_far_sighted_and_only_one_has_a_trigger(name):
    for rival in judging.RIVALS:
        settings = judging.at_its_best(scenario(name), rival)
        assert settings.foresight == (rival != "none")
        assert (settings.trigger is not None) == (rival == "trigger")
        assert settings.enforce == (rival == "enforced fcfs")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere-v1", "cent"], "scenario must be one of"),
        (["engines-on-v1", "cnet"], "coordinator must be one of"),
        (["engines-on-v1", "none", "--enforce"], "the coordinator is 'none'"),
        (["engines-on-v1", "cent", "--seeds", "0"], "--seeds"),
        (["engines-on-v1", "cent", "--out", "judged.py"], "judged.py is not a folder"),
        (["engines-on-v1", "judged:absent"], "absent"),
        (["engines-on-v1", "judged:unknown_flight"], "no such flight"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(arguments, message, capsys, tmp_path):
    assert main(["judge", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()
