"""The per-flight learner: what it is shown, how it plays without torch, and what it learns."""

import numpy as np
import pytest
from learning_samples import everyone, hour, random_per_flight

from agents import Lineup, Training, evaluate, load, nash_gap, scenario, train
from agents.learning.flight_rows import FEATURES, FlightReader
from agents.learning.network import flight_scores
from agents.learning.ranking import contests, highest
from agents.trainers.scoring import ObservationPolicy

WORLDS = [
    hour(minutes=20, sigma=0.3, cost_model="engines-on"),
    hour(service_rates=(1, 2.5, 0.5), slots=2, epochs=8),
    hour(service_rates=(2,), coordinator="none", sigma=1.0, epochs=6),
]


def squashed(value):
    return value if value <= 4 else 4 + np.log1p(value - 4)


def plain_rows(env, airport, agent, view):
    """An airline's rows, from the game's objects."""
    game, world = env.game(airport), env.world
    costs, rates = world.cost_model, game.service_rates
    own = game.flights_of(agent)[: world.slots]
    advised = [flight for flight, bit in zip(own, view.recommendation, strict=False) if bit]
    others = [flight for flight in game.flights if flight.airline != agent]

    def late(flight, holds=1):
        return game.lateness(flight) + 4 * holds > costs.late_threshold

    def counts(runway):
        groups = others, filter(late, others), own, filter(late, own), advised
        sizes = [sum(flight.runway == runway for flight in group) for group in groups]
        return np.array([game.queues[runway], *sizes]) / rates[runway]

    last = (world.traffic.minutes or 4 * (world.epochs - 1)) - 1
    overflow = sum(flight.airline == agent for flight in game.flights) - len(own)
    for slot, flight in enumerate(own):
        elsewhere = [counts(runway) for runway in range(len(rates)) if runway != flight.runway]
        yield [
            *(squashed(game.lateness(flight) / 4), late(flight), late(flight, 2)),
            *(flight.aircraft_class == name for name in ("small", "heavy")),
            squashed(slot / 2),
            squashed(sum(earlier.runway == flight.runway for earlier in own[:slot])),
            view.has_recommendation * (1 if flight in advised else -1),
            *map(squashed, counts(flight.runway)),
            *map(squashed, np.mean(elsewhere or [np.zeros(6)], axis=0)),
            *(1 - game.now / 4 / world.epochs, game.now < last, squashed(overflow / 8)),
            view.is_equilibrium,
            view.has_recommendation * view.shock / view.layout.shock_scale,
        ]


@pytest.mark.parametrize("settings", WORLDS)
def test_the_rows_are_those_of_the_game(settings):
    env = settings.make_batch(3)
    lineup, read = Lineup(env, "random"), FlightReader(env.unwrapped.airports)
    seen, _ = env.reset(seed=1)
    for _ in range(env.world.epochs):
        expected = [
            row
            for airport in range(3)
            for agent, own in zip(env.possible_agents, seen[airport], strict=True)
            for row in plain_rows(env, airport, agent, env.unpack(own))
        ]
        rows = read(seen)
        assert np.allclose(rows.features, np.reshape(expected, (-1, len(FEATURES))), atol=1e-5)
        occupied = env.unpack(seen).occupied.reshape(len(rows.totals), -1)
        assert np.array_equal(occupied.nonzero(), (rows.decisions, rows.slots))
        seen = env.step(lineup.act())[0]


@pytest.mark.parametrize("settings", WORLDS[1:])
def test_each_owner_plays_its_own_weights_with_any_slots_and_runways(settings, tmp_path):
    env = settings.make_batch(20)
    random_per_flight(tuple(env.possible_agents)).save(tmp_path / "policy.npz")
    policy, (seen, _) = load(tmp_path / "policy.npz"), env.reset(seed=0)
    for _ in range(3):
        seen = env.step(np.zeros(everyone(env).shape))[0]
    actions = policy.act(everyone(env))
    for index in range(5):
        rows = FlightReader(env.unwrapped.airports)(seen[:, index])
        weights = {name: array[index] for name, array in policy.arrays.items()}
        pushes = flight_scores(weights, rows.features) > 0
        assert np.array_equal(actions[rows.decisions, index, rows.slots], pushes)
    assert 0 < actions.sum() < env.unpack(seen).occupied.sum()


