"""The hindsight search, against trying every sequence of actions in the real environment."""

import copy
import itertools

import numpy as np
import pytest
from scipy import stats
from search_samples import Grudge, mixed, subsidised

from agents import Lineup, hindsight, rollout
from coordinators import Trigger, coordinate, fit_outlook
from coordinators.adviser import Adviser
from cvq_env import (
    Flight,
    PoissonTraffic,
    SchedulePool,
    batch_env,
    discrete_actions,
    parallel_env,
    relative_actions,
)
from cvq_env import env as aec_env

AGENT = "airline_0"
SHORT = {"schedule": PoissonTraffic(0.6, airlines=3), "epochs": 4, "service_rates": (1, 1)}


def brute_force(env, agent, others, seed):
    def best(env, lineup):
        if not env.agents:
            return 0.0
        actions, returns = lineup.act(), []
        count, slots = len(env.unwrapped.flights_of(agent)), env.unwrapped.world.slots
        for bits in itertools.product((0, 1), repeat=count):
            then = copy.deepcopy((env, lineup))
            reward = then[0].step(actions | {agent: [*bits, *[0] * (slots - count)]})[1][agent]
            returns.append(reward + best(*then))
        return max(returns)

    env.reset(seed=seed)
    return best(env, Lineup(env, {agent: "compliant", "*": others}))


def replayed(env, agent, others, seed, actions):
    lineup = Lineup(env, {agent: "compliant", "*": others})
    env.reset(seed=seed)
    return sum(env.step(lineup.act() | {agent: action})[1][agent] for action in actions)


WORLDS = {
    "shocks above the costs": ({"sigma": 30.0}, "rr-nominal", "rational"),
    "heavy tails": ({"sigma": stats.t(2, scale=5), "cost_model": "engines-on"}, "cent", "random"),
    "mixed plans": ({"sigma": 4.0}, mixed, "rational"),
    "full-ccce": ({"sigma": 20, "cost_model": "authors-code"}, "full-ccce", "complies:0.5"),
    "no coordinator": ({"sigma": 9.0, "cost_model": "engines-on"}, None, "rational"),
    "one slot": ({"slots": 1, "sigma": 1.0}, "fcfs", "compliant"),
    "negative costs": ({"cost_model": subsidised}, "cent", "compliant"),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("world", WORLDS)
def test_it_finds_what_brute_force_finds(world, seed):
    arguments, mechanism, others = WORLDS[world]
    env = parallel_env(**SHORT | arguments)
    env = env if mechanism is None else coordinate(env, mechanism)
    found = hindsight(env, AGENT, others, seed)
    assert found.exact
    assert found.best_return == pytest.approx(brute_force(env, AGENT, others, seed))
    assert found.best_return == replayed(env, AGENT, others, seed, found.actions) == found.ceiling
    complying = rollout(env, {AGENT: "compliant", "*": others}, seed)
    assert found.complying_return == complying.returns[AGENT]


@pytest.mark.parametrize("others", ["compliant", "complies:0.8"])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_what_brute_force_finds_under_a_trigger(others, seed):
    env = coordinate(parallel_env(**SHORT, sigma=1.0), "cent", trigger=Trigger(epochs=2))
    found = hindsight(env, AGENT, others, seed)
    assert found.exact
    assert found.best_return == pytest.approx(brute_force(env, AGENT, others, seed))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("arguments", "advice", "others"),
    [
        ({"sigma": 9.0, "cost_model": "engines-on"}, {"mechanism": "ration"}, "push-all"),
        ({"sigma": 4.0}, {"mechanism": mixed}, "rational"),
        ({"sigma": 4.0}, {"mechanism": "fcfs", "trigger": Trigger(2)}, "random"),
        ({"cost_model": subsidised}, {"mechanism": "ration"}, "compliant"),
    ],
)
def test_it_finds_what_brute_force_finds_under_allowances(arguments, advice, others, seed):
    env = coordinate(parallel_env(**SHORT | arguments), **advice, enforce=True)
    found = hindsight(env, AGENT, others, seed)
    assert found.exact
    assert found.best_return == pytest.approx(brute_force(env, AGENT, others, seed))
    assert found.best_return == replayed(env, AGENT, others, seed, found.actions)


def test_it_allows_for_an_outlook_and_a_pool():
    pool = SchedulePool([SHORT["schedule"].sample(seed, epochs=4) for seed in range(3)])
    bare = parallel_env(**SHORT | {"schedule": pool, "cost_model": "engines-on", "sigma": 0.5})
    outlook = fit_outlook(bare, "rr-ccce", rounds=2, episodes=50, progress=False)
    env = coordinate(bare, outlook=outlook)
    for seed in range(3):
        expected = brute_force(env, AGENT, "rational", seed)
        assert hindsight(env, AGENT, "rational", seed).best_return == pytest.approx(expected)


