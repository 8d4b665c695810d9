"""Users' airlines and coordinators that remember, against a plain loop for each airport."""

import copy
import functools
import itertools
import random
from collections import Counter

import gymnasium
import numpy as np
import pytest

from agents import Lineup, Lookahead, Settings, Trainer, Training, evaluate, hindsight, rollout
from agents.trainers.scoring import ObservationPolicy
from coordinators import coordinate
from cvq_env import batch_env, parallel_env
from cvq_env.envs.batch import BatchWrapper

pytestmark = pytest.mark.filterwarnings("error", "ignore:.* swapped for each airport")
WORLD = Settings(costs={"taxiway_factor": 4}, sigma=0.5, epochs=8, num_airlines=3, rate=1.2)
AGENT, AIRPORTS = "airline_0", 4
waits, starts = Counter(), 0


def impatient(turn, waited):
    """Pushes everything each third time that it is told to hold a flight."""
    if turn.game.now == 0:
        waited[turn.agent] = 0
    waited[turn.agent] += len(turn.recommended) < len(turn.flights)
    return {f.id for f in turn.flights} if waited[turn.agent] % 3 == 2 else turn.recommended


def in_a_global(turn):
    return impatient(turn, waits)


def in_a_closure():
    waited = {}

    def airline(turn):
        nonlocal waited
        waited = dict(waited)
        return impatient(turn, waited)

    return airline


class Impatient:
    def __init__(self):
        self.waited = Counter()

    def __call__(self, turn):
        return impatient(turn, self.waited)


class OnItsClass:
    waited = None

    def __call__(self, turn):
        OnItsClass.waited = dict(OnItsClass.waited or {})
        return impatient(turn, OnItsClass.waited)


class Observing:
    def reset(self):
        self.waited = Counter()

    def observe(self, epoch):
        (agent,) = epoch.rewards
        self.waited[agent] += len(epoch.recommended) < len(epoch.game.flights_of(agent))

    def __call__(self, turn):
        return impatient(turn, self.waited.copy())


class InArrays:
    def act(self, seats):
        held = seats.default.sum(axis=-1) < seats.occupied.sum(axis=-1)
        seats.memory["waited"] = waited = seats.memory.get("waited", 0) + held
        return np.where(waited[..., None] % 3 == 2, seats.occupied, seats.default)


def recurrent(seen, waited):
    view = WORLD.make_env().unwrapped.unpack(seen)
    held = view.recommendation.sum(axis=-1) < view.occupied.sum(axis=-1)
    waited = held + (0 if waited is None else waited)
    return np.where(waited[:, None] % 3 == 2, view.occupied, view.recommendation), waited


class Wrapped(BatchWrapper):
    """Under a user's wrapper, `evaluate` must play the airports in lockstep."""


FORMS = {
    "global": lambda: in_a_global,
    "by name": lambda: f"{__name__}:in_a_global",
    "closure": in_a_closure,
    "partial": lambda: functools.partial(impatient, waited={}),
    "object": Impatient,
    "method": lambda: Impatient().__call__,
    "class attribute": OnItsClass,
    "class": lambda: Impatient,
    "observing object": Observing,
    "observing class": lambda: Observing,
    "arrays": lambda: InArrays,
    "recurrent": lambda: ObservationPolicy(recurrent, recurrent=True),
}
every_form = pytest.mark.parametrize("form", FORMS)


def played(env, choose, episodes=2):
    """Each episode's system cost, [episode, airport]."""
    env.reset(seed=3)
    costs = [env.step(choose())[4]["system_cost"] for _ in range(episodes * WORLD.epochs)]
    return np.reshape(costs, (episodes, WORLD.epochs, -1)).sum(axis=1)


@functools.cache
def expected():
    """The airline written plainly, with its counts in the loop."""
    env, waited = WORLD.make_batch(AIRPORTS), np.zeros((AIRPORTS, 3, 1), int)

    def choose():
        view = env.unpack(env.airports.observe())
        waited[:] *= env.airports.epoch > 0
        waited[..., 0] += view.recommendation.sum(axis=-1) < view.occupied.sum(axis=-1)
        return np.where(waited % 3 == 2, view.occupied, view.recommendation)

    costs = played(env, choose)
    assert (costs != played(env, Lineup(env, "compliant").act)).any(axis=1).all()
    return costs


@every_form
def test_an_airline_remembers_each_airport_apart(form):
    airline, env = FORMS[form](), WORLD.make_batch(AIRPORTS)
    assert rollout(WORLD.make_env(), airline, 3).system_cost == pytest.approx(expected()[0, 0])
    assert evaluate(WORLD, airline, AIRPORTS, 3).system_costs == pytest.approx(expected()[0])
    assert evaluate(Wrapped(env), airline, seed=3).system_costs == pytest.approx(expected()[0])
    by_agent = dict.fromkeys(env.possible_agents, airline)
    assert played(env, Lineup(env, by_agent).act) == pytest.approx(expected())


