"""`cvq compare` and `cvq run`, and how the command meets bad input."""

import json

import numpy as np
import pytest
import scipy.stats

from agents import rollout
from coordinators import MECHANISMS, coordinate
from cvq_env import parallel_env
from cvq_lab.cli import COMMANDS, main
from cvq_lab.intervals import relative_change


@pytest.fixture
def cvq(capsys):
    def call(line, *more):
        status = main([*line.split(), *map(str, more)])
        return status, *capsys.readouterr()

    return call


def test_the_demo_compares_everything_in_100_columns(cvq):
    status, out, _ = cvq("compare --episodes 2")
    assert status == 0
    assert "377 flights of 11 airlines" in out
    assert "fell back in" not in out
    assert max(map(len, out.splitlines())) <= 100
    for name in (*MECHANISMS, "push-all"):
        assert sum(line.startswith(f"{name} ") for line in out.splitlines()) == 2


def test_json_holds_the_figures_of_the_rollouts(cvq):
    out = cvq("compare --traffic poisson --sigma 0.3 --episodes 4 --seed 7 --json")[1]
    rows = {row["mechanism"]: row for row in json.loads(out)}
    assert list(rows) == [*MECHANISMS, "push-all"]
    env = coordinate(parallel_env(sigma=0.3), "rr-ccce")
    episodes = [rollout(env, "rational", seed) for seed in range(7, 11)]
    row, costs = rows["rr-ccce"], [episode.system_cost for episode in episodes]
    for figure in ("system_cost", "deviation_rate", "fallback_rate", "queue_wait"):
        assert row[figure] == pytest.approx(np.mean([getattr(each, figure) for each in episodes]))
    low, high = scipy.stats.ttest_1samp(costs, 0).confidence_interval()
    assert row["system_cost_half_width"] == pytest.approx((high - low) / 2)
    change = row["system_cost"] / rows["fcfs"]["system_cost"] - 1
    assert row["change_against_fcfs"] == pytest.approx(change)


def test_the_paired_interval_covers_the_true_change():
    rng = np.random.default_rng(0)
    baselines = rng.gamma(5, size=(1000, 20))
    changes = [relative_change(row * rng.normal(0.9, 0.1, 20), row) for row in baselines]
    assert np.mean([each.low < -0.1 < each.high for each in changes]) == pytest.approx(
        0.95, abs=0.03
    )


@pytest.mark.parametrize("command", ["compare --episodes 1", "run"])
@pytest.mark.parametrize(
    ("flags", "why"), [("--sigma 20", "no equilibrium"), ("--time-limit 0", "time limit")]
)
def test_mostly_falling_back_is_said_with_its_cause(cvq, command, flags, why):
    text = " ".join(cvq(f"{command} --traffic poisson {flags}")[1].split())
    assert "rr-ccce fell back in" in text
    assert why in text


def test_run_plays_a_users_file_and_keeps_its_text(cvq, tmp_path):
    path = tmp_path / "day.csv"
    path.write_text("id,airline,scheduled\nF1,[bold]X,-9\nF2,DL,3\n")
    status, out, _ = cvq("run --airlines DL=complies:0,rational", path)
    assert status == 0
    assert "[bold]X" in out
    played = json.loads(cvq("run --airlines DL=complies:0,rational --json", path)[1])
    assert {airline for epoch in played["epochs"] for airline in epoch["deviated"]} == {"DL"}


def test_a_window_is_drawn_from_the_day(cvq):
    def first_flights(seed):
        epochs = json.loads(cvq(f"run --window 60 --json --seed {seed}")[1])["epochs"]
        assert len(epochs) < 40
        return tuple(next(epoch["eligible"] for epoch in epochs if epoch["eligible"]))

    assert len({first_flights(seed) for seed in range(4)}) > 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compare --sigma -1", "sigma"),
        ("compare --sigma nan", "sigma"),
        ("compare --alpha 1", "alpha"),
        ("compare --service-rates 2,0", "service_rates"),
        ("compare --service-rates fast", "--service-rates"),
        ("compare --episodes 0", "--episodes"),
        ("compare --cost-model mine", "cost_model"),
        ("compare --airport JFK", "EWR"),
        ("compare missing.csv", "missing.csv"),
        ("run --coordinator boss", "'boss'"),
        ("run --airlines greedy", "'greedy'"),
        ("run --airlines XX=random,rational", "'XX'"),
        ("run --traffic poisson --date 2013-04-15", "date applies"),
        ("run --colour", "--colour"),
        ("fly", "fly"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cvq, line, cause):
    status, out, error = cvq(line)
    assert (status, out) == (2, "")
    assert error.count("\n") == 1
    assert cause in error


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cvq, command):
    status, out, _ = cvq(f"{command} --help")
    assert status == 0
    assert f"cvq {command}" in out


def test_a_horizon_that_leaves_flights_out_is_said(cvq):
    assert "377 of 377 flights are due after the last epoch" in cvq("run --epochs 16")[1]
    assert "Warning" not in cvq("run --hours 6-7 --epochs 16")[1]


def test_sigma_by_airline_with_one_for_the_rest(cvq):
    line = "run --hours 6-7 --airlines complies:0 --json --sigma"
    calm, mixed = (json.loads(cvq(f"{line} {text} --belief 0")[1]) for text in ("0", "UA=0,5"))
    changed = {name for name in calm["returns"] if calm["returns"][name] != mixed["returns"][name]}
    assert changed == set(calm["returns"]) - {"UA"}