def test_a_flight_gets_a_place_when_it_beats_its_bar():
    def plain(scores, allowance):
        return {slot for slot in np.argsort(-scores)[:allowance] if scores[slot] > 0}

    rng = np.random.default_rng(0)
    scores, allowances = rng.normal(0.5, 1, (300, 4)), rng.integers(0, 5, 300)
    scores[::2, 3], slots = -np.inf, rng.integers(0, 3, 300)
    found = highest(scores, allowances), *contests(scores, allowances, slots)
    for own, allowance, slot, action, bar, reversal in zip(
        scores, allowances, slots, *found, strict=True
    ):
        assert set(np.flatnonzero(action)) == plain(own, allowance)
        below, above = (
            plain(np.where(np.arange(4) == slot, bar + step, own), allowance)
            for step in (-1e-9, 1e-9)
        )
        assert (slot in below, slot in above) == (False, allowance > 0)
        assert set(np.flatnonzero(reversal)) == (below if action[slot] else above)


def test_a_policy_spends_its_allowance_on_the_flights_that_it_scores_highest():
    policy, env = random_per_flight(), hour(coordinator="ration", enforce=True).make_batch(50)
    env.reset(seed=0)
    for _ in range(3):
        seen = env.step(np.zeros(everyone(env).shape))[0]
    seats, weights = everyone(env), {name: array[0] for name, array in policy.arrays.items()}
    scores = np.zeros(seats.shape)
    scores[seats.occupied] = flight_scores(weights, FlightReader(env.airports)(seen).features)
    actions = policy.act(seats)
    assert np.array_equal(actions, highest(scores, seats.recommendation.sum(axis=-1)))
    assert (actions != seats.granted(scores > 0)).any()


def test_its_defaults_and_refusals():
    one, five = (Training(hour(), "per-flight", agents) for agents in (None, "all"))
    assert (one.actions, one.discount, one.steps, five.steps) == ("slots", 1, 1_200_000, 3_600_000)
    assert Training.from_dict(five.to_dict()) == five
    with pytest.raises(ValueError, match="actions for per-flight must be one of 'slots'"):
        Training(hour(), "per-flight", actions="menu")
    with pytest.raises(ValueError, match="at most 1"):
        Training(hour(), "per-flight", discount=1.5)


@pytest.mark.heavy
def test_the_public_network_starts_unbiased_and_plays_as_a_stored_policy_does():
    import torch

    from agents.trainers.per_flight import PerFlightNetwork

    settings, policy = hour(minutes=30, sigma=0.2), random_per_flight()
    env = settings.make_batch(50)
    network, (seen, _) = PerFlightNetwork(env), env.reset(seed=0)
    assert not network(seen)[env.unpack(seen).occupied == 1].any()
    for weight, array in zip(network.parameters(), policy.arrays.values(), strict=True):
        weight.data = torch.tensor(array[0], dtype=torch.float32)
    in_torch = ObservationPolicy(lambda seen: (network(seen) > 0).numpy())
    assert np.array_equal(*(evaluate(settings, each, 30).returns() for each in (in_torch, policy)))
    with pytest.raises(ValueError, match="last axis has 77 features"):
        network(seen[..., :-1])


@pytest.mark.heavy
def test_training_leaves_the_callers_generator_and_threads_alone():
    import torch

    state, threads = torch.get_rng_state(), torch.get_num_threads()
    train(Training(hour(rate=0.001, epochs=2), "per-flight", steps=3000))  # rounds with no flight
    assert torch.equal(state, torch.get_rng_state())
    assert threads == torch.get_num_threads()


@pytest.mark.heavy
def test_five_learners_find_far_sighted_advice_and_keep_it():
    settings = scenario("taxiway-v1").settings
    policy = train(Training(settings, "per-flight", "all", steps=1_000_000))
    learned, obeying = (evaluate(settings, each, 500).figures() for each in (policy, "compliant"))
    assert learned["deviation_rate"] < 0.01
    assert learned["system_cost"] < 1.01 * obeying["system_cost"]


@pytest.mark.heavy
def test_a_learner_under_allowances_gains_by_choosing_its_flights():
    settings = scenario("virtual-queue-v1").settings
    policy = train(Training(settings, "per-flight", "all", steps=1_500_000))
    left, kept = (
        evaluate(settings, {"airline_0": each, "*": "compliant"}, 1000).returns("airline_0").mean()
        for each in (policy, "compliant")
    )
    assert 1 - left / kept > 0.035


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("task", "others", "least", "most"),
    [("taxiway-alone-v1", "push-all", 0.05, 0.12), ("taxiway-v1", "compliant", -0.015, 0.015)],
)
def test_the_nash_gap_agrees_with_a_learned_reply(task, others, least, most):
    settings = scenario(task).settings.replace(airlines=others)
    reply = train(Training(settings, "per-flight", steps=600_000))
    left, kept = (
        evaluate(settings, {"airline_0": each, "*": others}, 1000).returns("airline_0").mean()
        for each in (reply, others)
    )
    assert least < 1 - left / kept < most
    assert least < nash_gap(settings, others, 500).mean < most
