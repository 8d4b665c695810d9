"""Airlines, learners' rewards, searches and results where advice is enforced."""

import csv
import json

import gymnasium
import numpy as np
import pytest
from search_samples import mixed, subsidised

from agents import Lookahead, Seats, Settings, evaluate, nash_gap, rollout, scenario
from agents.learning.choices import Menu, rewards_of
from coordinators import Ration
from cvq_env import Flight, parallel_env
from cvq_lab.cli import main
from cvq_lab.sweep import points_of

QUEUE = Settings(coordinator="ration", enforce=True, cost_model="engines-on", sigma=0.3, slots=4)


def crowded(settings, size=16):
    """A batch in mid-episode, and all its seats."""
    env, rng = settings.make_batch(size), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(5):
        env.step(rng.random(env.airports.action_shape) < 0.5)
    return env.airports, Seats(env.airports, range(5))


@pytest.mark.parametrize("cost_model", ["engines-on", subsidised])
def test_a_learners_reward_for_each_request_is_what_the_environment_pays(cost_model):
    airports, seats = crowded(QUEUE.replace(cost_model=cost_model))
    joint = (np.random.default_rng(1).random(seats.shape) < 0.7) & seats.occupied
    reversals = (joint[:, :, None] ^ np.eye(4, dtype=bool)) & seats.occupied[:, :, None]
    expected = rewards_of(seats, reversals, joint)
    assert airports.preview(joint).refused.any()
    for airline, slot in np.ndindex(5, 4):
        tried = joint.copy()
        tried[:, airline] = reversals[:, airline, slot]
        paid = airports.branch(np.arange(16)).step(tried)[1]
        assert expected[:, airline, slot] == pytest.approx(paid[:, airline])


def test_no_choice_of_the_menu_is_refused():
    airports, seats = crowded(QUEUE)
    for choice in np.moveaxis(Menu(seats).actions, 2, 0):
        assert not airports.preview(choice).refused.any()


@pytest.mark.parametrize("airline", ["rational", "best-response", "complies:0.5", Lookahead(4, 2)])
@pytest.mark.parametrize("coordinator", ["ration", mixed])
def test_airlines_that_weigh_their_actions_ask_for_nothing_that_is_refused(airline, coordinator):
    settings = QUEUE.replace(coordinator=coordinator, epochs=8, slots=8, num_airlines=2)
    figures = evaluate(settings, airline, 3).figures()
    assert figures["refusal_rate"] == 0
    assert (figures["deviation_rate"] > 0) == ((airline, coordinator) != ("rational", "ration"))


def test_a_best_response_has_no_regret_although_more_pushes_would_pay():
    lineup = {"airline_0": "best-response", "*": "compliant"}
    assert evaluate(QUEUE, lineup, 30).figures("airline_0")["regret"] == pytest.approx(0, abs=1e-9)
    bound, free = (
        evaluate(QUEUE.replace(enforce=on), "compliant", 30).figures() for on in (True, False)
    )
    assert 0 < bound["regret"] < free["regret"]


def test_push_all_is_recorded_as_the_earliest_flights_of_its_allowance():
    def earliest(turn):
        return [flight.id for flight in turn.flights[: turn.allowance]]

    asking, modest = (evaluate(QUEUE, airline, 6) for airline in ("push-all", earliest))
    figures = asking.figures()
    assert figures["refusal_rate"] > 0.3
    assert figures | {"refusal_rate": 0} == pytest.approx(modest.figures(), nan_ok=True)
    assert np.array_equal(asking.flights["deviated"], modest.flights["deviated"])


def test_the_refusal_rate_is_the_share_of_requests_refused():
    flights = [Flight(f"F{i}", "UA", -i, 0, "medium") for i in range(3)] + [Flight("D", "DL", 9)]
    settings = Settings(coordinator="ration", enforce=True, service_rates=(1,))
    settings = settings.with_traffic(flights)
    episode, played = rollout(settings.make_env(), "push-all", 0), evaluate(settings, "push-all", 2)
    # UA asks for 3, 2 and 1 flights, and gets one each time.
    assert episode.refusal_rate == played.figures()["refusal_rate"] == 3 / 7
    assert [played.figures(name)["refusal_rate"] for name in ("UA", "DL")] == [3 / 6, 0]


def test_an_airline_is_told_of_its_own_refusals_only():
    seen = []

    class Watching:
        def __call__(self, turn):
            return [flight.id for flight in turn.flights]

        def observe(self, epoch):
            seen.append(epoch.refused)

    epochs = rollout(QUEUE.make_env(), {"airline_0": Watching, "*": "push-all"}, 0).epochs
    own = [e.refused & {f.id for f in e.game.flights_of("airline_0")} for e in epochs]
    assert any(own)
    assert seen == own != [epoch.refused for epoch in epochs]


