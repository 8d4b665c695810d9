"""Recording and replaying, from the command and from Python."""

import functools
import pickle
import shutil

import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper
from scipy import stats

from agents import Settings, rollout
from agents.learning.learners import ADVICE_TABLE
from agents.learning.policy import Policy
from coordinators import coordinate
from cvq_env import CostModel, batch_env, parallel_env
from cvq_env.discrete import discrete_actions
from cvq_lab.cli import main
from cvq_lab.regression import TraceError, TraceMismatch, read_trace, record, verify

# Each day has an airline that the other lacks, and the second day is longer and busier.
DAYS = """\
date,airline,flight,scheduled,aircraft_class
2024-03-04,UA,1,0:05,heavy
2024-03-04,UA,2,0:05,small
2024-03-04,Ærø,3,0:06,medium
2024-03-04,UA,4,0:50,medium
2024-03-05,UA,1,0:05,heavy
2024-03-05,DL,7,0:05,small
2024-03-05,DL,8,0:06,small
2024-03-05,DL,9,0:07,small
2024-03-05,UA,4,1:30,medium
"""


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    (tmp_path / "work" / "days.csv").write_text(DAYS, encoding="utf-8")


def test_the_default_is_the_poisson_hour_and_agrees_with_rollout(tmp_path, capsys):
    path = tmp_path / "new" / "hour.jsonl"
    flags = ["--coordinator", "rr-ccce", "--airlines", "rational", "--sigma", "0.2", "--seed", "3"]
    assert main(["record", *flags, "--out", str(path)]) == 0
    assert main(["verify", str(path)]) == 0
    assert "matches: 16 epoch(s)" in capsys.readouterr().out
    trace = read_trace(path)
    episode = rollout(coordinate(parallel_env(sigma=0.2), "rr-ccce"), "rational", seed=3)
    assert [row["id"] for row in trace.schedule] == [flight.id for flight in episode.schedule]
    for traced, epoch in zip(trace.epochs[:-1], episode.epochs, strict=True):
        assert traced.airport["queues"] == list(epoch.game.queues)
        assert {a: each["reward"] for a, each in traced.airlines.items()} == epoch.rewards
        assert {a: each["shock"] for a, each in traced.airlines.items()} == epoch.shocks
        assert {i for each in traced.airlines.values() for i in each["pushed"]} == epoch.pushed
        assert {i for each in traced.airlines.values() for i in each["advice"]} == epoch.recommended


@pytest.mark.parametrize(
    "flags",
    [
        ["--date", "2024-03-04", "--sigma", "UA=0.1,Ærø=0.2"],
        ["--date", "2024-03-05", "--window", "30"],
        ["--date", "all", "--sigma", "0.1", "--airlines", "DL=push-all,random"],
        ["--date", "all", "--window", "30", "--sigma", "0.1"],
    ],
    ids=["day", "windows", "days", "windows of days"],
)
def test_a_trace_verifies_elsewhere_without_its_schedule_file(flags, tmp_path, monkeypatch):
    paths = [str(tmp_path / f"{seed}.jsonl") for seed in range(6)]
    for seed, path in enumerate(paths):
        assert main(["record", "days.csv", *flags, "--seed", str(seed), "--out", path]) == 0
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(tmp_path / "work")
    assert main(["verify", *paths]) == 0
    drawn = {read_trace(path).totals["schedule_digest"] for path in paths}
    assert (len(drawn) > 1) == ("all" in flags or "--window" in flags)


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ('"scheduled": 6.0', '"scheduled": 7.0', "epoch 2, airline Ærø, field observation.late"),
        ('"scheduled": 50.0', '"scheduled": 51.0', "field totals.schedule_digest"),
    ],
    ids=["within the horizon", "beyond it"],
)
def test_an_edit_to_a_stored_schedule_is_caught(old, new, place, tmp_path):
    path = tmp_path / "day.jsonl"
    record(path, Settings(schedule="days.csv", date="2024-03-04", epochs=4))
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(TraceMismatch) as caught:
        verify(path)
    assert caught.value.first.place.startswith(place)


def test_record_does_not_replace_its_own_schedule(tmp_path):
    assert main(["record", "days.csv", "--date", "all", "--out", "./days.csv"]) == 2
    assert (tmp_path / "work" / "days.csv").read_text(encoding="utf-8") == DAYS


