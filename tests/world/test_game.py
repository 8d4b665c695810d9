"""Costs against the plain formulas, and what a game refuses."""

import dataclasses
import math

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvq_env import CostModel, Flight, Game

DETAILS = st.tuples(
    st.sampled_from("ABC"),
    st.floats(-40, 10) | st.sampled_from([-10, -6, 0]),
    st.integers(0, 2),
    st.sampled_from(["small", "medium", "heavy"]),
    st.booleans(),
)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.sampled_from(oracle.PRESETS),
    st.lists(DETAILS, max_size=14),
    st.lists(st.integers(0, 9), min_size=3, max_size=3),
    st.lists(st.sampled_from([0.5, 1, 2, 3]), min_size=3, max_size=3),
    st.sampled_from([0, 4]),
)
def test_costs_equal_the_formulas(preset, details, queues, rates, now):
    flights = [Flight(f"F{index}", *row[:4]) for index, row in enumerate(details)]
    pushed = {flight.id for flight, row in zip(flights, details, strict=True) if row[4]}
    game = Game(flights, queues, rates, now, preset)
    system, airlines = oracle.costs(preset, flights, queues, rates, now, pushed)
    assert game.system_cost(pushed) == pytest.approx(system)
    assert game.airline_costs(pushed) == pytest.approx(airlines)


def test_a_game_worked_by_hand():
    flights = [Flight("F1", "UA", -7, 0, "heavy"), Flight("F2", "DL", -2, 1, "small")]
    game = Game(flights, queues=(3, 4), service_rates=(2, 2))
    # F1 is held: (7 + 4)^2 + 4 * 3 / 2. F2 is pushed: 2 + 4 * 5 / 2.
    assert game.system_cost({"F2"}) == 127 + 12
    assert game.airline_costs({"F2"}) == pytest.approx({"UA": 1.2 * 127, "DL": 0.75 * 12})


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(CostModel)])
def test_every_constant_is_a_parameter(name):
    flights = [Flight(f"F{index}", "A", -1.5 * index) for index in range(9)]
    value = getattr(CostModel(), name)
    changed = CostModel(**{name: (1, 2, 3) if name == "weights" else value + 1})
    pushed = {f"F{index}" for index in range(2, 9)}
    default = Game(flights, queues=(1, 0)).airline_costs(pushed)
    assert Game(flights, queues=(1, 0), cost_model=changed).airline_costs(pushed) != default


ONE = [Flight("F1", "UA")]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Flight("F1", "UA", aircraft_class="huge"), "aircraft_class.*'heavy'.*'huge'"),
        (lambda: Flight("F1", "UA", scheduled=math.nan), "scheduled"),
        (lambda: Flight("F1", "UA", runway=-1), "runway"),
        (lambda: Game(ONE * 2), "'F1' is repeated"),
        (lambda: Game([Flight("F1", "UA", runway=2)]), "runway 2"),
        (lambda: Game(ONE, service_rates=(2, 0)), "service_rates.*above 0"),
        (lambda: Game(ONE, queues=(1,)), "one number per runway"),
        (lambda: Game(ONE, queues=(1, -1)), "queues"),
        (lambda: Game(ONE, cost_model="authors"), "cost_model.*'authors-code'"),
        (lambda: Game(ONE).system_cost({"F9"}), "'F9'"),
        (lambda: Game(ONE).system_cost("F1"), "collection"),
        (lambda: Game(ONE).system_cost({"F1": False}), "collection"),
        (lambda: Game(ONE).system_cost([["F1"]]), "collection"),
        (lambda: Game(ONE, service_rates={1: 2, 2: 3}), "sequence"),
        (lambda: Game(ONE, blocked={"F1"}).system_cost({"F1"}), "beyond its airline's slots"),
        (lambda: Game(ONE, cost_model=lambda game, pushed: 1).system_cost(()), "must return"),
        (lambda: Game(ONE, cost_model=lambda game, pushed: (1, {})).system_cost(()), "'UA'"),
        (lambda: CostModel(weights=(1, 2)), "weights"),
        (lambda: CostModel(hold_minutes=-1), "hold_minutes"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
