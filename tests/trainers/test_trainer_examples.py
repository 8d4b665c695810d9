"""Each example trains briefly, and names the install command when its library is missing."""

import dataclasses
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from agents import scenario
from agents.trainers.scoring import compared_return
from cvq_env.discrete import action_masks
from cvq_env.extras import require

EXAMPLES = Path(__file__).parents[2] / "examples" / "trainers"
EXTRAS = {
    "benchmarl_tasks": "benchmarl",
    "rllib_ppo": "rllib",
    "sb3_coordinator": "sb3",
    "sb3_native": "sb3",
    "single_file_ppo": None,  # It imports torch itself, as a user's own file would.
    "torchrl_mappo": "torchrl",
}
# None in sys.modules makes an import fail as if the library were not installed.
WITHOUT_LIBRARIES = """
import runpy, sys
libraries = "torch", "stable_baselines3", "supersuit", "torchrl", "tensordict", "ray", "benchmarl"
sys.modules.update(dict.fromkeys(libraries))
"""


def python(directory, *arguments):
    command = [sys.executable, *map(str, arguments)]
    # RLlib makes a folder of results in the home directory.
    variables = os.environ | {"HOME": str(directory)}
    return subprocess.run(
        command, cwd=directory, env=variables, capture_output=True, text=True, timeout=900
    )


def brief_run(directory, command):
    """Run an example, check that it learned to push, and return what it printed."""
    name, *flags = command.split()
    run = python(directory, EXAMPLES / f"{name}.py", *flags)
    assert run.returncode == 0, run.stderr
    line = r"^score (\S+), deviation (\S+)% \(compliant: score 0.822, .*; push-all: score 0.000, "
    score, deviation = map(float, re.search(line, run.stdout, re.MULTILINE).groups())
    # An untrained policy holds everything, for a score of -2,100 and a deviation rate of 98%.
    assert score > -1
    assert deviation < 15
    return run.stdout


def test_every_example_is_listed():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == EXTRAS.keys()


@pytest.mark.heavy
@pytest.mark.parametrize(
    "command",
    [
        "benchmarl_tasks --rounds 6",
        "rllib_ppo --rounds 3 --runners 1",
        "single_file_ppo --rounds 6",
        "torchrl_mappo --rounds 6",
    ],
)
def test_a_brief_run_learns_to_push(command, tmp_path):
    brief_run(tmp_path, command)


@pytest.mark.heavy
def test_the_manuals_recipe_scores_the_model_that_an_example_saved(tmp_path):
    printed = brief_run(tmp_path, "sb3_native --rounds 6")
    page = (EXAMPLES.parents[1] / "docs" / "trainers.md").read_text()
    (tmp_path / "mine.py").write_text(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1])
    flags = "taxiway-v1", "mine:airline", "--seconds=1", "--json"
    score = json.loads(python(tmp_path, "-m", "cvq_lab", "score", *flags).stdout)["score"]
    assert score > -1
    assert printed.startswith(f"score {score:.3f},")


@pytest.mark.heavy
def test_a_briefly_trained_coordinator_improves_and_plays_by_name(tmp_path):
    name = "sb3_coordinator"
    run = python(tmp_path, EXAMPLES / f"{name}.py", "--rounds", 5)
    assert run.returncode == 0, run.stderr
    line = r"^return \w+: (\S+) \(compliant (\S+), push-all -\S+\)$"
    (before, compliant), (after, _) = (
        map(float, found) for found in re.findall(line, run.stdout, re.MULTILINE)
    )
    assert after - before > 0.2 * (compliant - before) > 0
    shutil.copy(EXAMPLES / f"{name}.py", tmp_path)
    flags = "--scenario=engines-on-v1", f"--coordinator={name}:Learned", "--episodes=2"
    rows = json.loads(python(tmp_path, "-m", "cvq_lab", "compare", *flags, "--json").stdout)
    assert f"{name}:Learned" in [row["mechanism"] for row in rows]


def test_the_single_file_fits_in_120_lines():
    assert len((EXAMPLES / "single_file_ppo.py").read_text().splitlines()) <= 120


def test_the_names_that_released_examples_import_still_work():
    task = dataclasses.replace(scenario("taxiway-v1"), episodes=2)
    own, compliant, _ = re.findall(r"-\d+\.\d", compared_return(task, "compliant"))
    assert own == compliant
    assert action_masks(np.array([1]), 2).tolist() == [[1, 1, 0, 0]]
    assert require("numpy", "train") is np


@pytest.mark.parametrize("name", [name for name, extra in EXTRAS.items() if extra])
def test_a_missing_library_names_the_install_command(name, tmp_path):
    program = WITHOUT_LIBRARIES + "runpy.run_path(sys.argv.pop())"
    run = python(tmp_path, "-c", program, EXAMPLES / f"{name}.py")
    assert run.stderr.rstrip().endswith(f'pip install ".[{EXTRAS[name]}]"')


def test_the_packages_need_no_library_until_ray_is_started(tmp_path):
    program = WITHOUT_LIBRARIES + (
        "import agents.single, agents.trainers.local_ray as module\n"
        "print('imported')\n"
        "with module.local_ray(): pass"
    )
    run = python(tmp_path, "-c", program)
    assert run.stdout == "imported\n"
    assert run.stderr.rstrip().endswith('pip install ".[ray]"')
