"""`cvq study`: its reports, the data behind them, and resuming."""

import csv
import dataclasses
import json

import numpy as np
import pytest
from learning_samples import hour
from scipy import stats

from agents import Training, evaluate, train
from cvq_lab.cli import main
from cvq_lab.studies import STUDIES, cells, run_study, write_report

TINY = ["--quick", "--steps", "1000", "--episodes", "4", "--backend", "serial"]


def read(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_study_reports_what_was_run_and_resumes(tmp_path, capsys, monkeypatch):
    flags = ["study", "compliance", *TINY, "--learner", "swap-regret", "--out", str(tmp_path)]
    assert main([*flags, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert {row["coordinator"] for row in summary} == {"rr-ccce", "full-ccce", "rr-nominal", "cent"}
    (row,) = (r for r in summary if (r["coordinator"], r["airline"]) == ("cent", "learned"))
    settings, rates = hour(coordinator="cent", sigma=0.08), []
    for seed in (0, 1):
        policy = train(Training(settings, "swap-regret", "all", steps=1000, seed=seed))
        rates.append(evaluate(settings, policy, 4, seed).figures()["deviation_rate"])
    assert row["deviation_rate"] == pytest.approx(np.mean(rates))
    half_width = stats.t.ppf(0.975, 1) * stats.sem(rates)
    assert row["deviation_rate_half_width"] == pytest.approx(half_width)

    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "fallback rate" in page
    assert "A quick run" in page
    pictures = list(tmp_path.glob("*.png"))
    assert len(pictures) == 3
    assert all(read(picture.with_suffix(".csv")) for picture in pictures)
    assert len(read(tmp_path / "runs.csv")) == 2 * len(summary)

    monkeypatch.setattr(cells, "evaluate_in_place", None)  # any cell that runs again now fails
    assert main(flags) == 0
    assert f"{np.mean(rates):.1%}" in capsys.readouterr().out
    assert main([*flags, "--seed", "1"]) == 1
    assert "cells failed" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["foresight", "misjudgement", "exploitability"])
def test_every_study_draws_its_figures(name, tmp_path):
    """A table learner stands in for PPO, so that this needs no extra."""
    study = STUDIES[name]

    def myopic(size):
        points = study.points(size)
        return [dataclasses.replace(p, training={**p.training, "discount": 0}) for p in points]

    small = {"steps": 1, "episodes": 3, "seeds": 1, "cost_models": ("authors-code",)}
    size = dataclasses.replace(study.size, **small, learner="trust", quick=True)
    findings = run_study(
        dataclasses.replace(study, points=myopic), size, tmp_path, backend="serial"
    )
    assert write_report(findings, tmp_path / "report").exists()
    (data,) = (tmp_path / "report").glob(f"{name}*.csv")
    assert {row["saving"] for row in read(data) if row["airline"] == "compliant"} == {"0.0"}
    assert "learned" in {row["airline"] for row in read(data)}


@pytest.mark.parametrize("name", STUDIES)
def test_the_points_of_a_full_study_are_distinct_and_can_be_trained(name):
    points = STUDIES[name].points(STUDIES[name].size)
    trainings = {json.dumps(Training(p.settings, **p.training).to_dict()) for p in points}
    assert len(trainings) == len({tuple(p.labels.items()) for p in points}) == len(points)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("trust", "name must be one of 'compliance'"),
        ("foresight --learner trust", "--learner for foresight must be one of 'ppo'"),
        ("compliance --cost-model mine", "--cost-model must be"),
        ("compliance --seeds 0", "--seeds"),
    ],
)
def test_bad_study_flags_get_one_line(flags, message, capsys):
    assert main(["study", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.heavy
def test_a_ppo_study_is_the_same_in_workers_as_in_one_process(tmp_path):
    flags = ["study", "exploitability", *TINY[:-2], "--cost-model", "paper"]
    for backend in ("serial", "joblib"):
        assert main([*flags, "--backend", backend, "--out", str(tmp_path / backend)]) == 0
    assert read(tmp_path / "serial" / "runs.csv") == read(tmp_path / "joblib" / "runs.csv")
