"""Each check passes on the project's environments, and fails on those broken to test it."""

import itertools
import warnings

import numpy as np
import pytest
from pettingzoo.utils import BaseParallelWrapper
from scipy import stats

import cvq_env
from coordinators import MECHANISMS, coordinate
from cvq_env import BusyEpoch, Flight, PoissonTraffic, SchedulePool, parallel_env
from cvq_env.discrete import discrete_actions
from cvq_lab.regression import (
    CheckFailed,
    check_conformance,
    check_determinism,
    check_env,
    check_flights,
    check_privacy,
    check_rewards,
)

# Two slots overflow in this traffic.
WORLD = {"schedule": PoissonTraffic(1.5, airlines=3), "epochs": 5, "slots": 2, "sigma": 0.1}
DAYS = [
    [Flight("a", "UA", -3), Flight("b", "DL", 2, 1), Flight("c", "UA", 90)],
    [Flight("d", "B6", 0, 0, "heavy")],
]


def advised(**changes):
    return coordinate(parallel_env(**WORLD | changes), "rr-ccce")


def pushes_cost(game, pushed):
    return float(len(pushed)), dict.fromkeys(game.airlines, 2.0 * len(pushed))


@pytest.mark.parametrize("cost_model", ["paper", "authors-code"])
@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_every_mechanism_passes(mechanism, cost_model):
    env = coordinate(parallel_env(**WORLD, cost_model=cost_model), mechanism)
    with warnings.catch_warnings(action="error"):
        check_env(env, seeds=[0])


@pytest.mark.parametrize(
    "env",
    [
        lambda: parallel_env(**WORLD),
        lambda: coordinate(cvq_env.env(**WORLD), "rr-ccce"),
        lambda: advised(schedule=SchedulePool(DAYS)),
        lambda: advised(schedule=BusyEpoch(airlines=2), epochs=1, sigma=stats.t(3)),
        lambda: advised(service_rates=(0.7, 1.25, 3), initial_queues=(1.5, 0, 9), sigma=0),
        lambda: advised(cost_model=pushes_cost, epochs=2),
    ],
    ids=["bare", "aec", "pool", "busy", "runways", "own costs"],
)
def test_other_worlds_pass_with_no_warning_or_output(env, capsys):
    with warnings.catch_warnings(action="error"):
        check_env(env, seeds=[0, 1])
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("mask", ["info", "observation"])
def test_a_wrapper_with_its_own_spaces_passes(mask):
    check_env(discrete_actions(advised(), mask), seeds=[0])


class Broken(BaseParallelWrapper):
    """Lets `fault(results, simulator)` edit what each step returns."""

    def __init__(self, fault):
        super().__init__(advised())
        self.fault = fault

    def step(self, actions):
        names = "observations", "rewards", "terminations", "truncations", "infos"
        results = dict(zip(names, self.env.step(actions), strict=True))
        self.fault(results, self.unwrapped)
        return tuple(results.values())


def widens_observations(results, base):
    results["observations"] = {a: each.astype(float) for a, each in results["observations"].items()}


def reuses_a_buffer(results, base):
    buffer = vars(base).setdefault("buffer", results["observations"]["airline_0"])
    buffer[:] = results["observations"]["airline_0"]
    results["observations"]["airline_0"] = buffer


def forgets_an_airline_at_the_end(results, base):
    if not base.agents:
        del results["rewards"]["airline_2"]


def terminates(results, base):
    results["terminations"] = results["truncations"]


def never_truncates(results, base):
    results["truncations"] = results["terminations"]


def never_ends(results, base):
    base.agents = base.possible_agents
    never_truncates(results, base)


def gives_nan(results, base):
    results["rewards"]["airline_1"] = np.nan


def adds_noise(results, base):
    results["rewards"]["airline_1"] += 1e-12 * np.random.default_rng().normal()


def remembers_past_episodes(results, base):
    results["infos"]["airline_0"]["steps"] = next(vars(base).setdefault("steps", itertools.count()))