@every_form
def test_a_lineup_branches_with_its_memory(form):
    env = WORLD.make_batch(AIRPORTS)
    lineup, rows = Lineup(env, FORMS[form]()), np.array([2, 0, 2, 3])
    env.reset(seed=3)
    costs = sum(env.step(lineup.act())[4]["system_cost"] for _ in range(4))
    airports, branched, later = env.airports.branch(rows), lineup.branch(rows), costs[rows]
    airports.adviser = copy.copy(env.adviser)
    for _ in range(4):
        later += airports.step(branched.actions(airports).astype(bool))[0].system_cost
    costs += sum(env.step(lineup.act())[4]["system_cost"] for _ in range(4))
    assert costs == pytest.approx(expected()[0])
    assert later == pytest.approx(expected()[0, rows])


def test_memory_that_cannot_branch_is_refused():
    class Counting:
        count = 0

        def act(self, seats):
            self.count += 1
            return seats.default

    env, rows = WORLD.make_batch(2), np.zeros(3, int)
    env.reset(seed=0)
    opaque = ObservationPolicy(lambda seen, _: (np.zeros(len(seen), int), ()), recurrent=True)
    for airline in (Counting(), opaque):
        lineup = Lineup(env, airline)
        lineup.act()
        with pytest.raises(ValueError, match=r"seats\.memory"):
            lineup.branch(rows).actions(env.airports.branch(rows))


@pytest.mark.parametrize("form", ["global", "class", "observing object"])
def test_background_airlines_remember_in_training_and_in_a_vector(form):
    def curve(others):
        trainer = Trainer(Training(WORLD.replace(airlines=others, epochs=32), "trust", steps=1))
        return next(trainer.rounds())["system_cost"]

    def vector(others):
        envs = gymnasium.make_vec("cvq/hour-v0", 3, others=others, relative=True)
        envs.reset(seed=0)
        return sum(envs.step(np.zeros((3, 8)))[4]["system_cost"] for _ in range(24))

    assert vector(FORMS[form]()) == pytest.approx(vector(InArrays))
    if form == "global":
        assert curve(in_a_global) == curve(InArrays) != curve("compliant")


class Grudging:
    """Advises two pushes, and puts last the airlines that have deviated most."""

    def reset(self):
        self.grudges = Counter()

    def observe(self, epoch):
        self.grudges.update(epoch.deviated)

    def __call__(self, game):
        free = [flight for flight in game.flights if flight.id not in game.blocked]
        return [f.id for f in sorted(free, key=lambda f: self.grudges[f.airline])[:2]]


class GrudgingArrays:
    memory_size = 3

    def advise(self, public):
        public.memory += public.last_deviated
        advice = np.zeros(public.shape, bool)
        for airport, grudges in enumerate(public.memory):
            plain, game = Grudging(), public.game(airport)
            plain.grudges = dict(zip(public.airlines, grudges, strict=True))
            for airline, name in enumerate(public.airlines):
                ids = [flight.id in plain(game) for flight in game.flights_of(name)]
                advice[airport, airline, : len(ids)] = ids
        return advice


def taking_turns(game):
    global starts
    starts = len(game.flights) + (starts if game.now else 0)
    return [f.id for f in game.flights if f.id not in game.blocked][: 1 + starts % 4]


@pytest.mark.parametrize("coordinator", [Grudging, Grudging(), taking_turns])
def test_a_coordinator_remembers_each_airport_apart(coordinator):
    class TakingTurns:
        seen = 0

        def __call__(self, game):
            self.seen += len(game.flights)
            return [f.id for f in game.flights if f.id not in game.blocked][: 1 + self.seen % 4]

    settings = WORLD.replace(coordinator=coordinator, airlines="complies:0.7")
    plain = settings.under(TakingTurns if coordinator is taking_turns else GrudgingArrays)
    right, env = plain.make_batch(AIRPORTS), settings.make_batch(AIRPORTS)
    costs = played(right, Lineup(right, "complies:0.7").act)
    assert rollout(settings.make_env(), "complies:0.7", 3).system_cost == pytest.approx(costs[0, 0])
    assert played(env, Lineup(env, "complies:0.7").act) == pytest.approx(costs)
    figures = evaluate(settings, episodes=AIRPORTS, seed=3).figures()
    assert figures["system_cost"] == pytest.approx(costs[0].mean())
    assert figures == pytest.approx(evaluate(right, "complies:0.7", seed=3).figures(), nan_ok=True)


def test_evaluate_is_right_wherever_the_memory_is():
    def airline(turn):
        return turn.recommended if next(hidden) % 5 else set()

    hidden, env = itertools.count(), WORLD.make_env()
    first = rollout(env, airline, 3).system_cost
    hidden = itertools.count()
    assert evaluate(WORLD, airline, AIRPORTS, 3).system_costs[0] == pytest.approx(first)


