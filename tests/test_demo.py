"""`cvq demo`."""

import json
import re

import pytest

from agents import Settings, evaluate, load, rollout
from cvq_lab.cli import main
from cvq_lab.experiments import shipped_ladder


def test_far_sighted_advice_cuts_the_wait_and_leaves_least_to_gain(capsys, tmp_path):
    flags = ["--hours", "6-9", "--outlook", "newark", "--episodes", "2", "--json"]
    assert main(["demo", *flags, "--out", str(tmp_path / "advice.png")]) == 0
    rows = json.loads(capsys.readouterr().out)
    (bare, myopic, far, trigger), ahead = rows[::2], rows[1::2]
    settings = Settings(traffic="demo", hours="6-9", cost_model="engines-on", coordinator="none")
    assert bare["queue_wait"] == pytest.approx(rollout(settings.make_env(), "push-all").queue_wait)
    assert max(myopic["queue_wait"], far["queue_wait"]) < bare["queue_wait"]
    assert ahead[2]["gain"] < ahead[1]["gain"]
    assert trigger["queue_wait"] < far["queue_wait"]
    assert trigger["punishment_rate"] == 0 < ahead[3]["punishment_rate"]
    assert (tmp_path / "advice.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_has_the_picture_and_replays_a_punishment(capsys, tmp_path):
    flags = ["--hours", "6-9", "--outlook", "newark", "--episodes", "1"]
    assert main(["demo", *flags, "--out", str(tmp_path / "demo.html")]) == 0
    page, said = (tmp_path / "demo.html").read_text(), capsys.readouterr().out
    epochs = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["epochs"]
    trust = [epoch["trust"].partition(":")[0] for epoch in epochs if epoch["trust"]]
    assert trust[:2] == ["Trust is lost", "Trust is regained"]
    assert len(epochs) <= 12
    assert "data:image/png;base64,iVBOR" in page
    for command in ("cvq exploit --scenario", "cvq train --scenario"):
        assert command in page
        assert command in said
    assert "left at the gate" not in page + said


def test_the_demo_needs_a_coordinator_that_takes_an_outlook(capsys):
    assert main(["demo", "--coordinator", "none"]) == 2
    assert "choose a mechanism" in capsys.readouterr().err


def test_a_demo_that_is_cut_short_says_so_beside_its_json_and_on_its_page(capsys, tmp_path):
    flags = ["--hours", "6-9", "--epochs", "8", "--outlook", "newark", "--episodes", "1", "--json"]
    assert main(["demo", *flags, "--out", str(tmp_path / "demo.html")]) == 0
    said = capsys.readouterr()
    assert all(row["flights_left"] > 0 for row in json.loads(said.out))
    assert "left at the gate" in said.err
    assert "left at the gate" in (tmp_path / "demo.html").read_text()


def test_the_demo_day_shows_learners_both_outlooks_and_rationing(capsys, tmp_path):
    assert main(["demo", "--episodes", "1", "--out", str(tmp_path / "demo.html")]) == 0
    page, said = (tmp_path / "demo.html").read_text(), capsys.readouterr().out
    assert page.count("data:image/png;base64,iVBOR") == 2
    assert "fitted to the 14 days before" in page
    rows = {
        cells[0]: cells[1:] for line in said.splitlines() if (cells := re.split(r"\s{2,}", line))
    }
    own, other = (rows[f"far-sighted, fitted to {days}"] for days in ("this day", "other days"))
    assert float(own[4][:-1]) < float(other[4][:-1])  # what the largest airline gains
    assert float(rows["ration, enforced"][0]) < float(own[0])  # the wait with engines on
    settings, policy = shipped_ladder.rungs()["enforced cent"]
    learned = evaluate(settings, policy, shipped_ladder.EPISODES).system_costs.mean()
    assert rows["enforced cent"][1] == f"{learned:,.0f}"


def test_each_rungs_learners_were_trained_under_it():
    for settings, path in shipped_ladder.rungs().values():
        assert load(path).training["settings"] == settings.to_dict()