def test_one_airline_in_gymnasium_meets_the_same_refusals():
    env = gymnasium.make("cvq/Airline-v0", coordinator="ration", enforce=True)
    env.reset(seed=0)
    settings = Settings(coordinator="ration", enforce=True)
    epochs = rollout(settings.make_env(), {"airline_0": "push-all", "*": "compliant"}, 0).epochs
    refused = [env.step(np.ones(8, int))[4]["refused"] for _ in epochs]
    assert any(refused)
    assert refused == [len(epoch.refused) for epoch in epochs]
    with pytest.raises(ValueError, match="needs a coordinator"):
        gymnasium.make("cvq/Airline-v0", coordinator=None, enforce=True)


def test_lookahead_exchanges_two_flights_of_many():
    kinds = ["small"] * 4 + ["heavy"]
    flights = [Flight(f"F{i}", "UA", -20 + i / 100, 0, kind) for i, kind in enumerate(kinds)]
    settings = Settings(coordinator=Ration(longest=None), enforce=True, service_rates=(1,))
    episode = rollout(settings.with_traffic(flights).make_env(), Lookahead(2), 0)
    assert (episode.epochs[0].recommended, episode.epochs[0].pushed) == ({"F0"}, {"F4"})


def test_allowances_narrow_the_nash_gap():
    settings = QUEUE.replace(coordinator="fcfs", cost_model="paper", sigma=0, epochs=10)
    bound, free = (
        nash_gap(settings.replace(enforce=on), "compliant", 8, lookahead=Lookahead(8)).mean
        for on in (True, False)
    )
    assert 0 < bound < free


def test_settings_keep_enforcement_and_a_rations_options_as_plain_data():
    settings = Settings(coordinator=Ration(1, 20), enforce=True)
    assert settings.to_dict()["coordinator"] == "ration:spare=1:longest=20"
    assert Settings.from_dict(json.loads(json.dumps(settings.to_dict()))) == settings
    assert "enforce" not in Settings().to_dict()
    assert (settings.under("cent").enforce, settings.under("none").enforce) == (True, False)
    assert not scenario("engines-on-v1").settings.under("ration").foresight
    assert settings.advise(parallel_env()).adviser.coordinator.ration == Ration(1, 20)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"coordinator": "none", "enforce": True}, "the coordinator is 'none'"),
        ({"enforce": "yes"}, "True or False"),
        ({"coordinator": "ration", "foresight": True}, "no foresight"),
        ({"coordinator": "ration:spare=-1"}, "spare"),
        ({"coordinator": Ration}, "Ration\\(\\)"),
    ],
)
def test_settings_that_cannot_be_played_are_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        Settings(**fields).make_env()


def test_a_grid_enforces_only_where_there_is_advice():
    points = points_of({"coordinator": "none,ration,cent", "enforce": "false,true", "trigger": 2})
    assert [(p.coordinator, p.trigger, p.enforce) for p in points] == [
        ("none", None, False),
        *((name, 2, on) for name in ("ration", "cent") for on in (False, True)),
    ]


def test_the_commands_report_refusals(tmp_path, capsys):
    flags = ["--traffic", "poisson", "--coordinator", "ration", "--airlines", "push-all"]

    def printed(*arguments):
        assert main([str(each) for each in arguments]) == 0
        return capsys.readouterr().out

    run = json.loads(printed("run", *flags, "--enforce", "--json"))
    refused, pushed = (sum(len(e[key]) for e in run["epochs"]) for key in ("refused", "pushed"))
    assert run["refusal_rate"] == refused / (refused + pushed) > 0
    assert "requests refused" in " ".join(printed("run", *flags, "--enforce").split())
    assert "refused" not in printed("run", *flags)

    printed(
        "sweep",
        *flags,
        "--enforce",
        "false,true",
        "--episodes",
        1,
        "--workers",
        1,
        "--out",
        tmp_path / "s",
    )
    with open(tmp_path / "s" / "results.csv") as file:
        assert [float(row["refusal_rate"]) for row in csv.DictReader(file)] == [
            0,
            run["refusal_rate"],
        ]

    rows = json.loads(
        printed("compare", *flags, "--enforce", "--epochs", 5, "--episodes", 1, "--json")
    )
    assert [row["mechanism"] for row in rows[5:]] == ["ration", "push-all"]
    assert rows[5]["refusal_rate"] > 0 == rows[6]["refusal_rate"]

    found = json.loads(
        printed("exploit", *flags[:4], "--enforce", "--epochs", 6, "--episodes", 2, "--json")
    )
    assert found["push-all"]["refusal_rate"] > 0 == found["hindsight"]["refusal_rate"]

    printed("record", *flags, "--enforce", "--out", tmp_path / "trace.jsonl")
    assert '"refused": ["' in (tmp_path / "trace.jsonl").read_text()
    assert "matches" in printed("verify", tmp_path / "trace.jsonl")
