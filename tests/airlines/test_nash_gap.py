"""The Nash gap: known answers, airlines of every kind, and what its search must not know."""

import dataclasses
import itertools
import threading
import time

import numpy as np
import pytest

from agents import Lineup, Lookahead, Seats, Settings, Training, evaluate, nash_gap, scenario, train
from agents.search.nash import one_of_each_policy, search_gaps
from cvq_env import Flight
from cvq_env.airports import Airports

AGENT = "airline_0"
SHORT = Settings(minutes=16, costs={"taxiway_factor": 4}, rate=1.6, coordinator="none")
LIGHT = Lookahead(futures=4, depth=3)


def one_epoch(**changes):
    usual = {"traffic": "busy", "flights": 7, "lateness": 3.0, "cost_model": "authors-code"}
    return Settings(**usual | changes)


def test_in_one_epoch_it_is_the_best_deviation_by_brute_force():
    settings, count = one_epoch(coordinator="none"), 25
    batch = settings.make_batch(count)
    batch.reset(seed=3)
    usual = best = 0.0
    for game in map(batch.game, range(count)):
        own = [flight.id for flight in game.flights_of(AGENT)]
        assert len(own) <= 4  # so that lookahead tries every subset
        subsets = (s for size in range(len(own) + 1) for s in itertools.combinations(own, size))
        everything = {flight.id for flight in game.flights}
        costs = [game.airline_costs(everything - set(held)).get(AGENT, 0) for held in subsets]
        usual, best = usual + costs[0], best + min(costs)
    assert best < 0.9 * usual
    assert nash_gap(settings, "push-all", count, 3).mean == pytest.approx(1 - best / usual)


def test_a_pure_equilibrium_of_one_epoch_has_no_gap_and_the_central_optimum_has_one():
    assert nash_gap(one_epoch(), "compliant", 50) == (0, 0)
    assert nash_gap(one_epoch(coordinator="cent"), "compliant", 50).low > 0


def test_the_futures_are_played_by_the_policy_and_not_by_the_advice():
    # B pushes its six in the second epoch. A's flight, due then too, should wait that epoch out.
    flights = [Flight("a", "A", 4.0), *(Flight(f"b{n}", "B", 4.0, 1) for n in range(6))]
    where = {"service_rates": (100, 100), "epochs": 4, "cost_model": "engines-on"}
    settings = Settings(**where, coordinator=lambda game: ()).with_traffic(flights)
    pushing, waiting = (7 - 4) ** 2, 4 + (6 - 4) ** 2
    assert nash_gap(settings, "push-all", 2, agent="A").mean == pytest.approx(1 - waiting / pushing)


def test_for_compliant_airlines_it_is_the_gain_of_the_lookahead_airline():
    settings = Settings(minutes=20)
    ahead, complying = (
        evaluate(settings, {AGENT: each, "*": "compliant"}, 12, 5).returns(AGENT).sum()
        for each in (LIGHT, "compliant")
    )
    gap = nash_gap(settings, "compliant", 12, 5, lookahead=LIGHT)
    assert gap.mean == pytest.approx(1 - ahead / complying)
    assert gap.mean > 0.1


def test_the_search_is_blind_to_the_others_shocks():
    env = one_epoch(sigma=400.0, coordinator="cent").make_batch(60)
    env.reset(seed=0)
    airports, lineup = env.unwrapped.airports, Lineup(env, "best-response")
    altered = airports.branch(np.arange(60))
    altered.state.shocks[:, 1:] *= -1
    assert (lineup.actions(altered) != lineup.actions()).any()
    first, second = (
        LIGHT.improve(Seats(each, [0], lineup.adviser), lineup.actions(each).astype(bool), lineup)
        for each in (airports, altered)
    )
    assert np.array_equal(first, second)


class EveryOtherEpoch:
    """Pushes everything in odd epochs, which it knows only by counting."""

    count = 0

    def __call__(self, turn):
        if turn.agent == AGENT:  # the first to be asked
            self.count = self.count + 1 if turn.game.now else 1
        return [flight.id for flight in turn.flights if self.count % 2 == 0]


class ByTheClock:
    memoryless = True

    def act(self, seats):
        return seats.occupied * (seats.airports.epoch % 2)


