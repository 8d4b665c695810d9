"""The two learners that need NumPy alone reach their known answers."""

import numpy as np
import pytest
from learning_samples import hour

from agents import RegretMatching, Training, evaluate, train

CHICKEN = np.array([[6, 2], [7, 0]])
SHAPLEY = np.roll(np.eye(3), 1, axis=1)  # fictitious play cycles in this one


@pytest.mark.parametrize(
    "payoffs", [CHICKEN, SHAPLEY, *np.random.default_rng(0).normal(size=(2, 4, 4))]
)
def test_regret_matching_approaches_a_correlated_equilibrium(payoffs):
    size, rng, rounds = len(payoffs), np.random.default_rng(1), 4000
    players, joint = RegretMatching(size, situations=2), np.zeros((size, size))
    for _ in range(rounds):
        strategies = players.strategies()
        first, second = (rng.choice(size, p=strategy) for strategy in strategies)
        players.update(np.arange(2), strategies, payoffs.T[[second, first]])
        joint[first, second] += 1 / rounds
    for told in (joint, joint.T):
        earns = told @ payoffs.T  # [recommended, played]
        assert (earns - earns.diagonal()[:, None]).max() < 0.02 * np.ptp(payoffs)
    assert players.swap_regret / rounds < 0.05 * np.ptp(payoffs)


def test_the_strategy_is_stationary_for_the_positive_regrets():
    learner = RegretMatching(5, situations=30)
    learner.regrets[:] = np.random.default_rng(0).normal(size=(30, 5, 5)) * (1 - np.eye(5))
    for strategy, rates in zip(learner.strategies(), learner.regrets.clip(0), strict=True):
        assert strategy.sum() == pytest.approx(1)
        assert strategy @ rates == pytest.approx(strategy * rates.sum(axis=1), abs=1e-6)


def in_place(settings, airline):
    return evaluate(settings, {"airline_0": airline, "*": "compliant"}, 300).figures("airline_0")


@pytest.mark.parametrize("learner", ["swap-regret", "trust"])
def test_it_follows_an_equilibrium_and_deviates_from_the_optimum_with_profit(learner):
    advised = hour()
    figures = in_place(advised, train(Training(advised, learner, steps=40_000)))
    assert figures["regret_share"] < 0.01 < in_place(advised, "complies:0.8")["regret_share"]
    advised = hour(coordinator="cent")
    figures = in_place(advised, train(Training(advised, learner, steps=40_000)))
    assert figures["deviator_gain"] > 0
    assert figures["return"] > 0.9 * in_place(advised, "compliant")["return"]


def test_swap_regret_falls_when_all_learn_with_their_own_tables():
    policy = train(Training(hour(sigma=0.1), "swap-regret", "all", shared=False, steps=100_000))
    assert policy.curve[-1]["swap_regret"] < policy.curve[0]["swap_regret"] / 4
    first, second = policy.arrays["table"][:2]
    assert not np.array_equal(first, second)


def test_trust_gives_way_to_a_large_shock():
    settings = hour(sigma=3, belief=0)
    policy = train(Training(settings, "trust", steps=60_000))
    played = evaluate(settings, {"airline_0": policy, "*": "compliant"}, 300)
    rates = {r["group"]: r["deviation_rate"] for r in played.deviation_by("shock", "airline_0")}
    assert rates["under -1"] < 0.05
    assert rates["2 or more"] > 0.3
