"""Files that commit 4748e72 wrote open, and its stored cells of every kind are reused."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from agents import Training, evaluate, load
from cvq_lab.baselines import cells as baselines
from cvq_lab.cli import main
from cvq_lab.engine import Store, run_cells, runner
from cvq_lab.engine.modules import named_parts
from cvq_lab.experiments import judging
from cvq_lab.paper import experiments
from cvq_lab.studies import cells as studies
from cvq_lab.sweep.playing import play_cell

SWEEP = "sweep --minutes 20 --coordinator rr-ccce,kept:Earliest --episodes 3 --out sweep"


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    source = Path(__file__).with_name("written_by_third_release")
    monkeypatch.chdir(shutil.copytree(source, tmp_path / "old"))
    shutil.unpack_archive("stores.tar.xz", filter="data")


def run(command, capsys):
    assert main([*command.split(), "--backend", "serial"]) == 0
    return " ".join(" ".join(capsys.readouterr()).split())


def costs_in(path):
    with open(path, encoding="utf-8-sig") as file:
        return [row["system_cost"] for row in csv.DictReader(file)]


def test_the_trace_verifies_and_the_policy_plays():
    assert main(["verify", "trace.jsonl"]) == 0
    policy = load("policy.npz")
    played = evaluate(Training.from_dict(policy.training).settings, policy, 20)
    assert played.system_costs.mean() == pytest.approx(1619.7, abs=0.05)


@pytest.mark.parametrize(
    ("folder", "function", "name", "count"),
    [
        ("sweep", play_cell, "cvq_lab.sweep.playing.play_cell", 1),
        ("judge", judging.run_cell, "cvq_lab.judging.run_cell", 12),
        ("baselines", baselines.run_cell, "cvq_lab.baselines.cells.run_cell", 5),
        ("study", studies.run_cell, "cvq_lab.studies.cells.run_cell", 12),
        ("study", studies.run_search_cell, "cvq_lab.studies.cells.run_search_cell", 3),
        ("paper", experiments.run_cell, "cvq_lab.paper.experiments.run_cell", 270),
    ],
)
def test_each_kind_of_cell_is_found(folder, function, name, count):
    stored = [
        (identity["cell"], rows)
        for identity, rows in Store(f"{folder}/cells")
        if identity["function"].split()[0] == name and not any(named_parts(identity["cell"]))
    ]
    found = run_cells(function, [cell for cell, _ in stored], f"{folder}/cells", backend="serial")
    assert found.reused == count
    assert json.dumps(found.by_cell) == json.dumps([rows for _, rows in stored])


@pytest.mark.parametrize(
    "command",
    [
        "reproduce --quick --episodes 2 --out paper",
        pytest.param(
            "baselines --tasks taxiway-v1 --algorithms per-flight --seeds 1 --steps 1000 "
            "--out baselines",
            marks=pytest.mark.heavy,
        ),
    ],
)
def test_the_commands_ask_for_the_stored_cells(command, capsys, monkeypatch):
    monkeypatch.setattr(runner, "attempt", lambda task: pytest.fail(f"{task.cell} was played"))
    run(command, capsys)


def test_a_sweep_reuses_a_users_cell_until_a_file_that_it_reads_changes(capsys):
    assert "2 of 2 cells were already stored" in run(SWEEP, capsys)
    assert costs_in("sweep/results.csv") == costs_in("swept.csv")
    Path("limit.txt").write_text("0")
    said = run(SWEEP, capsys)
    assert "1 stored cell(s) are played again" in said
    assert "1 of 2 cells were already stored" in said
    run(SWEEP.replace("--out sweep", "--out fresh"), capsys)
    assert costs_in("sweep/results.csv") == costs_in("fresh/results.csv") != costs_in("swept.csv")
    assert "2 of 2 cells were already stored" in run(SWEEP, capsys)


def test_a_cell_is_kept_when_its_replay_fails(capsys):
    Path("limit.txt").rename("moved.txt")
    assert main([*SWEEP.split(), "--backend", "serial"]) == 1
    assert "limit.txt" in capsys.readouterr().err
    Path("moved.txt").rename("limit.txt")
    assert "2 of 2 cells were already stored" in run(SWEEP, capsys)


@pytest.mark.heavy
def test_a_judgement_follows_a_file_that_the_coordinator_reads(capsys, monkeypatch):
    monkeypatch.setattr(judging, "RIVALS", ("none", "rr-ccce"))

    def judged(out):
        arguments = f"judge engines-on-v1 kept:Earliest --episodes 2 --steps 1000 --out {out}"
        assert main([*arguments.split(), "--json", "--backend", "serial"]) == 0
        printed = capsys.readouterr()
        return json.loads(printed.out)[0], " ".join(printed.err.split())

    before, said = judged("judge")  # The release kept no sample to compare a replay with.
    assert "4 of 6 cells were already stored" in said
    assert "stored a training of none, rr-ccce. Its figures count, but it has no policy" in said
    kept = [path.name for path in Path("judge/policies").rglob("*.npz")]
    assert kept == ["kept.Earliest-steps-1000-seed-0.npz"]
    assert "6 of 6 cells were already stored" in judged("judge")[1]
    Path("limit.txt").write_text("0")
    after, said = judged("judge")
    assert "2 stored cell(s) are played again" in said
    monkeypatch.setattr(judging, "RIVALS", ("none",))
    assert after == judged("fresh")[0]
    assert after["obeyed_cost"] != before["obeyed_cost"]
