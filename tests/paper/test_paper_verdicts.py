import math

import numpy as np
import pytest

from cvq_lab.paper.claims import CLAIMS
from cvq_lab.paper.experiments import COST_MODELS, Design
from cvq_lab.paper.trials import Measured, Sample, Trials
from cvq_lab.paper.verdicts import FAILS, HOLDS, UNCLEAR, Bound, Claim, Published


def interval(low, high, fallback_rate=0.0):
    return Measured((low + high) / 2, low, high, fallback_rate)


@pytest.mark.parametrize(
    ("test", "low", "high", "verdict"),
    [
        (Bound(high=0), -2, -1, HOLDS),
        (Bound(high=0), -2, 1, UNCLEAR),
        (Bound(high=0), 0, 0, FAILS),
        (Bound(-1, 1), 0.5, 2, UNCLEAR),
        (Bound(-1, 1), -3, -2, FAILS),
        (Bound(low=0), math.nan, math.nan, UNCLEAR),
        (Published(-9, -7), -12, -8, HOLDS),
        (Published(-9, -7), -12, 3, UNCLEAR),
        (Published(-9, -7), -6, -1, FAILS),
        (Published(-9, -7), -50, -40, FAILS),
        (Published(-9, -7), math.nan, math.nan, UNCLEAR),
    ],
)
def test_the_verdict_follows_the_interval(test, low, high, verdict):
    assert test.verdict(interval(low, high)) == verdict


def test_the_worst_case_leads_and_a_success_by_fallback_does_not_count():
    cases = {"good": interval(0, 1), "hollow": interval(0, 1, 0.9), "bad": interval(7, 8)}
    claim = Claim("name", "statement", "rate", Bound(high=5), lambda trials: cases)
    rows = claim.judge(Trials("paper", []))
    verdicts = [(row["case"], row["verdict"]) for row in rows]
    assert verdicts == [("bad", FAILS), ("hollow", UNCLEAR), ("good", HOLDS)]


def test_intervals_match_their_textbook_values():
    never = Sample(np.zeros(100), 0).rate()
    assert never[:3] == pytest.approx((0, 0, 1.96**2 / (100 + 1.96**2)), abs=1e-5)
    assert Sample(np.arange(1.0, 101), 0).median()[:3] == (50.5, 40, 61)


def test_cells_that_share_seeds_are_averaged_within_each_trial():
    cells = [
        (
            {"cost_model": model, "experiment": "e", "mechanism": "m", "sigma": sigma},
            [{"system_cost": sigma + trial, "fallback_rate": trial} for trial in (0, 1)],
        )
        for model, sigma in [("paper", 10), ("paper", 20), ("paper", 90), ("authors-code", 10)]
    ]
    sample = Trials("paper", cells).sample("e", "m", sigma=[10, 20])
    assert (sample.values.tolist(), sample.fallback_rate) == ([15, 16], 0.5)


def as_the_paper_says(cell, trial):
    """A made-up trial in a world where every claim is true."""
    name, sigma, alpha = cell["mechanism"], cell["sigma"], cell["alpha"]
    cost = {"cent": 88, "full-ccce": 91.5, "rr-ccce": 92, "rr-nominal": 91.8}.get(name, 100)
    if "hour" in cell["experiment"] and sigma and name != "fcfs":
        cost += 1.5 - (name == "rr-nominal")
    rate = {"full-ccce": 1 - alpha, "rr-nominal": 0.15}.get(name, 0)
    return {
        "system_cost": (cost + 0.9 - alpha) * (1 + trial % 3),
        "solve_time": 300 if name == "full-ccce" else 1,
        "any_deviation_rate": float(trial < 100 * rate),
        "equilibria": cell.get("flights", 0) + 50 - sigma,
        "fallback_rate": float(trial < sigma / 10),
    }


def upside_down(cell, trial):
    row = as_the_paper_says(cell, trial)
    return {
        "system_cost": 1e12 / row["system_cost"] ** 5 * (1 + 0.1 * cell["mechanism"].count("nom")),
        "solve_time": 301 - row["solve_time"],
        "any_deviation_rate": 1 - row["any_deviation_rate"],
        "equilibria": 100 - row["equilibria"],
        "fallback_rate": float(trial < 10 - cell["sigma"] / 10),
    }


def verdicts_in(world):
    cells = [(cell, [world(cell, trial) for trial in range(100)]) for cell in Design().cells()]
    trials = Trials(COST_MODELS[0], cells)
    return {claim.name: claim.judge(trials)[0]["verdict"] for claim in CLAIMS}


def test_every_claim_can_hold_and_can_fail():
    names = [claim.name for claim in CLAIMS]
    assert len(set(names)) == len(names)
    assert verdicts_in(as_the_paper_says) == dict.fromkeys(names, HOLDS)
    assert HOLDS not in verdicts_in(upside_down).values()
