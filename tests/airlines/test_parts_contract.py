"""When users' parts are made and called, and which of them searches refuse."""

import array
import random
import warnings

import gymnasium
import numpy as np
import pytest

from agents import (
    Lineup,
    Lookahead,
    Settings,
    Trainer,
    Training,
    evaluate,
    gain_bounds,
    hindsight,
    make_airline,
    nash_gap,
    rollout,
)
from coordinators import Plan, coordinate
from cvq_env import env as aec_env
from cvq_lab.regression import check_plans

pytestmark = pytest.mark.filterwarnings("error")
WORLD = Settings(epochs=6, num_airlines=3, rate=1.2, airlines="compliant")
AGENT, QUICK = "airline_0", Lookahead(futures=4, depth=2)


class Counting:
    """Holds every flight in its first three epochs, as a coordinator or an airline."""

    def __init__(self):
        self.t = 0

    def advise(self, given):
        self.t += 1
        return given.occupied & (self.t > 3)

    act = advise


class ByTheClock:
    def advise(self, public):
        return public.occupied & (public.epoch >= 3)

    def act(self, seats):
        return seats.occupied & (seats.airports.epoch >= 3)


def costs_on_every_path(role, part):
    settings = WORLD.replace(**{role: part})
    env, batch, airlines = settings.make_env(), settings.make_batch(3), settings.lineup()
    costs = [rollout(env, airlines, 0).system_cost for _ in range(3)]
    costs += [evaluate(batch, airlines).system_costs.sum() for _ in range(2)]
    lineup, _ = Lineup(batch, airlines), batch.reset(seed=0)
    costs += [batch.step(lineup.act())[4]["system_cost"].sum() for _ in range(3 * WORLD.epochs)]
    turns = settings.advise(aec_env(**settings.env_arguments()))
    lineup = Lineup(turns, airlines)
    for _ in range(2):
        turns.reset(seed=0)
        for _ in range(WORLD.epochs):
            for action in lineup.act().values():
                turns.step(action)
            costs.append(turns.unwrapped.last_epoch.system_cost)
    rounds = Trainer(Training(settings, "trust", steps=2100)).rounds()
    return costs + [next(rounds)["system_cost"] for _ in range(2)]


@pytest.mark.parametrize("role", ["coordinator", "airlines"])
@pytest.mark.parametrize("part", [Counting, f"{__name__}:Counting"])
def test_a_batched_class_is_made_anew_each_episode(role, part):
    assert costs_on_every_path(role, part) == costs_on_every_path(role, ByTheClock())


def test_a_batched_class_is_made_anew_among_a_trainers_others():
    def costs(others):
        envs = gymnasium.make_vec("cvq/hour-v0", 2, others=others, relative=True)
        envs.reset(seed=0)
        return [envs.step(np.zeros((2, 8)))[1].tolist() for _ in range(40)]

    assert costs(Counting) == costs(ByTheClock())


@pytest.mark.parametrize("role", ["coordinator", "airlines"])
@pytest.mark.parametrize("mark", [{"memoryless": True}, {"reset": lambda self: None}])
def test_a_class_with_reset_or_no_memory_is_made_once(role, mark):
    made = []
    part = type("Part", (ByTheClock,), mark | {"__init__": lambda self: made.append(self)})
    batch = WORLD.replace(**{role: part}).make_batch(2)
    lineup, _ = Lineup(batch, part if role == "airlines" else "compliant"), batch.reset(seed=0)
    for _ in range(3 * WORLD.epochs):
        batch.step(lineup.act())
    assert len(made) == 1


def test_make_airline_gives_an_object_of_a_batched_class():
    assert isinstance(make_airline(f"{__name__}:Counting"), Counting)


def pushable(game):
    return [flight.id for flight in game.flights if flight.id not in game.blocked]


class Hidden:
    """Counts its episode's calls in a library's object, as a tensor would."""

    def __init__(self):
        self.count = array.array("i", [0])

    def reset(self):
        self.count[0] = 0

    def is_past(self, calls):
        self.count[0] += 1
        return self.count[0] > calls


