"""Airline shares reach settings, flags, sweeps and traces."""

import pytest

from agents import Settings, scenario
from agents.search.gains import busiest_airline
from cvq_lab.regression import record, verify
from cvq_lab.sweep import points_of

SHARES = (0.2, 0.7, 0.1)


@pytest.mark.parametrize("traffic", ["poisson", "busy"])
def test_settings_keep_their_shares_and_omit_them_when_there_are_none(traffic):
    settings = Settings(traffic=traffic, airline_shares=list(SHARES))
    assert Settings.from_dict(settings.to_dict()) == settings
    assert settings.world.traffic.shares == SHARES
    assert busiest_airline(settings.world) == "airline_1"
    assert "airline_shares" not in Settings(traffic=traffic).to_dict()


def test_shares_that_do_not_fit_the_traffic_are_refused():
    with pytest.raises(ValueError, match="num_airlines is 5, but airline_shares has 3"):
        Settings(num_airlines=5, airline_shares=SHARES)
    with pytest.raises(ValueError, match="airline_shares applies to poisson or busy"):
        Settings(traffic="demo", airline_shares=SHARES)


def test_other_shares_drop_what_was_sized_or_fitted_for_the_old_ones():
    unequal = scenario("taxiway-v1").settings.overridden(airline_shares=SHARES)
    assert (len(unequal.world.airlines), unequal.world.slots) == (3, 24)
    assert (unequal.outlook, unequal.foresight) == (None, True)
    assert unequal.overridden(num_airlines=3).airline_shares == SHARES
    assert unequal.overridden(num_airlines=4).airline_shares is None
    assert unequal.overridden(traffic="demo").airline_shares is None


@pytest.mark.parametrize("given", ["0.2,0.7,0.1;0.5,0.5", [SHARES, [0.5, 0.5]]])
def test_a_sweep_takes_lists_of_shares(given):
    points = points_of({"airline_shares": given})
    assert [point.airline_shares for point in points] == [SHARES, (0.5, 0.5)]
    assert len(points_of({"airline_shares": list(SHARES)})) == 1


def test_a_trace_replays_its_shares(tmp_path):
    trace = record(tmp_path / "t.jsonl", Settings(airline_shares=SHARES, epochs=3), seed=1)
    assert trace.settings["airline_shares"] == list(SHARES)
    assert verify(tmp_path / "t.jsonl").totals == trace.totals
