"""Train a learner against a coordinator and costs of your own, then sweep them."""

import tempfile

from agents import Settings, Training, evaluate, train
from cvq_env import CostModel
from cvq_lab.sweep import points_of, run_sweep

crowded = CostModel(taxiway_factor=4, taxiway_free=3)


def five_latest(game):
    """Advise the five flights that have waited longest."""
    pushable = [flight for flight in game.flights if flight.id not in game.blocked]
    return [flight.id for flight in sorted(pushable, key=game.lateness, reverse=True)[:5]]


settings = Settings(coordinator=five_latest, cost_model=crowded, airlines="compliant")
policy = train(Training(settings, "swap-regret", steps=8000))
for name, airline in {"learned": policy, "compliant": "compliant", "push-all": "push-all"}.items():
    played = evaluate(settings, {"airline_0": airline, "*": "compliant"}, episodes=100)
    figures = played.figures("airline_0")
    print(f"{name}: return {figures['return']:.0f}, deviation {figures['deviation_rate']:.0%}")

with tempfile.TemporaryDirectory() as folder:
    policy.save(f"{folder}/policy.npz")
    own = {"coordinator": [five_latest, "rr-ccce"], "cost_model": crowded}
    points = points_of(
        own | {"airlines": f"airline_0={folder}/policy.npz,compliant"},
        own | {"airlines": "compliant", "costs": {"taxiway_factor": [1, 4]}},
    )
    sweep = run_sweep(points, f"{folder}/cells", episodes=10, workers=1)
assert not sweep.failures, sweep.failures[0]["traceback"]
for row in sweep.summary():
    who = "all comply" if row["airlines"] == "compliant" else "one has learned"
    print(f"{row['mechanism']}, {row['costs']}, {who}: system cost {row['system_cost']:.0f}")