def test_one_trace_that_differs_fails_the_command(tmp_path, capsys):
    bad, good = tmp_path / "bad.jsonl", tmp_path / "good.jsonl"
    record(good, Settings(epochs=3))
    bad.write_text(good.read_text().replace('"seed": 0', '"seed": 1'))
    assert main(["verify", str(bad), str(good)]) == 1
    output = capsys.readouterr().out
    assert "The set-up differs too, at field schedule[0]" in output
    assert f"{good} matches" in output


def earliest(count):
    def coordinator(game):
        return [flight.id for flight in game.flights[:count] if flight.id not in game.blocked]

    return coordinator


def own_env(count=3, **arguments):
    return coordinate(parallel_env(epochs=6, sigma=stats.t(3), **arguments), earliest(count))


def first_flight(turn):
    return {flight.id for flight in turn.flights[:1]}


@pytest.mark.parametrize(
    ("env", "airlines", "kind"),
    [
        (lambda: own_env(count=1), first_flight, "advice"),
        (own_env, "compliant", "action"),
        (lambda: own_env(cost_model=CostModel(weights=(1, 2, 3))), first_flight, "reward"),
        (lambda: own_env(slots=9), first_flight, "observation"),
    ],
    ids=["coordinator", "airline", "costs", "observation"],
)
def test_a_change_to_a_users_part_shows_in_its_own_field(env, airlines, kind):
    recorded = record("own.jsonl", own_env(), first_flight, seed=5)
    assert verify("own.jsonl", own_env(), first_flight) == recorded
    with pytest.raises(TraceMismatch) as caught:
        verify("own.jsonl", env(), airlines)
    assert caught.value.first.kind == kind
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_the_command_sends_a_trace_of_python_parts_back_to_python(capsys):
    record("own.jsonl", Settings(epochs=2), first_flight)
    assert main(["verify", "own.jsonl"]) == 2
    assert "verify(path, env, airlines)" in capsys.readouterr().err


class Holding(BaseParallelWrapper):
    """A 1 holds a flight."""

    def step(self, actions):
        return self.env.step({agent: 1 - bits for agent, bits in actions.items()})


@pytest.mark.parametrize(
    ("wrapper", "encode"), [(Holding, lambda bits: 1 - bits), (discrete_actions, None)]
)
def test_a_wrapper_with_other_actions_plays_the_same_episode(wrapper, encode):
    bare = record("bare.jsonl", own_env())
    replay = functools.partial(verify, "bare.jsonl", wrapper(own_env()), encode=encode)
    assert replay(ignore=["action", "info.action_mask", "reset_info"]).totals == bare.totals
    with pytest.raises(TraceMismatch, match=r"Values that differ: .*action"):
        replay()


def save_policy(path, choice):
    table = np.zeros((1, *ADVICE_TABLE.shape))
    table[..., choice] = 1
    Policy("trust", "menu", "paper", 2, 8, (), {"table": table}, {}, ()).save(path)


def test_a_policy_file_is_found_again_or_gets_a_clear_message(tmp_path, monkeypatch, capsys):
    save_policy("policies/mine.npz", 0)
    airlines = "airline_1=policies/mine.npz,rational"
    assert main(["record", "--airlines", airlines, "--epochs", "4", "--out", "t/a.jsonl"]) == 0
    monkeypatch.chdir(tmp_path)
    moved = (tmp_path / "work").rename(tmp_path / "moved")
    trace, policy = str(moved / "t" / "a.jsonl"), moved / "policies" / "mine.npz"
    assert main(["verify", trace]) == 0

    kept = policy.rename(tmp_path / "kept.npz")
    assert main(["verify", trace]) == 2
    assert f"the policy {policy} is missing" in capsys.readouterr().err

    save_policy(policy, 1)
    assert main(["verify", trace]) == 2
    assert f"the policy {policy} has changed" in capsys.readouterr().err

    kept.rename(moved / "t" / "mine.npz")
    assert main(["verify", trace]) == 0


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(TraceError, match="there is no trace"):
        verify("absent.jsonl", own_env())
    with pytest.raises(ValueError, match="env must come from parallel_env or env"):
        record("batch.jsonl", batch_env(2))
    with pytest.raises(ValueError, match="seed must be a whole number"):
        record("unseeded.jsonl", own_env(), seed=None)
    assert not list(tmp_path.rglob("*.jsonl"))