@pytest.mark.filterwarnings("error", "ignore:.* swapped for each airport")
@pytest.mark.parametrize("airline", [EveryOtherEpoch, EveryOtherEpoch()], ids=["class", "object"])
def test_an_airline_that_remembers_has_the_gap_of_its_memoryless_twin(airline):
    found, twin = (nash_gap(SHORT, each, 3, lookahead=LIGHT) for each in (airline, ByTheClock()))
    assert tuple(found) == pytest.approx(tuple(twin))
    assert twin.mean > 0


def test_an_airline_that_cannot_be_copied_gets_a_weaker_bound_and_a_warning():
    class Locked(EveryOtherEpoch):
        def __init__(self):
            self.lock = threading.Lock()

    with pytest.warns(UserWarning, match="weaker bound.*memoryless"):
        assert np.isfinite(nash_gap(SHORT, Locked, 3, lookahead=LIGHT).mean)


def test_a_search_that_runs_out_of_time_says_so():
    with pytest.warns(UserWarning, match="rests on 2 of 50 episodes"):
        nash_gap(SHORT, "push-all", 50, seconds=1e-9)
    assert nash_gap(SHORT, "push-all", 9, seconds=1e9) == nash_gap(SHORT, "push-all", 9)


def test_in_a_task_with_one_learner_the_others_keep_complying():
    task = dataclasses.replace(scenario("taxiway-myopic-v1"), episodes=5)
    among = {AGENT: "push-all", "*": "compliant"}
    assert task.nash_gap("push-all") == nash_gap(task.settings, among, 5, agent=AGENT)


@pytest.mark.parametrize(
    "bad", [{"settings": "hour"}, {"episodes": 0}, {"agent": "UA"}, {"lookahead": 3}, {"seed": -1}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        nash_gap(**{"settings": SHORT, "airline": "push-all"} | bad)


def test_among_different_policies_the_largest_gap_is_given():
    lineup = {"airline_3": "random", "*": "compliant"}
    gaps = [
        nash_gap(SHORT, lineup, 20, agent=each, lookahead=LIGHT) for each in (AGENT, "airline_3")
    ]
    assert nash_gap(SHORT, lineup, 20, lookahead=LIGHT) == gaps[1]
    assert gaps[1].mean > gaps[0].mean


def test_each_owner_of_a_policy_is_tried_and_a_shared_policy_once():
    env = SHORT.make_batch(1)
    own = train(Training(SHORT, "trust", "airline_1,airline_2", shared=False, steps=1))
    own.arrays["table"][1] = 1 / 3  # So brief a training leaves the owners alike.
    tried = one_of_each_policy(
        Lineup(env, dict.fromkeys(own.owners, own) | {"*": "fcfs"}), env.world
    )
    assert tried == [AGENT, "airline_1", "airline_2"]
    assert one_of_each_policy(Lineup(env, own.of("airline_1")), env.world) == [AGENT]


def test_the_agents_of_a_class_that_observes_play_one_policy():
    class Watching(EveryOtherEpoch):
        def observe(self, epoch):
            pass

    env = SHORT.make_batch(1)
    assert one_of_each_policy(Lineup(env, Watching), env.world) == [AGENT]


def test_a_limit_counts_work_and_not_the_clock(monkeypatch):
    def limited():
        with pytest.warns(UserWarning, match="rests on"):
            return search_gaps(SHORT, "push-all", 500, 0, seconds=0.3)[0]

    first = limited()
    clock = itertools.count(step=1000)
    for name in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, name, lambda: float(next(clock)))
    assert np.array_equal(limited().left, first.left)
    assert 2 < len(first.left) < 500
    assert first.estimate == nash_gap(SHORT, "push-all", len(first.left))


def test_only_the_episodes_in_play_are_held(monkeypatch):
    sizes, reset = [], Airports.reset
    monkeypatch.setattr(
        Airports, "reset", lambda self, *a: (sizes.append(self.size), reset(self, *a))
    )
    kept = search_gaps(one_epoch(), "compliant", 600, 0, lookahead=LIGHT)[0].kept
    assert max(sizes) == 256
    assert kept == pytest.approx(evaluate(one_epoch(), "compliant", 600).returns(AGENT))


def test_a_file_that_several_agents_name_is_one_policy():
    env = scenario("taxiway-v1").settings.make_batch(1)
    named = dict.fromkeys(env.world.airlines, "reference:taxiway-v1")
    assert one_of_each_policy(Lineup(env, named), env.world) == [AGENT]
