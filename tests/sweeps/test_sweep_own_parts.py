"""Sweeping costs, foresight, joined files and users' modules."""

import json
import shutil

import pytest
from own_part_samples import quick_fits, write_mine

from agents import Settings, rollout, scenario
from cvq_env import Flight, write_schedule
from cvq_lab.cli import main
from cvq_lab.engine import Store, identity
from cvq_lab.engine.modules import OwnModule
from cvq_lab.engine.task import Task, attempt, release
from cvq_lab.sweep import points_of, read_grid, run_sweep
from cvq_lab.sweep.playing import play_cell

OWN = Settings(coordinator="mine:advise", cost_model="mine:crowded", epochs=4)


def swept(capsys, typed):
    assert main(f"sweep --backend serial --episodes 1 --json {typed}".split()) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("taxiway_factor=4,taxiway_free=3", [{"taxiway_factor": 4, "taxiway_free": 3}]),
        ("taxiway_factor=1,4;none", [{"taxiway_factor": 1}, {"taxiway_factor": 4}, None]),
        (
            "weights=1,2,3,queue_factor=0,2",
            [{"weights": (1, 2, 3), "queue_factor": q} for q in (0, 2)],
        ),
        ([{"queue_factor": [1, 2]}, {}], [{"queue_factor": 1}, {"queue_factor": 2}, None]),
    ],
)
def test_how_costs_are_listed(given, expected):
    assert [point.costs for point in points_of({"costs": given})] == expected


@pytest.mark.parametrize(
    "backend", ["serial", "joblib", pytest.param("ray", marks=pytest.mark.heavy)]
)
def test_workers_get_a_module_and_its_edits_are_new_cells(backend, tmp_path, monkeypatch):
    costs = []
    for most, reused in ((2, 0), (2, 1), (3, 0)):
        write_mine(tmp_path, monkeypatch, most)
        sweep = run_sweep([OWN], "cells", episodes=1, backend=backend, workers=1)
        costs.append(rollout(OWN.replace().make_env(), "rational", 0).system_cost)
        assert (sweep.reused, sweep.table()[0]["system_cost"]) == (reused, costs[-1])
    assert costs[0] != costs[2]
    (tmp_path / "imported").unlink()
    write_mine(tmp_path, monkeypatch, 4)
    assert len(list(Store("cells"))) == 2
    assert not (tmp_path / "imported").exists()


def test_a_worker_on_another_disk_gets_the_source(tmp_path, monkeypatch):
    (tmp_path / "driver").mkdir()
    write_mine(tmp_path / "driver", monkeypatch)
    expected = rollout(OWN.replace().make_env(), "rational", 0).system_cost
    modules = tuple(map(OwnModule.of, OWN.references()))
    task = Task(play_cell, {"settings": OWN.to_dict(), "seeds": [0]}, {}, release(), modules)
    write_mine(tmp_path, monkeypatch, most=1)  # the worker's own, which differs
    shutil.rmtree(tmp_path / "driver")
    assert attempt(task).rows[0]["system_cost"] == expected


def test_a_part_with_no_name_is_refused(tmp_path):
    with pytest.raises(ValueError, match="<lambda>> has none"):
        run_sweep([Settings(coordinator=lambda game: [])], tmp_path)
    twins = points_of({"coordinator": [lambda game: [], lambda game: ["F1"]]})
    assert len(twins) == 2


@pytest.mark.parametrize("typed", ["--foresight --no-foresight", "--foresight false,true"])
def test_foresight_is_an_axis_that_leaves_baselines_alone(typed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fits = quick_fits(tmp_path, monkeypatch)
    rows = swept(capsys, f"--epochs 8 --coordinator none,cent {typed}")
    labels = [(row["mechanism"], row["foresight"]) for row in rows]
    assert (labels, fits) == ([("none", False), ("cent", False), ("cent", True)], ["cent"])
    assert rows[1]["system_cost"] != rows[2]["system_cost"]
    with pytest.raises(ValueError, match="the coordinator is 'none'"):
        points_of({"coordinator": "none", "foresight": True})


def test_files_are_an_axis_unless_joined(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        write_schedule(f"{name}.csv", [Flight(f"{name}1", "UA", 0)])
    assert [row["schedule"] for row in swept(capsys, "a.csv b.csv")] == ["a.csv", "b.csv"]
    (joined,) = swept(capsys, "a.csv --schedule b.csv --join")
    assert sorted(joined["schedule"]) == ["a.csv", "b.csv"]
    (tmp_path / "grid.toml").write_text('schedule = [["a.csv", "b.csv"], "a.csv"]')
    points = points_of(*read_grid("grid.toml").grids)
    assert [len(point.loaded) for point in points] == [2, 1]


def test_a_sweep_starts_from_scenarios(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = swept(capsys, "--scenario taxiway-v1,hour-v0 --coordinator cent,none")
    expected = [
        rollout(scenario(name).settings.under(mechanism).make_env(), "compliant", 0).system_cost
        for name in ("taxiway-v1", "hour-v0")
        for mechanism in ("cent", "none")
    ]
    assert [row["system_cost"] for row in rows] == expected
    (tmp_path / "grid.toml").write_text('scenario = "trust-v1"')
    assert points_of(*read_grid("grid.toml").grids) == [scenario("trust-v1").settings]


def test_a_cell_stored_with_too_short_a_horizon_is_played_again(tmp_path, monkeypatch, capsys):
    points = points_of(
        {"minutes": 20, "service_rates": [(0.5, 3.5), (2, 2)], "coordinator": "cent"}
    )
    with monkeypatch.context() as earlier:
        earlier.setattr(identity, "had_short_horizon", lambda cell: False)
        run_sweep(points, tmp_path, episodes=1, backend="serial")
    assert run_sweep(points, tmp_path, episodes=1, backend="serial").reused == 1
    assert "1 cell(s) are played again, because their episodes ended" in capsys.readouterr().err
