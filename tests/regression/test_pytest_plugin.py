"""The fixture and its flag, in a user's own project, found through the entry point."""

import os
import subprocess
import sys

USERS_TESTS = """
import pytest
from cvq_env import parallel_env

def test_hour(cvq_trace):
    cvq_trace(parallel_env(epochs=3), "AIRLINE")

@pytest.mark.parametrize("label", ["a/b", "a_b", "A_b"])
def test_labelled(cvq_trace, label):
    cvq_trace(parallel_env(epochs=2), seed=sum(label.encode()))

class TestGroup:
    def test_hour(self, cvq_trace):
        cvq_trace(parallel_env(epochs=1))
        cvq_trace(parallel_env(epochs=2), name="second")
        with pytest.raises(ValueError, match="give each call a name"):
            cvq_trace(parallel_env(epochs=1))
"""


def run_pytest(folder, source, *flags):
    (folder / "test_mine.py").write_text(source)
    result = subprocess.run(
        [sys.executable, "-B", "-m", "pytest", "-q", *flags],
        cwd=folder,
        env=os.environ | {"PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
    )
    return result.stdout + result.stderr


def test_a_trace_is_missing_then_written_then_held_to(tmp_path):
    pushing, random = (USERS_TESTS.replace("AIRLINE", name) for name in ("push-all", "random"))
    output = run_pytest(tmp_path, pushing)
    assert "5 failed" in output
    assert "write it with pytest --cvq-update-traces" in output
    assert not (tmp_path / "traces").exists()

    assert "5 passed" in run_pytest(tmp_path, pushing, "--cvq-update-traces")
    written = {path: path.read_bytes() for path in (tmp_path / "traces" / "test_mine").iterdir()}
    names = {path.name.lower() for path in written}
    assert len(names) == 6
    assert {"test_hour.jsonl", "test_labelled.a_b.jsonl", "second.jsonl"} < names

    output = run_pytest(tmp_path, random)
    assert "1 failed, 4 passed" in output
    assert "test_hour.jsonl differs at epoch 1, airline airline_" in output
    assert written == {path: path.read_bytes() for path in written}


def test_the_plugin_loads_nothing_heavy_until_it_is_used(tmp_path):
    source = """
import sys

def test_imports():
    assert "cvq_lab.pytest_plugin" in sys.modules
    assert not {"cvq_env", "coordinators", "agents", "numba", "pettingzoo"} & set(sys.modules)
"""
    assert "1 passed" in run_pytest(tmp_path, source)
