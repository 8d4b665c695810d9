"""Each airline's figures are right by hand, agree between ways of playing, and add up."""

import itertools

import pytest

from agents import Settings, evaluate, rollout
from cvq_env import Flight, batch_env, parallel_env

UNEQUAL = Settings(airline_shares=(0.6, 0.3, 0.1), cost_model="engines-on", sigma=0.2, epochs=8)
LINEUP = {"airline_0": "random", "airline_1": "push-all", "*": "rational"}
WORLDS = [
    UNEQUAL,
    UNEQUAL.replace(slots=2, service_rates=(1.25, 0.5), initial_queues=(2, 1)),
    UNEQUAL.replace(coordinator="ration", enforce=True),
    UNEQUAL.replace(traffic="busy", epochs=3),
]


def test_a_small_day_by_hand():
    # One take-off an epoch. A1 and B1 share waits of 0 and 4 minutes; B2 finds one aircraft ahead.
    flights = [
        Flight("A1", "A", -3, 0, "heavy"),
        Flight("B1", "B", 0, 0, "small"),
        Flight("B2", "B", 2, 0, "medium"),
        Flight("C1", "C", 0, 0, "medium"),
        Flight("D1", "D", 500, 0, "medium"),
    ]
    world = {"schedule": flights, "service_rates": (1,), "epochs": 2}
    lineup = {"C": lambda turn: [], "*": "push-all"}
    episode = rollout(parallel_env(**world), lineup, 0)
    played = evaluate(batch_env(2, **world), lineup)
    names = "flights", "gate_hold", "queue_wait", "takeoff_delay", "fuel_kg"
    expected = {
        "A": [1, 0, 2, 5, 2 * 25.8],
        "B": [2, 0, 3, 4, 2 * 8.2 + 4 * 11.7],
        "C": [1, 8, 0, 8, 0],
        "D": [0, 0, 0, 0, 0],
    }
    for each in (episode, played):
        for airline, row in each.by_airline().items():
            assert [row[name] for name in names] == pytest.approx(expected[airline])
            assert row["cost_per_flight"] * row["flights"] == pytest.approx(-row["return"])
        assert each.figures()["co2_kg"] == pytest.approx(3.15 * 114.8)
        assert each.figures()["delay_gini"] == pytest.approx(2 * (1 + 3 + 4) / (2 * 3 * 17))


@pytest.mark.parametrize("settings", WORLDS)
def test_an_episode_and_an_evaluation_agree(settings):
    played = evaluate(settings, LINEUP, 1, seed=4).by_airline()
    for airline, row in rollout(settings.make_env(), LINEUP, 4).by_airline().items():
        assert played[airline] == pytest.approx(row)


@pytest.mark.parametrize("settings", WORLDS)
def test_the_airlines_add_up_to_the_airport(settings):
    played = evaluate(settings, LINEUP, 20)
    airport, rows = played.figures(), played.by_airline()
    flights = sum(row["flights"] for row in rows.values())
    assert flights == pytest.approx(played.epochs["released"][-20:].mean())
    for name in ("fuel_kg", "co2_kg"):
        assert sum(row[name] for row in rows.values()) == pytest.approx(airport[name])
    for name in ("gate_hold", "queue_wait", "takeoff_delay"):
        minutes = sum(row["flights"] * row[name] for row in rows.values())
        assert minutes / flights == pytest.approx(airport[name])
    for airline, row in rows.items():
        own = played.figures(airline)
        assert (row["return"], row["deviation_rate"]) == pytest.approx(
            (own["return"], own["deviation_rate"])
        )
        assert own["queue_wait"] == airport["queue_wait"]
    delays = [row["takeoff_delay"] for row in rows.values()]
    apart = sum(abs(one - other) for one, other in itertools.combinations(delays, 2))
    assert airport["delay_gini"] == pytest.approx(apart / len(delays) / sum(delays))


def test_an_episode_with_no_flights_has_figures_of_zero():
    settings = Settings(traffic="busy", flights=0)
    for played in (rollout(settings.make_env(), seed=0), evaluate(settings, episodes=2)):
        assert played.figures()["delay_gini"] == played.figures()["fuel_kg"] == 0
        assert not any(played.by_airline()["airline_0"].values())
