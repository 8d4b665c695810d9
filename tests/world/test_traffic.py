"""Generated traffic has the stated distributions, and pools draw users' schedules."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from cvq_env import BusyEpoch, Flight, PoissonTraffic, SchedulePool, busy_epoch, parallel_env


def shares(values):
    counts = Counter(values)
    return [counts[key] / counts.total() for key in sorted(counts)]


@pytest.mark.parametrize("epochs", [None, 5, 40])
def test_flights_come_for_the_minutes_given_whatever_the_horizon(epochs):
    ending, usual = parallel_env(PoissonTraffic(minutes=60), epochs=epochs), parallel_env()
    for seed in range(5):
        ending.reset(seed=seed)
        usual.reset(seed=seed)
        assert ending.airports.schedule(0) == usual.airports.schedule(0)
    assert ending.world.epochs == (epochs or 22)


def test_the_horizon_of_an_overloaded_hour_covers_serving_its_flights():
    env = parallel_env(PoissonTraffic(2.0, minutes=60), initial_queues=(4, 4))
    assert env.world.epochs == (120 + 8) // 4 + 6


@pytest.mark.parametrize("minutes", [0, -4, 1.5, "60", True, 10**9])
def test_bad_minutes_are_refused(minutes):
    with pytest.raises(ValueError, match="minutes must be a whole number"):
        PoissonTraffic(minutes=minutes)


def test_the_poisson_hour():
    hours = [PoissonTraffic().sample(seed) for seed in range(400)]
    flights, sizes = [flight for hour in hours for flight in hour], [len(hour) for hour in hours]
    assert np.mean(sizes) == pytest.approx(63, abs=1.5)
    assert np.var(sizes) == pytest.approx(63, rel=0.25)
    assert {flight.scheduled for flight in flights} == set(range(60))
    heavy_medium_small = shares(flight.aircraft_class for flight in flights)
    assert heavy_medium_small == pytest.approx([0.3, 0.3, 0.4], abs=0.015)
    assert shares(flight.airline for flight in flights) == pytest.approx([0.2] * 5, abs=0.015)
    assert shares(flight.runway for flight in flights) == pytest.approx([0.5] * 2, abs=0.015)


@pytest.mark.parametrize("kind", [PoissonTraffic, BusyEpoch])
def test_airline_shares_change_only_whose_flights_they_are(kind):
    size = 300 if kind is PoissonTraffic else 18_000
    unequal = kind(size, airline_shares=[0.1, 0.65, 0.25])
    flights, usual = unequal.sample(0), kind(size).sample(0)
    assert shares(f.airline for f in flights) == pytest.approx([0.1, 0.65, 0.25], abs=0.012)
    assert [replace(f, airline="A") for f in flights] == [replace(f, airline="A") for f in usual]
    assert kind(size, airline_shares=[0.2] * 5).sample(0) == usual


def test_airline_shares_set_the_agents_and_the_largest_sets_the_slots():
    env = parallel_env(PoissonTraffic(airline_shares=(0.2, 0.6, 0.2)))
    assert (len(env.possible_agents), env.world.slots) == (3, 21)
    assert parallel_env(PoissonTraffic(airline_shares=[0.2] * 5)).world.slots == 8
    assert busy_epoch(30, airline_shares=(0.5, 0.5), seed=0).airlines == ("airline_0", "airline_1")


def test_sample_is_what_the_environment_draws():
    env = parallel_env()
    env.reset(seed=7)
    assert list(env.schedule) == PoissonTraffic().sample(7)


def test_the_busy_epoch():
    game = busy_epoch(4000, airlines=6, seed=0)
    lateness = np.array([game.lateness(flight) for flight in game.flights])
    assert (game.queues, game.service_rates, len(game.airlines)) == ((3, 4), (2, 2), 6)
    assert np.mean(lateness == 0) == pytest.approx(0.5, abs=0.03)
    assert np.sqrt(np.mean(lateness[lateness > 0] ** 2)) == pytest.approx(10, rel=0.05)


def test_a_pool_draws_each_schedule_and_window():
    days = {"a": [Flight("A1", "UA", 5), Flight("A2", "UA", 130)], "b": [Flight("B1", "DL", 70)]}

    def drawn(pool):
        env, seen = parallel_env(pool), set()
        assert env.possible_agents == ["DL", "UA"]
        for seed in range(40):
            env.reset(seed=seed)
            seen.add(tuple((flight.id, flight.scheduled) for flight in env.schedule))
        return seen

    assert drawn(SchedulePool(days)) == {(("A1", 5), ("A2", 130)), (("B1", 70),)}
    assert drawn(SchedulePool(days).windows(60)) == {(("A1", 5),), (("A2", 10),), (("B1", 10),)}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PoissonTraffic(0), "rate"),
        (lambda: PoissonTraffic(airlines=0), "airlines"),
        (lambda: PoissonTraffic(class_shares=(0.5, 0.5, 0.5)), "sum to 1"),
        (lambda: PoissonTraffic(airline_shares=(60, 40)), "airline_shares must sum to 1.* to 100"),
        (lambda: PoissonTraffic(airline_shares=(1, 0)), "airline_shares must be .* above 0"),
        (lambda: PoissonTraffic(airline_shares="0.5,0.5"), "airline_shares must be a sequence"),
        (lambda: BusyEpoch(airlines=5, airline_shares=(0.5, 0.5)), "airlines is 5, but .* has 2"),
        (lambda: PoissonTraffic(1e9).sample(0), "limit"),
        (lambda: BusyEpoch(-1), "flights"),
    ],
)
def test_bad_traffic_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