class HiddenByGame(Hidden):
    def __call__(self, game):
        return pushable(game) * self.is_past(3)


class HiddenBatched(Hidden):
    def advise(self, public):
        return public.occupied & self.is_past(3)

    act = advise


class HiddenByAirport:
    def advise(self, public):
        self.grudges = public.last_deviated + (self.grudges if public.epoch else 0)
        return public.occupied & (self.grudges == 0)[..., None]


class Drawing:
    memoryless = True

    def advise(self, public):
        return np.random.default_rng().random(public.shape) < 0.7


SEARCHES = {
    "nash_gap": lambda settings: nash_gap(settings, "compliant", 3, lookahead=QUICK),
    "lookahead": lambda settings: rollout(settings.make_env(), QUICK, 0).system_cost,
    "hindsight": lambda settings: hindsight(settings.make_env(), AGENT, budget=50).best_return,
    "gain_bounds": lambda s: gain_bounds(s, episodes=2, lookahead=QUICK, budget=50).lookahead.gain,
}
every_search = pytest.mark.parametrize("search", SEARCHES.values(), ids=list(SEARCHES))


@every_search
@pytest.mark.parametrize(
    "coordinator",
    [
        *(HiddenByGame, HiddenByGame(), HiddenBatched, HiddenBatched(), HiddenByAirport),
        *(Counting, Drawing, lambda game: [f for f in pushable(game) if random.random() < 0.7]),
    ],
)
def test_searches_refuse_a_coordinator_that_hides_memory_or_draws(search, coordinator):
    with pytest.raises(ValueError, match=r"cannot be searched.*public\.memory.*mixed Plan"):
        search(WORLD.under(coordinator))


def test_a_coordinator_that_starts_to_draw_after_its_first_check_is_refused():
    exploring = []
    env = WORLD.under(lambda g: [f for f in pushable(g) if not exploring or random.random() < 0.5])
    env = env.make_env()
    rollout(env, QUICK, 0)
    exploring.append(True)
    with pytest.raises(ValueError, match="cannot be searched"):
        [rollout(env, QUICK, seed) for seed in range(9)]


class Grudge:
    memory_size = 3

    def __init__(self):
        self.log = []

    def advise(self, public):
        self.log.append(public.epoch)
        public.memory += public.last_deviated
        return public.lateness >= 4 * public.memory[..., None]


def coin_toss(game):
    return Plan.of(game, [(pushable(game), 0.5), (pushable(game)[:1], 0.5)], equilibrium=True)


@every_search
@pytest.mark.parametrize("coordinator", [Grudge, coin_toss])
def test_public_memory_a_log_and_a_mixed_plan_are_searched_repeatably(search, coordinator):
    assert search(WORLD.under(coordinator)) == search(WORLD.under(coordinator))


def test_a_search_enforces_a_users_advice_as_the_environment_does():
    env = coordinate(WORLD.under("none").make_env(), ByTheClock, enforce=True)
    found = hindsight(env, AGENT, "push-all", budget=200)
    assert rollout(env, {AGENT: found, "*": "push-all"}, 0).returns[AGENT] == found.best_return


def test_an_airline_whose_futures_would_change_its_memory_gets_the_weaker_gap():
    gaps = []
    for airline in (HiddenBatched, Counting):
        with pytest.warns(UserWarning, match=r"weaker bound.*seats\.memory"):
            gaps.append(nash_gap(WORLD, airline, 3, lookahead=QUICK))
    assert gaps[0] == gaps[1]


@pytest.mark.parametrize("how", ["hides memory", "draws", "draws in a batch"])
def test_the_gap_warns_of_airlines_that_do_not_replay(how):
    class Coins(Drawing):
        act = Drawing.advise

    hidden = Hidden()
    airline = {
        "hides memory": lambda turn: turn.view.occupied * hidden.is_past(100),
        "draws": lambda turn: turn.view.occupied * (random.random() < 0.5),
        "draws in a batch": Coins,
    }[how]
    with pytest.warns(UserWarning, match=r"in another order.*turn\.rng"):
        nash_gap(WORLD, airline, 2, lookahead=QUICK)


