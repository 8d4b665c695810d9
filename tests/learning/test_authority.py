"""The ladder of authority, and `cvq study authority`."""

import csv
import dataclasses

import pytest

from agents import Training, evaluate, scenario, train
from cvq_lab.experiments.ladder import rungs_of
from cvq_lab.studies import STUDIES, run_study, write_report
from cvq_lab.studies.findings import matching
from cvq_lab.studies.page import warnings

STUDY = STUDIES["authority"]


def read(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_rungs_of_engines_on_include_three_tasks():
    rungs = rungs_of(scenario("engines-on-v1"))
    for rung, task in (
        ("far-sighted advice", "engines-on-v1"),
        ("trigger", "trust-v1"),
        ("enforced ration", "virtual-queue-v1"),
    ):
        assert rungs[rung] == scenario(task).settings
    assert [name for name in rungs if rungs[name].enforce] == list(rungs)[-3:]
    myopic = [name for name in rungs if not rungs[name].foresight]
    assert myopic == ["no coordination", "myopic advice", "enforced ration"]


def test_only_an_outlook_that_no_task_ships_is_fitted():
    def fitted(**changes):
        points = STUDY.points(dataclasses.replace(STUDY.size, **changes))
        return [p.labels for p in points if p.settings.foresight and p.settings.outlook is None]

    assert fitted() == [
        {"cost_model": "authors-code", "shares": "equal", "rung": "far-sighted advice"}
    ]
    assert len(fitted(minutes=30)) == 4 * 4
    assert len(fitted(cost_models=("paper",))) == 4


def test_the_gains_are_against_learners_with_no_coordinator(tmp_path):
    def few(size):  # A table learner needs no extra.
        chosen = [p for p in STUDY.points(size) if p.labels["shares"] == "dominant"]
        return [
            dataclasses.replace(p, training={"agents": "all"})
            for p in chosen
            if "advice" not in p.labels["rung"]
        ]

    small = {"steps": 1, "episodes": 5, "seeds": 1, "learner": "trust", "quick": True}
    size = dataclasses.replace(STUDY.size, **small, cost_models=("engines-on",))
    found = run_study(dataclasses.replace(STUDY, points=few), size, tmp_path, backend="serial")
    write_report(found, tmp_path / "report")

    rungs = rungs_of(scenario("dominant-v1"))
    bare = rungs["no coordination"]
    alone = evaluate(bare, train(Training(bare, "trust", "all", steps=1)), 5)
    fcfs, cent = (evaluate(rungs[f"enforced {name}"], "compliant", 5) for name in ("fcfs", "cent"))
    saved = {a: cent.returns(a).mean() - alone.returns(a).mean() for a in cent.airlines}
    rows = matching(read(tmp_path / "report/gains.csv"), rung="enforced cent", airline="compliant")
    shares = {row["agent"]: float(row["share_of_gain"]) for row in rows}
    assert shares == pytest.approx({a: each / sum(saved.values()) for a, each in saved.items()})
    own = saved["airline_0"] / -alone.returns("airline_0").mean()
    assert float(rows[0]["own_saving"]) == pytest.approx(own)
    added = read(tmp_path / "report/advice.csv")
    (row,) = matching(added, rung="enforced fcfs", airline="compliant")
    expected = 1 - cent.system_costs.mean() / fcfs.system_costs.mean()
    assert float(row["worth"]) == pytest.approx(expected)

    for row in found.runs:
        row["nash_gap"] = (
            0.3 if (row["rung"], row["airline"]) == ("enforced fcfs", "learned") else 0.1
        )
    (note,) = (note for note in warnings(found) if "not converged" in note)
    assert note.endswith("at: cost model engines-on, shares dominant, rung enforced fcfs.")
