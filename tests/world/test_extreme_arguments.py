"""Finite arguments give finite rewards or a refusal, and copies keep their shocks."""

import copy
import pickle
import re

import numpy as np
import pytest
from scipy import stats

from agents import rollout
from coordinators import coordinate
from cvq_env import BusyEpoch, CostModel, Flight, Game, PoissonTraffic, busy_epoch, parallel_env


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: parallel_env(BusyEpoch(lateness=1e200)), "lateness"),
        (lambda: busy_epoch(lateness=1e200, seed=0), "lateness"),
        (lambda: BusyEpoch(lateness=10**400), "lateness"),
        (lambda: parallel_env([Flight("F", "UA", -1e200)], epochs=2), "lateness"),
        (lambda: Game([Flight("F", "UA")], now=1e200), "lateness"),
        (lambda: parallel_env(cost_model=CostModel(late_exponent=500)), "own cost"),
        (lambda: parallel_env(initial_queues=(1e308, 0)), "queues"),
        (lambda: parallel_env(service_rates=(1e-320, 2)), "service_rates"),
        (lambda: parallel_env([Flight("F", "UA")], service_rates=(1e-320,)), "epochs"),
        (lambda: parallel_env(PoissonTraffic(1e308)), "slots"),
        (lambda: parallel_env(cost_model=CostModel(weights=(1, 1, 1e307))), "weights"),
        (
            lambda: parallel_env(cost_model=CostModel(taxiway_factor=0, taxiway_exponent=1e4)),
            "taxiway",
        ),
        (lambda: parallel_env(sigma=1e308), "sigma"),
        (lambda: parallel_env(sigma=stats.norm(scale=1e308)), "sigma"),
    ],
)
def test_what_would_overflow_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def extreme_env(rng):
    """Build an environment in which about one number in five is huge or tiny."""
    names = [name for name in CostModel().constants._fields[:-3] if "exponent" not in name]

    def extreme(usual):
        return 10 ** rng.uniform(-310, 308) if rng.random() < 0.2 else usual

    constants = {name: extreme(getattr(CostModel(), name)) for name in names}
    exponents = {f"{name}_exponent": rng.choice([2, 2, 0.5, 90]) for name in ("late", "taxiway")}
    model = CostModel(**constants, **exponents, weights=(1, extreme(1), 2))
    traffic = BusyEpoch(9, extreme(10))
    return parallel_env(traffic, (extreme(2), 2), (extreme(3), 4), 3, model, sigma=extreme(1))


@pytest.mark.parametrize("seed", range(150))
def test_extreme_arguments_are_refused_by_name_or_give_finite_rewards(seed):
    rng, env, refusals = np.random.default_rng(seed), None, []
    while env is None and len(refusals) < 10:
        try:
            env = extreme_env(rng)
        except ValueError as error:
            refusals.append(str(error))
    assert env is not None, refusals
    for message in refusals:
        assert re.search("lateness|queues|service_rates|sigma|weights|taxiway|own cost", message)
    for airline in ("push-all", "random"):
        episode = rollout(env, airline, seed)
        assert np.isfinite([episode.system_cost, *episode.returns.values()]).all()


NEWER = [
    lambda normal: normal,
    lambda normal: 2 * normal + 0.01,
    lambda normal: stats.truncate(normal, -0.01, 0.03),
    lambda normal: stats.Mixture([normal, stats.Normal(mu=0.1, sigma=0.01)]),
    lambda normal: stats.exp(normal) - 1,
    lambda normal: stats.make_distribution(stats.t)(df=3) * 0.02,
]


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="this SciPy has only the classic ones")
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("make", NEWER)
def test_a_copy_keeps_a_newer_distribution(make, duplicate):
    sigma = make(stats.Normal(mu=0, sigma=0.02))
    env = coordinate(parallel_env(sigma=sigma, epochs=4), "rr-ccce", sigma=sigma)
    twin = duplicate(duplicate(env))
    ours, theirs = (each.unwrapped.world.shocks[0] for each in (env, twin))
    assert (theirs.margin(0.8), theirs.at_most(0.01)) == (ours.margin(0.8), ours.at_most(0.01))
    first, second = (rollout(each, "random", 0) for each in (env, twin))
    assert (first.returns, first.fallback_rate) == (second.returns, second.fallback_rate)