def in_a_closure():
    grudge = Grudge()
    return lambda turn: grudge(turn)


GRUDGES = {}


def in_a_global(turn):
    if turn.game.now == 0:
        GRUDGES[turn.agent] = Grudge()
    return GRUDGES[turn.agent](turn)


@pytest.mark.parametrize("make", [Grudge, in_a_closure, lambda: in_a_global])
def test_states_that_differ_only_in_an_airlines_memory_stay_apart(make):
    # Pushing both early flights at once is cheapest and leaves no trace by minute 12, except in
    # B's memory of the queue. B's pushes then crowd the taxiway.
    flights = [Flight("a", "A"), Flight("b", "A"), Flight("c", "A", 12)]
    flights += [Flight(f"B{number}", "B", 12) for number in range(9)]
    env = parallel_env(flights, (1,), epochs=4)
    found = hindsight(env, "A", make(), seed=0)
    assert found.exact
    assert found.actions[0].sum() == 1
    assert found.best_return == brute_force(env, "A", Grudge(), 0)
    assert found.best_return > rollout(env, {"A": "push-all", "B": Grudge()}, 0).returns["A"]


class Resentful(Adviser):
    """Holds B's flights until some epoch has had two pushes, and from then on pushes them."""

    def __call__(self, airports):
        angry = airports.keep_memory(1, self.remember)[:, 0] > 0
        super().__call__(airports)
        airports.state.recommended[:, 1] = airports.occupied()[:, 1] & angry[:, None]

    @staticmethod
    def remember(memory, outcome):
        memory[outcome.pushed.sum(axis=1) > 1] = 1


def test_states_that_differ_only_in_the_coordinators_memory_stay_apart():
    flights = [Flight("a", "A"), Flight("b", "A"), Flight("c", "A", 12)]
    flights += [Flight(f"B{number}", "B", 12) for number in range(9)]
    env = coordinate(parallel_env(flights, (1,), epochs=4), "cent")
    env.adviser = Resentful(env.adviser.coordinator, env.unwrapped.world)
    found = hindsight(env, "A", seed=0)
    assert found.exact
    assert found.actions[0].sum() == 1
    assert found.best_return == brute_force(env, "A", "compliant", 0)
    assert found.best_return > rollout(env, {"A": "push-all", "B": "compliant"}, 0).returns["A"]


def test_past_its_budget_it_says_so_and_its_ceiling_still_holds():
    env = coordinate(parallel_env(cost_model="engines-on", sigma=0.5))
    full, short = hindsight(env, AGENT, seed=3), 0
    pushing = rollout(env, {AGENT: "push-all", "*": "compliant"}, 3).returns[AGENT]
    assert full.exact
    for budget in (0, 40, 300, 1000):
        found = hindsight(env, AGENT, seed=3, budget=budget)
        assert not found.exact
        assert found.tried <= budget + 3 * 16
        assert pushing <= found.best_return
        assert found.complying_return <= found.best_return <= full.best_return <= found.ceiling
        assert found.best_return == replayed(env, AGENT, "compliant", 3, found.actions)
        short += found.best_return < full.best_return
    assert short


def test_a_batch_and_every_wrapper_give_the_same_and_the_episode_goes_on():
    single = coordinate(parallel_env(sigma=0.1), "cent")
    found = hindsight(single, AGENT, seed=5)
    batch = coordinate(batch_env(3, sigma=0.1), "cent")
    lineup = Lineup(batch, {AGENT: (many := hindsight(batch, AGENT, seed=5)), "*": "compliant"})
    batch.reset(seed=5)
    assert (sum(batch.step(lineup.act())[1][:, 0] for _ in range(16)) == many.best_return).all()
    assert many.best_return[0] == found.best_return
    assert hindsight(coordinate(aec_env(sigma=0.1), "cent"), AGENT, seed=5).tried == found.tried
    for wrapped in (relative_actions(single), discrete_actions(single)):
        airlines = {AGENT: hindsight(wrapped, AGENT, seed=5), "*": "compliant"}
        assert rollout(wrapped, airlines, 5).returns[AGENT] == found.best_return
    single.reset(seed=1)
    before, plan = single.unwrapped.state(), single.plan
    hindsight(single, AGENT, seed=2)
    assert np.array_equal(single.unwrapped.state(), before)
    assert single.plan == plan


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agent": "UA"}, "agent must be one of"),
        ({"others": {AGENT: "random", "*": "random"}}, "the one to measure"),
        ({"others": "greedy"}, "'greedy'"),
        ({"budget": -1}, "budget"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        hindsight(parallel_env(), **{"agent": AGENT} | arguments)