def test_a_class_that_counts_and_draws_from_its_turn_has_the_gap_of_its_memoryless_twin():
    def twin(turn, epoch=None):
        epoch = turn.game.now // 4 if epoch is None else epoch
        return turn.view.occupied * (epoch % 2 or turn.rng.random() < 0.5)

    class Airline:
        t = -1

        def __call__(self, turn):
            self.t += 1
            return twin(turn, self.t)

    found, right = (
        nash_gap(WORLD, {AGENT: each, "*": "compliant"}, 3, agent=AGENT, lookahead=QUICK)
        for each in (Airline, twin)
    )
    assert found == right


def test_a_search_warns_of_a_cost_function_that_draws():
    def costs(game, pushed):
        return random.random(), dict.fromkeys(game.airlines, 1.0)

    with pytest.warns(UserWarning, match="two costs for the same pushes"):
        SEARCHES["nash_gap"](WORLD.replace(cost_model=costs, coordinator="none"))


def test_an_object_that_has_advise_and_can_be_called_is_asked_in_the_way_that_fits():
    class Network(ByTheClock):
        def __call__(self, *args, **kwargs):
            raise NotImplementedError

    class WithHelper:
        def advise(self, g):
            return pushable(g) * (g.now >= 12)

        def __call__(self, g):
            return self.advise(g)

    parts = Network, Network(), WithHelper, WithHelper(), ByTheClock
    assert len({rollout(WORLD.under(p).make_env(), seed=0).system_cost for p in parts}) == 1
    with pytest.raises(ValueError, match="must be a function of a Game"):
        check_plans(Network())


@pytest.mark.heavy
def test_a_torch_module_advises_and_its_hidden_state_is_refused():
    import torch

    class Network(torch.nn.Module):
        def __init__(self, step=0):
            super().__init__()
            self.step, self.count = step, torch.zeros(1)

        def advise(self, public):
            self.count += self.step
            return torch.as_tensor(public.occupied) & (self.count % 2 + public.epoch >= 3)

    search = SEARCHES["nash_gap"]
    assert search(WORLD.under(Network)) == search(WORLD.under(ByTheClock))
    with pytest.raises(ValueError, match="cannot be searched"):
        search(WORLD.under(Network(1)))


@pytest.mark.parametrize("role", ["coordinator", "airlines"])
@pytest.mark.parametrize("method", ["advise", "__call__"])
@pytest.mark.parametrize("memoryless", [False, True])
@pytest.mark.parametrize("hook", ["reset", "observe"])
def test_a_reset_or_observe_with_other_arguments_gets_a_warning(role, method, memoryless, hook):
    members = {hook: lambda self, first, second: 1 / 0, "memoryless": memoryless}
    if method == "__call__":
        part = type("Part", (), members | {method: lambda self, given: ()})
    else:
        part = type("Part", (ByTheClock,), members)
    for given in (part, part()):
        with pytest.warns(UserWarning, match=f"method {hook} that is never called") as caught:
            evaluate(WORLD.replace(**{role: given}), episodes=2)
        assert len(caught) == 1


@pytest.mark.parametrize("role", ["coordinator", "airline"])
@pytest.mark.parametrize("memoryless", [False, True])
def test_swapping_warns_once_and_memoryless_ends_the_second_call(role, memoryless, tmp_path):
    calls, log = 0, tmp_path / "log"

    def part(given):
        nonlocal calls
        calls += 1
        with log.open("a") as file:
            print("decided", file=file)
        return ()

    part.memoryless, env = memoryless, WORLD.under("none").make_batch(4)
    env = coordinate(env, part) if role == "coordinator" else env
    lineup = Lineup(env, {AGENT: part} if role == "airline" else {}, partial=True)
    with warnings.catch_warnings(record=True, action="always") as caught:
        env.reset(seed=0)
        for _ in range(5 if role == "airline" else 4):
            env.step(lineup.act())
    assert (calls, len(log.read_text().splitlines())) == (20, 20 if memoryless else 40)
    assert len(caught) == (not memoryless)
    assert all("Give a class" in str(w.message) and "memoryless" in str(w.message) for w in caught)
