"""Enforced advice: the rule against the oracle, in every form, with its masks and incentives."""

import copy
import itertools
import pickle

import numpy as np
import oracle
import pytest
from gymnasium.utils.env_checker import data_equivalence

import cvq_env
from coordinators import Trigger, coordinate
from cvq_env import Flight, batch_env, discrete_actions, parallel_env, relative_actions
from cvq_env.discrete import action_bits
from cvq_env.incentives import best_deviations
from cvq_env.traces import capture, differences, read_trace, write_trace


def every_other(game):
    return [flight.id for flight in game.flights[1::2] if flight.id not in game.blocked]


class SecondSlots:
    def advise(self, public):
        return np.broadcast_to(np.arange(public.shape[-1]) == 1, public.shape)


def paper_costs(game, pushed):
    return oracle.costs("paper", game.flights, game.queues, game.service_rates, game.now, pushed)


COORDINATORS = {
    "fcfs": {"mechanism": "fcfs"},
    "ration": {"mechanism": "ration"},
    "fallback": {"mechanism": "rr-ccce", "sigma": 5.0},
    "mixed": {"mechanism": "full-ccce"},
    "trigger": {"mechanism": "cent", "trigger": Trigger(2)},
    "function": {"mechanism": every_other},
    "arrays": {"mechanism": SecondSlots},
}


@pytest.mark.parametrize("name", COORDINATORS)
def test_enforced_steps_follow_the_plain_rules(name):
    env = coordinate(parallel_env(sigma=0.3, slots=3, epochs=9), **COORDINATORS[name], enforce=True)
    base, rng, refusals = env.unwrapped, np.random.default_rng(0), 0
    for seed in range(3):
        observations, infos = env.reset(seed=seed)
        assert [info["refused"] for info in infos.values()] == [0] * 5
        plain = oracle.Airport("paper", base.schedule, (0, 0), (2, 2), 3)
        while env.agents:
            views = {agent: base.unpack(seen) for agent, seen in observations.items()}
            slots = {agent: plain.in_slots(agent) for agent in views}
            actions = {agent: (rng.random(3) < 0.7).astype(int) for agent in views}
            allowances = {agent: view.recommendation.sum() for agent, view in views.items()}
            pushed, system_cost, costs = plain.step(actions, allowances)
            observations, rewards, _, _, infos = env.step(actions)
            epoch = base.last_epoch
            assert epoch.enforced
            assert epoch.pushed == pushed
            assert epoch.refused == {flight.id for flight in plain.refused}
            assert epoch.system_cost == pytest.approx(system_cost)
            for agent, view in views.items():
                told = zip(slots[agent], view.recommendation, strict=False)
                deviated = any(bit != (flight.id in pushed) for flight, bit in told)
                reward = deviated * view.shock - costs.get(agent, 0)
                assert rewards[agent] == pytest.approx(reward, abs=1e-6)
                assert infos[agent]["deviated"] == deviated
                assert infos[agent]["pushed"] == sum(f.id in pushed for f in slots[agent])
                assert infos[agent]["refused"] == sum(f.airline == agent for f in plain.refused)
            refusals += len(epoch.refused)
    assert refusals > 10


def test_an_allowance_covers_all_runways_and_a_refused_request_is_no_deviation():
    flights = [Flight(f"F{i}", "UA", i - 3, i % 2, "medium") for i in range(3)]
    env = coordinate(parallel_env(flights, slots=3), lambda game: ["F0"], enforce=True)
    for action, pushed, refused, deviated in (
        ([1, 1, 1], {"F0"}, {"F1", "F2"}, set()),
        ([0, 1, 1], {"F1"}, {"F2"}, {"UA"}),
        ([0, 0, 0], set(), set(), {"UA"}),
    ):
        env.reset(seed=0)
        outcome = env.unwrapped.airports.preview([[action]])
        epoch = env.unwrapped.airports.record(0, env.unwrapped.airports.opening(0), outcome)
        assert (epoch.pushed, epoch.refused, epoch.deviated) == (pushed, refused, deviated)


@pytest.mark.parametrize("cost_model", ["paper", paper_costs])
def test_the_three_forms_and_their_copies_agree(cost_model):
    options = {"sigma": 0.1, "slots": 3, "epochs": 6, "cost_model": cost_model}
    batch, single, turns = (
        coordinate(env, "ration", enforce=True)
        for env in (batch_env(2, **options), parallel_env(**options), cvq_env.env(**options))
    )
    first, *_ = (env.reset(seed=1) for env in (batch, single, turns))
    rng = np.random.default_rng(0)
    for _ in range(6):
        batch, single = pickle.loads(pickle.dumps(batch)), copy.deepcopy(single)
        actions = rng.random((2, 5, 3)) < 0.8
        branched = batch.airports.branch(np.array([1, 0])).step(actions[::-1].copy())[1]
        _, rewards, _, _, infos = batch.step(actions)
        _, paid, _, _, by_agent = single.step(dict(zip(single.agents, actions[0], strict=True)))
        for action in actions[0]:
            turns.step(action)
        assert infos.keys() == first[1].keys()
        assert rewards[0].tolist() == list(paid.values()) == list(turns.rewards.values())
        assert np.array_equal(branched[::-1], rewards)
        assert turns.infos == by_agent
        assert infos["refused"][0].tolist() == [info["refused"] for info in by_agent.values()]