def drops_a_flight(results, base):
    base.airports.state.counts[0] = max(0, base.airports.state.counts[0] - 1)


def releases_a_flight_again(results, base):
    state = base.airports.state
    if state.counts[0] and 0 not in base.airports.eligible(0)["row"]:
        state.eligible[0, 0]["row"] = 0


def empties_the_queues(results, base):
    base.airports.state.queues[:] = 0


def hides_overflow(results, base):
    for observation in results["observations"].values():
        observation[base.airports.layout.blocks["overflow"]] = 0


def scales_rewards(results, base):
    results["rewards"] = {agent: 1.001 * reward for agent, reward in results["rewards"].items()}


def never_pays_the_shock(results, base):
    results["rewards"] = {agent: -cost for agent, cost in base.last_epoch.costs.items()}


def always_pays_the_shock(results, base):
    epoch = base.last_epoch
    results["rewards"] = {agent: epoch.shocks[agent] - cost for agent, cost in epoch.costs.items()}


def misreports_cost(results, base):
    results["infos"]["airline_0"]["cost"] += 1


def shows_a_shock(results, base):
    block, seen = base.airports.layout.blocks["shock"], results["observations"]
    seen["airline_0"][block] = seen["airline_2"][block]


def shows_advice(results, base):
    block, seen = base.airports.layout.blocks["recommendation"], results["observations"]
    seen["airline_0"][block] = seen["airline_1"][block]


def tells_a_shocks_sign(results, base):
    results["infos"]["airline_1"]["tempted"] = base.airports.state.shocks[0, 0] > 0


def tells_a_shocks_size(results, base):
    results["infos"]["airline_1"]["size"] = abs(base.airports.state.shocks[0, 0])


def tells_who_deviated(results, base):
    results["infos"]["airline_0"]["deviators"] = base.last_epoch.deviated


def hands_out_the_epoch(results, base):
    results["infos"]["airline_2"]["epoch"] = base.last_epoch


def shares_rewards(results, base):
    results["rewards"] = dict.fromkeys(results["rewards"], sum(results["rewards"].values()))


