"""A bug in a user's code shows its traceback, and bad input shows one only when asked."""

import pytest

from agents import scenario
from cvq_lab.cli import main
from cvq_lab.experiments import judging

BUGGY = """
import numpy as np

def bug(*given):
    return np.zeros(2) + np.zeros(3)

class Batched:
    advise = act = bug

class Making(Batched):
    def __init__(self):
        len(1)

class Resetting(Batched):
    def reset(self):
        open("absent.bin")

class Observing:
    def __call__(self, given):
        return ()

    def observe(self, epoch):
        bug()

class InSearches:
    def advise(self, public):
        return bug() if public.shape[0] > 100 else public.occupied

def wrong(game):
    return 3
"""
RUN = "run --traffic poisson --epochs 3"


@pytest.fixture(autouse=True)
def buggy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CVQ_TRACEBACK", raising=False)
    (tmp_path / "buggy.py").write_text(BUGGY)
    (tmp_path / "broken.py").write_text("1 / 0")


@pytest.mark.parametrize("flag", ["--coordinator", "--airlines"])
@pytest.mark.parametrize(
    ("part", "line"),
    [
        ("buggy:bug", "np.zeros(2) + np.zeros(3)"),
        ("buggy:Batched", "np.zeros(2) + np.zeros(3)"),
        ("buggy:Making", "len(1)"),
        ("buggy:Resetting", 'open("absent.bin")'),
        ("buggy:Observing", "in observe"),
        ("broken:part", "1 / 0"),
    ],
)
def test_a_bug_in_a_part_shows_the_traceback_through_it(flag, part, line, capsys):
    assert main([*RUN.split(), flag, part]) == 1
    shown = capsys.readouterr().err
    assert line in shown
    assert f"{part.partition(':')[0]}.py" in shown.partition("Traceback")[2].splitlines()[1]


@pytest.mark.parametrize(
    "command",
    [
        f"{RUN} --cost-model buggy:bug",
        "compare --traffic poisson --epochs 3 --json --coordinator buggy:bug",
        "exploit --epochs 3 --coordinator buggy:bug",
        "judge engines-on-v1 buggy:Batched",
        "score hour-v0 buggy:bug --episodes 2",
        "train --learner trust --steps 1 --others buggy:bug",
        "sweep --coordinator buggy:bug --sigma 0,1 --episodes 1 --workers 1",
        "sweep --cost-model buggy:bug --episodes 1 --backend serial",
    ],
)
def test_each_command_shows_a_users_traceback_once(command, capsys):
    assert main(command.split()) == 1
    assert capsys.readouterr().err.count('buggy.py", line 5, in bug') == 1


@pytest.mark.parametrize(
    "typed", ["--coordinator buggy:wrong", "--coordinator buggy:bug --alpha 2"]
)
def test_bad_input_has_a_traceback_only_when_asked(typed, capsys, monkeypatch):
    assert main(f"{RUN} {typed}".split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    monkeypatch.setenv("CVQ_TRACEBACK", "1")
    assert main(f"{RUN} {typed}".split()) == 2
    shown = capsys.readouterr().err.splitlines()
    assert (shown[0], shown[-1]) == ("Traceback (most recent call last):", line)


def test_judge_does_not_take_a_bug_for_a_coordinator_that_cannot_be_searched():
    task = scenario("taxiway-myopic-v1")
    _, cell = judging.cells_of(task, task.settings.under("buggy:InSearches"), 1, [0])
    with pytest.raises(ValueError, match="broadcast"):
        judging.run_cell(cell | {"episodes": 4, "searched": 4})