def test_recording_parts_keep_their_logs():
    turns, games = {"all": []}, []

    def airline(turn):
        turns["all"].append(turn.game.now)
        return turn.recommended

    def coordinator(game):
        games.append(game.now)
        return ()

    env = coordinate(batch_env(3, epochs=4), coordinator)
    lineup = Lineup(env, {AGENT: airline, "*": "push-all"})
    env.reset(seed=0)
    for _ in range(2):
        env.step(lineup.act())
    assert (turns["all"], games) == ([0, 0, 0, 4, 4, 4], [0, 0, 0, 4, 4, 4, 8, 8, 8])
    turns["all"].clear()
    env.step(lineup.act())
    assert turns["all"] == [8, 8, 8]
    evaluate(env, {AGENT: airline, "*": "push-all"})
    assert turns["all"][3:] == [0, 4, 8, 12] * 3
    assert hindsight(coordinate(parallel_env(epochs=3), coordinator), AGENT, "push-all").exact


def test_what_the_owner_changes_holds_at_every_airport():
    log, pushing = [], [False]

    def airline(turn):
        log.append(turn)
        return turn.view.occupied * pushing[0]

    env = batch_env(3)
    lineup = Lineup(env, airline)
    env.reset(seed=0)
    assert not any(env.step(lineup.act())[4]["pushed"].any() for _ in range(3))
    pushing[0] = True
    assert (lineup.actions() == env.airports.occupied()).all()


def test_a_memory_that_cannot_be_kept_apart_gets_a_warning():
    env, large = WORLD.make_batch(AIRPORTS), [0] * 30_000
    with pytest.warns(UserWarning, match="in mid-episode.*Give a class"):
        played(env, lambda: Lineup(env, in_a_global).act(), 1)
    with pytest.warns(UserWarning, match="too large.*Give a class"):
        Lineup(env, lambda turn: large.append(0) or ()).act()
    env.reset(seed=0)
    turns = iter(range(10**6))
    with pytest.warns(UserWarning, match="an iterator.*Give a class"):
        Lineup(env, lambda turn: turn.view.occupied * (next(turns) % 2)).act()


def test_reset_and_observe_come_in_order_and_keep_secrets():
    class Watching:
        def __init__(self):
            self.seen = []

        def reset(self):
            self.seen.append("reset")

        def observe(self, epoch):
            self.seen.append(epoch)

        def __call__(self, given):
            return ()

    airline, coordinator = Watching(), Watching()
    env = coordinate(parallel_env(sigma=1.0, epochs=6), coordinator)
    epochs = rollout(env, {AGENT: airline, "*": "random"}, 0).epochs
    assert airline.seen[0] == coordinator.seen[0] == "reset"
    for true, seen in zip(epochs, coordinator.seen[1:], strict=True):
        assert vars(seen) == vars(true) | {"shocks": {}, "rewards": {}}
    airline.seen.clear()
    epochs = rollout(WORLD.make_env(), {AGENT: airline, "*": "random"}, 0).epochs
    assert any(epoch.deviated - {AGENT} for epoch in epochs)
    for true, seen in zip(epochs, airline.seen[1:], strict=True):
        own = {name: {AGENT: vars(true)[name][AGENT]} for name in ("shocks", "costs", "rewards")}
        own["recommended"] = true.recommended & {f.id for f in true.game.flights_of(AGENT)}
        assert vars(seen) == vars(true) | own | {"deviated": true.deviated & {AGENT}}


def test_hindsight_among_airlines_that_remember():
    env = WORLD.replace(epochs=4).make_env()
    forms = ("global", "class", "observing class", "observing object", "arrays")
    found = [hindsight(env, AGENT, FORMS[form](), seed=3) for form in forms]
    replay = rollout(env, {AGENT: found[0], "*": Impatient}, 3).returns[AGENT]
    assert all(each.exact and each.best_return == pytest.approx(replay) for each in found)


def test_hindsight_refuses_airlines_that_draw_from_a_global_generator():
    def airline(turn):
        return {flight.id for flight in turn.flights if random.random() < 0.5}

    random.seed(0)
    with pytest.raises(ValueError, match="different returns"):
        hindsight(WORLD.make_env(), AGENT, airline, budget=50)


@pytest.mark.parametrize("coordinator", [Grudging, taking_turns])
def test_searches_refuse_a_coordinator_whose_memory_they_cannot_branch(coordinator):
    env = WORLD.under(coordinator).make_env()
    with pytest.raises(ValueError, match=r"public\.memory"):
        hindsight(env, AGENT)
    with pytest.raises(ValueError, match=r"public\.memory"):
        rollout(env, Lookahead(futures=4), 0)