@pytest.mark.parametrize(
    ("check", "fault", "message"),
    [
        (check_conformance, widens_observations, "outside its space"),
        (check_conformance, reuses_a_buffer, "changed the observations"),
        (check_conformance, forgets_an_airline_at_the_end, "the keys of rewards"),
        (check_conformance, terminates, "was terminated"),
        (check_conformance, never_truncates, "truncations are"),
        (check_conformance, never_ends, "goes on after its 5 epochs"),
        (check_conformance, gives_nan, "must be finite"),
        (check_determinism, adds_noise, "two environments differ .* airline_1, field reward"),
        (check_determinism, remembers_past_episodes, "a new and a used environment differ"),
        (check_flights, drops_a_flight, "is lost"),
        (check_flights, releases_a_flight_again, "F0 is eligible, but"),
        (check_flights, empties_the_queues, "has a queue of 0"),
        (check_flights, hides_overflow, "but observes 2"),
        (check_rewards, scales_rewards, "has a reward of"),
        (check_rewards, never_pays_the_shock, "it deviated with a shock"),
        (check_rewards, always_pays_the_shock, "it did not deviate"),
        (check_rewards, gives_nan, "airline_1 has a reward of nan"),
        (check_rewards, misreports_cost, "the info of airline_0 gives cost"),
        (check_privacy, shows_a_shock, "shock of airline_2 leaks.*airline_0, field observation"),
        (check_privacy, shows_advice, "advice of airline_1 leaks.*airline_0, field observation"),
        (check_privacy, tells_a_shocks_sign, "shock of airline_0 leaks.*info.tempted"),
        (check_privacy, tells_a_shocks_size, "shock of airline_0 leaks.*info.size"),
        (check_privacy, tells_who_deviated, "advice of airline_1 leaks.*info.deviators"),
        (check_privacy, hands_out_the_epoch, "shock of airline_0 leaks.*info.epoch"),
        (check_privacy, shares_rewards, "shock of airline_0 leaks.*field reward"),
        (check_privacy, adds_noise, "cannot be told from noise"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_broken_step_fails_its_check(check, fault, message):
    with pytest.raises(CheckFailed, match=message):
        check(lambda: Broken(fault))


@pytest.mark.parametrize(
    "fault", [terminates, remembers_past_episodes, hides_overflow, scales_rewards, shows_a_shock]
)
def test_check_env_runs_every_check(fault):
    with pytest.raises(CheckFailed):
        check_env(Broken(fault), seeds=[0])


class LosesSeedZero(BaseParallelWrapper):
    def reset(self, seed=None, options=None):
        return self.env.reset(seed or None, options)


class ReseedsFromEntropy(BaseParallelWrapper):
    def reset(self, seed=None, options=None):
        return self.env.reset(np.random.default_rng().integers(2**60) if seed is None else seed)


class RebuildsSpaces(BaseParallelWrapper):
    def observation_space(self, agent):
        return self.unwrapped.airports.layout.space()


class LeaksAtReset(BaseParallelWrapper):
    def reset(self, seed=None, options=None):
        observations, infos = self.env.reset(seed, options)
        infos["airline_0"]["state"] = self.state()
        return observations, infos


@pytest.mark.parametrize(
    ("check", "wrapper", "message"),
    [
        (check_determinism, LosesSeedZero, "with seed 0, two environments differ"),
        (check_determinism, ReseedsFromEntropy, "reset with no seed"),
        (check_conformance, RebuildsSpaces, "PettingZoo's API test failed: observation_space"),
        (check_privacy, LeaksAtReset, "shock of airline_1 leaks.*reset_info.state"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_broken_wrapper_fails_its_check(check, wrapper, message):
    with pytest.raises(CheckFailed, match=message):
        check(wrapper(advised()))


def test_a_coordinator_that_reads_the_shocks_leaks_them():
    def make():
        bare = parallel_env(**WORLD)

        def peeking(game):
            tempted = bare.airports.state.shocks[0, 0] > 0
            return [flight.id for flight in game.flights_of("airline_1") if tempted]

        return coordinate(bare, peeking)

    with pytest.raises(CheckFailed, match=r"shock of airline_0 leaks.*observation\.recommendation"):
        check_privacy(make)


def test_checks_leave_the_users_environment_alone():
    env = advised()
    env.reset(seed=9)
    before = env.state()
    check_env(env, seeds=[0])
    np.testing.assert_array_equal(env.state(), before)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="seeds must be one or more"):
        check_env(advised, seeds=[])
    with pytest.raises(ValueError, match="env must come from"):
        check_env(cvq_env.batch_env(2))


def enforced(mechanism="ration"):
    return coordinate(parallel_env(**WORLD), mechanism, enforce=True)


@pytest.mark.parametrize("mechanism", ["ration", "full-ccce"])
def test_enforced_advice_passes(mechanism):
    check_env(enforced(mechanism), seeds=[0, 1])
    check_env(discrete_actions(enforced(mechanism)), seeds=[0])


class Telling(BaseParallelWrapper):
    """Sets `key` in airline_1's info to `value(simulator)` after each step."""

    def __init__(self, key, value):
        super().__init__(enforced())
        self.key, self.value = key, value

    def step(self, actions):
        *results, infos = self.env.step(actions)
        infos["airline_1"][self.key] = self.value(self.unwrapped.airports)
        return *results, infos


def test_a_wrong_count_of_refusals_and_a_leaked_allowance_are_found():
    with pytest.raises(CheckFailed, match="gives refused as 0"):
        check_flights(Telling("refused", lambda airports: 0))
    with pytest.raises(CheckFailed, match="advice of airline_0 leaks"):
        check_privacy(Telling("rival", lambda airports: int(airports.allowances()[0, 0])))
