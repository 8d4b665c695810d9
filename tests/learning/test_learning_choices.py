"""The menu and the features, against the plain rules, and what they must not reveal."""

import numpy as np
import oracle
import pytest
from learning_samples import everyone, hour

from agents import CHOICES, Lineup
from agents.learning import situations
from agents.learning.choices import Menu, rewards_of
from agents.learning.features import inputs_of


def ids(flights, bits):
    return frozenset(flight.id for flight, bit in zip(flights, bits, strict=False) if bit)


def epochs_of(settings, airports, count=6):
    env = settings.make_batch(airports)
    lineup = Lineup(env, "random")
    env.reset(seed=3)
    for _ in range(count):
        yield env, lineup.actions().astype(bool)
        env.step(lineup.actions())


@pytest.mark.parametrize("preset", oracle.PRESETS)
@pytest.mark.parametrize("coordinator", ["full-ccce", "cent", "none"])
def test_rewards_of_choices_match_the_plain_rules(preset, coordinator):
    settings = hour(cost_model=preset, coordinator=coordinator, sigma=0.01, slots=3, rate=1.3)
    mixed = 0
    for env, joint in epochs_of(settings.replace(initial_queues=(5, 6)), 8):
        seats = everyone(env)
        menu = Menu(seats)
        expected, realised = rewards_of(seats, menu.actions), rewards_of(seats, menu.actions, joint)
        for airport in range(8):
            turns = seats.turns(airport)
            game = turns[0].game
            facts = preset, game.flights, game.queues, game.service_rates, game.now
            played = frozenset().union(*map(ids, [t.flights for t in turns], joint[airport]))
            for seat, turn in enumerate(turns):
                own = frozenset(flight.id for flight in turn.flights)
                plan = turn.support or [({f.id for f in game.flights} - set(game.blocked), 1.0)]
                told = own if turn.recommended is None else turn.recommended
                possible = [
                    (pushed, probability) for pushed, probability in plan if pushed & own == told
                ]
                mixed += len(possible) > 1
                for choice, bits in enumerate(menu.actions[airport, seat]):
                    mine = ids(turn.flights, bits)
                    shock = seats.shocks[airport, seat] * (mine != told)
                    for found, outcomes in ((expected, possible), (realised, [(played, 1.0)])):
                        costs = [
                            oracle.costs(*facts, pushed - own | mine)[1].get(turn.agent, 0)
                            for pushed, _ in outcomes
                        ]
                        cost = np.average(
                            costs, weights=[probability for _, probability in outcomes]
                        )
                        assert found[airport, seat, choice] == pytest.approx(shock - cost)
    assert bool(mixed) == (coordinator == "full-ccce")


def test_the_choices_are_what_their_names_say():
    for env, _ in epochs_of(hour(coordinator="cent", slots=11, rate=3), 6):
        seats = everyone(env)
        menu = Menu(seats)
        distinct = menu.distinct
        for at in np.ndindex(seats.shape[:2]):
            own, told = (set(np.flatnonzero(bits[at])) for bits in (seats.occupied, seats.default))
            plain = {
                "comply": told,
                "best-other": set(np.flatnonzero(seats.deviations.action[at])),
                "push-all": own,
                "one-more": told | set(sorted(own - told)[:1]),
                "one-fewer": set(sorted(told)[:-1]),
                "all-but-one": set(sorted(own)[:-1]),
                "hold-all": set(),
            }
            offered = [set(np.flatnonzero(bits)) for bits in menu.actions[at]]
            assert offered == [plain[name] for name in CHOICES]
            assert list(distinct[at]) == [s not in offered[:i] for i, s in enumerate(offered)]


def shown(env, seat):
    seats = everyone(env)
    inputs = [part for kind in ("menu", "slots") for part in inputs_of(seats, kind)[:3]]
    arrays = [*inputs, Menu(seats).actions, situations.by_gain(seats), situations.by_advice(seats)]
    return [array[:, seat].tolist() for array in arrays]


def test_a_learner_sees_no_other_airlines_shock_or_advice():
    redrawn = 0
    for env, _ in epochs_of(hour(coordinator="full-ccce", sigma=0.01, rate=1.5), 12):
        airports = env.unwrapped.airports
        state, before = airports.state, [shown(env, seat) for seat in range(5)]
        advice, shocks = state.recommended.copy(), state.shocks.copy()
        for seat in range(5):
            state.shocks[:, np.arange(5) != seat] += 5
            # Draw another outcome of the plan that tells this airline the same.
            for airport, (masks, _) in airports.published.items():
                flights, told = airports.eligible(airport), airports.by_flight(airport, advice)
                mine = flights["airline"] == seat
                for mask in masks[(masks[:, mine] == told[mine]).all(axis=1)]:
                    if (mask != told).any():
                        state.recommended[airport, flights["airline"], flights["slot"]] = mask
                        redrawn += 1
            assert shown(env, seat) == before[seat]
            assert shown(env, (seat + 1) % 5) != before[(seat + 1) % 5]
            state.recommended[:], state.shocks[:] = advice, shocks
    assert redrawn > 10
