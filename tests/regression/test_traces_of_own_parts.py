"""Traces and checks with users' parts, costs and outlooks, and the first release's files."""

import dataclasses
import functools
import shutil
from pathlib import Path

import numpy as np
import pytest
from own_part_samples import quick_fits, small_outlook, write_mine

from agents import Settings, Trainer, Training, load
from agents.setup import foresight
from coordinators import Plan, solve
from cvq_env.traces import differences, read_trace
from cvq_env.world import World
from cvq_lab.cli import main
from cvq_lab.regression import (
    CheckFailed,
    TraceError,
    TraceMismatch,
    check_confidence,
    check_env,
    check_plans,
    record,
    sample_games,
    verify,
)


@pytest.mark.parametrize(
    "part",
    [{"coordinator": "mine:advise"}, {"cost_model": "mine:crowded"}, {"airlines": "mine:Airline"}],
)
def test_a_trace_imports_only_when_allowed(part, tmp_path, monkeypatch, capsys):
    write_mine(tmp_path, monkeypatch)
    record("t.jsonl", Settings(traffic="demo", hours="6-7", epochs=3, **part))
    (tmp_path / "imported").unlink()
    (tmp_path / "mine_helper.py").write_text("MOST = 2  # edited, so that it would run again")
    assert main(["verify", "t.jsonl"]) == 2
    assert "--allow-imports" in capsys.readouterr().err
    with pytest.raises(TraceError, match="allow_imports=True"):
        verify("t.jsonl")
    assert not (tmp_path / "imported").exists()
    assert main(["verify", "t.jsonl", "--allow-imports"]) == 0
    assert (tmp_path / "imported").exists()


def test_a_trace_keeps_its_costs_and_never_replaces_a_module(tmp_path, monkeypatch):
    write_mine(tmp_path, monkeypatch)
    settings = Settings(costs={"taxiway_free": 1}, epochs=3)
    assert record("t.jsonl", settings).settings["costs"] == {"taxiway_free": 1}
    verify("t.jsonl")
    with pytest.raises(TraceMismatch):
        verify("t.jsonl", settings.replace(costs=None))
    assert record("t.jsonl", Settings(coordinator=lambda game: [], epochs=1)).settings is None
    with pytest.raises(ValueError, match="would replace"):
        record("mine_helper.py", Settings(coordinator="mine:advise"))


def test_a_far_sighted_trace_needs_no_fit_and_no_file(tmp_path, monkeypatch):
    fits, settings = quick_fits(tmp_path, monkeypatch), Settings(foresight=True, epochs=6)
    small_outlook().save(tmp_path / "outlook.npz")
    record(tmp_path / "fitted.jsonl", settings)
    record(tmp_path / "saved.jsonl", settings.replace(outlook=tmp_path / "outlook.npz"))
    (tmp_path / "outlook.npz").unlink()
    shutil.rmtree(tmp_path / "cache")
    foresight._fitted.clear()
    for name in ("fitted.jsonl", "saved.jsonl"):
        verify(tmp_path / name)
        verify(tmp_path / name, settings.replace())
        with pytest.raises(TraceMismatch):
            verify(tmp_path / name, settings.replace(foresight=False))
    assert len(fits) == 1
    lines = (tmp_path / "saved.jsonl").read_text().splitlines()
    (tmp_path / "saved.jsonl").write_text("\n".join(lines[:3] + lines[4:]))
    with pytest.raises(TraceError, match="outlook is missing"):
        verify(tmp_path / "saved.jsonl")


@pytest.mark.parametrize("mechanism", ["rr-ccce", "full-ccce"])
def test_the_checks_count_a_plans_outlook(mechanism):
    outlook, games = small_outlook("engines-on"), sample_games("engines-on")
    far = functools.partial(solve, mechanism=mechanism, sigma=0.02, outlook=outlook)
    check_confidence(far, games, sigma=0.02)
    with pytest.raises(CheckFailed, match="complies with probability"):
        check_confidence(lambda game: dataclasses.replace(far(game), outlook={}), games, sigma=0.02)
    with pytest.raises(CheckFailed, match="stranger"):
        check_plans(lambda game: Plan.of(game, [((), 1)], outlook={"stranger": 1}), games)


def test_a_far_sighted_environment_passes_the_checks():
    changes = {"outlook": small_outlook("engines-on"), "sigma": 0.05, "epochs": 4}
    check_env(Settings(cost_model="engines-on", num_airlines=2, **changes).make_env, seeds=[0])


def test_a_newer_world_option_counts_only_away_from_its_default(tmp_path, monkeypatch):
    old = record(tmp_path / "t.jsonl", Settings(epochs=1))
    monkeypatch.setattr(World, "of", lambda wind=0.0: None)
    calm, windy = (dataclasses.replace(old, world=old.world | {"wind": w}) for w in (0.0, 9.0))
    assert differences(old, calm) == []
    assert [each.field for each in differences(old, windy)] == ["world.wind"]


@pytest.fixture
def first_release(tmp_path, monkeypatch):
    """A copy of files that a3d85ca wrote, as the working folder."""
    source = Path(__file__).with_name("written_by_first_release")
    monkeypatch.chdir(shutil.copytree(source, tmp_path / "old"))


def test_the_first_releases_trace_verifies(first_release):
    assert "queue_factor" not in read_trace("trace.jsonl").world["cost_model"]
    assert main(["verify", "trace.jsonl"]) == 0


def test_the_first_releases_checkpoint_resumes_to_its_policy(first_release):
    policy = load("policy.npz")
    training = Training.from_dict(policy.training)
    trainer = Trainer(training, "unfinished.checkpoint.npz")
    assert 0 < len(trainer.curve) < len(policy.curve)
    list(trainer.rounds())
    assert np.array_equal(trainer.policy().arrays["table"], policy.arrays["table"])
    assert trainer.curve == [pytest.approx(row) for row in policy.curve]
    changed = training.settings.replace(costs={"taxiway_factor": 2})
    with pytest.raises(ValueError, match="costs was None"):
        Trainer(dataclasses.replace(training, settings=changed), "unfinished.checkpoint.npz")


def test_the_first_releases_cells_are_reused(first_release, capsys):
    before = Path("sweep/results.csv").read_bytes()
    command = "sweep day.csv --sigma 0.3 --mechanism rr-ccce,none --episodes 2 --out sweep"
    assert main([*command.split(), "--airlines", "UA=policy.npz,rational"]) == 0
    assert "2 of 2 cells were already stored" in " ".join(capsys.readouterr().out.split())
    assert Path("sweep/results.csv").read_bytes() == before
