import csv
import itertools
import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from agents import Settings, rollout
from agents.trainers.local_ray import local_ray
from cvq_env import Flight, write_schedule
from cvq_lab.cli import main
from cvq_lab.engine import Store
from cvq_lab.sweep import playing

EXAMPLE = Path(__file__).parents[2] / "examples" / "sweep.toml"
GRID = ["--alpha", "0.5,0.9", "--mechanism", "rr-ccce,full-ccce", "--sigma", "0.05"]
SMALL = [*GRID, "--epochs", "4", "--episodes", "12"]


def sweep(out, *flags, backend="serial"):
    return main(["sweep", "--out", str(out), "--backend", backend, *map(str, flags)])


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def tables(out):
    return [(out / name).read_bytes() for name in ("results.csv", "summary.csv")]


def schedule(path, count):
    write_schedule(path, [Flight(f"F{i}", "AB"[i % 2], i // 4, i % 2) for i in range(count)])
    return path


def test_the_table_is_what_plain_rollouts_give(tmp_path, capsys):
    assert sweep(tmp_path, *SMALL, "--seed", 7, "--json") == 0
    printed = json.loads(capsys.readouterr().out)
    expected = []
    for name, alpha, seed in itertools.product(("rr-ccce", "full-ccce"), (0.5, 0.9), range(7, 19)):
        env = Settings(coordinator=name, alpha=alpha, sigma=0.05, epochs=4).make_env()
        figures = rollout(env, "rational", seed).figures()
        del figures["solve_time"], figures["punishment_rate"], figures["refusal_rate"]
        expected.append({"mechanism": name, "alpha": alpha, "seed": seed, **figures})
    assert [{name: row[name] for name in expected[0]} for row in printed] == expected
    costs = [row["system_cost"] for row in expected]
    assert [float(row["system_cost"]) for row in rows_of(tmp_path / "results.csv")] == costs
    summary = rows_of(tmp_path / "summary.csv")
    assert float(summary[0]["system_cost"]) == pytest.approx(sum(costs[:12]) / 12)


@pytest.mark.parametrize(
    ("backend", "workers"),
    [("joblib", 1), ("joblib", 3), pytest.param("ray", 2, marks=pytest.mark.heavy)],
)
def test_any_backend_and_number_of_workers_gives_the_same_bytes(tmp_path, backend, workers):
    flags = [schedule(tmp_path / "hour.csv", 14), *SMALL]
    assert sweep(tmp_path / "plain", *flags) == 0
    assert sweep(tmp_path / "other", *flags, "--workers", workers, backend=backend) == 0
    assert tables(tmp_path / "other") == tables(tmp_path / "plain")


@pytest.mark.heavy
def test_a_running_cluster_is_joined_by_its_address(tmp_path):
    with local_ray(2) as ray:
        assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
        where = ["--backend", "ray", "--address", ray.get_runtime_context().gcs_address]
        command = [sys.executable, "-m", "cvq_lab", "sweep", *SMALL, *where]
        subprocess.run([*command, "--out", tmp_path / "joined"], check=True, timeout=150)
    sweep(tmp_path / "plain", *SMALL)
    assert tables(tmp_path / "joined") == tables(tmp_path / "plain")


@pytest.mark.heavy
def test_an_address_where_nothing_listens_is_refused(tmp_path, capsys):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        assert sweep(tmp_path, "--address", address, backend="ray") == 2
    assert address in capsys.readouterr().err


def test_a_killed_sweep_resumes_with_nothing_lost_or_doubled(tmp_path, capsys):
    flags, out = ["--alpha", "0.5,0.9", "--epochs", "3", "--episodes", "200"], tmp_path / "killed"
    command = [sys.executable, "-m", "cvq_lab", "sweep", *flags, "--workers", "1", "--out", out]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while process.poll() is None and len(list(out.glob("cells/[!.]*.json"))) < 4:
            time.sleep(0.005)
        process.kill()
        process.communicate(timeout=60)  # The pipes close only once the worker has gone too.
    kept = len(list(Store(out / "cells")))
    assert 3 <= kept < 40
    assert not (out / "results.csv").exists()
    assert sweep(out, *flags) == 0
    assert f"{kept} of 40 cells were already stored" in " ".join(capsys.readouterr().out.split())
    sweep(tmp_path / "whole", *flags)
    assert tables(out) == tables(tmp_path / "whole")


def test_a_folder_with_other_results_gives_the_table_of_a_fresh_one(tmp_path):
    used, fresh = tmp_path / "used", tmp_path / "fresh"
    flags = [schedule(tmp_path / "hour.csv", 6), "--episodes", 2]
    sweep(used, *flags, "--alpha", "0.6,0.9")
    before = rows_of(used / "results.csv")[-1]["system_cost"]
    schedule(tmp_path / "hour.csv", 9)
    sweep(used, *flags)
    sweep(fresh, *flags)
    assert tables(used) == tables(fresh)
    assert rows_of(used / "results.csv")[-1]["system_cost"] != before


def test_a_failed_cell_is_reported_and_the_rest_are_kept(tmp_path, capsys, monkeypatch):
    def unlucky(env, airlines, seed):
        if seed == 10:
            raise RuntimeError("unlucky seed")
        return rollout(env, airlines, seed)

    flags = ["--epochs", 2, "--episodes", 21]
    with monkeypatch.context() as patch:
        patch.setattr(playing, "rollout", unlucky)
        assert sweep(tmp_path, *flags) == 1
    assert "unlucky seed" in capsys.readouterr().err
    assert [int(row["seed"]) for row in rows_of(tmp_path / "results.csv")] == [*range(10), 20]
    assert json.loads(rows_of(tmp_path / "failures.csv")[0]["seeds"]) == list(range(10, 20))
    assert sweep(tmp_path, *flags) == 0
    assert len(rows_of(tmp_path / "results.csv")) == 21
    assert not (tmp_path / "failures.csv").exists()


def test_flags_override_the_example_file_and_out_may_be_a_csv(tmp_path):
    out = tmp_path / "table.csv"
    assert sweep(out, EXAMPLE, "--episodes", 1, "--sigma", 5, "--epochs", 3, "--timing") == 0
    rows = rows_of(out)
    assert len(rows) == len(rows_of(tmp_path / "table.summary.csv")) == 8
    assert {(row["sigma"], row["cost_model"]) for row in rows} == {("5.0", "authors-code")}
    assert float(rows[0]["solve_time"]) > 0


def test_a_point_that_mostly_fell_back_says_why(tmp_path, capsys):
    sweep(tmp_path, "--traffic", "busy", "--sigma", "0,50", "--episodes", 3)
    assert capsys.readouterr().out.count("fell back in 100% of epochs") == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--alpha", "0.5,1.5"], "alpha must be"),
        (["--alpha", "0.5,,0.9"], "empty value"),
        (["--sigma", "0,-1"], "sigma"),
        (["--mechanism", "cent,best"], "'best'"),
        (["--airlines", "rational,absent.npz"], "absent.npz"),
        (["--airlines", "ZZ=fcfs,rational"], "'ZZ'"),
        (["--traffic", "poisson,busy", "--rate", "1"], "rate applies to poisson"),
        (["--service-rates", "2,2;2", "--initial-queues", "1,1"], "initial_queues"),
        (["--schedule", "absent.csv"], "absent.csv"),
        (["absent.toml"], "absent.toml"),
        (["--episodes", "99999999999"], "episodes in all"),
        (["--address", "auto"], "backend must be 'ray'"),
    ],
)
def test_bad_settings_are_refused_before_any_work(tmp_path, capsys, flags, message):
    assert sweep(tmp_path / "out", *flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_the_table_never_replaces_a_schedule(tmp_path):
    path = schedule(tmp_path / "hour.csv", 4)
    before = path.read_bytes()
    assert (sweep(path, path), path.read_bytes()) == (2, before)
