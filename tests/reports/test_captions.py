"""Captions say only what holds for the settings."""

import pytest

from agents import Settings
from cvq_lab.captions import caption
from cvq_lab.experiments.comparison import compare
from cvq_lab.report.comparison import comparison_report


def flat_costs(game, pushed):
    return 1.0, dict.fromkeys(game.airlines, 1.0)


@pytest.mark.parametrize(
    ("changes", "stops", "label"),
    [
        ({"costs": {"taxiway_factor": 4}}, True, "paper costs (taxiway_factor=4)"),
        ({"costs": {"queue_factor": 1}}, False, "paper costs (queue_factor=1)"),
        ({"cost_model": "engines-on"}, False, "engines-on costs"),
        ({"cost_model": flat_costs}, False, "flat_costs costs"),
    ],
)
def test_a_report_says_that_a_pushed_flight_stops_costing_only_if_it_does(
    tmp_path, changes, stops, label
):
    settings = Settings(epochs=2, rate=0.5, **changes)
    page = comparison_report(settings, compare(settings, [0]), [0]).write(tmp_path).read_text()
    assert ("stops costing" in page) == stops
    assert f"{label}, with myopic advice" in page
    assert label in caption(settings)


def test_a_caption_names_foresight():
    assert "far-sighted" in caption(Settings(foresight=True))
    assert "far-sighted" not in caption(Settings())
