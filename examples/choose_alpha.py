"""Fixed alphas, the better fallback and alpha="auto", by what the system really pays.

    python examples/choose_alpha.py [GAMES]

Each figure is an exact expectation over the shocks, averaged over busy epochs of 10 flights.
"""

import sys

from coordinators import realised_cost, solve
from cvq_env import busy_epoch
from cvq_lab.intervals import relative_change

GAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 30
COORDINATORS = {
    "alpha 0.9": {"alpha": 0.9},
    "alpha 0.9, max-confidence": {"alpha": 0.9, "fallback": "max-confidence"},
    "alpha 0.3": {"alpha": 0.3},
    "alpha 0.5": {"alpha": 0.5},
    "alpha 0.7": {"alpha": 0.7},
    "alpha 0.99": {"alpha": 0.99},
    "alpha auto": {"alpha": "auto"},
}

for preset, sigma in (("paper", 1.0), ("authors-code", 250.0)):
    games = [busy_epoch(10, cost_model=preset, seed=seed) for seed in range(GAMES)]
    central = [solve(game, "cent").expected_cost for game in games]
    print(f"\nrr-ccce under {preset}, sigma {sigma:g}: realised cost above the central optimum")
    print(f"{'':28}{'fell back':>10}{'rational':>18}{'best-response':>18}")
    for name, options in COORDINATORS.items():
        plans = [solve(game, "rr-ccce", sigma=sigma, **options) for game in games]
        line = f"{name:28}{sum(plan.fell_back for plan in plans) / GAMES:10.0%}"
        # Rational airlines follow fcfs's advice blindly; with `always` they weigh that too.
        for always in (False, True):
            pairs = zip(games, plans, strict=True)
            paid = [realised_cost(game, plan, sigma=sigma, always=always) for game, plan in pairs]
            line += f"{relative_change(paid, central):+.1%}".rjust(18)
        print(line)
