"""`cvq train`: its default steps, its caption and an older policy's curves."""

from pathlib import Path

import pytest

from agents import Settings, Training
from cvq_lab.cli import main

TRAIN = "train --learner trust --steps 1 --episodes 2 --epochs 3"


class AllAirports:
    def advise(self, public):
        return public.lateness >= 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fast", [{"coordinator": AllAirports}, {"coordinator": "cent", "alpha": "auto"}]
)
def test_fast_advice_leaves_the_default_steps_whole(fast):
    assert Training(Settings(**fast)).steps == 1_000_000


@pytest.mark.parametrize("slow", [{"coordinator": "full-ccce"}, {"coordinator": lambda game: []}])
def test_slow_advice_cuts_the_default_steps_with_a_warning(slow):
    with pytest.warns(UserWarning, match="cut from 1,000,000 steps to 150,000"):
        assert Training(Settings(**slow)).steps == 150_000
    assert Training(Settings(**slow), "per-flight").steps == 1_200_000


def test_an_older_policy_keeps_its_curves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(TRAIN.split()) == 0
    old = {
        ending: Path(f"policy{ending}").read_bytes()
        for ending in (".npz", ".curve.csv", ".curve.png")
    }
    assert main([*TRAIN.split(), "--seed", "1"]) == 0
    for ending, content in old.items():
        assert Path(f"policy.old-1{ending}").read_bytes() == content
        assert Path(f"policy{ending}").read_bytes() != content


@pytest.mark.parametrize(
    ("agents", "said"), [("all", "; all airlines learn"), ("airline_1", "other airlines compliant")]
)
def test_the_caption_says_who_learns(agents, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*TRAIN.split(), "--agents", agents]) == 0
    assert said in " ".join(capsys.readouterr().out.split())


def test_a_flag_of_other_traffic_names_the_traffic_to_give(capsys):
    assert main(["compare", "--minutes", "20"]) == 2
    assert "give --traffic poisson" in capsys.readouterr().err
