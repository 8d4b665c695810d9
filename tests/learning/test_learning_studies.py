"""`cvq study`: its reports, the data behind them, and resuming."""

import csv
import dataclasses
import functools
import hashlib
import json

import numpy as np
import pytest
from learning_samples import hour
from scipy import stats

from agents import Training, evaluate, hindsight, train
from coordinators import fit_outlook
from cvq_lab.cli import main
from cvq_lab.engine import Failure, Results
from cvq_lab.studies import STUDIES, cells, findings, run_study, write_report
from cvq_lab.studies.page import warnings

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
    settings, rates = hour(coordinator="cent", sigma=0.08, minutes=60), []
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


def test_the_flags_of_the_earlier_default_find_the_cells_that_it_stored(tmp_path, monkeypatch):
    def note(function, asked, *_, **__):
        found.update(json.dumps(cell, sort_keys=True) for cell in asked)
        return Results((), [Failure(0, {}, "not run", "")], 0)

    found = set()
    monkeypatch.setattr(findings, "run_cells", note)
    monkeypatch.setattr("cvq_lab.commands.study.require", lambda *_: None)
    flags = ["--learner", "ppo", "--minutes", "none", "--seeds", "3", "--out", str(tmp_path)]
    assert main(["study", "compliance", *flags]) == 1
    digest = hashlib.sha256("".join(sorted(found)).encode()).hexdigest()[:16]
    assert (len(found), digest) == (240, "d8822621832979fc")  # as commit 386a402 asks for them


def run_small(name, store, **changes):
    """A table learner stands in for PPO, so that this needs no extra."""
    study = STUDIES[name]

    def myopic(size):
        points = study.points(size)
        return [dataclasses.replace(p, training={**p.training, "discount": 0}) for p in points]

    small = {"steps": 1, "episodes": 3, "seeds": 1, "cost_models": ("authors-code",)} | changes
    size = dataclasses.replace(study.size, **small, learner="trust", quick=True)
    return run_study(dataclasses.replace(study, points=myopic), size, store, backend="serial")


@pytest.mark.parametrize("name", ["foresight", "misjudgement", "exploitability"])
def test_every_study_draws_its_figures(name, tmp_path):
    assert write_report(run_small(name, tmp_path), tmp_path / "report").exists()
    (data,) = (tmp_path / "report").glob(f"{name}*.csv")
    assert {row["saving"] for row in read(data) if row["airline"] == "compliant"} == {"0.0"}
    assert "learned" in {row["airline"] for row in read(data)}


def test_the_dominance_study_keeps_each_airlines_figures(tmp_path):
    found = run_small("dominance", tmp_path, cost_models=("engines-on",))
    point = found.points[-1]
    played = evaluate(point.settings, "compliant", 3).by_airline()
    rows = findings.matching(found.by_airline, **point.labels, airline="compliant")
    assert [row["takeoff_delay"] for row in rows] == [r["takeoff_delay"] for r in played.values()]
    assert rows[0]["flights"] > 8 * rows[1]["flights"]
    write_report(found, tmp_path / "report")
    drawn = read(tmp_path / "report" / "dominance-engines-on.csv")
    (small,) = findings.matching(
        drawn, largest_share="0.8", advice="far-sighted", airline="compliant", who="the other four"
    )
    others = np.mean([row["takeoff_delay"] for row in rows[1:]])
    assert float(small["takeoff_delay"]) == pytest.approx(others)


def test_the_bounds_are_those_of_the_first_episodes_of_each_seed(tmp_path, monkeypatch):
    fits = []

    def counted(*arguments, **options):
        fits.append(fit_outlook(*arguments, **options))
        return fits[-1]

    monkeypatch.setattr(findings, "fit_outlook", counted)
    monkeypatch.setattr("coordinators.fit_outlook", None)  # a cell that fits for itself now fails
    found = run_small("foresight", tmp_path, cost_models=("taxiway",), seeds=2, searched=2)
    assert not found.failures
    _, outlook = fits  # cent's, then rr-ccce's
    assert [row["advice"] for row in found.bounds] == ["myopic", "far-sighted"]
    for row, used in zip(found.bounds, (None, outlook), strict=True):
        settings = hour(costs={"taxiway_factor": 4}, outlook=used, minutes=60)
        best = [hindsight(settings.make_batch(2), "airline_0", seed=seed) for seed in (0, 1)]
        complying = np.sum([each.complying_return for each in best])
        assert (row["episodes"], row["exact"]) == (4, 4)
        assert row["hindsight"] == pytest.approx(
            1 - np.sum([each.best_return for each in best]) / complying
        )
        assert row["lookahead"] <= row["hindsight"] + 1e-12
    unadvised = findings.matching(found.runs, advice="none")
    assert np.isnan([row["deviation_rate"] for row in unadvised]).tolist() == [True] * 6


def test_an_unfinished_search_is_not_shown_as_a_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "gain_bounds", functools.partial(cells.gain_bounds, budget=1))
    found = run_small("exploitability", tmp_path)
    assert any("did not finish" in note for note in warnings(found))
    write_report(found, tmp_path / "report")
    drawn = read(tmp_path / "report" / "exploitability.csv")
    for airline, known in (("lookahead", True), ("hindsight", False)):
        (row,) = findings.matching(drawn, coordinator="cent", airline=airline)
        assert np.isfinite(float(row["saving"] or "nan")) == known


@pytest.mark.parametrize("name", STUDIES)
def test_the_points_of_a_full_study_are_distinct_and_can_be_trained(name):
    points = STUDIES[name].points(STUDIES[name].size)
    trainings = {
        json.dumps(Training(p.settings, "per-flight", **p.training).to_dict()) for p in points
    }
    assert len(trainings) == len({tuple(p.labels.items()) for p in points}) == len(points)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("trust", "name must be one of 'compliance'"),
        ("foresight --learner trust", "--learner for foresight must be one of 'ppo'"),
        ("compliance --cost-model mine", "--cost-model must be"),
        ("compliance --learner trust --actions slots", "--actions for trust must be"),
        ("compliance --seeds 0", "--seeds"),
    ],
)
def test_bad_study_flags_get_one_line(flags, message, capsys):
    assert main(["study", *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.heavy
def test_a_study_is_the_same_in_workers_as_in_one_process(tmp_path):
    flags = ["study", "exploitability", *TINY[:-2], "--cost-model", "paper"]
    for backend in ("serial", "joblib"):
        assert main([*flags, "--backend", backend, "--out", str(tmp_path / backend)]) == 0
    assert read(tmp_path / "serial" / "runs.csv") == read(tmp_path / "joblib" / "runs.csv")


@pytest.mark.heavy
def test_actions_reach_the_training(tmp_path, monkeypatch):
    seen = set()

    def noted(training):
        seen.add(training.actions)
        return train(training)

    monkeypatch.setattr(cells, "train", noted)
    flags = ["--seeds", "1", "--actions", "slots", "--out", str(tmp_path)]
    assert main(["study", "misjudgement", *TINY, *flags]) == 0
    assert seen == {"slots"}
