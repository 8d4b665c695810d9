"""Every airline's Nash gap, and the worst of them."""

import numpy as np
import pytest

from agents import Lineup, Settings, evaluate, nash_gap
from agents.search import worst_gap
from agents.search.nash import Gap, nash_gaps
from agents.search.worst_gap import one_of_each_kind, survey_gaps

BUSY = Settings(traffic="busy", flights=7, lateness=3.0, cost_model="authors-code")
UNEQUAL = BUSY.replace(airline_shares=(0.2, 0.6, 0.2), coordinator="cent")


def test_each_airline_gets_the_gap_that_it_gets_alone():
    gaps = nash_gaps(UNEQUAL, "compliant", 20, 3)
    assert gaps == {each: nash_gap(UNEQUAL, "compliant", 20, 3, agent=each) for each in gaps}
    assert len(set(gaps.values())) == 3
    assert nash_gap(UNEQUAL, "compliant", 20, 3) == gaps["airline_1"]


@pytest.mark.parametrize(
    ("settings", "airlines", "kinds"),
    [
        (BUSY, "compliant", [0]),
        (UNEQUAL, "compliant", [0, 1]),
        (BUSY, {"airline_3": "random", "*": "compliant"}, [0, 3]),
        (BUSY.replace(sigma={"airline_2": 9, "*": 1}), "rational", [0, 2]),
    ],
)
def test_airlines_differ_by_share_policy_or_shock(settings, airlines, kinds):
    env = settings.make_batch(1)
    found = one_of_each_kind(Lineup(env, airlines), env.unwrapped.world)
    assert sorted(found) == [f"airline_{index}" for index in kinds]
    assert (survey_gaps(settings, airlines, 2, 0).worst is None) == (len(kinds) == 1)


def test_the_worst_airline_is_named_and_measured_on_other_episodes():
    lineup = {"airline_3": "random", "*": "compliant"}
    gaps = survey_gaps(BUSY, lineup, 30, 1)
    assert gaps.usual.estimate == nash_gap(BUSY, lineup, 30, 1)
    assert gaps.worst.agent == "airline_3"
    assert gaps.worst.kept == pytest.approx(evaluate(BUSY, lineup, 60, 1).returns("airline_3")[30:])
    assert len(survey_gaps(BUSY, lineup, 2, 1, every=True).searched) == 5


def test_noise_does_not_inflate_the_worst_gap(monkeypatch):
    rng = np.random.default_rng(0)

    def pure_noise(settings, airline, episodes, seed, agents, **_):
        kept = np.full(episodes, -1.0)
        return [Gap(agent, kept + rng.normal(size=episodes), kept) for agent in agents]

    monkeypatch.setattr(worst_gap, "search_gaps", pure_noise)
    settings = BUSY.replace(airline_shares=(0.1, 0.2, 0.3, 0.4))
    found = [survey_gaps(settings, "compliant", 100, 0) for _ in range(100)]
    assert np.mean([max(gap.estimate.mean for gap in f.searched.values()) for f in found]) > 0.08
    assert abs(np.mean([each.worst.estimate.mean for each in found])) < 0.03