def test_enforcing_changes_nothing_for_airlines_that_comply():
    free, bound = (coordinate(batch_env(300, threads=2), "fcfs", enforce=e) for e in (False, True))
    observations, infos = free.reset(seed=0)
    assert "refused" not in infos
    assert np.array_equal(observations, bound.reset(seed=0)[0])
    for _ in range(18):
        advice = free.unpack(observations).recommendation
        (observations, *results), enforced = free.step(advice), bound.step(advice)
        assert not enforced[4].pop("refused").any()
        assert data_equivalence((observations, *results), enforced, exact=True)


@pytest.mark.parametrize("value", ["yes", 1, None])
def test_enforce_must_be_true_or_false(value):
    with pytest.raises(ValueError, match="enforce must be True or False"):
        coordinate(parallel_env(), "fcfs", enforce=value)


def enforced(env):
    return coordinate(env, "ration", enforce=True)


@pytest.mark.parametrize(
    "wrappers",
    [
        *itertools.permutations([enforced, discrete_actions]),
        *itertools.permutations([enforced, discrete_actions, relative_actions]),
    ],
    ids=lambda wrappers: "-".join(wrapper.__name__ for wrapper in wrappers),
)
def test_masks_admit_exactly_the_actions_that_are_granted_whole(wrappers):
    options = {"slots": 3, "epochs": 6}
    batch, single, turns = batch_env(1, **options), parallel_env(**options), cvq_env.env(**options)
    for wrapper in wrappers:
        batch, single, turns = map(wrapper, (batch, single, turns))
    infos, by_agent = batch.reset(seed=0)[1], single.reset(seed=0)[1]
    turns.reset(seed=0)
    rng, narrowed = np.random.default_rng(0), 0
    for _ in range(6):
        masks, loads = infos["action_mask"][0], batch.airports.state.loads[0]
        for action in range(8):
            refused = copy.deepcopy(batch).step(np.full((1, 5), action))[4]["refused"][0]
            distinct = action < 2 ** np.minimum(loads, 3)
            assert np.array_equal(masks[:, action], distinct & (refused == 0))
            narrowed += np.count_nonzero(distinct & (refused > 0))
        actions = rng.integers(0, 8, 5)
        infos = batch.step(actions[None])[4]
        for each in (by_agent, turns.infos):
            assert np.array_equal([info["action_mask"] for info in each.values()], masks)
        by_agent = single.step(dict(zip(single.agents, actions, strict=True)))[4]
        for action in actions:
            turns.step(action)
    last = [info["action_mask"] for info in by_agent.values()]
    assert narrowed
    assert np.array_equal(infos["final_action_mask"][0], last)


def test_an_observed_mask_is_of_the_flips_under_relative_actions():
    observed, informed = (
        relative_actions(discrete_actions(enforced(cvq_env.env(slots=3)), mask))
        for mask in ("observation", "info")
    )
    observed.reset(seed=0), informed.reset(seed=0)
    for agent in observed.agent_iter(50):
        mask = observed.observe(agent)["action_mask"]
        assert np.array_equal(mask, informed.infos[agent]["action_mask"])
        observed.step(0), informed.step(0)


@pytest.mark.parametrize(
    ("cost_model", "mechanism"),
    [
        *((preset, "ration") for preset in oracle.PRESETS),
        ("paper", "fcfs"),
        (paper_costs, "ration"),
    ],
)
def test_the_best_deviation_is_the_best_of_those_that_can_really_happen(cost_model, mechanism):
    env = coordinate(batch_env(12, slots=4, cost_model=cost_model), mechanism, enforce=True)
    env.reset(seed=0)
    rng, airports = np.random.default_rng(0), env.airports
    for _ in range(5):
        env.step(rng.random((12, 5, 4)) < 0.5)
    advice, requests = airports.state.recommended.copy(), rng.random((12, 5, 4)) < 0.6
    for joint, against in ((advice, None), (requests & airports.occupied(), requests)):
        found, usual = best_deviations(airports, against=against), airports.preview(joint)
        for airline in range(5):
            best, tried = np.full(12, -np.inf), joint.copy()
            for bits in action_bits(np.arange(16), 4):
                tried[:, airline] = bits
                outcome = airports.preview(tried)
                differs = (outcome.departing != usual.departing).any(axis=1)
                gain = np.where(differs, (usual.cost - outcome.cost)[:, airline], -np.inf)
                best = np.maximum(best, gain)
            assert found.gain[:, airline] == pytest.approx(best)
            tried[:, airline] = found.action[:, airline]
            outcome, some = airports.preview(tried), np.isfinite(best)
            assert not outcome.refused[:, airline].any()
            assert (usual.cost - outcome.cost)[some, airline] == pytest.approx(best[some])


def test_a_trace_keeps_the_refusals_and_notices_their_absence(tmp_path):
    def push_all(observations, infos):
        return dict.fromkeys(observations, np.ones(8, int))

    bound, free = (
        capture(coordinate(parallel_env(), "ration", enforce=on), push_all) for on in (True, False)
    )
    write_trace(tmp_path / "trace.jsonl", bound)
    assert not differences(read_trace(tmp_path / "trace.jsonl"), bound)
    assert any(seat.get("refused") for epoch in bound.epochs for seat in epoch.airlines.values())
    assert not any("refused" in seat for epoch in free.epochs for seat in epoch.airlines.values())
    assert differences(bound, free)[0].field == "enforced"
