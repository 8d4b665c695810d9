"""Training among unequal airlines: who shares a policy, and each learner's curve."""

import numpy as np
import pytest

from agents import Lineup, Settings, Trainer, Training, train
from agents.search.nash import one_of_each_policy

UNEQUAL = Settings(airline_shares=(0.2, 0.6, 0.2), minutes=12, airlines="compliant")


def test_only_per_flight_learners_with_shares_have_a_new_default():
    assert Training(UNEQUAL, "per-flight").shared == "by-share"
    assert Training(UNEQUAL, "per-flight", "all").steps == 7_200_000
    assert Training(Settings(airline_shares=(0.5, 0.5)), "per-flight", "all").steps == 3_600_000
    assert Training(UNEQUAL, "trust").shared is True
    assert Training(Settings(), "per-flight").to_dict()["shared"] is True
    assert Training(UNEQUAL, "per-flight", shared=True).shared is True
    for learner, shared in (("trust", "by-share"), ("per-flight", "yes")):
        with pytest.raises(ValueError, match="shared must be"):
            Training(UNEQUAL, learner, shared=shared)


@pytest.mark.heavy
def test_airlines_of_one_share_have_one_policy_and_a_training_resumes(tmp_path):
    training = Training(UNEQUAL, "per-flight", "all", steps=5000)
    policy = train(training)
    first, large, last = policy.arrays["output"]
    assert np.array_equal(first, last)
    assert not np.array_equal(first, large)
    env = UNEQUAL.make_batch(1)
    assert one_of_each_policy(Lineup(env, policy), env.world) == ["airline_0", "airline_1"]
    next(Trainer(training, tmp_path / "c.npz").rounds())
    assert train(training, tmp_path / "c.npz").curve == policy.curve
    assert not train(Training(UNEQUAL, "per-flight", "airline_0,airline_2", steps=1)).owners


def test_the_curve_has_each_learners_return_and_deviation_rate():
    row = train(Training(UNEQUAL, "trust", "airline_1,airline_2", steps=2000)).curve[-1]
    large, small = row["return:airline_1"], row["return:airline_2"]
    assert (large + small) / 2 == pytest.approx(row["return"])
    assert large < 2 * small < 0
    rates = row["deviation_rate:airline_1"], row["deviation_rate:airline_2"]
    assert min(rates) < row["deviation_rate"] < max(rates)
    assert "return:airline_0" not in row
