"""`advice_effect`, for airlines whose answer is known."""

import json
import math

import numpy as np
import pytest

from agents import Settings, advice_effect, evaluate, scenario
from agents.trainers.scoring import ObservationPolicy
from cvq_env.flights import AIRCRAFT_CLASSES
from cvq_lab.cli import main

SHORT = Settings(minutes=20, costs={"taxiway_factor": 4})


class HeavyListens:
    """Follows the advice for heavy aircraft, and pushes the rest."""

    def act(self, seats):
        heavy = seats.view.aircraft_class == AIRCRAFT_CLASSES.index("heavy")
        return np.where(heavy, seats.default, seats.occupied)


class MarkedHeavyListens(HeavyListens):
    memoryless = True


class ListensInOddEpochs:
    """Counts its calls, so one call too many would change its answers."""

    calls = 0

    def act(self, seats):
        self.calls += 1
        return seats.occupied if self.calls % 2 else seats.default


class RepeatsEarlierAdvice:
    """Pushes as many flights as it was advised to in the epoch before."""

    count = 1

    def __call__(self, turn):
        return [flight.id for flight in turn.flights[: self.count]]

    def observe(self, epoch):
        self.count = len(epoch.recommended)


@pytest.mark.parametrize("enforce", [False, True])
@pytest.mark.parametrize(
    ("airline", "expected"),
    [
        ("compliant", 1),
        ("push-all", 0),
        ("random", 0),
        (lambda turn: turn.recommended, 1),
        (RepeatsEarlierAdvice, 0),
        (ObservationPolicy(lambda seen: np.zeros(len(seen), int), relative=True), 1),
    ],
)
def test_an_airline_that_obeys_has_one_and_one_that_ignores_has_zero(airline, expected, enforce):
    assert advice_effect(SHORT.replace(enforce=enforce), airline, 3) == (expected, 0)


def test_it_is_the_share_of_flights_for_which_the_airline_listens():
    classes = evaluate(SHORT, HeavyListens, 100).flights["class"]
    share = np.mean(classes == AIRCRAFT_CLASSES.index("heavy"))
    assert advice_effect(SHORT, MarkedHeavyListens, 100).mean == pytest.approx(share)
    sampled = advice_effect(SHORT, HeavyListens, 100)
    assert sampled.low < share < sampled.high < share + 0.06


def test_an_airlines_memory_is_not_disturbed():
    short = SHORT.replace(minutes=8)  # so few flights that each one is tried
    found = advice_effect(short, ListensInOddEpochs, 5)
    assert found == pytest.approx(advice_effect(short, ByTheClock, 5))
    assert 0 < found.mean < 1


class ByTheClock:
    memoryless = True

    def act(self, seats):
        return seats.default if seats.airports.epoch % 2 else seats.occupied


def test_sampling_at_random_is_not_taken_for_listening():
    rng = np.random.default_rng(0)
    coin = ObservationPolicy(lambda seen: rng.random((len(seen), 8)) < 0.5)
    assert advice_effect(SHORT, coin, 100).mean < 0.05


@pytest.mark.parametrize("airline", ["rational", "best-response", "lookahead"])
def test_airlines_that_read_a_mixed_plan_are_shown_one_that_fits_their_advice(airline):
    found = advice_effect(scenario("busy-epoch-v1").settings, airline, 20)
    assert 0 < found.mean < 1


def test_only_the_named_agents_count_and_no_advice_gives_no_number():
    lineup = {"airline_1": "compliant", "*": "push-all"}
    assert advice_effect(SHORT, lineup, 5, agents=["airline_1"]).mean == 1
    assert 0 < advice_effect(SHORT, lineup, 5).mean < 0.5
    assert math.isnan(advice_effect(SHORT.under("none"), "compliant", 2).mean)


def test_the_score_gives_it_beside_push_alls_rate(capsys):
    assert main(["score", "taxiway-myopic-v1", "compliant", "--episodes", "4", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    (push_all,) = (row for row in found["baselines"] if row["airline"] == "push-all")
    assert (found["advice_effect"], push_all["advice_effect"]) == (1, 0)
    assert push_all["deviation_rate"] > 0
