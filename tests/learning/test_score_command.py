"""`cvq score`: its intervals, its search and the policies that it takes."""

import json
import math
import shutil

import pytest

from agents.learning.policy import SHIPPED_PATH
from agents.measures.intervals import Estimate, estimate, over_trainings
from cvq_lab.cli import main


def scored(capsys, *arguments):
    assert main(["score", "taxiway-v1", *arguments, "--episodes", "20", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_mean_of_policies_that_play_alike_is_as_uncertain_as_each(capsys):
    found = scored(capsys, "compliant", "rational")
    for name in ("score", "system_cost", "nash_gap"):
        widths = [row[f"{name}_half_width"] for row in found["policies"]]
        assert [found[f"{name}_half_width"]] * 2 == pytest.approx(widths)
    assert found["score_half_width"] > 0.01


def test_the_interval_over_trainings_joins_both_errors():
    found = over_trainings([Estimate(1, 3), Estimate(2, 4), Estimate(6, 5)])
    assert found == pytest.approx((3, math.hypot(estimate([1, 2, 6]).half_width, 4)))


@pytest.mark.parametrize(
    "pair", ["a.npz ./a.npz", "a.npz copy.npz", "learned a.npz", "complies:0.8 complies:0.80"]
)
def test_one_policy_under_two_names_is_refused(pair, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.npz", "copy.npz"):
        shutil.copy(SHIPPED_PATH, name)
    assert main(["score", "hour-v0", *pair.split()]) == 2
    assert "is given twice" in capsys.readouterr().err


def test_the_json_says_how_many_episodes_were_searched(capsys):
    assert scored(capsys, "push-all")["nash_gap_episodes"] == 20
    with pytest.warns(UserWarning, match="rests on"):
        first, second = (scored(capsys, "push-all", "--seconds", "0.1") for _ in range(2))
    assert first == second
    assert 2 <= first["nash_gap_episodes"] < 20
