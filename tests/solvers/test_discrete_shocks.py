"""Confidence where the shock's distribution function jumps."""

import numpy as np
import pytest
from scipy import stats

from coordinators import certify, max_confidence, realised_cost, solve
from cvq_env import Flight, Game, busy_epoch
from cvq_env.shocks import Shock

# Each with its values and their probabilities.
DISCRETE = [
    (stats.randint(-1, 2), [-1, 0, 1], [1 / 3] * 3),
    (stats.bernoulli(0.3, loc=0.1), [0.1, 1.1], [0.7, 0.3]),
    (stats.rv_discrete(values=([0, 0.3, 2], [0.7, 0.2, 0.1])), [0, 0.3, 2], [0.7, 0.2, 0.1]),
]
if hasattr(stats, "Binomial"):
    DISCRETE.append((stats.Binomial(n=2, p=0.5), [0, 1, 2], [0.25, 0.5, 0.25]))


@pytest.mark.parametrize("mechanism", ["rr-ccce", "full-ccce"])
@pytest.mark.parametrize(("shock", "values", "chances"), DISCRETE)
@pytest.mark.parametrize("seed", range(6))
def test_the_highest_confidence_is_certified(seed, shock, values, chances, mechanism):
    game, levels = busy_epoch(8, seed=seed), np.cumsum(chances)
    reached = [
        level
        for level, chance in zip(levels, chances, strict=True)
        if not solve(game, mechanism, level - chance / 2, shock).fell_back
    ]
    found = max_confidence(game, mechanism, shock)
    assert found == pytest.approx(max(reached, default=0), abs=1e-12)
    if reached:
        verdict = certify(game, found.plan, sigma=shock)
        assert verdict
        assert verdict.confidence == pytest.approx(found, abs=1e-12)
        # `rational` complies unless the gain and the shock add up to more than rounding.
        for each in verdict.airlines.values():
            complies = each.gain + np.array(values) <= 1e-7
            assert each.confidence == pytest.approx(complies @ chances)
        auto = solve(game, mechanism, "auto", shock)
        assert certify(game, auto, sigma=shock).confidence == pytest.approx(auto.alpha, abs=1e-12)
        least = realised_cost(game, auto, sigma=shock)
        assert least <= realised_cost(game, found.plan, sigma=shock) + 1e-6


def test_a_level_that_rounding_misses_keeps_its_margin():
    shock = Shock(distribution=DISCRETE[2][0])
    assert [shock.margin(alpha) for alpha in (0.7, 0.9, 0.9 + 1e-9)] == [0, 0.3, 2]


def test_continuous_distributions_get_no_allowance():
    normal = stats.norm(scale=0.05)
    assert Shock(distribution=normal).margin(0.9) == normal.ppf(0.9)
    assert Shock(distribution=normal).compliance(-0.01, 1e-4) == normal.cdf(0.01)
    assert max_confidence(Game([Flight("F1", "UA")]), sigma=stats.norm()) == pytest.approx(
        stats.norm.cdf(2), abs=1e-14
    )
