"""Solve a game of 60 flights, check the answer, and find where equilibria cease to exist."""

from coordinators import certify, count_pure_equilibria, max_confidence, solve
from cvq_env import busy_epoch

game, sigma = busy_epoch(60, seed=1), 2.0

plan = solve(game, "full-ccce", alpha=0.9, sigma=sigma)
certificate = certify(game, plan, sigma=sigma)
print(f"{len(plan.support)} outcome(s), cost {plan.expected_cost:.2f}, valid: {certificate.valid}")
print(f"no equilibrium costs less than {plan.lower_bound:.2f}")
for airline, incentive in certificate.airlines.items():
    print(f"  {airline}: slack {incentive.slack:.3f}, complies {incentive.confidence:.1%}")

sigma = 20.0
for alpha in (0.3, 0.5, 0.7, 0.9):
    print(f"alpha {alpha}: {count_pure_equilibria(game, alpha, sigma)} pure equilibria")
for mechanism in ("rr-ccce", "full-ccce"):
    edge = max_confidence(game, mechanism, sigma)
    print(
        f"{mechanism} lasts to alpha {edge:.4f}; then {edge.airline} balks at {set(edge.flights)}"
    )
