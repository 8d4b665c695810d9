import json
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

from cvq_lab.engine import Store, run_cells, runner
from cvq_lab.engine.inputs import digest, named_files
from cvq_lab.engine.task import Task, attempt, release

SAMPLE = Path(__file__).with_name("stored_v1")


def square(cell):
    return [{"x": cell["x"], "y": np.int64(cell["x"]) ** 2, "pair": (1, 2)}]


def cube(cell):
    return [{"y": cell["x"] ** 3}]


def fragile(cell):
    """Fails, in the cell's own way, for as long as the file `trouble` exists."""
    if os.path.exists(cell["trouble"]):
        if cell["x"] == 1:
            raise ArithmeticError("no luck")
        if cell["x"] == 3:
            os.kill(os.getpid(), signal.SIGKILL)
    return [{"x": cell["x"]}]


def read_all(cell):
    settings = cell["settings"]
    paths = [settings["schedule"], settings["airlines"].split(",")[0].removeprefix("UA=")]
    paths.append(Path(paths[0]).with_name("planes.csv"))
    return [{"texts": [Path(path).read_text() for path in paths]}]


def shapeless(cell):
    return {"x": 1} if cell["x"] else [{"x": object()}]


def serial(function, xs, store):
    return run_cells(function, [{"x": x} for x in xs], store, backend="serial")


@pytest.fixture
def cell_with_files(tmp_path):
    for name in ("flights.csv", "planes.csv", "policy.npz"):
        (tmp_path / name).write_text(name)
    airlines = f"UA={tmp_path / 'policy.npz'},rational"
    return {"settings": {"schedule": str(tmp_path / "flights.csv"), "airlines": airlines}}


def test_rows_come_in_cell_order_and_are_the_same_when_stored(tmp_path):
    fresh, again = serial(square, [3, 1, 3], tmp_path), serial(square, [3, 1, 3], tmp_path)
    expected = [{"x": x, "y": x * x, "pair": [1, 2]} for x in (3, 1, 3)]
    assert fresh.rows == again.rows == expected
    assert (fresh.reused, again.reused, len(list(Store(tmp_path)))) == (0, 3, 2)


def test_other_cells_functions_and_releases_never_mix_in(tmp_path, monkeypatch):
    serial(square, [2, 3], tmp_path)
    assert [row["y"] for row in serial(square, [3, 4], tmp_path).rows] == [9, 16]
    assert serial(cube, [2], tmp_path).rows == [{"y": 8}]
    monkeypatch.setattr(runner, "release", lambda: "cvq/cvq-v99")
    later = serial(square, [2], tmp_path)
    assert later.reused == 0
    assert "the driver has cvq/cvq-v99" in later.failures[0].error


@pytest.mark.parametrize("name", ["flights.csv", "planes.csv", "policy.npz"])
def test_a_changed_file_is_another_cell(tmp_path, cell_with_files, name):
    def run():
        return run_cells(read_all, [cell_with_files], tmp_path / "store", backend="serial")

    assert (run().reused, run().reused) == (0, 1)
    (tmp_path / name).write_text("changed")
    assert "changed" in run().rows[0]["texts"]


def test_a_worker_on_another_disk_gets_the_files(tmp_path, cell_with_files):
    paths = named_files(cell_with_files)
    task = Task(read_all, cell_with_files, {path: digest(path) for path in paths}, release())
    contents = {path: Path(path).read_bytes() for path in paths}
    (tmp_path / "flights.csv").unlink()
    (tmp_path / "policy.npz").write_text("another policy")
    assert attempt(task, contents).rows == [{"texts": ["flights.csv", "policy.npz", "planes.csv"]}]
    assert "changed after the run began" in attempt(task).error


@pytest.mark.parametrize("backend", ["joblib", pytest.param("ray", marks=pytest.mark.heavy)])
def test_an_exception_or_a_death_fails_one_cell_which_is_tried_again(
    tmp_path, backend, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent))  # for Ray's workers
    trouble = tmp_path / "trouble"
    trouble.touch()
    cells = [{"x": x, "trouble": str(trouble)} for x in range(6)]
    first = run_cells(fragile, cells, tmp_path / "s", backend=backend, workers=2, prepare=None)
    assert [row["x"] for row in first.rows] == [0, 2, 4, 5]
    raised, died = first.failures
    assert (raised.index, raised.error) == (1, "ArithmeticError: no luck")
    assert "in fragile" in raised.traceback
    assert (died.cell, "worker died" in died.error) == (cells[3], True)
    trouble.unlink()
    second = run_cells(fragile, cells, tmp_path / "s", backend="serial")
    assert ([row["x"] for row in second.rows], second.reused) == (list(range(6)), 4)


def test_rows_of_the_wrong_shape_are_failures(tmp_path):
    errors = [failure.error for failure in serial(shapeless, [0, 1], tmp_path).failures]
    assert "is not JSON" in errors[0]
    assert "list of dicts" in errors[1]


def test_a_damaged_or_misnamed_cell_is_run_again(tmp_path):
    expected = serial(square, [1, 2, 3], tmp_path).rows
    cut, misnamed, kept = (path for path in tmp_path.glob("*.json") if path.stem != "store")
    cut.write_bytes(cut.read_bytes()[:40])
    shutil.copy(kept, misnamed)
    again = serial(square, [1, 2, 3], tmp_path)
    assert (again.rows, again.reused) == (expected, 1)


def test_nothing_is_prepared_or_started_when_all_is_stored(tmp_path):
    serial(square, [1], tmp_path)
    assert run_cells(square, [{"x": 1}], tmp_path, prepare=pytest.fail).reused == 1


def test_a_store_of_version_1_still_opens(tmp_path):
    store = Store(shutil.copytree(SAMPLE, tmp_path / "store"))
    ((identity, rows),) = store
    assert identity["cell"]["settings"]["coordinator"] == "fcfs"
    assert [row["seed"] for row in rows] == [0, 1]
    assert store.get(identity) == rows


@pytest.mark.parametrize(
    ("marker", "message"),
    [({"format": "cvq-cells", "version": 2}, "version 2"), ({"shop": 1}, "does not mark")],
)
def test_a_newer_or_foreign_store_is_refused(tmp_path, marker, message):
    (tmp_path / "store.json").write_text(json.dumps(marker))
    with pytest.raises(ValueError, match=message):
        serial(square, [1], tmp_path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"backend": "dask"}, "backend must be one of"),
        ({"workers": 0}, "workers must be"),
        ({"address": "auto"}, "backend must be 'ray'"),
        ({"cells": [{"x": {1}}]}, "dict of JSON values"),
        ({"function": (lambda hidden: lambda cell: hidden)([])}, "module-level function"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        run_cells(**{"function": square, "cells": [{"x": 1}], "store": tmp_path} | changes)
